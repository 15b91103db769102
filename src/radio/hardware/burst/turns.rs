//! The bursts of a radio that takes turns. Between them, the radio receives.
//!
//! | the radio | a burst begins | the receiver listens again |
//! | --- | --- | --- |
//! | has a clock | at a time of that clock | just after the burst's last sample |
//! | is full duplex, with no clock | as soon as it is written | once the driver's queue must have run empty |
//! | is half duplex | once the receive stream has stopped | once the queue has run empty, and the transmit stream has stopped |

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::{Bursts, Halt, KEY, cannot_start};
use crate::radio::hardware::backlog::Backlog;
use crate::radio::hardware::buffering::GRANULE;
use crate::radio::hardware::lead::Lead;
use crate::radio::hardware::tr_switch::TrSwitch;
use crate::radio::streamer::{STALL, WAIT, stalled};

/// The least and the most seconds from reading the radio's clock to a timed start. A start that is late doubles it.
const START_DELAYS: [f64; 2] = [0.0015, 0.1];
/// The least such delay for a driver that may not report a late start.
const CAUTIOUS_START_DELAY: f64 = 0.005;
/// The seconds by which a burst may end later than it is reckoned to: if it is timed, and if it is not.
const TIMED_MARGIN: f64 = 0.001;
const UNTIMED_MARGIN: f64 = 0.012;

/// What the transmit thread keeps for taking turns.
pub struct TurnTaking {
    switch: Arc<TrSwitch>,
    start_delay: Lead,
    /// The time of the receive stream before which the next burst must not leave.
    pub earliest: u64,
    /// The shortest time that it has taken to get the antenna and start the stream.
    switching: Option<Duration>,
    is_timed: bool,
}

impl TurnTaking {
    pub fn new(switch: Arc<TrSwitch>, reports_late_starts: bool) -> Self {
        let least = if reports_late_starts { START_DELAYS[0] } else { CAUTIOUS_START_DELAY };
        let start_delay = Lead::new([least, START_DELAYS[1]]);
        Self { switch, start_delay, earliest: 0, switching: None, is_timed: false }
    }
}

impl Bursts {
    /// Takes the antenna, and prepares the burst's first write.
    pub(super) fn begin_turn(&mut self, turns: &mut TurnTaking) -> Result<(), Halt> {
        if self.active && self.count_underrun() && turns.is_timed {
            turns.start_delay.on_underrun(self.now());
        }
        turns.is_timed = self.timed || turns.switch.has_timestamps() && self.stream.time_ns().is_ok();
        let pipeline = self.pipeline();
        let head_start = turns.switching.unwrap_or_default() + Duration::from_secs_f64(pipeline);
        let wait = turns.switch.time_until(turns.earliest).min(STALL);
        if !turns.is_timed {
            self.sleep_until(Instant::now() + wait.saturating_sub(head_start))?;
        }
        let asked = Instant::now();
        while !turns.switch.take() {
            self.check_switch()?;
            if asked.elapsed() > STALL {
                return Err(Halt::Failed(stalled(KEY, Some("its receiver does not stop"))));
            }
        }
        if !self.active {
            self.gain.iter_mut().for_each(|gain| gain.restore());
            self.stream.start().map_err(|error| cannot_start(&error))?;
            self.active = true;
            // SoapyHackRF reports an underflow at every start.
            self.read_events();
            self.underflowed = false;
        }
        turns.switching = turns.switching.into_iter().chain([asked.elapsed()]).min();
        let mut delay = pipeline;
        if turns.is_timed {
            delay = wait.as_secs_f64().max(turns.start_delay.at(self.now()));
            self.start_ns = Some(self.stream.time_ns().map_err(|error| cannot_start(&error))? + (1e9 * delay) as i64);
        }
        self.backlog = Backlog::starting_after(self.now(), delay);
        self.clock_read = self.now();
        self.in_burst = true;
        Ok(())
    }

    /// Gives the antenna back, once the burst's last samples have been written.
    pub(super) fn end_turn(&mut self, turns: &mut TurnTaking) -> Result<(), Halt> {
        let end = self.air_is_done();
        if self.quirks.sends_only_full_buffers {
            self.write_silence(self.mtu.saturating_sub(self.written + GRANULE))?;
        }
        self.write(&self.zeros.clone(), GRANULE, true)?;
        self.in_burst = false;
        let margin = Duration::from_secs_f64(if turns.is_timed { TIMED_MARGIN } else { UNTIMED_MARGIN });
        let clear = self.air_is_done() + margin;
        if turns.switch.is_half_duplex {
            if !self.quirks.drains_when_stopped {
                self.sleep_until(clear - margin / 2)?;
            }
            self.active = false;
            self.stream.stop().map_err(|error| Halt::Failed(stalled(KEY, Some(&error.message))))?;
        }
        turns.switch.release(end, clear);
        Ok(())
    }

    /// Waits until the air has the latest burst, so that stopping the stream drops nothing.
    pub(super) fn finish_turns(&mut self) -> Result<(), Halt> {
        let done = self.air_is_done();
        self.sleep_until(done + Duration::from_secs_f64(UNTIMED_MARGIN))
    }

    /// When the last sample that has been written leaves.
    fn air_is_done(&mut self) -> Instant {
        Instant::now() + Duration::from_secs_f64(self.lead_and_backlog().1)
    }

    fn sleep_until(&self, deadline: Instant) -> Result<(), Halt> {
        while let Some(left) = deadline.checked_duration_since(Instant::now()) {
            self.check_switch()?;
            std::thread::sleep(left.min(WAIT));
        }
        Ok(())
    }
}
