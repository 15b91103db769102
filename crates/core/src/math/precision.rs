//! Between the `f32` of samples and the `f64` of design computations.

use num_complex::{Complex32, Complex64};

/// The nearest value in single precision.
#[inline(always)]
pub fn narrow(value: Complex64) -> Complex32 {
    Complex32::new(value.re as f32, value.im as f32)
}

/// The same value in double precision.
#[inline(always)]
pub fn widen(value: &Complex32) -> Complex64 {
    Complex64::new(value.re.into(), value.im.into())
}
