//! Resamples by a ratio near 1, as a receiver whose clock is slightly off does.

use std::f64::consts::PI;

use num_complex::Complex32;

use crate::math::interleaved::{self, NUMBERS};
use crate::math::isa::{Isa, vectorized};
use crate::math::lanes::*;
use crate::math::scratch::append;

/// A Blackman-windowed sinc of so many taps is flat over a frame's subcarriers.
const TAPS: usize = 32;
const PHASES: usize = 1024;
/// Samples that share one delay. At 100 ppm it moves by 0.003 samples meanwhile.
const RUN: usize = 32;
const ROWS: usize = RUN / NUMBERS;

pub struct Clock {
    isa: Isa,
    /// Input samples for each output sample.
    ratio: f64,
    filters: Vec<[f32; TAPS]>,
    held: Vec<Complex32>,
    /// Where in `held` the next output's filter begins.
    position: f64,
}

impl Clock {
    /// For a receiver that is `ppm` fast.
    pub fn new(isa: Isa, ppm: f64) -> Self {
        let tap = |time: f64| {
            let angle = 2.0 * PI * time / TAPS as f64;
            let window = 0.42 + 0.5 * angle.cos() + 0.08 * (2.0 * angle).cos();
            (if time == 0.0 { 1.0 } else { window * (PI * time).sin() / (PI * time) }) as f32
        };
        let filter =
            |phase| std::array::from_fn(|k| tap(k as f64 + 1.0 - 0.5 * TAPS as f64 - phase as f64 / PHASES as f64));
        let filters = (0..PHASES).map(filter).collect();
        let held = vec![Complex32::ZERO; TAPS / 2 - 1];
        Self { isa, ratio: (1.0 + 1e-6 * ppm).recip(), filters, held, position: 0.0 }
    }

    /// Replaces the samples with as many as are ready.
    pub fn resample(&mut self, samples: &mut Vec<Complex32>) {
        append(&mut self.held, samples);
        samples.resize((self.held.len() as f64 / self.ratio) as usize + RUN, Complex32::ZERO);
        let mut count = 0;
        vectorized!(self.isa, simd => {
            while let Some(window) = self.held.get(self.position as usize..self.position as usize + RUN + TAPS) {
                let parts = bytemuck::cast_slice::<_, f32>(window);
                let mut sums = [splat(simd, 0.0); ROWS];
                let filter = &self.filters[(self.position.fract() * PHASES as f64) as usize];
                // Taps that lie a row apart read the same rows, so each row is loaded once for all of them.
                for first in 0..NUMBERS {
                    let rows = &parts[2 * first..].as_chunks().0[..ROWS + TAPS / NUMBERS - 1];
                    for (index, row) in rows.iter().enumerate() {
                        let row = load(simd, row);
                        for (output, sum) in sums.iter_mut().enumerate() {
                            if let Some(tap) = index.checked_sub(output).and_then(|later| filter.get(first + later * NUMBERS)) {
                                *sum = row.mul_add(*tap, *sum);
                            }
                        }
                    }
                }
                for (sum, output) in sums.into_iter().zip(samples[count..][..RUN].chunks_exact_mut(NUMBERS)) {
                    interleaved::write(sum, output);
                }
                count += RUN;
                self.position += self.ratio * RUN as f64;
            }
        });
        samples.truncate(count);
        self.held.drain(..self.position as usize);
        self.position = self.position.fract();
    }
}

#[cfg(test)]
mod tests {
    use num_complex::Complex64;

    use super::*;
    use crate::math::precision::narrow;

    #[test]
    fn a_tone_at_the_band_edge_comes_out_at_the_receivers_times() {
        let tone = |time: f64| narrow(Complex64::cis(2.0 * PI * 26.0 / 64.0 * time));
        for (isa, ppm) in Isa::available().into_iter().flat_map(|isa| [(isa, 40.0), (isa, -40.0)]) {
            let mut clock = Clock::new(isa, ppm);
            let mut out = Vec::new();
            for piece in 0..100 {
                let mut samples = (0..777).map(|k| tone(f64::from(777 * piece + k))).collect();
                clock.resample(&mut samples);
                out.extend(samples);
            }
            assert!(out.len() > 77_600);
            assert!((40..out.len()).all(|k| (out[k] - tone(k as f64 / (1.0 + 1e-6 * ppm))).norm() < 7e-3));
        }
    }
}
