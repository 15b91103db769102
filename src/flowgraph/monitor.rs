//! Reads the statistics of a running framed link, and makes its report from them.

use std::time::Instant;

use pairwave_core::internal::channel::TrafficExt;
use pairwave_study::internal::reports::ReportExt;
use pairwave_study::{DirectionReport, Report};

use crate::Link;
use crate::blocks::{Probe, RadioInput, RadioOutput, Traffic};
use crate::driver::stop::Stop;
use crate::host::statistics::{DeadLink, Statistics};
use crate::radio::hardware::gain::Gains;
use crate::radio::hardware::reopening::Outage;

const BUSY_HOST: &str = "the host is too busy, so free the processor, or lower radio.sample_rate";

/// The direction from the second of two simulated stations to the first.
pub struct ReverseDirection {
    pub statistics: Probe<Statistics>,
    pub sample_rate: f64,
}

impl ReverseDirection {
    /// The figures of either direction.
    fn report(&self, statistics: &Statistics) -> DirectionReport {
        let Statistics { intact_bits, received_samples, delays, radio, .. } = statistics;
        let milliseconds = |samples: f64| (delays.packets > 0).then(|| 1e3 * samples / self.sample_rate);
        let mut report = DirectionReport::default();
        report.goodput_bits_per_sample = *intact_bits as f64 / received_samples.unwrap_or(0).max(1) as f64;
        report.goodput_mbit_per_s = 1e-6 * report.goodput_bits_per_sample * self.sample_rate;
        report.air_share = radio.air_share.unwrap_or(0.0);
        report.packets = delays.packets;
        report.delay_ms = milliseconds(delays.sum / delays.packets as f64);
        report.max_delay_ms = milliseconds(delays.longest as f64);
        report
    }
}

pub struct Monitor {
    pub statistics: Probe<Statistics>,
    pub reverse: Option<ReverseDirection>,
    /// Each is present if this process has that end.
    pub output: Option<Probe<RadioOutput>>,
    pub input: Option<Probe<RadioInput>>,
    /// Whether the receiver hears this process's own transmitter.
    pub is_loopback: bool,
    pub gains: Gains,
    /// Present if the radio is opened again when it is lost.
    pub outage: Option<Probe<Outage>>,
    pub stop: Stop,
}

impl Monitor {
    /// What is allowed but probably not meant.
    pub fn warnings(&self) -> Vec<String> {
        let Statistics { mut warnings, dead_link, reports_rate, .. } = self.statistics.get();
        warnings.extend(self.input.iter().flat_map(|input| input.get().warnings));
        if self.has_underruns() {
            warnings.push(format!("the transmitter has had underruns, which cost frames: {BUSY_HOST}"));
        }
        let outlasted = dead_link.filter(|dead| dead.is_outlasted);
        warnings
            .extend(outlasted.map(|dead| format!("{}. This end goes on waiting", self.explain(&dead, reports_rate))));
        warnings
    }

    fn has_underruns(&self) -> bool {
        self.output.as_ref().is_some_and(|output| output.get().underruns > Some(0))
    }

    /// The message for a dead link, with the likely remedy.
    fn explain(&self, dead: &DeadLink, is_adaptive: bool) -> String {
        let DeadLink { message, is_answered, .. } = dead;
        match (is_answered, self.has_underruns(), is_adaptive) {
            (false, ..) => message.clone(),
            (true, true, _) => format!("{message}; the transmitter has had underruns: {BUSY_HOST}"),
            (true, false, true) => {
                format!("{message}; raise the SNR, and see whether the receiver clips or has overruns")
            }
            (true, false, false) => {
                format!("{message}; raise the SNR, lower the rate, or set link.rate = \"adaptive\"")
            }
        }
    }

    /// The counts at the time `now`, which is so many seconds after the start.
    pub fn report(&self, link: &Link, now: Instant, seconds: f64) -> Report {
        let Statistics {
            sent_blocks,
            needed_samples,
            tx_power,
            received_samples,
            tally,
            intact_bits,
            lost,
            gaps,
            mut radio,
            link: link_state,
            dead_link,
            is_stream_verified,
            ..
        } = self.statistics.get();
        let output = self.output.as_ref().map(Probe::get).unwrap_or_default();
        let input = self.input.as_ref().map(Probe::get);
        radio.directions = self
            .reverse
            .as_ref()
            .map(|reverse| [&self.statistics, &reverse.statistics].map(|statistics| reverse.report(&statistics.get())));
        radio.clips = output.clips;
        radio.underruns = output.underruns;
        radio.tx_gain_db = self.gains.tx.get().db;
        radio.rx_gain_db = self.gains.rx.get().db;
        radio.rx_clips = input.as_ref().and_then(|input| input.clips);
        radio.rx_clipping = input.as_ref().and_then(|input| input.clips.map(|_| input.is_clipping));
        radio.link_up = link_state.map(|state| state.is_up(now));
        radio.last_heard_seconds = link_state.and_then(|state| state.last_heard(now));
        radio.peer_answers = radio.peer_answers.map(|answers| answers && radio.link_up == Some(true));
        if let Some(outage) = self.outage.as_ref().map(Probe::get) {
            radio.outage = outage.cause;
            radio.reopenings = Some(outage.reopenings);
        }
        // A receiver in this process ends the run as soon as it has verified the file, with no word to the sender.
        if let Some(sent) = radio.sent_file.as_mut().filter(|_| self.is_loopback && is_stream_verified) {
            sent.bytes = sent.length.unwrap_or(sent.bytes);
            sent.complete = true;
            sent.verified = true;
        }
        radio.overruns = input.as_ref().and_then(|input| input.overruns).unwrap_or(0);
        radio.overruns_unknown = input.is_some_and(|input| input.overruns.is_none());
        // A pipe's reader may close it once it has all frames.
        let is_cut_off = self.stop.is_tx_closed() && needed_samples.is_some_and(|needed| output.samples < needed);
        let cut_off = || {
            format!(
                "radio.transmit: its reader closed the pipe after {} samples, before the last frame",
                output.samples
            )
        };
        let dead = dead_link.filter(|dead| !dead.is_outlasted).map(|dead| self.explain(&dead, link.is_adaptive()));
        radio.fault = dead.or(self.stop.fault().map(str::to_owned)).or_else(|| is_cut_off.then(cut_off));

        let traffic = Traffic::new(received_samples.unwrap_or(output.samples), tx_power);
        let mut report = Report::new(link, &tally.tally(), traffic, seconds);
        let due = tally.frames + lost;
        let if_receiving = |count: u64| received_samples.map(|_| count);
        report.frames_sent = Some(sent_blocks.unwrap_or(due));
        report.frames_received = if_receiving(tally.frames - tally.frame_errors);
        report.frames_failed = if_receiving(tally.frame_errors);
        report.frames_lost = if_receiving(lost);
        report.fer = (due > 0).then(|| (tally.frame_errors + lost) as f64 / due as f64);
        // A frame's blocks fail together, and its header says their sizes.
        (report.fer_low, report.fer_high, report.fec_data_bits, report.fec_coded_bits) = (None, None, None, None);
        // Samples that were lost in an overrun have taken air time too.
        radio.air_samples =
            received_samples.map(|samples| samples.max(if self.is_loopback { output.samples } else { 0 }));
        report.goodput_bits_per_sample = radio.air_samples.map(|samples| intact_bits as f64 / samples.max(1) as f64);
        if let Some(rate) = &radio.rate {
            report.ebn0_db = report.snr_db - 10.0 * (rate.bits_per_use * rate.code_rate).log10();
        }
        report.gaps = gaps;
        report.radio = Some(radio);
        report
    }
}
