//! The receiver's DC offset, estimated from a preamble.
//!
//! A carrier offset moves the signal over the DC, so a plain mean will not do: at an offset of four subcarriers, a tone
//! of the short training field lies on it. With the offset undone, three windows of 64 samples (one of the short field,
//! and the two long symbols) give on subcarrier `k`
//!
//! ```text
//! y[k] = H[k]·x[k] + d·u[k] + noise
//! ```
//!
//! where `x[k]` holds the three known training values, and `u[k]` is what a DC of 1 leaves there. The channel `H[k]` is
//! unknown, so `x[k]` is projected out of `u[k]`, which leaves `v[k]`. The least-squares estimate is
//! `d = Σ v[k]ᴴ·y[k] / Σ |v[k]|²`.
//!
//! Without the short field, `v` vanishes at an offset of a whole subcarrier: the DC cannot be told from the channel there.
//! The divisor then has a floor, which shrinks the estimate towards zero.

use num_complex::{Complex32, Complex64};

use super::preamble::{GRID, LONG, long_subcarriers, short_subcarriers};
use crate::math::isa::Isa;
use crate::math::mixer::mix;
use crate::ofdm::{Grid, Transform};

/// Samples from the first window to the first long symbol.
const LEAD: usize = LONG + LONG / 2;
/// Where the windows begin.
const WINDOWS: [usize; 3] = [0, LEAD, LEAD + LONG];
const ALL_SUBCARRIERS: Grid = Grid { active: LONG, ..GRID };

/// That floor, as a share of `Σ |u[k]|²`.
const MIN_ENERGY: f32 = 0.05;

type Spectra = [[Complex32; LONG]; 3];

pub struct DcEstimator {
    isa: Isa,
    short_field: bool,
    /// `x[k]`, scaled to a length of 1. It is zero on the empty subcarriers.
    training: [[Complex32; 3]; LONG],
    transform: Transform,
}

impl DcEstimator {
    /// Unless `short_field` is set, it reads the long symbols alone.
    pub fn new(isa: Isa, short_field: bool) -> Self {
        let mut training = [[Complex32::ZERO; 3]; LONG];
        for (subcarrier, (short, long)) in short_subcarriers().into_iter().zip(long_subcarriers()).enumerate() {
            let short = if short_field { short } else { Complex32::ZERO };
            let length = (short.norm_sqr() + 2.0 * long.norm_sqr()).sqrt();
            let bin = GRID.frequency(subcarrier) - ALL_SUBCARRIERS.frequency(0);
            training[bin as usize] = [short, long, long].map(|value| value / length);
        }
        Self { isa, short_field, training, transform: Transform::demodulator(isa, ALL_SUBCARRIERS) }
    }

    /// Each antenna's DC. The first long symbol begins at sample `start`, and `offset` is in radians a sample.
    pub fn estimate(&mut self, antennas: &[Vec<Complex32>], start: usize, offset: f64) -> Vec<Complex32> {
        let mut weights = self.spectra(&[Complex32::ONE; LEAD + 2 * LONG], offset);
        let mut floor = 0.0;
        if !self.short_field {
            weights[0].fill(Complex32::ZERO);
            floor = MIN_ENERGY * weights.as_flattened().iter().map(Complex32::norm_sqr).sum::<f32>();
        }
        for (k, training) in self.training.iter().enumerate() {
            let along: Complex32 = weights.iter().zip(training).map(|(window, x)| window[k] * x.conj()).sum();
            weights.iter_mut().zip(training).for_each(|(window, x)| window[k] -= along * x);
        }
        let weights = weights.as_flattened();
        let energy = weights.iter().map(Complex32::norm_sqr).sum::<f32>().max(floor);
        let estimate = |samples: &Vec<Complex32>| {
            let received = self.spectra(&samples[start - LEAD..], offset);
            weights.iter().zip(received.as_flattened()).map(|(v, y)| v.conj() * y).sum::<Complex32>() / energy
        };
        antennas.iter().map(estimate).collect()
    }

    fn spectra(&mut self, samples: &[Complex32], offset: f64) -> Spectra {
        let mut corrected = [Complex32::ZERO; LEAD + 2 * LONG];
        mix(self.isa, &samples[..corrected.len()], Complex32::ZERO, Complex64::ONE, -offset, &mut corrected);
        WINDOWS.map(|first| {
            let mut spectrum = [Complex32::ZERO; LONG];
            self.transform.apply(&corrected[first..][..LONG], &mut spectrum);
            spectrum
        })
    }
}
