//! Blind estimation of the receiver's I/Q image.
//!
//! An imbalance between I and Q turns a signal `z` into `y = z + β·conj(z)`. Data symbols are circular, which means that
//! `E[z²] = 0`, with or without a carrier offset. So the circularity coefficient of what is received shows `β`:
//!
//! ```text
//! c = E[y²] / E[|y|²] = 2β / (1 + |β|²)        β = c / (1 + √(1 − |c|²))
//! ```
//! (Anttila, Valkama and Renfors, "Circularity-based I/Q imbalance compensation in wideband direct-conversion receivers".)
//! Preambles and pilots are not circular, so only data symbols are measured.

use num_complex::{Complex32, Complex64};

use crate::math::interleaved::{self, Correlator, NUMBERS};
use crate::math::isa::{Isa, vectorized};
use crate::math::lanes::*;
use crate::math::precision::{narrow, widen};

/// The estimate rests on about so many of the latest samples that were measured.
const MEMORY: f64 = 400_000.0;
/// Once the memory is half full, only one run of data symbols in so many is measured.
const THINNING: usize = 16;
/// When the image may have changed, the estimate so far weighs as much as so many new samples.
const DOUBTED: f64 = 5_000.0;
/// An image is corrected only if `|c|²` times the samples exceeds this. Without an image, that product has a mean of about 3.
const SIGNIFICANT: f64 = 50.0;
/// A coefficient above this is not an imbalance but a real signal, which no correction could separate from its image.
const MAX_COEFFICIENT: f64 = 0.8;

pub struct ImageEstimator {
    isa: Isa,
    /// Each antenna's `c`, and the samples behind them.
    coefficients: Vec<Complex64>,
    samples: f64,
    /// What the coefficients weigh against new samples. It is less than `samples` for a while after [`doubt`](Self::doubt).
    weight: f64,
    runs: usize,
}

/// `Σ y² / Σ |y|²`, with `y` the samples less their DC.
#[inline(always)]
fn circularity<S: Simd>(simd: S, samples: &[Complex32], dc: Complex32) -> Complex32 {
    let (dcs, conjugating) = (interleaved::repeated(simd, dc), interleaved::repeated(simd, Complex32::new(1.0, -1.0)));
    let mut squares = Correlator::new(simd);
    let mut powers = splat(simd, 0.0);
    for values in samples.chunks_exact(NUMBERS) {
        let values = interleaved::read(simd, values) - dcs;
        squares.add(values, values * conjugating);
        powers = values.mul_add(values, powers);
    }
    squares.sum() / powers.reduce_sum()
}

impl ImageEstimator {
    pub fn new(isa: Isa, antennas: usize) -> Self {
        Self { isa, coefficients: vec![Complex64::ZERO; antennas], samples: 0.0, weight: 0.0, runs: 0 }
    }

    /// Lets the next samples replace the estimate soon. The image changes with the receive gain, and clipping hides it.
    pub fn doubt(&mut self) {
        self.weight = self.weight.min(DOUBTED);
    }

    /// Takes the samples of a run of data symbols, which lie in this range of each antenna's.
    pub fn measure(&mut self, antennas: &[&[Complex32]], dc: &[Complex32], run: std::ops::Range<usize>) {
        self.runs += 1;
        if run.is_empty() || self.weight > 0.5 * MEMORY && !self.runs.is_multiple_of(THINNING) {
            return;
        }
        self.samples = (self.samples + run.len() as f64).min(MEMORY);
        self.weight = (self.weight + run.len() as f64).min(MEMORY);
        let newest = (run.len() as f64 / self.weight).min(1.0);
        for ((mean, samples), dc) in self.coefficients.iter_mut().zip(antennas).zip(dc) {
            let found = vectorized!(self.isa, simd => circularity(simd, &samples[run.clone()], *dc));
            if found.is_finite() {
                *mean += (widen(&found) - *mean) * newest;
            }
        }
    }

    /// Each antenna's `β`, or nothing if no antenna has an image that can be told from chance.
    pub fn images(&self) -> Vec<Complex32> {
        let counts = |c: &Complex64| c.norm_sqr() * self.samples > SIGNIFICANT && c.norm() < MAX_COEFFICIENT;
        let image =
            |c: &Complex64| if counts(c) { narrow(c / (1.0 + (1.0 - c.norm_sqr()).sqrt())) } else { Complex32::ZERO };
        if self.coefficients.iter().any(counts) { self.coefficients.iter().map(image).collect() } else { Vec::new() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::gaussian;

    #[test]
    fn an_image_that_has_changed_is_learned_anew_after_a_doubt() {
        let mut estimator = ImageEstimator::new(Isa::available()[0], 1);
        for (image, length) in [(-0.1, 500_000), (0.1, 150_000)] {
            let samples: Vec<_> = gaussian(1, length).iter().map(|z| z + image * z.conj()).collect();
            estimator.doubt();
            samples.chunks(5000).for_each(|run| estimator.measure(&[run], &[Complex32::ZERO], 0..run.len()));
            assert!((estimator.images()[0] - image).norm() < 0.01, "{:?}", estimator.images());
        }
    }

    #[test]
    fn an_image_is_found_beside_the_dc_and_none_where_there_is_none() {
        let dc = Complex32::new(0.5, -1.0);
        for (isa, image) in Isa::available().into_iter().flat_map(|isa| [(isa, 0.0), (isa, 0.178)]) {
            let image = Complex32::from_polar(image, 1.0);
            let samples: Vec<_> = gaussian(1, 100_000).iter().map(|z| z + image * z.conj() + dc).collect();
            let mut estimator = ImageEstimator::new(isa, 1);
            estimator.measure(&[&samples], &[dc], 0..samples.len());
            match estimator.images()[..] {
                [found] => assert!((found - image).norm() < 0.03 * image.norm(), "{found}"),
                _ => assert_eq!(image, Complex32::ZERO),
            }
        }
    }
}
