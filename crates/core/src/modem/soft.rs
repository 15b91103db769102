//! Soft demapping: from the distances of candidate points to the log-likelihood ratios (LLRs) of their bits.
//!
//! ```text
//! D(x) = ‖y − H·x‖² / N₀                   the distance of candidate x;  N₀ is the complex noise variance
//!
//! exact      LLR(b) = ln Σ e^(−D(x))  −  ln Σ e^(−D(x))
//!                      x: b = 0           x: b = 1
//!
//! max-log    LLR(b) = min D(x)  −  min D(x)
//!                    x: b = 1     x: b = 0
//!
//! fast       the exact sums, two terms at a time, by  ln(eᵃ + eᵇ) ≈ max(a, b) + max(0, (2.5 − |a − b|) / 4)
//! ```
//! All candidates are equally likely beforehand. A positive LLR favours 0.
//!
//! A sum of likelihoods is held as a [`Belief`], `sum·e^(−least)`, where `least` is its smallest distance. This is the
//! usual log-sum-exp, with the logarithm put off until the LLR. The exponential is a cubic polynomial, good to about
//! 10⁻⁴.

use std::f32::consts::LOG2_E;
use std::fmt;
use std::str::FromStr;

use crate::error::{Error, Result};
use crate::math::elementary::ln;
use crate::math::isa::Isa;
use crate::math::lanes::*;
use crate::names;

/// How a log-likelihood ratio, `ln P(0) / P(1)`, is worked out.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum LlrRule {
    /// From the likelihoods of all candidates.
    #[default]
    Exact,
    /// From the likeliest candidate with a 0 and the likeliest with a 1. Its sign is the maximum-likelihood decision.
    MaxLog,
    /// Nearly exact and several times as fast, by the linear-log approximation of the sums. For X pairs, space-time and
    /// spreading codes, it also leaves out candidates that are far less likely than the best.
    Fast,
}

impl LlrRule {
    pub(crate) const NAMES: [(&str, Self); 3] =
        [("exact", Self::Exact), ("max-log", Self::MaxLog), ("fast", Self::Fast)];
}

impl fmt::Display for LlrRule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(names::name_of(&Self::NAMES, self))
    }
}

impl FromStr for LlrRule {
    type Err = Error;

    fn from_str(typed: &str) -> Result<Self> {
        names::choose("link.llr", typed, Self::NAMES)
    }
}

/// The settings of a soft demapper: what it needs besides the samples and the channel.
#[derive(Clone, Copy, Debug)]
pub struct Demapper {
    /// The vector path.
    pub isa: Isa,
    /// The rule.
    pub rule: LlrRule,
    /// One over the complex noise variance.
    pub precision: f32,
    /// Whether a transmission mode is demapped by the plain sums over all its points, which is slower. Recordings of frame format 2 need those sums.
    pub sums_in_full: bool,
}

/// Levels on an axis of the largest QAM that a link can name.
pub const MAX_LEVELS: usize = 16;
/// Farther than any candidate.
pub const FAR: f32 = 1e37;

/// `−ln(e⁻ᵃ + e⁻ᵇ)` by the linear-log approximation, to 0.08.
#[inline(always)]
pub fn soft_min<S: Simd>(a: Reals<S>, b: Reals<S>) -> Reals<S> {
    optimised_once!(a.simd, {
        let least = a.min(b);
        // least − (2.5 − (most − least)) / 4
        least.min(a.max(b).mul_add(0.25, least.mul_add(0.75, -0.625)))
    })
}

/// By how much [`soft_min`] is less than the minimum, for two distances that are a `gap` apart.
#[inline(always)]
pub fn soft_min_gain<S: Simd>(gap: Reals<S>) -> Reals<S> {
    optimised_once!(gap.simd, gap.mul_add(-0.25, 0.625).max(0.0))
}

/// `e^−gap` for a `gap` that is not negative, to one part in 10⁴. It is never less than 2⁻⁶⁰.
#[inline(always)]
pub fn decay<S: Simd>(gap: Reals<S>) -> Reals<S> {
    optimised_once!(gap.simd, {
        let power = (gap * -LOG2_E).max(-60.0);
        let rounded = power + ROUNDER;
        let fraction = polynomial(power - (rounded - ROUNDER), [1.0, 0.693_282_9, 0.242_210_97, 0.055_008_93]);
        Reals::from_bits(fraction.to_bits() + (rounded.to_bits() << 23))
    })
}

/// The summed likelihood of a set of candidates, in every lane, as `sum · e^−least`. That form neither overflows nor
/// underflows.
#[derive(Clone, Copy)]
pub struct Belief<S: Simd> {
    least: Reals<S>,
    sum: Reals<S>,
}

impl<S: Simd> Belief<S> {
    /// The likelihood of the empty set.
    #[inline(always)]
    pub fn none(simd: S) -> Self {
        Self { least: splat(simd, FAR), sum: splat(simd, 0.0) }
    }

    /// The likelihood of one candidate.
    #[inline(always)]
    pub fn at(distance: Reals<S>) -> Self {
        Self { least: distance, sum: splat(distance.simd, 1.0) }
    }

    /// The likelihood `sum · e^−least`.
    #[inline(always)]
    pub fn of_sum(least: Reals<S>, sum: Reals<S>) -> Self {
        Self { least, sum }
    }

    /// `yes` in the lanes where `mask` holds, `no` in the others.
    #[inline(always)]
    pub fn select(mask: Mask<S>, yes: Self, no: Self) -> Self {
        Self { least: mask.select(yes.least, no.least), sum: mask.select(yes.sum, no.sum) }
    }

    /// The likelihood of the union of two disjoint sets: their sum, or with max-log the larger.
    #[inline(always)]
    pub fn or(self, other: Self, rule: LlrRule) -> Self {
        if rule == LlrRule::Fast {
            return Self::at(soft_min(self.least, other.least));
        }
        if rule == LlrRule::MaxLog {
            return Self::at(self.least.min(other.least));
        }
        self.add_exactly(other)
    }

    #[inline(always)]
    fn add_exactly(self, other: Self) -> Self {
        optimised_once!(self.least.simd, {
            let least = self.least.min(other.least);
            let decay = decay((self.least - other.least).abs());
            let nearer = self.least.simd_lt(other.least);
            Self { least, sum: nearer.select(other.sum, self.sum).mul_add(decay, nearer.select(self.sum, other.sum)) }
        })
    }

    /// The likelihood of all combinations of two independent choices: the product.
    #[inline(always)]
    pub fn and(self, other: Self) -> Self {
        Self { least: self.least + other.least, sum: self.sum * other.sum }
    }

    /// `ln(self / other)`; 0 where that is not finite.
    #[inline(always)]
    fn against(self, other: Self, rule: LlrRule) -> Reals<S> {
        let lead = other.least - self.least;
        let llr = if rule == LlrRule::Exact { lead + ln(self.sum / other.sum) } else { lead };
        llr.is_finite().select(llr, splat(llr.simd, 0.0))
    }
}

/// The LLRs of one axis's Gray label, first bit first, from the likelihood of each of its levels.
#[inline(always)]
pub fn axis_llrs<S: Simd>(levels: &[Belief<S>], rule: LlrRule, llrs: &mut [Row]) {
    let bits = llrs.len();
    for (index, llr) in llrs.iter_mut().enumerate() {
        // The bit is 0 for a run of levels, and then changes after every two runs.
        let run = 1 << (bits - 1 - index);
        let mut zero = levels[0];
        let mut one = levels[run];
        for k in 1..1 << (bits - 1) {
            let start = 2 * k - k % run;
            let odd = k / run % 2;
            zero = zero.or(levels[start + odd * run], rule);
            one = one.or(levels[start + (1 - odd) * run], rule);
        }
        *llr = zero.against(one, rule).to_array();
    }
}

/// The same for an axis whose level `k` is at a distance of `weight · (centre − k)²`.
#[inline(always)]
pub fn slicer_llrs<S: Simd>(centre: Reals<S>, weight: Reals<S>, rule: LlrRule, llrs: &mut [Row]) {
    // With constants, the loops of the commonest cases unroll.
    match (llrs.len(), rule) {
        // One bit has no sums, so all rules give the same.
        (1, _) => sliced::<S, 2>(centre, weight, LlrRule::Fast, &mut llrs[..1]),
        (2, LlrRule::Fast) => sliced::<S, 4>(centre, weight, LlrRule::Fast, &mut llrs[..2]),
        _ => sliced::<S, MAX_LEVELS>(centre, weight, rule, llrs),
    }
}

#[inline(always)]
fn sliced<S: Simd, const CAPACITY: usize>(centre: Reals<S>, weight: Reals<S>, rule: LlrRule, llrs: &mut [Row]) {
    let mut levels = [Belief::at(centre); CAPACITY];
    for (level, belief) in levels[..1 << llrs.len()].iter_mut().enumerate() {
        let miss = centre - level as f32;
        *belief = Belief::at(miss * weight * miss);
    }
    axis_llrs(&levels, rule, llrs);
}
