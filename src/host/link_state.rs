//! Whether the other end is heard.

use std::time::Instant;

use pairwave_core::internal::framed::mac::{Duplex, keep_alive_period};
use pairwave_core::internal::framed::phy::Format;

/// A link is down after so many seconds without a frame, or after so many missed keep-alive frames if that takes longer.
const DOWN_AFTER: (f64, f64) = (1.0, 3.0);

/// A radio that has given no samples for so many seconds has stalled, and that time is not in its samples.
const STALLED_AFTER: f64 = 1.0;

/// The time since the other end was last heard. It is counted in samples, so that a simulation and a recording have their own time.
#[derive(Clone, Copy, Debug, Default)]
pub struct LinkState {
    /// The seconds of silence after which the link is down.
    pub down_after: f64,
    /// The seconds of samples since the other end was last heard. Absent if it never was.
    silence: Option<f64>,
    /// The seconds since then for which the radio has stalled.
    stalled: f64,
    /// When those seconds were counted. If no more samples come, the wall clock counts on from then.
    counted: Option<Instant>,
    /// Whether its samples are simulated or have ended, so that no time passes without them.
    stands_still: bool,
}

impl LinkState {
    pub fn new(format: &Format, duplex: Duplex, sample_rate: f64, is_simulated: bool) -> Self {
        let keep_alives = DOWN_AFTER.1 * keep_alive_period(format, duplex) as f64 / sample_rate;
        Self {
            down_after: DOWN_AFTER.0.max(keep_alives),
            silence: None,
            stalled: 0.0,
            counted: None,
            stands_still: is_simulated,
        }
    }

    /// Notes the seconds of samples since the other end was last heard.
    pub fn note(&mut self, silence: Option<f64>) {
        let waited = self.counted.map_or(0.0, |counted| counted.elapsed().as_secs_f64());
        if silence <= self.silence || self.silence.is_none() {
            self.stalled = 0.0;
        } else if waited > STALLED_AFTER {
            self.stalled += waited;
        }
        self.silence = silence;
        self.counted = (!self.stands_still).then(Instant::now);
    }

    /// Keeps the state as it is now.
    pub fn end(&mut self) {
        self.silence = self.last_heard(Instant::now());
        self.stalled = 0.0;
        self.counted = None;
        self.stands_still = true;
    }

    /// The seconds since the other end was last heard, at the time `now`.
    pub fn last_heard(&self, now: Instant) -> Option<f64> {
        let waited = self.counted.map_or(0.0, |counted| now.saturating_duration_since(counted).as_secs_f64());
        self.silence.map(|seconds| seconds + self.stalled + waited)
    }

    pub fn is_up(&self, now: Instant) -> bool {
        self.last_heard(now).is_some_and(|seconds| seconds <= self.down_after)
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;
    use crate::Link;

    #[test]
    fn a_link_is_down_after_a_second_or_three_keep_alives_also_if_its_samples_stop() {
        let link = Link::builder("auto").adaptive_rate().ofdm(64, 16).active_subcarriers(52).build().unwrap();
        let format = Format::new(&link).unwrap();
        for (sample_rate, down_after) in
            [(2e6, 1.0), (1e5, 3.0 * keep_alive_period(&format, Duplex::Frequency) as f64 / 1e5)]
        {
            let mut state = LinkState::new(&format, Duplex::Frequency, sample_rate, false);
            let start = Instant::now();
            assert!(!state.is_up(start));
            for (silence, is_up) in [(1.01, false), (0.99, true)] {
                state.note(Some(silence * down_after));
                assert_eq!(state.is_up(start), is_up);
            }
            assert!(!state.is_up(Instant::now() + Duration::from_secs_f64(0.02 * down_after)));
        }
    }
}
