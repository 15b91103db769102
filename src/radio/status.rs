//! What the blocks of a framed link have counted.

use pairwave_core::frame::arrival::RateInUse;
use pairwave_core::frame::header::Header;
use pairwave_core::frame::rate::Rate;
use pairwave_core::internal::channel::TrafficExt;
use pairwave_core::internal::counting::Counts;
use pairwave_study::Report;
use pairwave_study::internal::reports::ReportExt;

use super::{Gap, RadioReport, RateReport};
use crate::Link;
use crate::blocks::Traffic;

/// What one end has done.
#[derive(Clone, Copy, Debug, Default)]
pub struct Side {
    pub samples: u64,
    pub frames: u64,
    pub planned: u64,
    /// The number of a transmitter's next frame.
    pub next_number: u64,
    pub ended: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Status {
    /// Each is present if this process has that end.
    pub transmitter: Option<Side>,
    pub receiver: Option<Side>,
    /// Whether the receiver hears this process's own transmitter.
    pub hears_itself: bool,
    /// The transmitter waits until the receiver runs.
    pub awaiting_receiver: bool,
    /// The run is to end once the frame at hand has crossed the air.
    pub finishing: bool,
    /// The run is being stopped at once. FutureSDR's own request can take seconds to reach a block that waits for its radio.
    pub stopping: bool,
    /// The sample at which the last frame ends, once the transmitter has no more to send.
    pub frames_end: Option<u64>,
    /// For a station: whether its receiver has all that it waits for, and goes on only for the transmitter's feedback.
    pub received_all: bool,
    /// For a station or with retransmission: whether the transmitter has no file to finish, and goes on only for the other end's sake.
    pub sent_all: bool,
    pub tx_power: f64,
    pub tally: Counts,
    /// The user's bits that have arrived under a CRC that holds.
    pub intact_bits: u64,
    pub lost: u64,
    pub gaps: Vec<Gap>,
    pub report: RadioReport,
    /// What is allowed but probably not meant.
    pub warnings: Vec<String>,
}

impl Status {
    /// The counts after so many seconds.
    pub fn report(self, link: &Link, seconds: f64) -> Report {
        let Self {
            transmitter,
            receiver,
            tx_power,
            tally,
            intact_bits,
            hears_itself,
            lost,
            gaps,
            report: mut radio,
            ..
        } = self;
        let side = receiver.or(transmitter).unwrap_or_default();
        let due = tally.frames + lost;
        let heard = |count: u64| receiver.map(|_| count);
        radio.frames_planned = side.planned;
        let mut report = Report::new(link, &tally.tally(), Traffic::new(side.samples, tx_power), seconds);
        report.frames_sent = Some(transmitter.map_or(due, |transmitter| transmitter.frames));
        report.frames_received = heard(tally.frames - tally.frame_errors);
        report.frames_failed = heard(tally.frame_errors);
        report.frames_lost = heard(lost);
        report.fer = (due > 0).then(|| (tally.frame_errors + lost) as f64 / due as f64);
        // Samples that were lost in an overrun have taken air time too.
        let sent = transmitter.filter(|_| hears_itself).map_or(0, |transmitter| transmitter.samples);
        radio.air_samples = receiver.map(|receiver| receiver.samples.max(sent));
        report.goodput_bits_per_sample = radio.air_samples.map(|samples| intact_bits as f64 / samples.max(1) as f64);
        if let Some(rate) = &radio.rate {
            report.ebn0_db = report.snr_db - 10.0 * (rate.bits_per_use * rate.code_rate).log10();
        }
        report.gaps = gaps;
        report.radio = Some(radio);
        report
    }

    pub fn warn(&mut self, warning: String) {
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }

    /// Notes the rate of an adaptive link's frame. One without data has a rate that is lower than the link could use.
    pub fn note_rate(&mut self, header: Header, rate: RateInUse) {
        if header.rate != Rate::Own && (header.length > 0 || self.report.rate.is_none()) {
            self.report.rate = Some(RateReport::new(rate, header.is_planned()));
        }
    }

    /// Books packets that have been sent, and those that have been dropped instead.
    pub fn count_packets(&mut self, sent: u64, dropped: u64) {
        *self.report.packets_sent.get_or_insert(0) += sent;
        *self.report.packets_dropped.get_or_insert(0) += dropped;
        if dropped > 0 {
            self.warn(
                "source.udp drops datagrams that are empty, or that come faster than the link carries them".to_owned(),
            );
        }
    }

    /// Keeps the first fault.
    pub fn fail(&mut self, fault: &crate::Error) {
        self.report.fault.get_or_insert_with(|| fault.to_string());
    }
}
