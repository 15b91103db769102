//! A digital down-converter: moves a signal in a recording to the centre, and brings it to its own sample rate.
//!
//! ```text
//! y[m] = Σ (x[n] − dc[n])·e^(−j·ω·n)·g(n/R − m) / R        g(t) = sinc(t)·blackman(t / 32)
//! ```
//! `R ≥ 1` is the ratio of the rates, and need not be rational. Output `m` lies exactly at input time `m·R`. The filter is flat
//! over the 52 subcarriers of 802.11a, and what would alias onto them is 70 dB down.

use std::f64::consts::{PI, TAU};

use num_complex::{Complex32, Complex64};

use crate::math::isa::{Isa, vectorized};
use crate::math::mixer::mix;

/// The largest ratio of the rates.
pub const MAX_RATIO: f64 = 256.0;
/// The filter's length, in output samples.
const SPAN: f64 = 32.0;
/// The filter is tabulated at so many times in an output sample. The rounding of the time is then 65 dB down.
const PHASES: f64 = 1024.0;
/// Reals that are summed side by side, so that the loop vectorises.
const WIDTH: usize = 16;
/// The DC estimate's time constant, in samples.
const DC_SAMPLES: usize = 4096;

/// The low-pass filter and decimator of one antenna.
#[derive(Clone)]
struct Resampler {
    ratio: f64,
    /// For each fraction of an input sample, the taps, each twice: for the real and the imaginary part.
    filters: std::sync::Arc<[Vec<f32>]>,
    /// The recent input. The stream has half a filter of zeros before it.
    held: Vec<Complex32>,
    dropped: u64,
    outputs: u64,
}

impl Resampler {
    fn new(ratio: f64) -> Self {
        let half = ((0.5 * SPAN * ratio).ceil() as usize + 1).next_multiple_of(WIDTH / 4);
        let phases = (PHASES / ratio).ceil();
        let tap = |time: f64| {
            let angle = TAU * time / SPAN;
            let window =
                if time.abs() < 0.5 * SPAN { 0.42 + 0.5 * angle.cos() + 0.08 * (2.0 * angle).cos() } else { 0.0 };
            let sinc = if time == 0.0 { 1.0 } else { (PI * time).sin() / (PI * time) };
            (window * sinc / ratio) as f32
        };
        let filter = |phase: usize| {
            let centre = half as f64 + phase as f64 / phases;
            (0..2 * half).flat_map(|k| [tap((k as f64 - centre) / ratio); 2]).collect()
        };
        let filters = (0..=phases as usize).map(filter).collect();
        Self { ratio, filters, held: vec![Complex32::ZERO; half], dropped: 0, outputs: 0 }
    }

    /// Replaces the samples with as many as are ready.
    fn resample(&mut self, isa: Isa, samples: &mut Vec<Complex32>) {
        self.held.append(samples);
        let phases = (self.filters.len() - 1) as f64;
        let parts = bytemuck::cast_slice::<_, f32>(&self.held);
        let mut first = 0;
        vectorized!(isa, _simd => loop {
            let time = self.outputs as f64 * self.ratio;
            let whole = time as u64;
            first = (whole - self.dropped) as usize;
            let filter = &self.filters[((time - whole as f64) * phases + 0.5) as usize];
            let Some(window) = parts.get(2 * first..2 * first + filter.len()) else { break };
            let mut sums = [0.0; WIDTH];
            for (parts, taps) in window.as_chunks::<WIDTH>().0.iter().zip(filter.as_chunks::<WIDTH>().0) {
                for lane in 0..WIDTH {
                    sums[lane] += parts[lane] * taps[lane];
                }
            }
            samples.push(bytemuck::cast_slice::<_, Complex32>(&sums).iter().sum());
            self.outputs += 1;
        });
        self.held.drain(..first);
        self.dropped += first as u64;
    }
}

#[derive(Clone)]
struct Antenna {
    /// The running mean, and the samples that are in it.
    dc: Complex32,
    averaged: usize,
    resampler: Option<Resampler>,
    samples: Vec<Complex32>,
}

impl Antenna {
    /// The receiver's DC would become a tone within the signal, so it goes before the mixer.
    fn remove_dc(&mut self, samples: &mut [Complex32]) {
        for sample in samples {
            self.averaged = DC_SAMPLES.min(self.averaged + 1);
            self.dc += (*sample - self.dc) * (self.averaged as f32).recip();
            *sample -= self.dc;
        }
    }
}

/// Shifts a signal to the centre of the band, and resamples it to its own rate.
pub struct Downconverter {
    isa: Isa,
    /// In radians an input sample.
    offset: f64,
    phase: f64,
    swap_iq: bool,
    antennas: Vec<Antenna>,
    unmixed: Vec<Complex32>,
    output: Vec<Complex32>,
}

impl Downconverter {
    /// The signal lies `offset` cycles an input sample above the centre, and `ratio` is from 1 to [`MAX_RATIO`].
    /// `swap_iq` mirrors the spectrum after the shift.
    pub fn new(isa: Isa, antennas: usize, offset: f64, ratio: f64, swap_iq: bool) -> Self {
        let resampler = (ratio > 1.0).then(|| Resampler::new(ratio));
        let antenna = Antenna { dc: Complex32::ZERO, averaged: 0, resampler, samples: Vec::new() };
        Self {
            isa,
            offset: TAU * offset,
            phase: 0.0,
            swap_iq,
            antennas: vec![antenna; antennas],
            unmixed: Vec::new(),
            output: Vec::new(),
        }
    }

    /// Takes more samples, and gives those that are ready. Both are `[time][antenna]`. NaN and infinity count as zero.
    pub fn push(&mut self, samples: &[Complex32]) -> &[Complex32] {
        let count = self.antennas.len();
        let finite = |part: f32| if part.is_finite() { part } else { 0.0 };
        for (index, antenna) in self.antennas.iter_mut().enumerate() {
            let own = samples.iter().skip(index).step_by(count);
            antenna.samples.clear();
            antenna.samples.extend(own.map(|sample| Complex32::new(finite(sample.re), finite(sample.im))));
            if self.offset != 0.0 {
                self.unmixed.clone_from(&antenna.samples);
                antenna.remove_dc(&mut self.unmixed);
                let start = Complex64::cis(-self.phase);
                mix(self.isa, &self.unmixed, Complex32::ZERO, start, -self.offset, &mut antenna.samples);
            }
            antenna.resampler.iter_mut().for_each(|resampler| resampler.resample(self.isa, &mut antenna.samples));
        }
        self.phase = (self.phase + self.offset * (samples.len() / count) as f64) % TAU;
        self.output.resize(self.antennas[0].samples.len() * count, Complex32::ZERO);
        for (index, antenna) in self.antennas.iter().enumerate() {
            for (output, sample) in self.output.iter_mut().skip(index).step_by(count).zip(&antenna.samples) {
                *output = if self.swap_iq { Complex32::new(sample.im, sample.re) } else { *sample };
            }
        }
        &self.output
    }

    /// Ends the stream, and gives what the filter still holds.
    pub fn finish(&mut self) -> &[Complex32] {
        let half = self.antennas[0].resampler.as_ref().map_or(0, |resampler| resampler.filters[0].len() / 4 - 1);
        self.push(&vec![Complex32::ZERO; half * self.antennas.len()])
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::precision::narrow;

    #[test]
    fn a_tone_at_the_band_edge_is_kept_at_its_exact_times_and_its_alias_and_the_dc_are_not() {
        let tone = |cycles: f64, time: f64| narrow(Complex64::cis(TAU * cycles * time));
        for (isa, (ratio, offset)) in Isa::available()
            .into_iter()
            .flat_map(|isa| [(1.25, 0.0), (3.072, -0.2), (1.0, 0.05)].map(|case| (isa, case)))
        {
            let edge = 26.0 / 64.0;
            let unwanted = |time: f64| {
                let alias = if ratio > 1.0 { tone(offset - (1.0 - edge) / ratio, time) } else { Complex32::ZERO };
                alias + if offset == 0.0 { 0.0 } else { 0.5 }
            };
            let input: Vec<_> = (0..40_000)
                .map(f64::from)
                .flat_map(|time| [tone(offset + edge / ratio, time) + unwanted(time), Complex32::ZERO])
                .collect();
            let mut tuner = Downconverter::new(isa, 2, offset, ratio, false);
            let mut output: Vec<_> = input.chunks(2 * 777).flat_map(|piece| tuner.push(piece).to_vec()).collect();
            output.extend(tuner.finish());
            assert!((output.len() as f64 / 2.0 - 40_000.0 / ratio).abs() <= 1.0, "{ratio}");
            for (time, both) in output.chunks(2).enumerate().take(output.len() / 2 - 20).skip(4000) {
                assert!(
                    (both[0] - tone(edge, time as f64)).norm() < 4e-3 && both[1] == Complex32::ZERO,
                    "{ratio} {time}"
                );
            }
        }
    }
}
