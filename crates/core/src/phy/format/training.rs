//! The sequence that the training symbols and the pilots carry.
//!
//! ```text
//! p[f] = exp(−jπ·f²/M)        M = 4·⌊A/4⌋ + 2
//! ```
//! `f` is a subcarrier's signed frequency, and `A` the number of active subcarriers. This is a chirp, as a Zadoff-Chu sequence
//! is, so its OFDM symbol has a low peak-to-average power ratio. An I/Q imbalance adds `conj p[−f]` to subcarrier `f`. The
//! correlation with that image, `Σ p[f]·p[−f]`, is a quadratic Gauss sum, which vanishes over a period of 2 modulo 4.

use std::f64::consts::PI;

use num_complex::{Complex32, Complex64};

use crate::math::precision::narrow;
use crate::ofdm::Grid;

/// `p` on each active subcarrier, by rising frequency.
pub fn sequence(grid: Grid) -> Vec<Complex32> {
    let period = (grid.active / 4 * 4 + 2) as f64;
    let value = |subcarrier| narrow(Complex64::cis(-PI * grid.frequency(subcarrier).pow(2) as f64 / period));
    (0..grid.active).map(value).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::isa::Isa;
    use crate::ofdm::Transform;
    use crate::phy::format::default_active;

    #[test]
    fn it_has_low_peaks_and_is_uncorrelated_with_its_mirror_image() {
        for fft_size in [16, 32, 64, 100, 128, 256, 1024, 2048] {
            let grid = Grid { fft_size, prefix: 0, active: default_active(fft_size) };
            let values = sequence(grid);
            let image: Complex32 = values.iter().zip(values.iter().rev()).map(|(value, mirror)| value * mirror).sum();
            assert!(image.norm() < 2.01, "{fft_size}: {image}");

            // Four times the samples show the peaks between them.
            let oversampled = Grid { fft_size: 4 * fft_size, ..grid };
            let mut samples = vec![Complex32::ZERO; oversampled.fft_size];
            Transform::modulator(Isa::available()[0], oversampled).apply(&values, &mut samples);
            let powers = || samples.iter().map(Complex32::norm_sqr);
            let ratio_db = 10.0 * (powers().fold(0.0, f32::max) * samples.len() as f32 / powers().sum::<f32>()).log10();
            assert!(ratio_db < if fft_size < 64 { 4.6 } else { 3.6 }, "{fft_size}: {ratio_db} dB");
        }
    }
}
