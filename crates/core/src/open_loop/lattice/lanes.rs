//! The detectors that work on sixteen codewords at once: conditional ML, zero forcing and MMSE.
//!
//! Conditional ML splits the levels `x` into the tail `t` and the upper levels `v`:
//!
//! ```text
//! min ‖y − G·x‖²  =  min ( D_upper(v) + min D_tail(t | v) )
//!  x                  v                  t
//! ```
//! The `D` are the terms of the triangular form in [`super::triangle`]. The inner minimum is one slice for each level
//! of an orthogonal tail. For the Golden code's tail it is a search over one PAM for I, and another for Q. The parent
//! module cites the method.

use super::triangle::Triangles;
use crate::math::lanes::*;
use crate::modem::qam::Pam;
use crate::open_loop::linear::{MAX_LEVELS, Tail};

/// The best levels of the tail about these centres, and their squared distance.
#[inline(always)]
fn solve_tail<S: Simd>(
    simd: S,
    triangles: &Triangles,
    pam: Pam,
    tail: Tail,
    centres: [Reals<S>; 4],
) -> ([Reals<S>; 4], Reals<S>) {
    let last = 2.0 * pam.centre();
    let weights = &triangles.weights[..tail.levels()];
    let mut found = centres;
    let mut distance = splat(simd, 0.0);
    if tail != Tail::Twins {
        for k in 0..tail.levels() {
            found[k] = nearest(centres[k], last);
            distance = ((centres[k] - found[k]) * load(simd, &weights[k])).mul_add(centres[k] - found[k], distance);
        }
        return (found, distance);
    }
    for axis in 0..2 {
        let coupling = load(simd, &triangles.couplings[(axis + 2) * triangles.levels + axis]);
        let mut least = splat(simd, f32::INFINITY);
        let mut upper = splat(simd, 0.0);
        for _ in 0..pam.levels() {
            let lower = (-coupling).mul_add(upper, centres[axis]);
            let miss = lower - nearest(lower, last);
            let above = centres[axis + 2] - upper;
            let both =
                (miss * load(simd, &weights[axis])).mul_add(miss, above * above * load(simd, &weights[axis + 2]));
            found[axis + 2] = both.simd_lt(least).select(upper, found[axis + 2]);
            least = both.min(least);
            upper += 1.0;
        }
        found[axis] = nearest((-coupling).mul_add(found[axis + 2], centres[axis]), last);
        distance += least;
    }
    (found, distance)
}

/// Enumerates a PAM's levels by rising distance from `centre`. The `count + 1` nearest levels are consecutive. Given
/// the lowest of the `count` nearest in `before`, it returns the lowest of the `count + 1` nearest, and the level that
/// is new.
#[inline(always)]
fn next_nearest<S: Simd>(centre: Reals<S>, last: f32, count: u32, before: Reals<S>) -> (Reals<S>, Reals<S>) {
    let start = nearest(centre - 0.5 * count as f32, (last - count as f32).max(0.0));
    (start, start.simd_lt(before).select(start, start + count as f32))
}

/// The squared distance that [`solve_tail`] gives the twins, in the lanes where it is below `bound`.
#[inline(always)]
fn twins_within<S: Simd>(
    simd: S,
    triangles: &Triangles,
    pam: Pam,
    centres: [Reals<S>; 4],
    bound: Reals<S>,
) -> Reals<S> {
    let last = 2.0 * pam.centre();
    let weights = &triangles.weights[..4];
    let mut distance = splat(simd, 0.0);
    for axis in 0..2 {
        let coupling = load(simd, &triangles.couplings[(axis + 2) * triangles.levels + axis]);
        let mut least = splat(simd, f32::INFINITY);
        let mut start = splat(simd, 0.0);
        for count in 0..pam.levels() {
            let upper;
            (start, upper) = next_nearest(centres[axis + 2], last, count, start);
            let lower = (-coupling).mul_add(upper, centres[axis]);
            let above = centres[axis + 2] - upper;
            let miss = lower - nearest(lower, last);
            let own = above * above * load(simd, &weights[axis + 2]);
            if count > 1 && !own.simd_lt(least.min(bound - distance)).any_true() {
                break;
            }
            least = (miss * load(simd, &weights[axis])).mul_add(miss, own).min(least);
        }
        distance += least;
    }
    distance
}

/// Conditional ML: tries the values of the levels above the tail, and solves the tail for each. With `prune`, it skips
/// the values that cannot win in any lane.
#[inline(always)]
pub fn conditional<S: Simd>(
    simd: S,
    triangles: &Triangles,
    pam: Pam,
    tail: Tail,
    prune: bool,
    scratch: &mut [Row],
    decided: &mut [Row],
) {
    match tail {
        Tail::Apart(2) => decide(simd, triangles, pam, Tail::Apart(2), prune, scratch, decided),
        Tail::Apart(_) => decide(simd, triangles, pam, Tail::Apart(4), prune, scratch, decided),
        Tail::Twins => decide(simd, triangles, pam, Tail::Twins, prune, scratch, decided),
    }
}

/// The best values of the levels above the tail, packed with the lowest level last.
///
/// Row `j·levels + k` of `scratch` holds level k's centre once the levels from j up are set.
#[inline(always)]
fn try_all<S: Simd>(simd: S, triangles: &Triangles, pam: Pam, tail: Tail, scratch: &mut [Row]) -> Ints<S> {
    let levels = triangles.levels;
    let low = tail.levels();
    let zero = splat(simd, 0.0);
    let couplings = &*triangles.couplings;
    let mask = pam.levels() - 1;
    let mut best = Ints::splat(simd, 0);
    let mut least = splat(simd, f32::INFINITY);
    let mut distances = [zero; MAX_LEVELS + 1];
    for outer in 0..1u32 << (pam.bits * (levels - low - 1) as u32) {
        let changed = (low + 1 + (outer.trailing_zeros() / pam.bits) as usize).min(levels - 1);
        for level in (low + 1..=changed).rev() {
            let value = (outer >> (pam.bits * (level - low - 1) as u32) & mask) as f32;
            let (below, above) = scratch[level * levels..].split_at_mut(levels);
            let miss = load(simd, &above[level]) - value;
            distances[level] = (miss * load(simd, &triangles.weights[level])).mul_add(miss, distances[level + 1]);
            for k in 0..level {
                below[k] = load(simd, &couplings[level * levels + k]).mul_add(-value, load(simd, &above[k])).to_array();
            }
        }
        let above = &scratch[(low + 1) * levels..][..=low];
        let steps = &couplings[low * levels..][..low];
        let mut centres = [zero; 4];
        let mut miss = load(simd, &above[low]);
        for k in 0..low {
            centres[k] = load(simd, &above[k]);
        }
        for value in 0..=mask {
            let own = (miss * load(simd, &triangles.weights[low])).mul_add(miss, distances[low + 1]);
            let distance = own + solve_tail(simd, triangles, pam, tail, centres).1;
            best = distance.simd_lt(least).select(Ints::splat(simd, outer << pam.bits | value), best);
            least = distance.min(least);
            miss -= 1.0;
            for k in 0..low {
                centres[k] -= load(simd, &steps[k]);
            }
        }
    }
    best
}

/// The same by a sphere decoder whose lanes go in step. Each tries its own values from the nearest outwards, and a
/// level ends once no lane can gain. A lane's result does not depend on the others, as the extra values cannot win in
/// it.
#[inline(always)]
fn try_nearest<S: Simd>(simd: S, triangles: &Triangles, pam: Pam, tail: Tail, scratch: &mut [Row]) -> Ints<S> {
    let levels = triangles.levels;
    let low = tail.levels();
    let zero = splat(simd, 0.0);
    let last = 2.0 * pam.centre();
    let mut best = Ints::splat(simd, 0);
    let mut least = splat(simd, f32::INFINITY);
    // For each level: how many values were tried, the lowest of them, and the distance and the values from there up.
    let mut tried = [0; MAX_LEVELS];
    let mut lowest = [zero; MAX_LEVELS];
    let mut distances = [zero; MAX_LEVELS + 1];
    let mut paths = [best; MAX_LEVELS + 1];
    let mut level = levels - 1;
    while level < levels {
        let (below, above) = scratch[level * levels..].split_at_mut(levels);
        let centre = load(simd, &above[level]);
        let (start, value) = next_nearest(centre, last, tried[level], lowest[level]);
        let distance =
            ((centre - value) * load(simd, &triangles.weights[level])).mul_add(centre - value, distances[level + 1]);
        if tried[level] == pam.levels() || !distance.simd_lt(least).any_true() {
            tried[level] = 0;
            level += 1;
            continue;
        }
        tried[level] += 1;
        lowest[level] = start;
        let path = (paths[level + 1] << pam.bits) | nearest_index(value, pam.levels());
        let couplings = &triangles.couplings[level * levels..];
        if level > low {
            for k in 0..level {
                below[k] = (-value).mul_add(load(simd, &couplings[k]), load(simd, &above[k])).to_array();
            }
            distances[level] = distance;
            paths[level] = path;
            level -= 1;
            continue;
        }
        let mut centres = [zero; 4];
        for k in 0..low {
            centres[k] = (-value).mul_add(load(simd, &couplings[k]), load(simd, &above[k]));
        }
        let whole = distance
            + match tail {
                Tail::Twins if pam.levels() > 4 => twins_within(simd, triangles, pam, centres, least - distance),
                _ => solve_tail(simd, triangles, pam, tail, centres).1,
            };
        let better = whole.simd_lt(least);
        best = better.select(path, best);
        least = better.select(whole, least);
    }
    best
}

#[inline(always)]
fn decide<S: Simd>(
    simd: S,
    triangles: &Triangles,
    pam: Pam,
    tail: Tail,
    prune: bool,
    scratch: &mut [Row],
    decided: &mut [Row],
) {
    let levels = triangles.levels;
    let low = tail.levels();
    let zero = splat(simd, 0.0);
    let couplings = &*triangles.couplings;
    let mask = pam.levels() - 1;
    let mut best = Ints::splat(simd, 0);
    if levels > low {
        for (row, centre) in scratch[levels * levels..].iter_mut().zip(triangles.centres()) {
            *row = load(simd, centre).to_array();
        }
        best = if prune {
            try_nearest(simd, triangles, pam, tail, scratch)
        } else {
            try_all(simd, triangles, pam, tail, scratch)
        };
    }
    let mut centres = [zero; 4];
    for (centre, row) in centres.iter_mut().zip(&triangles.centres()[..low]) {
        *centre = load(simd, row);
    }
    for level in low..levels {
        let value = to_reals(best & mask);
        decided[level] = value.to_array();
        best >>= pam.bits;
        for k in 0..low {
            centres[k] = (-value).mul_add(load(simd, &couplings[level * levels + k]), centres[k]);
        }
    }
    for (row, found) in decided[..low].iter_mut().zip(solve_tail(simd, triangles, pam, tail, centres).0) {
        *row = found.to_array();
    }
}

/// The zero-forcing or MMSE estimate, which is sliced afterwards. `unbiased` removes the MMSE filter's bias.
#[inline(always)]
pub fn linear<S: Simd>(
    simd: S,
    triangles: &Triangles,
    pam: Pam,
    unbiased: bool,
    scratch: &mut [Row],
    decided: &mut [Row],
) {
    estimate_linearly(simd, triangles, decided);
    for (level, estimate) in decided.iter_mut().enumerate().take(if unbiased { triangles.levels } else { 0 }) {
        let kept =
            inverse_diagonal(simd, triangles, level, 0.0, scratch).mul_add(-triangles.regulariser, 1.0).max(1e-6);
        *estimate = ((load(simd, estimate) - pam.centre()) / kept + pam.centre()).to_array();
    }
}

/// Solves the triangular system.
#[inline(always)]
pub fn estimate_linearly<S: Simd>(simd: S, triangles: &Triangles, estimates: &mut [Row]) {
    let levels = triangles.levels;
    let couplings = &*triangles.couplings;
    for level in (0..levels).rev() {
        let mut value = load(simd, &triangles.centres()[level]);
        for later in level + 1..levels {
            value = (-load(simd, &couplings[later * levels + level])).mul_add(load(simd, &estimates[later]), value);
        }
        estimates[level] = value.to_array();
    }
}

/// A level's diagonal entry of the inverse Gram matrix, from its row of the inverse of the unit triangle. `unseen`
/// stands for the inverse of a weight of 0.
#[inline(always)]
pub fn inverse_diagonal<S: Simd>(
    simd: S,
    triangles: &Triangles,
    level: usize,
    unseen: f32,
    scratch: &mut [Row],
) -> Reals<S> {
    let levels = triangles.levels;
    let couplings = &*triangles.couplings;
    let mut inverse = splat(simd, 0.0);
    for column in level..levels {
        let mut entry = splat(simd, if column == level { 1.0 } else { 0.0 });
        for between in level..column {
            entry = (-load(simd, &scratch[between])).mul_add(load(simd, &couplings[column * levels + between]), entry);
        }
        scratch[column] = entry.to_array();
        let weight = load(simd, &triangles.weights[column]);
        inverse += weight.simd_gt(0.0).select(entry * entry / weight, entry * entry * unseen);
    }
    inverse
}
