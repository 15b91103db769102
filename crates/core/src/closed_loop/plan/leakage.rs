//! The MMSE combiner for imperfect CSIT.
//!
//! A precoder `F` (tx × streams) that was made for another channel than the true `H` (rx × tx) lets the subchannels
//! interfere. The receiver knows the effective channel `A = H·F`, and applies the linear MMSE filter:
//!
//! ```text
//! G = (AᴴA + N₀·I)⁻¹                      streams × streams
//! wₖ = column k of A·G                    rx × 1
//! μₖ = wₖᴴ·aₖ                             the filter's gain for subchannel k
//! combiner = wₖ / √(μₖ·Gₖₖ)               received gain = √(μₖ / Gₖₖ)
//! ```
//! The scaling is ours. It gives noise plus interference the variance `N₀`, which the detectors assume. With perfect
//! CSIT the result is the SVD combiner. `gmd` and `ucd` get their [own receiver](decision_feedback) in its place.

use super::decision_feedback;
use crate::math::isa::{Isa, vectorized, vectorized_for_sizes};
use crate::math::lanes::*;
use crate::stream::{Beams, Shape};

pub struct Equaliser {
    isa: Isa,
    shape: Shape,
    noise_variance: f32,
    /// The effective channel `A`, as `[subchannel][rx]`, with room for what decision feedback appends to it.
    arriving: Rows,
    /// `AᴴA + N₀·I`, and then its inverse `G`.
    gram: Rows,
}

impl Equaliser {
    pub fn new(isa: Isa, shape: &Shape, noise_variance: f64) -> Self {
        let arriving = Rows::new(shape.combiner_fields());
        let gram = Rows::new(2 * shape.streams * shape.streams);
        Self { isa, shape: *shape, noise_variance: noise_variance as f32, arriving, gram }
    }

    /// Writes the `left` vectors and received `gains` for sixteen true `matrices` and precoders `right`.
    pub fn adapt(&mut self, matrices: &[Row], right: &[Row], left: &mut [Row], gains: &mut [Row]) {
        let Shape { tx, rx, streams, beams, .. } = self.shape;
        if !beams.cancels_decisions() {
            return vectorized!(self.isa, simd => self.solve(simd, matrices, right, left, gains));
        }
        let regulariser = if beams == Beams::Uniform { self.noise_variance } else { 0.0 };
        vectorized_for_sizes!(self.isa, simd, [tx, rx, streams] => {
            decision_feedback::design(simd, [tx, rx, streams], regulariser, [matrices, right], [&mut self.arriving, left, gains])
        });
    }

    #[inline(always)]
    fn solve<S: Simd>(&mut self, simd: S, matrices: &[Row], right: &[Row], left: &mut [Row], gains: &mut [Row]) {
        let Shape { tx, rx, streams, .. } = self.shape;
        let arriving = &mut *self.arriving;
        let gram = &mut *self.gram;
        for (subchannel, r) in (0..streams).flat_map(|subchannel| (0..rx).map(move |r| (subchannel, r))) {
            dot(simd, matrices, r * tx, 1, &right[2 * subchannel * tx..], tx).store(arriving, subchannel * rx + r);
        }
        // Noise below the rounding of the sums would let the matrix turn singular.
        let noise = (inner(simd, arriving, 0, 0, streams * rx).re * 3e-7).max(self.noise_variance);
        for (i, j) in (0..streams).flat_map(|i| (0..streams).map(move |j| (i, j))) {
            let entry = inner(simd, arriving, i, j, rx);
            (if i == j { Complexes::real(entry.re + noise) } else { entry }).store(gram, i * streams + j);
        }
        invert(simd, gram, streams);
        for (subchannel, gain) in gains[..streams].iter_mut().enumerate() {
            let mut wanted = Complexes::zero(simd);
            for r in 0..rx {
                let mut weight = Complexes::zero(simd);
                for j in 0..streams {
                    weight = weight.add_product(
                        Complexes::load(simd, arriving, j * rx + r),
                        Complexes::load(simd, gram, j * streams + subchannel),
                    );
                }
                weight.store(left, subchannel * rx + r);
                wanted = wanted.add_product(weight.conj(), Complexes::load(simd, arriving, subchannel * rx + r));
            }
            let scale = inverse_sqrt(
                (wanted.re * Complexes::load(simd, gram, subchannel * streams + subchannel).re).max(1e-30),
            );
            *gain = wanted.scale(scale).finite_or_zero().re.max(0.0).to_array();
            for at in subchannel * rx..(subchannel + 1) * rx {
                Complexes::load(simd, left, at).scale(scale).finite_or_zero().store(left, at);
            }
        }
    }
}

/// Gauss-Jordan in place, for a Hermitian positive matrix, which needs no pivoting.
#[inline(always)]
fn invert<S: Simd>(simd: S, matrix: &mut [Row], size: usize) {
    for pivot in 0..size {
        let per_pivot = Complexes::load(simd, matrix, pivot * size + pivot).re.recip();
        Complexes::real(splat(simd, 1.0)).store(matrix, pivot * size + pivot);
        for at in pivot * size..(pivot + 1) * size {
            Complexes::load(simd, matrix, at).scale(per_pivot).store(matrix, at);
        }
        for row in (0..size).filter(|row| *row != pivot) {
            let factor = Complexes::load(simd, matrix, row * size + pivot);
            Complexes::zero(simd).store(matrix, row * size + pivot);
            for column in 0..size {
                let at = row * size + column;
                let above = Complexes::load(simd, matrix, pivot * size + column);
                Complexes::load(simd, matrix, at).sub_product(factor, above).store(matrix, at);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::DMatrix;
    use proptest::prelude::*;

    use super::*;
    use crate::testing::{cases, gaussian, lane_matrix};

    proptest! {
        #![proptest_config(cases(40))]
        #[test]
        fn each_subchannel_gets_the_best_linear_sinr_at_the_noises_variance(seed: u64, tx in 1usize..5, rx in 1usize..5, noise in 0.02..2.0f32) {
            let shape = Shape::flat(tx, rx);
            let streams = tx.min(rx);
            let [matrices, right] = [(seed, rx), (!seed, streams)].map(|(seed, rows)| bytemuck::cast_slice::<_, Row>(&gaussian(seed, rows * tx * LANES)).to_vec());
            for isa in Isa::available() {
                let mut left = vec![[f32::NAN; LANES]; 2 * streams * rx];
                let mut gains = vec![[f32::NAN; LANES]; streams];
                Equaliser::new(isa, &shape, noise.into()).adapt(&matrices, &right, &mut left, &mut gains);
                let arriving = lane_matrix(&matrices, 5, tx) * lane_matrix(&right, 5, tx).transpose();
                for (subchannel, combiner) in lane_matrix(&left, 5, rx).transpose().column_iter().enumerate() {
                    let own = arriving.column(subchannel);
                    let rest = &arriving * arriving.adjoint() - own * own.adjoint() + DMatrix::identity(rx, rx).scale(noise);
                    let best = own.dotc(&(rest.clone().try_inverse().unwrap() * own)).re;
                    prop_assert!((gains[subchannel][5].powi(2) / noise / best - 1.0).abs() < 5e-3);
                    prop_assert!((combiner.dotc(&own) / gains[subchannel][5] - 1.0).norm() < 5e-3);
                    prop_assert!((combiner.dotc(&(rest * combiner)).re / noise - 1.0).abs() < 5e-3);
                }
            }
        }
    }
}
