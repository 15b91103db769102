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
//!
//! A transmitter's carrier leaks onto subcarrier 0, with the same value in all three windows. That pattern can be projected out too.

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

/// The samples before a preamble's first long symbol that [`DcEstimator::estimate_beside_leak`] reads. Its windows open a little
/// early, for paths that come before the strongest.
pub const BEFORE: usize = LEAD + 4;
/// The usual power of a transmitter's carrier leak, against its signal.
const USUAL_LEAK: f32 = 0.01;

/// Each antenna's DC, and the variance of its error at the noisiest antenna.
#[derive(Clone, Debug)]
pub struct DcEstimate {
    pub dc: Vec<Complex32>,
    pub variance: f32,
}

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

    /// The DC by a whole preamble of this SNR, whose transmitter may leak its carrier. Each antenna's samples begin [`BEFORE`] the
    /// first long symbol.
    pub fn estimate_beside_leak(&mut self, antennas: &[&[Complex32]], offset: f64, snr: f32) -> DcEstimate {
        // Near a carrier offset of 0, the leak cannot be told from the DC, and need not be. So a share of its pattern stays: the
        // share that is best for a leak of the usual power.
        let kept = (1.0 + (3 * LONG) as f32 * USUAL_LEAK * snr.min(1e4)).recip();
        let mut patterns = self.training;
        patterns[LONG / 2] = [Complex32::from(((1.0 - kept) / 3.0).sqrt()); 3];
        let project = |spectra: &mut Spectra| {
            for (k, pattern) in patterns.iter().enumerate() {
                let along: Complex32 = spectra.iter().zip(pattern).map(|(window, x)| window[k] * x.conj()).sum();
                spectra.iter_mut().zip(pattern).for_each(|(window, x)| window[k] -= along * x);
            }
        };
        let inner = |a: &Spectra, b: &Spectra| -> Complex32 {
            a.as_flattened().iter().zip(b.as_flattened()).map(|(a, b)| a.conj() * b).sum()
        };
        let unit = self.spectra(&[Complex32::ONE; LEAD + 2 * LONG], offset);
        let mut weights = unit;
        project(&mut weights);
        let energy = inner(&weights, &unit).re;
        let mut estimate = DcEstimate { dc: Vec::new(), variance: 0.0 };
        for samples in antennas {
            let mut rest = self.spectra(samples, offset);
            let dc = inner(&weights, &rest) / energy;
            rest.as_flattened_mut().iter_mut().zip(unit.as_flattened()).for_each(|(y, u)| *y -= dc * u);
            project(&mut rest);
            let noise_variance = inner(&rest, &rest).re / (3 * LONG - GRID.active - 2) as f32;
            estimate.variance =
                estimate.variance.max(noise_variance * inner(&weights, &weights).re / (energy * energy));
            estimate.dc.push(dc);
        }
        estimate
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
