//! What a radio receives while nothing is sent: how fast, how much noise and DC, and which other signals.

use std::sync::Arc;
use std::time::{Duration, Instant};

use num_complex::Complex32;
use serde::Serialize;

use super::capture::Capture;
use super::occupancy::{Busy, Occupancy, Spur};
use crate::radio::hardware::driver::{Channel, Direction, Driver, DriverResult, Quantity};
use crate::radio::hardware::streams::Radios;
use crate::radio::hardware::tuning::Tuning;
use crate::radio::spectrum::Levels;
use crate::radio::streamer::RxStreamer;
use pairwave_core::Result;

/// The rates that are tried, in MS/s.
const RATES: [f64; 15] = [0.5, 1.0, 2.0, 4.0, 5.0, 8.0, 10.0, 12.5, 20.0, 25.0, 30.72, 50.0, 61.44, 100.0, 200.0];
/// Each for three times this long.
const THIRD: Duration = Duration::from_millis(300);
/// Seconds by which the samples may fall behind the host's clock from the first third to the last.
const SLIP: f64 = 0.02;
/// It listens for two of a Wi-Fi beacon's intervals, within these counts of samples.
const LISTENING_SECONDS: f64 = 0.21;
const MIN_SAMPLES: usize = 1 << 16;
const MAX_SAMPLES: usize = 1 << 22;

/// One sample rate that was tried.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct RateTrial {
    /// As the radio runs.
    pub sample_rate: f64,
    /// The channels that were received at once.
    pub channels: usize,
    /// Whether every sample came.
    pub lossless: bool,
    /// Why the stream did not run, if it did not.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub refusal: Option<String>,
}

/// The noise, the DC and the other signals of each receive channel.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct NoiseFloor {
    /// In Hz.
    pub frequency: Option<f64>,
    /// In samples a second.
    pub sample_rate: f64,
    /// As the radio reads it back.
    pub rx_gain_db: Option<f64>,
    /// The port that each channel listens on.
    pub antennas: Vec<Option<String>>,
    /// Each channel's levels, over the whole sampled band.
    pub channels: Vec<Levels>,
    /// Whether the noise is under one step of the converter. The levels and the SNR are then the converter's, and not the radio's.
    pub under_one_step: bool,
    /// How long it listened.
    pub seconds: f64,
    /// The steady narrowband signals, by channel and then from the strongest.
    pub spurs: Vec<Spur>,
    /// The bursts, for each channel that heard any.
    pub busy: Vec<Busy>,
}

fn listening(radio: &Arc<dyn Driver>) -> Radios<'_> {
    Radios { transmit: None, receive: Some(radio) }
}

/// Sets the sample rate of all channels in both directions. A B210's master clock must be a multiple of each of them.
pub fn set_every_rate(radio: &dyn Driver, rate: f64) -> DriverResult<()> {
    for direction in [Direction::Tx, Direction::Rx] {
        for index in 0..radio.channels(direction)? {
            radio.set(Channel { direction, index }, Quantity::SampleRate, rate)?;
        }
    }
    Ok(())
}

/// Bisects the rates within the radio's range, and gives those that it tried.
pub fn find_highest_rate(radio: &Arc<dyn Driver>, tuning: &Tuning, stopped: &dyn Fn() -> bool) -> Vec<RateTrial> {
    let first = Channel { direction: Direction::Rx, index: 0 };
    let range = radio.range(first, Quantity::SampleRate);
    let rates: Vec<f64> = RATES.iter().map(|rate| 1e6 * rate).filter(|rate| !range.excludes(*rate)).collect();
    let mut open = &rates[..];
    let mut trials = Vec::new();
    while !open.is_empty() && !stopped() {
        let middle = open.len() / 2;
        // A radio that lacks this rate is tried at the one that it rounds to.
        let rounded = set_every_rate(&**radio, open[middle]).and_then(|()| radio.get(first, Quantity::SampleRate));
        let sample_rate = rounded.ok().filter(|rate| *rate >= 1.0).unwrap_or(open[middle]);
        let outcome = is_lossless(radio, tuning, sample_rate);
        let lossless = matches!(outcome, Ok(true));
        let refusal = outcome.err().map(|error| error.to_string());
        trials.push(RateTrial { sample_rate, channels: tuning.rx.channels.len(), lossless, refusal });
        open = if lossless { &open[middle + 1..] } else { &open[..middle] };
    }
    trials.sort_by(|a, b| a.sample_rate.total_cmp(&b.sample_rate));
    trials
}

/// Some drivers lose samples without a word, so the samples are also counted against the host's clock.
fn is_lossless(radio: &Arc<dyn Driver>, tuning: &Tuning, sample_rate: f64) -> Result<bool> {
    let mut capture = Capture::new(&mut listening(radio).streams(tuning, sample_rate)?)?;
    capture.next()?;
    let begun = Instant::now();
    let mut samples = 0;
    // Samples come in bursts, so the least lag of a stretch of time is what counts.
    let mut least_lags = [f64::MAX; 3];
    for (thirds, least) in (1..).zip(&mut least_lags) {
        while *least == f64::MAX || begun.elapsed() < THIRD * thirds {
            samples += capture.next()?[0].len();
            *least = least.min(begun.elapsed().as_secs_f64() - samples as f64 / sample_rate);
        }
    }
    Ok(capture.receiver.overruns().unwrap_or(0) == 0 && least_lags[2] - least_lags[0] < SLIP)
}

/// Noise with a deviation of half a step leaves a part as it was in the sample before about half of the time.
fn is_under_one_step(samples: &[Complex32]) -> bool {
    2 * samples.windows(2).filter(|pair| pair[0].re == pair[1].re).count() > samples.len()
}

pub fn noise_floor(
    radio: &Arc<dyn Driver>,
    tuning: &Tuning,
    sample_rate: f64,
    warnings: &mut Vec<String>,
) -> Result<NoiseFloor> {
    let mut streams = listening(radio).streams(tuning, sample_rate)?;
    warnings.append(&mut streams.warnings);
    let mut capture = Capture::new(&mut streams)?;
    let mut samples = vec![Vec::new(); tuning.rx.channels.len()];
    let wanted = ((LISTENING_SECONDS * sample_rate) as usize).clamp(MIN_SAMPLES, MAX_SAMPLES);
    while samples[0].len() < wanted {
        samples.iter_mut().zip(capture.next()?).for_each(|(all, more)| all.extend_from_slice(more));
    }
    let port = |index: &usize| radio.antenna(Channel { direction: Direction::Rx, index: *index });
    drop(capture);
    let seconds = samples[0].len() as f64 / sample_rate;
    let channels = samples.iter().map(|samples| Levels::of(samples)).collect();
    let under_one_step = samples.iter().any(|samples| is_under_one_step(samples));
    let heard: Vec<_> = samples
        .into_iter()
        .enumerate()
        .map(|(channel, samples)| Occupancy::new(channel, samples, sample_rate))
        .collect();
    Ok(NoiseFloor {
        frequency: tuning.rx.frequency,
        sample_rate,
        rx_gain_db: streams.rx_gain_db,
        antennas: tuning.rx.channels.iter().map(port).collect(),
        channels,
        under_one_step,
        seconds,
        spurs: heard.iter().flat_map(Occupancy::spurs).collect(),
        busy: heard.iter().filter_map(Occupancy::busy).collect(),
    })
}
