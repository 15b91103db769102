//! Chooses the size of the headers, from the channel that they cross without a precoder. The rule is our own.
//!
//! ```text
//! I = mean of  2·(1 − e^(−s′/2))  over subcarriers and transmit antennas        s′ = s² / (GAP·(1.5·s + 0.5))
//! ```
//! `I` is about the information in one QPSK value at the SNR `s`. The fraction allows for a channel estimate from two training
//! symbols. A header is safe if its values hold as much information as its code has steps.

use num_complex::Complex32;

use crate::fec::convolutional;
use crate::phy::format::header::HeaderSize;
use crate::phy::format::{Format, HEADER_BYTES, HEADER_PILOT_SPACING};

/// The convolutional code loses less than one header in a thousand at so many times the SNR that capacity needs.
const GAP: f64 = 4.0;

/// The smallest size that is safe, or else the largest. `channel` is `[subcarrier][rx][tx]`, at the link's noise variance.
pub fn choose(format: &Format, channel: &[Complex32]) -> HeaderSize {
    let (tx, rx, active) = (format.link.tx(), format.link.rx(), format.grid.active);
    let information = |matrix: &[Complex32], sender: usize| {
        let power: f32 = matrix[sender..].iter().step_by(tx).map(Complex32::norm_sqr).sum();
        let snr = f64::from(power) / format.link.policy.noise_variance;
        -2.0 * (-0.5 * snr * snr / (GAP * (1.5 * snr + 0.5))).exp_m1()
    };
    let sum: f64 =
        channel.chunks(rx * tx).flat_map(|matrix| (0..tx).map(move |sender| information(matrix, sender))).sum();
    let in_a_symbol = sum / tx as f64 * (1.0 - active.div_ceil(HEADER_PILOT_SPACING) as f64 / active as f64);
    let is_safe = |size: &HeaderSize| {
        in_a_symbol * format.header_symbols(*size) as f64 >= convolutional::steps(HEADER_BYTES) as f64
    };
    [HeaderSize::Short, HeaderSize::Usual].into_iter().find(is_safe).unwrap_or(HeaderSize::Long)
}
