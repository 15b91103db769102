//! The soft demappers of the codebooks. For each bit `b` of one real axis of a pair:
//!
//! ```text
//! LLR(b) = ln Σ exp(−‖r − G·z‖² / N₀)  −  ln Σ exp(−‖r − G·z‖² / N₀)
//!           z: b = 0                        z: b = 1
//! ```
//! `r` is the two received reals, and `G = diag(g_strong, g_weak)`. The sums run over the codebook's `M²` points `z`,
//! or over the `M` levels of an unpaired symbol. Max-log keeps the largest term of each sum. Under THP's modulo, each
//! level also counts at its nearest periodic images.
//!
//! A received value that is not finite is an erasure. So is one that is exactly zero, because the combiner writes zero
//! in place of such a value.

use super::{Axes, Codebook, TINY};
use crate::math::lanes::*;
use crate::modem::qam::Pam;
use crate::modem::soft::{Belief, Demapper, LlrRule, MAX_LEVELS, axis_llrs, slicer_llrs, soft_min};

/// Under a modulo, so many repetitions of the constellation to either side count.
const IMAGES: i32 = 3;

/// One subchannel's gain and received value, both divided by `√N₀`. Both are zero for an erasure.
#[derive(Clone, Copy)]
pub struct Observation<S: Simd> {
    gain: Reals<S>,
    axes: [Reals<S>; 2],
}

impl<S: Simd> Observation<S> {
    #[inline(always)]
    pub fn new(gain: Reals<S>, received: Complexes<S>, demapper: Demapper) -> Self {
        let scale = demapper.precision.sqrt();
        let zero = splat(gain.simd, 0.0);
        let size = received.re.abs() + received.im.abs();
        let alive = size.is_finite() & size.simd_gt(0.0) & gain.simd_gt(0.0);
        let axes = [alive.select(received.re * scale, zero), alive.select(received.im * scale, zero)];
        Self { gain: alive.select(gain * scale, zero), axes }
    }
}

impl Codebook {
    /// The LLRs of a lone symbol's label.
    #[inline(always)]
    pub fn demap_single<S: Simd>(self, axes: Axes, subchannel: Observation<S>, rule: LlrRule, llrs: &mut [Row]) {
        let pam = axes.symbol;
        let step = subchannel.gain * axes.symbol.step as f32;
        if let ([first, second], false) = (&mut *llrs, self == Self::Modulo) {
            // With two levels, (r − step / 2)² − (r + step / 2)² is all that there is.
            for (llr, value) in [first, second].into_iter().zip(subchannel.axes) {
                let exact = value * step * -2.0;
                *llr = exact.is_finite().select(exact, splat(step.simd, 0.0)).to_array();
            }
            return;
        }
        let per_step = step.max(TINY).recip();
        let count = pam.levels() as f32;
        for (value, llrs) in subchannel.axes.into_iter().zip(llrs.chunks_exact_mut(pam.bits as usize)) {
            let centre = value.mul_add(per_step, pam.centre());
            if self != Self::Modulo {
                slicer_llrs(centre, step * step, rule, llrs);
                continue;
            }
            let mut levels = [Belief::none(step.simd); MAX_LEVELS];
            for (level, belief) in levels[..pam.levels() as usize].iter_mut().enumerate() {
                let offset = centre - level as f32;
                let nearest = offset - (offset / count).round_ties_even() * count;
                for image in -IMAGES..=IMAGES {
                    let miss = (nearest + image as f32 * count) * step;
                    *belief = belief.or(Belief::at(miss * miss), rule);
                }
            }
            axis_llrs(&levels, rule, llrs);
        }
    }

    /// The LLRs of an X or Y pair's two labels.
    #[inline(always)]
    pub fn demap_pair<S: Simd>(
        self,
        axes: Axes,
        rotation: [Reals<S>; 2],
        subchannels: [Observation<S>; 2],
        rule: LlrRule,
        llrs: &mut [Row],
    ) {
        // With constants, the loops of the commonest cases unroll.
        match (axes.symbol.bits, rule) {
            (1, _) => self.demap_planes::<S, 2>(axes, 1, rotation, subchannels, rule, llrs),
            (2, LlrRule::Fast) if self == Self::X => demap_x_fast::<S, 4>(axes.symbol, 2, rotation, subchannels, llrs),
            (bits, LlrRule::Fast) if self == Self::X => {
                demap_x_fast::<S, MAX_LEVELS>(axes.symbol, bits as usize, rotation, subchannels, llrs)
            }
            (2, LlrRule::Fast) if const { specialises::<S>() } => {
                self.demap_planes::<S, 4>(axes, 2, rotation, subchannels, LlrRule::Fast, llrs)
            }
            (2, LlrRule::Exact) if const { specialises::<S>() } => {
                self.demap_planes::<S, 4>(axes, 2, rotation, subchannels, LlrRule::Exact, llrs)
            }
            (2, LlrRule::MaxLog) if const { specialises::<S>() } => {
                self.demap_planes::<S, 4>(axes, 2, rotation, subchannels, LlrRule::MaxLog, llrs)
            }
            (bits, _) => self.demap_planes::<S, MAX_LEVELS>(axes, bits as usize, rotation, subchannels, rule, llrs),
        }
    }

    /// What two levels send, before any rotation.
    #[inline(always)]
    fn unrotated(self, Axes { symbol, joint }: Axes, first: usize, second: usize) -> [f32; 2] {
        let value = |pam: Pam, index: usize| (index as f32 - pam.centre()) * pam.step as f32;
        if self != Self::Y {
            return [value(symbol, first), value(symbol, second)];
        }
        let index = first << symbol.bits | second ^ (first % 2 * (symbol.levels() as usize - 1));
        [value(joint, index), super::parity_point(index as u32) as f32]
    }

    #[inline(always)]
    fn demap_planes<S: Simd, const CAPACITY: usize>(
        self,
        axes: Axes,
        bits: usize,
        rotation: [Reals<S>; 2],
        [strong, weak]: [Observation<S>; 2],
        rule: LlrRule,
        llrs: &mut [Row],
    ) {
        let simd = strong.gain.simd;
        let [cos, sin] = if self == Self::Y { [splat(simd, 1.0), splat(simd, 0.0)] } else { rotation };
        let steps = [[strong.gain * cos, strong.gain * sin], [-weak.gain * sin, weak.gain * cos]];
        for axis in 0..2 {
            let [mut firsts, mut seconds] = [[Belief::none(simd); CAPACITY]; 2];
            for (a, first) in firsts[..1 << bits].iter_mut().enumerate() {
                for (b, second) in seconds[..1 << bits].iter_mut().enumerate() {
                    let [p, q] = self.unrotated(axes, a, b);
                    let x = steps[0][1].mul_add(-q, steps[0][0].mul_add(-p, strong.axes[axis]));
                    let y = steps[1][1].mul_add(-q, steps[1][0].mul_add(-p, weak.axes[axis]));
                    let point = Belief::at(x.mul_add(x, y * y));
                    *first = if b == 0 { point } else { first.or(point, rule) };
                    *second = if a == 0 { point } else { second.or(point, rule) };
                }
            }
            axis_llrs(&firsts, rule, &mut llrs[axis * bits..][..bits]);
            axis_llrs(&seconds, rule, &mut llrs[(2 + axis) * bits..][..bits]);
        }
    }
}

/// The fast rule for an X pair of two bits or more on an axis. With its levels `p` and `q`, and up to a constant:
///
/// ```text
/// ‖r − c₁·p − c₂·q‖² = p·(‖c₁‖²·p − 2·c₁ᵀr)  +  q·(‖c₂‖²·q − 2·c₂ᵀr)  +  2·c₁ᵀc₂·p·q
/// ```
/// Of the points with one `p`, the nearest two have an even and an odd level of `q`. Only those two are summed.
#[inline(always)]
fn demap_x_fast<S: Simd, const CAPACITY: usize>(
    pam: Pam,
    bits: usize,
    [cos, sin]: [Reals<S>; 2],
    [strong, weak]: [Observation<S>; 2],
    llrs: &mut [Row],
) {
    let count = 1 << bits;
    let level = |index: usize| index as f32 - 0.5 * (count - 1) as f32;
    let gains = [strong.gain * pam.step as f32, weak.gain * pam.step as f32];
    let columns = [[gains[0] * cos, -gains[1] * sin], [gains[0] * sin, gains[1] * cos]];
    let coupling = columns[0][0].mul_add(columns[1][0], columns[0][1] * columns[1][1]) * 2.0;
    for axis in 0..2 {
        let mut own = [[coupling; CAPACITY]; 2];
        for (own, [upper, lower]) in own.iter_mut().zip(columns) {
            let energy = upper.mul_add(upper, lower * lower);
            let matched = upper.mul_add(strong.axes[axis], lower * weak.axes[axis]) * -2.0;
            for (index, own) in own[..count].iter_mut().enumerate() {
                *own = energy.mul_add(level(index), matched) * level(index);
            }
        }
        for symbol in 0..2 {
            let others = &own[1 - symbol][..count];
            let mut beliefs = [Belief::at(coupling); CAPACITY];
            for (index, belief) in beliefs[..count].iter_mut().enumerate() {
                let slope = coupling * level(index);
                let mut nearest = [slope.mul_add(level(0), others[0]), slope.mul_add(level(1), others[1])];
                for first in (2..count).step_by(2) {
                    nearest[0] = nearest[0].min(slope.mul_add(level(first), others[first]));
                    nearest[1] = nearest[1].min(slope.mul_add(level(first + 1), others[first + 1]));
                }
                *belief = Belief::at(soft_min(nearest[0], nearest[1]) + own[symbol][index]);
            }
            axis_llrs(&beliefs, LlrRule::Fast, &mut llrs[(2 * symbol + axis) * bits..][..bits]);
        }
    }
}
