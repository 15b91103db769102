//! How much is queued in a driver. No driver tells, so it is reckoned from the samples written and from the two clocks.
//!
//! The radio's clock and the host's drift apart. Where the radio's clock can be read, the reckoning follows it. Elsewhere the radio
//! is taken to be as fast as it may be, so that it never runs dry. Its own queue then bounds the delay.
//!
//! All times are in seconds.

use std::ops::RangeInclusive;

/// The most by which the rates of the two clocks differ.
const CLOCK_TOLERANCE: f64 = 200e-6;
/// A radio's clock that differs from the host's by this share of the time between two readings is not running.
const IMPLAUSIBLE: f64 = 0.1;

pub struct Backlog {
    /// When the last sample written so far leaves, as it was reckoned at the time `updated`.
    end: f64,
    updated: f64,
    /// The most that has been queued. It bounds the queue even after the two clocks have drifted apart.
    pub peak: f64,
    /// The latest reading of the radio's clock: the host's time, and by how much the radio's was behind that.
    reading: Option<(f64, f64)>,
    /// By how much the radio's clock has fallen behind that `end` does not allow for yet. Absent if that clock is not running.
    unapplied: Option<f64>,
}

impl Backlog {
    /// For a burst that begins so long after `now`.
    pub fn starting_after(now: f64, delay: f64) -> Self {
        Self { end: now + delay, updated: now, peak: delay, reading: None, unapplied: None }
    }

    /// The time that the queued samples will last.
    pub fn at(&mut self, now: f64) -> f64 {
        // Moving only as fast as clocks can drift keeps the jitter of the readings out.
        let most = CLOCK_TOLERANCE * (now - self.updated);
        let step = self.unapplied.map_or(-most, |unapplied| unapplied.clamp(-most, most));
        self.unapplied = self.unapplied.map(|unapplied| unapplied - step);
        self.end += step;
        self.updated = now;
        (self.end - now).max(0.0)
    }

    /// Samples of this duration have been written, to a driver that always has a time within `pipeline` under way to the radio.
    pub fn add(&mut self, now: f64, pipeline: RangeInclusive<f64>, written: f64) {
        if self.at(now) <= *pipeline.start() {
            self.restart_at(now + pipeline.end());
        }
        self.end += written;
        self.peak = self.peak.max(self.end - now);
    }

    /// The radio has said that it ran dry, so no more than `queued` is left in it.
    pub fn on_underrun(&mut self, now: f64, queued: f64) {
        self.restart_at(self.end.min(now + queued));
    }

    fn restart_at(&mut self, end: f64) {
        self.end = end;
        self.reading = None;
        self.unapplied = self.unapplied.map(|_| 0.0);
    }

    /// The radio's clock has shown the time `radio`.
    pub fn on_clock(&mut self, now: f64, radio: f64) {
        if let Some((then, behind)) = self.reading.replace((now, now - radio)) {
            let fallen_behind = now - radio - behind;
            let is_running = fallen_behind.abs() < IMPLAUSIBLE * (now - then);
            self.unapplied = is_running.then(|| self.unapplied.unwrap_or(0.0) + fallen_behind);
        }
    }
}

#[cfg(test)]
mod tests {
    use pairwave_core::internal::math::{Key, Purpose};

    use super::*;

    /// Keeps 2 s queued for a week by its own reckoning, and gives the least and the most that a radio really held.
    fn a_week(ppm: f64, has_clock: bool, depth: f64) -> [f64; 2] {
        let mut backlog = Backlog::starting_after(0.0, 2.0);
        let (mut held, mut extremes) = (2.0f64, [f64::MAX, 0.0f64]);
        for second in 1..7 * 86_400 {
            let now = second as f64;
            let jitter = (Key::new(1, Purpose::Noise).word(second) % 1000) as f64 * 2e-6;
            backlog.on_clock(now, if has_clock { now * (1.0 + 1e-6 * ppm) + jitter } else { 0.0 });
            held -= 1.0 + 1e-6 * ppm;
            let written = (2.0 - backlog.at(now)).min(depth - held);
            backlog.add(now, 0.0..=0.0, written);
            held += written;
            extremes = [extremes[0].min(held), extremes[1].max(held)];
        }
        extremes
    }

    #[test]
    fn a_deep_queue_keeps_its_delay_for_a_week_whichever_clock_is_faster() {
        for ppm in [-40.0, 0.0, 40.0] {
            let [least, most] = a_week(ppm, true, 1e3);
            assert!(least > 1.995 && most < 2.005, "{ppm}: {least} to {most}");
        }
    }

    #[test]
    fn a_radio_without_a_clock_never_runs_dry() {
        assert!([-40.0, 40.0].iter().all(|ppm| a_week(*ppm, false, 2.5)[0] > 1.999));
    }
}
