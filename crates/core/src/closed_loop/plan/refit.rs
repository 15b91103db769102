//! Fits the combiners and the gains of an OFDM plan to the present channel. Its pairs and precoders stay as they are.

use num_complex::Complex32;

use super::layout::Layout;
use super::leakage::Equaliser;
use super::pool::Pool;
use crate::math::isa::Isa;
use crate::math::lanes::{LANES, Rows};
use crate::stream::Shape;

pub struct Refit {
    shape: Shape,
    layout: Layout,
    pool: Pool,
    equaliser: Equaliser,
    /// `[subcarrier / 16][mode]`
    gains: Rows,
}

impl Refit {
    pub fn new(isa: Isa, shape: &Shape, noise_variance: f64) -> Self {
        Self {
            shape: *shape,
            layout: Layout::new(shape),
            pool: Pool::new(isa, shape),
            equaliser: Equaliser::new(isa, shape, noise_variance),
            gains: Rows::new(shape.subcarriers().div_ceil(LANES) * shape.streams),
        }
    }

    pub fn adapt(&mut self, channel: &[Complex32], plan: &mut [f32]) {
        let Shape { tx, rx, streams, .. } = self.shape;
        let (right, left) =
            plan.as_chunks_mut::<LANES>().0[self.layout.right.start..].split_at_mut(self.layout.right.len());
        self.pool.visit(channel, |tile, matrices| {
            let (right, left) = (&right[tile * 2 * streams * tx..], &mut left[tile * 2 * streams * rx..]);
            self.equaliser.adapt(matrices, right, left, &mut self.gains[tile * streams..]);
        });
        self.layout.write_gains(streams, &self.gains, plan);
    }
}
