//! Follows the carrier's phase and the clock's drift through a payload, by its pilots, and measures the channel on the way.

use std::f32::consts::TAU;

use num_complex::Complex32;

use super::Antennas;
use super::channel_fit::{ChannelFit, energy};
use super::format::{Format, Mode, PayloadSize};
use crate::math::isa::vectorized;

/// The weight that the channel so far keeps at each group of pilots, as the reference for the next group's phase.
const MEMORY: f32 = 0.8;
/// Pilots that correlate less with that reference are not where they should be.
const COHERENT: f32 = 0.5;
/// Data symbols that share one value of a channel which moves.
const SEGMENT: usize = 8;

/// A phase that is linear in frequency: the carrier's, and the slope that a delay gives.
#[derive(Clone, Copy, Default)]
struct Ramp {
    phase: f32,
    slope: f32,
}

impl Ramp {
    /// The factors that undo it, for an even number of subcarriers about zero.
    #[inline(always)]
    fn undo(self, factors: &mut [Complex32]) {
        let mut step = Complex32::cis(-self.slope);
        let upper = factors.len() / 2;
        let (below, above) = factors.split_at_mut(upper);
        // The powers of the step, twice as many in each pass. Below zero they are the conjugates, backwards.
        above[0] = step;
        for done in (0..upper.next_power_of_two().ilog2()).map(|pass| 1 << pass) {
            let (known, next) = above.split_at_mut(done);
            next.iter_mut().zip(&*known).for_each(|(next, known)| *next = known * step);
            step *= step;
        }
        let back = Complex32::cis(-self.phase);
        for (below, above) in below.iter_mut().rev().zip(above) {
            *below = above.conj() * back;
            *above *= back;
        }
    }

    /// The ramp near this one that fits `products` best. They are the subcarriers' correlations with the channel so far.
    fn refit(self, products: &[Complex32], frequencies: &[f32], factors: &mut [Complex32]) -> Self {
        // Subcarriers a quarter of the band apart give the slope roughly, even if the clock has slipped by a sample or two.
        let lag = products.len() / 4;
        let halves = products.chunks(products.len() / 2).flat_map(|half| half.iter().zip(&half[lag..]));
        let across: Complex32 = halves.map(|(lower, upper)| upper * lower.conj()).sum();
        let slope = self.slope + (across * Complex32::cis(-self.slope * lag as f32)).arg() / lag as f32;
        Self { phase: 0.0, slope }.undo(factors);
        let phase = products.iter().zip(&*factors).map(|(product, factor)| product * factor).sum::<Complex32>().arg();
        let back = Complex32::cis(-phase);
        let [mut weight, mut first, mut second, mut moment] = [0.0; 4];
        for ((product, factor), frequency) in products.iter().zip(&*factors).zip(frequencies) {
            let size = product.norm_sqr().sqrt();
            weight += size;
            first += size * frequency;
            second += size * frequency * frequency;
            moment += (product * factor * back).im * frequency;
        }
        let centre = first / weight;
        let phase = phase + TAU * ((self.phase - phase) / TAU).round();
        match moment / (second - first * centre) {
            more if more.is_finite() => Self { phase: phase - more * centre, slope: slope + more },
            _ => self,
        }
    }
}

/// What the pilots of a payload have shown, besides the channel.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tracking {
    pub groups: usize,
    /// Those of the [`ChannelFit`].
    pub terms: usize,
    /// The variance that phase noise adds to the carrier's phase in each symbol, in rad². Noise may make it negative.
    pub phase_variance: f32,
    /// The received power of a subcarrier over the noise.
    pub snr: f32,
    /// Whether the last pilots were missing, as they are after a loss of samples.
    pub is_broken: bool,
}

impl Tracking {
    /// By how much the error of the channel's estimate raises the noise.
    pub fn estimation_loss(self) -> f32 {
        1.0 + self.terms as f32 / self.groups as f32
    }

    /// The mean error that phase noise leaves between groups so many symbols apart, over the noise. It is a Brownian bridge's.
    pub fn phase_loss(self, distance: usize) -> f32 {
        self.phase_variance.max(0.0) * distance as f32 / 6.0 * self.snr
    }
}

pub struct Tracker {
    frequencies: Vec<f32>,
    signs: Vec<f32>,
    /// For each group: its estimate as `[rx][stream][subcarrier]`, its time in symbols, its phase, and whether it was coherent.
    estimates: Vec<Complex32>,
    times: Vec<f32>,
    phases: Vec<f32>,
    coherent: Vec<bool>,
    /// Laid out as an estimate.
    reference: Vec<Complex32>,
    fit: ChannelFit,
    /// What arrives of each stream, laid out as an estimate, for each `segment` data symbols.
    pub channels: Vec<Complex32>,
    pub segment: usize,
    /// Each receive antenna's data subcarriers, corrected.
    pub data: Antennas,
    scratch: [Vec<Complex32>; 2],
}

impl Tracker {
    pub fn new(format: &Format) -> Self {
        let active = format.grid.active;
        Self {
            frequencies: (0..active).map(|subcarrier| format.grid.frequency(subcarrier) as f32).collect(),
            signs: (0..active).map(|subcarrier| format.sign(subcarrier)).collect(),
            estimates: Vec::new(),
            times: Vec::new(),
            phases: Vec::new(),
            coherent: Vec::new(),
            reference: Vec::new(),
            fit: ChannelFit::default(),
            channels: Vec::new(),
            segment: SEGMENT,
            data: vec![Vec::new(); format.link.rx()],
            scratch: [0; 2].map(|_| vec![Complex32::ZERO; active]),
        }
    }

    /// Takes each antenna's subcarriers of a whole payload, scaled for the link's noise variance.
    pub fn follow(&mut self, mode: &Mode, size: PayloadSize, antennas: &[Vec<Complex32>]) -> Tracking {
        let active = self.signs.len();
        self.data.iter_mut().for_each(|data| data.resize(size.data_symbols() * active, Complex32::ZERO));
        let entries = antennas.len() * mode.streams * active;
        let noise_variance = mode.link.policy.noise_variance as f32;
        let groups = vectorized!(mode.link.isa, _simd => {
            self.walk(mode, size, antennas);
            let groups = self.sound_groups();
            self.fit.fit(&self.times[..groups], &self.estimates, entries, noise_variance / mode.streams as f32);
            groups
        });

        self.segment = if self.fit.terms() == 1 { size.data_symbols() } else { SEGMENT };
        self.channels.clear();
        for first in (0..size.data_symbols()).step_by(self.segment) {
            let last = (first + self.segment).min(size.data_symbols()) - 1;
            let time = |symbol: usize| (symbol + (symbol / size.spacing + 1) * size.streams) as f32;
            self.fit.append_at(0.5 * (time(first) + time(last)), &mut self.channels);
        }
        let snr = energy(&self.channels[..entries]) / (antennas.len() * active) as f32 / noise_variance;
        let estimate_variance = 0.5 / (snr * entries as f32);
        Tracking {
            groups,
            terms: self.fit.terms(),
            phase_variance: self.phase_variance(groups, estimate_variance),
            snr,
            is_broken: groups < self.times.len(),
        }
    }

    /// The groups up to the last two in a row that were coherent, or all if the very last was or none were.
    fn sound_groups(&self) -> usize {
        let last_pair = self.coherent.windows(2).rposition(|pair| pair[0] && pair[1]);
        let ends_well = self.coherent.last() == Some(&true) && last_pair.is_some_and(|at| at + 4 >= self.times.len());
        last_pair.filter(|_| !ends_well).map_or(self.times.len(), |at| at + 2)
    }

    /// From how far each group's phase lies off the line through its neighbours'. Each phase has an error of this variance.
    fn phase_variance(&self, groups: usize, estimate_variance: f32) -> f32 {
        let (times, phases) = (&self.times[..groups], &self.phases[..groups]);
        let each = times.windows(3).zip(phases.windows(3)).map(|(time, phase)| {
            let share = (time[1] - time[0]) / (time[2] - time[0]);
            let miss = phase[1] - phase[0] - share * (phase[2] - phase[0]);
            let noise = estimate_variance * (1.0 + share * share + (1.0 - share).powi(2));
            (miss * miss - noise) / (share * (time[2] - time[1]))
        });
        let variance = match phases {
            // A remainder of the carrier offset is then taken for phase noise too.
            [first, second] => ((second - first).powi(2) - 2.0 * estimate_variance) / (times[1] - times[0]),
            _ => each.sum::<f32>() / (groups - 2) as f32,
        };
        if variance.is_finite() { variance } else { 0.0 }
    }

    #[inline(always)]
    fn walk(&mut self, mode: &Mode, size: PayloadSize, antennas: &[Vec<Complex32>]) {
        let active = self.signs.len();
        let streams = mode.streams;
        self.estimates.clear();
        self.times.clear();
        self.phases.clear();
        self.coherent.clear();
        self.reference.clear();
        self.reference.resize(antennas.len() * streams * active, Complex32::ZERO);
        let mut before = self.measure(mode, antennas, 0, Ramp::default());
        for (groups, first) in (1..).zip((0..size.data_symbols()).step_by(size.spacing)) {
            let count = size.spacing.min(size.data_symbols() - first);
            let start = first + groups * streams;
            let after = self.measure(mode, antennas, start + count, before);
            // Between the middles of the two groups, the ramp changes evenly.
            let distance = (count + streams) as f32;
            let lead = 0.5 * (streams + 1) as f32;
            let step =
                Ramp { phase: (after.phase - before.phase) / distance, slope: (after.slope - before.slope) / distance };
            let [factors, steps] = &mut self.scratch;
            Ramp { phase: before.phase + lead * step.phase, slope: before.slope + lead * step.slope }.undo(factors);
            step.undo(steps);
            for symbol in 0..count {
                for (data, subcarriers) in self.data.iter_mut().zip(antennas) {
                    let data = &mut data[(first + symbol) * active..];
                    let subcarriers = &subcarriers[(start + symbol) * active..];
                    for ((data, subcarrier), factor) in data.iter_mut().zip(subcarriers).zip(&*factors) {
                        *data = subcarrier * factor;
                    }
                }
                for (factor, step) in factors.iter_mut().zip(&*steps) {
                    *factor *= step;
                }
            }
            before = after;
        }
    }

    /// Finds the ramp of the group that begins at symbol `start`, and notes its estimate without that ramp.
    #[inline(always)]
    fn measure(&mut self, mode: &Mode, antennas: &[Vec<Complex32>], start: usize, before: Ramp) -> Ramp {
        let active = self.signs.len();
        let streams = mode.streams;
        let [factors, products] = &mut self.scratch;
        let first = self.estimates.len();
        self.estimates.resize(first + self.reference.len(), Complex32::ZERO);
        let group = &mut self.estimates[first..];
        products.fill(Complex32::ZERO);
        for (path, (estimate, reference)) in group.chunks_mut(active).zip(self.reference.chunks(active)).enumerate() {
            for symbol in 0..streams {
                let cover = mode.cover(path % streams, symbol).conj() / streams as f32;
                let subcarriers = &antennas[path / streams][(start + symbol) * active..];
                for ((estimate, subcarrier), sign) in estimate.iter_mut().zip(subcarriers).zip(&self.signs) {
                    *estimate += subcarrier * cover * sign;
                }
            }
            for ((product, estimate), reference) in products.iter_mut().zip(&*estimate).zip(reference) {
                *product += estimate * reference.conj();
            }
        }
        let ramp = before.refit(products, &self.frequencies, factors);
        ramp.undo(factors);
        let correlation: f32 = products.iter().zip(&*factors).map(|(product, factor)| (product * factor).re).sum();
        self.coherent.push(correlation >= COHERENT * (energy(group) * energy(&self.reference)).sqrt());
        for (reference, estimate) in self.reference.chunks_mut(active).zip(group.chunks_mut(active)) {
            for ((reference, estimate), factor) in reference.iter_mut().zip(estimate).zip(&*factors) {
                *estimate *= factor;
                *reference = *reference * MEMORY + *estimate;
            }
        }
        self.times.push(start as f32 + 0.5 * (streams - 1) as f32);
        self.phases.push(ramp.phase);
        ramp
    }
}
