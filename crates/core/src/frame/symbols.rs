//! Finds frames in a stream of samples, and reads their OFDM symbols.

use num_complex::{Complex32, Complex64};

use super::Antennas;
use super::format::Format;
use crate::math::isa::Isa;
use crate::math::mixer::mix;
use crate::math::precision::widen;
use crate::math::scratch::Scratch;
use crate::ofdm::{Grid, Transform};
use crate::sync::preamble::LONG;
use crate::sync::preamble_estimate::{AHEAD, PreambleEstimate};
use crate::sync::synchroniser::FrameSynchroniser;

/// Symbols are numbered from the first after the preamble whose estimate is given.
pub struct SymbolReader {
    isa: Isa,
    grid: Grid,
    pub synchroniser: FrameSynchroniser,
    transform: Transform,
    samples: Scratch,
    /// Of the symbols that were read last.
    pub subcarriers: Antennas,
}

impl SymbolReader {
    pub fn new(format: &Format) -> Self {
        let isa = format.link.isa;
        Self {
            isa,
            grid: format.grid,
            synchroniser: FrameSynchroniser::new(isa, format.link.rx()),
            transform: Transform::demodulator(isa, format.grid),
            samples: Scratch::default(),
            subcarriers: vec![Vec::new(); format.link.rx()],
        }
    }

    /// Where a symbol is read from. It is a little early, which the prefix allows.
    pub fn place(&self, training: &PreambleEstimate, symbol: usize) -> u64 {
        let grid = self.grid;
        training.start + (AHEAD + symbol * grid.symbol_length() - self.early()) as u64
    }

    pub fn early(&self) -> usize {
        (self.grid.prefix / 4).min(AHEAD)
    }

    pub fn holds(&self, training: &PreambleEstimate, symbols: usize) -> bool {
        self.synchroniser.length() >= self.place(training, symbols)
    }

    pub fn read(&mut self, training: &PreambleEstimate, first: usize, count: usize, gain: f64) {
        let grid = self.grid;
        let start = self.place(training, first);
        let samples = self.samples.first::<Complex32>(count * grid.symbol_length());
        for (antenna, (subcarriers, dc)) in self.subcarriers.iter_mut().zip(&training.dc).enumerate() {
            let held = &self.synchroniser.from(antenna, start)[..samples.len()];
            mix(self.isa, held, *dc, gain.into(), -training.offset, samples);
            subcarriers.resize(count * grid.active, Complex32::ZERO);
            self.transform.apply(samples, subcarriers);
        }
    }

    /// The carrier offset by the prefixes of a whole frame too. They are many more samples, but echoes may blur them.
    pub fn refined_offset(&self, training: &PreambleEstimate, symbols: usize) -> f64 {
        let grid = self.grid;
        let mut product = Complex64::ZERO;
        let mut energy = 0.0;
        for (antenna, dc) in training.dc.iter().enumerate() {
            let held = self.synchroniser.from(antenna, self.place(training, 0));
            for symbol in held.chunks_exact(grid.symbol_length()).take(symbols) {
                // The prefix's first part holds echoes of the symbol before.
                let pairs = symbol[..grid.prefix].iter().zip(&symbol[grid.fft_size..]).skip(grid.prefix / 2);
                let (sum, power) = pairs.fold((Complex32::ZERO, 0.0), |(sum, power), (early, late)| {
                    (sum + (late - dc) * (early - dc).conj(), power + (late - dc).norm_sqr() + (early - dc).norm_sqr())
                });
                energy += 0.5 * f64::from(power);
                product += widen(&sum);
            }
        }
        let lag = grid.fft_size as f64;
        // Each estimate counts by its SNR, its samples and the square of its lag.
        let snr = product.norm() / (energy - product.norm()).max(1e-12 * energy);
        let own = snr * (symbols * grid.prefix.div_ceil(2)) as f64 * lag * lag;
        let weight = own / (own + training.snr * (LONG as f64).powi(3));
        training.offset + weight * (product * Complex64::cis(-training.offset * lag)).arg() / lag
    }

    /// The estimate without the phase ramp that reading each symbol early gives.
    pub fn at_true_timing(&self, mut channel: Vec<Complex32>) -> Vec<Complex32> {
        let grid = self.grid;
        let paths = channel.len() / grid.active;
        for (subcarrier, matrix) in channel.chunks_mut(paths).enumerate() {
            let turns = (grid.frequency(subcarrier) * self.early() as isize) as f32 / grid.fft_size as f32;
            matrix.iter_mut().for_each(|entry| *entry *= Complex32::cis(std::f32::consts::TAU * turns));
        }
        channel
    }
}
