//! Fills in the draws of a channel that moves slowly, between those that are worked out in full: the *knots*.
//!
//! The cubic through the four nearest knots misses a sinusoid that advances by `θ` radians between two of them by at most
//! `3·θ⁴ / 128` of its amplitude. The knots lie so close that this is 10⁻⁶, which is the size of the full sum's rounding.

use std::f64::consts::TAU;

use num_complex::Complex32;

use crate::math::isa::{Isa, vectorized};

/// `θ`
const MAX_ADVANCE: f64 = 0.08;
/// With fewer draws between two knots, little is gained.
const MIN_SPACING: u64 = 4;
const MAX_SPACING: u64 = 1024;

pub struct Knots {
    isa: Isa,
    spacing: u64,
    /// Four knots, each with its draw's number once it has been made. Knot `k` lies in place `k % 4`.
    held: [(Option<u64>, Vec<Complex32>); 4],
}

impl Knots {
    /// For draws of so many `coefficients`. `None` if the channel moves too fast.
    pub fn new(isa: Isa, turns_per_draw: f64, coefficients: usize) -> Option<Self> {
        let spacing = ((MAX_ADVANCE / (TAU * turns_per_draw)) as u64).min(MAX_SPACING);
        let empty = |_| (None, vec![Complex32::ZERO; coefficients]);
        (spacing >= MIN_SPACING).then(|| Self { isa, spacing, held: std::array::from_fn(empty) })
    }

    /// Writes draw `number`. `in_full` writes any draw by its number, which wraps around before 0.
    pub fn fill(&mut self, number: u64, draw: &mut [Complex32], mut in_full: impl FnMut(u64, &mut [Complex32])) {
        let knots = [0, 1, 2, 3].map(|k| (number / self.spacing + k).wrapping_sub(1));
        for knot in knots {
            let (known, values) = &mut self.held[knot as usize % 4];
            let number = knot.wrapping_mul(self.spacing);
            if known.replace(number) != Some(number) {
                in_full(number, values);
            }
        }
        // Lagrange's weights, for knots at −1, 0, 1 and 2. That of the second is what the others leave of 1.
        let t = (number % self.spacing) as f32 / self.spacing as f32;
        let weights =
            [-t * (t - 1.0) * (t - 2.0) / 6.0, -(t + 1.0) * t * (t - 2.0) / 2.0, (t + 1.0) * t * (t - 1.0) / 6.0];
        let draw: &mut [f32] = bytemuck::cast_slice_mut(draw);
        let [a, b, c, d] =
            knots.map(|knot| &bytemuck::cast_slice::<_, f32>(&self.held[knot as usize % 4].1)[..draw.len()]);
        vectorized!(self.isa, _simd => {
            for (k, part) in draw.iter_mut().enumerate() {
                *part = b[k] + (weights[0] * (a[k] - b[k]) + weights[1] * (c[k] - b[k]) + weights[2] * (d[k] - b[k]));
            }
        });
    }
}

#[cfg(test)]
mod tests {
    use num_complex::Complex64;

    use super::*;
    use crate::math::precision::narrow;

    #[test]
    fn the_fastest_wave_is_followed_to_the_rounding_in_any_order() {
        for turns in [0.0, 1e-7, 4e-5, 1e-3, 3e-3] {
            let wave = |number: u64| narrow(Complex64::cis(TAU * turns * number as i64 as f64));
            let mut knots = Knots::new(Isa::available()[0], turns, 1).unwrap();
            for number in (0..3000).chain([1 << 33, 7, 100_000]) {
                let mut draw = [Complex32::ZERO];
                knots.fill(number, &mut draw, |number, knot| knot[0] = wave(number));
                assert!((draw[0] - wave(number)).norm() < 1.2e-6, "{turns} {number}");
            }
        }
        assert!(Knots::new(Isa::available()[0], 4e-3, 1).is_none());
    }
}
