//! A station's turnaround: the silence on the air between the end of its peer's turn and the start of its own answer.
//!
//! It varies with where the peer's turn ends in a driver's buffer, so its peak is kept beside its mean:
//!
//! ```text
//! mean ← mean + (sample − mean)/8      peak ← max(sample, peak + (mean − peak)/64)      bound = mean + peak
//! ```

use super::Time;

/// One station's turnaround, in samples.
#[derive(Clone, Copy, Default)]
pub struct Turnaround {
    /// The mean and the peak, once there has been a sample.
    smoothed: Option<(f64, f64)>,
}

impl Turnaround {
    /// Takes a measurement. One that is far out counts as the bound.
    pub fn add(&mut self, sample: Time) {
        let sample = sample.min(self.bound().map_or(Time::MAX, |bound| bound + 1)) as f64;
        let (mean, peak) = self.smoothed.unwrap_or((sample, sample));
        self.smoothed = Some((mean + (sample - mean) / 8.0, sample.max(peak + (mean - peak) / 64.0)));
    }

    pub fn mean(self) -> Option<Time> {
        self.smoothed.map(|(mean, _)| mean as Time)
    }

    /// The time within which nearly all answers begin.
    pub fn bound(self) -> Option<Time> {
        self.smoothed.map(|(mean, peak)| (mean + peak) as Time)
    }
}
