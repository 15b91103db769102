//! Error counts that can be added across runs and still give a confidence interval.

use super::draw_loop::LoopCounts;

/// Bits and their errors.
///
/// Errors come in bursts: a deep fade spoils a whole coherence block. So the tally also keeps the spread of the errors
/// over *trials*, the independent pieces of the stream. On a fading channel a trial is one draw. On a fixed channel it
/// is one word, as [`wer`](Self::wer) counts them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Tally(pub(super) Counts);

/// The sums that a [`Tally`] holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Counts {
    /// Bits compared.
    pub bits: u64,
    /// Bits that were wrong.
    pub errors: u64,
    /// Channel uses, codewords, OFDM symbols or code blocks.
    pub words: u64,
    /// Words with an error.
    pub word_errors: u64,
    /// Frames, where the scheme has frames.
    pub frames: u64,
    /// Frames with an error.
    pub frame_errors: u64,
    /// Independent trials.
    pub trials: u64,
    /// Trials with an error.
    pub bursts: u64,
    /// The sum over trials of their squared error counts.
    pub squares: u64,
    /// The most errors in one trial.
    pub largest: u64,
    /// Whether the trials are draws of a fading channel.
    pub fading: bool,
    /// Present if the draws are played in a loop.
    pub looped: Option<LoopCounts>,
}

impl Tally {
    /// Bits compared.
    pub fn bits(&self) -> u64 {
        self.0.bits
    }

    /// Bits that were wrong.
    pub fn bit_errors(&self) -> u64 {
        self.0.errors
    }

    /// The bit error rate; 0 before any bit.
    pub fn ber(&self) -> f64 {
        self.0.errors as f64 / self.0.bits.max(1) as f64
    }

    /// The share of words (channel uses, codewords, OFDM symbols or code blocks) with an error.
    pub fn wer(&self) -> f64 {
        self.0.word_errors as f64 / self.0.words.max(1) as f64
    }

    /// The share of frames with an error, where the scheme has frames.
    pub fn fer(&self) -> Option<f64> {
        (self.0.frames > 0).then(|| self.0.frame_errors as f64 / self.0.frames as f64)
    }
}

impl Counts {
    /// The sums of a tally.
    pub fn of(tally: Tally) -> Self {
        tally.0
    }

    /// The tally of these sums.
    pub fn tally(self) -> Tally {
        Tally(self)
    }

    /// Adds the counts of other trials.
    pub fn add(&mut self, other: &Self) {
        let sums = [
            (&mut self.bits, other.bits),
            (&mut self.errors, other.errors),
            (&mut self.words, other.words),
            (&mut self.word_errors, other.word_errors),
            (&mut self.trials, other.trials),
            (&mut self.frames, other.frames),
            (&mut self.frame_errors, other.frame_errors),
            (&mut self.bursts, other.bursts),
            (&mut self.squares, other.squares),
        ];
        sums.into_iter().for_each(|(sum, more)| *sum = sum.saturating_add(more));
        self.largest = self.largest.max(other.largest);
        self.fading = self.fading || other.fading;
        self.looped = other.looped.map(|more| self.looped.map_or(more, |own| own.plus(&more))).or(self.looped);
    }

    pub(crate) fn add_burst(&mut self, errors: u64) {
        self.bursts += u64::from(errors > 0);
        self.squares = self.squares.saturating_add(errors.saturating_mul(errors));
        self.largest = self.largest.max(errors);
    }
}
