//! Link supervision: whether the peer answers, when to ask it for a report, and when the link is dead.

use super::Time;
use crate::phy::format::Format;

/// After so many frames and so many samples with no report at all, the peer counts as lost.
const UNANSWERED: (u64, Time) = (16, 1 << 20);
/// The least samples between two keep-alive frames of an idle link.
const KEEP_ALIVE: Time = 1 << 16;

/// The least samples between two beacons: of a sender that waits for an answer, and of one that sends data all the same.
const BEACON_PERIODS: (Time, Time) = (1 << 16, 1 << 19);

/// The samples between two keep-alive frames of an idle link.
pub fn keep_alive_period(format: &Format) -> Time {
    KEEP_ALIVE.max(2 * *format.full_frame().start() as Time)
}

pub struct Supervision {
    /// The samples in a full frame.
    frame: Time,
    keep_alive_period: Time,
    now: Time,
    /// When the latest report came, and the frames that have been sent since.
    latest_report: Option<(Time, u64)>,
    latest_beacon: Option<Time>,
    /// When the latest frame ended that calls for a report.
    latest_request: Option<Time>,
    /// When the link last made progress, or had nothing to wait for.
    latest_progress: Time,
}

impl Supervision {
    pub fn new(format: &Format) -> Self {
        Self {
            frame: *format.full_frame().start() as Time,
            keep_alive_period: keep_alive_period(format),
            now: 0,
            latest_report: None,
            latest_beacon: None,
            latest_request: None,
            latest_progress: 0,
        }
    }

    pub fn advance_to(&mut self, now: Time) {
        self.now = now;
    }

    /// A frame has been sent up to the time `end`.
    pub fn on_sent(&mut self, end: Time, requests_report: bool) {
        self.latest_report.iter_mut().for_each(|(_, frames)| *frames += 1);
        self.latest_request = requests_report.then_some(end).or(self.latest_request);
        self.advance_to(end);
    }

    pub fn on_report(&mut self) {
        self.latest_report = Some((self.now, 0));
    }

    pub fn on_progress(&mut self) {
        self.latest_progress = self.now;
    }

    /// Whether a report has come lately.
    pub fn is_answered(&self) -> bool {
        self.latest_report.is_some_and(|(time, frames)| frames < UNANSWERED.0 || self.now - time < UNANSWERED.1)
    }

    /// The samples since the latest report, if one has come.
    pub fn since_report(&self) -> Option<Time> {
        self.latest_report.map(|(time, _)| self.now - time)
    }

    /// Whether a beacon is to go now. One goes before a frame from time to time, for as long as no receiver answers.
    pub fn take_turn_for_beacon(&mut self, is_waiting: bool) -> bool {
        let period = if is_waiting { BEACON_PERIODS.0 } else { BEACON_PERIODS.1 };
        let takes_turn = !self.is_answered() && self.latest_beacon.is_none_or(|time| self.now >= time + period);
        self.latest_beacon = takes_turn.then_some(self.now).or(self.latest_beacon);
        takes_turn
    }

    /// Whether a frame must ask for a report now. A sender that is `waiting` for one asks more often than an idle one.
    pub fn must_request(&self, is_waiting: bool) -> bool {
        let interval = if is_waiting { self.frame / 4 } else { self.keep_alive_period };
        self.latest_request.is_none_or(|time| self.now - time >= interval)
    }

    /// The samples since the link last made progress.
    pub fn stalled_for(&self) -> Time {
        self.now - self.latest_progress
    }
}
