//! Follows the carrier's phase and the clock's drift through a payload, by its pilots, and measures the channel on the way.

use std::ops::Range;

use num_complex::Complex32;

use super::channel_fit::ChannelFit;
use super::noise::bursts::erased_share;
use super::noise::hops::{Estimates, HopMap};
use super::phase_ramp::{Band, Parts, Ramp, by_subcarrier};
use crate::math::interleaved::{self, Factors, NUMBERS};
use crate::math::isa::vectorized;
use crate::math::lanes::*;
use crate::math::transpose::{read_samples, write_samples};
use crate::phy::antennas::{Antennas, energy};
use crate::phy::format::Format;
use crate::phy::format::mode::{Mode, PayloadSize};

/// The weight that the channel so far keeps at each group of pilots, as the reference for the next group's phase.
const MEMORY: f32 = 0.8;
/// Pilots that correlate less with that reference are not where they should be.
const COHERENT: f32 = 0.5;
/// A group of pilots with so many times the noise of the quietest one is left out.
const HIT: f32 = 3.0;
/// Data symbols that share one value of a channel which moves.
const SEGMENT: usize = 8;

/// What the pilots of a payload have shown, besides the channel.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tracking {
    /// The pilot groups that were used.
    pub groups: usize,
    /// The terms of the polynomial that the channel is fitted with. A still channel has 1.
    pub terms: usize,
    /// The variance that phase noise adds to the carrier's phase in each symbol, in rad². Noise may make it negative.
    pub phase_variance: f32,
    /// The mean turn of the carrier's phase from one symbol to the next, in radians.
    pub phase_step: f32,
    /// The received power of a subcarrier over the noise.
    pub snr: f32,
    /// Whether the last pilots were missing, as they are after a loss of samples.
    pub is_broken: bool,
    /// Whether the last pilots were too noisy to use. A burst does that, and so does a loss of samples.
    pub ends_in_burst: bool,
    /// Whether a narrow interferer came, went or hopped during the payload.
    pub has_hops: bool,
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
    active: usize,
    band: Band,
    /// The conjugate of the pilots' sequence, and zeros past the last subcarrier.
    undo_pilots: Parts,
    /// `[stream][symbol]`: what takes a stream out of a group of pilots.
    covers: Vec<Complex32>,
    /// For each group: its estimate as `[rx][stream][subcarrier]`, its time in symbols, its ramp, and whether it was coherent.
    estimates: Vec<Complex32>,
    times: Vec<f32>,
    ramps: Vec<Ramp>,
    coherent: Vec<bool>,
    /// The channel so far and the latest group's estimate, as complex `[rx][stream][subcarrier / 16]`.
    reference: Vec<Row>,
    group: Vec<Row>,
    /// For each subcarrier, the correlation of the two.
    products: Parts,
    fit: ChannelFit,
    /// Where a hopping interferer has hit. `channels` and `data` are scaled down there, so that their noise is the same everywhere.
    hops: Option<HopMap>,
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
        let band = Band::new(format.grid);
        Self {
            active,
            products: band.zeros(),
            band,
            undo_pilots: Parts {
                re: by_subcarrier(active, |subcarrier| format.training[subcarrier].re),
                im: by_subcarrier(active, |subcarrier| -format.training[subcarrier].im),
            },
            covers: Vec::new(),
            group: Vec::new(),
            estimates: Vec::new(),
            times: Vec::new(),
            ramps: Vec::new(),
            coherent: Vec::new(),
            reference: Vec::new(),
            fit: ChannelFit::default(),
            hops: None,
            channels: Vec::new(),
            segment: SEGMENT,
            data: vec![Vec::new(); format.link.rx()],
            scratch: [0; 2].map(|_| vec![Complex32::ZERO; active.next_multiple_of(LANES)]),
        }
    }

    /// Takes each antenna's subcarriers of a whole payload, scaled for the link's noise variance. Bursts have raised the noise of
    /// each symbol by its one of the `noise_factors`, and the pilots that they have hit are left out. Without those factors, the noise
    /// is taken to be the same in all symbols and on all subcarriers.
    pub fn follow(
        &mut self,
        mode: &Mode,
        size: PayloadSize,
        antennas: &[Vec<Complex32>],
        noise_factors: Option<&[f32]>,
    ) -> Tracking {
        let last = size.symbols() - size.streams;
        let mut starts: Vec<usize> = (0..last).step_by(size.spacing + size.streams).chain([last]).collect();
        let noise = |start: &usize| noise_factors.map_or(1.0, |factors| factors[*start..][..size.streams].iter().sum());
        let least = starts.iter().map(noise).fold(f32::INFINITY, f32::min);
        starts.retain(|start| noise(start) <= HIT * least);
        let active = self.active;
        self.data.iter_mut().for_each(|data| data.resize(size.data_symbols() * active, Complex32::ZERO));
        let entries = antennas.len() * mode.streams * active;
        let noise_variance = mode.link.policy.noise_variance as f32;
        let groups = vectorized!(mode.link.isa, simd => {
            self.walk(simd, mode, size, antennas, &starts);
            let groups = self.sound_groups();
            let (times, variance) = (&self.times[..groups], noise_variance / mode.streams as f32);
            let estimates = Estimates { values: &mut self.estimates[..groups * entries], times, active, variance };
            self.hops = noise_factors.and_then(|_| estimates.find_hops());
            self.fit.fit(times, &self.estimates, entries, variance);
            groups
        });
        if let Some(hops) = &self.hops {
            for symbols in [0..size.block_symbols(), size.block_symbols()..size.data_symbols()] {
                for (segment, time) in segments(size, symbols, SEGMENT) {
                    let factors = hops.factors_at(time);
                    let values = segment.start * active..segment.end * active;
                    self.data.iter_mut().for_each(|data| scale_down(&mut data[values.clone()], &factors));
                }
            }
        }

        let mut channels = std::mem::take(&mut self.channels);
        self.segment = self.sample_channel(size, 0..size.block_symbols(), &mut channels);
        self.channels = channels;
        let snr = energy(&self.channels[..entries]) / (antennas.len() * active) as f32 / noise_variance;
        let estimate_variance = 0.5 / (snr * entries as f32);
        Tracking {
            groups,
            terms: self.fit.terms(),
            phase_variance: self.phase_variance(groups, estimate_variance),
            snr,
            phase_step: (self.ramps[groups - 1].phase - self.ramps[0].phase)
                / (self.times[groups - 1] - self.times[0]).max(1.0),
            is_broken: groups < self.times.len(),
            has_hops: self.hops.is_some(),
            ends_in_burst: starts.last() != Some(&last),
        }
    }

    /// Replaces `channels` with the fitted channel in the middle of each segment of these data symbols, and gives the symbols in
    /// a segment.
    fn sample_channel(&self, size: PayloadSize, symbols: Range<usize>, channels: &mut Vec<Complex32>) -> usize {
        let segment = if self.fit.terms() == 1 && self.hops.is_none() { symbols.len() } else { SEGMENT };
        channels.clear();
        for (_, time) in segments(size, symbols, segment) {
            let first = channels.len();
            self.fit.append_at(time, channels);
            self.hops.iter().for_each(|hops| scale_down(&mut channels[first..], &hops.factors_at(time)));
        }
        segment
    }

    /// For each symbol that carries blocks: the share of its information that a hopping interferer has erased at this SNR. It is
    /// empty without such an interferer.
    pub fn erased_by_hops(&self, size: PayloadSize, snr: f32) -> Vec<f32> {
        let Some(hops) = &self.hops else { return Vec::new() };
        let of_segment = |(segment, time): (Range<usize>, f32)| {
            let erased: f32 = hops.factors_at(time).into_iter().map(|factor| erased_share(factor, snr)).sum();
            std::iter::repeat_n(erased / self.active as f32, segment.len())
        };
        segments(size, 0..size.block_symbols(), SEGMENT).flat_map(of_segment).collect()
    }

    /// The symbols that describe the plan, in the payload that was followed last: their `data`, `channels` and `segment`.
    pub fn description(&self, size: PayloadSize) -> (Antennas, Vec<Complex32>, usize) {
        let data = self.data.iter().map(|data| data[size.block_symbols() * self.active..].to_vec()).collect();
        let mut channels = Vec::new();
        let segment = self.sample_channel(size, size.block_symbols()..size.data_symbols(), &mut channels);
        (data, channels, segment)
    }

    /// The groups up to the last two in a row that were coherent, or all if the very last was or none were.
    fn sound_groups(&self) -> usize {
        let last_pair = self.coherent.windows(2).rposition(|pair| pair[0] && pair[1]);
        let ends_well = self.coherent.last() == Some(&true) && last_pair.is_some_and(|at| at + 4 >= self.times.len());
        last_pair.filter(|_| !ends_well).map_or(self.times.len(), |at| at + 2)
    }

    /// From how far each group's phase lies off the line through its neighbours'. Each phase has an error of this variance.
    fn phase_variance(&self, groups: usize, estimate_variance: f32) -> f32 {
        let times = &self.times[..groups];
        let phases: Vec<f32> = self.ramps[..groups].iter().map(|ramp| ramp.phase).collect();
        let each = times.windows(3).zip(phases.windows(3)).map(|(time, phase)| {
            let share = (time[1] - time[0]) / (time[2] - time[0]);
            let miss = phase[1] - phase[0] - share * (phase[2] - phase[0]);
            let noise = estimate_variance * (1.0 + share * share + (1.0 - share).powi(2));
            (miss * miss - noise) / (share * (time[2] - time[1]))
        });
        let variance = match phases[..] {
            // A remainder of the carrier offset is then taken for phase noise too.
            [first, second] => ((second - first).powi(2) - 2.0 * estimate_variance) / (times[1] - times[0]),
            _ => each.sum::<f32>() / groups.saturating_sub(2) as f32,
        };
        if variance.is_finite() { variance } else { 0.0 }
    }

    /// Measures the groups that begin at `starts`, and corrects the data by them.
    #[inline(always)]
    fn walk<S: Simd>(
        &mut self,
        simd: S,
        mode: &Mode,
        size: PayloadSize,
        antennas: &[Vec<Complex32>],
        starts: &[usize],
    ) {
        let active = self.active;
        let streams = mode.streams;
        self.covers.clear();
        self.covers
            .extend((0..streams * streams).map(|k| mode.cover(k / streams, k % streams).conj() / streams as f32));
        self.estimates.clear();
        self.times.clear();
        self.ramps.clear();
        self.coherent.clear();
        self.reference.clear();
        self.reference.resize(2 * antennas.len() * streams * self.band.frequencies.len(), [0.0; LANES]);
        self.group.resize(self.reference.len(), [0.0; LANES]);
        let mut ramp = Ramp::default();
        for start in starts {
            ramp = self.measure(simd, mode, antennas, *start, ramp);
        }
        for first in (0..size.data_symbols()).step_by(size.spacing) {
            let count = size.spacing.min(size.data_symbols() - first);
            let start = size.place_of(first);
            // Between the middles of two groups, the ramp changes evenly. Before the first and after the last, it goes on so.
            let later = starts.partition_point(|group| *group < start).max(1).min(starts.len() - 1);
            let earlier = later.saturating_sub(1);
            let (before, after) = (self.ramps[earlier], self.ramps[later]);
            let distance = (self.times[later] - self.times[earlier]).max(1.0);
            let lead = start as f32 - self.times[earlier];
            let step =
                Ramp { phase: (after.phase - before.phase) / distance, slope: (after.slope - before.slope) / distance };
            let [factors, steps] = &mut self.scratch;
            let ramp = Ramp { phase: before.phase + lead * step.phase, slope: before.slope + lead * step.slope };
            for (tile, frequencies) in self.band.frequencies.iter().enumerate() {
                write_samples(ramp.undo(load(simd, frequencies)), factors, tile * LANES);
                write_samples(step.undo(load(simd, frequencies)), steps, tile * LANES);
            }
            for (data, subcarriers) in self.data.iter_mut().zip(antennas) {
                let data = &mut data[first * active..][..count * active];
                derotate(simd, &subcarriers[start * active..], &factors[..active], steps, data);
            }
        }
    }

    /// Finds the ramp of the group that begins at symbol `start`, and notes its estimate without that ramp.
    #[inline(always)]
    fn measure<S: Simd>(
        &mut self,
        simd: S,
        mode: &Mode,
        antennas: &[Vec<Complex32>],
        start: usize,
        before: Ramp,
    ) -> Ramp {
        let active = self.active;
        let streams = mode.streams;
        let tiles = self.band.frequencies.len();
        let paths = antennas.len() * streams;
        for tile in 0..tiles {
            let undo_pilots = self.undo_pilots.read(simd, tile * LANES);
            let mut product = Complexes::zero(simd);
            for (r, subcarriers) in antennas.iter().enumerate() {
                for stream in 0..streams {
                    let mut sum = Complexes::zero(simd);
                    for symbol in 0..streams {
                        let cover = Complexes::splat(simd, self.covers[stream * streams + symbol]);
                        sum = sum.add_product(
                            read_samples(simd, subcarriers, (start + symbol) * active + tile * LANES),
                            cover,
                        );
                    }
                    let estimate = sum * undo_pilots;
                    let index = (r * streams + stream) * tiles + tile;
                    estimate.store(&mut self.group, index);
                    product = product.add_product(estimate, Complexes::load(simd, &self.reference, index).conj());
                }
            }
            self.products.re[tile] = product.re.to_array();
            self.products.im[tile] = product.im.to_array();
        }
        let ramp = before.refit(simd, &self.band, &self.products);

        let [mut correlation, mut own_energy, mut reference_energy] = [splat(simd, 0.0); 3];
        for (tile, frequencies) in self.band.frequencies.iter().enumerate() {
            let factors = ramp.undo(load(simd, frequencies));
            correlation += (self.products.read(simd, tile * LANES) * factors).re;
            for index in (tile..paths * tiles).step_by(tiles) {
                let estimate = Complexes::load(simd, &self.group, index) * factors;
                let reference = Complexes::load(simd, &self.reference, index);
                own_energy = estimate.add_power_to(own_energy);
                reference_energy = reference.add_power_to(reference_energy);
                estimate.store(&mut self.group, index);
                estimate.add_scaled(reference, splat(simd, MEMORY)).store(&mut self.reference, index);
            }
        }
        let most = (own_energy.reduce_sum() * reference_energy.reduce_sum()).sqrt();
        self.coherent.push(correlation.reduce_sum() >= COHERENT * most);

        // Each path's last tile runs over into the next path, which then overwrites it.
        let first = self.estimates.len();
        self.estimates.resize(first + paths * active + LANES, Complex32::ZERO);
        for path in 0..paths {
            for tile in 0..tiles {
                let estimate = Complexes::load(simd, &self.group, path * tiles + tile);
                write_samples(estimate, &mut self.estimates, first + path * active + tile * LANES);
            }
        }
        self.estimates.truncate(first + paths * active);
        self.times.push(start as f32 + 0.5 * (streams - 1) as f32);
        self.ramps.push(ramp);
        ramp
    }
}

/// These data symbols in segments of this length, each with the time of its middle.
fn segments(size: PayloadSize, symbols: Range<usize>, length: usize) -> impl Iterator<Item = (Range<usize>, f32)> {
    symbols.clone().step_by(length).map(move |first| {
        let end = (first + length).min(symbols.end);
        (first..end, 0.5 * (size.place_of(first) + size.place_of(end - 1)) as f32)
    })
}

/// Divides rows of values by the square roots of their subcarriers' noise `factors`.
fn scale_down(values: &mut [Complex32], factors: &[f32]) {
    for row in values.chunks_mut(factors.len()) {
        row.iter_mut().zip(factors).for_each(|(value, factor)| *value /= factor.sqrt());
    }
}

/// Writes `received[symbol][k] · factors[k] · steps[k]^symbol` for all symbols of `data`. There are eight subcarriers at least.
#[inline(always)]
fn derotate<S: Simd>(
    simd: S,
    received: &[Complex32],
    factors: &[Complex32],
    steps: &[Complex32],
    data: &mut [Complex32],
) {
    let active = factors.len();
    for first in (0..active).step_by(NUMBERS) {
        // The last eight may overlap those before.
        let first = first.min(active - NUMBERS);
        let mut factors = Factors::new(interleaved::read(simd, &factors[first..]));
        let steps = Factors::new(interleaved::read(simd, &steps[first..]));
        for at in (first..data.len()).step_by(active) {
            interleaved::write(factors.apply(interleaved::read(simd, &received[at..])), &mut data[at..]);
            factors = factors.times(steps);
        }
    }
}
