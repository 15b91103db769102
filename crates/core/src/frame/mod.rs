//! Frames: what a link needs when the receiver is told neither the timing nor the channel. docs/frame.md has the format.

pub mod adaptation;
pub mod arrival;
pub mod back_off;
mod bits;
mod blocks;
mod channel_fit;
mod control;
pub mod csi_feedback;
mod demodulator;
pub mod ends;
pub mod feedback;
mod first_format;
pub mod format;
mod givens;
pub mod header;
pub mod helpers;
mod levels;
mod modulator;
pub mod packets;
mod payload;
mod phase_fit;
mod phase_ramp;
pub mod plan;
pub mod rate;
pub mod receiver;
mod recent;
mod retransmission;
mod signalling;
mod symbols;
#[cfg(test)]
mod tests;
mod tracking;
pub mod transmitter;
mod whitening;
pub(crate) mod writer;

use num_complex::Complex32;

/// Samples leave at this part of their amplitude, 12 dB under full scale, which OFDM's peaks then seldom reach.
pub const BACK_OFF: f32 = 0.25;

/// One stream for each antenna.
pub type Antennas = Vec<Vec<Complex32>>;
