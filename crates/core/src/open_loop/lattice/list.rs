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

use super::tail_sums::{MAX_TAIL, TailSums, parabola, soft_least};
use super::triangle::Triangles;
use crate::math::lanes::*;
use crate::modem::soft::{Belief, FAR, LlrRule, axis_llrs, soft_min};
use crate::open_loop::linear::{MAX_LEVELS, Tail};

/// It loses under 0.05 dB against the exact sums.
const RADIUS: f32 = 5.0;
/// About what the levels below add to a branch's distance.
pub(super) const PENALTY: f32 = 2.0;

/// The search over one group of codewords, whose levels have `M` values.
struct Search<'a, S: Simd, const M: usize> {
    simd: S,
    tail: Tail,
    triangles: &'a Triangles,
    weights: [Reals<S>; MAX_LEVELS],
    tails: TailSums<S, M>,
    /// Row `j·levels + k` holds level k's centre once the levels from j up are set.
    centres: &'a mut [Row],
    best: Reals<S>,
    /// For each level above the tail and each value, the soft minimum of the distances of all codewords that have it.
    distances: [[Reals<S>; M]; MAX_LEVELS],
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
    let mut weights = [zero; MAX_LEVELS];
    for (weight, row) in weights.iter_mut().zip(&*triangles.weights) {
        *weight = load(simd, row) * precision;
    }
    let mut couplings = [zero; 2];
    if tail == Tail::Twins {
        couplings = [load(simd, &triangles.couplings[2 * levels]), load(simd, &triangles.couplings[3 * levels + 1])];
    }
    let tails = TailSums::new(tail, [weights[0], weights[1], weights[2], weights[3]], couplings);
    let far = splat(simd, FAR);
    let distances = [[far; M]; MAX_LEVELS];
    let mut search = Search { simd, tail, triangles, weights, tails, centres, best: far, distances };
    search.descend(levels, zero);
    let all = search.tails.distances[..tail.levels()].iter().chain(&search.distances[tail.levels()..]);
    for (distances, llrs) in all.zip(llrs.chunks_exact_mut(M.ilog2() as usize)) {
        level_llrs(distances, llrs);
    }
}

/// The LLRs of a level, from the distance of each of its values.
#[inline(always)]
pub(super) fn level_llrs<S: Simd, const M: usize>(distances: &[Reals<S>; M], llrs: &mut [Row]) {
    let mut beliefs = [Belief::at(distances[0]); M];
    for (belief, distance) in beliefs.iter_mut().zip(distances) {
        *belief = Belief::at(*distance);
    }
    axis_llrs(&beliefs, LlrRule::Fast, &mut llrs[..M.ilog2() as usize]);
}

impl<S: Simd, const M: usize> Search<'_, S, M> {
    const LAST: f32 = (M - 1) as f32;

    #[inline(always)]
    fn centre(&self, set: usize, level: usize) -> Reals<S> {
        load(self.simd, &self.centres[set * self.triangles.levels + level])
    }

    /// Adds the codewords that share the current values of the levels from `set` up, and returns the soft minimum of their
    /// distances. A lane that has left this branch out comes with [`FAR`].
    fn descend(&mut self, set: usize, so_far: Reals<S>) -> Reals<S> {
        enter(
            self.simd,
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
        let mut distances = parabola::<S, M>(so_far + PENALTY, weight, centre);
        let mut value = nearest(centre, Self::LAST);
        // The values that have been tried.
        let (mut lowest, mut highest) = (value, value);
        for _ in 0..M {
            let miss = centre - value;
            let distance = (miss * weight).mul_add(miss, so_far);
            let is_followed = distance.simd_lt(self.best + RADIUS);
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
        for (so_far, distance) in self.distances[level].iter_mut().zip(distances) {
            *so_far = soft_min(*so_far, distance);
        }
        soft_least(distances)
    }

    #[inline(always)]
    fn add_tail(&mut self, so_far: Reals<S>) -> Reals<S> {
        let count = self.tail.levels();
        let mut centres = [so_far; MAX_TAIL];
        for (level, centre) in centres[..count].iter_mut().enumerate() {
            *centre = self.centre(count, level);
        }
        let whole = self.tails.add(centres, so_far);
        // Many equally likely tails must not narrow the search, or a dead channel would not give LLRs of 0.
        self.best = self.best.min(whole.max(so_far));
        whole
    }
}
