//! Refines the carrier frequency offset (CFO) that a preamble has shown, by the cyclic prefixes after it.
//!
//! The preamble's symbols are 64 samples long. A large FFT needs the CFO much more exactly than they give it.

use num_complex::{Complex32, Complex64};

use super::symbols::Corrections;
use crate::math::interleaved::{self, Correlator, NUMBERS};
use crate::math::isa::vectorized;
use crate::math::lanes::*;
use crate::math::precision::widen;
use crate::ofdm::Grid;
use crate::phy::format::Format;
use crate::phy::sync::preamble::LONG;

/// The CFO by the prefixes of so many symbols too. They are many more samples, but echoes may blur them. The preamble had the
/// SNR `preamble_snr`, and each antenna's samples begin with the first symbol after it.
pub fn refined_cfo(
    format: &Format,
    antennas: &[&[Complex32]],
    corrections: &Corrections,
    preamble_snr: f64,
    symbols: usize,
) -> f64 {
    let (grid, isa) = (format.grid, format.link.isa);
    let mut product = Complex64::ZERO;
    let mut energy = 0.0;
    for (held, dc) in antennas.iter().zip(&corrections.dc) {
        let held = &held[..symbols * grid.symbol_length()];
        let (sum, power) = vectorized!(isa, simd => correlate_prefixes(simd, grid, held, *dc));
        energy += 0.5 * f64::from(power);
        product += widen(&sum);
    }
    let lag = grid.fft_size as f64;
    // Each estimate counts by its SNR, its samples and the square of its lag.
    let snr = product.norm() / (energy - product.norm()).max(1e-12 * energy);
    let own = snr * (symbols * grid.prefix.div_ceil(2)) as f64 * lag * lag;
    let weight = own / (own + preamble_snr * (LONG as f64).powi(3));
    corrections.cfo + weight * (product * Complex64::cis(-corrections.cfo * lag)).arg() / lag
}

/// Over whole symbols without their DC: the sum of each end's product with its prefix, and the energy of both.
#[inline(always)]
fn correlate_prefixes<S: Simd>(simd: S, grid: Grid, samples: &[Complex32], dc: Complex32) -> (Complex32, f32) {
    let mut correlator = Correlator::new(simd);
    let mut powers = splat(simd, 0.0);
    let (mut sum, mut power) = (Complex32::ZERO, 0.0);
    let dcs = interleaved::repeated(simd, dc);
    for symbol in samples.chunks_exact(grid.symbol_length()) {
        // The prefix's first part holds echoes of the symbol before.
        let (early, early_rest) = symbol[grid.prefix / 2..grid.prefix].as_chunks::<NUMBERS>();
        let (late, late_rest) = symbol[grid.fft_size + grid.prefix / 2..].as_chunks::<NUMBERS>();
        for (early, late) in early.iter().zip(late) {
            let (early, late) = (interleaved::read(simd, early) - dcs, interleaved::read(simd, late) - dcs);
            correlator.add(late, early);
            powers += late.mul_add(late, early * early);
        }
        for (early, late) in early_rest.iter().zip(late_rest) {
            sum += (late - dc) * (early - dc).conj();
            power += (late - dc).norm_sqr() + (early - dc).norm_sqr();
        }
    }
    (sum + correlator.sum(), power + powers.reduce_sum())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::isa::Isa;
    use crate::testing::gaussian;

    #[test]
    fn the_prefixes_correlation_is_the_plain_sum() {
        let (grid, dc) = (Grid { fft_size: 128, prefix: 22, active: 100 }, Complex32::new(0.3, 0.1));
        let samples = gaussian(1, 3 * grid.symbol_length());
        let pairs = || {
            (0..3)
                .flat_map(|symbol| 150 * symbol + 11..150 * symbol + 22)
                .map(|n| (samples[n] - dc, samples[n + 128] - dc))
        };
        let product: Complex32 = pairs().map(|(early, late)| late * early.conj()).sum();
        let energy: f32 = pairs().map(|(early, late)| early.norm_sqr() + late.norm_sqr()).sum();
        for isa in Isa::available() {
            let found = vectorized!(isa, simd => correlate_prefixes(simd, grid, &samples, dc));
            assert!((found.0 - product).norm() < 1e-3 && (found.1 - energy).abs() < 1e-3);
        }
    }
}
