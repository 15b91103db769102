//! Makes a model's draws.

use std::sync::Arc;

use num_complex::Complex32;

use super::model::{ChannelModel, Kind};
use crate::math::isa::Isa;
use crate::math::noise::Noise;
use crate::math::seed::Key;
use crate::stream::Shape;

/// An endless sequence of draws, fixed by the model and a key.
pub enum Draws {
    /// Independent Gaussian coefficients.
    Random(Box<Noise>),
    /// A list that is played round and round.
    Repeating {
        /// The coefficients of all its draws.
        values: Arc<[Complex32]>,
        /// The next one's index.
        next: usize,
    },
}

impl Draws {
    /// For a model that fits the shape.
    pub fn new(isa: Isa, model: &ChannelModel, shape: &Shape, key: Key) -> Self {
        let diagonal = |gain: &dyn Fn(usize, usize) -> Complex32| {
            let entry = |index: usize| (index / (shape.rx * shape.tx), index / shape.tx % shape.rx, index % shape.tx);
            (0..shape.coefficients())
                .map(entry)
                .map(|(delay, r, t)| if r == t { gain(delay, r) } else { Complex32::ZERO })
                .collect()
        };
        let values = match &model.0 {
            Kind::Rayleigh | Kind::Estimated => return Self::Random(Box::new(Noise::new(isa, key, 0.5))),
            Kind::Awgn => diagonal(&|_, _| Complex32::ONE),
            Kind::Diagonal(gains) => diagonal(&|_, antenna| gains[antenna].into()),
            Kind::Taps(taps) => diagonal(&|delay, _| taps[delay]),
            Kind::MatrixTaps(matrices) | Kind::Measured(matrices) => matrices.values.clone(),
        };
        Self::Repeating { values, next: 0 }
    }

    /// All the coefficients there are, if the draws repeat.
    pub fn cycle(&self) -> Option<&[Complex32]> {
        match self {
            Self::Random(_) => None,
            Self::Repeating { values, .. } => Some(values),
        }
    }

    /// Writes the next coefficients.
    pub fn fill(&mut self, mut coefficients: &mut [Complex32]) {
        match self {
            Self::Random(noise) => noise.fill(bytemuck::cast_slice_mut(coefficients)),
            Self::Repeating { values, next } => {
                while !coefficients.is_empty() {
                    let (now, later) = coefficients.split_at_mut(coefficients.len().min(values.len() - *next));
                    now.copy_from_slice(&values[*next..][..now.len()]);
                    (*next, coefficients) = ((*next + now.len()) % values.len(), later);
                }
            }
        }
    }
}
