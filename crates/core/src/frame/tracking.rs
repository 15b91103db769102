//! Follows the carrier's phase and the clock's drift through a payload, by its pilots, and measures the channel on the way.

use std::f32::consts::TAU;

use num_complex::Complex32;

use super::Antennas;
use super::format::{Format, Mode, PayloadSize};
use crate::math::isa::vectorized;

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

pub struct Tracker {
    frequencies: Vec<f32>,
    signs: Vec<f32>,
    /// One group's estimate, as `[rx][stream][subcarrier]`.
    group: Vec<Complex32>,
    /// The mean over groups, laid out the same: what arrives of each stream's pilot.
    pub channel: Vec<Complex32>,
    /// Each receive antenna's data subcarriers, corrected.
    pub data: Antennas,
    scratch: [Vec<Complex32>; 2],
}

impl Tracker {
    pub fn new(format: &Format, mode: &Mode) -> Self {
        let active = format.grid.active;
        let rx = mode.link.rx();
        let zeros = |count: usize| vec![Complex32::ZERO; count * active];
        Self {
            frequencies: (0..active).map(|subcarrier| format.grid.frequency(subcarrier) as f32).collect(),
            signs: (0..active).map(|subcarrier| format.sign(subcarrier)).collect(),
            group: zeros(rx * mode.streams),
            channel: zeros(rx * mode.streams),
            data: vec![Vec::new(); rx],
            scratch: [zeros(1), zeros(1)],
        }
    }

    /// Takes each antenna's subcarriers of a whole payload.
    pub fn follow(&mut self, mode: &Mode, size: PayloadSize, antennas: &[Vec<Complex32>]) {
        let values = size.data_symbols() * self.signs.len();
        self.data.iter_mut().for_each(|data| data.resize(values, Complex32::ZERO));
        vectorized!(mode.link.isa, _simd => self.walk(mode, size, antennas));
    }

    #[inline(always)]
    fn walk(&mut self, mode: &Mode, size: PayloadSize, antennas: &[Vec<Complex32>]) {
        let active = self.signs.len();
        let streams = mode.streams;
        let spacing = size.spacing;
        self.channel.fill(Complex32::ZERO);
        let mut before = self.measure(mode, antennas, 0, Ramp::default());
        let mut groups = 1;
        for first in (0..size.data_symbols()).step_by(spacing) {
            let count = spacing.min(size.data_symbols() - first);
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
            groups += 1;
        }
        self.channel.iter_mut().for_each(|entry| *entry /= groups as f32);
    }

    /// Finds the ramp of the group that begins at symbol `start`, and adds its estimate to the channel.
    #[inline(always)]
    fn measure(&mut self, mode: &Mode, antennas: &[Vec<Complex32>], start: usize, before: Ramp) -> Ramp {
        let active = self.signs.len();
        let streams = mode.streams;
        let [factors, products] = &mut self.scratch;
        self.group.fill(Complex32::ZERO);
        products.fill(Complex32::ZERO);
        for (path, (estimate, so_far)) in self.group.chunks_mut(active).zip(self.channel.chunks(active)).enumerate() {
            for symbol in 0..streams {
                let cover = mode.cover(path % streams, symbol).conj() / streams as f32;
                let subcarriers = &antennas[path / streams][(start + symbol) * active..];
                for ((estimate, subcarrier), sign) in estimate.iter_mut().zip(subcarriers).zip(&self.signs) {
                    *estimate += subcarrier * cover * sign;
                }
            }
            for ((product, estimate), so_far) in products.iter_mut().zip(&*estimate).zip(so_far) {
                *product += estimate * so_far.conj();
            }
        }
        let ramp = before.refit(products, &self.frequencies, factors);
        ramp.undo(factors);
        for (so_far, estimate) in self.channel.chunks_mut(active).zip(self.group.chunks(active)) {
            for ((so_far, estimate), factor) in so_far.iter_mut().zip(estimate).zip(&*factors) {
                *so_far += estimate * factor;
            }
        }
        ramp
    }
}
