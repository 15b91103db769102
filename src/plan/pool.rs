//! All eigenmodes of all cells of one draw, as one pool sorted by gain.

use std::sync::Arc;

use num_complex::Complex32;
use rustfft::{Fft, FftPlanner};

use super::beams::Decomposer;
use crate::math::isa::{Isa, vectorized};
use crate::math::lanes::{LANES, Row, Rows};
use crate::math::svd::Modes;
use crate::math::transpose::read_rows;
use crate::stream::{Response, Shape};

/// Decomposes draws, one at a time.
pub struct Pool {
    isa: Isa,
    shape: Shape,
    decomposer: Decomposer,
    /// Present if draws are impulse responses that must be turned into one matrix a subcarrier.
    transform: Option<Arc<dyn Fft<f32>>>,
    bins: Vec<Complex32>,
    transform_scratch: Vec<Complex32>,
    spectrum: Vec<Complex32>,
    matrices: Rows,
    mode_gains: Rows,
    /// Each subchannel's gain, as inverted bits, above its place: these sort by falling gain.
    keys: Vec<u64>,
    gains: Vec<f64>,
    /// The right vectors of the latest draw, `[cell / 16][mode][tx]`.
    pub right: Rows,
    /// Its left vectors, `[cell / 16][mode][rx]`.
    pub left: Rows,
}

impl Pool {
    /// For one link.
    pub fn new(isa: Isa, shape: &Shape) -> Self {
        let grid = shape.grid.filter(|_| shape.response != Response::Subcarriers);
        let transform = grid.map(|grid| FftPlanner::new().plan_fft_forward(grid.subcarriers));
        let zeros = |count: Option<usize>| vec![Complex32::ZERO; count.unwrap_or(0)];
        let vectors = |antennas: usize| Rows::new(shape.cells().div_ceil(LANES) * 2 * shape.streams * antennas);
        Self {
            isa,
            shape: *shape,
            decomposer: Decomposer::new(isa, shape),
            bins: zeros(grid.map(|grid| grid.subcarriers)),
            transform_scratch: zeros(transform.as_ref().map(|transform| transform.get_inplace_scratch_len())),
            spectrum: zeros(grid.map(|grid| grid.active * shape.rx * shape.tx)),
            transform,
            matrices: Rows::new(2 * shape.rx * shape.tx),
            mode_gains: Rows::new(shape.streams),
            keys: vec![0; shape.slots()],
            gains: vec![0.0; shape.slots()],
            right: vectors(shape.tx),
            left: vectors(shape.rx),
        }
    }

    /// Takes in the next draw.
    pub fn decompose(&mut self, draw: &[Complex32]) {
        let Shape { tx, rx, streams, .. } = self.shape;
        let matrices = if self.transform_to_spectrum(draw) { &self.spectrum } else { draw };
        let vectors = self.right.chunks_mut(2 * streams * tx).zip(self.left.chunks_mut(2 * streams * rx));
        for (tile, (matrices, (right, left))) in matrices.chunks(LANES * rx * tx).zip(vectors).enumerate() {
            let (count, rows): (usize, &mut [Row]) = (matrices.len() / (rx * tx), &mut self.matrices);
            vectorized!(self.isa, simd => read_rows(simd, bytemuck::cast_slice(matrices), rows));
            self.decomposer.decompose(rows, count, &mut Modes { gains: &mut self.mode_gains, right, left });
            for (mode, gains) in self.mode_gains.iter().enumerate() {
                for (lane, gain) in gains[..count].iter().enumerate() {
                    let place = (tile * LANES + lane) * streams + mode;
                    self.keys[place] = u64::from(!gain.to_bits()) << 32 | place as u64;
                }
            }
        }
        self.keys.sort_unstable();
        for (gain, key) in self.gains.iter_mut().zip(&self.keys) {
            *gain = f32::from_bits(!(key >> 32) as u32).into();
        }
    }

    /// Calls `visit` with each sixteen cells of a channel, as rows.
    pub fn visit(&mut self, channel: &[Complex32], mut visit: impl FnMut(usize, &[Row])) {
        let matrices = if self.transform_to_spectrum(channel) { &self.spectrum } else { channel };
        for (tile, matrices) in matrices.chunks(LANES * self.shape.rx * self.shape.tx).enumerate() {
            vectorized!(self.isa, simd => read_rows(simd, bytemuck::cast_slice(matrices), &mut self.matrices));
            visit(tile, &self.matrices);
        }
    }

    fn transform_to_spectrum(&mut self, taps: &[Complex32]) -> bool {
        let (Some(transform), Some(grid)) = (&self.transform, self.shape.grid) else { return false };
        let paths = self.shape.rx * self.shape.tx;
        for path in 0..paths {
            self.bins.fill(Complex32::ZERO);
            for (delay, tap) in taps[path..].iter().step_by(paths).enumerate() {
                self.bins[delay % grid.subcarriers] += tap;
            }
            transform.process_with_scratch(&mut self.bins, &mut self.transform_scratch);
            for (cell, matrix) in self.spectrum.chunks_mut(paths).enumerate() {
                matrix[path] = self.bins[grid.bin(cell)];
            }
        }
        true
    }

    /// The gains of the latest draw, falling.
    pub fn gains(&self) -> &[f64] {
        &self.gains
    }

    /// `cell · streams + mode` of the subchannel of this rank.
    pub fn place(&self, rank: usize) -> usize {
        self.keys[rank] as u32 as usize
    }
}
