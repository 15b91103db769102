//! When a point has counted enough, and how its stream is cut into chunks and fragments.

use serde::Serialize;

use super::Shard;
use pairwave_core::Link;
use pairwave_core::internal::counting::{ALIGNMENT, Counts};
use pairwave_core::internal::link::LinkExt;

/// A chunk has about this many subchannel values: a few milliseconds of work.
const CHUNK_SLOTS: u64 = 1 << 17;
/// A chunk that is more than so many times the usual work is counted in fragments of that size.
const LONG: u64 = 4;
/// Where fragments start small, each is this many times shorter than all before it together.
const GROWTH: u64 = 32;
/// A measured channel of up to this many is played whole in each chunk, so that no part of it counts more than another.
const MAX_PASS: u64 = 1 << 24;
/// Independent trials with an error that make an interval worth having.
const BURSTS: u64 = 50;

/// When a point stops: once it has its errors and its draws, or else at its bit budget.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct StopRule {
    /// Bit errors to count, in at least 50 independent trials if there are as many. `None` spends the whole budget.
    pub min_errors: Option<u64>,
    /// Independent draws to see, where the channel fades.
    pub min_draws: u64,
    /// The bit budget.
    pub max_bits: u64,
}

impl Default for StopRule {
    fn default() -> Self {
        Self { min_errors: Some(1000), min_draws: 1000, max_bits: 1_000_000_000 }
    }
}

impl StopRule {
    /// Exactly `bits` bits at every point.
    pub fn exactly(bits: u64) -> Self {
        Self { min_errors: None, min_draws: 0, max_bits: bits }
    }
}

/// How far a shard has counted: whole chunks, and words of the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Position {
    pub chunks: u64,
    pub open_words: u64,
}

/// What a thread counts at once: a chunk, or a part of a long one.
#[derive(Clone, Copy, Debug)]
pub(super) struct Fragment {
    pub first_word: u64,
    pub end_bit: u64,
    /// The trials that begin in it.
    pub trials: u64,
    pub next: Position,
}

/// One shard's chunks of one point.
pub(super) struct Schedule {
    rule: StopRule,
    shard: Shard,
    link: Link,
    chunk_words: u64,
    fragment_words: u64,
    /// Fragments are multiples of so many words.
    alignment: u64,
    starts_small: bool,
    /// The information bits in a counted word, and in a trial.
    counted_bits: u64,
    trial_bits: u64,
    /// The information bits that a chunk carries.
    chunk_bits: u64,
    /// The counted words of a measured file that chunks do not hold whole.
    pass: u64,
}

fn least_common_multiple(a: u64, b: u64) -> u64 {
    let (mut x, mut y) = (a, b);
    while y > 0 {
        (x, y) = (y, x % y);
    }
    (a / x).saturating_mul(b)
}

impl Schedule {
    pub fn new(link: &Link, rule: StopRule, shard: Shard) -> Self {
        let sizes = link.sizes();
        let subchannels = (sizes.subcarriers.unwrap_or(1) * sizes.streams * sizes.span) as u64
            * if link.is_open_loop() { 4 } else { 1 };
        let trial = sizes.trial_words;
        let pass = trial.zip(link.period()).map_or(1, |(trial, period)| trial.saturating_mul(period as u64));
        let short = pass.saturating_mul(subchannels) <= MAX_PASS;
        let frame = link.fec().map(|block| block.coded_bits as u64).or(sizes.frame_bits);
        let frame = frame.map_or(1, |frame| least_common_multiple(frame, sizes.word_bits) / sizes.word_bits);
        let alignment = least_common_multiple(frame, ALIGNMENT);
        let unit = least_common_multiple(trial.unwrap_or(1).max(if short { pass } else { 1 }), alignment);
        let chunk_words = (CHUNK_SLOTS / subchannels).max(1).next_multiple_of(unit);
        let chunk_bits = link.counted_words(chunk_words).saturating_mul(sizes.counted_bits);
        // Each draw costs work of its own, which grows with the antennas.
        let work = subchannels * (1 + (link.tx() * link.rx()) as u64 / 16 / sizes.coherence.max(1));
        let fragment_words = (LONG * CHUNK_SLOTS / work).max(sizes.batch_words as u64).next_multiple_of(alignment);
        Self {
            rule,
            shard,
            link: link.clone(),
            chunk_words,
            fragment_words: if chunk_words > LONG * fragment_words { fragment_words } else { chunk_words },
            alignment,
            starts_small: false,
            counted_bits: sizes.counted_bits,
            trial_bits: link.error_counter().trial_bits(),
            chunk_bits,
            pass: if short { 0 } else { link.counted_words(pass) },
        }
    }

    /// The same with fragments that begin small and grow, so that even a slow link soon has counts to show.
    pub fn starting_small(self) -> Self {
        Self { starts_small: true, ..self }
    }

    /// The fragment that begins at a position, if the budget reaches it.
    pub fn fragment(&self, Position { chunks, open_words }: Position) -> Option<Fragment> {
        let number = chunks.checked_mul(self.shard.count())?.checked_add(self.shard.index() - 1)?;
        let chunk_start = number.checked_mul(self.chunk_bits)?;
        let budget = self.rule.max_bits.checked_sub(chunk_start)?.min(self.chunk_bits);
        // Both count from the start of the chunk.
        let bits_in = |words: u64| self.link.counted_words(words).saturating_mul(self.counted_bits).min(budget);
        let first_word = number.checked_mul(self.chunk_words)?.checked_add(open_words)?;
        let max_words =
            if self.starts_small { (first_word / GROWTH + 1).next_multiple_of(self.alignment) } else { u64::MAX };
        let end_word = open_words.saturating_add(self.fragment_words.min(max_words));
        let (start, end) = (bits_in(open_words), bits_in(end_word));
        let next = match end == budget {
            true => Position { chunks: chunks + 1, open_words: 0 },
            false => Position { chunks, open_words: end_word },
        };
        (start < end).then_some(Fragment {
            first_word,
            end_bit: chunk_start + end,
            trials: end.div_ceil(self.trial_bits) - start.div_ceil(self.trial_bits),
            next,
        })
    }

    /// The shard's part of the bit budget, roughly.
    pub fn budget(&self) -> u64 {
        self.rule.max_bits.div_ceil(self.shard.count())
    }

    /// How far the point is: 1 or more once it has its errors and draws. It is 0 if it only stops on its budget.
    pub fn sufficiency(&self, counts: &Counts) -> f64 {
        let Some(errors) = self.rule.min_errors else { return 0.0 };
        let draws = if counts.fading { self.rule.min_draws } else { 0 };
        let needs = [
            (counts.errors, errors),
            (counts.bursts, errors.min(BURSTS)),
            (counts.trials, draws),
            (counts.words, self.pass.max(1)),
        ];
        let each = needs
            .into_iter()
            .filter(|need| need.1 > 0)
            .map(|(has, needs)| has as f64 / needs.div_ceil(self.shard.count()) as f64);
        each.fold(f64::INFINITY, f64::min)
    }
}
