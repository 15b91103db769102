//! Turns a channel with coloured noise that the receiver knows into the equivalent one with white noise.
//!
//! On subcarrier `c`, the noise and the steady interferers of a [`Background`] have the covariance `N₀·R`:
//!
//! ```text
//! R(c) = diag(ν) + Σᵢ ρᵢ(c)/N₀ · gᵢ·gᵢᴴ            gᵢ = √(Lᵢ·P)·e^(jθᵢ), a column of rx entries
//! ```
//! `ρᵢ(c)` is the power that a signal of power 1 puts on that subcarrier. A receiver that applies `W`, with `W·R·Wᴴ = I`, sees the
//! channel `W·H` and white noise of variance `N₀`. `W` is `R^(−1/2)` up to a unitary factor, which changes no result. It begins as
//! `diag(ν)^(−1/2)`, and each interferer then shrinks one direction:
//!
//! ```text
//! u = W·gᵢ·√(ρᵢ/N₀)        W ← (I − v·vᴴ)·W        v = u / √(s·(s + 1))        s = √(1 + |u|²)
//! ```
//! That needs no inverse, so it holds at any ratio of interference to noise.

use num_complex::{Complex32, Complex64};

use super::background::Background;
use crate::math::precision::{narrow, widen};
use crate::stream::Shape;

pub struct Whitening {
    tx: usize,
    rx: usize,
    /// The diagonal that `W` begins as, `[subcarrier][rx]`.
    scales: Vec<f32>,
    /// Each `v`, as `[subcarrier][interferer][rx]`.
    directions: Vec<Complex64>,
    /// One column of a matrix.
    column: Vec<Complex64>,
}

impl Whitening {
    /// `signal_power` is `P`. Under zero-forcing and THP each receive antenna detects alone, so only `R`'s diagonal counts there.
    pub fn new(background: &Background, shape: &Shape, seed: u64, signal_power: f64, noise_variance: f64) -> Self {
        let Shape { tx, rx, .. } = *shape;
        let steady: Vec<_> = (background.spectra.iter())
            .map(|(index, spectrum)| (background.gains(seed, *index, rx, signal_power / noise_variance), spectrum))
            .collect();
        let (combined, alone) = steady.split_at(if shape.beams.has_combiner() { steady.len() } else { 0 });
        let mut scales = Vec::new();
        let mut directions = Vec::new();
        for subcarrier in 0..shape.subcarriers() {
            let added: f64 = alone.iter().map(|(gains, spectrum)| gains[0].norm_sqr() * spectrum[subcarrier]).sum();
            let scale: Vec<f64> =
                (0..rx).map(|antenna| (background.noise_factor(antenna) + added).powf(-0.5)).collect();
            scales.extend(scale.iter().map(|scale| *scale as f32));
            let first = directions.len();
            for (gains, spectrum) in combined {
                let amplitude = spectrum[subcarrier].sqrt();
                let mut whitened: Vec<_> =
                    gains.iter().zip(&scale).map(|(gain, scale)| gain * scale * amplitude).collect();
                shrink(&directions[first..], &mut whitened);
                let size = (1.0 + whitened.iter().map(Complex64::norm_sqr).sum::<f64>()).sqrt();
                directions.extend(whitened.iter().map(|entry| entry / (size * (size + 1.0)).sqrt()));
            }
        }
        Self { tx, rx, scales, directions, column: vec![Complex64::ZERO; rx] }
    }

    /// Replaces `H`, which is `[subcarrier][rx][tx]`, with `W·H`.
    pub fn apply(&mut self, channel: &mut [Complex32]) {
        let Self { tx, rx, .. } = *self;
        for (row, scale) in channel.chunks_mut(tx).zip(&self.scales) {
            row.iter_mut().for_each(|entry| *entry *= scale);
        }
        if self.directions.is_empty() {
            return;
        }
        let each = self.directions.len() / (self.scales.len() / rx);
        for (matrix, directions) in channel.chunks_mut(rx * tx).zip(self.directions.chunks(each)) {
            for t in 0..tx {
                self.column.iter_mut().zip(matrix.chunks(tx)).for_each(|(entry, row)| *entry = widen(&row[t]));
                shrink(directions, &mut self.column);
                self.column.iter().zip(matrix.chunks_mut(tx)).for_each(|(entry, row)| row[t] = narrow(*entry));
            }
        }
    }
}

/// Applies `I − v·vᴴ` for each `v` of `directions` in turn.
fn shrink(directions: &[Complex64], column: &mut [Complex64]) {
    for direction in directions.chunks(column.len()) {
        let along: Complex64 = direction.iter().zip(&*column).map(|(v, entry)| v.conj() * entry).sum();
        column.iter_mut().zip(direction).for_each(|(entry, v)| *entry -= v * along);
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::DMatrix;

    use super::*;
    use crate::channel::interferer::{Interferer, Waveform};
    use crate::ofdm::Grid;
    use crate::stream::Beams;

    #[test]
    fn the_whitened_noise_has_the_identity_as_its_covariance() {
        let grid = Grid { fft_size: 16, prefix: 4, active: 12 };
        let band = Interferer::steady(Waveform::Noise { bandwidth_hz: Some(0.3) }, 5.0, -0.1);
        let interferers = vec![Interferer::steady(Waveform::Tone, 10.0, 0.164), band];
        let mut background = Background {
            interferers,
            rx_noise_db: Some(vec![0.0, 7.0, -3.0]),
            sample_rate: 1.0,
            ..Background::default()
        };
        background.fit(grid, Interferer::spectrum);
        for beams in [Beams::Singular, Beams::Inverse] {
            let shape = Shape { grid: Some(grid), beams, ..Shape::flat(3, 3) };
            let mut matrices = [1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0].map(Complex32::from).repeat(12);
            Whitening::new(&background, &shape, 5, 0.8, 0.01).apply(&mut matrices);
            for (subcarrier, matrix) in matrices.chunks(9).enumerate() {
                let covariance = DMatrix::from_fn(3, 3, |a, b| {
                    let interference = background.spectra.iter().map(|(index, spectrum)| {
                        let gains = background.gains(5, *index, 3, 0.8);
                        gains[a] * gains[b].conj() * spectrum[subcarrier] / 0.01
                    });
                    let entry = interference.sum::<Complex64>() + f64::from(a == b) * background.noise_factor(a);
                    entry * f64::from(a == b || beams == Beams::Singular)
                });
                let whitener = DMatrix::from_fn(3, 3, |r, t| widen(&matrix[3 * r + t]));
                let error = &whitener * covariance * whitener.adjoint() - DMatrix::identity(3, 3);
                assert!(error.norm() < 1e-4, "{beams:?} {subcarrier}: {error}");
            }
        }
    }
}
