//! Reads the OFDM symbols of a frame that has been found.

use std::ops::Range;

use num_complex::Complex32;

use super::window::Window;
use crate::math::isa::Isa;
use crate::math::mixer::mix;
use crate::math::scratch::Scratch;
use crate::ofdm::{Grid, Transform};
use crate::phy::Antennas;
use crate::phy::format::Format;
use crate::phy::sync::preamble::LONG_START;
use crate::phy::sync::preamble_estimate::AHEAD;

/// Where a frame's symbols lie, and what is undone in their samples before the FFT.
#[derive(Clone, Debug)]
pub struct Corrections {
    /// The first sample of the preamble's first long symbol.
    pub start: u64,
    pub window: Window,
    /// The carrier frequency offset, in radians a sample.
    pub cfo: f64,
    /// Each antenna's DC.
    pub dc: Vec<Complex32>,
    /// Each antenna's I/Q image, as the `β` of `y + β·conj(y)`. It is empty if no antenna has one.
    pub images: Vec<Complex32>,
}

impl Corrections {
    /// The sample at which the FFT window of a symbol after the preamble begins, less the cyclic prefix.
    pub fn offset(&self, grid: Grid, symbol: usize) -> u64 {
        self.start + (AHEAD + symbol * grid.symbol_length() - self.window.early) as u64
    }

    /// The samples of a frame with so many symbols after its preamble.
    pub fn frame(&self, grid: Grid, symbols: usize) -> Range<u64> {
        self.start.saturating_sub(LONG_START as u64)..self.offset(grid, symbols) + self.window.early as u64
    }
}

/// Symbols are numbered from the first after the preamble. Each antenna's samples begin at that symbol's
/// [offset](Corrections::offset).
pub struct SymbolReader {
    isa: Isa,
    grid: Grid,
    transform: Transform,
    samples: Scratch,
    /// An antenna's samples without their DC and their image.
    balanced: Vec<Complex32>,
    /// Of the symbols that were read last.
    pub subcarriers: Antennas,
    /// The noise level of each of those symbols, before the gain. It is measured where the wanted signal is absent: in the guard
    /// band, and in the difference between the cyclic prefix and the samples that it repeats.
    pub levels: Vec<f32>,
}

impl SymbolReader {
    pub fn new(format: &Format) -> Self {
        let isa = format.link.isa;
        Self {
            isa,
            grid: format.grid,
            transform: Transform::demodulator(isa, format.grid),
            samples: Scratch::default(),
            balanced: Vec::new(),
            subcarriers: vec![Vec::new(); format.link.rx()],
            levels: Vec::new(),
        }
    }

    pub fn read(&mut self, antennas: &[&[Complex32]], corrections: &Corrections, symbols: Range<usize>, gain: f64) {
        let grid = self.grid;
        let samples = self.samples.first::<Complex32>(symbols.len() * grid.symbol_length());
        self.levels.clear();
        self.levels.resize(symbols.len(), 0.0);
        for (antenna, (held, subcarriers)) in antennas.iter().zip(&mut self.subcarriers).enumerate() {
            let mut held = &held[symbols.start * grid.symbol_length()..][..samples.len()];
            let mut dc = corrections.dc[antenna];
            if let Some(image) = corrections.images.get(antenna) {
                self.balanced.clear();
                self.balanced.extend(held.iter().map(|sample| (sample - dc) - image * (sample - dc).conj()));
                (held, dc) = (&self.balanced, Complex32::ZERO);
            }
            mix(self.isa, held, dc, gain.into(), -corrections.cfo, samples);
            corrections.window.fold(self.isa, grid, samples, &mut self.levels);
            subcarriers.resize(symbols.len() * grid.active, Complex32::ZERO);
            self.transform.demodulate_and_add_guard_energy(samples, subcarriers, &mut self.levels);
        }
        let dimensions = antennas.len() * (grid.guard_bins().len() + corrections.window.taper);
        let scale = (dimensions as f64 * gain * gain).recip() as f32;
        self.levels.iter_mut().for_each(|level| *level *= scale);
    }
}
