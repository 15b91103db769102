//! The values that a channel model may have.

use std::ops::RangeInclusive;

/// The RMS delay spread of a profile.
pub const DELAY_SPREAD_NS: RangeInclusive<f64> = 0.0..=1e9;
/// The greatest Doppler shift.
pub const DOPPLER_HZ: RangeInclusive<f64> = 0.0..=1e9;
/// The correlation of neighbouring antennas.
pub const CORRELATION: RangeInclusive<f64> = 0.0..=1.0;
/// The variance of the error on the transmitter's or the receiver's CSI.
pub const ESTIMATION_ERROR_DB: RangeInclusive<f64> = -200.0..=60.0;
/// The age of the transmitter's CSI.
pub const AGE_MS: RangeInclusive<f64> = 0.0..=1e9;
/// An interferer's power over the wanted signal's.
pub const INTERFERER_DB: RangeInclusive<f64> = -100.0..=60.0;
/// The channels among which an interferer hops.
pub const HOP_CHANNELS: RangeInclusive<usize> = 1..=4096;
/// The interferers on one channel.
pub const MAX_INTERFERERS: usize = 32;
/// How much noisier a receive antenna is than the SNR says.
pub const RX_NOISE_DB: RangeInclusive<f64> = -60.0..=60.0;
/// The power of a line of sight over that of the scattered paths.
pub const K_FACTOR_DB: RangeInclusive<f64> = -100.0..=100.0;
/// The bits of a Givens angle.
pub const FEEDBACK_BITS: RangeInclusive<u32> = 1..=16;
/// The largest amplitude that a gain or a tap may have. Its square, summed over antennas, must fit an `f32` easily.
pub(super) const MAX_GAIN: f32 = 1e6;
