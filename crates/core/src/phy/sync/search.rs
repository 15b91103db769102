//! Finds the preambles in a recording, also those whose short training field is cut away.
//!
//! Beside the frame synchroniser runs a second delay-and-correlate detector, for the two long training symbols. With `y₁`
//! and `y₂` the latest two windows of 64 samples, each without its mean, it watches
//!
//! ```text
//! |Σ y₂[n]·y₁*[n]| / (Σ (|y₁[n]|² + |y₂[n]|²) / 2)
//! ```
//! Where a high value ends and the synchroniser has found nothing, the long symbols are searched for.

use std::collections::VecDeque;

use num_complex::{Complex32, Complex64};

use super::preamble::{LONG, LONG_START, SHORT};
use super::preamble_estimate::{AHEAD, BEHIND, Estimator, PreambleEstimate};
use super::synchroniser::{FrameSynchroniser, LATENCY};
use crate::math::isa::Isa;
use crate::math::precision::widen;

/// The cyclic prefix of a data symbol gives 0.25, and long symbols at an SNR of 3 dB give 0.67.
const THRESHOLD: f64 = 0.6;
/// When the correlation has fallen, the first long symbol began between so many samples ago.
const OLDEST: usize = 2 * LONG + 5 * SHORT;
const NEWEST: usize = 2 * LONG - 2 * SHORT;
/// Samples that are kept before the detector's position.
const HISTORY: usize = OLDEST + BEHIND;
/// The detector stays so far behind, so that the synchroniser has found any preamble that it could fire on.
const LAG: usize = LONG_START + LATENCY;
/// Steps of the detector in a long symbol.
const STEPS: usize = LONG / SHORT;

/// The sums over one step of one antenna.
#[derive(Clone, Copy, Default)]
struct Sums {
    samples: Complex64,
    energy: f64,
    /// With the samples one long symbol before.
    product: Complex64,
}

/// A preamble, and how it was found.
pub struct Found {
    /// What was measured on it.
    pub estimate: PreambleEstimate,
    /// Whether it was by the long symbols alone.
    pub long_only: bool,
}

/// Searches a capture for 802.11a preambles, also for those whose short training field is cut off.
pub struct PreambleSearch {
    synchroniser: FrameSynchroniser,
    long_symbols: LongSymbolSearch,
}

struct LongSymbolSearch {
    /// Each antenna's recent samples. The stream has [`HISTORY`] zeros before it.
    held: Vec<Vec<Complex32>>,
    /// Samples that have left `held`.
    dropped: u64,
    /// The detector's position in `held`.
    place: usize,
    /// Each antenna's last two long symbols' worth.
    recent: Vec<[Sums; 2 * STEPS]>,
    /// The highest correlation since it last fired, and the product that gave it.
    highest: Option<(f64, Complex64)>,
    estimator: Estimator,
    /// The preambles that the detector has not left behind yet, in order.
    pending: VecDeque<Found>,
}

impl PreambleSearch {
    /// For a capture with so many antennas.
    pub fn new(isa: Isa, antennas: usize) -> Self {
        let long_symbols = LongSymbolSearch {
            held: vec![vec![Complex32::ZERO; HISTORY]; antennas],
            dropped: 0,
            place: HISTORY,
            recent: vec![Default::default(); antennas],
            highest: None,
            estimator: Estimator::without_short_field(isa),
            pending: VecDeque::new(),
        };
        Self { synchroniser: FrameSynchroniser::new(isa, antennas), long_symbols }
    }

    /// Takes more finite samples, as `[time][antenna]`, and returns the next preambles in order.
    pub fn push(&mut self, samples: &[Complex32]) -> Vec<Found> {
        let search = &mut self.long_symbols;
        search.add_whole(self.synchroniser.push(samples));
        search.push(samples);
        let passed = search.position().saturating_sub((OLDEST + 3 * LONG) as u64);
        std::iter::from_fn(|| search.pending.pop_front_if(|found| found.estimate.start < passed)).collect()
    }

    /// Ends the stream, and returns the last preambles.
    pub fn finish(self) -> Vec<Found> {
        let Self { synchroniser, long_symbols: mut search } = self;
        let length = synchroniser.length();
        let padding = synchroniser.latest_means().repeat(LAG + OLDEST);
        search.add_whole(synchroniser.finish());
        search.push(&padding);
        search.pending.into_iter().filter(|found| found.estimate.start + AHEAD as u64 <= length).collect()
    }
}

impl LongSymbolSearch {
    /// The detector's position in the stream.
    fn position(&self) -> u64 {
        self.dropped + (self.place - HISTORY) as u64
    }

    fn add_whole(&mut self, estimates: Vec<PreambleEstimate>) {
        self.pending.extend(estimates.into_iter().map(|estimate| Found { estimate, long_only: false }));
    }

    fn push(&mut self, samples: &[Complex32]) {
        let spent = self.place - HISTORY;
        let antennas = self.held.len();
        for (antenna, held) in self.held.iter_mut().enumerate() {
            held.drain(..spent);
            held.extend(samples.iter().skip(antenna).step_by(antennas));
        }
        self.place = HISTORY;
        self.dropped += spent as u64;
        while self.place + SHORT + LAG <= self.held[0].len() {
            self.place += SHORT;
            let (correlation, product) = self.correlate();
            if correlation > THRESHOLD {
                self.highest = self.highest.filter(|highest| highest.0 > correlation).or(Some((correlation, product)));
            } else if let Some((_, product)) = self.highest.take() {
                self.confirm(product.arg() / LONG as f64);
            }
        }
    }

    /// Takes the step that ends at its place. It gives the correlation, and its numerator.
    fn correlate(&mut self) -> (f64, Complex64) {
        let mut product = Complex64::ZERO;
        let mut energy = 0.0;
        for (held, recent) in self.held.iter().zip(&mut self.recent) {
            let now = &held[self.place - SHORT..self.place];
            let before = &held[self.place - SHORT - LONG..];
            let mut newest = Sums::default();
            for (now, before) in now.iter().map(widen).zip(before.iter().map(widen)) {
                newest.samples += now;
                newest.energy += now.norm_sqr();
                newest.product += now * before.conj();
            }
            recent.copy_within(1.., 0);
            recent[2 * STEPS - 1] = newest;
            let [first, second] = [&recent[..STEPS], &recent[STEPS..]]
                .map(|steps| steps.iter().map(|sums| sums.samples).sum::<Complex64>());
            product += recent[STEPS..].iter().map(|sums| sums.product).sum::<Complex64>()
                - second * first.conj() / LONG as f64;
            energy += recent.iter().map(|sums| sums.energy).sum::<f64>()
                - (first.norm_sqr() + second.norm_sqr()) / LONG as f64;
        }
        (2.0 * product.norm_sqr().sqrt() / energy, product)
    }

    fn confirm(&mut self, rough: f64) {
        // The correlation of a whole preamble falls twice: after its short field, and after its long symbols.
        let position = self.position();
        let earliest = position.saturating_sub((OLDEST + LONG) as u64);
        let later = self.pending.partition_point(|found| found.estimate.start < earliest);
        if self.pending.get(later).is_some_and(|found| found.estimate.start < position + LONG as u64) {
            return;
        }
        let starts = self.place - OLDEST..self.place - NEWEST;
        if let Some(estimate) = self.estimator.examine(&self.held, starts, rough)
            && let Some(start) = (estimate.start + self.dropped).checked_sub(HISTORY as u64)
        {
            self.pending.insert(later, Found { estimate: PreambleEstimate { start, ..estimate }, long_only: true });
        }
    }
}

#[cfg(test)]
mod tests {
    use std::f32::consts::TAU;

    use proptest::prelude::*;

    use super::super::preamble::{GRID, samples};
    use super::*;
    use crate::testing::{cases, gaussian};

    fn find(samples: &[Complex32], piece: usize) -> Vec<Found> {
        let mut search = PreambleSearch::new(Isa::available()[0], 1);
        let mut found: Vec<_> = samples.chunks(piece).flat_map(|piece| search.push(piece)).collect();
        found.extend(search.finish());
        found
    }

    proptest! {
        #![proptest_config(cases(100))]
        #[test]
        fn whole_and_cut_preambles_are_found_once_each_and_in_order(
            seed in 0u64..1 << 32, piece in 1usize..3000, subcarriers in -5f32..5.0,
            frames in prop::collection::vec((0usize..700, prop::sample::select(vec![0, 160, 176, 192])), 1..6),
        ) {
            let preamble = samples(Isa::available()[0], 0);
            let mut sent = Vec::new();
            let mut expected = Vec::new();
            for &(gap, cut) in &frames {
                sent.extend(vec![Complex32::ZERO; gap]);
                expected.push(((sent.len() + LONG_START - cut) as u64, cut > 0));
                sent.extend(&preamble[cut..]);
                sent.extend(gaussian(seed + sent.len() as u64, 240).iter().map(|sample| 0.7 * sample));
            }
            let offset = TAU * subcarriers / LONG as f32;
            let noise = gaussian(seed, sent.len());
            let received: Vec<_> = (0..sent.len()).map(|k| sent[k] * Complex32::cis(offset * k as f32) + 0.02 * noise[k]).collect();
            let found = find(&received, piece);
            prop_assert_eq!(found.iter().map(|found| (found.estimate.start, found.long_only)).collect::<Vec<_>>(), expected);
            for (Found { estimate, .. }, (_, cut)) in found.into_iter().zip(frames) {
                // The transform's window opens early, so without the guard interval it lacks 3 of its samples.
                let tolerance = if cut == LONG_START { 3e-2 } else { 5e-3 };
                prop_assert!((estimate.offset - f64::from(offset)).abs() < 1e-3);
                let error: f32 = estimate.channel.iter().map(|value| (value.norm() - 1.0).powi(2)).sum();
                prop_assert!(error / (GRID.active as f32) < tolerance, "{error}");
            }
        }
    }

    #[test]
    fn bursts_that_repeat_like_long_symbols_are_no_preambles() {
        let symbols = gaussian(5, 64 * 1000);
        let noise = gaussian(6, 300_000);
        let burst =
            |k: usize| if k % 300 < 160 { 10.0 * symbols[k / 300 * 64 + k % 300 % 64] } else { Complex32::ZERO };
        assert_eq!(find(&(0..noise.len()).map(|k| burst(k) + noise[k]).collect::<Vec<_>>(), 4096).len(), 0);
    }
}
