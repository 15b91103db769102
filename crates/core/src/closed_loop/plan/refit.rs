//! Fits the combiners and the gains of plans to the receiver's own CSI. Their pairs and precoders stay as they are.

use num_complex::Complex32;

use super::flat::repeat_last_lane;
use super::layout::Layout;
use super::leakage::Equaliser;
use crate::math::isa::{Isa, vectorized};
use crate::math::lanes::{LANES, Row, Rows};
use crate::math::transpose::{read_rows, write_rows};
use crate::stream::Shape;

pub struct Refit {
    isa: Isa,
    shape: Shape,
    layout: Layout,
    equaliser: Equaliser,
    matrices: Rows,
    /// In OFDM, the gains as `[subcarrier / 16][mode]`. On a flat link, sixteen records as a tile.
    rows: Rows,
}

impl Refit {
    /// For a link whose receiver combines its antennas, and whose draws have one matrix for each subcarrier.
    pub fn new(isa: Isa, shape: &Shape, noise_variance: f64) -> Self {
        let layout = Layout::new(shape);
        let rows = shape.grid.map_or(layout.format.width, |grid| grid.active.div_ceil(LANES) * shape.streams);
        Self {
            isa,
            shape: *shape,
            layout,
            equaliser: Equaliser::new(isa, shape, noise_variance),
            matrices: Rows::new(2 * shape.rx * shape.tx),
            rows: Rows::new(rows),
        }
    }

    /// `plans` has a record for each of the `channels`.
    pub fn adapt(&mut self, channels: &[Complex32], plans: &mut [f32]) {
        let at_once = if self.shape.grid.is_some() { 1 } else { LANES };
        let plans = plans.chunks_mut(at_once * self.layout.format.width);
        for (channels, plans) in channels.chunks(at_once * self.shape.coefficients()).zip(plans) {
            if self.shape.grid.is_some() {
                self.adapt_pooled(channels, plans)
            } else {
                self.adapt_flat(channels, plans)
            }
        }
    }

    fn read(&mut self, matrices: &[Complex32]) {
        vectorized!(self.isa, simd => read_rows(simd, bytemuck::cast_slice(matrices), &mut self.matrices));
    }

    /// Up to sixteen plans.
    fn adapt_flat(&mut self, channels: &[Complex32], plans: &mut [f32]) {
        self.read(channels);
        let tiled = self.layout.format.tiled;
        if !tiled {
            vectorized!(self.isa, simd => read_rows(simd, plans, &mut self.rows));
        }
        let tile: &mut [Row] = if tiled { plans.as_chunks_mut().0 } else { &mut self.rows };
        let (code, vectors) = tile.split_at_mut(self.layout.right.start);
        let (right, left) = vectors.split_at_mut(self.layout.right.len());
        self.equaliser.adapt(&self.matrices, right, left, code);
        repeat_last_lane(tile, channels.len() / self.shape.coefficients());
        if !tiled {
            vectorized!(self.isa, simd => write_rows(simd, &self.rows, plans));
        }
    }

    /// One plan.
    fn adapt_pooled(&mut self, channel: &[Complex32], plan: &mut [f32]) {
        let Shape { tx, rx, streams, .. } = self.shape;
        let (right, left) =
            plan.as_chunks_mut::<LANES>().0[self.layout.right.start..].split_at_mut(self.layout.right.len());
        for (tile, matrices) in channel.chunks(LANES * rx * tx).enumerate() {
            self.read(matrices);
            let (right, left) = (&right[tile * 2 * streams * tx..], &mut left[tile * self.shape.combiner_fields()..]);
            self.equaliser.adapt(&self.matrices, right, left, &mut self.rows[tile * streams..]);
        }
        self.layout.write_gains(streams, &self.rows, plan);
    }
}
