//! Gaussian noise of power 1 in a band about zero frequency, by weighted overlap-add.
//!
//! Each block is the inverse FFT of fresh noise on the bins within the band. Blocks overlap by half, under the Vorbis window
//! `w[n] = sin(π/2·sin²(π(n + ½)/M))`. As `w²[n] + w²[n + M/2] = 1`, the power is steady. The window's sidelobes fall by 18 dB
//! an octave, so the band has steep edges.

use std::f64::consts::{FRAC_PI_2, PI};
use std::sync::Arc;

use num_complex::Complex32;
use rustfft::{Fft, FftPlanner};

use crate::math::isa::Isa;
use crate::math::noise::Noise;
use crate::math::seed::Key;

/// A block is long enough for the band to cover so many bins, within the limits that follow.
const BINS: f64 = 128.0;
const MIN_BLOCK: usize = 1 << 12;
const MAX_BLOCK: usize = 1 << 18;

pub struct BandNoise {
    noise: Noise,
    inverse: Arc<dyn Fft<f32>>,
    /// The amplitude of bins 0, ±1, ±2, …, up to the band's edge.
    amplitudes: Vec<f32>,
    window: Vec<f32>,
    block: Vec<Complex32>,
    scratch: Vec<Complex32>,
    /// Half a block of finished samples, and then the half that the next block is added to.
    sum: Vec<Complex32>,
    /// The finished samples that have been given out.
    given: usize,
}

impl BandNoise {
    /// `bandwidth` is a part of the sample rate, above 0 and at most 1.
    pub fn new(isa: Isa, key: Key, bandwidth: f64) -> Self {
        let length = ((BINS / bandwidth) as usize).clamp(MIN_BLOCK, MAX_BLOCK).next_power_of_two();
        let bins = bandwidth * length as f64;
        // A bin at the edge gets the part of its width that lies within the band.
        let amplitude = |bin: usize| ((bins / 2.0 + 0.5 - bin as f64).min(1.0) / bins).sqrt() as f32;
        let window = |n: usize| (FRAC_PI_2 * (PI * (n as f64 + 0.5) / length as f64).sin().powi(2)).sin() as f32;
        let inverse = FftPlanner::new().plan_fft_inverse(length);
        let mut band = Self {
            noise: Noise::new(isa, key, 0.5),
            amplitudes: (0..(bins / 2.0 + 0.5).ceil() as usize).map(amplitude).collect(),
            window: (0..length).map(window).collect(),
            block: vec![Complex32::ZERO; length],
            scratch: vec![Complex32::ZERO; inverse.get_inplace_scratch_len()],
            inverse,
            sum: vec![Complex32::ZERO; length],
            given: 0,
        };
        // The first half block only fades in, so it is left out.
        band.add_block();
        band.add_block();
        band
    }

    /// Overwrites `samples` with the next ones.
    pub fn fill(&mut self, mut samples: &mut [Complex32]) {
        let half = self.sum.len() / 2;
        while !samples.is_empty() {
            if self.given == half {
                self.add_block();
            }
            let (now, later) = samples.split_at_mut(samples.len().min(half - self.given));
            now.copy_from_slice(&self.sum[self.given..][..now.len()]);
            self.given += now.len();
            samples = later;
        }
    }

    fn add_block(&mut self) {
        let length = self.block.len();
        let edge = self.amplitudes.len() - 1;
        // `sum`'s first half has been given out, and has room for the bins on one side of zero.
        self.block.fill(Complex32::ZERO);
        self.noise.fill(bytemuck::cast_slice_mut(&mut self.block[..=edge]));
        self.block.iter_mut().zip(&self.amplitudes).for_each(|(bin, amplitude)| *bin *= amplitude);
        self.noise.fill(bytemuck::cast_slice_mut(&mut self.sum[..edge]));
        for ((bin, noise), amplitude) in self.block.iter_mut().rev().zip(&self.sum).zip(&self.amplitudes[1..]) {
            *bin += noise * amplitude;
        }
        self.inverse.process_with_scratch(&mut self.block, &mut self.scratch);

        self.sum.copy_within(length / 2.., 0);
        self.sum[length / 2..].fill(Complex32::ZERO);
        for ((sum, sample), weight) in self.sum.iter_mut().zip(&self.block).zip(&self.window) {
            *sum += sample * weight;
        }
        self.given = 0;
    }
}
