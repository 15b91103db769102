//! Who else is on the air: the spurs and the busy stretches in what one channel hears while nothing is sent.
//!
//! A block of samples is *busy* if its power is 6 dB above that of the quietest tenth of the blocks. A *spur* is a peak that stands
//! 10 dB above its surroundings, in the spectrum of the time that is not busy. These thresholds are our own.

use num_complex::{Complex32, Complex64};
use pairwave_core::internal::math::{narrow, widen};
use serde::Serialize;

use crate::radio::spectrum::{HANN_BANDWIDTH, decibels, welch};

/// The samples in a block, and the ratio of powers that makes one busy.
const BLOCK: usize = 64;
const BUSY: f64 = 4.0;
/// The bins of the spectrum, and the ratio of powers that makes a peak a spur.
const BINS: usize = 1024;
const SPUR: f64 = 10.0;
/// The bins on either side of a peak that hold its power, and those that are its surroundings.
const LOBE: usize = 3;
const SURROUNDINGS: usize = 32;
/// The spurs that are named on one channel.
const MAX_SPURS: usize = 8;
/// The fewest segments whose mean spectrum has no peaks of noise alone.
const MIN_SEGMENTS: usize = 16;

/// A steady narrowband signal other than the DC.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Spur {
    /// The index of the channel that hears it, among those that listen.
    pub channel: usize,
    /// From the centre frequency.
    pub offset_hz: f64,
    /// Its power.
    pub level_dbfs: f64,
    /// Its power over that of the noise in the whole sampled band.
    pub over_noise_db: f64,
}

/// The stretches of time in which a channel hears bursts.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Busy {
    /// The index of that channel, among those that listen.
    pub channel: usize,
    /// Their share of the time, from 0 to 1.
    pub share: f64,
    /// Their number.
    pub stretches: usize,
    /// The length of a typical one.
    pub median_ms: f64,
    /// The length of the longest.
    pub longest_ms: f64,
    /// Their mean power over that of the time between them.
    pub over_noise_db: f64,
}

/// The samples of one channel, in blocks.
pub struct Occupancy {
    channel: usize,
    sample_rate: f64,
    /// Without their DC.
    samples: Vec<Complex32>,
    /// Each block's mean power.
    powers: Vec<f64>,
    /// A block with more power is busy.
    threshold: f64,
}

/// The value that this `share` of the `values` lies below, or 0 if there are none.
fn quantile(values: &[f64], share: f64) -> f64 {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    sorted.get((share * values.len() as f64) as usize).copied().unwrap_or(0.0)
}

impl Occupancy {
    pub fn new(channel: usize, mut samples: Vec<Complex32>, sample_rate: f64) -> Self {
        // At a low gain a converter gives one value most of the time. Its quantisation noise is then the floor.
        let steps = samples.windows(2).map(|pair| (pair[1].re - pair[0].re).abs()).filter(|step| *step > 0.0);
        let quantisation_noise = f64::from(steps.fold(1.0, f32::min)).powi(2) / 6.0;
        let dc = narrow(samples.iter().map(widen).sum::<Complex64>() / samples.len().max(1) as f64);
        samples.iter_mut().for_each(|sample| *sample -= dc);
        let power = |block: &[Complex32]| f64::from(block.iter().map(Complex32::norm_sqr).sum::<f32>()) / BLOCK as f64;
        let powers: Vec<f64> = samples.chunks_exact(BLOCK).map(power).collect();
        let threshold = BUSY * quantile(&powers, 0.1).max(quantisation_noise);
        Self { channel, sample_rate, samples, powers, threshold }
    }

    fn is_busy(&self, power: f64) -> bool {
        power > self.threshold
    }

    /// `None` if no block is busy.
    pub fn busy(&self) -> Option<Busy> {
        let runs = self.powers.chunk_by(|a, b| self.is_busy(*a) == self.is_busy(*b));
        let milliseconds = |run: &[f64]| 1e3 * (run.len() * BLOCK) as f64 / self.sample_rate;
        let lengths: Vec<f64> = runs.filter(|run| self.is_busy(run[0])).map(milliseconds).collect();
        let (busy, quiet): (Vec<f64>, Vec<f64>) = self.powers.iter().partition(|power| self.is_busy(**power));
        let mean_db = |powers: &[f64]| decibels(powers.iter().sum::<f64>() / powers.len() as f64);
        Some(Busy {
            channel: self.channel,
            longest_ms: lengths.iter().copied().reduce(f64::max)?,
            share: busy.len() as f64 / self.powers.len() as f64,
            stretches: lengths.len(),
            median_ms: quantile(&lengths, 0.5),
            over_noise_db: mean_db(&busy) - mean_db(&quiet),
        })
    }

    /// The strongest first.
    pub fn spurs(&self) -> Vec<Spur> {
        let spectrum = self.quiet_spectrum();
        let noise = quantile(&spectrum, 0.5) * BINS as f64 / HANN_BANDWIDTH;
        let around = |bin: usize, reach: usize| {
            (0..=2 * reach).map(|step| spectrum[(bin + BINS + step - reach) % BINS]).collect::<Vec<f64>>()
        };
        let spur = |bin: usize| {
            let (lobe, floor) = (around(bin, LOBE), quantile(&around(bin, SURROUNDINGS), 0.5));
            let is_peak =
                lobe[..LOBE].iter().all(|power| *power < lobe[LOBE]) && lobe.iter().all(|power| *power <= lobe[LOBE]);
            (is_peak && lobe[LOBE] > SPUR * floor).then(|| {
                let excess = || lobe.iter().map(|power| (power - floor).max(0.0));
                let sum: f64 = excess().sum();
                let centre = excess().zip(0..).map(|(power, step)| power * f64::from(step)).sum::<f64>() / sum;
                let level_dbfs = decibels(sum / HANN_BANDWIDTH);
                Spur {
                    channel: self.channel,
                    offset_hz: ((bin as f64 + centre - LOBE as f64) / BINS as f64 - 0.5) * self.sample_rate,
                    level_dbfs,
                    over_noise_db: level_dbfs - decibels(noise),
                }
            })
        };
        // What is left of a DC that drifts is no spur.
        let mut spurs: Vec<Spur> = (0..BINS).filter(|bin| bin.abs_diff(BINS / 2) > 1).filter_map(spur).collect();
        spurs.sort_by(|a, b| b.level_dbfs.total_cmp(&a.level_dbfs));
        spurs.truncate(MAX_SPURS);
        spurs
    }

    /// Of the segments that have no busy block, or of all if those are too few.
    fn quiet_spectrum(&self) -> Vec<f64> {
        let segments = || self.samples.chunks_exact(BINS);
        let is_quiet = self.powers.chunks(BINS / BLOCK).map(|powers| !powers.iter().any(|power| self.is_busy(*power)));
        let quiet: Vec<_> = segments().zip(is_quiet).filter_map(|(segment, quiet)| quiet.then_some(segment)).collect();
        welch(BINS, &if quiet.len() >= MIN_SEGMENTS { quiet } else { segments().collect() })
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use pairwave_core::internal::math::{Isa, Key, Noise, Purpose};

    use super::*;

    const RATE: f64 = 5e6;
    const LENGTH: usize = 1 << 18;

    fn noise(seed: u64, level_dbfs: f64) -> Vec<Complex32> {
        let mut samples = vec![Complex32::ZERO; LENGTH];
        Noise::new(Isa::available()[0], Key::new(seed, Purpose::Noise), 0.5 * 10f64.powf(level_dbfs / 10.0))
            .fill(bytemuck::cast_slice_mut(&mut samples));
        samples
    }

    fn add_tone(samples: &mut [Complex32], hertz: f64, level_dbfs: f64) {
        let tone = |n: usize| Complex64::from_polar(10f64.powf(level_dbfs / 20.0), TAU * hertz / RATE * n as f64);
        samples.iter_mut().enumerate().for_each(|(n, sample)| *sample += narrow(tone(n)));
    }

    #[test]
    fn noise_and_dc_alone_are_neither_spurs_nor_busy_however_coarse_the_converter() {
        let fine: Vec<_> = noise(1, -58.0).iter().map(|sample| sample + 0.02).collect();
        let round = |part: f32| (128.0 * part).round() / 128.0;
        let coarse = noise(2, -55.0).iter().map(|sample| Complex32::new(round(sample.re), round(sample.im))).collect();
        for samples in [fine, coarse, vec![Complex32::ZERO; LENGTH], Vec::new()] {
            let heard = Occupancy::new(0, samples, RATE);
            assert!(heard.spurs().is_empty() && heard.busy().is_none(), "{:?} {:?}", heard.spurs(), heard.busy());
        }
    }

    #[test]
    fn each_spur_is_named_once_with_its_offset_and_its_level() {
        let tones = [(1_234_567.0, -10.0), (-700_000.0, -55.0), (-2_002_441.0, -72.0)];
        let mut samples = noise(1, -60.0);
        tones.iter().for_each(|(hertz, level)| add_tone(&mut samples, *hertz, *level));
        let spurs = Occupancy::new(0, samples, RATE).spurs();
        assert_eq!(spurs.len(), 3, "{spurs:?}");
        for (spur, (hertz, level)) in spurs.iter().zip(tones) {
            assert!((spur.offset_hz - hertz).abs() < 300.0 && (spur.level_dbfs - level).abs() < 0.3, "{spur:?}");
            assert!((spur.over_noise_db - level - 60.0).abs() < 0.4, "{spur:?}");
        }
    }

    #[test]
    fn bursts_have_their_share_and_their_length_and_hide_no_spur() {
        let mut samples = noise(1, -60.0);
        add_tone(&mut samples, 1e6, -70.0);
        let bursts = noise(2, -30.0).into_iter().enumerate().map(|(n, burst)| burst * f32::from(n % 26_214 < 5000));
        samples.iter_mut().zip(bursts).for_each(|(sample, burst)| *sample += burst);
        let heard = Occupancy::new(1, samples, RATE);
        let busy = heard.busy().unwrap();
        assert!((busy.share - 0.19).abs() < 0.01 && busy.stretches == 11, "{busy:?}");
        assert!((busy.median_ms - 1.0).abs() < 0.03 && (busy.over_noise_db - 29.6).abs() < 0.3, "{busy:?}");
        assert!(matches!(heard.spurs()[..], [Spur { over_noise_db: -10.5..-9.5, channel: 1, .. }]));
    }
}
