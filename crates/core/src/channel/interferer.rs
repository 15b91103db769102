//! The settings of one interferer: another transmitter that the receiver hears.

use std::f64::consts::TAU;
use std::ops::RangeInclusive;
use std::sync::Arc;

use num_complex::{Complex32, Complex64};

use super::limits::{HOP_CHANNELS, INTERFERER_DB};
use crate::error::{Result, refuse, within};
use crate::math::sinc::sinc;
use crate::ofdm::Grid;
use crate::setting::Setting;

/// The default timing of clicks.
const CLICKS: Timing = Timing { on: 8, period: 2500 };
/// The narrowest band of noise, as a part of the sample rate.
const MIN_BANDWIDTH: f64 = 1e-4;
/// The samples in a burst or a period.
const DURATION: RangeInclusive<f64> = 1.0..=1e15;

/// What an interferer sends while it is on.
#[derive(Clone, Debug)]
pub enum Waveform {
    /// An unmodulated carrier.
    Tone,
    /// Gaussian noise with a flat spectrum.
    Noise {
        /// The width of that spectrum. Without one it is the sample rate.
        bandwidth_hz: Option<f64>,
    },
    /// Impulsive noise: a short burst of white noise at a random time in each period.
    Clicks,
    /// A recording, played in a loop.
    File {
        /// The file's name.
        path: String,
        /// Its samples at a mean power of 1. They are empty until the link's `with_recordings` has loaded them.
        samples: Arc<Vec<Complex32>>,
    },
}

/// The frequencies of an interferer that hops once in each period.
#[derive(Clone, Debug)]
pub enum Hops {
    /// So many channels, spread evenly over the link's band and chosen at random.
    Count(usize),
    /// These offsets in Hz, in turn.
    List(Vec<f64>),
}

/// One entry of `channel.interferers`.
#[derive(Clone, Debug)]
pub struct Interferer {
    /// What it sends.
    pub waveform: Waveform,
    /// Its power while it is on, over the wanted signal's mean power at the strongest receive antenna.
    pub level_db: f64,
    /// Its centre frequency, from the wanted signal's carrier. Hops are added to it.
    pub offset_hz: f64,
    /// How long it is on in each period. Without it, it is on all the time.
    pub on_ms: Option<f64>,
    /// The time from one burst or hop to the next.
    pub period_ms: Option<f64>,
    /// Present if it hops.
    pub hops: Option<Hops>,
}

/// An interferer is on for `on` samples of each `period`.
#[derive(Clone, Copy, Debug)]
pub struct Timing {
    pub on: u64,
    pub period: u64,
}

impl Interferer {
    /// One that is always on, and stays at its frequency.
    pub fn steady(waveform: Waveform, level_db: f64, offset_hz: f64) -> Self {
        Self { waveform, level_db, offset_hz, on_ms: None, period_ms: None, hops: None }
    }

    /// [`level_db`](Self::level_db) as a ratio of powers.
    pub(crate) fn level(&self) -> f64 {
        10f64.powf(self.level_db / 10.0)
    }

    /// The width of its spectrum as a part of the sample rate. A tone and a recording count as 0.
    pub(crate) fn bandwidth(&self, sample_rate: f64) -> f64 {
        match self.waveform {
            Waveform::Tone | Waveform::File { .. } => 0.0,
            Waveform::Noise { bandwidth_hz: Some(hz) } => hz / sample_rate,
            Waveform::Noise { bandwidth_hz: None } | Waveform::Clicks => 1.0,
        }
    }

    /// One that has no period gets a single endless one.
    pub(crate) fn timing(&self, sample_rate: f64) -> Timing {
        let [on, period] = [self.on_ms, self.period_ms].map(|ms| Some((1e-3 * ms? * sample_rate).round() as u64));
        if let Waveform::Clicks = self.waveform {
            return Timing { on: on.unwrap_or(CLICKS.on), period: period.unwrap_or(CLICKS.period) };
        }
        let period = period.unwrap_or(u64::MAX);
        Timing { on: on.unwrap_or(period), period }
    }

    /// Every centre frequency that it uses, in cycles per sample.
    pub(crate) fn frequencies(&self, sample_rate: f64, grid: Grid) -> Vec<f64> {
        let centre = self.offset_hz / sample_rate;
        let band = grid.active as f64 / grid.fft_size as f64;
        match &self.hops {
            None => vec![centre],
            Some(Hops::List(offsets)) => offsets.iter().map(|hz| centre + hz / sample_rate).collect(),
            Some(Hops::Count(count)) => {
                (0..*count).map(|channel| centre + band * ((channel as f64 + 0.5) / *count as f64 - 0.5)).collect()
            }
        }
    }

    /// Whether it is a tone or noise that is always on, at one frequency.
    pub(crate) fn is_steady(&self) -> bool {
        matches!(self.waveform, Waveform::Tone | Waveform::Noise { .. }) && self.period_ms.is_none()
    }

    /// The mean power that a steady one of power 1 puts on each active subcarrier `k`, after a unitary FFT of `N` samples with a
    /// rectangular window. For the centre `f` and the bandwidth `B`, both in cycles per sample, that is
    ///
    /// ```text
    /// ρ(k) = Σ (1 − |m|/N)·sinc(B·m)·e^(j2π(f − k/N)·m)        over the lags −N < m < N
    /// ```
    pub(crate) fn spectrum(&self, sample_rate: f64, grid: Grid) -> Vec<f64> {
        let size = grid.fft_size as f64;
        let bandwidth = self.bandwidth(sample_rate);
        let weight = |lag: usize| (1.0 - lag as f64 / size) * sinc(bandwidth * lag as f64);
        let weights: Vec<f64> = (0..grid.fft_size).map(weight).collect();
        let power = |distance: f64| {
            let turn = Complex64::cis(TAU * distance);
            let one_side = weights.iter().rev().fold(Complex64::ZERO, |sum, weight| sum * turn + weight);
            (2.0 * one_side.re - 1.0).max(0.0)
        };
        self.distances(sample_rate, grid).map(power).collect()
    }

    /// [`spectrum`](Self::spectrum) without sidelobes: `1/B` on each subcarrier that lies wholly within the band, and else 0.
    pub(crate) fn spectrum_within_band(&self, sample_rate: f64, grid: Grid) -> Vec<f64> {
        let bandwidth = self.bandwidth(sample_rate);
        let is_within =
            |distance: f64| bandwidth == 1.0 || 2.0 * distance.abs() + 1.0 / grid.fft_size as f64 <= bandwidth;
        self.distances(sample_rate, grid)
            .map(|distance| if is_within(distance) { bandwidth.recip() } else { 0.0 })
            .collect()
    }

    /// `f − k/N` for each active subcarrier.
    fn distances(&self, sample_rate: f64, grid: Grid) -> impl Iterator<Item = f64> {
        let centre = self.offset_hz / sample_rate;
        (0..grid.active).map(move |subcarrier| centre - grid.frequency(subcarrier) as f64 / grid.fft_size as f64)
    }

    /// `name` is its full key, such as `channel.interferers[0]`.
    pub(super) fn check(&self, name: &str, sample_rate: f64, grid: Grid) -> Result<()> {
        within(&format!("{name}.level_db"), self.level_db, INTERFERER_DB)?;
        self.check_timing(name, sample_rate)?;
        if let Waveform::Noise { bandwidth_hz: Some(hz) } = self.waveform {
            within(&format!("{name}.bandwidth_hz"), hz, MIN_BANDWIDTH * sample_rate..=sample_rate)?;
        }
        let channels = match &self.hops {
            None => 1,
            Some(Hops::Count(count)) => *count,
            Some(Hops::List(offsets)) => offsets.len(),
        };
        within(&format!("the number of channels in {name}.hops"), channels, HOP_CHANNELS)?;
        let farthest = self.frequencies(sample_rate, grid).into_iter().map(f64::abs).fold(0.0, f64::max);
        let edge = farthest + self.bandwidth(sample_rate) / 2.0;
        if edge > 0.5 + 1e-9 {
            let is_wideband = matches!(self.waveform, Waveform::Noise { bandwidth_hz: None });
            let why = if is_wideband { ", since noise without bandwidth_hz is as wide as the sample rate" } else { "" };
            refuse!(
                "{name} reaches {:.0} Hz from the carrier{why}, and the sample rate covers ±{} Hz; give a smaller offset_hz, bandwidth_hz or hops",
                edge * sample_rate,
                sample_rate / 2.0
            );
        }
        Ok(())
    }

    fn check_timing(&self, name: &str, sample_rate: f64) -> Result<()> {
        let allowed = 1e3 * DURATION.start() / sample_rate..=1e3 * DURATION.end() / sample_rate;
        for (key, ms) in [("on_ms", self.on_ms), ("period_ms", self.period_ms)] {
            ms.map(|ms| within(&format!("{name}.{key}"), ms, allowed.clone())).transpose()?;
        }
        let needs_period = self.on_ms.is_some() || self.hops.is_some();
        match (&self.waveform, self.period_ms) {
            (Waveform::Clicks, _) => {}
            (_, None) if needs_period => refuse!(
                "{name}.period_ms is missing; add the time from one burst or hop to the next, such as `period_ms = 5`"
            ),
            (_, Some(_)) if !needs_period => {
                refuse!("{name}.period_ms has no effect alone; add on_ms for bursts or hops for hopping, or remove it")
            }
            _ => {}
        }
        let Timing { on, period } = self.timing(sample_rate);
        if on > period {
            refuse!("{name} is on for {on} samples in a period of {period}; give an on_ms of at most period_ms");
        }
        Ok(())
    }

    /// As a flowgraph file would hold it.
    pub(super) fn setting(&self) -> Setting {
        let (kind, own) = match &self.waveform {
            Waveform::Tone => ("tone", None),
            Waveform::Noise { bandwidth_hz } => ("noise", bandwidth_hz.map(|hz| ("bandwidth_hz", Setting::Real(hz)))),
            Waveform::Clicks => ("clicks", None),
            Waveform::File { path, .. } => ("file", Some(("file", Setting::text(path)))),
        };
        let hops = self.hops.as_ref().map(|hops| match hops {
            Hops::Count(count) => Setting::size(*count),
            Hops::List(offsets) => Setting::list(offsets, |hz| Setting::Real(*hz)),
        });
        let keys = [
            Some(("kind", Setting::text(kind))),
            Some(("level_db", Setting::Real(self.level_db))),
            (self.offset_hz != 0.0).then_some(("offset_hz", Setting::Real(self.offset_hz))),
            own,
            self.on_ms.map(|ms| ("on_ms", Setting::Real(ms))),
            self.period_ms.map(|ms| ("period_ms", Setting::Real(ms))),
            hops.map(|hops| ("hops", hops)),
        ];
        Setting::Table(keys.into_iter().flatten().collect())
    }
}
