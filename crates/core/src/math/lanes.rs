//! Sixteen values side by side: the unit of every vector kernel, on every instruction set.

use std::ops::{Add, Deref, DerefMut, Mul, Sub};

use bytemuck::{Pod, Zeroable};
pub use fearless_simd::prelude::*;
use fearless_simd::{f32x16, mask32x16, u32x16};

/// Values in a vector.
pub const LANES: usize = 16;

/// A vector in memory.
pub type Row = [f32; LANES];
/// A vector of reals in registers.
pub type Reals<S> = f32x16<S>;
/// A vector of integers in registers.
pub type Ints<S> = u32x16<S>;
/// One truth value a lane.
pub type Mask<S> = mask32x16<S>;

/// Adding this to a number below 2²² leaves it rounded to an integer, in the low bits of the sum.
pub const ROUNDER: f32 = 12_582_912.0;

#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C, align(64))]
struct AlignedRow(Row);

/// Scratch rows, each on its own cache line.
#[derive(Clone, Debug)]
pub struct Rows(Vec<AlignedRow>);

impl Rows {
    /// The complex identity matrix of this size, in every lane.
    pub fn identity(size: usize) -> Self {
        let mut rows = Self::new(2 * size * size);
        rows.iter_mut().step_by(2 * size + 2).for_each(|row| row.fill(1.0));
        rows
    }

    /// `count` rows of zeros.
    pub fn new(count: usize) -> Self {
        Self(vec![AlignedRow([0.0; LANES]); count])
    }
}

impl Deref for Rows {
    type Target = [Row];

    #[inline(always)]
    fn deref(&self) -> &[Row] {
        bytemuck::cast_slice(&self.0)
    }
}

impl DerefMut for Rows {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [Row] {
        bytemuck::cast_slice_mut(&mut self.0)
    }
}

/// Whether a vector takes one register, as with AVX-512. Shuffles across it are then fast, and 32 of them can be held.
///
/// Ask in `if const { … }`, so that the other branch is not compiled.
pub const fn fits_one_register<S: Simd>() -> bool {
    size_of::<S::f32s>() == size_of::<Row>()
}

/// Whether `S` is the portable path, whose instructions every processor of the target has.
const fn is_portable<S: Simd>() -> bool {
    size_of::<S::f32s>() <= size_of::<[f32; 4]>()
}

/// Whether kernels get copies with constant sizes for the less common links. SSE2 gets none: its code takes the longest
/// to compile, and runs only on processors without AVX2.
///
/// Ask in `if const { … }`, so that the other branch is not compiled.
pub const fn specialises<S: Simd>() -> bool {
    !(cfg!(target_arch = "x86_64") && is_portable::<S>())
}

/// Runs a kernel with the instruction set of `simd`, from code that may lack it. `kernel` must be `#[inline(always)]`.
#[inline(always)]
pub fn enter<S: Simd, R>(simd: S, kernel: impl FnOnce() -> R) -> R {
    /// A kernel that is inlined into its caller is optimised a second time there.
    #[inline(never)]
    fn call<R>(kernel: impl FnOnce() -> R) -> R {
        kernel()
    }
    if const { is_portable::<S>() } { call(kernel) } else { simd.vectorize(kernel) }
}

/// The body of a short, much-used function. It is optimised once for each instruction set, and inlined after that.
///
/// On x86-64, each vector operation starts as several layers of calls. Without this macro, the compiler copies those
/// layers into every caller and removes them there. The body should stay under about thirty operations, or it is
/// called rather than inlined.
macro_rules! optimised_once {
    ($simd:expr, $body:expr) => {{
        #[cfg(target_arch = "x86_64")]
        let result = fearless_simd::Simd::vectorize(
            $simd,
            #[inline(always)]
            move || $body,
        );
        #[cfg(not(target_arch = "x86_64"))]
        let result = $body;
        result
    }};
}
pub(crate) use optimised_once;

/// A row, in registers.
#[inline(always)]
pub fn load<S: Simd>(simd: S, row: &Row) -> Reals<S> {
    Reals::load_array_ref(simd, row)
}

/// `value` in every lane.
#[inline(always)]
pub fn splat<S: Simd>(simd: S, value: f32) -> Reals<S> {
    Reals::splat(simd, value)
}

/// 0, 1, … 15.
#[inline(always)]
pub fn lane_numbers<S: Simd>(simd: S) -> Reals<S> {
    load(simd, &[0., 1., 2., 3., 4., 5., 6., 7., 8., 9., 10., 11., 12., 13., 14., 15.])
}

/// The integer in `0..=last` that is nearest to `x`.
#[inline(always)]
pub fn nearest<S: Simd>(x: Reals<S>, last: f32) -> Reals<S> {
    optimised_once!(x.simd, (x.max(0.0).min(last) + ROUNDER) - ROUNDER)
}

/// The integer nearest to `x`, modulo a `count` that is a power of two.
#[inline(always)]
pub fn wrapped_index<S: Simd>(x: Reals<S>, count: u32) -> Ints<S> {
    optimised_once!(x.simd, (x + ROUNDER).to_bits() & (count - 1))
}

/// [`nearest`] as an integer, for a `count` that is a power of two. In range even for NaN.
#[inline(always)]
pub fn nearest_index<S: Simd>(x: Reals<S>, count: u32) -> Ints<S> {
    optimised_once!(x.simd, wrapped_index(x.max(0.0).min((count - 1) as f32), count))
}

/// Integers, read as signed, as reals.
#[inline(always)]
pub fn to_reals<S: Simd>(x: Ints<S>) -> Reals<S> {
    x.cast_signed().to_float()
}

#[cfg(target_arch = "x86_64")]
fearless_simd::kernel!(
    #[inline(always)]
    fn estimate_inverse_sqrt(_avx512: Avx512, x: Row) -> Row {
        bytemuck::cast(core::arch::x86_64::_mm512_rsqrt14_ps(bytemuck::cast(x)))
    }
);

/// `1 / sqrt(x)` for positive normal `x`, to about one part in 10⁷.
#[inline(always)]
pub fn inverse_sqrt<S: Simd>(x: Reals<S>) -> Reals<S> {
    #[cfg(target_arch = "x86_64")]
    if const { fits_one_register::<S>() }
        && let Some(avx512) = x.simd.level().as_avx512()
    {
        let guess = load(x.simd, &estimate_inverse_sqrt(avx512, x.to_array()));
        let shortfall = (-(x * guess)).mul_add(guess, 1.0);
        return (guess * 0.5).mul_add(shortfall, guess);
    }
    x.sqrt().recip()
}

/// `coefficients[0] + coefficients[1]·x + …`
#[inline(always)]
pub fn polynomial<S: Simd, const N: usize>(x: Reals<S>, coefficients: [f32; N]) -> Reals<S> {
    let mut sum = splat(x.simd, coefficients[N - 1]);
    for power in (0..N - 1).rev() {
        sum = sum.mul_add(x, coefficients[power]);
    }
    sum
}

/// Sixteen complex numbers. In memory, number `k` of a set is rows `2k` (real parts) and `2k + 1`.
#[derive(Clone, Copy)]
pub struct Complexes<S: Simd> {
    /// The real parts.
    pub re: Reals<S>,
    /// The imaginary parts.
    pub im: Reals<S>,
}

impl<S: Simd> Complexes<S> {
    /// Zero in every lane.
    #[inline(always)]
    pub fn zero(simd: S) -> Self {
        Self::real(splat(simd, 0.0))
    }

    /// `value` in every lane.
    #[inline(always)]
    pub fn splat(simd: S, value: num_complex::Complex32) -> Self {
        Self { re: splat(simd, value.re), im: splat(simd, value.im) }
    }

    /// Numbers with no imaginary part.
    #[inline(always)]
    pub fn real(re: Reals<S>) -> Self {
        Self { re, im: splat(re.simd, 0.0) }
    }

    /// Number `index` of a set of rows.
    #[inline(always)]
    pub fn load(simd: S, rows: &[Row], index: usize) -> Self {
        Self { re: load(simd, &rows[2 * index]), im: load(simd, &rows[2 * index + 1]) }
    }

    /// Writes number `index` of a set of rows.
    #[inline(always)]
    pub fn store(self, rows: &mut [Row], index: usize) {
        rows[2 * index] = self.re.to_array();
        rows[2 * index + 1] = self.im.to_array();
    }

    /// The sum of all lanes.
    #[inline(always)]
    pub fn sum(self) -> num_complex::Complex32 {
        num_complex::Complex32::new(self.re.reduce_sum(), self.im.reduce_sum())
    }

    /// The complex conjugate.
    #[inline(always)]
    pub fn conj(self) -> Self {
        Self { re: self.re, im: -self.im }
    }

    /// The squared magnitude.
    #[inline(always)]
    pub fn power(self) -> Reals<S> {
        optimised_once!(self.re.simd, self.re.mul_add(self.re, self.im * self.im))
    }

    /// `sum` plus the squared magnitude.
    #[inline(always)]
    pub fn add_power_to(self, sum: Reals<S>) -> Reals<S> {
        optimised_once!(self.re.simd, self.re.mul_add(self.re, self.im.mul_add(self.im, sum)))
    }

    /// `self` times a real factor.
    #[inline(always)]
    pub fn scale(self, factor: Reals<S>) -> Self {
        optimised_once!(self.re.simd, Self { re: self.re * factor, im: self.im * factor })
    }

    /// `self + a·factor`
    #[inline(always)]
    pub fn add_scaled(self, a: Self, factor: Reals<S>) -> Self {
        optimised_once!(self.re.simd, Self { re: a.re.mul_add(factor, self.re), im: a.im.mul_add(factor, self.im) })
    }

    /// `self + a·b`
    #[inline(always)]
    pub fn add_product(self, a: Self, b: Self) -> Self {
        optimised_once!(
            self.re.simd,
            Self {
                re: (-a.im).mul_add(b.im, a.re.mul_add(b.re, self.re)),
                im: a.im.mul_add(b.re, a.re.mul_add(b.im, self.im)),
            }
        )
    }

    /// `self − a·b`
    #[inline(always)]
    pub fn sub_product(self, a: Self, b: Self) -> Self {
        self.add_product(Self { re: -a.re, im: -a.im }, b)
    }

    /// `yes` in the lanes where `mask` holds, `no` in the others.
    #[inline(always)]
    pub fn select(mask: Mask<S>, yes: Self, no: Self) -> Self {
        optimised_once!(yes.re.simd, Self { re: mask.select(yes.re, no.re), im: mask.select(yes.im, no.im) })
    }

    /// Zero in place of each part that is NaN or infinite.
    #[inline(always)]
    pub fn finite_or_zero(self) -> Self {
        optimised_once!(self.re.simd, {
            let zero = splat(self.re.simd, 0.0);
            Self { re: self.re.is_finite().select(self.re, zero), im: self.im.is_finite().select(self.im, zero) }
        })
    }
}

impl<S: Simd> Add for Complexes<S> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        optimised_once!(self.re.simd, Self { re: self.re + other.re, im: self.im + other.im })
    }
}

impl<S: Simd> Sub for Complexes<S> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        optimised_once!(self.re.simd, Self { re: self.re - other.re, im: self.im - other.im })
    }
}

impl<S: Simd> Mul for Complexes<S> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        optimised_once!(
            self.re.simd,
            Self {
                re: (-self.im).mul_add(other.im, self.re * other.re),
                im: self.im.mul_add(other.re, self.re * other.im)
            }
        )
    }
}

/// `Σₖ matrix[first + k·stride] · vector[k]` for `k < count`: one entry of a matrix-vector product.
#[inline(always)]
pub fn dot<S: Simd>(
    simd: S,
    matrix: &[Row],
    first: usize,
    stride: usize,
    vector: &[Row],
    count: usize,
) -> Complexes<S> {
    let mut sum = Complexes::load(simd, matrix, first) * Complexes::load(simd, vector, 0);
    for k in 1..count {
        sum = sum.add_product(Complexes::load(simd, matrix, first + k * stride), Complexes::load(simd, vector, k));
    }
    sum
}

/// `aᴴ·b` for vectors number `a` and `b` of a set whose vectors have this length.
#[inline(always)]
pub fn inner<S: Simd>(simd: S, vectors: &[Row], a: usize, b: usize, length: usize) -> Complexes<S> {
    let mut sum = Complexes::load(simd, vectors, a * length).conj() * Complexes::load(simd, vectors, b * length);
    for k in 1..length {
        let first = Complexes::load(simd, vectors, a * length + k);
        sum = sum.add_product(first.conj(), Complexes::load(simd, vectors, b * length + k));
    }
    sum
}
