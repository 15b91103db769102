//! Covariance matrices, such as that of the noise across the receive antennas. Each is small, Hermitian and stored in rows.

use num_complex::{Complex32, Complex64};

use crate::math::precision::{narrow, widen};

/// This share of the mean diagonal is added to the diagonal, so that a matrix of rank 1 can be inverted in single precision.
const LOADING: f64 = 1e-6;

/// The number of antennas of a matrix.
pub fn order(matrix: &[Complex32]) -> usize {
    matrix.len().isqrt()
}

/// The mean of the diagonal: the noise variance of an antenna.
pub fn variance(matrix: &[Complex32]) -> f32 {
    let order = order(matrix);
    matrix.iter().step_by(order + 1).map(|entry| entry.re).sum::<f32>() / order as f32
}

/// `L⁻¹`, where `L·Lᴴ = matrix + floor·I` is the Cholesky factorisation. It is lower triangular, and makes the noise white with a
/// variance of 1.
pub fn whitener(matrix: &[Complex32], floor: f32) -> Vec<Complex32> {
    let n = order(matrix);
    let floor = (f64::from(floor) + LOADING * f64::from(variance(matrix))).max(1e-36);
    let mut lower = vec![Complex64::ZERO; n * n];
    let mut inverse = vec![Complex64::ZERO; n * n];
    for row in 0..n {
        for column in 0..=row {
            let known: Complex64 = (0..column).map(|k| lower[row * n + k] * lower[column * n + k].conj()).sum();
            let rest = widen(&matrix[row * n + column]) - known;
            lower[row * n + column] = if column == row {
                (rest.re.max(0.0) + floor).sqrt().into()
            } else {
                rest / lower[column * n + column].re
            };
        }
        for column in 0..=row {
            let known: Complex64 = (column..row).map(|k| lower[row * n + k] * inverse[k * n + column]).sum();
            inverse[row * n + column] = (f64::from(column == row) - known) / lower[row * n + row].re;
        }
    }
    inverse.into_iter().map(narrow).collect()
}

/// `W·R·Wᴴ`: the covariance `R` after the lower triangular `W`.
pub fn transformed(whitener: &[Complex32], matrix: &[Complex32]) -> impl Iterator<Item = Complex32> {
    let n = order(matrix);
    (0..n * n).map(move |entry| {
        let (row, column) = (entry / n, entry % n);
        let times_adjoint = |i: usize| -> Complex64 {
            (0..=column).map(|j| widen(&matrix[i * n + j]) * widen(&whitener[column * n + j]).conj()).sum()
        };
        narrow((0..=row).map(|i| widen(&whitener[row * n + i]) * times_adjoint(i)).sum())
    })
}

/// The noise variance of an antenna after `whitener`. It is 1 for the noise that the whitener was made for.
pub fn variance_after(whitener: &[Complex32], matrix: &[Complex32]) -> f32 {
    let n = order(matrix);
    transformed(whitener, matrix).step_by(n + 1).map(|entry| entry.re).sum::<f32>() / n as f32
}

/// `‖W·R·Wᴴ − I‖²`: how far the noise is from white after `whitener`.
pub fn mismatch(whitener: &[Complex32], matrix: &[Complex32]) -> f32 {
    let n = order(matrix);
    transformed(whitener, matrix).enumerate().map(|(k, entry)| (entry - f32::from(k % (n + 1) == 0)).norm_sqr()).sum()
}

/// The mean of some matrices of so many entries, and their number.
pub fn mean<'a>(matrices: impl Iterator<Item = &'a [Complex32]>, entries: usize) -> (Vec<Complex32>, usize) {
    let mut sum = vec![Complex32::ZERO; entries];
    let mut count = 0;
    for matrix in matrices {
        sum.iter_mut().zip(matrix).for_each(|(sum, entry)| *sum += entry);
        count += 1;
    }
    sum.iter_mut().for_each(|sum| *sum /= count.max(1) as f32);
    (sum, count)
}

#[cfg(test)]
mod tests {
    use nalgebra::DMatrix;
    use proptest::prelude::*;

    use super::*;
    use crate::testing::{cases, gaussian};

    proptest! {
        #![proptest_config(cases(50))]
        #[test]
        fn a_whitener_turns_its_covariance_into_the_identity(seed: u64, n in 1usize..=8) {
            let samples = DMatrix::from_vec(n, 3 * n, gaussian(seed, 3 * n * n));
            let covariance = &samples * samples.adjoint();
            let rows = covariance.transpose();
            let found = whitener(rows.as_slice(), 0.0);
            let matrix = DMatrix::from_row_slice(n, n, &found);
            prop_assert!((&matrix * covariance * matrix.adjoint() - DMatrix::identity(n, n)).norm() < 1e-3);
            prop_assert!(mismatch(&found, rows.as_slice()) < 1e-6);
            prop_assert!((variance_after(&found, (rows * Complex32::from(3.0)).as_slice()) - 3.0).abs() < 1e-3);
        }
    }

    #[test]
    fn a_singular_covariance_has_a_finite_whitener() {
        for entry in [Complex32::ZERO, Complex32::ONE] {
            assert!(whitener(&[entry; 4], 0.0).iter().all(|entry| entry.is_finite()));
        }
    }
}
