//! Singular value decompositions of sixteen matrices at once.
//!
//! The vector kernels take the regular matrices. They flag the rest (near rank-deficient, badly scaled, or with a
//! vanishing phase reference), and those lanes go through `nalgebra` in `f64`.
//!
//! **Phase rule.** In each right vector, the first entry whose squared magnitude exceeds 10⁻⁶ is real and positive.
//! So two ends that decompose one matrix get the same vectors, provided its singular values are distinct.

mod general;
mod jacobi;
#[cfg(test)]
mod tests;
mod two_by_two;

use super::isa::{Isa, vectorized};
use super::lanes::*;

/// The smallest squared magnitude that an entry needs to fix its vector's phase.
const PHASE_FLOOR: f32 = 1e-6;

/// `H = Σₖ gainₖ · leftₖ · rightₖᴴ`, for the strongest few `k`, by falling gain.
pub struct Modes<'a> {
    /// One row a mode.
    pub gains: &'a mut [Row],
    /// Complex `[mode][tx]`.
    pub right: &'a mut [Row],
    /// Complex `[mode][rx]`.
    pub left: &'a mut [Row],
}

/// A decomposition of one size, with its scratch space.
#[derive(Clone, Debug)]
pub struct Svd {
    isa: Isa,
    rx: usize,
    tx: usize,
    jacobi: jacobi::Scratch,
}

impl Svd {
    /// For `rx` × `tx` matrices.
    pub fn new(isa: Isa, rx: usize, tx: usize) -> Self {
        Self { isa, rx, tx, jacobi: jacobi::Scratch::new(rx, tx) }
    }

    /// Decomposes the first `count` lanes of `matrices`, complex `[rx][tx]`, into as many modes as `modes` has gains.
    /// A lane's result does not depend on the other lanes. A matrix that holds NaN or infinity counts as zero.
    pub fn decompose(&mut self, matrices: &[Row], count: usize, modes: &mut Modes<'_>) {
        let (rx, tx, scratch) = (self.rx, self.tx, &mut self.jacobi);
        let regular = match (rx, tx, modes.gains.len()) {
            (2, 2, 2) => vectorized!(self.isa, simd => two_by_two::decompose(simd, matrices, modes).to_bitmask()),
            (4, 4, 4) => vectorized!(self.isa, simd => scratch.decompose(simd, [4; 3], matrices, modes).to_bitmask()),
            (_, _, kept) => {
                vectorized!(self.isa, simd => scratch.decompose(simd, [rx, tx, kept], matrices, modes).to_bitmask())
            }
        };
        let mut irregular = !regular & ((1 << count) - 1);
        while irregular != 0 {
            general::decompose(rx, tx, matrices, irregular.trailing_zeros() as usize, modes);
            irregular &= irregular - 1;
        }
    }
}
