//! The side of a link that an error-correcting code adds: its sizes, and what is counted.

use super::Link;

use crate::fec::ldpc::{Fec, Ldpc};
use crate::modem::soft::LlrRule;

/// The sizes of a link's error-correcting code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct CodeBlock {
    /// The code.
    pub fec: Fec,
    /// Information bits in a block, a multiple of 8.
    pub data_bits: usize,
    /// Coded bits in a block, a multiple of 8.
    pub coded_bits: usize,
}

impl CodeBlock {
    pub(super) fn of(code: &Ldpc) -> Self {
        Self { fec: code.fec, data_bits: code.data_bits, coded_bits: code.coded_bits }
    }

    pub(super) fn rate(self) -> f64 {
        self.data_bits as f64 / self.coded_bits as f64
    }
}

impl Link {
    /// Its error-correcting code, if it has one.
    pub fn fec(&self) -> Option<CodeBlock> {
        self.ldpc.as_deref().map(CodeBlock::of)
    }

    /// Whether each code block has one draw of the channel to itself.
    pub(crate) fn has_draw_for_each_block(&self) -> bool {
        self.settings.has_draw_for_each_block
    }

    /// The same link with [`LlrRule::Fast`], unless it was given a rule.
    pub(crate) fn with_fast_llrs(self) -> Self {
        Self { llr: self.settings.llr.unwrap_or(LlrRule::Fast), ..self }
    }

    /// The same link with the demapper that links of frame format 2 had.
    pub(crate) fn with_full_sums(&self) -> Self {
        Self { sums_in_full: true, ..self.clone() }
    }

    /// The same link with the code and the LLRs of another. Its own detector must have LLRs.
    pub(crate) fn with_code_of(self, other: &Self) -> Self {
        Self { ldpc: other.ldpc.clone(), llr: other.llr, ..self }
    }

    /// The information bits in what is counted as a word: a code block, or without a code one of the link's words.
    pub(crate) fn counted_bits(&self) -> u64 {
        self.fec().map_or(self.word_bits(), |block| block.data_bits as u64)
    }

    /// The bits that are sent for one of those.
    pub(crate) fn sent_bits(&self) -> u64 {
        self.fec().map_or(self.word_bits(), |block| block.coded_bits as u64)
    }

    /// How many of those it takes to fill so many of the link's words.
    pub(crate) fn counted_words(&self, words: u64) -> u64 {
        scale(words, self.word_bits(), self.sent_bits())
    }

    /// The link's words that carry the first `bits` information bits.
    pub(crate) fn words_for(&self, bits: u64) -> u64 {
        scale(bits.div_ceil(self.counted_bits()), self.sent_bits(), self.word_bits())
    }

    /// The bytes that a source must send for `bits` information bits to arrive in whole words.
    pub(crate) fn source_bytes(&self, bits: u64) -> u64 {
        scale(self.counted_words(self.words_for(bits)), self.counted_bits(), 8)
    }
}

/// `count · times / over`, rounded up.
fn scale(count: u64, times: u64, over: u64) -> u64 {
    (u128::from(count) * u128::from(times)).div_ceil(over.into()).try_into().unwrap_or(u64::MAX)
}
