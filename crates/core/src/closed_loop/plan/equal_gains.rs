//! The precoders of `gmd` and `ucd`, for sixteen matrices at once.
//!
//! Both turn the right singular vectors by a real orthogonal `P`, for which `diag(√dₖ)·P = Q·R` has an `R` with a constant diagonal:
//!
//! ```text
//! gmd:   F = V·P               dₖ = λₖ²
//! ucd:   F = V·diag(√pₖ)·P     dₖ = 1 + pₖ·sₖ,   pₖ = (μ − 1/sₖ)⁺,   Σ pₖ = streams
//! ```
//! `P` is a product of rotations. Each takes two modes whose `d` lie on either side of the geometric mean `d̄`, and brings the first to it:
//!
//! ```text
//! cos² θ = (d̄ − d₂) / (d₁ − d₂)          d₂ ← d₁·d₂ / d̄
//! ```
//! Reference: Jiang, Hager and Li, "The geometric mean decomposition".

use crate::math::elementary::{exp, ln};
use crate::math::lanes::*;

/// A mode's `d` counts as at least this share of the strongest one's, so that a matrix of low rank has a geometric mean.
const FLOOR: f32 = 1e-12;

/// Turns one tile's singular values `gains` and vectors `right` into the streams' equal gains and their precoders. `unit_snr` is
/// present for `ucd`: the SNR `s` of a mode whose gain is 1.
#[inline(always)]
pub fn equalise<S: Simd>(
    simd: S,
    [tx, streams]: [usize; 2],
    unit_snr: Option<f32>,
    gains: &mut [Row],
    right: &mut [Row],
) {
    let (squares, right) = (&mut gains[..streams], &mut right[..2 * tx * streams]);
    let least = (load(simd, &squares[0]) * load(simd, &squares[0]) * FLOOR).max(1e-30);
    for row in &mut *squares {
        *row = (load(simd, row) * load(simd, row)).max(least).to_array();
    }
    if let Some(unit_snr) = unit_snr {
        waterfill(simd, tx, unit_snr, squares, right);
    }
    let mut logarithms = splat(simd, 0.0);
    for row in &*squares {
        logarithms += ln(load(simd, row));
    }
    let mean = exp(logarithms * (streams as f32).recip());
    for first in 0..streams - 1 {
        bring_partner(simd, tx, first, mean, squares, right);
        let (own, other) = (load(simd, &squares[first]), load(simd, &squares[first + 1]));
        let differs = (own - other).abs().simd_gt(mean * 1e-5);
        let per_difference = (own - other).recip();
        let kept = differs.select((mean - other) * per_difference, splat(simd, 1.0)).max(0.0).min(1.0);
        let taken = differs.select((own - mean) * per_difference, splat(simd, 0.0)).max(0.0).min(1.0);
        let (cos, sin) = (kept.sqrt(), taken.sqrt());
        for at in first * tx..(first + 1) * tx {
            let (a, b) = (Complexes::load(simd, right, at), Complexes::load(simd, right, at + tx));
            a.scale(cos).add_scaled(b, sin).store(right, at);
            b.scale(cos).add_scaled(a, -sin).store(right, at + tx);
        }
        squares[first + 1] = (own / mean * other).to_array();
    }
    let square = match unit_snr {
        Some(unit_snr) => (mean - 1.0).max(0.0) * unit_snr.recip(),
        None => mean,
    };
    squares.fill(square.sqrt().to_array());
}

/// Gives the modes their powers `p`, and replaces their falling `squares` `λ²` by `1 + p·s`.
#[inline(always)]
fn waterfill<S: Simd>(simd: S, tx: usize, unit_snr: f32, squares: &mut [Row], right: &mut [Row]) {
    // Floors are measured from the lowest, so that the powers are not lost in rounding at a low SNR.
    let lowest = (load(simd, &squares[0]) * unit_snr).max(1e-20).recip();
    let mut sum = splat(simd, squares.len() as f32);
    // The water level is the lowest of those that the strongest 1, 2, … modes would have.
    let mut level = sum;
    for (mode, row) in squares.iter().enumerate().skip(1) {
        sum += (load(simd, row) * unit_snr).max(1e-20).recip() - lowest;
        level = level.min(sum * ((mode + 1) as f32).recip());
    }
    for (mode, row) in squares.iter_mut().enumerate() {
        let snr = (load(simd, row) * unit_snr).max(1e-20);
        let power = (level - (snr.recip() - lowest)).max(0.0);
        *row = (power * snr + 1.0).to_array();
        let amplitude = power.sqrt();
        for at in mode * tx..(mode + 1) * tx {
            Complexes::load(simd, right, at).scale(amplitude).store(right, at);
        }
    }
}

/// Exchanges later modes until the one after `first` lies on the other side of the `mean`.
#[inline(always)]
fn bring_partner<S: Simd>(simd: S, tx: usize, first: usize, mean: Reals<S>, squares: &mut [Row], right: &mut [Row]) {
    let next = first + 1;
    let is_above = load(simd, &squares[first]).simd_gt(mean);
    for later in (next + 1..squares.len()).rev() {
        let (a, b) = (load(simd, &squares[next]), load(simd, &squares[later]));
        let exchanges = !(a.simd_gt(mean) ^ is_above);
        squares[next] = exchanges.select(b, a).to_array();
        squares[later] = exchanges.select(a, b).to_array();
        for t in 0..tx {
            let (a, b) = (Complexes::load(simd, right, next * tx + t), Complexes::load(simd, right, later * tx + t));
            Complexes::select(exchanges, b, a).store(right, next * tx + t);
            Complexes::select(exchanges, a, b).store(right, later * tx + t);
        }
    }
}
