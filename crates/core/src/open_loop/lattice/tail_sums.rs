//! The fast rule's sums over a code's [`Tail`], once the levels above it are set.
//!
//! The tail falls into independent parts: single levels, or pairs of twins. With `T` for the soft minimum of a part's distances,
//!
//! ```text
//! distance of value v of level k = D + (distance of v within its part) + Σ T over the other parts
//! ```
//! where `D` is that of the levels above. Within a pair of twins, the other level takes only its nearest value.

use crate::math::lanes::*;
use crate::modem::soft::{FAR, soft_min};
use crate::open_loop::linear::Tail;

/// Levels in the longest tail.
pub const MAX_TAIL: usize = 4;

/// A level of [`Tail::Twins`], with its twin at the value that suits it best.
#[derive(Clone, Copy)]
struct Twin<S: Simd> {
    /// The level's weight when its twin is free to take any real value.
    weight: Reals<S>,
    twin_weight: Reals<S>,
    /// How far the twin's centre falls for each step of the level.
    coupling: Reals<S>,
}

/// For levels of `M` values. Each lane is summed on its own.
pub struct TailSums<S: Simd, const M: usize> {
    tail: Tail,
    weights: [Reals<S>; MAX_TAIL],
    twins: [Twin<S>; MAX_TAIL],
    /// For each level and value, the soft minimum of the distances of all codewords that have it.
    pub distances: [[Reals<S>; M]; MAX_TAIL],
}

/// `offset + weight·(centre − value)²` for each value.
#[inline(always)]
pub fn parabola<S: Simd, const M: usize>(offset: Reals<S>, weight: Reals<S>, centre: Reals<S>) -> [Reals<S>; M] {
    let mut distances = [offset; M];
    for (value, distance) in distances.iter_mut().enumerate() {
        let miss = centre - value as f32;
        *distance = (miss * weight).mul_add(miss, offset);
    }
    distances
}

#[inline(always)]
pub fn soft_least<S: Simd, const M: usize>(mut distances: [Reals<S>; M]) -> Reals<S> {
    // In pairs, which keeps the chain of dependent steps short.
    for round in 1..=M.ilog2() {
        for k in 0..M >> round {
            distances[k] = soft_min(distances[2 * k], distances[2 * k + 1]);
        }
    }
    distances[0]
}

impl<S: Simd, const M: usize> TailSums<S, M> {
    /// `couplings` are those of levels 0 and 1 to levels 2 and 3. Only twins have any.
    #[inline(always)]
    pub fn new(tail: Tail, weights: [Reals<S>; MAX_TAIL], couplings: [Reals<S>; 2]) -> Self {
        let far = splat(weights[0].simd, FAR);
        let mut twins = [Twin { weight: far, twin_weight: far, coupling: far }; MAX_TAIL];
        for (lower, coupling) in couplings.into_iter().enumerate() {
            let upper = lower + 2;
            twins[upper] = Twin { weight: weights[upper], twin_weight: weights[lower], coupling };
            // The same quadratic form, with the square completed in the other order.
            let twin_weight = (weights[lower] * coupling).mul_add(coupling, weights[upper]);
            let share = weights[lower] / twin_weight.max(1e-30);
            twins[lower] = Twin { weight: share * weights[upper], twin_weight, coupling: share * coupling };
        }
        Self { tail, weights, twins, distances: [[far; M]; MAX_TAIL] }
    }

    /// Adds all tails around these centres, and returns the soft minimum of their codewords' distances.
    #[inline(always)]
    pub fn add(&mut self, centres: [Reals<S>; MAX_TAIL], so_far: Reals<S>) -> Reals<S> {
        match self.tail {
            Tail::Twins => self.add_twins(centres, so_far),
            Tail::Apart(count) => self.add_apart(&centres[..count], so_far),
        }
    }

    #[inline(always)]
    fn add_level(&mut self, level: usize, offset: Reals<S>, distances: &[Reals<S>; M]) {
        for (so_far, distance) in self.distances[level].iter_mut().zip(distances) {
            *so_far = soft_min(*so_far, offset + *distance);
        }
    }

    #[inline(always)]
    fn add_apart(&mut self, centres: &[Reals<S>], so_far: Reals<S>) -> Reals<S> {
        let zero = splat(so_far.simd, 0.0);
        let mut totals = [zero; MAX_TAIL];
        let mut whole = so_far;
        for (level, centre) in centres.iter().enumerate() {
            totals[level] = soft_least::<S, M>(parabola(zero, self.weights[level], *centre));
            whole += totals[level];
        }
        for (level, centre) in centres.iter().enumerate() {
            self.add_level(level, whole - totals[level], &parabola(zero, self.weights[level], *centre));
        }
        whole
    }

    /// For each value of a level of the twins, the distance with its twin at the nearest value. Its twin's centre is that for
    /// the value 0.
    #[inline(always)]
    fn with_twin(&self, level: usize, centre: Reals<S>, twin_centre: Reals<S>) -> [Reals<S>; M] {
        let Twin { weight, twin_weight, coupling } = self.twins[level];
        let mut distances = parabola(splat(centre.simd, 0.0), weight, centre);
        for (value, distance) in distances.iter_mut().enumerate() {
            let twin_centre = coupling.mul_add(-(value as f32), twin_centre);
            let miss = twin_centre - nearest(twin_centre, (M - 1) as f32);
            *distance = (miss * twin_weight).mul_add(miss, *distance);
        }
        distances
    }

    #[inline(always)]
    fn add_twins(&mut self, centres: [Reals<S>; MAX_TAIL], so_far: Reals<S>) -> Reals<S> {
        let uppers = [self.with_twin(2, centres[2], centres[0]), self.with_twin(3, centres[3], centres[1])];
        let totals = [soft_least(uppers[0]), soft_least(uppers[1])];
        for (lower, distances) in uppers.iter().enumerate() {
            let upper = lower + 2;
            let rest = so_far + totals[1 - lower];
            self.add_level(upper, rest, distances);
            let centre = (-self.twins[upper].coupling).mul_add(centres[upper], centres[lower]);
            let twin_centre = self.twins[lower].coupling.mul_add(centre, centres[upper]);
            self.add_level(lower, rest, &self.with_twin(lower, centre, twin_centre));
        }
        so_far + totals[0] + totals[1]
    }
}
