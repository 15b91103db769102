//! Link supervision: whether the peer answers, when to poll it, and when the link is dead.
//!
//! A *poll* is a frame without data that asks for a report at once.
//!
//! | the station | polls |
//! | --- | --- |
//! | waits for an acknowledgement | four times in the length of a full frame |
//! | is idle | once in a keep-alive period. The station that has answered last waits a little longer, so only one of them polls |
//! | has no peer | at intervals that double, up to about a million samples at 64 subcarriers |

use super::Time;
use super::duplex::Duplex;
use crate::phy::format::Format;

/// After so many frames and so many samples with no report at all, the peer counts as lost.
const UNANSWERED: (u64, Time) = (16, 1 << 20);
/// A keep-alive period is so many times as long as a frame that has only a header. The polls of a station with no peer are at most
/// so many such frames apart.
const KEEP_ALIVE_FRAMES: Time = 275;
const CALLING_FRAMES: Time = 850;
/// An idle link is silent for at least so many times as long as it sends, unless that would more than double its keep-alive period.
const IDLE_SILENCE: Time = 70;
/// The least seconds in a keep-alive period of stations that take turns. Each keep-alive makes them deaf for a turnaround. It
/// is more than a second, or else it would collide with each of the packets that `ping` and many others send once a second.
const TURNS_KEEP_ALIVE: f64 = 1.25;
/// A peer that has been silent for so many keep-alive periods is gone.
const MISSED_KEEP_ALIVES: u64 = 3;

/// The least samples between two beacons: of a sender that waits for an answer, and of one that sends data all the same.
const BEACON_PERIODS: (Time, Time) = (1 << 16, 1 << 19);

/// The samples between two keep-alive frames of an idle link.
pub fn keep_alive_period(format: &Format, duplex: Duplex) -> Time {
    let least = match duplex {
        Duplex::Frequency => 0,
        Duplex::Time { sample_rate } => (TURNS_KEEP_ALIVE * sample_rate) as Time,
    };
    least.max(duplex.senders() * KEEP_ALIVE_FRAMES * format.empty_frame() as Time)
}

/// What a frame asks of the peer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Request {
    /// A report, which may wait for the peer's next frame.
    Report,
    /// A report at once.
    Answer,
}

pub struct Supervision {
    /// The samples in a full frame.
    frame: Time,
    keep_alive_period: Time,
    /// The longest interval between the polls of a station with no peer.
    calling_period: Time,
    /// The stations on its frequency, and the samples of its latest frame if that had no data.
    senders: Time,
    keep_alive_length: Time,
    /// The least samples with no report after which the peer counts as lost.
    patience: Time,
    now: Time,
    /// When the latest report came, and the frames that have been sent since.
    latest_report: Option<(Time, u64)>,
    /// When the peer's latest frame came, and its session ID.
    latest_heard: Option<(Time, u32)>,
    latest_beacon: Option<Time>,
    /// When the latest frame ended that calls for a report.
    latest_request: Option<(Time, Request)>,
    /// The requests for an answer since the peer was lost.
    vain_requests: u32,
    /// When the link last made progress, or had nothing to wait for.
    latest_progress: Time,
}

impl Supervision {
    pub fn new(format: &Format, duplex: Duplex) -> Self {
        let keep_alive_period = keep_alive_period(format, duplex);
        Self {
            frame: *format.full_frame().start() as Time,
            keep_alive_period,
            calling_period: (CALLING_FRAMES * format.empty_frame() as Time).max(keep_alive_period * 3 / 2),
            senders: duplex.senders(),
            keep_alive_length: 0,
            patience: UNANSWERED.1,
            now: 0,
            latest_report: None,
            latest_heard: None,
            latest_beacon: None,
            latest_request: None,
            vain_requests: 0,
            latest_progress: 0,
        }
    }

    pub fn advance_to(&mut self, now: Time) {
        self.now = now;
    }

    pub fn now(&self) -> Time {
        self.now
    }

    /// Says that reports may stay away for so many samples on a link that works.
    pub fn allow_silence(&mut self, samples: Time) {
        self.patience = UNANSWERED.1.max(samples);
    }

    /// A frame has been sent up to the time `end`.
    pub fn on_sent(&mut self, end: Time, request: Option<Request>, has_data: bool) {
        self.keep_alive_length = if has_data { 0 } else { end - self.now };
        self.latest_report.iter_mut().for_each(|(_, frames)| *frames += 1);
        if request == Some(Request::Answer) && !self.is_answered() {
            self.vain_requests = self.vain_requests.saturating_add(1);
        }
        // A station without a peer polls by its own schedule, however often it answers.
        let counted = request.filter(|request| *request == Request::Answer || self.is_answered());
        self.latest_request = counted.map(|request| (end, request)).or(self.latest_request);
        self.advance_to(end);
    }

    /// A frame of this session has come. It says whether that peer is a new one, or is back. The station then polls at once.
    pub fn on_heard(&mut self, session: u32) -> bool {
        let is_recent = |time: Time| self.now - time < MISSED_KEEP_ALIVES * self.keep_alive_period;
        let is_new = !self.latest_heard.is_some_and(|(time, known)| known == session && is_recent(time));
        self.latest_heard = Some((self.now, session));
        if is_new {
            self.vain_requests = 0;
            self.latest_request = None;
        }
        is_new
    }

    pub fn on_report(&mut self) {
        self.latest_report = Some((self.now, 0));
        self.vain_requests = 0;
    }

    pub fn on_progress(&mut self) {
        self.latest_progress = self.now;
    }

    /// Whether a report has come lately.
    pub fn is_answered(&self) -> bool {
        self.latest_report.is_some_and(|(time, frames)| {
            let may_be_idle = self.now - time < MISSED_KEEP_ALIVES * self.keep_alive_period;
            self.now - time < self.patience || frames < UNANSWERED.0 && may_be_idle
        })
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

    /// Whether a poll is due. `is_waiting` says that the station waits for an acknowledgement.
    pub fn must_poll(&self, is_waiting: bool) -> bool {
        let Some((time, request)) = self.latest_request else { return true };
        let polite = self.senders * IDLE_SILENCE * self.keep_alive_length;
        let period = polite.clamp(self.keep_alive_period, 2 * self.keep_alive_period);
        let interval = match request {
            _ if !self.is_answered() => ((self.frame / 8) << self.vain_requests.min(32)).min(self.calling_period),
            _ if is_waiting => self.frame / 4,
            Request::Answer => period,
            Request::Report => period * 5 / 4,
        };
        self.now - time >= interval
    }

    /// The samples since the link last made progress.
    pub fn stalled_for(&self) -> Time {
        self.now - self.latest_progress
    }
}
