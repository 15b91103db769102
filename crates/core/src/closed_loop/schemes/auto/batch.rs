//! The soft demapper of the transmission modes.
//!
//! ```text
//! LLR(b) = ln Σ exp(−‖r − G·z‖² / N₀)  −  ln Σ exp(−‖r − G·z‖² / N₀)
//!           z: b = 0                        z: b = 1
//! ```
//! `r` is one or two complex subchannels, `G` their gains, and `z` runs over the mode's points. Plain QAM and Y pairs
//! separate into I and Q. An X pair does not, but for each value of its second symbol the sum over the first one does.
//!
//! Neighbouring subchannels may use different modes. So the symbols of each mode are collected until they fill a SIMD
//! vector.

use arrayvec::ArrayVec;
use num_complex::Complex32;

use super::transmission_mode::{MAX_AXIS_BITS, TransmissionMode, point};
use crate::closed_loop::schemes::mix::Mix;
use crate::math::isa::vectorized;
use crate::math::lanes::*;
use crate::modem::qam::Pam;
use crate::modem::soft::{Belief, Demapper, LlrRule, axis_llrs};

/// The summed likelihood of each level of an axis.
type Levels<S> = ArrayVec<Belief<S>, { 1 << MAX_AXIS_BITS }>;

/// Up to sixteen uses of one transmission mode.
#[derive(Default)]
pub struct Batch {
    gains: [Row; 2],
    /// Two complex subchannels.
    received: [Row; 4],
    /// Where each one's LLRs go.
    places: ArrayVec<usize, LANES>,
}

impl Batch {
    /// Adds a use whose LLRs go to `llrs[place..]`, at the latest by the next [`flush`](Self::flush).
    #[inline]
    pub fn push(
        &mut self,
        transmission_mode: &TransmissionMode,
        (gains, received): ([f32; 2], [Complex32; 2]),
        place: usize,
        demapper: Demapper,
        llrs: &mut [f32],
    ) {
        let lane = self.places.len();
        for subchannel in 0..2 {
            self.gains[subchannel][lane] = gains[subchannel];
            self.received[2 * subchannel][lane] = received[subchannel].re;
            self.received[2 * subchannel + 1][lane] = received[subchannel].im;
        }
        self.places.push(place);
        if self.places.is_full() {
            self.flush(transmission_mode, demapper, llrs);
        }
    }

    /// Writes the LLRs of all that wait.
    pub fn flush(&mut self, transmission_mode: &TransmissionMode, demapper: Demapper, llrs: &mut [f32]) {
        if self.places.is_empty() {
            return;
        }
        let mut rows = [[0.0; LANES]; 16];
        let rows = &mut rows[..2 * transmission_mode.steps()];
        vectorized!(demapper.isa, simd => {
            let scale = splat(simd, demapper.precision.sqrt());
            let gains = [load(simd, &self.gains[0]) * scale, load(simd, &self.gains[1]) * scale];
            let received = [
                Complexes::load(simd, &self.received, 0).scale(scale),
                Complexes::load(simd, &self.received, 1).scale(scale),
            ];
            demap(transmission_mode, gains, received, demapper.rule, rows)
        });
        for (lane, place) in self.places.drain(..).enumerate() {
            llrs[place..].iter_mut().zip(&*rows).for_each(|(llr, row)| *llr = row[lane]);
        }
    }
}

/// The loops of the commonest cases unroll and lose their branches, as their sizes and their rule are constants.
#[inline(always)]
fn demap<S: Simd>(
    transmission_mode: &TransmissionMode,
    gains: [Reals<S>; 2],
    received: [Complexes<S>; 2],
    rule: LlrRule,
    llrs: &mut [Row],
) {
    let is_fast = const { specialises::<S>() } && rule == LlrRule::Fast;
    match transmission_mode {
        TransmissionMode::Unused => {}
        TransmissionMode::Plain(pam) if is_fast && pam.bits <= 4 => match pam.bits {
            1 => demap_plain::<S, 2>(*pam, gains[0], received[0], llrs),
            2 => demap_plain::<S, 4>(*pam, gains[0], received[0], llrs),
            3 => demap_plain::<S, 8>(*pam, gains[0], received[0], llrs),
            _ => demap_plain::<S, 16>(*pam, gains[0], received[0], llrs),
        },
        TransmissionMode::Plain(pam) | TransmissionMode::Y(pam) => {
            demap_axes(*pam, transmission_mode.subchannels(), gains, received, rule, llrs)
        }
        TransmissionMode::X { mix, .. } if is_fast => demap_mix(mix, gains, received, LlrRule::Fast, llrs),
        TransmissionMode::X { mix, .. } => demap_mix(mix, gains, received, rule, llrs),
    }
}

/// [`demap_axes`] for plain QAM with so many `LEVELS`, by the fast rule.
#[inline(always)]
fn demap_plain<S: Simd, const LEVELS: usize>(pam: Pam, gain: Reals<S>, received: Complexes<S>, llrs: &mut [Row]) {
    let bits = LEVELS.ilog2() as usize;
    let pam = Pam { bits: bits as u32, ..pam };
    for (axis, received) in [received.re, received.im].into_iter().enumerate() {
        let mut levels = [Belief::at(gain); LEVELS];
        for (level, belief) in levels.iter_mut().enumerate() {
            *belief = at_level(gain, pam.value(level as u32) as f32, received);
        }
        axis_llrs(&levels, LlrRule::Fast, &mut llrs[axis * bits..][..bits]);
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

/// The likelihood of a level with this `value` and this `gain`, on an axis that has `received` so much.
#[inline(always)]
fn at_level<S: Simd>(gain: Reals<S>, value: f32, received: Reals<S>) -> Belief<S> {
    let miss = gain.mul_add(-value, received);
    Belief::at(miss * miss)
}

/// For each point of the second symbol, the first one's two axes are independent.
#[inline(always)]
fn demap_mix<S: Simd>(mix: &Mix, gains: [Reals<S>; 2], received: [Complexes<S>; 2], rule: LlrRule, llrs: &mut [Row]) {
    let simd = gains[0].simd;
    let [pam, other] = mix.pams;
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
