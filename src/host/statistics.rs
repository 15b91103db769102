//! What the hosts of a framed link have counted. The statistics are written out for the run to read, and steer nothing.

use pairwave_core::internal::counting::Counts;
use pairwave_core::internal::framed::phy::RateInUse;
use pairwave_study::{Gap, RadioReport, RateReport};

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
    /// Whether the link chooses its own rate, which is then reported.
    pub reports_rate: bool,
    pub radio: RadioReport,
    /// What is allowed but probably not meant.
    pub warnings: Vec<String>,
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
        if dropped > 0 {
            self.warn(
                "source.udp drops datagrams that are empty, or that come faster than the link carries them".to_owned(),
            );
        }
    }
}
