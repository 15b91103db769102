//! A look at the plan and the received points of a running graph.

use num_complex::Complex32;
use serde::Serialize;

use crate::radio::spectrum::{self, Spectrum, decibels};
use crate::{Link, PlanOutline};
use pairwave_core::internal::live::{Constellation, Live, Outliner};

/// What a [`Run`](super::Run) showed when it was last asked.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Telemetry {
    /// The plan for a recent draw, on a link with feedback.
    pub plan: Option<PlanOutline>,
    /// Recent points of up to four pairs, from the first to the last, or else of up to four subchannels. Without a plan,
    /// the equalised symbols.
    pub constellations: Vec<Constellation>,
    /// What each receive antenna of a framed link gets.
    pub spectra: Vec<Spectrum>,
    /// What a recent frame showed on each active subcarrier, by rising frequency.
    pub subcarriers: Vec<SubcarrierLevels>,
}

/// Powers on one subcarrier, in the mean over the receive antennas. White noise of 0 dBFS would read 0 dB.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct SubcarrierLevels {
    /// The wanted signal, if all transmit antennas sent unprecoded with equal power.
    signal_db: f32,
    /// The noise, and the interference that the receiver has not cancelled.
    noise_db: f32,
}

impl SubcarrierLevels {
    /// `channel` is `[subcarrier][rx][tx]`, and `noise` has a variance for each subcarrier.
    fn of(channel: &[Complex32], noise: &[f32]) -> Vec<Self> {
        let levels = |(matrix, noise): (&[Complex32], &f32)| {
            let power = matrix.iter().map(Complex32::norm_sqr).sum::<f32>() / matrix.len() as f32;
            Self { signal_db: decibels(power.into()) as f32, noise_db: decibels((*noise).into()) as f32 }
        };
        channel.chunks(channel.len() / noise.len()).zip(noise).map(levels).collect()
    }
}

/// Makes the plan again, away from the graph, whenever the draw has changed.
#[derive(Default)]
pub struct Viewer {
    outliner: Option<Outliner>,
    draw: Vec<Complex32>,
    pub telemetry: Telemetry,
}

impl Viewer {
    /// Says that the next look is for other settings.
    pub fn retune(&mut self) {
        self.outliner = None;
    }

    /// On a link that `is_framed`, the plan is the one that the received points followed.
    pub fn look(&mut self, link: &Link, live: &Live, is_framed: bool) {
        let draw = live.draw.take();
        let mut constellations = live.constellations.take();
        // Under `auto` on a fading channel, some kinds of panel are rare.
        let most = constellations.iter().map(|panel| panel.points.len()).max().unwrap_or(0);
        constellations.retain(|panel| 10 * panel.points.len() > most);
        if !constellations.is_empty() {
            self.telemetry.constellations = constellations;
        }
        let samples = live.samples.take();
        if samples.first().is_some_and(|samples| samples.len() == spectrum::SAMPLES) {
            self.telemetry.spectra = samples.iter().map(|samples| Spectrum::of(samples)).collect();
        }
        let (channel, noise) = live.estimates.take();
        if !noise.is_empty() {
            self.telemetry.subcarriers = SubcarrierLevels::of(&channel, &noise);
        }
        let moved = !draw.is_empty() && draw != self.draw;
        if moved {
            self.draw = draw;
        }
        if self.draw.is_empty() || !(is_framed || moved || self.outliner.is_none()) {
            return;
        }
        let outliner = self.outliner.get_or_insert_with(|| Outliner::new(link));
        self.telemetry.plan = match is_framed {
            true => {
                self.telemetry.constellations.first().and_then(|points| outliner.outline_followed(&self.draw, points))
            }
            false => Some(outliner.outline(&self.draw)),
        };
    }
}
