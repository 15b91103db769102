//! Shifts samples in frequency.

use num_complex::{Complex32, Complex64};

use super::interleaved::{Factors, NUMBERS, read, repeated, write};
use super::isa::{Isa, vectorized};
use super::precision::narrow;

/// Samples that share one exact phase.
const RUN: usize = 64;

/// Writes `(input[k] − dc) · gain · e^(j·step·k)`.
///
/// No product is fused with its sum, as soundings pass through here, and their rounding is part of the recordings' format.
pub fn mix(isa: Isa, input: &[Complex32], dc: Complex32, mut gain: Complex64, step: f64, output: &mut [Complex32]) {
    let input = &input[..input.len().min(output.len())];
    if step == 0.0 {
        let (whole, rest) = input.split_at(input.len() / NUMBERS * NUMBERS);
        let gain = narrow(gain);
        output[whole.len()..].iter_mut().zip(rest).for_each(|(output, input)| *output = (input - dc) * gain);
        return vectorized!(isa, simd => {
            let (dc, gain) = (repeated(simd, dc), Factors::new(repeated(simd, gain)));
            for (input, output) in whole.chunks_exact(NUMBERS).zip(output.chunks_exact_mut(NUMBERS)) {
                write(gain.apply_unfused(read(simd, input) - dc), output);
            }
        });
    }
    let turn = Complex64::cis(step);
    let mut stride = Complex64::ONE;
    let table: [Complex32; RUN] = std::array::from_fn(|_| {
        let now = stride;
        stride *= turn;
        narrow(now)
    });
    vectorized!(isa, simd => {
        let dcs = repeated(simd, dc);
        let mut factors = [Factors::new(dcs); RUN / NUMBERS];
        for (factors, phasors) in factors.iter_mut().zip(table.chunks_exact(NUMBERS)) {
            *factors = Factors::new(read(simd, phasors));
        }
        for (input, output) in input.chunks(RUN).zip(output.chunks_mut(RUN)) {
            let start = narrow(gain);
            let starts = Factors::new(repeated(simd, start));
            for ((input, output), factors) in input.chunks_exact(NUMBERS).zip(output.chunks_exact_mut(NUMBERS)).zip(&factors) {
                write(starts.times_unfused(*factors).apply_unfused(read(simd, input) - dcs), output);
            }
            for k in input.len() / NUMBERS * NUMBERS..input.len() {
                output[k] = (input[k] - dc) * (start * table[k]);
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
