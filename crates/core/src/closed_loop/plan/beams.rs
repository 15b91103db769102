//! From channel matrices to subchannels, in the way that a link asks for.

use super::equal_gains;
use super::feedback::Quantiser;
use crate::math::isa::{Isa, vectorized, vectorized_for_sizes};
use crate::math::lanes::{LANES, Row};
use crate::math::svd::{Modes, Svd};
use crate::math::triangular;
use crate::stream::{Beams, Shape};

pub struct Decomposer {
    isa: Isa,
    shape: Shape,
    noise_variance: f64,
    pub svd: Svd,
    quantiser: Option<Quantiser>,
}

impl Decomposer {
    /// Only the beams of `ucd` depend on the `noise_variance`.
    pub fn new(isa: Isa, shape: &Shape, noise_variance: f64) -> Self {
        let quantiser = shape.feedback_bits.map(|bits| Quantiser::new(shape.tx, shape.streams, bits));
        Self { isa, shape: *shape, noise_variance, svd: Svd::new(isa, shape.rx, shape.tx), quantiser }
    }

    /// The first `count` lanes of `matrices`, which may be several tiles if the beams begin with an SVD. Only singular values come
    /// sorted. The left vectors fit only singular beams that are not quantised.
    pub fn decompose(&mut self, matrices: &[Row], count: usize, modes: &mut Modes<'_>) {
        let Shape { tx, streams, beams, .. } = self.shape;
        match beams {
            Beams::Inverse => return vectorized!(self.isa, simd => triangular::invert(simd, tx, matrices, modes)),
            Beams::Triangular => return vectorized!(self.isa, simd => triangular::factor(simd, tx, matrices, modes)),
            Beams::Singular | Beams::GeometricMean | Beams::Uniform => self.svd.decompose(matrices, count, modes),
        }
        if let Some(quantiser) = &mut self.quantiser {
            quantiser.apply(modes.right, count);
        }
        if beams.cancels_decisions() {
            let unit_snr = (beams == Beams::Uniform).then(|| (streams as f64 * self.noise_variance).recip() as f32);
            vectorized_for_sizes!(self.isa, simd, [tx, streams] => {
                let tiles = modes.gains.chunks_mut(streams).zip(modes.right.chunks_mut(2 * streams * tx));
                for (gains, right) in tiles.take(count.div_ceil(LANES)) {
                    equal_gains::equalise(simd, [tx, streams], unit_snr, gains, right);
                }
            });
        }
    }
}
