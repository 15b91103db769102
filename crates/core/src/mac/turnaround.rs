//! A station's turnaround: the silence on the air between the end of its peer's turn and the start of its own answer.
//!
//! It is smoothed as RFC 6298 smooths TCP's round-trip time:
//!
//! ```text
//! deviation ← ¾·deviation + ¼·|mean − sample|      mean ← ⅞·mean + ⅛·sample      bound = mean + max(4·deviation, mean/2)
//! ```

use super::Time;

/// One station's turnaround, in samples.
#[derive(Clone, Copy, Default)]
pub struct Turnaround {
    /// The mean and the mean deviation, once there has been a sample.
    smoothed: Option<(f64, f64)>,
}

impl Turnaround {
    /// Takes a measurement. One that is far out counts as twice the bound.
    pub fn add(&mut self, sample: Time) {
        let sample = sample.min(self.bound().map_or(Time::MAX, |bound| 2 * bound + 1)) as f64;
        self.smoothed = Some(match self.smoothed {
            Some((mean, deviation)) => {
                (mean + (sample - mean) / 8.0, deviation + ((sample - mean).abs() - deviation) / 4.0)
            }
            None => (sample, sample / 4.0),
        });
    }

    pub fn mean(self) -> Option<Time> {
        self.smoothed.map(|(mean, _)| mean as Time)
    }

    /// The time within which nearly all answers begin.
    pub fn bound(self) -> Option<Time> {
        self.smoothed.map(|(mean, deviation)| (mean + (4.0 * deviation).max(mean / 2.0)) as Time)
    }
}
