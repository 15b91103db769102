//! Estimates of the timing, carrier offset, SNR and channel from the two long training symbols `y₁` and `y₂`.
//!
//! ```text
//! C = Σ y₂[n]·y₁*[n],   P = Σ (|y₁[n]|² + |y₂[n]|²) / 2        over 64 samples and all antennas, without their means
//! offset = rough + arg(C·e^(−j·64·rough)) / 64                 rough comes from the short training field
//! SNR    = |C| / (P − |C|)
//! H[k]   = (Y₁[k] + Y₂[k]) / (2·X[k])                          least squares, with the offset and the DC removed
//! ```
//! `X[k] = ±1` is the training symbol. The timing is the first strong peak of the matched filter's output.

use std::f64::consts::TAU;
use std::ops::Range;

use num_complex::{Complex32, Complex64};

use super::dc::DcEstimator;
use super::preamble::{GRID, LONG, SHORT, long_subcarriers, symbol};
use crate::math::isa::{Isa, vectorized};
use crate::math::lanes::*;
use crate::math::mixer::mix;
use crate::math::precision::{narrow, widen};
use crate::math::transpose::read_samples;
use crate::ofdm::Transform;

/// Samples before a start that are read: the guard, and the last periods of the short field.
pub const BEHIND: usize = EARLY + LONG / 2 + DC_PERIODS * SHORT;
/// Samples after it.
pub const AHEAD: usize = 2 * LONG;
/// The periods of the short field that [`dc_by_short_field`] sums.
const DC_PERIODS: usize = 5;
/// The largest carrier offset at which it is used: a little over two subcarriers, half way to the field's first tone.
const SMALL_OFFSET: f64 = 2.1 * TAU / LONG as f64;
/// The short field repeats every 16 samples, so it shows the carrier offset only modulo this: four subcarriers.
const AMBIGUITY: f64 = TAU / SHORT as f64;
/// The transform's window opens so many samples early, for paths that were too weak to be taken as the first.
const EARLY: usize = 3;
/// The share of the energy from which a delay counts as a path, and the share that the paths must explain together.
const PATH: f64 = 0.05;
const EXPLAINED: f64 = 0.2;
/// The correlation that the two symbols must have with each other.
const ALIKE: f64 = 0.4;

/// How well the phase steps between neighbouring subcarriers must agree. By chance they do about once in 250,000 times.
const SMOOTH: f32 = 0.5;

/// One preamble.
#[derive(Clone, Debug)]
pub struct PreambleEstimate {
    /// The first sample of the first long symbol, by the first strong path.
    pub start: u64,
    /// The carrier offset, in radians a sample.
    pub offset: f64,
    /// The power of the signal over that of the noise, both over the whole sampled band.
    pub snr: f64,
    /// Each antenna's DC.
    pub dc: Vec<Complex32>,
    /// As `[active subcarrier][antenna]`.
    pub channel: Vec<Complex32>,
}

pub struct Estimator {
    isa: Isa,
    subcarriers: Vec<Complex32>,
    /// The long symbol's conjugate, with an energy of 1.
    matched: Vec<Complex32>,
    transform: Transform,
    /// For each subcarrier, what undoes the early window.
    advances: Vec<Complex32>,
    dc: DcEstimator,
    /// Whether the short field precedes the long symbols.
    short_field: bool,
    /// What is added to the rough carrier offset, in turn. The one that fitted last comes first.
    aliases: Vec<f64>,
}

fn mean(samples: &[Complex32]) -> Complex64 {
    samples.iter().map(widen).sum::<Complex64>() / samples.len() as f64
}

/// The samples without `dc`, and with a carrier offset undone from the first on.
fn corrected(samples: &[Complex32], dc: Complex64, offset: f64) -> Vec<Complex64> {
    let turn = Complex64::cis(-offset);
    let mut phasor = Complex64::ONE;
    let correct = |sample: &Complex32| {
        let corrected = (widen(sample) - dc) * phasor;
        phasor *= turn;
        corrected
    };
    samples.iter().map(correct).collect()
}

/// Of the two symbols from `start`, each without its mean: the second's product with the first, and their mean energy.
fn repetition(antennas: &[Vec<Complex32>], start: usize) -> (Complex64, f64) {
    let mut product = Complex64::ZERO;
    let mut energy = 0.0;
    for (first, second) in antennas.iter().map(|samples| samples[start..][..2 * LONG].split_at(LONG)) {
        let means = (mean(first), mean(second));
        for (a, b) in first.iter().zip(second).map(|(a, b)| (widen(a) - means.0, widen(b) - means.1)) {
            product += b * a.conj();
            energy += 0.5 * (a.norm_sqr() + b.norm_sqr());
        }
    }
    (product, energy)
}

/// The receiver's DC at a small carrier offset. Once that is undone, a short period adds up to zero, and only the DC is left.
///
/// A recorded frame that follows a plan is read only if the receiver makes that plan again, bit for bit. So this arithmetic
/// is part of the recordings' format, and [`DcEstimator`] takes only the offsets beyond it.
fn dc_by_short_field(periods: &[Complex32], offset: f64) -> Complex32 {
    let one: Complex64 = (0..SHORT).map(|k| Complex64::cis(-offset * k as f64)).sum();
    let sums = periods.chunks(SHORT).flat_map(|period| corrected(period, Complex64::ZERO, offset));
    narrow(sums.sum::<Complex64>() / (one * DC_PERIODS as f64))
}

/// How well the phase steps between neighbouring subcarriers agree. It is near 1 for a channel with a short delay
/// spread. Every subcarrier has the same weight, so a narrowband signal cannot reach a high value.
fn smoothness(channel: &[Complex32]) -> f32 {
    let subcarriers = || channel.chunks(channel.len() / GRID.active);
    let step = |(lower, upper): (&[Complex32], &[Complex32])| {
        lower.iter().zip(upper).map(|(a, b)| widen(b) * widen(a).conj()).sum()
    };
    let steps = subcarriers().zip(subcarriers().skip(1)).map(step).map(|step: Complex64| step / step.norm_sqr().sqrt());
    steps.filter(|step| step.is_finite()).sum::<Complex64>().norm() as f32 / (GRID.active - 1) as f32
}

impl Estimator {
    /// For whole preambles.
    pub fn new(isa: Isa) -> Self {
        Self::with_aliases(isa, true, [0.0, 1.0, -1.0, 2.0, -2.0].map(|count| count * AMBIGUITY).to_vec())
    }

    /// For the long symbols alone. Their repetition shows the carrier offset only modulo one subcarrier.
    pub fn without_short_field(isa: Isa) -> Self {
        let subcarriers = [0, 1, -1, 2, -2, 3, -3, 4, -4, 5, -5];
        Self::with_aliases(isa, false, subcarriers.map(|count| f64::from(count) * TAU / LONG as f64).to_vec())
    }

    fn with_aliases(isa: Isa, short_field: bool, aliases: Vec<f64>) -> Self {
        let subcarriers = long_subcarriers();
        let matched = symbol(isa, &subcarriers).into_iter().map(|sample| sample.conj() / (GRID.active as f32).sqrt());
        let advance = |subcarrier: usize| TAU * (GRID.frequency(subcarrier) * EARLY as isize) as f64 / LONG as f64;
        Self {
            isa,
            advances: (0..GRID.active).map(|subcarrier| Complex32::cis(advance(subcarrier) as f32)).collect(),
            matched: matched.collect(),
            subcarriers,
            transform: Transform::demodulator(isa, GRID),
            dc: DcEstimator::new(isa, short_field),
            short_field,
            aliases,
        }
    }

    /// The preamble whose first long symbol begins at one of `starts`, if there is one. `rough` is the carrier offset
    /// from the short field. Only the true one of its five aliases makes the long symbols match, which extends the
    /// range to ten subcarriers either way.
    pub fn examine(
        &mut self,
        antennas: &[Vec<Complex32>],
        starts: Range<usize>,
        rough: f64,
    ) -> Option<PreambleEstimate> {
        let (index, training) = (0..self.aliases.len())
            .find_map(|index| Some((index, self.examine_at(antennas, starts.clone(), rough + self.aliases[index])?)))?;
        self.aliases.swap(0, index);
        Some(training)
    }

    fn examine_at(
        &mut self,
        antennas: &[Vec<Complex32>],
        starts: Range<usize>,
        rough: f64,
    ) -> Option<PreambleEstimate> {
        let (start, explained) = self.time(antennas, starts, rough)?;
        let (product, energy) = repetition(antennas, start - EARLY);
        if !(product.norm() > ALIKE * energy && explained > EXPLAINED * energy) {
            return None;
        }
        let offset = rough + (product * Complex64::cis(-rough * LONG as f64)).arg() / LONG as f64;
        // What differs between the symbols is noise. An exact recording has none, and f32 holds about 120 dB.
        let snr = product.norm() / (energy - product.norm()).max(1e-12 * energy);
        let dc = if self.short_field && offset.abs() <= SMALL_OFFSET {
            let periods = antennas.iter().map(|samples| &samples[start - BEHIND..][..DC_PERIODS * SHORT]);
            periods.map(|periods| dc_by_short_field(periods, offset)).collect()
        } else {
            self.dc.estimate(antennas, start - EARLY, offset)
        };
        let channel = self.channel(antennas, &dc, start, offset);
        (smoothness(&channel) > SMOOTH).then_some(PreambleEstimate { start: start as u64, offset, snr, channel, dc })
    }

    /// The start by the first strong path, and the energy of one symbol that the paths explain.
    fn time(&self, antennas: &[Vec<Complex32>], starts: Range<usize>, offset: f64) -> Option<(usize, f64)> {
        let mut energies = vec![0.0; starts.len()];
        let mut turned = Vec::new();
        for samples in antennas.iter().map(|samples| &samples[starts.start..starts.end + AHEAD]) {
            turned.resize(samples.len(), Complex32::ZERO);
            mix(self.isa, samples, narrow(mean(samples)), Complex64::ONE, -offset, &mut turned);
            let matches = vectorized!(self.isa, simd => self.match_powers(simd, &turned));
            for (energy, (first, second)) in energies.iter_mut().zip(matches.iter().zip(&matches[LONG..])) {
                *energy += f64::from(first.sqrt() * second.sqrt());
            }
        }
        let peak = (0..energies.len()).max_by(|a, b| energies[*a].total_cmp(&energies[*b]))?;
        let near = peak.saturating_sub(SHORT - 1)..(peak + SHORT).min(energies.len());
        let least = PATH * repetition(antennas, starts.start + peak).1;
        let first = near.clone().find(|delay| energies[*delay] >= (0.3 * energies[peak]).max(least))?;
        Some((starts.start + first, energies[near].iter().filter(|energy| **energy > least).sum()))
    }

    /// The squared correlation with the long symbol at each delay, and then some more.
    #[inline(always)]
    fn match_powers<S: Simd>(&self, simd: S, samples: &[Complex32]) -> Vec<f32> {
        // Two vectors of delays at a time keep the multipliers busy.
        const DELAYS: usize = 2 * LANES;
        let mut powers = vec![0.0; (samples.len() + 1 - LONG).next_multiple_of(DELAYS)];
        let [mut re, mut im] = [vec![0.0; powers.len() + LONG], vec![0.0; powers.len() + LONG]];
        for first in (0..samples.len()).step_by(LANES) {
            let values = read_samples(simd, samples, first);
            values.re.store_slice(&mut re[first..][..LANES]);
            values.im.store_slice(&mut im[first..][..LANES]);
        }
        for (block, powers) in powers.chunks_exact_mut(DELAYS).enumerate() {
            let (re, im) = (&re[block * DELAYS..][..DELAYS + LONG], &im[block * DELAYS..][..DELAYS + LONG]);
            let mut sums = [Complexes::zero(simd); 2];
            for (k, tap) in self.matched[..LONG].iter().enumerate() {
                for (half, sum) in sums.iter_mut().enumerate() {
                    let delays = k + half * LANES..k + (half + 1) * LANES;
                    let values = Complexes {
                        re: Reals::from_slice(simd, &re[delays.clone()]),
                        im: Reals::from_slice(simd, &im[delays]),
                    };
                    *sum = sum.add_product(Complexes::splat(simd, *tap), values);
                }
            }
            for (sum, powers) in sums.iter().zip(powers.chunks_exact_mut(LANES)) {
                sum.power().store_slice(powers);
            }
        }
        powers
    }

    fn channel(&mut self, antennas: &[Vec<Complex32>], dc: &[Complex32], start: usize, offset: f64) -> Vec<Complex32> {
        let mut channel = vec![Complex32::ZERO; GRID.active * antennas.len()];
        for (antenna, samples) in antennas.iter().enumerate() {
            let both = corrected(&samples[start - EARLY..][..2 * LONG], widen(&dc[antenna]), offset);
            let mean: Vec<_> = (0..LONG).map(|k| narrow(0.5 * (both[k] + both[k + LONG]))).collect();
            let mut subcarriers = [Complex32::ZERO; GRID.active];
            self.transform.apply(&mean, &mut subcarriers);
            for (subcarrier, (value, sent)) in subcarriers.iter().zip(&self.subcarriers).enumerate() {
                channel[subcarrier * antennas.len() + antenna] = value * sent * self.advances[subcarrier];
            }
        }
        channel
    }
}
