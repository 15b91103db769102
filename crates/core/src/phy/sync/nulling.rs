//! A view of the antennas in which a strong interferer from one direction is nulled, so that a preamble under it can be found.
//!
//! The view is `C⁻¹·y`, where `C` is the covariance of the samples `y` across the antennas. It leaves the strongest direction
//! with the least power. That direction may be the wanted signal's, so the synchroniser searches the plain samples too.

use std::ops::Range;

use num_complex::Complex32;

use crate::math::covariance;

/// The samples from which `C` is measured.
pub const MEASURED: usize = 64;

/// `C⁻¹` in rows, up to a factor.
pub struct Nulling(Vec<Complex32>);

impl Nulling {
    /// From the [`MEASURED`] samples before `end`. `None` if they are silent.
    pub fn measure(antennas: &[Vec<Complex32>], end: usize) -> Option<Self> {
        let n = antennas.len();
        let without_mean = |samples: &Vec<Complex32>| -> [Complex32; MEASURED] {
            let samples = &samples[end - MEASURED..end];
            let mean = samples.iter().sum::<Complex32>() / MEASURED as f32;
            std::array::from_fn(|k| samples[k] - mean)
        };
        let samples: Vec<_> = antennas.iter().map(without_mean).collect();
        let product =
            |entry: usize| samples[entry / n].iter().zip(&samples[entry % n]).map(|(a, b)| a * b.conj()).sum();
        let matrix: Vec<Complex32> = (0..n * n).map(product).collect();
        let power = covariance::variance(&matrix);
        let whitener = covariance::whitener(&matrix.iter().map(|entry| entry / power).collect::<Vec<_>>(), 0.0);
        let entry = |entry: usize| whitener.chunks(n).map(|row| row[entry / n].conj() * row[entry % n]).sum();
        let inverse: Vec<Complex32> = (0..n * n).map(entry).collect();
        let scale = covariance::variance(&inverse);
        scale.is_normal().then(|| Self(inverse.iter().map(|entry| entry / scale).collect()))
    }

    /// These samples of the view.
    pub fn view(&self, antennas: &[Vec<Complex32>], range: Range<usize>) -> Vec<Vec<Complex32>> {
        let combined = |row: &[Complex32]| {
            let mut sums = vec![Complex32::ZERO; range.len()];
            for (weight, samples) in row.iter().zip(antennas) {
                sums.iter_mut().zip(&samples[range.clone()]).for_each(|(sum, sample)| *sum += weight * sample);
            }
            sums
        };
        self.0.chunks(antennas.len()).map(combined).collect()
    }
}
