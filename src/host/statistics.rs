//! What the hosts of a framed link have counted. The statistics are written out for the run to read, and steer nothing.

use pairwave_core::internal::counting::Counts;
use pairwave_core::internal::framed::phy::RateInUse;
use pairwave_study::{Gap, RadioReport, RateReport};

use super::link_state::LinkState;
use crate::probe::Probe;

#[derive(Clone, Debug, Default)]
pub struct Statistics {
    /// Present if this process sends: the frames, or with a code their blocks.
    pub sent_blocks: Option<u64>,
    /// Present once the sender has ended: the samples that must have reached the radio for its data to be sent.
    pub needed_samples: Option<u64>,
    pub tx_power: f64,
    /// Present if this process receives.
    pub received_samples: Option<u64>,
    pub tally: Counts,
    /// The user's bits that have arrived under a CRC that holds.
    pub intact_bits: u64,
    pub lost: u64,
    pub gaps: Vec<Gap>,
    /// Of the packets between two simulated stations.
    pub delays: Delays,
    /// Whether the stream that this process receives has matched its sender's length and hash.
    pub is_stream_verified: bool,
    /// Whether the link chooses its own rate, which is then reported.
    pub reports_rate: bool,
    pub radio: RadioReport,
    /// Present if this process expects to hear the other end.
    pub link: Option<LinkState>,
    /// Present once nothing has been acknowledged for too long.
    pub dead_link: Option<DeadLink>,
    /// What is allowed but probably not meant.
    pub warnings: Vec<String>,
}

/// The delays of the packets that have arrived, in samples.
#[derive(Clone, Copy, Debug, Default)]
pub struct Delays {
    pub packets: u64,
    pub sum: f64,
    pub longest: u64,
}

impl Delays {
    pub fn add(&mut self, delay: u64) {
        self.packets += 1;
        self.sum += delay as f64;
        self.longest = self.longest.max(delay);
    }
}

/// A link on which nothing has been acknowledged for too long.
#[derive(Clone, Debug)]
pub struct DeadLink {
    /// What has been seen, and for how long.
    pub message: String,
    /// Whether reports still come.
    pub is_answered: bool,
    /// Whether the run goes on all the same.
    pub is_outlasted: bool,
}

/// Writes [`Statistics`], and cannot read them.
#[derive(Clone)]
pub struct Log(Probe<Statistics>);

impl Log {
    pub fn new(statistics: &Probe<Statistics>) -> Self {
        Self(statistics.clone())
    }

    pub fn write(&self, change: impl FnOnce(&mut Statistics)) {
        self.0.update(change);
    }
}

impl Statistics {
    pub fn warn(&mut self, warning: String) {
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }

    /// Notes how a frame with so many bytes and blocks was sent. One without data has a lower rate than the link could use.
    pub fn note_frame(&mut self, bytes: usize, rate: RateInUse, blocks: u64) {
        self.radio.frames_planned += blocks * u64::from(rate.is_planned);
        if self.reports_rate && (bytes > 0 || self.radio.rate.is_none()) {
            let report = self.radio.rate.insert(RateReport::default());
            report.scheme = rate.scheme.to_owned();
            report.planned = rate.is_planned;
            report.streams = rate.streams;
            report.bits_per_use = rate.coded_bits;
            report.code_rate = rate.code_rate;
        }
    }

    /// Books packets that have been sent, and those that have been dropped instead.
    pub fn count_packets(&mut self, sent: u64, dropped: u64) {
        *self.radio.packets_sent.get_or_insert(0) += sent;
        *self.radio.packets_dropped.get_or_insert(0) += dropped;
    }
}
