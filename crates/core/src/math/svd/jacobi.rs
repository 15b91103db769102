//! One-sided Jacobi sweeps, for any size.
//!
//! Rotations make the columns of H (or of Hᴴ, if H is wide) orthogonal, which gives the gains and the vectors of one
//! side. One product with the matrix then gives the other side, which is cheaper than accumulating the rotations.

use super::{Modes, PHASE_FLOOR};
use crate::math::isa::{Isa, vectorized};
use crate::math::lanes::*;
use crate::math::triangular::remove_overlap;

/// Two columns count as orthogonal when their squared cosine is below this.
const ORTHOGONAL: f32 = 2e-11;
/// A sweep whose squared cosines and squared angles are all below this leaves the columns orthogonal.
const SLIGHT: f32 = 2e-6;
/// A mode whose share of the matrix's power is below this needs `f64`.
const WEAKEST_SHARE: f32 = 1e-8;
const MAX_SWEEPS: usize = 24;

/// Working space for one size.
#[derive(Clone, Debug)]
pub struct Scratch {
    columns: Rows,
    powers: Rows,
    rotations: Rows,
}

impl Scratch {
    pub fn new(rx: usize, tx: usize) -> Self {
        Self {
            columns: Rows::new(2 * rx * tx),
            powers: Rows::new(rx.min(tx)),
            rotations: Rows::new(2 * rx.min(tx) + 2),
        }
    }

    /// `sizes` are the rows, the columns and the modes to keep. It returns the lanes whose result is good.
    pub fn sweep(&mut self, isa: Isa, sizes: [usize; 3], matrix: &[Row], modes: &mut Modes<'_>) -> u64 {
        vectorized!(isa, simd => self.decompose_any(simd, sizes, matrix, modes).to_bitmask())
    }

    #[inline(always)]
    fn decompose_any<S: Simd>(&mut self, simd: S, sizes: [usize; 3], matrix: &[Row], modes: &mut Modes<'_>) -> Mask<S> {
        if const { specialises::<S>() } && sizes == [4; 3] {
            return self.decompose(simd, [4; 3], matrix, modes);
        }
        self.decompose(simd, sizes, matrix, modes)
    }

    #[inline(always)]
    fn decompose<S: Simd>(&mut self, simd: S, sizes: [usize; 3], matrix: &[Row], modes: &mut Modes<'_>) -> Mask<S> {
        let [rx, tx, kept] = sizes;
        let count = rx.min(tx);
        let length = rx.max(tx);
        let tall = rx >= tx;
        let matrix = &matrix[..2 * rx * tx];
        let values = &mut self.columns[..2 * rx * tx];
        let powers = &mut self.powers[..count];
        let mut columns = Columns { simd, count, length, values, powers };

        let total = power(simd, matrix, 0, rx * tx);
        let per_norm = inverse_sqrt(total);
        for column in 0..count {
            for k in 0..length {
                entry(simd, matrix, tx, tall, column, k).scale(per_norm).store(columns.values, column * length + k);
            }
        }
        let mut good = total.simd_gt(1e-24) & total.simd_lt(1e24);
        good &= !columns.orthogonalise(&mut self.rotations[..2 * count + 2], good);
        columns.sort();
        good &= load(simd, &columns.powers[kept - 1]).simd_gt(WEAKEST_SHARE);

        let right = &mut modes.right[..2 * kept * tx];
        let left = &mut modes.left[..2 * kept * rx];
        let (found, derived) = if tall { (&mut *left, &mut *right) } else { (&mut *right, &mut *left) };
        for mode in 0..kept {
            let share = load(simd, &columns.powers[mode]);
            let per_length = inverse_sqrt(share);
            modes.gains[mode] = (share.sqrt() * (total * per_norm)).to_array();
            for k in 0..length {
                Complexes::load(simd, columns.values, mode * length + k)
                    .scale(per_length)
                    .store(found, mode * length + k);
            }
            for column in 0..count {
                let mut sum = Complexes::zero(simd);
                for k in 0..length {
                    let vector = Complexes::load(simd, found, mode * length + k);
                    sum = sum.add_product(entry(simd, matrix, tx, tall, column, k).conj(), vector);
                }
                sum.store(derived, mode * count + column);
            }
            orthonormalise(simd, derived, mode, count);
        }
        for mode in 0..kept {
            let lead = Complexes::load(simd, right, mode * tx);
            good &= lead.power().simd_gt(PHASE_FLOOR);
            let turn = lead.conj().scale(inverse_sqrt(lead.power()));
            for k in mode * tx..(mode + 1) * tx {
                (Complexes::load(simd, right, k) * turn).store(right, k);
            }
            for k in mode * rx..(mode + 1) * rx {
                (Complexes::load(simd, left, k) * turn).store(left, k);
            }
        }
        good
    }
}

/// Entry `k` of a column of H if it is tall, of Hᴴ if not.
#[inline(always)]
fn entry<S: Simd>(simd: S, matrix: &[Row], tx: usize, tall: bool, column: usize, k: usize) -> Complexes<S> {
    if tall {
        Complexes::load(simd, matrix, k * tx + column)
    } else {
        Complexes::load(simd, matrix, column * tx + k).conj()
    }
}

#[inline(always)]
fn power<S: Simd>(simd: S, vectors: &[Row], vector: usize, length: usize) -> Reals<S> {
    let mut sum = Complexes::load(simd, vectors, vector * length).power();
    for k in 1..length {
        sum = Complexes::load(simd, vectors, vector * length + k).add_power_to(sum);
    }
    sum
}

/// Gram-Schmidt on the last vector. It removes the rounding errors that the stronger modes amplify.
#[inline(always)]
fn orthonormalise<S: Simd>(simd: S, vectors: &mut [Row], last: usize, length: usize) {
    for earlier in 0..last {
        remove_overlap(simd, vectors, earlier, last, length);
    }
    let per_length = inverse_sqrt(power(simd, vectors, last, length));
    for k in last * length..(last + 1) * length {
        Complexes::load(simd, vectors, k).scale(per_length).store(vectors, k);
    }
}

struct Columns<'a, S: Simd> {
    simd: S,
    count: usize,
    length: usize,
    values: &'a mut [Row],
    powers: &'a mut [Row],
}

impl<S: Simd> Columns<'_, S> {
    /// Sweeps each of the `wanted` lanes until it turns only slightly, and returns those that never come to that.
    #[inline(always)]
    fn orthogonalise(&mut self, rotations: &mut [Row], wanted: Mask<S>) -> Mask<S> {
        // The rounds of a tournament: the pairs of one round share no column, so their work overlaps.
        let seats = self.count.next_multiple_of(2);
        let mut turned = wanted;
        for _ in 0..MAX_SWEEPS {
            for column in 0..self.count {
                self.powers[column] = power(self.simd, self.values, column, self.length).to_array();
            }
            let wanted = std::mem::replace(&mut turned, Mask::splat(self.simd, false));
            if seats == 4 {
                turned |= self.round(4, 0, rotations, wanted);
                turned |= self.round(4, 1, rotations, wanted);
                turned |= self.round(4, 2, rotations, wanted);
            } else {
                for round in 0..seats - 1 {
                    turned |= self.round(seats, round, rotations, wanted);
                }
            }
            if turned.all_false() {
                break;
            }
        }
        for column in 0..self.count {
            self.powers[column] = power(self.simd, self.values, column, self.length).to_array();
        }
        turned
    }

    /// Returns the lanes that turned more than slightly.
    #[inline(always)]
    fn round(&mut self, seats: usize, round: usize, rotations: &mut [Row], wanted: Mask<S>) -> Mask<S> {
        let simd = self.simd;
        let length = self.length;
        let first_table = seats - self.count;
        let mut turned = Mask::splat(simd, false);
        for table in first_table..seats / 2 {
            let (a, b) = opponents(seats, round, table);
            let cross = inner(simd, self.values, a, b, length);
            let product = load(simd, &self.powers[a]) * load(simd, &self.powers[b]);
            let turn = wanted & cross.power().simd_gt((product * ORTHOGONAL).max(1e-30));
            Complexes::select(turn, cross, Complexes::zero(simd)).store(rotations, 2 * table);
            turned |= turn;
        }
        if turned.all_false() {
            return turned;
        }
        turned = Mask::splat(simd, false);
        for table in first_table..seats / 2 {
            let (a, b) = opponents(seats, round, table);
            let cross = Complexes::load(simd, rotations, 2 * table);
            let power_a = load(simd, &self.powers[a]);
            let power_b = load(simd, &self.powers[b]);
            let skew = (power_a - power_b) * 0.5;
            let cross_power = cross.power();
            let long = skew.mul_add(skew, cross_power).sqrt().copysign(skew) + skew;
            let per_length = inverse_sqrt(long.mul_add(long, cross_power)).copysign(skew);
            // Lanes that do not turn must stay the same to the bit, or they would depend on their neighbours.
            let turn = cross_power.simd_gt(0.0);
            let zero = splat(simd, 0.0);
            turned |= cross_power.simd_gt((power_a * power_b).min(long * long) * SLIGHT);
            let moved = turn.select(long - skew - skew, zero);
            self.powers[a] = (power_a + moved).to_array();
            self.powers[b] = (power_b - moved).to_array();
            cross.scale(turn.select(per_length, zero)).store(rotations, 2 * table);
            rotations[4 * table + 2] = turn.select(long * per_length, splat(simd, 1.0)).to_array();
        }
        for table in first_table..seats / 2 {
            let (a, b) = opponents(seats, round, table);
            let sin = Complexes::load(simd, rotations, 2 * table);
            let cos = load(simd, &rotations[4 * table + 2]);
            for k in 0..length {
                let x = Complexes::load(simd, self.values, a * length + k);
                let y = Complexes::load(simd, self.values, b * length + k);
                x.scale(cos).add_product(sin.conj(), y).store(self.values, a * length + k);
                y.scale(cos).sub_product(sin, x).store(self.values, b * length + k);
            }
        }
        turned
    }

    /// By falling power, in each lane.
    #[inline(always)]
    fn sort(&mut self) {
        let simd = self.simd;
        let length = self.length;
        for a in 0..self.count {
            for b in a + 1..self.count {
                let power_a = load(simd, &self.powers[a]);
                let power_b = load(simd, &self.powers[b]);
                let swap = power_b.simd_gt(power_a);
                self.powers[a] = swap.select(power_b, power_a).to_array();
                self.powers[b] = swap.select(power_a, power_b).to_array();
                for k in 0..length {
                    let x = Complexes::load(simd, self.values, a * length + k);
                    let y = Complexes::load(simd, self.values, b * length + k);
                    Complexes::select(swap, y, x).store(self.values, a * length + k);
                    Complexes::select(swap, x, y).store(self.values, b * length + k);
                }
            }
        }
    }
}

/// Who meets at `table` in `round`. The last seat stays at table 0, and is empty when the columns are odd in number.
#[inline(always)]
fn opponents(seats: usize, round: usize, table: usize) -> (usize, usize) {
    let circle = seats - 1;
    let wrap = |seat: usize| if seat >= circle { seat - circle } else { seat };
    if table == 0 { (round, circle) } else { (wrap(round + table), wrap(round + circle - table)) }
}
