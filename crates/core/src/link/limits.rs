//! The sizes and values that a link may have.

use std::ops::RangeInclusive;

pub use crate::channel::matrices::MAX_ANTENNAS;
use crate::error::{Result, within};

/// Size of the OFDM transform.
pub const MAX_SUBCARRIERS: usize = 8192;
/// Samples in an impulse response.
pub const MAX_TAPS: usize = 8192;
/// Subcarriers, or taps, times both antenna counts.
pub const MAX_COEFFICIENTS: usize = 1 << 20;
/// Subchannels in a word under the pairings that search.
pub const MAX_HUNGARIAN_SUBCHANNELS: usize = 4096;
/// Words for each draw.
pub const MAX_COHERENCE: u64 = 1 << 40;
/// A sample rate, a carrier frequency or a bandwidth.
pub const HERTZ: RangeInclusive<f64> = 1.0..=1e12;
/// Beyond these, `f32` samples say nothing new.
pub const SNR_DB: RangeInclusive<f64> = -100.0..=200.0;

/// The complex noise variance at an SNR, for a transmit power of 1.
pub fn noise_variance(snr_db: f64) -> Result<f64> {
    Ok(10f64.powf(-within("channel.snr_db", snr_db, SNR_DB)? / 10.0))
}
