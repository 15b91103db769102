//! What a pair of QAM symbols becomes on two subchannels, and its exact maximum-likelihood (ML) detection.
//!
//! Every codebook treats I and Q separately and alike. So a pair is two problems in the real plane:
//!
//! ```text
//! r = G·z(u₁, u₂) + n              G = diag(g_strong, g_weak),   n ~ N(0, N₀/2 · I)
//! (û₁, û₂) = argmin ‖r − G·z(u₁, u₂)‖²
//! ```
//! `u₁` and `u₂` are `M`-PAM levels. Each subchannel's `z` has a mean complex power of 1. The powers belong to the
//! precoder, and are included in the gains `g`. The files `x.rs` and `y.rs` state each `z` and its detector.
//!
//! Reference: Mohammed, Viterbo, Hong and Chockalingam, "MIMO Precoding with X- and Y-Codes".

pub mod soft;
#[cfg(test)]
mod tests;
mod x;
mod y;

use std::f64::consts::FRAC_1_SQRT_2;

use crate::math::lanes::*;
use crate::modem::qam::{Pam, Qam, gray};

/// The shapes of a pair.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Codebook {
    /// Each symbol on its own subchannel.
    Plain,
    /// The same, detected modulo the constellation's width.
    Modulo,
    /// Both symbols on both subchannels, by a real rotation.
    X,
    /// All bits as one fine PAM on the strong subchannel, and the parity of its index on the weak one.
    Y,
}

/// The axes of a QAM symbol and of the Y codebook that carries two of them.
#[derive(Clone, Copy, Debug)]
pub struct Axes {
    symbol: Pam,
    joint: Pam,
}

impl Axes {
    /// These axes, which must be those of 16-QAM, with their size as a constant.
    #[inline(always)]
    pub fn of_16_qam(mut self) -> Self {
        self.symbol.bits = 2;
        self
    }

    /// For symbols of `qam`.
    pub fn new(qam: Qam) -> Self {
        Self { symbol: qam.pam(), joint: Pam::new(qam.bits() as u32) }
    }

    /// The distance at which the constellation repeats under a modulo.
    pub fn width(self) -> f32 {
        self.symbol.step as f32 * self.symbol.levels() as f32
    }

    /// The label of an unpaired symbol that was received with `gain`.
    #[inline(always)]
    pub fn detect_single<S: Simd>(self, codebook: Codebook, gain: Reals<S>, received: Complexes<S>) -> Ints<S> {
        let pam = self.symbol;
        let steps = received.scale((gain * self.symbol.step as f32).max(TINY).recip());
        let (re, im) = match codebook {
            Codebook::Modulo => (
                wrapped_index(steps.re + pam.centre(), pam.levels()),
                wrapped_index(steps.im + pam.centre(), pam.levels()),
            ),
            _ => (pam.slice(steps.re), pam.slice(steps.im)),
        };
        self.join(gray(re), gray(im))
    }

    #[inline(always)]
    fn join<S: Simd>(self, in_phase: Ints<S>, quadrature: Ints<S>) -> Ints<S> {
        (in_phase << self.symbol.bits) | quadrature
    }
}

/// What the Y codebook sends on the weak subchannel for level `index`.
#[inline(always)]
pub fn parity_point(index: u32) -> f64 {
    if index % 2 == 1 { FRAC_1_SQRT_2 } else { -FRAC_1_SQRT_2 }
}

/// Stands in for zero in a divisor.
const TINY: f32 = 1e-30;

impl Codebook {
    /// The strong and the weak subchannel for two symbols. `rotation` is a cosine and a sine.
    #[inline(always)]
    pub fn encode<S: Simd>(self, axes: Axes, rotation: [Reals<S>; 2], symbols: [Complexes<S>; 2]) -> [Complexes<S>; 2] {
        let [first, second] = symbols;
        let (re, im) = match self {
            Self::Plain | Self::Modulo => return symbols,
            Self::X => (x::encode(rotation, first.re, second.re), x::encode(rotation, first.im, second.im)),
            Self::Y => (y::encode(axes, first.re, second.re), y::encode(axes, first.im, second.im)),
        };
        [Complexes { re: re[0], im: im[0] }, Complexes { re: re[1], im: im[1] }]
    }

    /// The labels of the two most likely symbols. `gains` are those of the subchannels, powers included.
    #[inline(always)]
    pub fn detect<S: Simd>(
        self,
        axes: Axes,
        gains: [Reals<S>; 2],
        rotation: [Reals<S>; 2],
        received: [Complexes<S>; 2],
    ) -> [Ints<S>; 2] {
        let [strong, weak] = received;
        let [re, im] = match self {
            Self::Plain | Self::Modulo => {
                return [axes.detect_single(self, gains[0], strong), axes.detect_single(self, gains[1], weak)];
            }
            Self::X => x::detect(axes.symbol, gains, rotation, received),
            Self::Y => y::detect(axes, gains, received),
        };
        [axes.join(re[0], im[0]), axes.join(re[1], im[1])]
    }

    /// The received points of one real axis, in no particular order.
    pub fn points(self, qam: Qam, gains: [f64; 2], [cos, sin]: [f64; 2]) -> impl Iterator<Item = [f64; 2]> {
        let Axes { symbol, joint } = Axes::new(qam);
        (0..joint.levels()).map(move |index| {
            let first = symbol.value(index >> symbol.bits);
            let second = symbol.value(index % symbol.levels());
            let [strong, weak] = match self {
                Self::Plain | Self::Modulo => [first, second],
                Self::X => [cos * first + sin * second, cos * second - sin * first],
                Self::Y => [joint.value(index), parity_point(index)],
            };
            [gains[0] * strong, gains[1] * weak]
        })
    }

    /// The least distance between two received points of one real axis.
    pub fn minimum_distance(self, qam: Qam, gains: [f64; 2], rotation: [f64; 2]) -> f64 {
        let Axes { symbol, joint } = Axes::new(qam);
        match self {
            Self::Plain | Self::Modulo => symbol.step * gains[0].min(gains[1]),
            Self::X => x::minimum_distance(symbol, gains, rotation),
            Self::Y => y::minimum_distance(joint, gains),
        }
    }
}
