//! The transmit/receive (T/R) switch of a radio that takes turns. The transmit thread throws it, and the receive thread follows.
//!
//! | the radio | during a burst |
//! | --- | --- |
//! | half duplex | its receive stream is stopped |
//! | full duplex | its receive stream runs on, and the samples are dropped |
//!
//! The switch also relates the receive stream's time to the host's clock. Samples only ever come late, so the read with the least
//! delay of late gives that relation.

use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use crate::radio::streamer::WAIT;

/// The relation of the clocks is that of the latest one to two windows of so many seconds. A radio may lose samples without a word.
const WINDOW: f64 = 0.1;

#[derive(Clone, Copy, PartialEq)]
enum Position {
    Receive,
    /// The transmitter waits for a half-duplex radio's receive stream to stop.
    Requested,
    Transmit,
    /// The burst's last sample leaves at `end`, and the receiver may listen from `clear` on.
    Released {
        end: Instant,
        clear: Instant,
    },
}

struct State {
    position: Position,
    /// The host's time of the receive stream's sample 0, in seconds after `epoch`: by the window before, and by the one at hand.
    origins: [f64; 2],
    window_began: f64,
    has_timestamps: bool,
    is_receiver_gone: bool,
}

/// What becomes of the samples of one read.
pub enum Gate {
    Open,
    Closed,
    /// The first so many are dropped. The next lies `recovery` samples after the end of the radio's own burst.
    Opens {
        dropped: usize,
        recovery: u64,
    },
}

pub struct TrSwitch {
    state: Mutex<State>,
    changed: Condvar,
    epoch: Instant,
    sample_rate: f64,
    pub is_half_duplex: bool,
}

impl TrSwitch {
    pub fn new(sample_rate: f64, is_half_duplex: bool) -> Self {
        let state = State {
            position: Position::Receive,
            origins: [f64::INFINITY; 2],
            window_began: 0.0,
            has_timestamps: false,
            is_receiver_gone: false,
        };
        Self { state: Mutex::new(state), changed: Condvar::new(), epoch: Instant::now(), sample_rate, is_half_duplex }
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn seconds_at(&self, instant: Instant) -> f64 {
        instant.saturating_duration_since(self.epoch).as_secs_f64()
    }

    fn change(&self, change: impl FnOnce(&mut State)) {
        change(&mut self.lock());
        self.changed.notify_all();
    }

    /// The state, once `is_waiting` is false or [`WAIT`] has passed.
    fn wait_while(&self, is_waiting: impl FnMut(&mut State) -> bool) -> MutexGuard<'_, State> {
        self.changed.wait_timeout_while(self.lock(), WAIT, is_waiting).unwrap_or_else(PoisonError::into_inner).0
    }

    /// How long it is until this time of the receive stream.
    pub fn time_until(&self, time: u64) -> Duration {
        let origin = self.lock().origins.into_iter().fold(f64::INFINITY, f64::min);
        let seconds = origin + time as f64 / self.sample_rate - self.seconds_at(Instant::now());
        Duration::try_from_secs_f64(seconds).unwrap_or_default()
    }

    /// Whether the receive stream's timestamps show that the radio's clock runs.
    pub fn has_timestamps(&self) -> bool {
        self.lock().has_timestamps
    }

    /// For the transmitter: asks for the antenna. It returns soon, and is called until it says that the burst may begin.
    pub fn take(&self) -> bool {
        self.change(|state| match state.position {
            // A half-duplex radio's receive stream is still stopped until its thread has seen the release.
            Position::Receive if self.is_half_duplex => state.position = Position::Requested,
            Position::Requested => {}
            _ => state.position = Position::Transmit,
        });
        let is_waiting = |state: &mut State| state.position == Position::Requested && !state.is_receiver_gone;
        !is_waiting(&mut self.wait_while(is_waiting))
    }

    /// For the transmitter: its burst's last sample leaves at `end`, and the receiver may listen from `clear` on.
    pub fn release(&self, end: Instant, clear: Instant) {
        self.change(|state| state.position = Position::Released { end, clear });
    }

    /// For the receiver: whether its stream is to be stopped for a burst.
    pub fn is_requested(&self) -> bool {
        self.lock().position == Position::Requested
    }

    /// For the receiver, whose stream is stopped: lets the burst go. It returns soon, and is called until it gives the burst's end.
    pub fn give_way(&self) -> Option<Instant> {
        self.change(|state| {
            state.position = if state.position == Position::Requested { Position::Transmit } else { state.position };
        });
        let mut state = self.wait_while(|state| state.position == Position::Transmit);
        let Position::Released { end, .. } = state.position else { return None };
        state.position = Position::Receive;
        state.origins = [f64::INFINITY; 2];
        Some(end)
    }

    /// For the receiver: its thread ends.
    pub fn abandon(&self) {
        self.change(|state| state.is_receiver_gone = true);
    }

    /// For the receiver: `count` samples from this `time` on have just been read.
    pub fn on_read(&self, time: u64, count: usize, has_timestamps: bool) -> Gate {
        let mut state = self.lock();
        let now = self.seconds_at(Instant::now());
        if now > state.window_began + WINDOW {
            state.origins = [state.origins[1], f64::INFINITY];
            state.window_began = now;
        }
        state.origins[1] = state.origins[1].min(now - (time + count as u64) as f64 / self.sample_rate);
        state.has_timestamps |= has_timestamps;
        let origin = state.origins[0].min(state.origins[1]);
        let time_at = |instant: Instant| ((self.seconds_at(instant) - origin) * self.sample_rate) as u64;
        match state.position {
            Position::Receive | Position::Requested => Gate::Open,
            Position::Released { end, clear } if time_at(clear) < time + count as u64 => {
                state.position = Position::Receive;
                let recovery = time_at(clear).saturating_sub(time_at(end));
                Gate::Opens { dropped: time_at(clear).saturating_sub(time) as usize, recovery }
            }
            Position::Transmit | Position::Released { .. } => Gate::Closed,
        }
    }
}
