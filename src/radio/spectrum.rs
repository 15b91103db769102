//! What a stretch of received samples shows: its level against full scale, its DC and its spectrum.
//!
//! A complex tone at full scale has 0 dBFS. The spectrum is Welch's estimate, with Hann windows that overlap by half. It is
//! scaled so that such a tone in the middle of a bin reads 0 dBFS there.

use std::f32::consts::PI;

use num_complex::{Complex32, Complex64};
use serde::Serialize;

use pairwave_core::internal::math::{Grid, Isa, Transform, widen};

const BINS: usize = 256;
/// The samples that the live view asks for.
pub const SAMPLES: usize = 32 * BINS;

/// The equivalent noise bandwidth of a Hann window, in bins.
pub const HANN_BANDWIDTH: f64 = 1.5;

/// A ratio of powers in dB. Zero gives −200, which JSON can hold.
pub fn decibels(power: f64) -> f64 {
    10.0 * power.max(1e-20).log10()
}

/// The levels at one receive antenna.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Levels {
    /// The mean power, without the DC.
    pub level_dbfs: f64,
    /// The largest real or imaginary part. The converter clips at 0.
    pub peak_dbfs: f64,
    /// The power of the mean.
    pub dc_dbfs: f64,
}

impl Levels {
    pub(crate) fn of(samples: &[Complex32]) -> Self {
        let count = samples.len().max(1) as f64;
        let dc = samples.iter().map(widen).sum::<Complex64>() / count;
        let power = samples.iter().map(|sample| (widen(sample) - dc).norm_sqr()).sum::<f64>() / count;
        let peak = samples.iter().map(|sample| sample.re.abs().max(sample.im.abs())).fold(0.0, f32::max);
        Self {
            level_dbfs: decibels(power),
            peak_dbfs: decibels(f64::from(peak).powi(2)),
            dc_dbfs: decibels(dc.norm_sqr()),
        }
    }
}

/// What one receive antenna gets.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Spectrum {
    /// Its levels.
    #[serde(flatten)]
    pub levels: Levels,
    /// The power in each bin, from minus half the sample rate upwards.
    pub bins_dbfs: Vec<f32>,
}

impl Spectrum {
    pub(crate) fn of(samples: &[Complex32]) -> Self {
        let powers = welch(BINS, &samples.windows(BINS).step_by(BINS / 2).collect::<Vec<_>>());
        Self {
            levels: Levels::of(samples),
            bins_dbfs: powers.into_iter().map(|power| decibels(power) as f32).collect(),
        }
    }
}

/// The mean power of the `segments`, each of `size` samples, in each bin from minus half the sample rate upwards.
pub fn welch(size: usize, segments: &[&[Complex32]]) -> Vec<f64> {
    // The transform is unitary, and gives its bins by rising frequency.
    let mut transform = Transform::demodulator(Isa::available()[0], Grid { fft_size: size, prefix: 0, active: size });
    let window: Vec<f32> =
        (0..size).map(|k| (PI * k as f32 / size as f32).sin().powi(2) * 2.0 / (size as f32).sqrt()).collect();
    let mut bins = vec![Complex32::ZERO; size];
    let mut powers = vec![0.0; size];
    for segment in segments {
        let weighted: Vec<_> = segment.iter().zip(&window).map(|(sample, weight)| sample * weight).collect();
        transform.apply(&weighted, &mut bins);
        powers
            .iter_mut()
            .zip(&bins)
            .for_each(|(power, bin)| *power += f64::from(bin.norm_sqr()) / segments.len() as f64);
    }
    powers
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tone_and_a_dc_read_their_levels_in_their_bins() {
        let sample = |k: usize| Complex32::from_polar(0.1, 2.0 * PI * (k % 8) as f32 / 8.0) + 0.01;
        let Spectrum { levels, bins_dbfs } = Spectrum::of(&(0..SAMPLES).map(sample).collect::<Vec<_>>());
        let measured =
            [levels.level_dbfs, levels.dc_dbfs, levels.peak_dbfs, bins_dbfs[160].into(), bins_dbfs[128].into()];
        let expected = [-20.0, -40.0, 20.0 * 0.11f64.log10(), -20.0, -40.0];
        assert!(measured.iter().zip(expected).all(|(a, b)| (a - b).abs() < 0.01), "{measured:?}");
        assert!(bins_dbfs[96] < -100.0);
    }
}
