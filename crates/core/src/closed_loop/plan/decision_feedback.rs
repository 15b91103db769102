//! The receiver of `gmd` and `ucd`: a combiner, and the feedback of its own decisions.
//!
//! It follows from the QR factorisation of the effective channel `A = H·F`, with `α = 0` for zero-forcing and `α = N₀` for MMSE:
//!
//! ```text
//! [A; √α·I] = Q·R            gₖ = √(Rₖₖ² − α)
//! wₖ = (the first rx entries of column k of Q)·Rₖₖ / gₖ          bₖⱼ = Rₖⱼ·Rₖₖ / gₖ
//! rₖ = wₖᴴ·y − Σ_{j>k} bₖⱼ·ûⱼ = gₖ·uₖ + noise
//! ```
//! The last stream is decided first. If the decisions `û` are right, noise and interference have the variance `N₀`, and `rₖ / gₖ` is unbiased.

use crate::math::lanes::*;
use crate::modem::qam::Pam;

/// Writes the `gains`, and into `left` the combiners `[stream][rx]` and then `b`, with `1/gₖ` on its diagonal. `columns` is room for
/// `[stream][rx + streams]`.
#[inline(always)]
pub fn design<S: Simd>(
    simd: S,
    [tx, rx, streams]: [usize; 3],
    regulariser: f32,
    [matrices, right]: [&[Row]; 2],
    [columns, left, gains]: [&mut [Row]; 3],
) {
    let length = rx + streams;
    let columns = &mut columns[..2 * streams * length];
    let (combiners, feedback) = left[..2 * streams * length].split_at_mut(2 * streams * rx);
    for k in 0..streams {
        for r in 0..rx {
            dot(simd, matrices, r * tx, 1, &right[2 * k * tx..], tx).store(columns, k * length + r);
        }
        for j in 0..streams {
            Complexes::real(splat(simd, if j == k { regulariser.sqrt() } else { 0.0 }))
                .store(columns, k * length + rx + j);
        }
    }
    // Modified Gram-Schmidt. Column k has √α in entry rx + k, and zeros after it.
    for (k, gain) in gains[..streams].iter_mut().enumerate() {
        let mut signal = splat(simd, 0.0);
        for i in 0..rx + k {
            signal = Complexes::load(simd, columns, k * length + i).add_power_to(signal);
        }
        let alive = signal.simd_gt(1e-30) & signal.is_finite();
        let per_gain = alive.select(inverse_sqrt(signal), splat(simd, 0.0));
        let per_square = alive.select((signal + regulariser).recip(), splat(simd, 0.0));
        *gain = alive.select(signal * per_gain, splat(simd, 0.0)).to_array();
        for r in 0..rx {
            Complexes::load(simd, columns, k * length + r)
                .scale(per_gain)
                .finite_or_zero()
                .store(combiners, k * rx + r);
        }
        for j in 0..=k {
            Complexes::real(if j == k { per_gain } else { splat(simd, 0.0) }).store(feedback, k * streams + j);
        }
        for j in k + 1..streams {
            let mut overlap = Complexes::zero(simd);
            for i in 0..rx + k {
                let own = Complexes::load(simd, columns, k * length + i);
                overlap = overlap.add_product(own.conj(), Complexes::load(simd, columns, j * length + i));
            }
            overlap.scale(per_gain).finite_or_zero().store(feedback, k * streams + j);
            for i in 0..=rx + k {
                let own = Complexes::load(simd, columns, k * length + i);
                let later = Complexes::load(simd, columns, j * length + i);
                later.sub_product(overlap.scale(per_square), own).store(columns, j * length + i);
            }
        }
    }
}

/// Turns the `combined` streams `wₖᴴ·y` into `rₖ`. `decided` is room for as many.
#[inline(always)]
pub fn cancel<S: Simd>(simd: S, pam: Pam, feedback: &[Row], combined: &mut [Row], decided: &mut [Row]) {
    let streams = combined.len() / 2;
    let (step, last) = (pam.step as f32, (pam.levels() - 1) as f32);
    for k in (0..streams).rev() {
        let mut value = Complexes::load(simd, combined, k);
        for j in k + 1..streams {
            value =
                value.sub_product(Complexes::load(simd, feedback, k * streams + j), Complexes::load(simd, decided, j));
        }
        value.store(combined, k);
        let steps = value.scale(Complexes::load(simd, feedback, k * streams + k).re * step.recip());
        let re = (nearest(steps.re + pam.centre(), last) - pam.centre()) * step;
        let im = (nearest(steps.im + pam.centre(), last) - pam.centre()) * step;
        // An erased sample is exactly zero, and must stay so in the other streams.
        Complexes::select(value.power().simd_gt(0.0), Complexes { re, im }, Complexes::zero(simd)).store(decided, k);
    }
}
