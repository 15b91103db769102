//! From channel matrices to subchannels, in the way that a link asks for.

use crate::math::isa::{Isa, vectorized};
use crate::math::lanes::Row;
use crate::math::svd::{Modes, Svd};
use crate::math::triangular;
use crate::stream::{Beams, Shape};

pub struct Decomposer {
    isa: Isa,
    tx: usize,
    beams: Beams,
    pub svd: Svd,
}

impl Decomposer {
    pub fn new(isa: Isa, shape: &Shape) -> Self {
        Self { isa, tx: shape.tx, beams: shape.beams, svd: Svd::new(isa, shape.rx, shape.tx) }
    }

    /// The first `count` lanes of `matrices`, which for singular beams may be several tiles. Only singular values come
    /// sorted.
    pub fn decompose(&mut self, matrices: &[Row], count: usize, modes: &mut Modes<'_>) {
        match self.beams {
            Beams::Singular => self.svd.decompose(matrices, count, modes),
            Beams::Inverse => vectorized!(self.isa, simd => triangular::invert(simd, self.tx, matrices, modes)),
            Beams::Triangular => vectorized!(self.isa, simd => triangular::factor(simd, self.tx, matrices, modes)),
        }
    }
}
