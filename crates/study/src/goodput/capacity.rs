//! What a framed link's goodput is compared with.
//!
//! ```text
//! C = E[ Σₖ log₂(1 + pₖ·λₖ²/N₀) ] / (N + prefix)        Σ pₖ = the active subcarriers
//! ```
//! That is Gaussian waterfilling over the eigenmodes of all active subcarriers, with the channel known at both ends.

use pairwave_core::closed_loop::plan::pool::Pool;
use pairwave_core::frame::format::Format;
use pairwave_core::math::waterfilling::waterfill;
use pairwave_core::stream::Shape;
use pairwave_core::{Complex32, Link, Result};

const MAX_DRAWS: u64 = 1024;

/// In bits for each sample, over the draws that the virtual radio plays in so many samples.
pub fn capacity_bits_per_sample(link: &Link, samples: u64) -> Result<f64> {
    let format = Format::new(link)?;
    let symbol_length = format.grid.symbol_length() as u64;
    let coherence = link.shape.coherence.saturating_mul(symbol_length);
    // A channel without Doppler changes only between frames.
    let held =
        if link.channel.moves(&link.shape) { coherence } else { coherence.max(*format.full_frame().start() as u64) };
    let played = if link.channel.fades() { samples.div_ceil(held).max(1) } else { 1 };
    let count = played.min(MAX_DRAWS);

    let mut pool = Pool::new(link.isa, &Shape { streams: link.tx().min(link.rx()), ..link.shape });
    let mut draws = link.draws();
    let mut draw = vec![Complex32::ZERO; link.shape.draw_items()];
    let bits = |index: u64| {
        draws.seek((u128::from(index) * u128::from(played) / u128::from(count)) as u64);
        draws.fill(&mut draw);
        pool.decompose(&draw);
        let snrs: Vec<f64> = pool.gains().iter().map(|gain| gain * gain / link.policy.noise_variance).collect();
        let mut powers = snrs.clone();
        waterfill(&mut powers, format.grid.active as f64);
        snrs.iter().zip(&powers).map(|(snr, power)| (1.0 + snr * power).log2()).sum::<f64>()
    };
    Ok((0..count).map(bits).sum::<f64>() / (count * symbol_length) as f64)
}
