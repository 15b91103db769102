//! The soft demapper of the transmission modes, for sixteen uses of one mode at a time.
//!
//! ```text
//! LLR(b) = ln Σ exp(−‖r − G·z‖² / N₀)  −  ln Σ exp(−‖r − G·z‖² / N₀)
//!           z: b = 0                        z: b = 1
//! ```
//! `r` is one or two complex subchannels, `G` their gains, and `z` runs over the mode's points. Plain QAM and Y pairs
//! separate into I and Q. [X pairs](super::soft_pair) do not.

use super::soft_pair::{Levels, demap_pair, demap_pair_in_full};
use super::transmission_mode::{MAX_AXIS_BITS, TransmissionMode, point};
use crate::math::isa::vectorized;
use crate::math::lanes::*;
use crate::modem::qam::Pam;
use crate::modem::soft::{Belief, Demapper, LlrRule, axis_llrs, slicer_llrs, soft_min_gain};

/// Writes a row of `llrs` for each bit of the mode's label. `gains` has a row for each of the mode's subchannels, and `received` two.
///
/// A subchannel is erased where it has no gain, or where what it has received is zero or not finite.
pub fn demap(
    transmission_mode: &TransmissionMode,
    demapper: Demapper,
    gains: &[Row],
    received: &[Row],
    llrs: &mut [Row],
) {
    let Demapper { isa, rule, precision, sums_in_full } = demapper;
    match transmission_mode {
        TransmissionMode::Unused => {}
        TransmissionMode::Plain(pam) if rule == LlrRule::Fast && !sums_in_full => vectorized!(isa, simd => {
            let (gain, received) = observed(simd, precision, gains, received, 0);
            for (value, llrs) in [received.re, received.im].into_iter().zip(llrs.chunks_exact_mut(pam.bits as usize)) {
                demap_axis_fast(*pam, gain * pam.step as f32, value, llrs);
            }
        }),
        TransmissionMode::Plain(pam) if rule == LlrRule::Exact && (2..=3).contains(&pam.bits) => {
            vectorized!(isa, simd => {
                let (gain, received) = observed(simd, precision, gains, received, 0);
                match pam.bits {
                    2 => demap_plain_exactly::<_, 4>(*pam, gain, received, llrs),
                    _ => demap_plain_exactly::<_, 8>(*pam, gain, received, llrs),
                }
            })
        }
        _ => vectorized!(isa, simd => {
            let strong = observed(simd, precision, gains, received, 0);
            let weak = observed(simd, precision, gains, received, transmission_mode.subchannels() - 1);
            let (gains, received) = ([strong.0, weak.0], [strong.1, weak.1]);
            match transmission_mode {
                TransmissionMode::Unused => {}
                TransmissionMode::Plain(pam) | TransmissionMode::Y(pam) => {
                    demap_axes(*pam, transmission_mode.subchannels(), gains, received, rule, llrs)
                }
                TransmissionMode::X { mix, .. } if sums_in_full => demap_pair_in_full(mix, gains, received, rule, llrs),
                TransmissionMode::X { mix, .. } => demap_pair(mix, gains, received, rule, llrs),
            }
        }),
    }
}

/// A subchannel's gain and what it has received, both divided by `√N₀`. Both are zero for an erasure.
#[inline(always)]
fn observed<S: Simd>(
    simd: S,
    precision: f32,
    gains: &[Row],
    received: &[Row],
    subchannel: usize,
) -> (Reals<S>, Complexes<S>) {
    let (gain, value) = (load(simd, &gains[subchannel]), Complexes::load(simd, received, subchannel));
    let size = value.re.abs() + value.im.abs();
    let is_alive = size.is_finite() & size.simd_gt(0.0) & gain.simd_gt(0.0);
    let scale = splat(simd, precision.sqrt());
    (
        is_alive.select(gain * scale, splat(simd, 0.0)),
        Complexes::select(is_alive, value.scale(scale), Complexes::zero(simd)),
    )
}

/// The fast rule for one axis of plain QAM, whose levels arrive a `step` apart.
///
/// A Gray label is symmetric about each of its boundaries. So the received `value` is folded once for each bit:
///
/// ```text
/// u₀ = value        uⱼ₊₁ = step·M / 2^(j+2) − |uⱼ|        M is the number of levels
/// ```
/// Bit `j` is more likely 1 where `uⱼ > 0`. Two levels on either side of its boundary are summed, and the others left out.
#[inline(always)]
fn demap_axis_fast<S: Simd>(pam: Pam, step: Reals<S>, value: Reals<S>, llrs: &mut [Row]) {
    let zero = splat(step.simd, 0.0);
    if llrs.len() <= 2 {
        let centre = value.mul_add(step.max(1e-30).recip(), pam.centre());
        return slicer_llrs(centre, step * step, LlrRule::Fast, llrs);
    }
    let mut folded = value;
    let mut folds = [zero; MAX_AXIS_BITS];
    for (bit, fold) in folds[..llrs.len()].iter_mut().enumerate() {
        *fold = folded;
        folded = step.mul_add((pam.levels() >> (bit + 2)) as f32, -folded.abs());
    }
    let last = llrs.len() - 1;
    let miss = step.mul_add(-0.5, folds[last].abs());
    // An outermost level has no neighbour with the same last bit.
    let is_outermost = value.abs().simd_gt(step * (pam.centre() - 0.5));
    for (bit, (llr, fold)) in llrs.iter_mut().zip(folds).enumerate() {
        let distance = fold.abs();
        let across = step.mul_add(0.5, distance);
        let own_gain = soft_min_gain((distance - step).abs() * (step + step));
        let own_gain = if bit == last { is_outermost.select(zero, own_gain) } else { own_gain };
        let size = (across - miss).mul_add(across + miss, own_gain - soft_min_gain((distance + step) * (step + step)));
        let signed = fold.simd_gt(0.0).select(-size, size);
        *llr = size.is_finite().select(signed, zero).to_array();
    }
}

/// [`demap_axes`] for plain QAM by the exact rule. With a constant number of `LEVELS`, its loops unroll.
#[inline(always)]
fn demap_plain_exactly<S: Simd, const LEVELS: usize>(
    pam: Pam,
    gain: Reals<S>,
    received: Complexes<S>,
    llrs: &mut [Row],
) {
    let bits = LEVELS.ilog2() as usize;
    for (received, llrs) in [received.re, received.im].into_iter().zip(llrs.chunks_exact_mut(bits)) {
        let mut levels = [Belief::at(gain); LEVELS];
        for (level, belief) in (0..).zip(&mut levels) {
            let miss = gain.mul_add(-pam.value(level) as f32, received);
            *belief = Belief::at(miss * miss);
        }
        axis_llrs(&levels, LlrRule::Exact, &mut llrs[..bits]);
    }
}

/// Plain QAM on one subchannel, or a Y pair on two.
#[inline(always)]
fn demap_axes<S: Simd>(
    pam: Pam,
    subchannels: usize,
    gains: [Reals<S>; 2],
    received: [Complexes<S>; 2],
    rule: LlrRule,
    llrs: &mut [Row],
) {
    let axes = [[received[0].re, received[1].re], [received[0].im, received[1].im]];
    for ([strong, weak], llrs) in axes.into_iter().zip(llrs.chunks_mut(pam.bits as usize)) {
        let mut levels = Levels::new();
        for [p, q] in (0..pam.levels()).map(|level| point(pam, level)) {
            let x = gains[0].mul_add(-p as f32, strong);
            let y = gains[1].mul_add(-q as f32, weak);
            levels.push(Belief::at(if subchannels == 2 { x.mul_add(x, y * y) } else { x * x }));
        }
        axis_llrs(&levels, rule, llrs);
    }
}
