//! A phase that is linear in frequency, `phase + slope·f`: the carrier's, and the slope that a delay gives.

use std::f32::consts::TAU;

use fearless_simd::i32x16;
use num_complex::Complex32;

use crate::math::elementary::phasor;
use crate::math::lanes::*;
use crate::ofdm::Grid;

#[derive(Clone, Copy, Default)]
pub struct Ramp {
    pub phase: f32,
    pub slope: f32,
}

/// A complex value for each subcarrier, with the parts apart, and then zeros.
pub struct Parts {
    pub re: Vec<Row>,
    pub im: Vec<Row>,
}

/// The subcarriers that a ramp is fitted to, sixteen in a row.
pub struct Band {
    pub frequencies: Vec<Row>,
    /// A quarter of the subcarriers, and 1 for each that has another so far above it, on the same side of zero.
    lag: usize,
    has_partner: Vec<Row>,
}

/// `value` for each of so many subcarriers, and 0 in the lanes after them.
pub fn by_subcarrier(count: usize, value: impl Fn(usize) -> f32) -> Vec<Row> {
    let row = |first: usize| std::array::from_fn(|lane| if first + lane < count { value(first + lane) } else { 0.0 });
    (0..count).step_by(LANES).map(row).collect()
}

impl Band {
    pub fn new(grid: Grid) -> Self {
        let (half, lag) = (grid.active / 2, grid.active / 4);
        Self {
            frequencies: by_subcarrier(grid.active, |subcarrier| grid.frequency(subcarrier) as f32),
            lag,
            has_partner: by_subcarrier(grid.active, |subcarrier| f32::from(subcarrier % half + lag < half)),
        }
    }

    pub fn zeros(&self) -> Parts {
        let rows = vec![[0.0; LANES]; self.frequencies.len() + self.lag.div_ceil(LANES)];
        Parts { re: rows.clone(), im: rows }
    }
}

impl Parts {
    /// Sixteen values from this subcarrier on.
    #[inline(always)]
    pub fn read<S: Simd>(&self, simd: S, first: usize) -> Complexes<S> {
        Complexes {
            re: Reals::from_slice(simd, &self.re.as_flattened()[first..][..LANES]),
            im: Reals::from_slice(simd, &self.im.as_flattened()[first..][..LANES]),
        }
    }
}

impl Ramp {
    /// The factors that undo it at these frequencies.
    #[inline(always)]
    pub fn undo<S: Simd>(self, frequencies: Reals<S>) -> Complexes<S> {
        let turns = frequencies.mul_add(-self.slope / TAU, -self.phase / TAU);
        let half_turns: i32x16<S> = ((turns - turns.round_ties_even()) * (1u32 << 31) as f32).to_int();
        phasor(half_turns.cast_unsigned() << 1)
    }

    /// The ramp near this one that fits `products` best. They are the subcarriers' correlations with the channel so far.
    #[inline(always)]
    pub fn refit<S: Simd>(self, simd: S, band: &Band, products: &Parts) -> Self {
        // Subcarriers a quarter of the band apart give the slope roughly, even if the clock has slipped by a sample or two.
        let mut across = Complexes::zero(simd);
        for (tile, has_partner) in band.has_partner.iter().enumerate() {
            let lower = products.read(simd, tile * LANES).scale(load(simd, has_partner));
            across = across.add_product(products.read(simd, tile * LANES + band.lag), lower.conj());
        }
        let lag = band.lag as f32;
        let slope = self.slope + (across.sum() * Complex32::cis(-self.slope * lag)).arg() / lag;
        self.polished_from(simd, slope, band, products)
    }

    /// As [`refit`](Self::refit), for a slope that has changed by much less than a radian across the band.
    #[inline(always)]
    pub fn polish<S: Simd>(self, simd: S, band: &Band, products: &Parts) -> Self {
        self.polished_from(simd, self.slope, band, products)
    }

    #[inline(always)]
    fn polished_from<S: Simd>(self, simd: S, slope: f32, band: &Band, products: &Parts) -> Self {
        // The sums of the turned products and of their sizes, each weighted by powers of the frequency.
        let mut turned = [Complexes::zero(simd); 2];
        let mut sizes = [splat(simd, 0.0); 3];
        for (tile, frequency) in band.frequencies.iter().enumerate() {
            let frequency = load(simd, frequency);
            let product = products.read(simd, tile * LANES) * Self { phase: 0.0, slope }.undo(frequency);
            let size = product.power().sqrt();
            turned = [turned[0] + product, turned[1].add_scaled(product, frequency)];
            sizes =
                [sizes[0] + size, size.mul_add(frequency, sizes[1]), (size * frequency).mul_add(frequency, sizes[2])];
        }
        let (weight, first, second) = (sizes[0].reduce_sum(), sizes[1].reduce_sum(), sizes[2].reduce_sum());
        let phase = turned[0].sum().arg();
        let moment = (turned[1].sum() * Complex32::cis(-phase)).im;
        let centre = first / weight;
        let phase = phase + TAU * ((self.phase - phase) / TAU).round();
        match moment / (second - first * centre) {
            more if more.is_finite() => Self { phase: phase - more * centre, slope: slope + more },
            _ => self,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::isa::{Isa, vectorized};

    #[test]
    fn a_ramp_is_found_and_undone() {
        let grid = Grid { fft_size: 64, prefix: 16, active: 52 };
        let band = Band::new(grid);
        let value = |subcarrier: usize| {
            Complex32::from_polar(1.0 + (subcarrier % 3) as f32, 7.0 - 0.1 * grid.frequency(subcarrier) as f32)
        };
        let mut products = band.zeros();
        products.re[..4].copy_from_slice(&by_subcarrier(52, |subcarrier| value(subcarrier).re));
        products.im[..4].copy_from_slice(&by_subcarrier(52, |subcarrier| value(subcarrier).im));
        for isa in Isa::available() {
            vectorized!(isa, simd => {
                let ramp = Ramp { phase: 6.0, slope: 0.0 }.refit(simd, &band, &products);
                assert!((ramp.phase - 7.0).abs() < 1e-4 && (ramp.slope + 0.1).abs() < 1e-5);
                let undone = products.read(simd, LANES) * ramp.undo(load(simd, &band.frequencies[1]));
                assert!(undone.re.simd_gt(0.99).all_true() && undone.im.abs().simd_lt(1e-3).all_true());
            });
        }
    }
}
