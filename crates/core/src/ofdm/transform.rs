//! Active subcarriers to samples and back. Both ways are unitary, so noise has the same variance on either side.

use std::ops::Range;
use std::sync::Arc;

use num_complex::Complex32;
use rustfft::{Fft, FftDirection, FftPlanner};

use super::Grid;
use crate::math::isa::{Isa, vectorized};

/// One direction of the transform, on any number of antennas. It works on whole OFDM symbols.
pub struct Transform {
    isa: Isa,
    grid: Grid,
    fft: Arc<dyn Fft<f32>>,
    /// The active subcarriers below zero and those from zero up, each with the bin of its first.
    halves: [(Range<usize>, usize); 2],
    bins: Vec<Complex32>,
    scratch: Vec<Complex32>,
}

impl Transform {
    /// From subcarriers to samples.
    pub fn modulator(isa: Isa, grid: Grid) -> Self {
        Self::new(isa, grid, FftDirection::Inverse)
    }

    /// From samples to subcarriers.
    pub fn demodulator(isa: Isa, grid: Grid) -> Self {
        Self::new(isa, grid, FftDirection::Forward)
    }

    fn new(isa: Isa, grid: Grid, direction: FftDirection) -> Self {
        let fft = FftPlanner::new().plan_fft(grid.fft_size, direction);
        let halves = [0..grid.active / 2, grid.active / 2..grid.active]
            .map(|subcarriers| (subcarriers.clone(), grid.bin(subcarriers.start)));
        let bins = vec![Complex32::ZERO; grid.fft_size];
        let scratch = vec![Complex32::ZERO; fft.get_immutable_scratch_len()];
        Self { isa, grid, fft, halves, bins, scratch }
    }

    #[inline(always)]
    fn modulate(&mut self, subcarriers: &[Complex32], samples: &mut [Complex32]) {
        let Grid { fft_size, prefix, active } = self.grid;
        let scale = (fft_size as f32).sqrt().recip();
        for (subcarriers, symbol) in subcarriers.chunks_exact(active).zip(samples.chunks_exact_mut(fft_size + prefix)) {
            for (half, bin) in &self.halves {
                copy_scaled(&subcarriers[half.clone()], scale, &mut self.bins[*bin..]);
            }
            self.fft.process_immutable_with_scratch(&self.bins, &mut symbol[prefix..], &mut self.scratch);
            let (prefix, body) = symbol.split_at_mut(prefix);
            copy_scaled(&body[fft_size - prefix.len()..], 1.0, prefix);
        }
    }

    #[inline(always)]
    fn demodulate(
        &mut self,
        samples: &[Complex32],
        subcarriers: &mut [Complex32],
        mut inspect: impl FnMut(&[Complex32]),
    ) {
        let Grid { fft_size, prefix, active } = self.grid;
        let scale = (fft_size as f32).sqrt().recip();
        for (symbol, subcarriers) in samples.chunks_exact(fft_size + prefix).zip(subcarriers.chunks_exact_mut(active)) {
            self.fft.process_immutable_with_scratch(&symbol[prefix..], &mut self.bins, &mut self.scratch);
            for (half, bin) in &self.halves {
                copy_scaled(&self.bins[*bin..], scale, &mut subcarriers[half.clone()]);
            }
            inspect(&self.bins);
        }
    }

    /// As [`apply`](Self::apply) of a demodulator. It also adds the energy in each symbol's guard band to that symbol's entry of
    /// `energies`.
    pub(crate) fn demodulate_and_add_guard_energy(
        &mut self,
        samples: &[Complex32],
        subcarriers: &mut [Complex32],
        energies: &mut [f32],
    ) {
        let (guard, scale) = (self.grid.guard_bins(), (self.grid.fft_size as f32).recip());
        let mut energies = energies.iter_mut();
        vectorized!(self.isa, _simd => self.demodulate(samples, subcarriers, |bins| {
            let (pairs, rest) = bins[guard.clone()].as_chunks::<2>();
            let mut sums = [rest.iter().map(Complex32::norm_sqr).sum(), 0.0, 0.0, 0.0];
            for parts in bytemuck::cast_slice::<_, [f32; 4]>(pairs) {
                sums.iter_mut().zip(parts).for_each(|(sum, part)| *sum += part * part);
            }
            energies.next().into_iter().for_each(|energy| *energy += scale * sums.iter().sum::<f32>());
        }));
    }

    /// The values that it takes and gives for one OFDM symbol.
    pub(crate) fn lengths(&self) -> (usize, usize) {
        match self.fft.fft_direction() {
            FftDirection::Inverse => (self.grid.active, self.grid.symbol_length()),
            FftDirection::Forward => (self.grid.symbol_length(), self.grid.active),
        }
    }

    /// Transforms whole symbols of one antenna.
    pub fn apply(&mut self, input: &[Complex32], output: &mut [Complex32]) {
        match self.fft.fft_direction() {
            FftDirection::Inverse => vectorized!(self.isa, _simd => self.modulate(input, output)),
            FftDirection::Forward => vectorized!(self.isa, _simd => self.demodulate(input, output, |_| ())),
        }
    }
}

/// As many values as the shorter slice holds.
#[inline(always)]
fn copy_scaled(from: &[Complex32], scale: f32, to: &mut [Complex32]) {
    const RUN: usize = 16;
    let from: &[f32] = bytemuck::cast_slice(from);
    let to: &mut [f32] = bytemuck::cast_slice_mut(to);
    let length = from.len().min(to.len());
    if length < RUN {
        return to.iter_mut().zip(from).for_each(|(to, from)| *to = from * scale);
    }
    // The last run may overlap the one before.
    let last = length - RUN;
    for (to, from) in to[..length].as_chunks_mut::<RUN>().0.iter_mut().zip(from.as_chunks::<RUN>().0) {
        *to = from.map(|value| value * scale);
    }
    if let (Some(to), Some(from)) = (to[last..].first_chunk_mut::<RUN>(), from[last..].first_chunk::<RUN>()) {
        *to = from.map(|value| value * scale);
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::{cases, gaussian};

    proptest! {
        #![proptest_config(cases(60))]
        #[test]
        fn symbols_are_sums_of_tones_and_come_back(fft_size in 1usize..70, prefix in 0usize..70, idle in 0usize..20) {
            let grid = Grid { fft_size, prefix: prefix.min(fft_size), active: fft_size.saturating_sub(idle).max(1) };
            let subcarriers = gaussian(1, 2 * grid.active);
            for isa in Isa::available() {
                let mut samples = gaussian(2, 2 * grid.symbol_length());
                let mut back = gaussian(3, subcarriers.len());
                Transform::modulator(isa, grid).apply(&subcarriers, &mut samples);
                for (time, sample) in samples[grid.symbol_length()..].iter().enumerate() {
                    let turns = |subcarrier| grid.frequency(subcarrier) * (time as isize - grid.prefix as isize) % fft_size as isize;
                    let tone = |subcarrier| Complex32::cis(std::f32::consts::TAU * turns(subcarrier) as f32 / fft_size as f32);
                    let sum: Complex32 = (0..grid.active).map(|subcarrier| subcarriers[grid.active + subcarrier] * tone(subcarrier)).sum();
                    prop_assert!((sum / (fft_size as f32).sqrt() - sample).norm() < 1e-4);
                }
                Transform::demodulator(isa, grid).apply(&samples, &mut back);
                prop_assert!(subcarriers.iter().zip(&back).all(|(a, b)| (a - b).norm() < 1e-5));
            }
        }
    }
}
