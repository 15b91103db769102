//! Cancels steady tones in the excisor's spectra, and leaves the wanted signal in their bins.
//!
//! From one block to the next, a tone turns every bin that it reaches by the same angle. So it can be predicted:
//!
//! ```text
//! P[t] = ρ·(P[t−1] + μ·(X[t−1] − P[t−1]))        ρ = e^(j·arg Σ X[t]·conj(X[t−1]))
//! ```
//! The wanted signal does not repeat, so the prediction `P` holds only about `μ/2` of its power.

use num_complex::Complex32;

use super::{BLOCK, near};
use crate::phy::Antennas;

/// `1/μ`: the blocks over which a tone's amplitude is averaged. Its turn `ρ` is averaged over twice as many.
const MEMORY: u32 = 12;
/// The sum for a bin's `ρ` takes in so many bins on either side, so that the tone's peak decides it.
pub const REACH: usize = 4;

pub struct ToneCanceller {
    /// For each bin: the blocks for which it has been followed, and the mean of `X[t]·conj(X[t−1])`.
    ages: Vec<u32>,
    turns: Vec<Complex32>,
    /// Each antenna's spectrum in the block before, and the tones in it.
    previous: Antennas,
    tones: Antennas,
}

impl ToneCanceller {
    pub fn new(antennas: usize) -> Self {
        let zeros = vec![Complex32::ZERO; BLOCK];
        Self {
            ages: vec![0; BLOCK],
            previous: vec![zeros.clone(); antennas],
            tones: vec![zeros.clone(); antennas],
            turns: zeros,
        }
    }

    /// Writes the tones that it expects in the `followed` bins of the next block's `spectra` to `predicted`, and 0 in the other bins.
    pub fn predict(&mut self, spectra: &Antennas, followed: &[bool], predicted: &mut Antennas) {
        for (bin, is_followed) in followed.iter().enumerate() {
            if !is_followed {
                (self.ages[bin], self.turns[bin]) = (0, Complex32::ZERO);
                continue;
            }
            if self.ages[bin] > 0 {
                let turn: Complex32 =
                    spectra.iter().zip(&self.previous).map(|(now, then)| now[bin] * then[bin].conj()).sum();
                self.turns[bin] = self.turns[bin] + (turn - self.turns[bin]) / self.ages[bin] as f32;
            }
            self.ages[bin] = (self.ages[bin] + 1).min(2 * MEMORY);
        }
        predicted.iter_mut().for_each(|spectrum| spectrum.fill(Complex32::ZERO));
        for bin in (0..BLOCK).filter(|bin| followed[*bin]) {
            let sum: Complex32 = near(bin, REACH).map(|k| self.turns[k]).sum();
            let turn = Some(sum / sum.norm()).filter(|turn| turn.is_finite());
            let age = self.ages[bin];
            for (antenna, spectrum) in spectra.iter().enumerate() {
                let expected = turn.filter(|_| age > 1).map_or(Complex32::ZERO, |turn| turn * self.tones[antenna][bin]);
                predicted[antenna][bin] = expected;
                self.tones[antenna][bin] = expected + (spectrum[bin] - expected) / age.min(MEMORY) as f32;
                self.previous[antenna][bin] = spectrum[bin];
            }
        }
    }
}
