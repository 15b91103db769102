//! What a rule for choosing the rate is told, and what it asks of the planner.

use num_complex::Complex32;

use crate::mac::report::CsiReport;
use crate::phy::format::Format;
use crate::phy::format::header::Header;
use crate::phy::format::mcs::Mcs;
use crate::phy::rx::Tracking;
use crate::phy::vectors::{Csi, RxFrame};

/// A rule that decides when a CSI report is due, and for which channel.
pub trait RateControl: Send {
    /// Takes a frame's CSI. `begins_anew` says that earlier CSI no longer applies.
    fn on_csi(&mut self, format: &Format, csi: &Csi, begins_anew: bool) -> Option<Request>;

    /// Takes what has become of a frame. `followed` is the MCS of the report that the frame names and what was expected of that
    /// report, where those are known.
    fn on_outcome(&mut self, _outcome: &Outcome, _followed: Option<(Mcs, Expectation)>) {}
}

/// The channel that a report is to be made for. Channels are `[subcarrier][rx][tx]`, scaled for the link's noise variance.
pub enum Request {
    /// The mean of the latest estimates, for the link's own MCS.
    Mean(Vec<Complex32>),
    /// A prediction, for which the MCS is to be chosen too.
    Predicted(PredictedLink),
}

/// Asks a planner for a CSI report.
pub struct PlanRequest {
    /// The session ID of the sender that the report is for.
    pub(crate) session: u32,
    pub(crate) request: Request,
}

/// What the receiver predicts for the time at which its next report will be followed.
#[derive(Clone)]
pub struct PredictedLink {
    /// The predicted channel. It is scaled so that all noise, with the margin, has the link's variance.
    pub channel: Vec<Complex32>,
    /// The same with a random error of the usual size.
    pub likely: Vec<Complex32>,
    /// That error's power over the noise.
    pub error: f64,
    /// The relative standard deviation of the capacity that will be found, against that of `likely`.
    pub spread: f64,
    /// Whether the error is most of the channel's power, so that `likely` is only one draw of the fading.
    pub is_unpredictable: bool,
    /// The share of the information that the code must leave spare, for clicks to erase.
    pub erased: f64,
    /// As in a report's [`Framing`](crate::mac::report::Framing).
    pub pilot_spacing: usize,
    pub length_exponent: i32,
    /// The sample of the latest CSI, and the outer loop's margin.
    pub sample: u64,
    pub margin_db: f64,
}

impl PredictedLink {
    /// Lowers its SNR by so many dB.
    pub fn weaken(&mut self, decibels: f64) {
        let gain = 10f64.powf(-0.05 * decibels);
        self.channel.iter_mut().chain(&mut self.likely).for_each(|entry| *entry *= gain as f32);
        self.error *= gain * gain;
    }
}

/// What a report was made from, and what is expected of the frames that follow it.
#[derive(Clone, Copy, Debug)]
pub struct Expectation {
    /// As in [`PredictedLink`].
    pub sample: u64,
    pub margin_db: f64,
    pub erased: f64,
    /// The block error rate that is predicted.
    pub failure_rate: f64,
    /// How much one frame says about the margin, from 0 to 1. Under unforeseen fading it says little.
    pub certainty: f64,
    /// Whether the report has been sent again since. Its age then says nothing about the feedback's delay.
    pub is_repeated: bool,
}

/// A planner's answer to a [`PlanRequest`].
pub struct Decision {
    pub(crate) session: u32,
    pub(crate) report: CsiReport,
    /// Present under an adaptive rate.
    pub(crate) expectation: Option<Expectation>,
}

/// What has become of a frame.
pub struct Outcome {
    pub header: Header,
    /// The sample in its middle.
    pub sample: u64,
    /// For each block that counts: whether it decoded on its own, and the share of it that bursts erased.
    pub blocks: Vec<(bool, f32)>,
    pub tracking: Option<Tracking>,
}

impl Outcome {
    pub fn has_mostly_failed(&self) -> bool {
        2 * self.blocks.iter().filter(|(is_intact, _)| !is_intact).count() > self.blocks.len()
    }

    pub fn of(frame: &RxFrame) -> Self {
        let sample = frame.signal.samples.start.midpoint(frame.signal.samples.end);
        let blocks = frame.blocks.iter().take(frame.counted as usize).map(|block| (block.is_intact, block.erased));
        Self { header: frame.header, sample, blocks: blocks.collect(), tracking: frame.tracking }
    }
}
