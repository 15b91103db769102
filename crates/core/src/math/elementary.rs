//! Logarithm, exponential, sine and cosine in every lane.

use std::f32::consts::{LN_2, LOG2_E};

use super::lanes::*;

/// `ln x` for positive normal `x`, to 10⁻⁷ of the result. Zero gives a finite number.
#[inline(always)]
pub fn ln<S: Simd>(x: Reals<S>) -> Reals<S> {
    /// The bits of √½, where the mantissa is made to start.
    const ROOT_HALF: u32 = 0x3f35_04f3;
    /// The even and the odd terms of `ln(1 + x) / x` on `√½ − 1 ..= √2 − 1`. Two short sums are quicker than one long
    /// one.
    const EVEN: [f32; 5] = [1.0, 0.33334193, 0.19955933, 0.14977401, 0.08533313];
    const ODD: [f32; 4] = [-0.49999997, -0.25001353, -0.16577993, -0.14269258];
    optimised_once!(x.simd, {
        let shifted = x.to_bits() - ROOT_HALF;
        let exponent: Reals<S> = (shifted.cast_signed() >> 23).to_float();
        let rest = Reals::from_bits((shifted & 0x007f_ffff) + ROOT_HALF) - 1.0;
        let square = rest * rest;
        polynomial(square, EVEN).mul_add(rest, polynomial(square, ODD).mul_add(square, exponent * LN_2))
    })
}

/// `eˣ` for `x` up to 88, to about 10⁻⁶ of the result. It stops falling at `x = −40`, clear of subnormal products.
#[inline(always)]
pub fn exp<S: Simd>(x: Reals<S>) -> Reals<S> {
    const SERIES: [f32; 7] = [1.0, 1.0, 0.5, 1.0 / 6.0, 1.0 / 24.0, 1.0 / 120.0, 1.0 / 720.0];
    optimised_once!(x.simd, {
        let x = x.max(-40.0);
        let rounded = x.mul_add(LOG2_E, ROUNDER);
        let rest = (rounded - ROUNDER).mul_add(-LN_2, x);
        Reals::from_bits(polynomial(rest, SERIES).to_bits() + (rounded.to_bits() << 23))
    })
}

/// A point on the unit circle: on its right half by the high bits of `fine`, then negated by the last bit of `coarse`.
#[inline(always)]
pub fn direction<S: Simd>([coarse, fine]: [Ints<S>; 2]) -> Complexes<S> {
    /// `sin(πx/2) / x` and `cos(πx/2)` in powers of x², to 5·10⁻⁸.
    const SIN: [f32; 5] = [std::f32::consts::FRAC_PI_2, -0.6459638, 0.07968992, -0.0046741436, 0.0001516717];
    const COS: [f32; 5] = [0.99999994, -1.2336982, 0.25365067, -0.020810515, 0.0008581345];
    let x = to_reals(fine) * (1.0 / 2_147_483_648.0);
    let (cos, sin) = (polynomial(x * x, COS), polynomial(x * x, SIN) * x);
    Complexes {
        re: Reals::from_bits(cos.to_bits() ^ (coarse << 31)),
        im: Reals::from_bits(sin.to_bits() ^ (coarse << 31)),
    }
}

/// The point on the unit circle at a phase of which 2³² is a whole turn.
#[inline(always)]
pub fn phasor<S: Simd>(phase: Ints<S>) -> Complexes<S> {
    direction([(phase + (1 << 30)) >> 31, phase << 1])
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::isa::{Isa, vectorized};

    #[test]
    fn both_match_the_standard_library() {
        for isa in Isa::available() {
            for x in (-3999..8000).map(|k| k as f32 * 0.01) {
                let (power, logarithm) =
                    vectorized!(isa, simd => (exp(splat(simd, x))[3], ln(splat(simd, x.exp()))[3]));
                assert!((power / x.exp() - 1.0).abs() < 1e-5 && (logarithm - x).abs() < 3e-7 * (1.0 + x.abs()), "{x}");
            }
        }
    }
}
