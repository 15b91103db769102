//! The best linear precoder for QAM inputs, over all `n` subchannels at once. It bounds what pairing can reach.
//!
//! ```text
//! maximise  I(u; Λ·T·u + noise)   over complex n × n matrices T of fixed Frobenius norm
//!
//! T ∝ Λ²·T·E  at the optimum,     E = E[(u − E[u|y])·(u − E[u|y])ᴴ]
//! ```
//! These are equations (6) to (8) of the paper, written for the diagonal channel `Λ`. `E` is the MMSE matrix, and
//! `Λ²·T·E` is the gradient of the mutual information up to a factor.
//!
//! The search is our own: stochastic gradient ascent with momentum, from the `x-capacity` design and from five random
//! starts. It finds a good local maximum, which need not be the global one.
//!
//! Reference: Mohammed, Viterbo, Hong and Chockalingam, "Precoding by Pairing Subchannels to Increase MIMO Capacity
//! with Discrete Input Alphabets".

pub mod estimate;

use estimate::{Estimator, Matrix};
use num_complex::Complex64;

use super::information::Measure;
use super::{Bound, Planned, Role, Scheme, x_capacity};
use crate::error::refuse;
use crate::math::isa::Isa;
use crate::modem::qam::Qam;

/// The most bits in a channel use or OFDM symbol. The work grows as 2 to that power.
const MAX_BITS: usize = 8;
const RANDOM_STARTS: usize = 5;

pub const SCHEME: Scheme = Scheme {
    name: "full-precoder",
    summary: "the best linear precoder for QAM, for up to 8 bits a word; for `capacity` only",
    role: Role::Bound(&FullPrecoder),
    check_information: |_, measure| match measure {
        Measure::Bits => refuse!(
            "link.scheme = \"full-precoder\" is a bound on the symbols' mutual information alone; set link.measure=symbols"
        ),
        Measure::Symbols => Ok(()),
    },
    check: |qam, subchannels| {
        if subchannels * qam.bits() > MAX_BITS {
            refuse!(
                "link.scheme = \"full-precoder\" would sum over 2^{} points for {subchannels} subchannels of {qam}; it takes up to {MAX_BITS} bits a word, which is 4 subchannels of 4qam or 2 of 16qam. Use those, or x-capacity",
                subchannels * qam.bits()
            );
        }
        (x_capacity::SCHEME.check)(qam, subchannels)
    },
    ..x_capacity::SCHEME
};

#[derive(Debug)]
struct FullPrecoder;

impl Bound for FullPrecoder {
    fn bits(&self, isa: Isa, qam: Qam, planned: &[Planned]) -> f64 {
        let size = planned.len();
        let gains: Vec<f64> = planned.iter().map(|subchannel| subchannel.gain).collect();
        let paired = Matrix::from_fn(size, size, |row, column| {
            let entry = match (row ^ column, row ^ 1 < size) {
                (0, false) => 1.0,
                (0, true) => planned[row & !1].rotation,
                (1, _) => planned[row | 1].rotation * if row < column { 1.0 } else { -1.0 },
                _ => 0.0,
            };
            Complex64::from(entry * planned[row].amplitude)
        });
        let norm = paired.norm();
        let mut estimator = Estimator::new(isa, qam, &gains);
        let nudged = &paired + estimator.random_matrix().scale(0.03 * norm);
        let starts: Vec<Matrix> =
            [nudged].into_iter().chain((0..RANDOM_STARTS).map(|_| estimator.random_matrix())).collect();
        let climbed: Vec<Matrix> =
            starts.into_iter().map(|start| climb(&mut estimator, start, norm, 0.2, 384)).collect();
        let rated = climbed.into_iter().map(|precoder| (estimator.information(&precoder, 1 << 14, 0), precoder));
        let best = rated.max_by(|a, b| a.0.total_cmp(&b.0)).map_or(paired, |best| best.1);
        let polished = climb(&mut estimator, best, norm, 0.04, 1536);
        estimator.information(&polished, 1 << 19, 1)
    }

    fn affordable_draws(&self) -> Option<usize> {
        Some(16)
    }
}

/// Steps of shrinking length along the estimated gradient, on the sphere of constant power.
fn climb(estimator: &mut Estimator, start: Matrix, norm: f64, first_step: f64, samples: usize) -> Matrix {
    const STEPS: usize = 100;
    let mut precoder = start.normalize();
    let mut heading = precoder.scale(0.0);
    for step in 0..STEPS {
        let gradient = estimator.gradient(&precoder.scale(norm), samples);
        let along = &gradient - precoder.scale(precoder.dotc(&gradient).re);
        if let Some(direction) = along.try_normalize(1e-30) {
            heading = heading.scale(0.7) + direction.scale(0.3);
            precoder = (precoder + heading.scale(first_step * (1.0 - step as f64 / STEPS as f64))).normalize();
        }
    }
    precoder.scale(norm)
}
