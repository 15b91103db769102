//! The rule for an adaptive rate: the receiver chooses the modulation, the streams, the code rate and the pilots. The method is
//! our own.
//!
//! 1. `prediction` predicts the channel for the time at which the report will be followed, and measures how wrong its earlier
//!    predictions were.
//! 2. `selection` plans for that channel, and shortlists modes with and without a plan.
//! 3. The PHY's `link_quality` gives each mode's mutual information, on the predicted channel plus an error of the measured size.
//! 4. `code_model` turns that into the code rate with the highest expected goodput.
//! 5. `erasures` says how much of that information to leave spare for clicks.
//! 6. The outer loop, here, moves a margin on the SNR until as many blocks fail as were predicted to. It ignores the blocks that
//!    a burst has erased, since a higher margin would not have saved them.

use std::ops::RangeInclusive;

use num_complex::Complex32;

use super::control::{Expectation, Outcome, PredictedLink, RateControl, Request};
use super::erasures::Erasures;
use super::frame_length::{Conditions, FrameLength};
use super::prediction::ChannelPredictor;
use crate::phy::format::Format;
use crate::phy::format::header::Content;
use crate::phy::format::mcs::Mcs;
use crate::phy::rx::Tracking;
use crate::phy::vectors::Csi;

/// The outer loop moves its margin by so many dB for a frame in which all blocks fail, though none was predicted to: at no
/// certainty, and at full certainty.
const MARGIN_STEPS_DB: (f64, f64) = (0.2, 1.0);
/// The frames that follow one report raise the margin by at most so much above that report's own. The feedback's delay
/// would else let it overshoot.
const MAX_RISE_DB: f64 = 0.8;
const MARGINS_DB: RangeInclusive<f64> = -2.0..=15.0;
const FIRST_MARGIN_DB: f64 = 0.2;
/// The weight of the newest frame in the means of the delay and of what the pilots show.
const SMOOTHING: f64 = 0.2;
/// A frame with fewer groups of pilots says too little about the channel's motion.
const TELLING_GROUPS: usize = 6;
/// In fast fading, a frame has at least so many groups for each term of the channel's polynomial.
const GROUPS_FOR_A_TERM: f64 = 2.5;
/// Only the pilots show where a hopping interferer is, so beside one they are at most so many symbols apart.
const HOP_SPACING: usize = 16;
/// While the prediction's error is less than this share of the noise, the report is renewed only after so many estimates.
const STILL: (f64, u64) = (0.1, 4);
/// When a long frame fails, a still channel's noise has probably changed. The PHY has followed that after so many estimates. Those
/// before, and the pilots meanwhile, would pass for a channel that moves.
const RELEARNING_ESTIMATES: u64 = 4;
/// A channel counts as slow only while the relative spread of its predicted capacity is less than this.
const SLOW_SPREAD: f64 = 0.01;

/// The constants in which the rule differs from that of frame format 2, which old recordings need.
#[derive(Clone)]
pub struct Tuning {
    /// The powers of two by which it may ask to change the frames' length.
    pub length_exponents: RangeInclusive<i32>,
    /// The share by which the noise is taken to be higher after a single estimate.
    pub first_caution: f64,
    /// While the prediction's error is less than this share of the noise, every other estimate brings no new report.
    pub slow_error: f64,
    /// Once that error is more than this share of the channel's power, the rate is chosen for the mean of the fading.
    pub unpredictable_share: f64,
}

impl Tuning {
    pub fn new(length_exponents: RangeInclusive<i32>) -> Self {
        Self { length_exponents, first_caution: 0.2, slow_error: 0.4, unpredictable_share: 0.5 }
    }
}

pub struct AdaptiveControl {
    /// The samples in a full frame.
    frame: u64,
    predictor: ChannelPredictor,
    erasures: Erasures,
    /// The samples from an estimate to the middle of the frames that follow its report, once one has.
    delay: Option<f64>,
    margin_db: f64,
    /// Means of [`Tracking::terms`] and [`Tracking::phase_variance`].
    terms: f64,
    phase_variance: f64,
    /// The share of recent frames with [`Tracking::has_hops`].
    hops: f64,
    /// The sample from which an estimate is taken. Short frames must not bring them faster than the prediction's memory suits.
    next_estimate: u64,
    /// The estimates that may still pass without a new report.
    patience: u64,
    /// Reports from before this sample were for another channel.
    begun: u64,
    /// Present after a long frame has failed: the estimates until the prediction begins anew.
    relearns_in: Option<u64>,
    tuning: Tuning,
    length: FrameLength,
}

impl AdaptiveControl {
    pub fn new(format: &Format, frame: u64, tuning: Tuning) -> Self {
        Self {
            frame,
            predictor: ChannelPredictor::new(format),
            erasures: Erasures::default(),
            delay: None,
            margin_db: FIRST_MARGIN_DB,
            terms: 1.0,
            phase_variance: 0.0,
            hops: 0.0,
            next_estimate: 0,
            patience: 0,
            begun: 0,
            relearns_in: None,
            length: FrameLength::new(tuning.length_exponents.clone()),
            tuning,
        }
    }

    /// The factor `L` by which the channel estimate's error and phase noise raise the noise, at this spacing of the pilots.
    fn pilot_loss(&self, format: &Format, spacing: usize, snr: f64, phase_variance: f64) -> f64 {
        let streams = format.link.shape.streams;
        let groups = format.full_frame_symbols(self.length.length_exponent()).div_ceil(spacing * streams) + 1;
        let pilots = Tracking { phase_variance: phase_variance as f32, snr: snr as f32, ..Tracking::default() };
        1.0 + self.terms / groups as f64 + f64::from(pilots.phase_loss((spacing + 1) * streams))
    }

    /// The spacing `P` that maximises `P/(P + 1) · log(1 + snr/L)`.
    fn choose_pilots(&self, format: &Format, snr: f64, is_unpredictable: bool) -> usize {
        let (streams, data_symbols) =
            (format.link.shape.streams, format.full_frame_symbols(self.length.length_exponent()));
        let loss = |spacing: usize| self.pilot_loss(format, spacing, snr, self.phase_variance);
        let rate = |spacing: usize| spacing as f64 / (spacing + 1) as f64 * (snr / loss(spacing)).ln_1p();
        let follows_hops = |spacing: &usize| self.hops < 0.5 || spacing * streams <= HOP_SPACING;
        let least_groups = if is_unpredictable {
            TELLING_GROUPS.max((GROUPS_FOR_A_TERM * self.terms) as usize)
        } else {
            TELLING_GROUPS
        };
        let spacings = (1..=8).map(|power| 1 << power).filter(follows_hops);
        let telling = spacings.filter(|spacing| *spacing == 2 || spacing * streams * least_groups <= data_symbols);
        telling.max_by(|a, b| rate(*a).total_cmp(&rate(*b))).unwrap_or(2)
    }
}

impl RateControl for AdaptiveControl {
    fn on_csi(&mut self, format: &Format, csi: &Csi, begins_anew: bool) -> Option<Request> {
        if csi.sample < self.next_estimate && !begins_anew {
            return None;
        }
        self.next_estimate = csi.sample + self.frame / 2;
        self.relearns_in = self.relearns_in.filter(|_| !begins_anew).map(|estimates| estimates - 1);
        let relearns = self.relearns_in.take_if(|estimates| *estimates == 0).is_some();
        let prediction = self.predictor.on_csi(csi, begins_anew || relearns, self.delay.unwrap_or(self.frame as f64));
        if prediction.estimates == 1 && !relearns {
            self.begun = csi.sample;
            self.margin_db = FIRST_MARGIN_DB;
            self.erasures = Erasures::default();
        }
        let error = prediction.error_variance / csi.noise_variance;
        let is_still = error < STILL.0 && prediction.estimates > 2 * STILL.1;
        let is_disturbed = self.hops >= 0.5 || self.erasures.has_any();
        let has_new_length = self.length.update(Conditions {
            error,
            spread: prediction.spread,
            estimates: prediction.estimates,
            terms: self.terms,
            is_disturbed,
        });
        let length_exponent = self.length.length_exponent();
        let is_slow =
            error < self.tuning.slow_error && prediction.spread < SLOW_SPREAD && prediction.estimates > 2 * STILL.1;
        if self.patience > 0
            && (is_still || is_slow && self.patience == STILL.1 - 1 && length_exponent <= 0)
            && !has_new_length
        {
            self.patience -= 1;
            return None;
        }
        self.patience = (STILL.1 >> length_exponent.max(0)) - 1;
        let power = prediction.likely.iter().map(|entry| f64::from(entry.norm_sqr())).sum::<f64>()
            / prediction.likely.len() as f64;
        let is_unpredictable = prediction.error_variance > self.tuning.unpredictable_share * power;
        let snr = power / csi.noise_variance;
        let pilot_spacing = self.choose_pilots(format, snr, is_unpredictable);
        // In fast fading, most of what the pilots show of the phase is the channel's own motion, which the receiver follows.
        let phase_variance = if is_unpredictable { 0.0 } else { self.phase_variance };
        let loss = self.pilot_loss(format, pilot_spacing, snr, phase_variance);
        // The first few estimates are too noisy to plan on, before any comparison has shown that.
        let caution = 1.0 + self.tuning.first_caution / (prediction.estimates as f64).powf(1.5);
        let noise_variance = csi.noise_variance * loss * caution * 10f64.powf(0.1 * self.margin_db);
        let gain = (format.link.policy.noise_variance / noise_variance).sqrt() as f32;
        let scaled = |channel: &[Complex32]| channel.iter().map(|entry| entry * gain).collect();
        Some(Request::Predicted(PredictedLink {
            channel: scaled(&prediction.channel),
            likely: scaled(&prediction.likely),
            error,
            spread: prediction.spread,
            erased: self.erasures.design_share(),
            pilot_spacing,
            length_exponent,
            is_unpredictable,
            sample: csi.sample,
            margin_db: self.margin_db,
        }))
    }

    fn on_outcome(&mut self, outcome: &Outcome, followed: Option<(Mcs, Expectation)>) {
        let smooth = |mean: &mut f64, value: f64| *mean += SMOOTHING * (value - *mean);
        self.length.has_packets = outcome.header.content == Content::Packets;
        if outcome.has_mostly_failed() {
            self.relearns_in = self.relearns_in.or((self.length.length_exponent() > 0).then_some(RELEARNING_ESTIMATES));
            self.length.on_failure();
        }
        // Lost samples say nothing about the rate.
        let tracking = outcome.tracking.filter(|tracking| !tracking.is_broken);
        if let Some(tracking) =
            tracking.filter(|tracking| tracking.groups >= TELLING_GROUPS && self.relearns_in.is_none())
        {
            smooth(&mut self.terms, tracking.terms as f64);
            // Too few pilots cost more than too many.
            self.terms = self.terms.max(tracking.terms as f64 - 1.0);
            smooth(&mut self.hops, tracking.has_hops.into());
            smooth(&mut self.phase_variance, tracking.phase_variance.into());
        }
        if tracking.is_some() && outcome.sample >= self.begun {
            self.erasures.add(outcome.sample, outcome.blocks.iter().map(|(_, erased)| *erased));
        }
        let Some((mcs, expected)) = followed else { return };
        let delay = outcome.sample.saturating_sub(expected.sample) as f64;
        if !expected.is_repeated {
            smooth(self.delay.get_or_insert(delay), delay);
        }

        let telling = || outcome.blocks.iter().filter(|(_, erased)| f64::from(*erased) <= expected.erased);
        if tracking.is_none() || telling().count() == 0 || expected.sample < self.begun {
            return;
        }
        let failure_rate = telling().filter(|(is_intact, _)| !is_intact).count() as f64 / telling().count() as f64;
        // A short frame has a stronger code than was reported, so only its failures tell anything.
        let predicted = if outcome.header.mcs == mcs { expected.failure_rate } else { 0.0 };
        let step_db = MARGIN_STEPS_DB.0 + (MARGIN_STEPS_DB.1 - MARGIN_STEPS_DB.0) * expected.certainty;
        let highest = self.margin_db.max(expected.margin_db + MAX_RISE_DB).min(*MARGINS_DB.end());
        self.margin_db = (self.margin_db + step_db * (failure_rate - predicted)).clamp(*MARGINS_DB.start(), highest);
        if failure_rate > 0.5 {
            self.patience = 0;
        }
    }
}
