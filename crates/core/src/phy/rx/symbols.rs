//! Reads the OFDM symbols of a frame that has been found.

use std::ops::Range;

use num_complex::{Complex32, Complex64};

use crate::math::interleaved::{self, Correlator, NUMBERS};
use crate::math::isa::{Isa, vectorized};
use crate::math::lanes::*;
use crate::math::mixer::mix;
use crate::math::precision::widen;
use crate::math::scratch::Scratch;
use crate::ofdm::{Grid, Transform};
use crate::phy::Antennas;
use crate::phy::format::Format;
use crate::phy::sync::preamble::LONG;
use crate::phy::sync::preamble_estimate::{AHEAD, PreambleEstimate};

/// Symbols are numbered from the first after the preamble whose estimate is given. Each antenna's samples begin at that symbol's
/// [offset](Self::offset).
pub struct SymbolReader {
    isa: Isa,
    grid: Grid,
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
            transform: Transform::demodulator(isa, format.grid),
            samples: Scratch::default(),
            subcarriers: vec![Vec::new(); format.link.rx()],
        }
    }

    /// Where a symbol is read from. It is a little early, which the prefix allows.
    pub fn offset(&self, preamble: &PreambleEstimate, symbol: usize) -> u64 {
        let grid = self.grid;
        preamble.start + (AHEAD + symbol * grid.symbol_length() - self.early()) as u64
    }

    pub fn early(&self) -> usize {
        (self.grid.prefix / 4).min(AHEAD)
    }

    pub fn read(&mut self, antennas: &[&[Complex32]], preamble: &PreambleEstimate, symbols: Range<usize>, gain: f64) {
        let grid = self.grid;
        let samples = self.samples.first::<Complex32>(symbols.len() * grid.symbol_length());
        for ((held, subcarriers), dc) in antennas.iter().zip(&mut self.subcarriers).zip(&preamble.dc) {
            let held = &held[symbols.start * grid.symbol_length()..][..samples.len()];
            mix(self.isa, held, *dc, gain.into(), -preamble.offset, samples);
            subcarriers.resize(symbols.len() * grid.active, Complex32::ZERO);
            self.transform.apply(samples, subcarriers);
        }
    }

    /// The carrier offset by the prefixes of a whole frame too. They are many more samples, but echoes may blur them.
    pub fn refined_cfo(&self, antennas: &[&[Complex32]], preamble: &PreambleEstimate, symbols: usize) -> f64 {
        let grid = self.grid;
        let mut product = Complex64::ZERO;
        let mut energy = 0.0;
        for (held, dc) in antennas.iter().zip(&preamble.dc) {
            let held = &held[..symbols * grid.symbol_length()];
            let (sum, power) = vectorized!(self.isa, simd => correlate_prefixes(simd, grid, held, *dc));
            energy += 0.5 * f64::from(power);
            product += widen(&sum);
        }
        let lag = grid.fft_size as f64;
        // Each estimate counts by its SNR, its samples and the square of its lag.
        let snr = product.norm() / (energy - product.norm()).max(1e-12 * energy);
        let own = snr * (symbols * grid.prefix.div_ceil(2)) as f64 * lag * lag;
        let weight = own / (own + preamble.snr * (LONG as f64).powi(3));
        preamble.offset + weight * (product * Complex64::cis(-preamble.offset * lag)).arg() / lag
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

/// Over whole symbols without their DC: the sum of each end's product with its prefix, and the energy of both.
#[inline(always)]
fn correlate_prefixes<S: Simd>(simd: S, grid: Grid, samples: &[Complex32], dc: Complex32) -> (Complex32, f32) {
    let mut correlator = Correlator::new(simd);
    let mut powers = splat(simd, 0.0);
    let (mut sum, mut power) = (Complex32::ZERO, 0.0);
    let dcs = interleaved::repeated(simd, dc);
    for symbol in samples.chunks_exact(grid.symbol_length()) {
        // The prefix's first part holds echoes of the symbol before.
        let (early, early_rest) = symbol[grid.prefix / 2..grid.prefix].as_chunks::<NUMBERS>();
        let (late, late_rest) = symbol[grid.fft_size + grid.prefix / 2..].as_chunks::<NUMBERS>();
        for (early, late) in early.iter().zip(late) {
            let (early, late) = (interleaved::read(simd, early) - dcs, interleaved::read(simd, late) - dcs);
            correlator.add(late, early);
            powers += late.mul_add(late, early * early);
        }
        for (early, late) in early_rest.iter().zip(late_rest) {
            sum += (late - dc) * (early - dc).conj();
            power += (late - dc).norm_sqr() + (early - dc).norm_sqr();
        }
    }
    (sum + correlator.sum(), power + powers.reduce_sum())
}
