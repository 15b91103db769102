//! Fits the length of the frames to the channel. The rule is our own.
//!
//! A longer frame spends less of the air on its opening, and needs fewer pilots for each data symbol. But the sender then follows a
//! change later, an interferer is measured less often, and the channel moves more within the frame.

use std::ops::RangeInclusive;

/// Frames grow beyond their usual length while the prediction's error is less than the first share of the noise. They shrink back
/// once it exceeds the second.
const LONG_ERRORS: (f64, f64) = (0.1, 0.3);
/// The same for the relative spread of the predicted capacity, which tells more at a low SNR.
const LONG_SPREADS: (f64, f64) = (0.003, 0.01);
/// The same for the mean terms of the channel's polynomial through a frame: for frames that are longer than usual, and for those
/// that are shorter. A polynomial with many terms follows the channel badly at the frame's ends.
const LONG_TERMS: (f64, f64) = (1.5, 2.5);
const SHORT_TERMS: (f64, f64) = (6.0, 12.0);
/// The estimates that must have shown a still channel before frames are longer than usual.
const LONG_ESTIMATES: u64 = 4;
/// The estimates after a change of the length until the mean terms are those of the new frames.
const SETTLING: u64 = 8;
/// The estimates after a frame that has mostly failed until frames may be longer than usual again.
const AFTER_FAILURE: u64 = 12;

/// What the receiver knows of the channel at one estimate.
pub struct Conditions {
    /// The prediction's error over the noise, and the estimates that the prediction rests on.
    pub error: f64,
    pub estimates: u64,
    /// The relative spread of the predicted capacity.
    pub spread: f64,
    /// The mean of [`Tracking::terms`](crate::phy::rx::Tracking::terms).
    pub terms: f64,
    /// Whether bursts or a hopping interferer hit the frames.
    pub is_disturbed: bool,
}

pub struct FrameLength {
    length_exponent: i32,
    length_exponents: RangeInclusive<i32>,
    /// The estimates since the length exponent last changed.
    age: u64,
    /// The estimates for which frames must still not be longer than usual.
    hold: u64,
    /// Whether the latest frame had packets, which should not wait behind a long frame.
    pub has_packets: bool,
}

impl FrameLength {
    /// It keeps to these powers of two of the usual length.
    pub fn new(length_exponents: RangeInclusive<i32>) -> Self {
        Self { length_exponent: 0, length_exponents, age: 0, hold: 0, has_packets: false }
    }

    /// The power of two by which frames are to be longer than usual.
    pub fn length_exponent(&self) -> i32 {
        self.length_exponent
    }

    /// Notes that most blocks of a frame have failed. The noise may have changed, which only further openings can show.
    pub fn on_failure(&mut self) {
        self.length_exponent = self.length_exponent.min(0);
        self.hold = AFTER_FAILURE;
    }

    /// Doubles or halves the length if that suits the channel, and says whether the length has changed.
    pub fn update(&mut self, Conditions { error, spread, estimates, terms, is_disturbed }: Conditions) -> bool {
        let has_settled = self.age >= SETTLING;
        let is_too_long = match self.length_exponent {
            1.. => error > LONG_ERRORS.1 || spread > LONG_SPREADS.1 || terms > LONG_TERMS.1,
            _ => has_settled && terms > SHORT_TERMS.1,
        };
        let is_too_short = match self.length_exponent {
            0.. => error < LONG_ERRORS.0 && spread < LONG_SPREADS.0 && terms < LONG_TERMS.0,
            _ => has_settled && terms < SHORT_TERMS.0,
        };
        // The estimates begin anew once the change has been found.
        self.hold = if estimates == 1 { 0 } else { self.hold.saturating_sub(1) };
        let may_be_long = self.hold == 0 && !self.has_packets && !is_disturbed && estimates >= LONG_ESTIMATES;
        let wanted = self.length_exponent + i32::from(is_too_short) - i32::from(is_too_long);
        let length_exponent =
            wanted.clamp(*self.length_exponents.start(), if may_be_long { *self.length_exponents.end() } else { 0 });
        let has_changed = length_exponent != self.length_exponent;
        self.length_exponent = length_exponent;
        self.age = if has_changed { 0 } else { self.age + 1 };
        has_changed
    }
}
