//! All eigenmodes of all subcarriers of one draw, as one pool sorted by gain.

use num_complex::Complex32;

use super::beams::Decomposer;
use crate::math::isa::{Isa, vectorized};
use crate::math::lanes::{LANES, Row, Rows};
use crate::math::svd::Modes;
use crate::math::transpose::read_rows;
use crate::stream::{Shape, Spectrum};

/// Decomposes draws, one at a time.
pub struct Pool {
    isa: Isa,
    shape: Shape,
    pub(super) decomposer: Decomposer,
    spectrum: Spectrum,
    matrices: Rows,
    mode_gains: Rows,
    /// Sort keys: the inverted bits of a subchannel's gain in the high half, and its place in the low half. Rising keys
    /// are falling gains.
    keys: Vec<u64>,
    gains: Vec<f64>,
    /// The right vectors of the latest draw, `[subcarrier / 16][mode][tx]`.
    pub right: Rows,
    /// Its left vectors, `[subcarrier / 16][mode][rx]`.
    pub left: Rows,
}

impl Pool {
    /// For one link, with this variance of its noise.
    pub fn new(isa: Isa, shape: &Shape, noise_variance: f64) -> Self {
        let vectors = |antennas: usize| Rows::new(shape.subcarriers().div_ceil(LANES) * 2 * shape.streams * antennas);
        Self {
            isa,
            shape: *shape,
            decomposer: Decomposer::new(isa, shape, noise_variance),
            spectrum: Spectrum::new(shape),
            matrices: Rows::new(2 * shape.rx * shape.tx),
            mode_gains: Rows::new(shape.streams),
            keys: vec![0; shape.subchannels()],
            gains: vec![0.0; shape.subchannels()],
            right: vectors(shape.tx),
            left: vectors(shape.rx),
        }
    }

    /// Takes in the next draw.
    pub fn decompose(&mut self, draw: &[Complex32]) {
        let Shape { tx, rx, streams, .. } = self.shape;
        let matrices = self.spectrum.of(draw);
        let vectors = self.right.chunks_mut(2 * streams * tx).zip(self.left.chunks_mut(2 * streams * rx));
        for (tile, (matrices, (right, left))) in matrices.chunks(LANES * rx * tx).zip(vectors).enumerate() {
            let count: usize = matrices.len() / (rx * tx);
            let rows: &mut [Row] = &mut self.matrices;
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

    /// Calls `visit` with each sixteen subcarriers of a channel, as rows.
    pub fn visit(&mut self, channel: &[Complex32], mut visit: impl FnMut(usize, &[Row])) {
        let matrices = self.spectrum.of(channel);
        for (tile, matrices) in matrices.chunks(LANES * self.shape.rx * self.shape.tx).enumerate() {
            vectorized!(self.isa, simd => read_rows(simd, bytemuck::cast_slice(matrices), &mut self.matrices));
            visit(tile, &self.matrices);
        }
    }

    /// The gains of the latest draw, falling.
    pub fn gains(&self) -> &[f64] {
        &self.gains
    }

    /// `subcarrier · streams + mode` of the subchannel of this rank.
    pub fn place(&self, rank: usize) -> usize {
        self.keys[rank] as u32 as usize
    }
}
