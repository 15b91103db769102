//! A look at the plan and the received points of a running graph.

use num_complex::Complex32;
use serde::Serialize;

use crate::radio::spectrum::{self, Spectrum};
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

    pub fn look(&mut self, link: &Link, live: &Live) {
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
        let moved = !draw.is_empty() && draw != self.draw;
        if moved {
            self.draw = draw;
        }
        if (moved || self.outliner.is_none()) && !self.draw.is_empty() {
            self.telemetry.plan = Some(self.outliner.get_or_insert_with(|| Outliner::new(link)).outline(&self.draw));
        }
    }
}
