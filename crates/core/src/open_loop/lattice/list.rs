//! The fast soft demapper of the linear codes: a tree search that leaves out unlikely codewords.
//!
//! The levels above the code's [`Tail`] are set one after the other, each to its values in the order of their distance
//! (Schnorr and Euchner, "Lattice Basis Reduction: Improved Practical Algorithms and Solving Subset Sum Problems"). A branch
//! whose distance so far is `D` is followed only while
//!
//! ```text
//! D < D_best + RADIUS           D_best is that of the likeliest branch that has been followed to its end
//! ```
//! A branch that is left out still counts towards the LLRs of the levels that it has set, at the distance `D + PENALTY`. So
//! every bit has a hypothesis for both of its values, and no LLR needs clipping. That rule and its constants are our own.
//!
//! Each lane has its own order and its own radius, so a codeword's LLRs do not depend on its neighbours.

use super::triangle::Triangles;
use crate::math::lanes::*;
use crate::modem::soft::{Belief, FAR, LlrRule, axis_llrs, soft_min};
use crate::open_loop::linear::{MOST_LEVELS, Tail};

/// For [`Tail::Twins`], whose branches cost the most, and for the others. Either loses under 0.1 dB against the exact sums.
const RADIUS: (f32, f32) = (4.0, 5.0);
/// About what the levels below add to a branch's distance.
const PENALTY: f32 = 2.0;

/// A level of [`Tail::Twins`], with its twin at the value that suits it best.
#[derive(Clone, Copy)]
struct Twin<S: Simd> {
    /// The level's weight when its twin is free to take any real value.
    weight: Reals<S>,
    twin_weight: Reals<S>,
    /// How far the twin's centre falls for each step of the level.
    coupling: Reals<S>,
}

/// The search over one group of codewords, whose levels have `M` values.
struct Search<'a, S: Simd, const M: usize> {
    simd: S,
    tail: Tail,
    triangles: &'a Triangles,
    weights: [Reals<S>; MOST_LEVELS],
    twins: [Twin<S>; 4],
    /// Row `j·levels + k` holds level k's centre once the levels from j up are set.
    centres: &'a mut [Row],
    best: Reals<S>,
    radius: f32,
    /// For each level and value, the soft minimum of the distances of all codewords that have it.
    distances: [[Reals<S>; M]; MOST_LEVELS],
}

/// Writes a row of LLRs for each bit. `centres` has room for `levels + 1` rows of each level.
#[inline(always)]
pub fn demap<S: Simd, const M: usize>(
    simd: S,
    triangles: &Triangles,
    tail: Tail,
    precision: f32,
    centres: &mut [Row],
    llrs: &mut [Row],
) {
    let levels = triangles.levels;
    centres[levels * levels..].copy_from_slice(triangles.centres());
    let zero = splat(simd, 0.0);
    let mut weights = [zero; MOST_LEVELS];
    for (weight, row) in weights.iter_mut().zip(&*triangles.weights) {
        *weight = load(simd, row) * precision;
    }
    let mut twins = [Twin { weight: zero, twin_weight: zero, coupling: zero }; 4];
    for lower in (0..2).filter(|_| tail == Tail::Twins) {
        let upper = lower + 2;
        let coupling = load(simd, &triangles.couplings[upper * levels + lower]);
        twins[upper] = Twin { weight: weights[upper], twin_weight: weights[lower], coupling };
        // The same quadratic form, with the square completed in the other order.
        let twin_weight = (weights[lower] * coupling).mul_add(coupling, weights[upper]);
        let share = weights[lower] / twin_weight.max(1e-30);
        twins[lower] = Twin { weight: share * weights[upper], twin_weight, coupling: share * coupling };
    }
    let radius = if tail == Tail::Twins { RADIUS.0 } else { RADIUS.1 };
    let far = splat(simd, FAR);
    let distances = [[far; M]; MOST_LEVELS];
    let mut search = Search { simd, tail, triangles, weights, twins, centres, best: far, distances, radius };
    search.descend(levels, zero);
    for (distances, llrs) in search.distances.iter().zip(llrs.chunks_exact_mut(M.ilog2() as usize)) {
        let mut beliefs = [Belief::none(simd); M];
        for (belief, distance) in beliefs.iter_mut().zip(distances) {
            *belief = Belief::at(*distance);
        }
        axis_llrs(&beliefs, LlrRule::Fast, llrs);
    }
}

#[inline(always)]
fn soft_least<S: Simd, const M: usize>(mut distances: [Reals<S>; M]) -> Reals<S> {
    // In pairs, which keeps the chain of dependent steps short.
    for round in 1..=M.ilog2() {
        for k in 0..M >> round {
            distances[k] = soft_min(distances[2 * k], distances[2 * k + 1]);
        }
    }
    distances[0]
}

impl<S: Simd, const M: usize> Search<'_, S, M> {
    const LAST: f32 = (M - 1) as f32;

    #[inline(always)]
    fn centre(&self, set: usize, level: usize) -> Reals<S> {
        load(self.simd, &self.centres[set * self.triangles.levels + level])
    }

    /// `offset + weight·(centre − value)²` for each value.
    #[inline(always)]
    fn parabola(offset: Reals<S>, weight: Reals<S>, centre: Reals<S>) -> [Reals<S>; M] {
        let mut distances = [offset; M];
        for (value, distance) in distances.iter_mut().enumerate() {
            let miss = centre - value as f32;
            *distance = (miss * weight).mul_add(miss, offset);
        }
        distances
    }

    #[inline(always)]
    fn add(&mut self, level: usize, offset: Reals<S>, distances: &[Reals<S>; M]) {
        for (so_far, distance) in self.distances[level].iter_mut().zip(distances) {
            *so_far = soft_min(*so_far, offset + *distance);
        }
    }

    /// Adds the codewords that share the current values of the levels from `set` up, and returns the soft minimum of their
    /// distances. A lane that has left this branch out comes with [`FAR`].
    fn descend(&mut self, set: usize, so_far: Reals<S>) -> Reals<S> {
        self.simd.vectorize(
            #[inline(always)]
            || if set == self.tail.levels() { self.add_tail(so_far) } else { self.branch(set, so_far) },
        )
    }

    #[inline(always)]
    fn branch(&mut self, set: usize, so_far: Reals<S>) -> Reals<S> {
        let simd = self.simd;
        let levels = self.triangles.levels;
        let level = set - 1;
        let centre = self.centre(set, level);
        let weight = self.weights[level];
        let mut distances = Self::parabola(so_far + PENALTY, weight, centre);
        let mut value = nearest(centre, Self::LAST);
        // The values that have been tried.
        let (mut lowest, mut highest) = (value, value);
        for _ in 0..M {
            let miss = centre - value;
            let distance = (miss * weight).mul_add(miss, so_far);
            let is_followed = distance.simd_lt(self.best + self.radius);
            if !is_followed.any_true() {
                break;
            }
            for k in 0..level {
                let coupling = load(simd, &self.triangles.couplings[level * levels + k]);
                self.centres[level * levels + k] = (-coupling).mul_add(value, self.centre(set, k)).to_array();
            }
            let below = self.descend(level, is_followed.select(distance, splat(simd, FAR)));
            for (own, distance) in distances.iter_mut().enumerate() {
                *distance = (is_followed & value.simd_eq(own as f32)).select(below, *distance);
            }
            let is_lower_nearer = (centre - lowest).simd_lt(highest - centre);
            let goes_down = highest.simd_eq(Self::LAST) | is_lower_nearer & lowest.simd_gt(0.0);
            value = goes_down.select(lowest - 1.0, highest + 1.0);
            lowest = lowest.min(value);
            highest = highest.max(value);
        }
        self.add(level, splat(simd, 0.0), &distances);
        soft_least(distances)
    }

    #[inline(always)]
    fn add_tail(&mut self, so_far: Reals<S>) -> Reals<S> {
        let whole = match self.tail {
            Tail::Twins => self.add_twins(so_far),
            Tail::Apart(count) => self.add_apart(count, so_far),
        };
        // Many equally likely tails must not narrow the search, or a dead channel would not give LLRs of 0.
        self.best = self.best.min(whole.max(so_far));
        whole
    }

    #[inline(always)]
    fn add_apart(&mut self, count: usize, so_far: Reals<S>) -> Reals<S> {
        let zero = splat(self.simd, 0.0);
        let mut totals = [zero; 4];
        let mut whole = so_far;
        for (level, total) in totals[..count].iter_mut().enumerate() {
            *total = soft_least(Self::parabola(zero, self.weights[level], self.centre(count, level)));
            whole += *total;
        }
        for (level, total) in totals[..count].iter().enumerate() {
            self.add(level, whole - *total, &Self::parabola(zero, self.weights[level], self.centre(count, level)));
        }
        whole
    }

    /// For each value of a level of the twins, the distance with its twin at the nearest value. Its twin's centre is that for
    /// the value 0.
    #[inline(always)]
    fn with_twin(&self, level: usize, centre: Reals<S>, twin_centre: Reals<S>) -> [Reals<S>; M] {
        let Twin { weight, twin_weight, coupling } = self.twins[level];
        let mut distances = Self::parabola(splat(self.simd, 0.0), weight, centre);
        for (value, distance) in distances.iter_mut().enumerate() {
            let twin_centre = coupling.mul_add(-(value as f32), twin_centre);
            let miss = twin_centre - nearest(twin_centre, Self::LAST);
            *distance = (miss * twin_weight).mul_add(miss, *distance);
        }
        distances
    }

    #[inline(always)]
    fn add_twins(&mut self, so_far: Reals<S>) -> Reals<S> {
        let mut uppers = [[so_far; M]; 2];
        for (lower, distances) in uppers.iter_mut().enumerate() {
            *distances = self.with_twin(lower + 2, self.centre(4, lower + 2), self.centre(4, lower));
        }
        let totals = [soft_least(uppers[0]), soft_least(uppers[1])];
        for (lower, distances) in uppers.iter().enumerate() {
            let upper = lower + 2;
            let rest = so_far + totals[1 - lower];
            self.add(upper, rest, distances);
            let upper_centre = self.centre(4, upper);
            let centre = (-self.twins[upper].coupling).mul_add(upper_centre, self.centre(4, lower));
            let twin_centre = self.twins[lower].coupling.mul_add(centre, upper_centre);
            self.add(lower, rest, &self.with_twin(lower, centre, twin_centre));
        }
        so_far + totals[0] + totals[1]
    }
}
