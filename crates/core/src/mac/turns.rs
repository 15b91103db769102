//! Time-division duplex (TDD): when a station may send. docs/two-way.md describes the protocol.
//!
//! ```text
//! A │ data │ data │ end, poll │                     │ acknowledgement, end │
//! B                           ├─ turnaround ─│ data │ end, poll │─ turnaround ─┤
//! ```
//! A *turn* is a burst of frames. Its last frame has none of the user's data, and hands the channel to the peer. All times are
//! those of the station's receive stream, so a station that is slow to decode never takes that for a silent peer.
//!
//! | after | a station begins a turn |
//! | --- | --- |
//! | the end of the peer's turn | at once |
//! | its own turn | no sooner than an answer would have begun |
//! | its own poll that was not answered | after a back-off, and only to poll again |
//! | a frame from the middle of the peer's turn | no sooner than that turn can end, and the peer can have polled again |
//! | any other time | when the channel is clear |

use super::Time;
use super::turnaround::Turnaround;
use crate::math::seed::{Key, Purpose};
use crate::phy::format::Format;
use crate::phy::format::control::TurnEnd;
use crate::phy::vectors::RxFrame;

/// A turn lasts at most so many turnarounds, within these limits in seconds. A link that is busy one way is then silent for a fifth
/// of the time.
const TURN_LENGTH: u64 = 8;
pub const TURN_SECONDS: (f64, f64) = (0.1, 0.6);
/// The timeout until the peer has said how long it takes to answer, and the least timeout, in seconds.
const FIRST_TIMEOUT: f64 = 0.2;
const MIN_TIMEOUT: f64 = 0.01;
/// A station listens for so many seconds before its first turn, and for up to as many more at random.
const FIRST_LISTENING: f64 = 0.03;
/// The random part of the back-off grows by a timeout with each poll that is not answered, up to so many.
const MAX_BACK_OFF: u64 = 3;
/// A station without a peer backs off by one of so many slots. A slot is half a timeout, so calls in different slots do not cross.
const CALLING_SLOTS: u64 = 6;

/// The turn that this station is taking.
#[derive(Clone, Copy)]
struct OwnTurn {
    began: Time,
    has_data: bool,
    /// If it is an answer: when the peer's turn ended.
    answers: Option<Time>,
}

/// This station's latest turn, until the radio says when it has left.
#[derive(Clone, Copy)]
struct EndedTurn {
    /// When it would have ended if the radio took no time.
    end: Time,
    /// If it was an answer: the samples from the peer's turn to its start, reckoned in the same way.
    turnaround: Option<Time>,
    /// The samples for which it holds back beyond the timeout.
    back_off: Time,
}

pub struct Turns {
    sample_rate: f64,
    /// A bound on the samples of a frame, and the samples from a frame's start until its header has been read.
    max_frame: Time,
    opening: Time,
    session: u32,
    /// The random stream of the back-offs, and the number of them so far.
    key: Key,
    back_offs: u64,
    now: Time,
    /// The time that this station takes to answer.
    turnaround: Turnaround,
    /// The samples that its radio takes to start a burst, and those from a burst's end until the radio hears again.
    latency: Time,
    recovery: Time,
    /// The peer's session ID, and what it has said of itself at the end of its latest turn.
    peer_session: Option<u32>,
    peer: TurnEnd,
    own_turn: Option<OwnTurn>,
    /// No turn begins before this time.
    held_until: Time,
    /// Up to this time, a turn is an answer. It may then be handed to the radio early, and needs no clear channel.
    answers_until: Time,
    /// When the channel last was clear, or this station last was held.
    last_free: Time,
    is_busy: bool,
    /// When the peer's turn began, until its end has been heard.
    peer_began: Option<Time>,
    /// When the peer's latest turn ended, and whether with a poll that has yet to be answered.
    peer_end: Time,
    is_polled: bool,
    ended_turn: Option<EndedTurn>,
    /// The polls since a header of the peer was last heard.
    open_polls: u64,
}

impl Turns {
    pub fn new(format: &Format, sample_rate: f64, session: u32) -> Self {
        let mut turns = Self {
            sample_rate,
            max_frame: format.max_burst() as Time,
            opening: 2 * format.empty_frame() as Time,
            session,
            key: Key::new(session.into(), Purpose::BackOff),
            back_offs: 0,
            now: 0,
            turnaround: Turnaround::default(),
            latency: 0,
            peer_session: None,
            peer: TurnEnd::default(),
            recovery: 0,
            own_turn: None,
            held_until: 0,
            answers_until: 0,
            last_free: 0,
            is_busy: false,
            peer_began: None,
            peer_end: 0,
            is_polled: false,
            ended_turn: None,
            open_polls: 0,
        };
        let listening = turns.samples(FIRST_LISTENING);
        turns.held_until = listening + turns.random_below(listening);
        turns
    }

    fn samples(&self, seconds: f64) -> Time {
        (seconds * self.sample_rate) as Time
    }

    fn random_below(&mut self, bound: Time) -> Time {
        self.back_offs += 1;
        self.key.word(self.back_offs) % bound.max(1)
    }

    /// The mean time from the end of one station's turn to the start of the other's, once it has been measured.
    pub fn turnaround(&self) -> Option<Time> {
        match (Some(self.peer.turnaround).filter(|samples| *samples > 0), self.turnaround.mean()) {
            (Some(peer), Some(own)) => Some(peer.midpoint(own)),
            (peer, own) => peer.or(own),
        }
    }

    /// The time after the end of a turn within which the header of an answer has been read.
    fn timeout(&self) -> Time {
        let answer_begins = match self.peer.longest_turnaround {
            // Until the peer has said, its radio is taken to be as slow as this one, or as the slowest at its usual sample rate.
            0 => self.samples(FIRST_TIMEOUT).max(3 * (self.latency + self.recovery) / 2),
            samples => samples.max(2 * self.recovery),
        };
        answer_begins.max(self.samples(MIN_TIMEOUT)) + self.opening
    }

    /// The time after the start of a turn from which no more data are added to it.
    fn turn_limit(&self) -> Time {
        let wanted = TURN_LENGTH * self.turnaround().unwrap_or(0);
        wanted.clamp(self.samples(TURN_SECONDS.0), self.samples(TURN_SECONDS.1))
    }

    /// The time from one turn's start to that of the same station's next, when only one direction is busy.
    pub fn cycle(&self) -> Time {
        self.turn_limit() + 2 * self.turnaround().unwrap_or(0)
    }

    /// The longest that reports may stay away on a link that works: a turn of each station, and some polls that are lost.
    pub fn patience(&self) -> Time {
        2 * (self.turn_limit() + self.max_frame) + 16 * self.timeout()
    }

    /// The receive stream has reached the time `now`, at which the channel `is_busy` or clear.
    pub fn on_samples(&mut self, now: Time, is_busy: bool) {
        self.now = now;
        self.is_busy = is_busy;
        if !is_busy || now < self.held_until {
            self.last_free = now;
        }
    }

    /// The radio hears again from the time `now`, which is `recovery` samples after its burst has ended.
    pub fn on_recovered(&mut self, now: Time, recovery: Time) {
        // It rises at once and falls slowly, since an answer that comes too early is lost.
        self.recovery = recovery.max(self.recovery - self.recovery / 8);
        let Some(turn) = self.ended_turn.take() else { return };
        let end = now.saturating_sub(recovery);
        self.latency = end.saturating_sub(turn.end);
        turn.turnaround.into_iter().for_each(|samples| self.turnaround.add(samples + self.latency));
        self.held_until = self.held_until.max(end + self.timeout() + turn.back_off);
    }

    /// The header of one of the peer's frames has been read.
    pub fn on_header(&mut self) {
        self.open_polls = 0;
        self.answers_until = 0;
        let began = self.peer_began.filter(|_| self.now < self.held_until).unwrap_or(self.now);
        self.peer_began = Some(began);
        let latest_end = self.now.max(began + self.turn_limit()) + self.max_frame;
        self.held_until = latest_end + 3 * self.timeout();
    }

    /// One of the peer's frames has been received.
    pub fn on_frame(&mut self, frame: &RxFrame) {
        let RxFrame { header, control, signal, .. } = frame;
        self.peer_session = Some(header.session);
        if let Some(peer) = control.turn_end {
            self.peer = peer;
            self.peer_began = None;
            self.peer_end = signal.samples.end;
            self.is_polled = control.is_poll;
            self.held_until = signal.samples.end + peer.recovery.min(self.samples(TURN_SECONDS.1));
            self.answers_until = self.held_until.max(self.now) + self.timeout() / 2;
        }
    }

    pub fn is_sending(&self) -> bool {
        self.own_turn.is_some()
    }

    /// Whether a turn may begin now. A busy channel holds it back for the length of a turn at most, so no interferer can stop the link.
    pub fn may_begin(&self) -> bool {
        let has_deferred_enough = self.now >= self.last_free + self.turn_limit();
        self.now < self.answers_until || self.now >= self.held_until && (!self.is_busy || has_deferred_enough)
    }

    /// Whether this station's latest poll has had no answer.
    pub fn has_open_poll(&self) -> bool {
        self.open_polls > 0
    }

    /// Begins a turn under this session ID, and gives the earliest time at which its first sample may leave.
    pub fn begin(&mut self, session: u32) -> Time {
        self.session = session;
        let began = self.now.max(self.held_until);
        let is_answer = std::mem::take(&mut self.is_polled) && self.now < self.answers_until;
        self.own_turn = Some(OwnTurn { began, has_data: false, answers: is_answer.then_some(self.peer_end) });
        self.answers_until = 0;
        began
    }

    /// Whether the turn has had data.
    pub fn has_data(&self) -> bool {
        self.own_turn.is_some_and(|turn| turn.has_data)
    }

    /// Whether a frame that begins at this time may have data.
    pub fn has_room_at(&self, time: Time) -> bool {
        !self.has_open_poll() && self.own_turn.is_some_and(|turn| time < turn.began + self.turn_limit())
    }

    pub fn on_data(&mut self) {
        self.own_turn.iter_mut().for_each(|turn| turn.has_data = true);
    }

    /// What the last frame of a turn says of this station.
    pub fn announcement(&self) -> TurnEnd {
        let [turnaround, longest_turnaround] =
            [self.turnaround.mean(), self.turnaround.bound()].map(|samples| samples.unwrap_or(0));
        TurnEnd { recovery: self.recovery, turnaround, longest_turnaround }
    }

    /// The turn has ended at the time `end`, with a frame that `is_poll` or not.
    pub fn end(&mut self, end: Time, is_poll: bool) {
        let turnaround = self.own_turn.take().and_then(|turn| turn.began.checked_sub(turn.answers?));
        let back_off = if is_poll { self.back_off() } else { 0 };
        self.ended_turn = Some(EndedTurn { end, turnaround, back_off });
        self.open_polls = if is_poll { self.open_polls + 1 } else { 0 };
        self.held_until = end + self.timeout() + back_off;
    }

    /// After a collision, the station with the lower session ID polls first. Stations that do not know each other go by chance.
    fn back_off(&mut self) -> Time {
        let Some(peer) = self.peer_session else { return self.random_below(CALLING_SLOTS) * self.timeout() / 2 };
        u64::from(self.session > peer) * self.timeout()
            + self.random_below(self.open_polls.min(MAX_BACK_OFF) * self.timeout())
    }
}
