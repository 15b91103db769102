//! Shifts samples in frequency.

use num_complex::{Complex32, Complex64};

use super::isa::{Isa, vectorized};
use super::precision::narrow;

/// Samples that share one exact phase.
const RUN: usize = 64;

/// Writes `(input[k] − dc) · gain · e^(j·step·k)`.
pub fn mix(isa: Isa, input: &[Complex32], dc: Complex32, mut gain: Complex64, step: f64, output: &mut [Complex32]) {
    if step == 0.0 {
        let gain = narrow(gain);
        return vectorized!(isa, _simd => {
            output.iter_mut().zip(input).for_each(|(output, input)| *output = (input - dc) * gain)
        });
    }
    let turn = Complex64::cis(step);
    let mut stride = Complex64::ONE;
    let table: [Complex32; RUN] = std::array::from_fn(|_| {
        let now = stride;
        stride *= turn;
        narrow(now)
    });
    vectorized!(isa, _simd => {
        for (input, output) in input.chunks(RUN).zip(output.chunks_mut(RUN)) {
            let start = narrow(gain);
            for ((output, input), phasor) in output.iter_mut().zip(input).zip(&table) {
                *output = (input - dc) * (start * phasor);
            }
            gain *= stride;
        }
    });
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::gaussian;

    #[test]
    fn it_equals_the_plain_product_over_a_long_frame() {
        let input = gaussian(1, 100_001);
        let mut output = gaussian(2, 100_001);
        let dc = Complex32::new(0.3, -0.1);
        for isa in Isa::available() {
            mix(isa, &input, dc, Complex64::I, 0.0123, &mut output);
            let plain = |k: usize| (input[k] - dc) * narrow(Complex64::I * Complex64::cis(0.0123 * k as f64));
            assert!(output.iter().enumerate().all(|(k, value)| (value - plain(k)).norm() < 1e-5));
        }
    }
}
