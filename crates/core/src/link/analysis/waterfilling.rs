//! The capacity that a framed link's goodput is compared with.
//!
//! ```text
//! C = E[ Σₖ log₂(1 + pₖ·λₖ²/N₀) ] / (N + prefix)        Σ pₖ = the active subcarriers
//! ```
//! That is Gaussian waterfilling over the eigenmodes of all active subcarriers, with the channel known at both ends. Steady
//! interferers are noise on the subcarriers within their bands. Their sidelobes and all other interferers are left out, as a
//! receiver may remove those, so it stays an upper bound.

use crate::closed_loop::plan::pool::Pool;
use crate::math::waterfilling::waterfill;
use crate::stream::Shape;
use crate::{Complex32, Link, Result};

const MAX_DRAWS: u64 = 1024;

/// In bits for each sample, over the draws that the virtual radio plays in so many samples. The link must be OFDM.
///
/// A channel without Doppler changes only between frames, so each of its draws lasts at least `frame_samples`.
pub fn waterfilling_capacity(link: &Link, samples: u64, frame_samples: u64) -> Result<f64> {
    let link = &link.without_sidelobes();
    let grid = link.grid()?;
    let symbol_length = grid.symbol_length() as u64;
    let coherence = link.shape.coherence.saturating_mul(symbol_length);
    let held = if link.channel.moves(&link.shape) { coherence } else { coherence.max(frame_samples) };
    let played = if link.channel.fades() { samples.div_ceil(held).max(1) } else { 1 };
    let count = played.min(MAX_DRAWS);

    let mut pool =
        Pool::new(link.isa, &Shape { streams: link.tx().min(link.rx()), ..link.shape }, link.policy.noise_variance);
    let mut draws = link.draws();
    let mut draw = vec![Complex32::ZERO; link.shape.draw_items()];
    let bits = |index: u64| {
        draws.seek((u128::from(index) * u128::from(played) / u128::from(count)) as u64);
        draws.fill(&mut draw);
        pool.decompose(&draw);
        let snrs: Vec<f64> = pool.gains().iter().map(|gain| gain * gain / link.policy.noise_variance).collect();
        let mut powers = snrs.clone();
        waterfill(&mut powers, grid.active as f64);
        snrs.iter().zip(&powers).map(|(snr, power)| (1.0 + snr * power).log2()).sum::<f64>()
    };
    Ok((0..count).map(bits).sum::<f64>() / (count * symbol_length) as f64)
}
