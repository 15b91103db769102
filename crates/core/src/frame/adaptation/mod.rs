//! Link adaptation: the receiver chooses the modulation, the streams, the code rate and the pilots. The method is our own.
//!
//! 1. The `forecast` predicts the channel for the time at which the advice will be followed, and measures how wrong its
//!    earlier predictions were.
//! 2. The `selection` plans for that channel, and shortlists ways to send with and without a plan.
//! 3. The `rehearsal` sends a few symbols of each through the link's own stages, over the forecast plus an error of the
//!    measured size. Their LLRs give the mutual information.
//! 4. The `code_model` turns that into the code rate with the highest expected goodput.
//! 5. The outer loop, here, moves a margin on the SNR until as many blocks fail as were predicted to.

mod code_model;
mod forecast;
mod rehearsal;
mod selection;

use num_complex::Complex32;

use self::forecast::Forecaster;
pub use self::selection::RateSelector;
use super::feedback::Advice;
use super::format::Format;
use super::header::Header;
use super::levels::Heard;
use super::rate::Rate;
use super::tracking::Tracking;

/// The outer loop moves its margin by so many dB for a frame in which all blocks fail, though none was predicted to: at no
/// certainty, and at full certainty.
const MARGIN_STEPS_DB: (f64, f64) = (0.2, 1.0);
/// The frames that follow one advice raise the margin by at most so much above that advice's own. The feedback's delay
/// would else let it overshoot.
const MOST_RISE_DB: f64 = 0.8;
const MARGINS_DB: std::ops::RangeInclusive<f64> = -2.0..=15.0;
const FIRST_MARGIN_DB: f64 = 0.2;
/// The share by which the noise is taken to be higher after a single sounding.
const FIRST_CAUTION: f64 = 0.5;
/// The weight of the newest frame in the means of the delay and of what the pilots show.
const SMOOTHING: f64 = 0.2;
/// A frame with fewer groups of pilots says too little about the channel's motion.
const TELLING_GROUPS: usize = 6;
/// While the forecast's error is less than this share of the noise, advice is renewed only after so many soundings.
const STILL: (f64, u64) = (0.1, 4);

/// What the receiver expects for the time at which its next advice will be followed.
pub struct Outlook {
    /// The forecast, as `[subcarrier][rx][tx]`. It is scaled so that all noise, with the margin, has the link's variance.
    channel: Vec<Complex32>,
    /// The same with a random error of the usual size.
    likely: Vec<Complex32>,
    /// That error's power over the noise.
    error: f64,
    /// The relative standard deviation of the capacity that will be found, against that of `likely`.
    spread: f64,
    pilot_spacing: usize,
    basis: Basis,
}

/// What an advice rests on.
#[derive(Clone, Copy, Debug)]
pub struct Basis {
    /// That of the latest sounding.
    sample: u64,
    margin_db: f64,
    /// The share of its blocks that are predicted to fail.
    failure_rate: f64,
    /// From 0 to 1. Under unforeseen fading, one frame says little about the margin.
    certainty: f64,
}

/// Advice, and what the receiver keeps with it.
pub struct Decision {
    pub advice: Advice,
    /// Present under an adaptive rate.
    pub basis: Option<Basis>,
}

/// What has become of a frame.
pub struct Outcome {
    pub header: Header,
    /// Its middle.
    pub sample: u64,
    pub blocks: u64,
    /// Those that did not decode on their own.
    pub failed: u64,
    pub tracking: Option<Tracking>,
}

pub struct RateControl {
    forecaster: Forecaster,
    /// The samples from a sounding to the middle of the frames that follow its advice, once one has.
    delay: Option<f64>,
    margin_db: f64,
    /// Means of [`Tracking::terms`] and [`Tracking::phase_variance`].
    terms: f64,
    phase_variance: f64,
    /// The sample from which a sounding is taken. Short frames must not bring them faster than the forecast's memory suits.
    next_sounding: u64,
    /// The soundings that may still pass without new advice.
    patience: u64,
    /// Advice from before this sample was for another channel.
    begun: u64,
}

impl RateControl {
    pub fn new(format: &Format) -> Self {
        Self {
            forecaster: Forecaster::new(format),
            delay: None,
            margin_db: FIRST_MARGIN_DB,
            terms: 1.0,
            phase_variance: 0.0,
            next_sounding: 0,
            patience: 0,
            begun: 0,
        }
    }

    /// Takes a sounding, and gives the outlook if new advice is due.
    pub fn hear(&mut self, format: &Format, heard: &Heard<'_>) -> Option<Outlook> {
        if heard.sample < self.next_sounding && !heard.begins_anew {
            return None;
        }
        let frame = *format.full_frame().start() as u64;
        self.next_sounding = heard.sample + frame / 2;
        let forecast = self.forecaster.hear(heard, self.delay.unwrap_or(frame as f64));
        if forecast.soundings == 1 {
            self.begun = heard.sample;
            self.margin_db = FIRST_MARGIN_DB;
        }
        let error = forecast.error_variance / heard.noise_variance;
        let is_still = error < STILL.0 && forecast.soundings > 2 * STILL.1;
        if is_still && self.patience > 0 {
            self.patience -= 1;
            return None;
        }
        self.patience = STILL.1 - 1;

        let power =
            forecast.likely.iter().map(|entry| f64::from(entry.norm_sqr())).sum::<f64>() / forecast.likely.len() as f64;
        let (pilot_spacing, loss) = self.choose_pilots(format, power / heard.noise_variance);
        // The first few soundings are too noisy to plan on, before any comparison has shown that.
        let caution = 1.0 + FIRST_CAUTION / (forecast.soundings as f64).powf(1.5);
        let noise_variance = heard.noise_variance * loss * caution * 10f64.powf(0.1 * self.margin_db);
        let gain = (format.link.policy.noise_variance / noise_variance).sqrt() as f32;
        let scaled = |channel: &[Complex32]| channel.iter().map(|entry| entry * gain).collect();
        Some(Outlook {
            channel: scaled(&forecast.channel),
            likely: scaled(&forecast.likely),
            error,
            spread: forecast.spread,
            pilot_spacing,
            basis: Basis { sample: heard.sample, margin_db: self.margin_db, failure_rate: 0.0, certainty: 1.0 },
        })
    }

    /// The spacing `P` that maximises `P/(P + 1) · log(1 + snr/L)`, and the factor `L` by which estimation and phase noise then
    /// raise the noise.
    fn choose_pilots(&self, format: &Format, snr: f64) -> (usize, f64) {
        let streams = format.link.shape.streams;
        let loss = |spacing: usize| {
            let groups = format.data_symbols.div_ceil(spacing * streams) + 1;
            let pilots =
                Tracking { phase_variance: self.phase_variance as f32, snr: snr as f32, ..Tracking::default() };
            1.0 + self.terms / groups as f64 + f64::from(pilots.phase_loss((spacing + 1) * streams))
        };
        let rate = |spacing: usize| spacing as f64 / (spacing + 1) as f64 * (snr / loss(spacing)).ln_1p();
        let spacings = (1..=6).map(|power| 1 << power);
        let telling =
            spacings.filter(|spacing| *spacing == 2 || spacing * streams * TELLING_GROUPS <= format.data_symbols);
        let best = telling.max_by(|a, b| rate(*a).total_cmp(&rate(*b))).unwrap_or(2);
        (best, loss(best))
    }

    /// `followed` is the rate and the basis of the advice that the frame names, if that is known.
    pub fn learn(&mut self, outcome: &Outcome, followed: Option<(Rate, Basis)>) {
        let smooth = |mean: &mut f64, value: f64| *mean += SMOOTHING * (value - *mean);
        // Lost samples say nothing about the rate.
        let tracking = outcome.tracking.filter(|tracking| !tracking.is_broken);
        if let Some(tracking) = tracking.filter(|tracking| tracking.groups >= TELLING_GROUPS) {
            smooth(&mut self.terms, tracking.terms as f64);
            // Too few pilots cost more than too many.
            self.terms = self.terms.max(tracking.terms as f64 - 1.0);
            smooth(&mut self.phase_variance, tracking.phase_variance.into());
        }
        let Some((rate, basis)) = followed else { return };
        let delay = outcome.sample.saturating_sub(basis.sample) as f64;
        smooth(self.delay.get_or_insert(delay), delay);

        if tracking.is_none() || outcome.blocks == 0 || basis.sample < self.begun {
            return;
        }
        let failure_rate = outcome.failed as f64 / outcome.blocks as f64;
        // A short frame has a stronger code than was advised, so only its failures tell anything.
        let predicted = if outcome.header.rate == rate { basis.failure_rate } else { 0.0 };
        let step_db = MARGIN_STEPS_DB.0 + (MARGIN_STEPS_DB.1 - MARGIN_STEPS_DB.0) * basis.certainty;
        let highest = self.margin_db.max(basis.margin_db + MOST_RISE_DB).min(*MARGINS_DB.end());
        self.margin_db = (self.margin_db + step_db * (failure_rate - predicted)).clamp(*MARGINS_DB.start(), highest);
        if failure_rate > 0.5 {
            self.patience = 0;
        }
    }
}
