//! Link supervision: whether the peer answers, when to ask it for a report, and when the link is dead.

use super::Time;

/// After so many frames and so many samples with no report at all, the peer counts as lost.
const UNANSWERED: (u64, Time) = (16, 1 << 20);
/// The least samples between two keep-alive frames of an idle link.
const KEEP_ALIVE: Time = 1 << 16;

pub struct Supervision {
    /// The samples in a full frame.
    frame: Time,
    now: Time,
    /// When the latest report came and the frames that have been sent since, unless the peer counts as lost.
    latest_report: Option<(Time, u64)>,
    /// When the latest frame ended that calls for a report.
    latest_request: Option<Time>,
    /// When the link last made progress, or had nothing to wait for.
    latest_progress: Time,
}

impl Supervision {
    pub fn new(frame: Time) -> Self {
        Self { frame, now: 0, latest_report: None, latest_request: None, latest_progress: 0 }
    }

    pub fn advance_to(&mut self, now: Time) {
        self.now = now;
        self.latest_report.take_if(|(time, frames)| *frames >= UNANSWERED.0 && now - *time >= UNANSWERED.1);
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
        self.latest_report.is_some()
    }

    /// Whether a frame must ask for a report now. A sender that is `waiting` for one asks more often than an idle one.
    pub fn must_request(&self, is_waiting: bool) -> bool {
        let interval = if is_waiting { self.frame / 4 } else { KEEP_ALIVE.max(2 * self.frame) };
        self.latest_request.is_none_or(|time| self.now - time >= interval)
    }

    /// The samples since the link last made progress.
    pub fn stalled_for(&self) -> Time {
        self.now - self.latest_progress
    }
}
