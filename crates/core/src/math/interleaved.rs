//! Complex arithmetic on eight numbers as they lie in a stream, each real part before its imaginary part.
//!
//! For one or two products, that is faster than to separate the parts and join them again.

use fearless_simd::u64x8;
use num_complex::Complex32;

use super::lanes::*;

/// The complex numbers in a vector.
pub const NUMBERS: usize = LANES / 2;

/// The first eight of `values`.
#[inline(always)]
pub fn read<S: Simd>(simd: S, values: &[Complex32]) -> Reals<S> {
    Reals::from_slice(simd, bytemuck::cast_slice(&values[..NUMBERS]))
}

/// Replaces the first eight of `values`.
#[inline(always)]
pub fn write<S: Simd>(numbers: Reals<S>, values: &mut [Complex32]) {
    numbers.store_slice(bytemuck::cast_slice_mut(&mut values[..NUMBERS]));
}

/// Each number's two parts in each other's place.
#[inline(always)]
pub fn swapped<S: Simd>(numbers: Reals<S>) -> Reals<S> {
    let both: u64x8<S> = numbers.bitcast();
    ((both << 32) | (both >> 32)).bitcast()
}

/// Eight times the same number.
#[inline(always)]
pub fn repeated<S: Simd>(simd: S, value: Complex32) -> Reals<S> {
    read(simd, &[value; NUMBERS])
}

/// Each number times `j`.
#[inline(always)]
pub fn times_j<S: Simd>(numbers: Reals<S>) -> Reals<S> {
    swapped(numbers) * repeated(numbers.simd, Complex32::new(-1.0, 1.0))
}

/// Eight factors, in the form in which they are applied: `(re, re)` and `(−im, im)`.
#[derive(Clone, Copy)]
pub struct Factors<S: Simd> {
    re: Reals<S>,
    im: Reals<S>,
}

impl<S: Simd> Factors<S> {
    #[inline(always)]
    pub fn new(numbers: Reals<S>) -> Self {
        let is_real_part = repeated(numbers.simd, Complex32::ONE).simd_gt(0.0);
        let others = swapped(numbers);
        Self { re: is_real_part.select(numbers, others), im: is_real_part.select(-others, numbers) }
    }

    /// Their products with eight numbers.
    #[inline(always)]
    pub fn apply(self, numbers: Reals<S>) -> Reals<S> {
        swapped(numbers).mul_add(self.im, numbers * self.re)
    }

    /// The same, rounded as the product of two [`Complex32`] is.
    #[inline(always)]
    pub fn apply_unfused(self, numbers: Reals<S>) -> Reals<S> {
        numbers * self.re + swapped(numbers) * self.im
    }

    /// [`times`](Self::times), rounded likewise.
    #[inline(always)]
    pub fn times_unfused(self, other: Self) -> Self {
        Self { re: self.re * other.re - self.im * other.im, im: self.re * other.im + self.im * other.re }
    }

    /// Their products with eight other factors.
    #[inline(always)]
    pub fn times(self, other: Self) -> Self {
        Self { re: (-self.im).mul_add(other.im, self.re * other.re), im: self.im.mul_add(other.re, self.re * other.im) }
    }
}

/// `Σ a·conj(b)` over many vectors.
#[derive(Clone, Copy)]
pub struct Correlator<S: Simd> {
    straight: Reals<S>,
    crossed: Reals<S>,
}

impl<S: Simd> Correlator<S> {
    #[inline(always)]
    pub fn new(simd: S) -> Self {
        Self { straight: splat(simd, 0.0), crossed: splat(simd, 0.0) }
    }

    #[inline(always)]
    pub fn add(&mut self, a: Reals<S>, b: Reals<S>) {
        self.straight = a.mul_add(b, self.straight);
        self.crossed = a.mul_add(swapped(b), self.crossed);
    }

    #[inline(always)]
    pub fn sum(self) -> Complex32 {
        let signs = repeated(self.crossed.simd, Complex32::new(-1.0, 1.0));
        Complex32::new(self.straight.reduce_sum(), (self.crossed * signs).reduce_sum())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::isa::{Isa, vectorized};
    use crate::testing::gaussian;

    #[test]
    fn the_products_are_the_plain_ones() {
        let [a, b, c] = [1, 2, 3].map(|seed| gaussian(seed, NUMBERS));
        let [mut found, mut unfused] = [[Complex32::ZERO; NUMBERS]; 2];
        for isa in Isa::available() {
            let correlation = vectorized!(isa, simd => {
                let factors = Factors::new(read(simd, &a)).times(Factors::new(read(simd, &b)));
                write(times_j(factors.apply(read(simd, &c))), &mut found);
                let factors = Factors::new(read(simd, &a)).times_unfused(Factors::new(read(simd, &b)));
                write(factors.apply_unfused(read(simd, &c)), &mut unfused);
                let mut correlator = Correlator::new(simd);
                correlator.add(read(simd, &a), read(simd, &b));
                correlator.sum()
            });
            assert!((0..NUMBERS).all(|k| (found[k] - a[k] * b[k] * c[k] * Complex32::I).norm() < 1e-5));
            assert!((0..NUMBERS).all(|k| unfused[k] == c[k] * (a[k] * b[k])));
            assert!((correlation - (0..NUMBERS).map(|k| a[k] * b[k].conj()).sum::<Complex32>()).norm() < 1e-5);
        }
    }
}
