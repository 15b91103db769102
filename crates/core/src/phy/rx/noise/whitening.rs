//! Makes the noise white: equal on all subcarriers and antennas, and uncorrelated between the antennas.

use std::sync::Arc;

use num_complex::Complex32;

use crate::math::covariance;
use crate::math::isa::{Isa, vectorized};
use crate::phy::Antennas;

/// A lower triangular matrix `W[k]` for each subcarrier, such that `W[k]·R[k]·W[k]ᴴ` is the same multiple of the identity on all.
/// The default leaves everything as it is, for noise that is white already.
#[derive(Clone, Debug, Default)]
pub struct Whitening {
    rx: usize,
    /// `[row][column][subcarrier]`. It is empty for white noise.
    entries: Arc<[Complex32]>,
}

impl Whitening {
    /// From the matrix of each of so many subcarriers, times `scale`.
    pub fn new<'a>(active: usize, matrix_of: impl Fn(usize) -> &'a [Complex32], scale: f32) -> Self {
        let rx = covariance::order(matrix_of(0));
        Self { rx, entries: (0..rx * rx * active).map(|k| matrix_of(k % active)[k / active] * scale).collect() }
    }

    pub fn is_white(&self) -> bool {
        self.entries.is_empty()
    }

    /// One entry of the matrix, on every subcarrier.
    fn entry(&self, row: usize, column: usize) -> &[Complex32] {
        let active = self.entries.len() / (self.rx * self.rx);
        &self.entries[(row * self.rx + column) * active..][..active]
    }

    /// Whitens whole symbols of each antenna's subcarriers.
    pub fn apply(&self, isa: Isa, antennas: &mut Antennas) {
        // A row needs the antennas before it as they were received, so the last row comes first.
        for row in (0..self.rx).rev() {
            let (before, rest) = antennas.split_at_mut(row);
            let diagonal = self.entry(row, row);
            vectorized!(isa, _simd => {
                for (symbol, values) in rest[0].chunks_exact_mut(diagonal.len()).enumerate() {
                    values.iter_mut().zip(diagonal).for_each(|(value, weight)| *value *= weight.re);
                    for (column, other) in before.iter().enumerate() {
                        let terms = other[symbol * diagonal.len()..].iter().zip(self.entry(row, column));
                        values.iter_mut().zip(terms).for_each(|(value, (other, weight))| *value += other * weight);
                    }
                }
            });
        }
    }

    /// Turns a `channel` of `[subcarrier][rx][tx]` into the one that is seen after whitening: `W[k]·H[k]`.
    pub fn apply_to_channel(&self, channel: &mut [Complex32]) {
        self.for_each_column(channel, |weight, column| {
            for row in (0..column.len()).rev() {
                column[row] = (0..=row).map(|k| weight(row, k) * column[k]).sum();
            }
        });
    }

    /// The inverse of [`apply_to_channel`](Self::apply_to_channel).
    pub fn undo_in_channel(&self, channel: &mut [Complex32]) {
        self.for_each_column(channel, |weight, column| {
            for row in 0..column.len() {
                let known: Complex32 = (0..row).map(|k| weight(row, k) * column[k]).sum();
                column[row] = (column[row] - known) / weight(row, row).re;
            }
        });
    }

    /// Lets `change` work on what arrives of each transmit antenna on each subcarrier, with the entries of that subcarrier's matrix.
    fn for_each_column(
        &self,
        channel: &mut [Complex32],
        change: impl Fn(&dyn Fn(usize, usize) -> Complex32, &mut [Complex32]),
    ) {
        if self.is_white() {
            return;
        }
        let active = self.entry(0, 0).len();
        let tx = channel.len() / (active * self.rx);
        let mut column = vec![Complex32::ZERO; self.rx];
        for (subcarrier, matrix) in channel.chunks_mut(self.rx * tx).enumerate() {
            for t in 0..tx {
                column.iter_mut().zip(matrix[t..].iter().step_by(tx)).for_each(|(to, from)| *to = *from);
                change(&|row, k| self.entries[(row * self.rx + k) * active + subcarrier], &mut column);
                matrix[t..].iter_mut().step_by(tx).zip(&column).for_each(|(to, from)| *to = *from);
            }
        }
    }

    /// How much a subcarrier counts after whitening: the mean of `|W[k]|²` over the antennas. It is 1 for white noise.
    pub fn weight(&self, subcarrier: usize) -> f32 {
        if self.is_white() {
            return 1.0;
        }
        let entries = self.entries[subcarrier..].iter().step_by(self.entry(0, 0).len());
        entries.map(Complex32::norm_sqr).sum::<f32>() / self.rx as f32
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::gaussian;

    #[test]
    fn symbols_and_channels_are_multiplied_by_each_subcarriers_matrix() {
        let (active, rx, symbols) = (22, 3, 4);
        let mut matrices = gaussian(1, active * rx * rx);
        for (k, entry) in matrices.iter_mut().enumerate() {
            match (k / rx % rx).cmp(&(k % rx)) {
                std::cmp::Ordering::Less => *entry = Complex32::ZERO,
                std::cmp::Ordering::Equal => *entry = (1.0 + entry.norm()).into(),
                std::cmp::Ordering::Greater => {}
            }
        }
        let whitening = Whitening::new(active, |k| &matrices[k * rx * rx..][..rx * rx], 1.0);
        // As `[subcarrier][rx][symbol]`, the symbols have the layout of a channel.
        let received = gaussian(2, active * rx * symbols);
        let plain = |k: usize, r: usize, symbol: usize| -> Complex32 {
            (0..rx).map(|c| matrices[(k * rx + r) * rx + c] * received[(k * rx + c) * symbols + symbol]).sum()
        };
        let mut channel = received.clone();
        whitening.apply_to_channel(&mut channel);
        for isa in Isa::available() {
            let of_antenna =
                |r| (0..symbols * active).map(|n| received[(n % active * rx + r) * symbols + n / active]).collect();
            let mut antennas: Antennas = (0..rx).map(of_antenna).collect();
            whitening.apply(isa, &mut antennas);
            for (n, entry) in channel.iter().enumerate() {
                let (k, r, symbol) = (n / symbols / rx, n / symbols % rx, n % symbols);
                assert!((entry - plain(k, r, symbol)).norm() < 1e-5);
                assert!((antennas[r][symbol * active + k] - plain(k, r, symbol)).norm() < 1e-5);
            }
        }
        whitening.undo_in_channel(&mut channel);
        assert!(channel.iter().zip(&received).all(|(a, b)| (a - b).norm() < 1e-4));
    }
}
