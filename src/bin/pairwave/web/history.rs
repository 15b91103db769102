//! The counts over time, for the live view's charts and for its figures since the latest change.

use std::collections::VecDeque;

use pairwave::flowgraph::Report;
use serde::Serialize;

/// Seconds between two moments of the history, and the moments that are kept.
const SPACING: f64 = 0.25;
const KEPT: usize = 480;
/// What was under way at a change is left out of the counts since then, for so many seconds.
const SETTLING: f64 = 0.2;

/// The counts up to some time.
#[derive(Clone, Copy, Default, Serialize)]
pub struct Moment {
    seconds: f64,
    bits: u64,
    bit_errors: u64,
    /// The frames that were due, and those of them that failed or were lost.
    frames: u64,
    frame_errors: u64,
    /// Of a framed link's receiver: the bits that arrived intact, and the samples on the air.
    intact_bits: Option<f64>,
    air_samples: Option<u64>,
    /// Under an adaptive rate, while the link is up: the information bits in a channel use.
    rate: Option<f64>,
    is_down: bool,
}

impl Moment {
    pub fn of(report: &Report) -> Self {
        let &Report { seconds, bits, bit_errors, .. } = report;
        let frame_errors = report.frames_failed.unwrap_or(0) + report.frames_lost.unwrap_or(0);
        let radio = report.radio.as_ref();
        let air_samples = radio.and_then(|radio| radio.air_samples);
        let is_down = radio.is_some_and(|radio| radio.link_up == Some(false));
        let rate = radio.and_then(|radio| radio.rate.as_ref()).filter(|_| !is_down);
        Self {
            seconds,
            bits,
            bit_errors,
            frames: report.frames_received.unwrap_or(0) + frame_errors,
            frame_errors,
            intact_bits: report
                .goodput_bits_per_sample
                .zip(air_samples)
                .map(|(goodput, samples)| goodput * samples as f64),
            air_samples,
            rate: rate.map(|rate| rate.bits_per_use * rate.code_rate),
            is_down,
        }
    }
}

#[derive(Default)]
pub struct History {
    pub moments: VecDeque<Moment>,
    /// The moment from which the figures since the latest change count. It outlasts the history.
    settled: Moment,
    /// Whether no frame has arrived since `settled`.
    awaits_frame: bool,
}

impl History {
    pub fn update(&mut self, report: &Report) {
        let now = Moment::of(report);
        if self.moments.back().is_none_or(|last| now.seconds - last.seconds >= SPACING) {
            self.moments.drain(..usize::from(self.moments.len() == KEPT));
            self.moments.push_back(now);
        }
        if let Some(change) = report.changes.last().filter(|change| self.settled.seconds < change.seconds + SETTLING) {
            self.settled = now;
            self.awaits_frame = now.is_down && now.seconds >= change.seconds + SETTLING;
        } else if self.awaits_frame {
            // Frames that were lost before the change are counted only once the next frame arrives.
            self.settled = now;
            self.awaits_frame = now.is_down;
        }
    }

    /// The counts at the start of the run, or once the latest change had taken effect.
    pub fn settled(&self) -> Moment {
        self.settled
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_counts_since_a_change_outlast_the_history() {
        let mut history = History::default();
        let mut report = Report::default();
        for tenth in 0..3000 {
            report.seconds = 0.1 * tenth as f64;
            report.bits = 100 * tenth;
            if tenth == 50 {
                report
                    .changes
                    .push(serde_json::from_str(r#"{"setting":"","seconds":4.95,"bits":0,"bit_errors":0}"#).unwrap());
            }
            history.update(&report);
        }
        assert!(history.moments[0].seconds > 100.0 && history.settled().bits == 5200);
    }
}
