//! Compares received bytes with the test pattern.

use super::draw_loop::{DrawLoop, GROUPS};
use super::pattern::Pattern;
use super::tally::Counts;
use crate::math::isa::{Isa, vectorized};

/// Bytes compared at a time. Each eight get one bit of a mask that says where the errors are.
const CHUNK: usize = 512;

/// Counts errors by bit, word, frame and trial. A word is any `word_bits` consecutive bits: the caller chooses those of
/// a channel use, a codeword, an OFDM symbol or a code block.
#[derive(Clone, Debug)]
pub struct ErrorCounter {
    isa: Isa,
    pattern: Pattern,
    word_bits: u64,
    trial_bits: u64,
    frame_bits: Option<u64>,
    /// Bits to count in all.
    limit: u64,
    /// The first byte that was compared, and the next.
    start: u64,
    position: u64,
    counts: Counts,
    /// Where the word and the trial of the latest error end, and that trial's errors so far.
    word_end: u64,
    trial_end: u64,
    frame_end: u64,
    burst: u64,
    /// Where the trial ends within which the counting began, and its errors once a later trial has one.
    first_trial_end: u64,
    first_burst: u64,
    /// Present if the channel's draws are played in a loop.
    draw_loop: Option<DrawLoop>,
    /// The group of the latest error and where that group ends, and the wrong bits and frames of each group.
    group: (usize, u64),
    group_errors: [[u64; GROUPS]; 2],
}

/// The errors in the trials that a range of the stream shares with its neighbours.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Edges {
    /// In the trial that began before it.
    pub first: u64,
    /// In the trial that goes on after it.
    pub last: u64,
    /// Whether those two are one trial.
    pub within_one_trial: bool,
}

impl ErrorCounter {
    /// `coherence` is the words in a draw, if the channel fades.
    pub fn new(isa: Isa, pattern: Pattern, word_bits: u64, coherence: Option<u64>, frame_bits: Option<u64>) -> Self {
        Self {
            isa,
            pattern,
            word_bits,
            trial_bits: word_bits.saturating_mul(coherence.unwrap_or(1)),
            frame_bits,
            limit: u64::MAX,
            start: 0,
            position: 0,
            counts: Counts { fading: coherence.is_some(), ..Counts::default() },
            word_end: 0,
            trial_end: 0,
            frame_end: frame_bits.map_or(u64::MAX, |_| 0),
            burst: 0,
            first_trial_end: 0,
            first_burst: 0,
            draw_loop: None,
            group: (0, 0),
            group_errors: Default::default(),
        }
    }

    /// Also counts by the groups of a loop of draws, if there is one.
    pub(crate) fn looping(self, draw_loop: Option<DrawLoop>) -> Self {
        Self { draw_loop, ..self }
    }

    /// Leaves out all but the first `bits` bits.
    pub fn limit(&mut self, bits: u64) {
        self.limit = bits;
    }

    /// Bits in a trial.
    pub fn trial_bits(&self) -> u64 {
        self.trial_bits
    }

    /// Counts afresh from a byte at which a word starts. A trial that began earlier counts as a whole one.
    pub fn seek(&mut self, position: u64) {
        self.start = position;
        self.position = position;
        self.word_end = 0;
        self.trial_end = 0;
        self.burst = 0;
        self.first_trial_end = position.saturating_mul(8).checked_next_multiple_of(self.trial_bits).unwrap_or(u64::MAX);
        self.first_burst = 0;
        self.group = (0, 0);
        self.group_errors = Default::default();
        self.frame_end = self.frame_bits.map_or(u64::MAX, |_| 0);
        self.counts = Counts { fading: self.counts.fading, ..Counts::default() };
    }

    /// Counts the next bytes of the stream.
    pub fn count(&mut self, received: &[u8]) {
        let wanted = (self.limit.div_ceil(8) - self.position).min(received.len() as u64) as usize;
        let mut wrong = [0; CHUNK];
        for received in received[..wanted].chunks(CHUNK) {
            self.pattern.fill(self.position, &mut wrong[..received.len()]);
            wrong[received.len()..].fill(0);
            vectorized!(self.isa, _simd => self.compare(received, &mut wrong));
            self.position += received.len() as u64;
        }
    }

    #[inline(always)]
    fn compare(&mut self, received: &[u8], wrong: &mut [u8; CHUNK]) {
        for (wrong, byte) in wrong.iter_mut().zip(received) {
            *wrong ^= byte;
        }
        let groups = wrong.as_chunks().0;
        let mut spoilt = 0u64;
        for (k, group) in groups.iter().enumerate() {
            spoilt |= u64::from(u64::from_ne_bytes(*group) != 0) << k;
        }
        while spoilt != 0 {
            let k = spoilt.trailing_zeros() as usize;
            self.book(8 * self.position + 64 * k as u64, u64::from_be_bytes(groups[k]));
            spoilt &= spoilt - 1;
        }
    }

    /// Counts the errors among 64 bits, word by word. The top bit of `wrong` is bit `start` of the stream.
    #[inline(always)]
    fn book(&mut self, start: u64, mut wrong: u64) {
        let from = |bit: u64| if bit - start < 64 { u64::MAX >> (bit - start) } else { 0 };
        wrong &= !from(self.limit);
        while wrong != 0 {
            let first = start + u64::from(wrong.leading_zeros());
            if first >= self.word_end {
                self.word_end = first - first % self.word_bits + self.word_bits;
                self.counts.word_errors += 1;
            }
            if first >= self.trial_end {
                if self.trial_end == self.first_trial_end {
                    self.first_burst = self.burst;
                }
                self.trial_end = (first - first % self.trial_bits).saturating_add(self.trial_bits);
                self.counts.add_burst(std::mem::take(&mut self.burst));
            }
            if first >= self.group.1 {
                self.group = self.draw_loop.as_ref().map_or((0, u64::MAX), |groups| groups.group_of(first));
            }
            let group = self.group.0 % GROUPS;
            if let Some(bits) = self.frame_bits.filter(|_| first >= self.frame_end) {
                self.frame_end = first - first % bits + bits;
                self.counts.frame_errors += 1;
                self.group_errors[1][group] += 1;
            }
            let end = self.word_end.min(self.frame_end);
            let errors = u64::from((wrong & !from(end)).count_ones());
            self.counts.errors += errors;
            self.burst += errors;
            self.group_errors[0][group] += errors;
            wrong &= from(end);
        }
    }

    /// The errors so far in trials that were counted in part. The tally takes each part for a whole trial.
    pub(crate) fn edges(&self) -> Edges {
        let end = (8 * self.position).min(self.limit);
        Edges {
            first: if self.trial_end == self.first_trial_end { self.burst } else { self.first_burst },
            last: if self.trial_end > end { self.burst } else { 0 },
            within_one_trial: self.first_trial_end > end,
        }
    }

    /// The counts so far.
    pub fn counts(&self) -> Counts {
        let bits = (8 * self.position).min(self.limit) - 8 * self.start;
        let (start, [errors, frame_errors]) = (8 * self.start, self.group_errors);
        let words = bits.div_ceil(self.word_bits);
        let trials = bits.div_ceil(self.trial_bits);
        let mut counts = Counts {
            bits,
            words,
            trials,
            frames: self.frame_bits.map_or(0, |frame| bits.div_ceil(frame)),
            looped: (self.draw_loop.as_ref()).map(|groups| groups.counts([start, start + bits], errors, frame_errors)),
            ..self.counts
        };
        counts.add_burst(self.burst);
        counts
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::modem::draw_loop::LoopCounts;
    use crate::testing::cases;

    proptest! {
        #![proptest_config(cases(100))]
        #[test]
        fn counts_equal_a_bit_by_bit_count_in_any_chunking(
            flips in prop::collection::btree_set(0usize..16_000, 0..900),
            word_bits in 2usize..200,
            coherence in 1usize..9,
            limit in 1usize..20_000,
            chunk in 1usize..1500,
        ) {
            let wrong: Vec<bool> = (0..limit.min(16_000)).map(|bit| flips.contains(&bit)).collect();
            let errors = |bits: &[bool]| bits.iter().filter(|wrong| **wrong).count() as u64;
            let mut expected = Counts { bits: wrong.len() as u64, errors: errors(&wrong), fading: true, ..Counts::default() };
            for word in wrong.chunks(word_bits) {
                expected.words += 1;
                expected.word_errors += errors(word).min(1);
            }
            for frame in wrong.chunks(48) { expected.frames += 1; expected.frame_errors += errors(frame).min(1); }
            for trial in wrong.chunks(word_bits * coherence) {
                expected.trials += 1;
                expected.add_burst(errors(trial));
            }
            // Seven draws are seven groups.
            let draw_bits = word_bits * coherence;
            let mut looped = LoopCounts { draws: 7, pass_bits: 7 * draw_bits as u64, ..LoopCounts::default() };
            for (bit, is_wrong) in wrong.iter().enumerate() {
                looped.bits[bit / draw_bits % 7] += 1;
                looped.errors[bit / draw_bits % 7] += u64::from(*is_wrong);
                looped.frame_errors[bit / draw_bits % 7] += u64::from(*is_wrong && !wrong[bit - bit % 48..bit].contains(&true));
            }
            expected.looped = Some(looped);
            for isa in Isa::available() {
                let pattern = Pattern::new(isa, 7);
                let mut bytes = vec![0; 2000];
                pattern.fill(0, &mut bytes);
                flips.iter().for_each(|bit| bytes[bit / 8] ^= 0x80 >> (bit % 8));
                let mut counter = ErrorCounter::new(isa, pattern, word_bits as u64, Some(coherence as u64), Some(48)).looping(Some(DrawLoop::new(7, draw_bits as f64, word_bits as u64)));
                counter.limit(limit as u64);
                bytes.chunks(chunk).for_each(|bytes| counter.count(bytes));
                prop_assert_eq!(counter.counts(), expected);
            }
        }
    }
}
