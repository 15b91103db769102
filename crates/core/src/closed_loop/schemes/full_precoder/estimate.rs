//! Monte Carlo estimates of the mutual information of `y = Λ·T·u + n`, and of its gradient.
//!
//! ```text
//! w(u′) = exp( ‖n‖² − ‖y − Λ·T·u′‖² )          n ~ CN(0, I);  Λ and T are square, up to 4 × 4
//!
//! I     = log₂ N − E[ log₂ Σ w(u′) ]           over all N vectors u′ of QAM symbols
//! û     = Σ w(u′)·u′ / Σ w(u′)
//! ∇I    ∝ Λ²·T·E[ (û − u)·(û − u)ᴴ ]
//! ```
//! The means are over the sent vector `u` and the noise. The gradient is the right side of equation (7) of the paper.
//! In this file a *word* is one vector `u`.
//!
//! Reference: Mohammed, Viterbo, Hong and Chockalingam, "Precoding by Pairing Subchannels to Increase MIMO Capacity
//! with Discrete Input Alphabets".

use nalgebra::{DMatrix, DVector};
use num_complex::{Complex32, Complex64};

use crate::math::elementary::exp;
use crate::math::isa::{Isa, vectorized};
use crate::math::lanes::*;
use crate::math::noise::Noise;
use crate::math::precision::widen;
use crate::math::seed::{Key, Purpose};
use crate::modem::qam::Qam;

pub type Matrix = DMatrix<Complex64>;

/// Subchannels at most.
const MAX_SUBCHANNELS: usize = 4;

pub struct Estimator {
    isa: Isa,
    gains: Matrix,
    /// Every vector of symbols, one a column. A set smaller than a vector's lanes is repeated to fill them.
    words: Matrix,
    distinct: usize,
    /// The same in lanes, and where they arrive.
    symbols: Rows,
    received: Rows,
    noise: Noise,
}

fn noise(isa: Isa, stream: u64) -> Noise {
    Noise::new(isa, Key::new(stream, Purpose::Survey), 0.5)
}

fn to_lanes(columns: &Matrix, rows: &mut [Row]) {
    for (word, column) in columns.column_iter().enumerate() {
        for (k, value) in column.iter().enumerate() {
            let at = 2 * (word / LANES * MAX_SUBCHANNELS + k);
            rows[at][word % LANES] = value.re as f32;
            rows[at + 1][word % LANES] = value.im as f32;
        }
    }
}

impl Estimator {
    /// `gains` are over the root of the noise variance.
    pub fn new(isa: Isa, qam: Qam, gains: &[f64]) -> Self {
        let distinct = 1usize << (qam.bits() * gains.len());
        let words = Matrix::from_fn(gains.len(), distinct.max(LANES), |k, word| {
            let point = qam.point((word >> (k * qam.bits())) as u8);
            widen(&point)
        });
        let mut symbols = Rows::new(2 * MAX_SUBCHANNELS * words.ncols() / LANES);
        to_lanes(&words, &mut symbols);
        let gains = Matrix::from_diagonal(&DVector::from_iterator(gains.len(), gains.iter().map(Complex64::from)));
        Self { isa, gains, words, distinct, received: symbols.clone(), symbols, noise: noise(isa, 2) }
    }

    /// A random matrix with a Frobenius norm of 1.
    pub fn random_matrix(&mut self) -> Matrix {
        let mut values = [0.0; 2 * MAX_SUBCHANNELS * MAX_SUBCHANNELS];
        self.noise.fill(&mut values);
        let entries = values.chunks(2).map(|z| Complex64::new(z[0].into(), z[1].into()));
        Matrix::from_iterator(self.gains.nrows(), self.gains.nrows(), entries).normalize()
    }

    /// The mutual information in bits. Calls with the same `stream` use the same noise samples.
    pub fn information(&mut self, precoder: &Matrix, samples: usize, stream: u64) -> f64 {
        let mut noise = noise(self.isa, stream);
        std::mem::swap(&mut noise, &mut self.noise);
        let doubt = self.sample::<false>(precoder, samples).0;
        self.noise = noise;
        (self.words.ncols() as f64).log2() - doubt
    }

    /// The gradient of the mutual information, up to a positive factor.
    pub fn gradient(&mut self, precoder: &Matrix, samples: usize) -> Matrix {
        let errors = self.sample::<true>(precoder, samples).1;
        let errors = Matrix::from_fn(precoder.nrows(), precoder.nrows(), |i, j| widen(&errors[i][j]));
        &self.gains * &self.gains * precoder * errors
    }

    /// Without `ERRORS`, the mean of `log₂ Σ w`. With it, the sum of `(û − u)·(û − u)ᴴ`.
    fn sample<const ERRORS: bool>(
        &mut self,
        precoder: &Matrix,
        samples: usize,
    ) -> (f64, [[Complex32; MAX_SUBCHANNELS]; MAX_SUBCHANNELS]) {
        to_lanes(&(&self.gains * precoder * &self.words), &mut self.received);
        let samples = samples.max(1).next_multiple_of(128);
        let mut random = [0.0f32];
        self.noise.fill(&mut random);
        let start = random[0].to_bits() as usize;
        let mut doubt = 0.0;
        let mut errors = [[Complex32::ZERO; MAX_SUBCHANNELS]; MAX_SUBCHANNELS];
        let mut block = [[0.0; 2 * MAX_SUBCHANNELS]; 128];
        for first in (0..samples).step_by(block.len()) {
            self.noise.fill(block.as_flattened_mut());
            vectorized!(self.isa, simd => {
                            for (k, noise) in block.iter().enumerate() {
                                // An odd stride visits every word, and spreads a short run over the whole set.
            let sent = (first + k).wrapping_mul(40_503).wrapping_add(start) % self.distinct;
            let (odds, miss) = self.posterior::<_, ERRORS>(simd, sent, noise);
                                if ERRORS {
                                    for (row, a) in errors.iter_mut().zip(miss) {
                                        row.iter_mut().zip(miss).for_each(|(entry, b)| *entry += a * b.conj());
                                    }
                                } else {
                                    doubt += f64::from(odds.log2());
                                }
                            }
                        });
        }
        (doubt / samples as f64, errors)
    }

    /// `Σ w` and `û − u` for one sent vector and one noise sample.
    #[inline(always)]
    fn posterior<S: Simd, const ERRORS: bool>(
        &self,
        simd: S,
        sent: usize,
        noise: &[f32; 2 * MAX_SUBCHANNELS],
    ) -> (f32, [Complex32; MAX_SUBCHANNELS]) {
        let points = self.received.as_chunks::<{ 2 * MAX_SUBCHANNELS }>().0;
        let symbols = self.symbols.as_chunks::<{ 2 * MAX_SUBCHANNELS }>().0;
        let mut odds = splat(simd, 0.0);
        let mut means = [splat(simd, 0.0); 2 * MAX_SUBCHANNELS];
        let origin = points[sent / LANES].each_ref().map(|row| row[sent % LANES]);
        for (points, symbols) in points.iter().zip(symbols) {
            let mut exponent = splat(simd, 0.0);
            for k in 0..2 * MAX_SUBCHANNELS {
                let gap = load(simd, &points[k]) - origin[k];
                exponent = gap.mul_add(-gap + 2.0 * noise[k], exponent);
            }
            let likelihood = exp(exponent);
            odds += likelihood;
            for k in 0..if ERRORS { 2 * MAX_SUBCHANNELS } else { 0 } {
                means[k] = likelihood.mul_add(load(simd, &symbols[k]), means[k]);
            }
        }
        let odds = odds.reduce_sum();
        let mut miss = [0.0; 2 * MAX_SUBCHANNELS];
        for k in 0..if ERRORS { 2 * MAX_SUBCHANNELS } else { 0 } {
            miss[k] = means[k].reduce_sum() / odds - symbols[sent / LANES][k][sent % LANES];
        }
        (odds, bytemuck::cast(miss))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::closed_loop::schemes::codebook::Codebook;
    use crate::closed_loop::schemes::information::Losses;

    #[test]
    fn the_estimate_equals_the_quadrature_on_a_pair() {
        for (isa, qam) in Isa::available().into_iter().flat_map(|isa| [(isa, Qam::QAM4), (isa, Qam::QAM16)]) {
            let precoder = Matrix::from_row_slice(2, 2, &[0.8, 0.6, -0.6, 0.8].map(Complex64::from));
            let estimated = Estimator::new(isa, qam, &[3.0, 1.0]).information(&precoder, 1 << 17, 0);
            let exact = 2.0 * qam.bits() as f64
                - Losses::new(isa, qam, crate::closed_loop::schemes::information::Measure::Symbols).pair(
                    Codebook::X,
                    [3.0, 1.0],
                    [0.8, 0.6],
                );
            assert!((estimated - exact).abs() < 0.015, "{estimated} for {exact}");
        }
    }
}
