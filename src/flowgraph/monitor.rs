//! Reads the statistics of a running framed link, and makes its report from them.

use pairwave_core::internal::channel::TrafficExt;
use pairwave_study::Report;
use pairwave_study::internal::reports::ReportExt;

use crate::Link;
use crate::blocks::{Probe, RadioInput, RadioOutput, Traffic};
use crate::driver::stop::Stop;
use crate::host::statistics::Statistics;

pub struct Monitor {
    pub statistics: Probe<Statistics>,
    /// Each is present if this process has that end.
    pub output: Option<Probe<RadioOutput>>,
    pub input: Option<Probe<RadioInput>>,
    /// Whether the receiver hears this process's own transmitter.
    pub is_loopback: bool,
    pub stop: Stop,
}

impl Monitor {
    /// What is allowed but probably not meant.
    pub fn warnings(&self) -> Vec<String> {
        let of_samples = self.input.iter().flat_map(|input| input.get().warnings);
        self.statistics.get().warnings.into_iter().chain(of_samples).collect()
    }

    /// The counts after so many seconds.
    pub fn report(&self, link: &Link, seconds: f64) -> Report {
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
            ..
        } = self.statistics.get();
        let output = self.output.as_ref().map(Probe::get).unwrap_or_default();
        let input = self.input.as_ref().map(Probe::get);
        radio.clips = output.clips;
        radio.underruns = output.underruns;
        radio.tx_gain_db = output.gain_db;
        radio.rx_gain_db = input.as_ref().and_then(|input| input.gain_db);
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
        radio.fault = self.stop.fault().map(str::to_owned).or_else(|| is_cut_off.then(cut_off));

        let traffic = Traffic::new(received_samples.unwrap_or(output.samples), tx_power);
        let mut report = Report::new(link, &tally.tally(), traffic, seconds);
        let due = tally.frames + lost;
        let if_receiving = |count: u64| received_samples.map(|_| count);
        report.frames_sent = Some(sent_blocks.unwrap_or(due));
        report.frames_received = if_receiving(tally.frames - tally.frame_errors);
        report.frames_failed = if_receiving(tally.frame_errors);
        report.frames_lost = if_receiving(lost);
        report.fer = (due > 0).then(|| (tally.frame_errors + lost) as f64 / due as f64);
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
