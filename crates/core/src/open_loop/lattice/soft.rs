//! The soft demappers of the linear codes, for the model `y = G·x + n` of the parent module.
//!
//! ```text
//! LLR(b) = ln Σ exp(−‖y − G·x‖² / N₀)  −  ln Σ exp(−‖y − G·x‖² / N₀)
//!           x: b = 0                        x: b = 1
//! ```
//! Max-log keeps the largest term of each sum. Once the levels above the tail are fixed, the sum over the tail is a
//! product of small independent sums. So only the upper levels are tried in every combination, and the result is still
//! exact. This extension of conditional ML to LLRs is our own. The rule `fast` takes the searches in `list` and `tiles` instead.
//!
//! `zf` and `mmse` demap each level on its own, and treat the residual interference as Gaussian noise:
//!
//! ```text
//! B = (GᵀG + ε·I)⁻¹,   κ = 1 − ε·Bₖₖ          ε = N₀ for MMSE, and 0 for ZF
//! x̃ₖ = (B·Gᵀ·y)ₖ / κ,   likelihood of xₖ ∝ exp( −κ·(x̃ₖ − xₖ)² / (N₀·Bₖₖ) )
//! ```

use super::lanes::{estimate_linearly, inverse_diagonal};
use super::tail_sums::MAX_TAIL;
use super::triangle::Triangles;
use super::{list, tiles};
use crate::math::isa::{Isa, vectorized};
use crate::math::lanes::*;
use crate::modem::qam::Pam;
use crate::modem::soft::{self, Belief, Demapper, LlrRule, axis_llrs, slicer_llrs};
use crate::open_loop::codeword_detector::CodewordDemapper;
use crate::open_loop::detector::Detection;
use crate::open_loop::linear::{LinearCode, MAX_LEVELS, Tail};

/// A soft detector for one linear code.
pub struct LatticeDemapper {
    isa: Isa,
    pam: Pam,
    tail: Tail,
    detection: Detection,
    demapper: Demapper,
    triangles: Triangles,
    /// Row `j·levels + k` holds level k's centre once the levels from j up are set.
    scratch: Rows,
    estimates: Rows,
}

/// The sum over one group of codewords.
struct Sum<'a, S: Simd> {
    simd: S,
    count: usize,
    tail: Tail,
    rule: LlrRule,
    triangles: &'a Triangles,
    weights: [Reals<S>; MAX_LEVELS],
    centres: &'a mut [Row],
    /// For each level, the summed likelihood of each of its values.
    beliefs: [[Belief<S>; soft::MAX_LEVELS]; MAX_LEVELS],
}

impl<S: Simd> Sum<'_, S> {
    #[inline(always)]
    fn distance(&self, level: usize, centre: Reals<S>, value: usize) -> Reals<S> {
        let miss = centre - value as f32;
        miss * self.weights[level] * miss
    }

    #[inline(always)]
    fn add(&mut self, level: usize, value: usize, belief: Belief<S>) {
        self.beliefs[level][value] = self.beliefs[level][value].or(belief, self.rule);
    }

    /// Adds all codewords that share the current values of the levels from `set` up, and returns their summed
    /// likelihood.
    fn descend(&mut self, set: usize, so_far: Reals<S>) -> Belief<S> {
        let simd = self.simd;
        let levels = self.triangles.levels;
        enter(
            simd,
            #[inline(always)]
            || {
                if set == self.tail.levels() {
                    return self.add_tail(so_far);
                }
                let level = set - 1;
                let mut total = Belief::none(simd);
                for value in 0..self.count {
                    for k in 0..level {
                        let coupling = &self.triangles.couplings[level * levels + k];
                        let centre = &self.centres[set * levels + k];
                        self.centres[level * levels + k] =
                            load(simd, coupling).mul_add(-(value as f32), load(simd, centre)).to_array();
                    }
                    let own = self.distance(level, load(simd, &self.centres[set * levels + level]), value);
                    let below = self.descend(level, so_far + own);
                    self.add(level, value, below);
                    total = total.or(below, self.rule);
                }
                total
            },
        )
    }

    #[inline(always)]
    fn add_tail(&mut self, so_far: Reals<S>) -> Belief<S> {
        let simd = self.simd;
        let low = self.tail.levels();
        let levels = self.triangles.levels;
        let rule = self.rule;
        // Level `k` belongs to part `k % parts`.
        let parts = if self.tail == Tail::Twins { 2 } else { low };
        let mut within = [[Belief::none(simd); soft::MAX_LEVELS]; 4];
        let mut totals = [Belief::none(simd); 4];
        for (part, total) in totals[..parts].iter_mut().enumerate() {
            let centre = load(simd, &self.centres[low * levels + part]);
            for value in 0..self.count {
                if self.tail != Tail::Twins {
                    within[part][value] = Belief::at(self.distance(part, centre, value));
                    *total = total.or(within[part][value], rule);
                    continue;
                }
                let upper = part + 2;
                let own = self.distance(upper, load(simd, &self.centres[low * levels + upper]), value);
                let centre =
                    load(simd, &self.triangles.couplings[upper * levels + part]).mul_add(-(value as f32), centre);
                for lower in 0..self.count {
                    let both = Belief::at(own + self.distance(part, centre, lower));
                    within[part][lower] = within[part][lower].or(both, rule);
                    within[upper][value] = within[upper][value].or(both, rule);
                }
                *total = total.or(within[upper][value], rule);
            }
        }
        let mut whole = Belief::at(so_far);
        for (level, within) in within[..low].iter().enumerate() {
            let mut rest = Belief::at(so_far);
            for part in (0..parts).filter(|part| *part != level % parts) {
                rest = rest.and(totals[part]);
            }
            for (value, own) in within[..self.count].iter().enumerate() {
                self.add(level, value, rest.and(*own));
            }
            whole = rest.and(totals[level % parts]);
        }
        whole
    }
}

impl LatticeDemapper {
    /// `zf` and `mmse` demap each level on its own. Any other `detection` sums over all codewords.
    pub fn new(isa: Isa, code: &LinearCode, pam: Pam, rx: usize, detection: Detection, demapper: Demapper) -> Self {
        let regulariser = (detection == Detection::Mmse).then(|| f64::from(demapper.precision).recip());
        let triangles = Triangles::new(code, pam, rx, regulariser);
        let levels = 2 * code.symbols;
        let scratch = Rows::new((levels + 1) * levels);
        let estimates = Rows::new(levels);
        Self { isa, pam, tail: code.tail, detection, demapper, triangles, scratch, estimates }
    }

    #[inline(always)]
    fn demap_all<S: Simd>(&mut self, simd: S, llrs: &mut [Row]) {
        let triangles = &self.triangles;
        let levels = self.triangles.levels;
        let Demapper { rule, precision, .. } = self.demapper;
        self.scratch[levels * levels..].copy_from_slice(triangles.centres());
        let mut sum = Sum {
            simd,
            count: self.pam.levels() as usize,
            tail: self.tail,
            rule,
            triangles,
            weights: [splat(simd, 0.0); MAX_LEVELS],
            centres: &mut self.scratch,
            beliefs: [[Belief::none(simd); soft::MAX_LEVELS]; MAX_LEVELS],
        };
        for (weight, row) in sum.weights.iter_mut().zip(&*triangles.weights) {
            *weight = load(simd, row) * precision;
        }
        sum.descend(levels, splat(simd, 0.0));
        for (beliefs, llrs) in sum.beliefs.iter().zip(llrs.chunks_exact_mut(self.pam.bits as usize)) {
            axis_llrs(beliefs, rule, llrs);
        }
    }

    #[inline(always)]
    fn demap_likely<S: Simd>(&mut self, simd: S, llrs: &mut [Row]) {
        let Self { triangles, tail, scratch, demapper: Demapper { precision, .. }, .. } = self;
        let has_tiles = triangles.levels == tiles::LEVELS && tail.levels() == MAX_TAIL;
        match self.pam.levels() {
            4 if has_tiles => tiles::demap::<S, 4>(simd, triangles, *tail, *precision, llrs),
            8 if has_tiles => tiles::demap::<S, 8>(simd, triangles, *tail, *precision, llrs),
            2 => list::demap::<S, 2>(simd, triangles, *tail, *precision, scratch, llrs),
            4 => list::demap::<S, 4>(simd, triangles, *tail, *precision, scratch, llrs),
            8 => list::demap::<S, 8>(simd, triangles, *tail, *precision, scratch, llrs),
            _ => list::demap::<S, 16>(simd, triangles, *tail, *precision, scratch, llrs),
        }
    }

    /// What is left of the other levels after the filter is taken for Gaussian noise.
    #[inline(always)]
    fn demap_linearly<S: Simd>(&mut self, simd: S, llrs: &mut [Row]) {
        /// The inverse weight of a level that the channel does not see.
        const UNSEEN: f32 = 1e30;
        let triangles = &self.triangles;
        let centre = self.pam.centre();
        estimate_linearly(simd, triangles, &mut self.estimates);
        for (level, llrs) in llrs.chunks_exact_mut(self.pam.bits as usize).enumerate() {
            let inverse = inverse_diagonal(simd, triangles, level, UNSEEN, &mut self.scratch);
            let kept = inverse.mul_add(-triangles.regulariser, 1.0);
            let seen = kept.simd_gt(1e-5) & inverse.simd_lt(UNSEEN);
            let weight = seen.select(kept / inverse * self.demapper.precision, splat(simd, 0.0));
            slicer_llrs(
                (load(simd, &self.estimates[level]) - centre) / kept + centre,
                weight,
                self.demapper.rule,
                llrs,
            );
        }
    }
}

impl CodewordDemapper for LatticeDemapper {
    fn demap(&mut self, channel: &[Row], received: &[Row], llrs: &mut [Row]) {
        self.triangles.reduce(self.isa, channel, received);
        match self.detection {
            Detection::Zf | Detection::Mmse => vectorized!(self.isa, simd => self.demap_linearly(simd, llrs)),
            _ if self.demapper.rule == LlrRule::Fast => vectorized!(self.isa, simd => self.demap_likely(simd, llrs)),
            _ => vectorized!(self.isa, simd => self.demap_all(simd, llrs)),
        }
    }
}
