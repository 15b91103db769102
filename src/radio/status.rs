//! What the blocks of a framed link have counted.

use serde::{Deserialize, Serialize};

use super::gaps::Gap;
use crate::Tally;

/// The figures that only a framed link has.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct RadioReport {
    /// Frames, or with a code their blocks, that followed a plan: of those that arrived, or at a transmitter alone of those sent.
    pub frames_planned: u64,
    /// Preambles whose header or plan this end could not read.
    pub frames_unreadable: u64,
    /// Real and imaginary parts that were cut off at full scale.
    pub clips: u64,
    /// Times that the radio lost samples.
    pub overruns: u64,
    /// The carrier offset of the latest frame.
    pub cfo_hz: Option<f64>,
    /// Its SNR at one receive antenna, without the gain of precoding.
    pub measured_snr_db: Option<f64>,

    /// Why the run ended early, if it did.
    pub fault: Option<String>,
}

/// What one end has done.
#[derive(Clone, Copy, Debug, Default)]
pub struct Side {
    pub samples: u64,
    pub frames: u64,
    pub planned: u64,
    pub ended: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Status {
    /// Each is present if this process has that end.
    pub transmitter: Option<Side>,
    pub receiver: Option<Side>,
    /// The run is being stopped. FutureSDR's own request can take seconds to reach a block that waits for its radio.
    pub stopping: bool,
    pub tx_power: f64,
    pub tally: Tally,
    pub lost: u64,
    pub gaps: Vec<Gap>,
    pub report: RadioReport,
}

impl Status {
    /// Keeps the first fault.
    pub fn fail(&mut self, fault: &crate::Error) {
        self.report.fault.get_or_insert_with(|| fault.to_string());
    }
}
