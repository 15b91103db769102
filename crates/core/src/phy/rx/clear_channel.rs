//! Clear channel assessment (CCA) by energy: whether anyone is sending, in any format.
//!
//! The channel is busy while the power of the latest samples is 6 dB above the noise floor. The noise floor is the lowest such power
//! of late, so a signal that never pauses counts as noise.

use num_complex::Complex32;

/// The most and the fewest samples over which the power is measured.
const BLOCK: (usize, usize) = (256, 64);
/// The power over the noise floor at which the channel is busy.
const THRESHOLD: f32 = 4.0;

pub struct ClearChannel {
    /// The noise floor is the lowest power in the latest one to two windows of so many samples.
    window: u64,
    /// The samples of the window at hand, and the lowest power in the window before it and in it.
    elapsed: u64,
    lowest: [f32; 2],
    is_busy: bool,
}

/// The power of the samples without their DC.
fn variance(samples: &[Complex32]) -> f32 {
    let mean = samples.iter().sum::<Complex32>() / samples.len() as f32;
    samples.iter().map(|sample| (sample - mean).norm_sqr()).sum::<f32>() / samples.len() as f32
}

impl ClearChannel {
    /// `window` must be longer than any transmission that is to count as one.
    pub fn new(window: u64) -> Self {
        Self { window, elapsed: 0, lowest: [f32::INFINITY; 2], is_busy: false }
    }

    /// Takes each antenna's next samples, and says whether the channel is busy at their end.
    pub fn on_samples(&mut self, antennas: &[&[Complex32]]) -> bool {
        let count = antennas[0].len();
        self.elapsed += count as u64;
        if self.elapsed >= self.window {
            self.elapsed = 0;
            self.lowest = [self.lowest[1], f32::INFINITY];
        }
        if count >= BLOCK.1 {
            let power: f32 = antennas.iter().map(|samples| variance(&samples[count.saturating_sub(BLOCK.0)..])).sum();
            self.lowest[1] = self.lowest[1].min(power);
            self.is_busy = power > THRESHOLD * self.lowest[0].min(self.lowest[1]);
        }
        self.is_busy
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::gaussian;

    #[test]
    fn a_burst_is_busy_and_noise_dc_and_a_signal_that_stays_are_not() {
        let mut assessment = ClearChannel::new(50_000);
        let mut is_busy = |block: u64, amplitude: f32| {
            let samples: Vec<_> = gaussian(block, 1000).iter().map(|noise| noise * amplitude + 30.0).collect();
            assessment.on_samples(&[&samples])
        };
        assert!((0..200).all(|block| !is_busy(block, 1.0)));
        assert!((200..245).all(|block| is_busy(block, 3.0)));
        assert!(!is_busy(245, 1.0));
        assert_eq!((246..400).filter(|block| is_busy(*block, 3.0)).count(), 53);
    }
}
