//! Smooths a channel estimate across the subcarriers.
//!
//! The echoes of a channel are short against an OFDM symbol, so its frequency response is smooth and the estimate's noise is not.
//! The smoothed response `z` minimises
//!
//! ```text
//! Σ w[k]·|y[k] − z[k]|² + λ·Σ |Δ³z[k]|²
//! ```
//! where `Δ³` is the third difference, and `w[k]` the precision of the estimate `y[k]` (Eilers, "A perfect smoother"). The mean
//! delay is taken out first. A subcarrier under an interferer has a small `w`, so its neighbours fill it in. `λ` minimises Stein's
//! unbiased estimate of the error, so a channel with long echoes or a high SNR is smoothed less.

use num_complex::{Complex32, Complex64};

use super::noise::Whitening;
use crate::math::precision::{narrow, widen};
use crate::ofdm::Grid;

const DIFFERENCE: [f64; 4] = [-1.0, 3.0, -3.0, 1.0];
/// The diagonals of the normal equations on one side of the main one.
const BAND: usize = DIFFERENCE.len() - 1;
/// `λ` is 10 to one of these powers.
const POWERS: std::ops::RangeInclusive<i32> = -3..=10;

/// `W + λ·DᵀD = L·diag(d)·Lᵀ`. Row `k` holds `1/d[k]`, and then `L[k + 1][k]` to `L[k + BAND][k]`.
struct Factors(Vec<[f64; BAND + 1]>);

impl Factors {
    fn new(weights: &[f64], lambda: f64) -> Self {
        let mut rows = vec![[0.0; BAND + 1]; weights.len() + BAND];
        for first in 0..weights.len() - BAND {
            for i in 0..=BAND {
                (i..=BAND).for_each(|j| rows[first + i][j - i] += lambda * DIFFERENCE[i] * DIFFERENCE[j]);
            }
        }
        for (k, weight) in weights.iter().enumerate() {
            let column = rows[k];
            let inverse = (column[0] + weight).recip();
            for i in 1..=BAND {
                (i..=BAND).for_each(|j| rows[k + i][j - i] -= column[i] * column[j] * inverse);
            }
            rows[k] = column.map(|entry| entry * inverse);
            rows[k][0] = inverse;
        }
        rows.truncate(weights.len());
        Self(rows)
    }

    /// Solves in place. `values` has [`BAND`] zeros after its end.
    fn solve(&self, values: &mut [Complex64]) {
        for (k, row) in self.0.iter().enumerate() {
            let value = values[k];
            (1..=BAND).for_each(|i| values[k + i] -= value * row[i]);
        }
        for (k, row) in self.0.iter().enumerate().rev() {
            values[k] = values[k] * row[0] - (1..=BAND).map(|i| values[k + i] * row[i]).sum::<Complex64>();
        }
    }

    /// The trace of the smoother's matrix, which counts the free parameters of the smoothed response.
    fn parameters(&self, weights: &[f64]) -> f64 {
        // The inverse's entries near the diagonal follow from those of the rows below (Takahashi's recurrence).
        let mut below = [[0.0; BAND]; BAND];
        let mut trace = 0.0;
        for (row, weight) in self.0.iter().zip(weights).rev() {
            let beside = below.map(|inverse| -(0..BAND).map(|i| row[i + 1] * inverse[i]).sum::<f64>());
            let diagonal = row[0] - (0..BAND).map(|i| row[i + 1] * beside[i]).sum::<f64>();
            trace += diagonal * weight;
            below = std::array::from_fn(|i| {
                std::array::from_fn(|j| match (i, j) {
                    (0, 0) => diagonal,
                    (0, k) | (k, 0) => beside[k - 1],
                    _ => below[i - 1][j - 1],
                })
            });
        }
        trace
    }
}

pub struct Smoothed {
    /// `[subcarrier][rx][tx]`
    pub channel: Vec<Complex32>,
    /// The share of the estimate's noise that is left.
    pub noise_share: f32,
}

impl Smoothed {
    pub fn not_at_all(channel: &[Complex32]) -> Self {
        Self { channel: channel.to_vec(), noise_share: 1.0 }
    }
}

#[derive(Default)]
pub struct Smoother {
    /// The power of ten that `λ` had last. The search for the next begins there.
    power: i32,
}

impl Smoother {
    /// `channel` is `[subcarrier][rx][tx]` as it was received. After `whitening`, the noise in an entry has this `variance`.
    pub fn smooth(&mut self, grid: Grid, channel: &[Complex32], whitening: &Whitening, variance: f32) -> Smoothed {
        let paths = channel.len() / grid.active;
        // The empty subcarrier at zero takes part, with no weight.
        let place = |subcarrier: usize| (grid.frequency(subcarrier) - grid.frequency(0)) as usize;
        let mut weights = vec![0.0f64; grid.active + 1];
        (0..grid.active).for_each(|subcarrier| weights[place(subcarrier)] = whitening.weight(subcarrier).into());
        let pairs = channel.iter().zip(&channel[paths..]).enumerate();
        let weighted = pairs
            .map(|(k, (a, b))| widen(&(b * a.conj())) * weights[place(k / paths)].min(weights[place(k / paths + 1)]));
        let step = Complex64::cis(weighted.sum::<Complex64>().arg());
        let turns = std::iter::successors(Some(Complex64::ONE), |turn| Some(turn * step));
        let turns: Vec<_> = turns.take(weights.len()).collect();

        let attempt = |power: i32| {
            let factors = Factors::new(&weights, 10f64.powi(power));
            let mut smoothed = channel.to_vec();
            let mut values = vec![Complex64::ZERO; weights.len() + BAND];
            for path in 0..paths {
                values.fill(Complex64::ZERO);
                for (subcarrier, entry) in channel[path..].iter().step_by(paths).enumerate() {
                    let k = place(subcarrier);
                    values[k] = widen(entry) * turns[k].conj() * weights[k];
                }
                factors.solve(&mut values);
                for (subcarrier, entry) in smoothed[path..].iter_mut().step_by(paths).enumerate() {
                    *entry = narrow(values[place(subcarrier)] * turns[place(subcarrier)]);
                }
            }
            let mut removed: Vec<_> = channel.iter().zip(&smoothed).map(|(y, z)| y - z).collect();
            whitening.apply_to_channel(&mut removed);
            let noise_share = (factors.parameters(&weights) / grid.active as f64) as f32;
            let miss = removed.iter().map(Complex32::norm_sqr).sum::<f32>() / channel.len() as f32;
            (miss + 2.0 * variance * noise_share, Smoothed { channel: smoothed, noise_share })
        };
        let mut best = attempt(self.power);
        for direction in [1, -1] {
            let begun = self.power;
            while POWERS.contains(&(self.power + direction))
                && let Some(better) = Some(attempt(self.power + direction)).filter(|next| next.0 < best.0)
            {
                best = better;
                self.power += direction;
            }
            if self.power != begun {
                break;
            }
        }
        if best.0.is_finite() { best.1 } else { Smoothed::not_at_all(channel) }
    }
}

#[cfg(test)]
mod tests {
    use std::f32::consts::TAU;

    use nalgebra::{DMatrix, DVector};

    use super::*;
    use crate::testing::gaussian;

    #[test]
    fn the_banded_solution_and_its_trace_are_those_of_the_full_matrix() {
        let (size, lambda) = (20, 30.0);
        let weights: Vec<f64> = (0..size).map(|k| (k % 4) as f64).collect();
        let entry = |row: usize, column: usize| column.checked_sub(row).and_then(|k| DIFFERENCE.get(k).copied());
        let differences = DMatrix::from_fn(size - BAND, size, |row, column| entry(row, column).unwrap_or(0.0));
        let diagonal = DMatrix::from_diagonal(&DVector::from_vec(weights.clone()));
        let inverse = (&diagonal + differences.transpose() * &differences * lambda).try_inverse().unwrap();
        let factors = Factors::new(&weights, lambda);
        assert!((factors.parameters(&weights) - (&inverse * diagonal).trace()).abs() < 1e-9);
        let mut values: Vec<_> = gaussian(1, size).iter().map(widen).collect();
        let expected = inverse.map(Complex64::from) * DVector::from_vec(values.clone());
        values.resize(size + BAND, Complex64::ZERO);
        factors.solve(&mut values);
        assert!(values.iter().zip(&expected).all(|(found, expected)| (found - expected).norm() < 1e-9));
    }

    #[test]
    fn short_echoes_leave_little_of_the_noise_and_long_ones_are_not_smoothed_away() {
        let grid = Grid { fft_size: 1024, prefix: 256, active: 832 };
        for (delay, most_left) in [(4.0, 0.05), (250.0, 0.9)] {
            let response = |k| 1.0 + 0.7 * Complex32::cis(-TAU * delay * grid.frequency(k) as f32 / 1024.0);
            let noisy: Vec<_> =
                gaussian(1, 832).iter().enumerate().map(|(k, noise)| response(k) + 0.1 * noise).collect();
            let smoothed = Smoother::default().smooth(grid, &noisy, &Whitening::default(), 0.01);
            let errors = smoothed.channel.iter().enumerate().map(|(k, entry)| (entry - response(k)).norm_sqr());
            let left = errors.sum::<f32>() / 832.0 / 0.01;
            assert!(left < most_left && (0.5..2.0).contains(&(left / smoothed.noise_share)), "{delay}: {left}");
        }
    }
}
