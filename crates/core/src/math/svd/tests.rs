use nalgebra::DMatrix;
use num_complex::Complex64;
use proptest::prelude::*;

use super::*;
use crate::testing::{cases, gaussian};

type Matrix = DMatrix<Complex64>;

fn random(seed: u64, rx: usize, tx: usize) -> Matrix {
    Matrix::from_iterator(rx, tx, gaussian(seed, rx * tx).iter().map(|z| Complex64::new(z.re.into(), z.im.into())))
}

fn with_gains(seed: u64, rx: usize, tx: usize, gain: impl Fn(usize) -> f64) -> Matrix {
    let diagonal = Matrix::from_fn(rx, tx, |r, t| if r == t { gain(r).into() } else { Complex64::ZERO });
    random(seed, rx, rx).qr().q() * diagonal * random(!seed, tx, tx).qr().q()
}

/// Gains, left vectors and right vectors of each matrix, with dirty outputs and unused lanes.
fn decompose(isa: Isa, matrices: &[Matrix], kept: usize) -> Vec<(Vec<f64>, Matrix, Matrix)> {
    let (rx, tx) = matrices[0].shape();
    let dirty = |rows| vec![[f32::NAN; LANES]; rows];
    let mut input = dirty(2 * rx * tx);
    let mut gains = dirty(kept);
    let mut right = dirty(2 * kept * tx);
    let mut left = dirty(2 * kept * rx);
    for (lane, matrix) in matrices.iter().enumerate() {
        for (k, entry) in matrix.transpose().iter().enumerate() {
            input[2 * k][lane] = entry.re as f32;
            input[2 * k + 1][lane] = entry.im as f32;
        }
    }
    let mut modes = Modes { gains: &mut gains, right: &mut right, left: &mut left };
    Svd::new(isa, rx, tx).decompose(&input, matrices.len(), &mut modes);
    let vectors = |rows: &[Row], length, lane: usize| {
        Matrix::from_iterator(
            length,
            kept,
            rows.chunks(2).map(|z| Complex64::new(z[0][lane].into(), z[1][lane].into())),
        )
    };
    let lane = |lane: usize| {
        (gains.iter().map(|row| row[lane].into()).collect(), vectors(&left, rx, lane), vectors(&right, tx, lane))
    };
    (0..matrices.len()).map(lane).collect()
}

fn check(matrices: &[Matrix], kept: usize) {
    let tolerance = 4e-6 * (1.0 + kept as f64);
    for isa in Isa::available() {
        for (lane, (matrix, (gains, left, right))) in matrices.iter().zip(decompose(isa, matrices, kept)).enumerate() {
            let truth = matrix.singular_values();
            let label = format!("{} lane {lane} {:?}", isa.name(), matrix.shape());
            assert!(gains.is_sorted_by(|a, b| a >= b), "{label}");
            for mode in 0..kept {
                assert!((gains[mode] - truth[mode]).abs() <= tolerance * truth[0], "{label}: {gains:?} {truth}");
                let miss = matrix * right.column(mode) - left.column(mode) * Complex64::from(gains[mode]);
                assert!(miss.norm() <= tolerance * truth[0], "{label}: {}", miss.norm());
                let lead = *right.column(mode).iter().find(|entry| entry.norm_sqr() > 1e-6).unwrap();
                assert!(lead.re > 0.0 && lead.im.abs() < 1e-6, "{label}: {lead}");
            }
            for vectors in [left, right] {
                assert!(
                    (vectors.adjoint() * vectors - Matrix::identity(kept, kept)).norm() < 2.0 * tolerance,
                    "{label}"
                );
            }
        }
    }
}

fn awkward(seed: u64, rx: usize, tx: usize) -> Vec<Matrix> {
    vec![
        Matrix::zeros(rx, tx),
        Matrix::identity(rx, tx),
        Matrix::from_element(rx, tx, Complex64::I),
        Matrix::from_fn(rx, tx, |r, t| if r == t { (1.0 + r as f64).into() } else { Complex64::ZERO }),
        random(seed, rx, 1) * random(!seed, 1, tx),
        with_gains(seed, rx, tx, |_| 1.0),
        with_gains(seed, rx, tx, |k| 1.0 - 1e-6 * k as f64),
        with_gains(seed, rx, tx, |k| 1.0 - 1e-3 * k as f64),
        with_gains(seed, rx, tx, |k| 0.06f64.powi(k as i32)),
        with_gains(seed, rx, tx, |k| if k == 0 { 1.0 } else { 3e-4 }),
        with_gains(seed, rx, tx, |k| if k == 0 { 1.0 } else { 1e-5 }),
        random(seed, rx, tx).scale(1e-25),
        random(seed, rx, tx).scale(1e-4),
        random(seed, rx, tx).scale(1e4),
        random(seed, rx, tx).scale(1e25),
    ]
}

proptest! {
    #![proptest_config(cases(40))]

    #[test]
    fn small_svds_equal_nalgebra(seed: u64, rx in 1usize..7, tx in 1usize..7, dropped in 0usize..3) {
        for (rx, tx, kept) in [(2, 2, 2), (3, 3, 3), (4, 4, 4), (rx, tx, rx.min(tx).saturating_sub(dropped).max(1))] {
            check(&(0..16).map(|lane| random(seed ^ lane, rx, tx)).collect::<Vec<_>>(), kept);
            check(&awkward(seed, rx, tx), kept);
        }
    }

    #[test]
    fn every_path_finds_the_same_vectors(seed: u64, size in 1usize..6) {
        let matrix = [with_gains(seed, size, size, |k| 2.0 - 0.35 * k as f64)];
        let found: Vec<_> = Isa::available().into_iter().map(|isa| decompose(isa, &matrix, size).remove(0)).collect();
        for other in &found {
            prop_assert!((&other.1 - &found[0].1).norm() + (&other.2 - &found[0].2).norm() < 2e-3);
        }
    }

    #[test]
    fn a_lane_does_not_depend_on_its_neighbours(seed: u64, size in 1usize..6) {
        let matrices: Vec<_> = (0..16).map(|lane| random(seed ^ lane, size, size)).collect();
        for isa in Isa::available() {
            prop_assert_eq!(&decompose(isa, &matrices, size)[9], &decompose(isa, &matrices[9..10], size)[0]);
        }
    }
}

/// Some lanes of these fail the fixed steps, and go on to the sweeps.
#[test]
fn many_small_matrices_decompose() {
    for (size, tile) in [3, 4].into_iter().flat_map(|size| (0..300).map(move |tile| (size, tile))) {
        check(&(0..16).map(|lane| random(16 * tile + lane, size, size)).collect::<Vec<_>>(), size);
    }
}

#[test]
fn the_largest_sizes_decompose() {
    check(&[random(1, 64, 64), random(2, 64, 64)], 64);
    check(&[random(3, 3, 64)], 3);
}

#[test]
fn a_matrix_with_nan_counts_as_dead() {
    for size in [2, 3, 4] {
        let mut matrix = random(1, size, size);
        matrix[1].re = f64::NAN;
        let (gains, left, right) = decompose(Isa::available()[0], &[matrix], size).remove(0);
        assert!(gains.iter().all(|gain| *gain == 0.0) && (left.norm() + right.norm()).is_finite());
    }
}
