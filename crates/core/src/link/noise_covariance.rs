//! Noise whose covariance `R` the user gives for each channel.
//!
//! ```text
//! R = L·Lᴴ        W = √N₀·L⁻¹        W·y = (W·H)·x + white noise of variance N₀
//! ```
//! Plans are made for `W·H`, and the receiver applies `W` first. `N₀` is the link's own noise variance, and cancels out.

use std::ops::Range;

use nalgebra::DMatrix;
use num_complex::{Complex32, Complex64};

use super::Link;
use crate::error::{Result, refuse};
use crate::math::precision::{narrow, widen};

/// A covariance may differ from its conjugate transpose by this share of its norm.
const ASYMMETRY: f64 = 1e-3;

impl Link {
    /// `W` for each of the `covariances`, which are `[rx][rx]`. Where each receive antenna detects alone, only `R`'s diagonal counts.
    pub(crate) fn whiteners(&self, covariances: &[Complex32]) -> Result<Vec<Complex32>> {
        let rx = self.rx();
        let mut whiteners = Vec::with_capacity(covariances.len());
        for (index, entries) in covariances.chunks_exact(rx * rx).enumerate() {
            let given = DMatrix::from_row_iterator(rx, rx, entries.iter().map(widen));
            let is_hermitian = (&given - given.adjoint()).norm() <= ASYMMETRY * given.norm();
            let matrix =
                if self.shape.beams.has_combiner() { given } else { DMatrix::from_diagonal(&given.diagonal()) };
            let root = DMatrix::identity(rx, rx).scale(self.policy.noise_variance.sqrt());
            // The complex square root lets the factorisation of an indefinite matrix through, with an imaginary diagonal.
            let is_positive =
                |lower: &DMatrix<Complex64>| lower.diagonal().iter().all(|entry| entry.re > entry.im.abs());
            let lower =
                matrix.cholesky().map(|factors| factors.unpack()).filter(|lower| is_hermitian && is_positive(lower));
            let Some(whitener) = lower.and_then(|lower| lower.solve_lower_triangular(&root)) else {
                refuse!(
                    "noise covariance {index} is not finite, Hermitian and positive definite; give E[n·nᴴ] of the whole noise, the thermal noise included"
                )
            };
            whiteners.extend(whitener.transpose().iter().map(|entry| narrow(*entry)));
        }
        Ok(whiteners)
    }

    /// One `W` for each matrix of so many channels. There may be one covariance for each channel, or one for each matrix.
    pub(super) fn whitener_of_each_matrix(&self, channels: usize, covariances: &[Complex32]) -> Result<Vec<Complex32>> {
        let size = self.rx() * self.rx();
        let matrices = self.channel_entries() / (self.rx() * self.tx());
        let Some(repeats) =
            [1, matrices].into_iter().find(|repeats| covariances.len() * repeats == channels * matrices * size)
        else {
            refuse!(
                "{} entries are no noise covariances for {channels} channels; give {size} for each channel, or for each of its {matrices} matrices",
                covariances.len()
            )
        };
        Ok(self.whiteners(covariances)?.chunks(size).flat_map(|whitener| whitener.repeat(repeats)).collect())
    }

    /// `W·H` for each matrix.
    pub(super) fn whitened_channels(&self, whiteners: &[Complex32], channels: &[Complex32]) -> Vec<Complex32> {
        let (tx, rx) = (self.tx(), self.rx());
        let product = |(whitener, matrix): (&[Complex32], &[Complex32])| -> Vec<Complex32> {
            let entry = |r: usize, t: usize| (0..rx).map(|k| whitener[r * rx + k] * matrix[k * tx + t]).sum();
            (0..rx * tx).map(|index| entry(index / tx, index % tx)).collect()
        };
        whiteners.chunks(rx * rx).zip(channels.chunks(rx * tx)).flat_map(product).collect()
    }

    /// `W·y` for some `values` of each antenna. The last channel holds for all that come after it.
    pub(super) fn whitened_values(
        &self,
        whiteners: &[Complex32],
        antennas: &[impl AsRef<[Complex32]>],
        values: Range<usize>,
    ) -> Vec<Vec<Complex32>> {
        let rx = self.rx();
        let matrices = self.channel_entries() / (rx * self.tx());
        let last = whiteners.len() / (matrices * rx * rx) - 1;
        let entry = |r: usize, value: usize| {
            let channel = ((value / self.word_values()) as u64 / self.words_per_channel()).min(last as u64) as usize;
            let row = &whiteners[((channel * matrices + value % matrices) * rx + r) * rx..][..rx];
            row.iter().zip(antennas).map(|(weight, antenna)| weight * antenna.as_ref()[value]).sum()
        };
        (0..rx).map(|r| values.clone().map(|value| entry(r, value)).collect()).collect()
    }
}
