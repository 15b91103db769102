//! The frame synchroniser: finds 802.11a preambles in an endless stream, in bounded memory.
//!
//! The packet detector gives a rough time and carrier offset. The long training symbols then confirm and refine both.

use num_complex::Complex32;

use super::nulling::{self, Nulling};
use super::packet_detector::{PacketDetector, correlations};
use super::preamble::{LONG, SHORT};
use super::preamble_estimate::{AHEAD, BEHIND, Estimator, PreambleEstimate};
use crate::math::isa::{Isa, vectorized};
use crate::math::lanes::LANES;
use crate::math::scratch::append;

/// How far before and after the packet detector fires the first long symbol can begin.
const BEFORE: usize = 6 * SHORT;
const AFTER: usize = 5 * SHORT;
/// The samples that one [`Nulling`] serves. They are the periods that are correlated at once.
const BATCH: usize = LANES * SHORT;
/// When the search has gone so many samples past the [`LATENCY`] of a preamble that it did not find, that preamble is still held.
pub const LATE: usize = 2 * LONG;
/// Samples that are kept before the packet detector's position, and samples that must have arrived after it.
const HISTORY: usize = 2 * BATCH;
const LOOKAHEAD: usize = AFTER + AHEAD;
const _: () = assert!(HISTORY >= LATENCY + LATE - LOOKAHEAD + BEHIND && HISTORY >= BATCH + nulling::MEASURED);
/// A preamble is found once so many samples have come after the start of its first long symbol.
pub const LATENCY: usize = BEFORE + LOOKAHEAD + SHORT;

/// A state of the search. Its `place` counts the samples that have been dropped too.
struct Bookmark {
    place: u64,
    detectors: [PacketDetector; 2],
    free: u64,
}

/// Finds preambles in a stream of samples.
pub struct FrameSynchroniser {
    isa: Isa,
    /// Each antenna's recent samples. The stream has [`HISTORY`] zeros before it.
    held: Vec<Vec<Complex32>>,
    /// The packet detector's position in `held`.
    place: usize,
    /// Samples that have left `held`.
    dropped: u64,
    /// The packet detectors for the plain samples and for their nulled view, and whether that view is searched.
    detectors: [PacketDetector; 2],
    has_nulling: bool,
    /// The samples that it keeps before those which the search itself needs.
    kept: usize,
    estimator: Estimator,
    /// No preamble can begin before this, as the last one has not ended.
    free: u64,
    bookmark: Option<Bookmark>,
}

/// Replaces NaN and infinity with 0. They are rare, so it first only looks.
fn clear_non_finite(isa: Isa, parts: &mut [f32]) {
    let largest = vectorized!(isa, _simd => {
        let mut largest = 0;
        for part in &*parts {
            largest = largest.max(part.abs().to_bits());
        }
        largest
    });
    if largest >= f32::INFINITY.to_bits() {
        parts.iter_mut().filter(|part| !part.is_finite()).for_each(|part| *part = 0.0);
    }
}

impl FrameSynchroniser {
    /// For so many receive antennas.
    pub fn new(isa: Isa, antennas: usize) -> Self {
        let held = vec![vec![Complex32::ZERO; HISTORY]; antennas];
        Self {
            isa,
            held,
            place: HISTORY,
            dropped: 0,
            detectors: Default::default(),
            has_nulling: false,
            kept: 0,
            estimator: Estimator::new(isa),
            free: 0,
            bookmark: None,
        }
    }

    /// Also finds preambles under a stronger interferer from one direction, if there are several antennas. The channel and the DC
    /// in the estimate of such a preamble are not those of the antennas.
    pub(crate) fn with_nulling(self) -> Self {
        Self { has_nulling: self.held.len() > 1, ..self }
    }

    /// Also keeps so many samples before each preamble.
    pub(crate) fn keeping(self, kept: usize) -> Self {
        Self { kept, ..self }
    }

    /// Appends the same number of samples for each antenna. All from the latest preamble on are kept until the search
    /// resumes.
    pub fn extend(&mut self, antennas: &[impl AsRef<[Complex32]>]) {
        let place = self.bookmark.as_ref().map_or(self.place, |bookmark| (bookmark.place - self.dropped) as usize);
        let spent = (place.min(self.held[0].len()) - HISTORY).saturating_sub(self.kept);
        // Dropping them moves all that is left, so it waits until that is little beside them.
        let spent = if 2 * spent >= self.held[0].len() + 4 * self.kept { spent } else { 0 };
        self.place -= spent;
        self.dropped += spent as u64;
        for (held, samples) in self.held.iter_mut().zip(antennas) {
            held.drain(..spent);
            let first = held.len();
            append(held, samples.as_ref());
            clear_non_finite(self.isa, bytemuck::cast_slice_mut(&mut held[first..]));
        }
    }

    /// The next preamble in the samples so far.
    pub fn search(&mut self) -> Option<PreambleEstimate> {
        self.search_within(u64::MAX)
    }

    /// The same, as if the stream had no more than so many samples.
    pub fn search_within(&mut self, length: u64) -> Option<PreambleEstimate> {
        let end = (length.min(self.length()) + HISTORY as u64 - self.dropped) as usize;
        while self.place + SHORT + LOOKAHEAD <= end {
            // Batches lie at fixed places in the stream, so that it does not matter how the stream is cut.
            let in_batch = (self.dropped + self.place as u64) as usize % BATCH;
            let periods = ((end - LOOKAHEAD - self.place) / SHORT).min((BATCH - in_batch).div_ceil(SHORT));
            let nulling = self.has_nulling.then(|| Nulling::measure(&self.held, self.place - in_batch)).flatten();
            let view = |nulling: &Nulling| nulling.view(&self.held, self.place - SHORT..self.place + periods * SHORT);
            let nulled = nulling.as_ref().map(|nulling| correlations(self.isa, &view(nulling), SHORT));
            for (index, period) in correlations(self.isa, &self.held, self.place).into_iter().enumerate().take(periods)
            {
                self.place += SHORT;
                let in_view = nulled.and_then(|nulled| self.detectors[1].step(nulled[index]));
                let plain = self.detectors[0].step(period).and_then(|rough| self.examine(rough));
                let found = plain.or_else(|| self.examine_nulled(nulling.as_ref()?, in_view?));
                if let Some(preamble) = found.and_then(|preamble| self.accept(preamble)) {
                    return Some(preamble);
                }
            }
        }
        None
    }

    /// Notes where the search stands, and keeps all samples from there until the bookmark is used or dropped.
    pub fn set_bookmark(&mut self) {
        let place = self.dropped + self.place as u64;
        self.bookmark = Some(Bookmark { place, detectors: self.detectors.clone(), free: self.free });
    }

    /// Forgets the bookmark.
    pub fn drop_bookmark(&mut self) {
        self.bookmark = None;
    }

    /// Undoes all searching and skipping since the bookmark was set.
    pub fn return_to_bookmark(&mut self) {
        let Some(Bookmark { place, detectors, free }) = self.bookmark.take() else { return };
        self.place = (place - self.dropped) as usize;
        self.detectors = detectors;
        self.free = free;
    }

    /// The samples of each antenna so far.
    pub fn length(&self) -> u64 {
        self.dropped + (self.held[0].len() - HISTORY) as u64
    }

    /// Each antenna's samples, from so many `before` this `sample` on. They must still be held.
    pub fn from(&self, sample: u64, before: usize) -> Vec<&[Complex32]> {
        self.held.iter().map(|held| &held[(sample + HISTORY as u64 - self.dropped) as usize - before..]).collect()
    }

    /// The same, or `None` if they begin before the samples that it holds.
    pub(crate) fn try_from(&self, sample: u64, before: usize) -> Option<Vec<&[Complex32]>> {
        (sample + HISTORY as u64 >= self.dropped + before as u64).then(|| self.from(sample, before))
    }

    /// Leaves out the search up to a sample.
    pub fn skip_to(&mut self, sample: u64) {
        self.place = self.place.max((sample + HISTORY as u64 - self.dropped) as usize);
    }

    /// Takes more samples, as `[time][antenna]`, and returns the preambles that are now whole.
    pub fn push(&mut self, samples: &[Complex32]) -> Vec<PreambleEstimate> {
        let antennas = self.held.len();
        let of_antenna = |antenna: usize| samples.iter().skip(antenna).step_by(antennas).copied().collect();
        self.extend(&(0..antennas).map(of_antenna).collect::<Vec<Vec<_>>>());
        std::iter::from_fn(|| self.search()).collect()
    }

    /// Each antenna's mean over its last samples. A stream is padded with these, as zeros would be a step in the DC.
    pub(super) fn latest_means(&self) -> Vec<Complex32> {
        self.held.iter().map(|held| held[held.len() - LONG..].iter().sum::<Complex32>() / LONG as f32).collect()
    }

    /// Ends the stream, and returns the preambles at its very end.
    pub fn finish(mut self) -> Vec<PreambleEstimate> {
        let length = self.length();
        let mut found = self.push(&self.latest_means().repeat(LOOKAHEAD + SHORT));
        found.retain(|training| training.start + AHEAD as u64 <= length);
        found
    }

    /// The preamble near the packet detector's position, with its start as an index of `held`.
    fn examine(&mut self, rough: f64) -> Option<PreambleEstimate> {
        self.estimator.examine(&self.held, self.place - BEFORE..self.place + AFTER, rough)
    }

    /// The same in the nulled view, unless the plain samples show that preamble better.
    fn examine_nulled(&mut self, nulling: &Nulling, rough: f64) -> Option<PreambleEstimate> {
        let first = self.place - BEFORE - BEHIND;
        let view = nulling.view(&self.held, first..self.place + LOOKAHEAD);
        let mut found = self.estimator.examine(&view, BEHIND..BEHIND + BEFORE + AFTER, rough)?;
        found.start += first as u64;
        Some(self.examine(rough).filter(|plain| plain.snr > found.snr).unwrap_or(found))
    }

    /// Gives a preamble its place in the stream, unless it overlaps the one before.
    fn accept(&mut self, mut preamble: PreambleEstimate) -> Option<PreambleEstimate> {
        preamble.start =
            (preamble.start + self.dropped).checked_sub(HISTORY as u64).filter(|start| *start >= self.free)?;
        self.free = preamble.start + 3 * LONG as u64;
        self.detectors.iter_mut().for_each(PacketDetector::disarm);
        Some(preamble)
    }
}

#[cfg(test)]
mod tests {
    use std::f32::consts::TAU;

    use proptest::prelude::*;

    use super::super::preamble::{GRID, samples};
    use super::*;
    use crate::testing::{cases, gaussian};

    fn preamble(isa: Isa) -> Vec<Complex32> {
        samples(isa, 0)
    }

    fn noise(seed: u64, count: usize, power: f32) -> Vec<Complex32> {
        let drawn = gaussian(seed, count);
        let scale = (power * count as f32 / drawn.iter().map(Complex32::norm_sqr).sum::<f32>()).sqrt();
        drawn.iter().map(|sample| sample * scale).collect()
    }

    fn find(samples: &[Complex32], antennas: usize, piece: usize) -> Vec<PreambleEstimate> {
        let mut synchroniser = FrameSynchroniser::new(Isa::available()[0], antennas);
        let mut found: Vec<_> = samples.chunks(piece * antennas).flat_map(|piece| synchroniser.push(piece)).collect();
        found.extend(synchroniser.finish());
        found
    }

    /// Preambles with random data or silence between, through two taps. The stream ends with the last one.
    fn stream(seed: u64, gaps: &[usize], echo: Complex32, offset: f32, snr_db: f32) -> (Vec<Complex32>, Vec<u64>) {
        let mut sent = vec![Complex32::ZERO; 2];
        let mut starts = Vec::new();
        for gap in gaps {
            sent.extend(&noise(seed + sent.len() as u64, 1000, (gap % 2) as f32)[..*gap]);
            starts.push(sent.len() as u64 + 190);
            sent.extend(preamble(Isa::available()[0]));
        }
        let noise = noise(seed, sent.len(), 52.0 / 64.0 * (1.0 + echo.norm_sqr()) * 10f32.powf(-snr_db / 10.0));
        let arrive = |(k, three): (usize, &[Complex32])| {
            (three[2] + echo * three[0]) * Complex32::cis(offset * k as f32) + noise[k] + Complex32::new(3.0, -2.0)
        };
        (sent.windows(3).enumerate().map(arrive).collect(), starts)
    }

    proptest! {
        #![proptest_config(cases(100))]
        #[test]
        fn preambles_are_measured_however_the_stream_is_cut(
            seed in 0u64..1 << 32, gaps in prop::collection::vec(0usize..900, 1..6), piece in 1usize..3000,
            echo in (-0.9f32..0.9, -0.9f32..0.9), offset in -0.95f32..0.95,
        ) {
            let echo = Complex32::new(echo.0, echo.1);
            let (samples, starts) = stream(seed, &gaps, echo, offset, 30.0);
            let found = find(&samples, 1, piece);
            prop_assert_eq!(found.iter().map(|training| training.start).collect::<Vec<_>>(), starts);
            for (training, whole) in found.iter().zip(find(&samples, 1, samples.len())) {
                prop_assert_eq!(&training.channel, &whole.channel);
                prop_assert!((training.offset - f64::from(offset)).abs() < 3e-4, "{}", training.offset);
                prop_assert!((10.0 * training.snr.log10() - 30.0).abs() < 2.5, "{}", training.snr);
                let truth = |subcarrier| 1.0 + echo * Complex32::cis(-TAU * 2.0 * GRID.frequency(subcarrier) as f32 / 64.0);
                let phase: Complex32 = (0..52).map(|subcarrier| training.channel[subcarrier] * truth(subcarrier).conj()).sum();
                let error: f32 = (0..52).map(|subcarrier| (training.channel[subcarrier] - truth(subcarrier) * phase / phase.norm()).norm_sqr()).sum();
                prop_assert!(error / 52.0 < 3e-3, "{error}");
            }
        }
    }

    #[test]
    fn weak_preambles_are_found_and_a_dead_antenna_does_no_harm() {
        let (samples, starts) = stream(1, &[400; 200], Complex32::ZERO, 0.03, 3.0);
        let two: Vec<_> = samples.iter().flat_map(|sample| [Complex32::new(f32::NAN, 0.0), *sample]).collect();
        let found = find(&two, 2, 999);
        assert!(found.len() >= 196 && found.iter().all(|training| starts.contains(&training.start)), "{}", found.len());
        assert!(found.iter().flat_map(|training| &training.channel).all(|value| value.is_finite()));
    }

    #[test]
    fn the_dc_is_found_at_every_carrier_offset_up_to_five_subcarriers() {
        for quarters in -20..=20 {
            let offset = TAU * quarters as f32 / 256.0;
            let (samples, starts) = stream(3, &[301; 20], Complex32::new(0.3, 0.5), offset, 20.0);
            let found = find(&samples, 1, 999);
            assert_eq!(found.iter().map(|training| training.start).collect::<Vec<_>>(), starts, "{quarters}");
            for training in found {
                assert!((training.offset - f64::from(offset)).abs() < 2e-3, "{quarters}: {}", training.offset);
                assert!((training.dc[0] - Complex32::new(3.0, -2.0)).norm() < 0.07, "{quarters}: {:?}", training.dc);
            }
        }
    }

    #[test]
    fn a_tone_under_the_signal_does_not_mislead() {
        let (mut samples, starts) = stream(2, &[600; 50], Complex32::ZERO, -0.011, 35.0);
        samples.iter_mut().enumerate().for_each(|(k, sample)| *sample += Complex32::from_polar(0.28, 0.7 * k as f32));
        let found = find(&samples, 1, 999);
        assert_eq!(found.iter().map(|training| training.start).collect::<Vec<_>>(), starts);
        assert!(found.iter().all(|training| (training.offset + 0.011).abs() < 3e-3));
    }

    #[test]
    fn noise_dc_narrow_signals_and_bare_short_fields_are_no_preambles() {
        let short = preamble(Isa::available()[0]);
        let white = noise(8, 300_012, 10.0);
        let kinds: [&dyn Fn(usize) -> Complex32; 5] = [
            &|k| {
                white[k..k + 12].iter().sum::<Complex32>()
                    * Complex32::cis(0.9 * (k % 9000) as f32)
                    * (k / 300 % 2) as f32
                    + short[k % 16] * 30.0 * (1 - k / 300 % 2) as f32
            },
            &|_| Complex32::ZERO,
            &|k| Complex32::new(50.0, 0.0) * (k / 777 % 2) as f32,
            &|k| Complex32::cis(0.3 * (k % 9000) as f32) * 10.0 * (k / 500 % 2) as f32,
            &|k| short[k % 16] * 10.0 * (k / 160 % 2) as f32,
        ];
        for (index, kind) in kinds.into_iter().enumerate() {
            let samples: Vec<_> = noise(7, 300_000, 1.0).iter().enumerate().map(|(k, noise)| noise + kind(k)).collect();
            assert_eq!(find(&samples, 1, 4096).len(), 0, "{index}");
        }
    }
}
