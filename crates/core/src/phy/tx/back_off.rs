//! Brings a transmitter's samples within a converter's full scale.

use num_complex::Complex32;

use crate::math::isa::{Isa, vectorized};

/// Samples leave at this part of their amplitude, 12 dB under full scale, which OFDM's peaks then seldom reach.
pub const BACK_OFF: f32 = 0.25;

/// Scales `from` by `BACK_OFF` into `to`. It returns the number of real and imaginary parts that were cut off. NaN becomes zero.
pub fn back_off(isa: Isa, from: &[Complex32], to: &mut Vec<Complex32>) -> u64 {
    to.resize(from.len(), Complex32::ZERO);
    vectorized!(isa, _simd => {
        let mut clips = 0u32;
        for (to, from) in bytemuck::cast_slice_mut::<_, f32>(to).iter_mut().zip(bytemuck::cast_slice::<_, f32>(from)) {
            let part = if from.is_nan() { 0.0 } else { from * BACK_OFF };
            *to = part.clamp(-1.0, 1.0);
            clips += u32::from(part.abs() > 1.0);
        }
        clips.into()
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn peaks_saturate_and_are_counted() {
        let from = [Complex32::new(2.0, -9.0), Complex32::new(f32::NAN, f32::INFINITY)];
        let mut to = Vec::new();
        assert_eq!(back_off(Isa::available()[0], &from, &mut to), 2);
        assert_eq!(to, [Complex32::new(0.5, -1.0), Complex32::new(0.0, 1.0)]);
    }
}
