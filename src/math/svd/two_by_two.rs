//! The 2×2 decomposition in closed form.

use super::{Modes, PHASE_FLOOR};
use crate::math::lanes::*;

/// Returns the lanes whose result is good.
#[inline(always)]
pub fn decompose<S: Simd>(simd: S, matrix: &[Row], modes: &mut Modes<'_>) -> Mask<S> {
    let matrix = &matrix[..8];
    let (h00, h01) = (Complexes::load(simd, matrix, 0), Complexes::load(simd, matrix, 1));
    let (h10, h11) = (Complexes::load(simd, matrix, 2), Complexes::load(simd, matrix, 3));

    // The right vectors are the eigenvectors of HᴴH: (cos, sin·phase) and (sin, −cos·phase).
    let (first, second) = (h00.add_power_to(h10.power()), h01.add_power_to(h11.power()));
    let cross = (h01.conj() * h00).add_product(h11.conj(), h10);
    let (mean, skew, cross_power) = ((first + second) * 0.5, (first - second) * 0.5, cross.power());
    let spread_squared = skew.mul_add(skew, cross_power);
    let spread = spread_squared * inverse_sqrt(spread_squared);
    let per_cross = inverse_sqrt(cross_power);
    let phase = cross.scale(per_cross);
    let long = spread + skew.abs();
    let per_length = inverse_sqrt(long.mul_add(long, cross_power));
    let (major, minor) = (long * per_length, cross_power * per_cross * per_length);
    let first_leads = skew.simd_ge(0.0);
    let (cos, sin) = (first_leads.select(major, minor), first_leads.select(minor, major));

    let strong_power = mean + spread;
    let per_strong = inverse_sqrt(strong_power);
    let (along, across) = (cos * per_strong, phase.scale(sin * per_strong));
    let (u0, u1) = (h00.scale(along).add_product(h01, across), h10.scale(along).add_product(h11, across));

    // The determinant gives the weak gain without cancellation, and the phase of the weak left vector.
    let determinant = (h00 * h11).sub_product(h01, h10);
    let determinant_power = determinant.power();
    let per_determinant = inverse_sqrt(determinant_power);
    let turn = (determinant * phase).scale(per_determinant);
    let strong = strong_power * per_strong;

    modes.gains[0] = strong.to_array();
    modes.gains[1] = (determinant_power * per_determinant * per_strong).min(strong).to_array();
    let (right, left) = (&mut modes.right[..8], &mut modes.left[..8]);
    Complexes::real(cos).store(right, 0);
    phase.scale(sin).store(right, 1);
    Complexes::real(sin).store(right, 2);
    phase.scale(-cos).store(right, 3);
    u0.store(left, 0);
    u1.store(left, 1);
    (turn * u1.conj()).store(left, 2);
    Complexes::zero(simd).sub_product(turn, u0.conj()).store(left, 3);

    let negligible = mean * mean * 1e-12;
    mean.simd_gt(1e-9)
        & mean.simd_lt(1e9)
        & cross_power.min(determinant_power).simd_gt(negligible)
        & (minor * minor).simd_gt(PHASE_FLOOR)
}
