//! Singular value decompositions of sixteen matrices at once.
//!
//! Square matrices up to 4×4 are decomposed in a fixed number of steps, and all others by Jacobi sweeps. So is a 3×3 or 4×4
//! matrix for which the fixed steps are not accurate enough.
//!
//! The vector kernels take the regular matrices. They flag the rest (near rank-deficient, badly scaled, or with a
//! vanishing phase reference), and those lanes go through `nalgebra` in `f64`.
//!
//! **Phase rule.** In each right vector, the first entry whose squared magnitude exceeds 10⁻⁶ is real and positive.
//! So two ends that decompose one matrix get the same vectors, provided its singular values are distinct.

mod direct;
mod general;
mod jacobi;
#[cfg(test)]
mod tests;
mod tridiagonal;
mod two_by_two;

use super::isa::{Isa, vectorized};
use super::lanes::*;

/// The smallest squared magnitude that an entry needs to fix its vector's phase.
const PHASE_FLOOR: f32 = 1e-6;

/// The most tiles of sixteen matrices in one call.
pub const TILES: usize = 6;

/// `H = Σₖ gainₖ · leftₖ · rightₖᴴ`, for the strongest few `k`, by falling gain.
pub struct Modes<'a> {
    /// One row a mode.
    pub gains: &'a mut [Row],
    /// Complex `[mode][tx]`.
    pub right: &'a mut [Row],
    /// Complex `[mode][rx]`.
    pub left: &'a mut [Row],
}

impl Modes<'_> {
    /// Those of one tile among so many.
    #[inline(always)]
    pub fn tile(&mut self, index: usize, tiles: usize) -> Modes<'_> {
        let [gains, right, left] = [&mut *self.gains, self.right, self.left].map(|rows| {
            let length = rows.len() / tiles;
            &mut rows[index * length..][..length]
        });
        Modes { gains, right, left }
    }
}

/// A decomposition of one size, with its scratch space.
#[derive(Clone, Debug)]
pub struct Svd {
    isa: Isa,
    rx: usize,
    tx: usize,
    /// Whether 3×3 and 4×4 matrices go straight to the Jacobi sweeps.
    pub always_sweeps: bool,
    jacobi: jacobi::Scratch,
    /// The modes from the sweeps, of which only some lanes are needed.
    swept: Rows,
}

impl Svd {
    /// For `rx` × `tx` matrices.
    pub fn new(isa: Isa, rx: usize, tx: usize) -> Self {
        Self {
            isa,
            rx,
            tx,
            always_sweeps: false,
            jacobi: jacobi::Scratch::new(rx, tx),
            swept: Rows::new(if rx <= 4 { rx + 4 * rx * rx } else { 0 }),
        }
    }

    /// Decomposes the first `count` lanes of `matrices`, complex `[rx][tx]`, into as many modes as `modes` has gains.
    /// Past sixteen lanes, both hold one tile after the other. A lane's result does not depend on the other lanes. A
    /// matrix that holds NaN or infinity counts as zero.
    pub fn decompose(&mut self, matrices: &[Row], count: usize, modes: &mut Modes<'_>) {
        let rx = self.rx;
        let tx = self.tx;
        let tiles = count.div_ceil(LANES);
        let closed = (rx, tx, modes.gains.len()) == (2, 2, 2 * tiles);
        let mut regular = [0; TILES];
        if closed {
            vectorized!(self.isa, simd => two_by_two::decompose(simd, matrices, modes, &mut regular[..tiles]));
        }
        for (tile, (matrix, regular)) in matrices.chunks(2 * rx * tx).zip(&mut regular[..tiles]).enumerate() {
            let wanted = (1 << (count - tile * LANES).min(LANES)) - 1;
            if !closed {
                *regular = self.decompose_tile(matrix, wanted, &mut modes.tile(tile, tiles));
            }
            for lane in lanes_of(wanted & !*regular) {
                general::decompose(rx, tx, matrix, lane, &mut modes.tile(tile, tiles));
            }
        }
    }

    /// Returns the lanes whose result is good.
    fn decompose_tile(&mut self, matrix: &[Row], wanted: u64, modes: &mut Modes<'_>) -> u64 {
        let sizes = [self.rx, self.tx, modes.gains.len()];
        let good = match sizes {
            [3, 3, 3] if !self.always_sweeps => {
                vectorized!(self.isa, simd => direct::decompose::<_, 3>(simd, matrix, modes).to_bitmask())
            }
            [4, 4, 4] if !self.always_sweeps => {
                vectorized!(self.isa, simd => direct::decompose::<_, 4>(simd, matrix, modes).to_bitmask())
            }
            _ => return self.jacobi.sweep(self.isa, sizes, matrix, modes),
        };
        if wanted & !good == 0 {
            return good;
        }
        let (gains, vectors) = self.swept.split_at_mut(self.rx);
        let (right, left) = vectors.split_at_mut(modes.right.len());
        let swept = self.jacobi.sweep(self.isa, sizes, matrix, &mut Modes { gains, right, left });
        let rows = modes.gains.iter_mut().chain(&mut *modes.right).chain(&mut *modes.left);
        for (row, swept) in rows.zip(&*self.swept) {
            lanes_of(wanted & !good).for_each(|lane| row[lane] = swept[lane]);
        }
        good | swept
    }
}

/// The places of a mask's ones.
fn lanes_of(mask: u64) -> impl Iterator<Item = usize> {
    let rests = std::iter::successors(Some(mask), |rest| Some(rest & rest.wrapping_sub(1)));
    rests.take_while(|rest| *rest != 0).map(|rest| rest.trailing_zeros() as usize)
}
