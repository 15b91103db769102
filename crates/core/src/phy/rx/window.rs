//! The FFT window: where it lies in a symbol, and how its edges are tapered.
//!
//! A path that arrives `d` samples after the window's place leaks into the next symbol unless `0 ≤ d ≤ prefix`. With the power
//! delay profile `P(d)`, the inter-symbol interference (ISI) is about
//!
//! ```text
//! ISI = (2/N)·Σ P(d)·max(0, −d, d − prefix)
//! ```
//! The window is placed where that sum is least. The part of the prefix that no echo reaches is a second copy of the symbol's
//! last samples. The window fades from one copy to the other, which keeps the subcarriers orthogonal and lowers the sidelobes
//! through which an interferer reaches them (Muschallik, "Improving an OFDM reception using an adaptive Nyquist windowing").

use std::f32::consts::{PI, TAU};

use num_complex::Complex32;

use crate::math::interleaved::{self, NUMBERS};
use crate::math::isa::{Isa, vectorized};
use crate::math::lanes::*;
use crate::ofdm::{Grid, Transform};
use crate::phy::format::Format;
use crate::phy::sync::preamble_estimate::AHEAD;

/// A delay counts as a path if its power is so many times that of the noise in the profile.
const PATH: f32 = 12.0;
/// ISI below this share of the noise is harmless.
const HARMLESS: f32 = 0.03;
/// The profile shows a path over about so many samples on either side of its delay.
const BLUR: usize = 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Window {
    /// The samples by which the window opens before the place that the preamble's timing gives it.
    pub early: usize,
    /// The last so many samples of the prefix are folded onto the samples that they repeat.
    pub taper: usize,
}

impl Window {
    /// A rectangular window for a channel that is not known yet.
    pub fn plain(grid: Grid) -> Self {
        Self { early: (grid.prefix / 4).min(AHEAD), taper: 0 }
    }

    /// Folds the taper of whole symbols, and adds to each symbol's entry of `energies` the noise in the two copies' difference.
    /// That has the energy of `taper` samples of noise. The samples nearest to the symbol before count least in it.
    pub fn fold(self, isa: Isa, grid: Grid, samples: &mut [Complex32], energies: &mut [f32]) {
        if self.taper == 0 {
            return;
        }
        // The taper is padded at its front to whole vectors. The padding may reach into the symbol before, and has no weight.
        let length = self.taper.next_multiple_of(NUMBERS);
        let padding = length - self.taper;
        let rising = |k: usize| (k + 1).saturating_sub(padding) as f32 / (self.taper + 1) as f32;
        let weights: Vec<_> = (0..length).map(|k| Complex32::new(rising(k), rising(k))).collect();
        let symbols = (grid.prefix..samples.len()).step_by(grid.symbol_length());
        vectorized!(isa, simd => {
            for (body, energy) in symbols.zip(energies) {
                let mut sum = splat(simd, 0.0);
                for (k, weights) in weights.chunks_exact(NUMBERS).enumerate() {
                    let late = body + grid.fft_size + k * NUMBERS - length;
                    let weights = interleaved::read(simd, weights);
                    let end = interleaved::read(simd, &samples[late..]);
                    let copy = match late.checked_sub(grid.fft_size) {
                        Some(first) => interleaved::read(simd, &samples[first..]),
                        None => {
                            let mut padded = [Complex32::ZERO; NUMBERS];
                            let missing = grid.fft_size - late;
                            padded[missing..].copy_from_slice(&samples[..NUMBERS - missing]);
                            interleaved::read(simd, &padded)
                        }
                    };
                    let difference = copy - end;
                    let share = difference * weights;
                    sum = share.mul_add(difference, sum);
                    interleaved::write(end + share, &mut samples[late..]);
                }
                *energy += sum.reduce_sum();
            }
        });
    }

    /// Takes the phase ramp that opening early gives out of a `channel` of `[subcarrier][path]`.
    pub fn to_true_timing(self, grid: Grid, channel: &mut [Complex32]) {
        let paths = channel.len() / grid.active;
        for (subcarrier, matrix) in channel.chunks_mut(paths).enumerate() {
            let turns = (grid.frequency(subcarrier) * self.early as isize) as f32 / grid.fft_size as f32;
            let turn = Complex32::cis(TAU * turns);
            matrix.iter_mut().for_each(|entry| *entry *= turn);
        }
    }
}

/// The noise that a window is placed in.
pub struct ProfileNoise {
    /// The variance of the channel estimate's error on each subcarrier.
    pub estimate: Vec<f32>,
    /// The noise variance of a subcarrier that no interferer reaches.
    pub quiet: f32,
    /// Whether there is a narrow interferer, whose sidelobes the taper should lower.
    pub has_interferer: bool,
}

/// The response on the empty subcarrier in the middle of a `band`, by a cubic through its neighbours. The turn that the mean delay
/// gives from one subcarrier to the next is taken out for that.
fn response_at_zero(band: &[Complex32]) -> Complex32 {
    let (below, above) = band.split_at(band.len() / 2);
    let step = below.windows(2).chain(above.windows(2)).map(|pair| pair[1] * pair[0].conj()).sum::<Complex32>().arg();
    let both_sides = |distance: usize| {
        let turn = Complex32::cis(step * distance as f32);
        below[below.len() - distance] * turn + above[distance - 1] * turn.conj()
    };
    (4.0 * both_sides(1) - both_sides(2)) / 6.0
}

/// Places the window by the power delay profile.
pub struct WindowPlacer {
    grid: Grid,
    /// Its grid includes the empty subcarrier at zero.
    transform: Transform,
    /// A Hann window over those subcarriers, which lowers the profile's sidelobes. Its mean square is 1.
    hann: Vec<f32>,
}

impl WindowPlacer {
    pub fn new(format: &Format) -> Self {
        let grid = format.grid;
        let band = Grid { prefix: 0, active: grid.active + 1, ..grid };
        let hann = |k: usize| (PI * (k + 1) as f32 / (band.active + 1) as f32).sin().powi(2) * (8f32 / 3.0).sqrt();
        Self {
            grid,
            transform: Transform::modulator(format.link.isa, band),
            hann: (0..band.active).map(hann).collect(),
        }
    }

    /// The power at each delay, modulo the FFT size. Its sum is the mean power of an entry of `channel`.
    fn profile(&mut self, channel: &[Complex32]) -> Vec<f32> {
        let Grid { fft_size, active, .. } = self.grid;
        let paths = channel.len() / active;
        let mut profile = vec![0.0; fft_size];
        let mut response = vec![Complex32::ZERO; fft_size];
        for path in 0..paths {
            let mut band: Vec<Complex32> = channel[path..].iter().step_by(paths).copied().collect();
            // A gap at zero would spread over all delays.
            band.insert(active / 2, response_at_zero(&band));
            band.iter_mut().zip(&self.hann).for_each(|(entry, weight)| *entry *= weight);
            self.transform.apply(&band, &mut response);
            profile.iter_mut().zip(&response).for_each(|(power, tap)| *power += tap.norm_sqr() / channel.len() as f32);
        }
        profile
    }

    /// The best window for a `channel` of `[subcarrier][path]` that was measured through the window `used`. It keeps `used` if that
    /// is about as good.
    pub fn place(&mut self, channel: &[Complex32], noise: &ProfileNoise, used: Window) -> Window {
        let Grid { fft_size, prefix, active } = self.grid;
        let has_interferer = noise.has_interferer;
        let weighted = noise.estimate.iter().zip(&self.hann).map(|(variance, weight)| variance * weight * weight);
        let least = PATH * weighted.sum::<f32>() / (active * fft_size) as f32;
        let profile = self.profile(channel);
        let first_delay = (prefix as isize - fft_size as isize) / 2;
        let delay =
            |index: usize| (index as isize - first_delay) % fft_size as isize + first_delay - used.early as isize;
        let above_noise = profile.iter().enumerate().filter(|(_, power)| **power > least);
        let paths: Vec<_> = above_noise.map(|(k, power)| (delay(k), power - least)).collect();
        if paths.is_empty() {
            return used;
        }
        let interference = |early: usize| {
            let excess = |delay: isize| (-delay).max(delay - prefix as isize).max(0) as f32;
            2.0 * paths.iter().map(|(delay, power)| power * excess(delay + early as isize)).sum::<f32>()
                / fft_size as f32
        };
        // The ISI is convex in the window's place, so the harmless places are one run.
        let costs: Vec<f32> = (0..=prefix.min(AHEAD) + BLUR).map(interference).collect();
        let bearable = costs.iter().copied().fold(f32::INFINITY, f32::min) + HARMLESS * noise.quiet;
        let latest = costs.iter().position(|cost| *cost <= bearable).unwrap_or(0);
        let earliest = (latest..=prefix).take_while(|early| interference(*early) <= bearable).last().unwrap_or(latest);
        // Margins on both sides leave room for the sample clock's drift in a frame. Against an interferer, a long taper is worth more.
        let margin = (prefix / 4).saturating_sub(BLUR).min(earliest.saturating_sub(latest) / 2);
        let margin = if has_interferer { margin / 2 } else { margin };
        let early = (latest + margin).min(prefix).min(AHEAD);
        let spare = earliest.saturating_sub(early);
        let best = Window { early, taper: if has_interferer { spare - spare / 8 } else { spare / 2 } };
        let slack = prefix.div_ceil(16);
        let is_harmless = used.early >= latest && used.early + used.taper <= earliest + 1;
        let is_near = used.early.abs_diff(best.early) <= slack && used.taper.abs_diff(best.taper) <= slack;
        if is_harmless && is_near { used } else { best }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::Link;
    use crate::testing::{cases, gaussian};

    const GRID: Grid = Grid { fft_size: 64, prefix: 16, active: 52 };

    proptest! {
        #![proptest_config(cases(30))]
        #[test]
        fn folding_is_a_linear_fade_between_the_two_copies(seed: u64, taper in 0usize..=16) {
            let received = gaussian(seed, 3 * 80);
            let (mut expected, mut energies) = (received.clone(), [0.0; 3]);
            for (symbol, k) in (0..3).flat_map(|symbol| (0..taper).map(move |k| (symbol, k))) {
                let (end, weight) = (80 * (symbol + 1) - taper + k, (k + 1) as f32 / (taper + 1) as f32);
                expected[end] += (received[end - 64] - received[end]) * weight;
                energies[symbol] += (received[end - 64] - received[end]).norm_sqr() * weight;
            }
            for isa in Isa::available() {
                let (mut samples, mut found) = (received.clone(), [0.0; 3]);
                Window { early: 0, taper }.fold(isa, GRID, &mut samples, &mut found);
                prop_assert!(samples.iter().zip(&expected).all(|(a, b)| (a - b).norm() < 1e-5));
                prop_assert!(found.iter().zip(energies).all(|(a, b)| (a - b).abs() < 1e-3));
            }
        }

        /// The preamble's timing is that of the strongest path, which has the delay 0 here.
        #[test]
        fn both_paths_lie_within_the_prefix(delay in -12isize..=12, size in 0.2f32..0.9) {
            let link = Link::builder("svd").antennas(1, 1).ofdm(64, 16).active_subcarriers(52).build().unwrap();
            let used = Window::plain(GRID);
            let path = |k, delay: isize| Complex32::cis(-TAU * (GRID.frequency(k) * (delay + used.early as isize)) as f32 / 64.0);
            let channel: Vec<_> = (0..52).map(|k| path(k, 0) + size * path(k, delay)).collect();
            let noise = ProfileNoise { estimate: vec![1e-4; 52], quiet: 1e-3, has_interferer: false };
            let window = WindowPlacer::new(&Format::new(&link).unwrap()).place(&channel, &noise, used);
            let early = window.early as isize;
            prop_assert!(early + delay.min(0) >= 0 && early + delay.max(0) + window.taper as isize <= 16, "{window:?}");
        }
    }
}
