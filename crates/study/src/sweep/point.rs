//! One point of a sweep. It describes itself whole, so that a line of CSV holds as much as the JSON does.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::rule::{Fragment, Position};
use super::{Shard, StopRule};
use crate::Report;
use crate::comparison::Curve;
use pairwave_core::internal::channel::{Traffic, TrafficExt};
use pairwave_core::internal::counting::{Counted, Counts, GROUPS, LoopCounts};
use pairwave_core::internal::math::digest;
use pairwave_core::{Link, Tally};

/// Energy is kept in whole numbers of this part of 1, so that its sum does not depend on the order.
const ENERGY_UNITS: f64 = 65_536.0;

/// The counts of one curve at one SNR.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SweepPoint {
    /// The curve's name.
    pub curve: String,
    /// The fields of a run.
    #[serde(flatten)]
    pub report: Report,
    /// No error was seen, so `ber_high` is all that is known.
    pub upper_bound: bool,
    /// It has met its stop rule.
    pub done: bool,
    /// The varied keys and their values.
    pub settings: Map<String, Value>,
    /// The tables of its flowgraph, with its SNR and its seed.
    pub flowgraph: Value,
    #[serde(flatten)]
    pub(super) place: Place,
    #[serde(flatten)]
    sums: Sums,
    /// A digest of the rest, which shows damage.
    check: String,
}

/// Which part of which study a point is.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Place {
    /// A digest of all that decides the study's counts.
    pub study: String,
    /// From 0.
    pub point: usize,
    pub points_in_study: usize,
    /// From 1; 0 for a merge of only some shards.
    pub shard: u64,
    pub shards: u64,
    /// 0 where the bit count is fixed.
    pub min_errors: u64,
    pub min_draws: u64,
    pub max_bits: u64,
}

impl Place {
    pub fn new(study: String, points_in_study: usize, rule: StopRule, shard: Shard) -> Self {
        let StopRule { min_errors, min_draws, max_bits } = rule;
        Self {
            study,
            point: 0,
            points_in_study,
            shard: shard.index(),
            shards: shard.count(),
            min_errors: min_errors.unwrap_or(0),
            min_draws,
            max_bits,
        }
    }
}

/// What a point needs besides its report to go on counting, or to be added to another.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Sums {
    chunks: u64,
    words: u64,
    word_errors: u64,
    trials: u64,
    trials_with_errors: u64,
    squared_errors: u64,
    largest_burst: u64,
    fading: bool,
    uses: u64,
    samples: u64,
    energy_units: u64,
    /// Of a sphere decoder.
    #[serde(default, skip_serializing_if = "is_zero")]
    nodes: u64,
    #[serde(default, skip_serializing_if = "is_zero")]
    codewords: u64,
    /// Of a chunk that is counted in part: its words so far, and the errors so far of the trial at hand.
    #[serde(default, skip_serializing_if = "is_zero")]
    open_words: u64,
    #[serde(default, skip_serializing_if = "is_zero")]
    open_errors: u64,
    /// Of draws that are played in a loop.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    loop_sums: Option<LoopSums>,
}

/// [`LoopCounts`] as a file holds them.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct LoopSums {
    draws: u64,
    pass_bits: u64,
    bits: [u64; GROUPS],
    errors: [u64; GROUPS],
    frame_errors: [u64; GROUPS],
}

impl LoopSums {
    fn of(LoopCounts { draws, pass_bits, bits, errors, frame_errors }: LoopCounts) -> Self {
        Self { draws, pass_bits, bits, errors, frame_errors }
    }

    fn counts(self) -> LoopCounts {
        let Self { draws, pass_bits, bits, errors, frame_errors } = self;
        LoopCounts { draws, pass_bits, bits, errors, frame_errors }
    }

    fn words(self) -> impl Iterator<Item = u64> {
        [self.draws, self.pass_bits].into_iter().chain(self.bits).chain(self.errors).chain(self.frame_errors)
    }
}

fn is_zero(count: &u64) -> bool {
    *count == 0
}

impl Sums {
    /// The sums that are no part of a tally.
    fn extent(&self) -> [u64; 6] {
        [self.chunks, self.uses, self.samples, self.energy_units, self.nodes, self.codewords]
    }
}

impl SweepPoint {
    pub(super) fn new(curve: &Curve, link: &Link, place: Place) -> Self {
        let mut flowgraph = curve.tables.clone();
        flowgraph["channel"]["snr_db"] = link.snr_db().into();
        let report = Report::new(link, &Tally::default(), Traffic::default(), 0.0);
        let settings = curve.settings.clone();
        let sums = Sums::default();
        let mut point = Self {
            curve: curve.label.clone(),
            report,
            upper_bound: true,
            done: false,
            settings,
            flowgraph,
            place,
            sums,
            check: String::new(),
        };
        point.seal();
        point
    }

    /// Its counts.
    pub fn tally(&self) -> Tally {
        self.counts().tally()
    }

    pub(super) fn counts(&self) -> Counts {
        let Sums {
            words,
            word_errors,
            trials,
            trials_with_errors: bursts,
            squared_errors: squares,
            largest_burst: largest,
            fading,
            ..
        } = self.sums;
        Counts {
            bits: self.report.bits,
            errors: self.report.bit_errors,
            frames: self.report.frames_sent.unwrap_or(0),
            frame_errors: self.report.frames_failed.unwrap_or(0),
            words,
            word_errors,
            trials,
            bursts,
            squares,
            largest,
            fading,
            looped: self.sums.loop_sums.map(LoopSums::counts),
        }
    }

    pub(super) fn position(&self) -> Position {
        Position { chunks: self.sums.chunks, open_words: self.sums.open_words }
    }

    /// Adds the next fragment of the link's stream, which took so many seconds.
    pub(super) fn add_fragment(&mut self, link: &Link, fragment: &Fragment, counted: &Counted, seconds: f64) {
        let Counted { uses, samples, effort: (nodes, codewords), .. } = *counted;
        let energy_units = (counted.energy * ENERGY_UNITS).round() as u64;

        // A trial that spans two fragments has one burst of a + b errors, and (a + b)² = a² + b² + 2ab.
        let (a, b) = (self.sums.open_errors, counted.edges.first);
        let mut own = Counts { trials: fragment.trials, ..counted.counts };
        if a > 0 && b > 0 {
            own.bursts -= 1;
            own.squares = own.squares.saturating_add(a.saturating_mul(b).saturating_mul(2));
            own.largest = own.largest.max(a + b);
        }
        let chunks = fragment.next.chunks - self.sums.chunks;
        self.add(&own, [chunks, uses, samples, energy_units, nodes, codewords], seconds, link.simd());
        if chunks == 0 {
            self.sums.open_words = fragment.next.open_words;
            self.sums.open_errors = if counted.edges.within_one_trial { a + b } else { counted.edges.last };
        }
    }

    /// Adds time in which nothing was counted.
    pub(super) fn add_seconds(&mut self, link: &Link, seconds: f64) {
        let Sums { open_words, open_errors, .. } = self.sums;
        self.add(&Counts::default(), [0; 6], seconds, link.simd());
        self.sums = Sums { open_words, open_errors, ..self.sums };
    }

    /// Adds another shard's counts.
    pub(super) fn absorb(&mut self, other: &Self) {
        self.done &= other.done;
        self.add(&other.counts(), other.sums.extent(), other.report.seconds, &other.report.simd);
    }

    fn add(&mut self, more: &Counts, extent: [u64; 6], seconds: f64, simd: &str) {
        let mut own = self.counts();
        let before = self.sums.extent();
        own.add(more);

        let [chunks, uses, samples, energy_units, nodes, codewords] =
            std::array::from_fn(|k| before[k].saturating_add(extent[k]));
        let Counts { words, word_errors, trials, bursts, squares, largest, fading, .. } = own;
        self.sums = Sums {
            chunks,
            words,
            word_errors,
            trials,
            trials_with_errors: bursts,
            squared_errors: squares,
            largest_burst: largest,
            fading,
            uses,
            samples,
            energy_units,
            nodes,
            codewords,
            open_words: 0,
            open_errors: 0,
            loop_sums: own.looped.map(LoopSums::of),
        };
        self.report.visited_nodes = (codewords > 0).then(|| nodes as f64 / codewords as f64);
        let traffic = Traffic::new(samples, energy_units as f64 / ENERGY_UNITS / uses.max(1) as f64);
        self.report.recount(&own.tally(), traffic, self.report.seconds + seconds);
        for path in simd.split('+') {
            if !self.report.simd.contains(path) {
                self.report.simd += &format!("+{path}");
            }
        }
        self.upper_bound = own.errors == 0;
    }

    /// These fields, in this order, are part of the file format.
    fn digest(&self) -> String {
        let Place { study, point, points_in_study, shard, shards, .. } = &self.place;
        let own = self.counts();
        let Sums { chunks, uses, samples, energy_units, .. } = self.sums;
        let place = [
            *point as u64,
            *points_in_study as u64,
            *shard,
            *shards,
            self.done.into(),
            self.report.snr_db.to_bits(),
            self.report.seed,
        ];
        let counts =
            [own.bits, own.errors, own.words, own.word_errors, own.trials, own.bursts, own.squares, own.largest];
        let words = study.bytes().map(u64::from).chain(place).chain(counts).chain([
            own.fading.into(),
            chunks,
            uses,
            samples,
            energy_units,
        ]);
        let Sums { nodes, codewords, open_words, open_errors, .. } = self.sums;
        let optional = [own.frames, own.frame_errors, nodes, codewords, open_words, open_errors]
            .into_iter()
            .filter(|count| *count > 0);
        format!(
            "c{:016x}",
            digest(words.chain(optional).chain(self.sums.loop_sums.into_iter().flat_map(LoopSums::words)))
        )
    }

    /// Must follow any change, before the point is saved.
    pub(super) fn seal(&mut self) {
        self.check = self.digest();
    }

    pub(super) fn is_intact(&self) -> bool {
        self.check == self.digest() && (self.report.ber - self.tally().ber()).abs() <= 1e-9 * self.report.ber
    }
}
