//! Frames: what a link needs when the receiver is told neither the timing nor the channel. docs/frame.md has the format.

pub mod arrival;
mod blocks;
pub mod csi_feedback;
pub mod ends;
mod first_format;
pub mod format;
pub mod header;
pub mod packets;
mod payload;
pub mod plan;
pub mod receiver;
mod signalling;
#[cfg(test)]
mod tests;
mod tracking;
pub mod transmitter;

use num_complex::Complex32;

/// Samples leave at this part of their amplitude, 12 dB under full scale, which OFDM's peaks then seldom reach.
pub const BACK_OFF: f32 = 0.25;

/// One stream for each antenna.
pub type Antennas = Vec<Vec<Complex32>>;
