//! The soft demapper of an X pair.
//!
//! What is received is split into its parts *along* the first symbol's direction and *across* it:
//!
//! ```text
//! ‖r − G·z‖² = |along − slide·u₂ − length·u₁|²  +  |across − rise·u₂|²
//! ```
//! So for each point `u₂` of the second symbol, which is called a *candidate*, the sum over `u₁` separates into I and Q.

use arrayvec::ArrayVec;
use num_complex::Complex32;

use super::transmission_mode::MAX_AXIS_BITS;
use crate::closed_loop::schemes::mix::Mix;
use crate::math::lanes::*;
use crate::modem::qam::Pam;
use crate::modem::soft::{Belief, FAR, LlrRule, axis_llrs, decay, soft_min, soft_min_gain};

/// In the catalogue, the second symbol is never the larger, so it has at most so many points.
const MAX_CANDIDATES: usize = 1 << MAX_AXIS_BITS;
/// A term that is so many nats under another of its sum is smaller than the exponential's own error.
const NEGLIGIBLE: f32 = 9.0;
/// The levels of the second symbol that the fast rule tries on each axis, if one step of it adds this much to the distance `across`.
const WINDOW: usize = 4;
const WELL_APART: f32 = 1.2;

/// The summed likelihood of each level of an axis.
pub type Levels<S> = ArrayVec<Belief<S>, { 1 << MAX_AXIS_BITS }>;

/// The terms of the module's equation.
#[derive(Clone, Copy)]
struct Projection<S: Simd> {
    length: Reals<S>,
    along: Complexes<S>,
    across: Complexes<S>,
    slide: Complexes<S>,
    rise: Complexes<S>,
}

impl<S: Simd> Projection<S> {
    #[inline(always)]
    fn new(mix: &Mix, gains: [Reals<S>; 2], received: [Complexes<S>; 2]) -> Self {
        let simd = gains[0].simd;
        let [mut first, mut second] = [[Complexes::zero(simd); 2]; 2];
        for (subchannel, row) in mix.matrix.iter().enumerate() {
            first[subchannel] = Complexes::splat(simd, row[0]).scale(gains[subchannel]);
            second[subchannel] = Complexes::splat(simd, row[1]).scale(gains[subchannel]);
        }
        // Coordinates along the first symbol's received direction, and across it. If its gain is zero, both are zero.
        let squared = first[0].add_power_to(first[1].power());
        let per_length = inverse_sqrt(squared.max(1e-30));
        let length = squared * per_length;
        let [a, b] = [first[0].scale(per_length), first[1].scale(per_length)];
        let along = (a.conj() * received[0]).add_product(b.conj(), received[1]);
        let across = (a * received[1]).sub_product(b, received[0]);
        let slide = (a.conj() * second[0]).add_product(b.conj(), second[1]);
        let rise = (a * second[1]).sub_product(b, second[0]);

        Self { length, along, across, slide, rise }
    }
}

/// A sum of likelihoods over some axes: its least distance, and its terms over the largest. Only the exact rule uses the latter.
type Sum<S> = (Reals<S>, Reals<S>);

/// What one candidate says of one axis of the first symbol.
#[derive(Clone, Copy)]
struct Beside<S: Simd> {
    /// What has been received on that axis, less the candidate's part.
    rest: Reals<S>,
    /// The candidate's likelihood, summed over the first symbol's other axis.
    others: Sum<S>,
}

/// The sum over the levels of an axis, which arrive a `step` apart. The fast rule sums the nearest two.
#[inline(always)]
fn sum_over_axis<S: Simd>(pam: Pam, [step, per_step]: [Reals<S>; 2], rest: Reals<S>, rule: LlrRule) -> Sum<S> {
    let (zero, one) = (splat(rest.simd, 0.0), splat(rest.simd, 1.0));
    let last = (pam.levels() - 1) as f32;
    if rule == LlrRule::Fast {
        // The nearest two levels lie on either side of the nearest boundary.
        let boundary = ((rest.abs().mul_add(per_step, ROUNDER)) - ROUNDER).min(pam.centre() - 0.5);
        let offset = (-step).mul_add(boundary, rest.abs()).abs();
        let miss = step.mul_add(-0.5, offset);
        return (miss.mul_add(miss, -soft_min_gain(offset * (step + step))), one);
    }
    let level = nearest(rest.mul_add(per_step, pam.centre()), last);
    let miss = (-step).mul_add(level - pam.centre(), rest);
    // The further levels lie by turns on the side of the miss and on the other, each at least as far as the one before.
    let is_above = miss.simd_gt(0.0);
    let rooms = [is_above.select(-level + last, level), is_above.select(level, -level + last)];
    let mut sum = one;
    for index in (2..2 * pam.levels()).take_while(|_| rule == LlrRule::Exact) {
        let (count, side) = ((index / 2) as f32, index as usize % 2);
        let shift = step * count;
        let least_gap = if side == 0 { shift * (shift - step) } else { shift * shift };
        let matters = least_gap.simd_lt(NEGLIGIBLE);
        if !matters.any_true() {
            break;
        }
        let gap = shift * miss.abs().mul_add([-2.0, 2.0][side], shift);
        sum += (matters & rooms[side].simd_ge(count)).select(decay(gap), zero);
    }
    (miss * miss, sum)
}

/// The sum of some `terms`, whose number is even.
///
/// Under the fast rule, each of the `CLASSES` has the terms with one remainder of their index. Only the largest of each class counts.
#[inline(always)]
fn sum_of<S: Simd, T, const CLASSES: usize>(
    simd: S,
    terms: &[T],
    rule: LlrRule,
    term: impl Fn(&T) -> Sum<S>,
) -> Belief<S> {
    let mut least = [splat(simd, FAR); CLASSES];
    for terms in terms.as_chunks::<CLASSES>().0 {
        for class in 0..CLASSES {
            least[class] = least[class].min(term(&terms[class]).0);
        }
    }
    let mut overall = least[0];
    for least in &least[1..] {
        overall = if rule == LlrRule::Fast { soft_min(overall, *least) } else { overall.min(*least) };
    }
    if rule != LlrRule::Exact {
        return Belief::at(overall);
    }
    let mut sum = splat(simd, 0.0);
    for one in terms {
        let (distance, weight) = term(one);
        sum = decay(distance - overall).mul_add(weight, sum);
    }
    Belief::of_sum(overall, sum)
}

/// Writes the LLRs of both symbols' labels.
///
/// Where the second symbol's levels arrive well apart, the fast rule tries only the [`WINDOW`] of them that is nearest on each axis.
#[inline(always)]
pub fn demap_pair<S: Simd>(
    mix: &Mix,
    gains: [Reals<S>; 2],
    received: [Complexes<S>; 2],
    rule: LlrRule,
    llrs: &mut [Row],
) {
    let simd = gains[0].simd;
    let [pam, other] = mix.pams;
    let projection = Projection::new(mix, gains, received);
    let first_bits = 2 * pam.bits as usize;
    let is_apart = (projection.rise.power() * other.step.powi(2) as f32).simd_gt(WELL_APART);
    let has_window = rule == LlrRule::Fast && other.levels() as usize > WINDOW && is_apart.any_true();
    let mut of_second = [Levels::new(), Levels::new()];
    if !(has_window && is_apart.all_true()) {
        sum_over_candidates(&projection, mix, other.levels() as usize, rule, &mut llrs[..first_bits], &mut of_second);
        for (levels, llrs) in of_second.iter().zip(llrs[first_bits..].chunks_mut(other.bits as usize)) {
            axis_llrs(levels, rule, llrs);
        }
    }
    if has_window {
        let mut windowed = [[0.0; LANES]; 2 * MAX_AXIS_BITS];
        demap_in_window(&projection, mix, &mut windowed, &mut of_second);
        for (llr, windowed) in llrs.iter_mut().zip(&windowed) {
            *llr = is_apart.select(load(simd, windowed), load(simd, llr)).to_array();
        }
    }
}

/// A level of the second symbol that lies outside the window is taken to be as near as its part `across` alone says.
#[inline(always)]
fn demap_in_window<S: Simd>(projection: &Projection<S>, mix: &Mix, llrs: &mut [Row], inside: &mut [Levels<S>; 2]) {
    let [pam, other] = mix.pams;
    let Projection { along, across, slide, rise, .. } = *projection;
    let (step, half) = (other.step as f32, 0.5 * (WINDOW - 1) as f32);
    // The zero-forcing estimate of the second symbol, and the window's first level, both counted in levels.
    let estimate = (across * rise.conj()).scale((rise.power() * step).max(1e-30).recip());
    let estimates = [estimate.re + other.centre(), estimate.im + other.centre()];
    let last = (other.levels() as usize - WINDOW) as f32;
    let starts = [nearest(estimates[0] - half, last), nearest(estimates[1] - half, last)];
    let middle = Complexes {
        re: (starts[0] + (half - other.centre())) * step,
        im: (starts[1] + (half - other.centre())) * step,
    };
    let centred =
        Projection { along: along.sub_product(slide, middle), across: across.sub_product(rise, middle), ..*projection };
    let (of_first, of_second) = llrs.split_at_mut(2 * pam.bits as usize);
    let least = sum_over_candidates(&centred, mix, WINDOW, LlrRule::Fast, of_first, inside);

    let weight = rise.power() * (step * step);
    for (axis, llrs) in of_second.chunks_mut(other.bits as usize).take(2).enumerate() {
        let nearest_miss = estimates[axis] - nearest(estimates[axis], other.levels() as f32 - 1.0);
        let mut levels = Levels::new();
        for level in (0..other.levels()).map(|level| level as f32) {
            let miss = estimates[axis] - level;
            let mut belief = Belief::at(((miss - nearest_miss) * (miss + nearest_miss)).mul_add(weight, least));
            for (place, inside) in inside[axis].iter().enumerate() {
                belief = Belief::select(starts[axis].simd_eq(level - place as f32), *inside, belief);
            }
            levels.push(belief);
        }
        axis_llrs(&levels, LlrRule::Fast, llrs);
    }
}

/// Tries the `count` × `count` candidates around 0. It writes the first symbol's LLRs and the likelihoods of the candidates' levels,
/// and gives the least distance.
#[inline(always)]
fn sum_over_candidates<S: Simd>(
    projection: &Projection<S>,
    mix: &Mix,
    count: usize,
    rule: LlrRule,
    llrs: &mut [Row],
    of_second: &mut [Levels<S>; 2],
) -> Reals<S> {
    let simd = projection.length.simd;
    // With a constant rule, the loops lose their branches.
    macro_rules! by {
        ($rule:expr) => {
            enter(
                simd,
                #[inline(always)]
                || sum_by_rule(projection, mix, count, $rule, llrs, of_second),
            )
        };
    }
    match rule {
        LlrRule::Fast => by!(LlrRule::Fast),
        LlrRule::Exact if const { specialises::<S>() } => by!(LlrRule::Exact),
        _ => by!(rule),
    }
}

/// The likeliest candidates are neighbours, so they differ in whether their two levels are even or odd. The fast rule therefore
/// keeps only the likeliest candidate of each of those four classes.
#[inline(always)]
fn sum_by_rule<S: Simd>(
    projection: &Projection<S>,
    mix: &Mix,
    count: usize,
    rule: LlrRule,
    llrs: &mut [Row],
    of_second: &mut [Levels<S>; 2],
) -> Reals<S> {
    let Projection { length, along, across, slide, rise } = *projection;
    let (simd, [pam, other]) = (length.simd, mix.pams);
    let step = length * pam.step as f32;
    let steps = [step, step.max(1e-30).recip()];

    // The candidates come in squares of 2 × 2, so that the last two bits of an index are its class.
    let place = |re: usize, im: usize| (re / 2 * count + im / 2 * 2) * 2 + re % 2 * 2 + im % 2;
    let mut besides = [ArrayVec::<Beside<S>, MAX_CANDIDATES>::new(), ArrayVec::new()];
    let mut totals = ArrayVec::<Sum<S>, MAX_CANDIDATES>::new();
    let mut least = splat(simd, FAR);
    let value = |level: usize| (level as f32 - 0.5 * (count - 1) as f32) * other.step as f32;
    let values: [f32; MAX_CANDIDATES.isqrt()] = std::array::from_fn(value);
    for index in 0..count * count {
        let square = index / 4 * 2;
        let (re, im) = (((square >> count.ilog2()) << 1) + index / 2 % 2, (square & (count - 1)) + index % 2);
        let sent = Complexes::splat(simd, Complex32::new(values[re], values[im]));
        let rest = along.sub_product(slide, sent);
        let height = across.sub_product(rise, sent).power();
        let of_re = sum_over_axis(pam, steps, rest.re, rule);
        let of_im = sum_over_axis(pam, steps, rest.im, rule);
        besides[0].push(Beside { rest: rest.re, others: (height + of_im.0, of_im.1) });
        besides[1].push(Beside { rest: rest.im, others: (height + of_re.0, of_re.1) });
        totals.push((height + of_im.0 + of_re.0, of_re.1 * of_im.1));
        least = least.min(height + of_im.0 + of_re.0);
    }

    for (besides, llrs) in besides.iter().zip(llrs.chunks_mut(pam.bits as usize)) {
        let mut levels = Levels::new();
        for level in 0..pam.levels() {
            let arrives = step * (level as f32 - pam.centre());
            levels.push(sum_of::<S, _, 4>(
                simd,
                besides,
                rule,
                #[inline(always)]
                |Beside { rest, others }| ((*rest - arrives).mul_add(*rest - arrives, others.0), others.1),
            ));
        }
        axis_llrs(&levels, rule, llrs);
    }
    for (axis, levels) in of_second.iter_mut().enumerate() {
        levels.clear();
        for level in 0..count {
            levels.push(sum_of::<S, _, 2>(
                simd,
                &[0, 1, 2, 3, 4, 5, 6, 7][..count],
                rule,
                #[inline(always)]
                |beside| totals[if axis == 0 { place(level, *beside) } else { place(*beside, level) }],
            ));
        }
    }
    least
}

/// The likelihood of a level with this `value` and this `gain`, on an axis that has `received` so much.
#[inline(always)]
fn at_level<S: Simd>(gain: Reals<S>, value: f32, received: Reals<S>) -> Belief<S> {
    let miss = gain.mul_add(-value, received);
    Belief::at(miss * miss)
}

/// The same by the plain sums over all points, two terms at a time.
#[inline(always)]
pub fn demap_pair_in_full<S: Simd>(
    mix: &Mix,
    gains: [Reals<S>; 2],
    received: [Complexes<S>; 2],
    rule: LlrRule,
    llrs: &mut [Row],
) {
    let simd = gains[0].simd;
    let [pam, other] = mix.pams;
    let Projection { length, along, across, slide, rise } = Projection::new(mix, gains, received);
    let values: ArrayVec<f32, { 1 << MAX_AXIS_BITS }> =
        (0..pam.levels()).map(|level| pam.value(level) as f32).collect();
    let mut beliefs = [Levels::new(), Levels::new(), Levels::new(), Levels::new()];
    for (beliefs, levels) in beliefs.iter_mut().zip([pam, pam, other, other].map(Pam::levels)) {
        beliefs.extend(std::iter::repeat_n(Belief::none(simd), levels as usize));
    }
    for (re, im) in (0..other.levels()).flat_map(|re| (0..other.levels()).map(move |im| (re, im))) {
        let sent = Complexes::splat(simd, Complex32::new(other.value(re) as f32, other.value(im) as f32));
        let rest = along.sub_product(slide, sent);
        let height = Belief::at(across.sub_product(rise, sent).power());
        let mut sums = [at_level(length, values[0], rest.re), at_level(length, values[0], rest.im)];
        for value in &values[1..] {
            sums = [
                sums[0].or(at_level(length, *value, rest.re), rule),
                sums[1].or(at_level(length, *value, rest.im), rule),
            ];
        }
        let [of_re, of_im, of_other_re, of_other_im] = &mut beliefs;
        let [beside_re, beside_im] = [height.and(sums[1]), height.and(sums[0])];
        for ((of_re, of_im), value) in of_re.iter_mut().zip(of_im).zip(&values) {
            *of_re = of_re.or(beside_re.and(at_level(length, *value, rest.re)), rule);
            *of_im = of_im.or(beside_im.and(at_level(length, *value, rest.im)), rule);
        }
        for belief in [&mut of_other_re[re as usize], &mut of_other_im[im as usize]] {
            *belief = belief.or(beside_im.and(sums[1]), rule);
        }
    }
    let (of_first, of_second) = llrs.split_at_mut(2 * pam.bits as usize);
    for (beliefs, llrs) in
        beliefs.iter().zip(of_first.chunks_mut(pam.bits as usize).chain(of_second.chunks_mut(other.bits as usize)))
    {
        axis_llrs(beliefs, rule, llrs);
    }
}
