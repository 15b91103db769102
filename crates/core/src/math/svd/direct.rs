//! The SVD of a 3×3 or 4×4 matrix in a fixed number of steps, through the eigenvectors of its Gram matrix.
//!
//! ```text
//! HᴴH = Q·T·Qᴴ        Lanczos, from the first unit vector; T is real and tridiagonal
//! V   = Q·X           X holds the eigenvectors of T
//! H·V = U·R           Gram-Schmidt; the gains are the diagonal of R
//! ```
//! The result is an SVD if `R` is diagonal, and that is checked in each lane. Only the directions come from `HᴴH`, so a weak
//! gain does not suffer from the squaring.

#![allow(clippy::needless_range_loop, reason = "the indices are those of the equations")]

use super::tridiagonal::Tridiagonal;
use super::{Modes, PHASE_FLOOR};
use crate::math::lanes::*;
use crate::math::triangular;

/// The most that `R` may have off its diagonal, as a share of the matrix's power.
const LEAKAGE: f32 = 4e-12;
/// The least share of the matrix's power in a mode, and the least square of an off-diagonal entry of `T`.
const WEAKEST_SHARE: f32 = 1e-7;

type Vector<S, const N: usize> = [Complexes<S>; N];

/// Returns the lanes whose result is good.
#[inline(always)]
pub fn decompose<S: Simd, const N: usize>(simd: S, matrix: &[Row], modes: &mut Modes<'_>) -> Mask<S> {
    let matrix = &matrix[..2 * N * N];
    let right = &mut modes.right[..2 * N * N];
    let left = &mut modes.left[..2 * N * N];
    // The left vectors are not known yet, so their rows hold the Gram matrix.
    let total = write_gram_matrix::<S, N>(simd, matrix, left);
    let (tridiagonal, basis) = lanczos::<S, N>(simd, left);
    let (eigenvectors, mut good) = tridiagonal.eigenvectors();
    good &= total.simd_gt(1e-18) & total.simd_lt(1e18);
    for off_diagonal in &tridiagonal.off_diagonal[..N - 1] {
        good &= (*off_diagonal * *off_diagonal).simd_gt(WEAKEST_SHARE);
    }
    for (mode, vector) in eigenvectors.iter().enumerate() {
        good &= vector[0].simd_gt(PHASE_FLOOR.sqrt());
        Complexes::real(vector[0]).store(right, mode * N);
        for t in 1..N {
            let mut entry = basis[1][t].scale(vector[1]);
            for k in 2..N {
                entry = entry.add_scaled(basis[k][t], vector[k]);
            }
            entry.store(right, mode * N + t);
        }
    }

    for mode in 0..N {
        for r in 0..N {
            let mut entry = Complexes::load(simd, matrix, r * N).scale(load(simd, &right[2 * mode * N]));
            for t in 1..N {
                let gain = Complexes::load(simd, matrix, r * N + t);
                entry = entry.add_product(gain, Complexes::load(simd, right, mode * N + t));
            }
            entry.store(left, mode * N + r);
        }
    }
    // Each vector is taken out of all later ones at once, so that those steps overlap.
    let mut leakage = splat(simd, 0.0);
    let mut stronger = total;
    for mode in 0..N {
        let mut vector = [Complexes::zero(simd); N];
        for r in 0..N {
            vector[r] = Complexes::load(simd, left, mode * N + r);
        }
        let power = normalise(&mut vector, 0);
        good &= power.simd_lt(stronger);
        stronger = power;
        modes.gains[mode] = power.sqrt().to_array();
        for r in 0..N {
            vector[r].store(left, mode * N + r);
        }
        for later in mode + 1..N {
            leakage = triangular::remove_overlap(simd, left, mode, later, N).add_power_to(leakage);
        }
    }
    good & stronger.simd_gt(total * WEAKEST_SHARE) & leakage.simd_lt(total * LEAKAGE)
}

/// Writes the lower triangle of `HᴴH` over its trace, and returns that trace.
#[inline(always)]
fn write_gram_matrix<S: Simd, const N: usize>(simd: S, matrix: &[Row], gram: &mut [Row]) -> Reals<S> {
    let mut powers = [splat(simd, 0.0); N];
    let mut total = splat(simd, 0.0);
    for a in 0..N {
        for r in 0..N {
            powers[a] = Complexes::load(simd, matrix, r * N + a).add_power_to(powers[a]);
        }
        total += powers[a];
    }
    let scale = total.recip();
    for a in 0..N {
        gram[2 * (a * N + a)] = (powers[a] * scale).to_array();
        for b in 0..a {
            let mut sum = Complexes::load(simd, matrix, a).conj() * Complexes::load(simd, matrix, b);
            for r in 1..N {
                let first = Complexes::load(simd, matrix, r * N + a);
                sum = sum.add_product(first.conj(), Complexes::load(simd, matrix, r * N + b));
            }
            sum.scale(scale).store(gram, a * N + b);
        }
    }
    total
}

/// `T`, and the columns of `Q`. The first column is the first unit vector, so the others begin with 0. Neither is written.
#[inline(always)]
fn lanczos<S: Simd, const N: usize>(simd: S, gram: &[Row]) -> (Tridiagonal<S, N>, [Vector<S, N>; N]) {
    let corner = load(simd, &gram[0]);
    let mut found = Tridiagonal { diagonal: [corner; N], off_diagonal: [corner; N] };
    let mut next = [Complexes::real(corner); N];
    for t in 1..N {
        next[t] = Complexes::load(simd, gram, t * N);
    }
    let mut basis = [next; N];
    let mut rest = -corner + 1.0;
    for column in 1..N {
        found.off_diagonal[column - 1] = normalise(&mut next, 1).sqrt();
        basis[column] = next;
        if column == N - 1 {
            break;
        }
        let latest = basis[column];
        let mut diagonal = splat(simd, 0.0);
        for a in 1..N {
            next[a] = latest[a].scale(load(simd, &gram[2 * (a * N + a)]));
            for b in 1..N {
                if b < a {
                    next[a] = next[a].add_product(Complexes::load(simd, gram, a * N + b), latest[b]);
                } else if b > a {
                    next[a] = next[a].add_product(Complexes::load(simd, gram, b * N + a).conj(), latest[b]);
                }
            }
            diagonal = latest[a].re.mul_add(next[a].re, latest[a].im.mul_add(next[a].im, diagonal));
        }
        found.diagonal[column] = diagonal;
        rest -= diagonal;
        for a in 1..N {
            next[a] = next[a].add_scaled(latest[a], -diagonal);
            if column > 1 {
                next[a] = next[a].add_scaled(basis[column - 1][a], -found.off_diagonal[column - 1]);
            }
        }
        // Rounding leaves a little of the earlier columns.
        for earlier in &basis[1..=column] {
            let mut overlap = earlier[1].conj() * next[1];
            for k in 2..N {
                overlap = overlap.add_product(earlier[k].conj(), next[k]);
            }
            for k in 1..N {
                next[k] = next[k].sub_product(overlap, earlier[k]);
            }
        }
    }
    found.diagonal[N - 1] = rest;
    (found, basis)
}

/// Scales a vector to a length of 1, and returns its squared length before. Entries before `first` are ignored.
#[inline(always)]
fn normalise<S: Simd, const N: usize>(vector: &mut Vector<S, N>, first: usize) -> Reals<S> {
    let mut power = vector[first].power();
    for entry in &vector[first + 1..] {
        power = entry.add_power_to(power);
    }
    let scale = inverse_sqrt(power);
    for entry in &mut vector[first..] {
        *entry = entry.scale(scale);
    }
    power
}
