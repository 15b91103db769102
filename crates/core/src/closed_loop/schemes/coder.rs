//! The interface of schemes that code all subchannels of a word together, rather than pair by pair.
//!
//! A *word* is one channel use of a flat link, or one OFDM symbol.

use num_complex::Complex32;

use super::Planned;
use super::information::Losses;
use crate::math::lanes::Row;
use crate::modem::qam::{Pam, Qam, gray_label};
use crate::modem::soft::Demapper;

/// What the plan says of one subchannel.
#[derive(Clone, Copy, Debug, Default)]
pub struct SubchannelCode {
    /// The amplitude at which it arrives.
    pub gain: f32,
    /// What the scheme's [`Loading`](super::rule::Loading) gave it.
    pub parameter: f32,
}

/// Maps a word's QAM symbols to its subchannels, and back. The subchannels are in the order that the loading gave them.
pub trait WordCoder: Send {
    /// Each subchannel has a mean power of 1, or is unused.
    fn encode(&mut self, code: &[SubchannelCode], symbols: &[Complex32], subchannels: &mut [Complex32]);

    /// Writes the label of each symbol.
    fn detect(&mut self, code: &[SubchannelCode], subchannels: &[Complex32], labels: &mut [u8]);

    /// Writes the LLR of each bit to `llrs[place..]`, at the latest by the next [`flush`](Self::flush). An erased
    /// subchannel has a gain of 0.
    fn demap(
        &mut self,
        code: &[SubchannelCode],
        subchannels: &[Complex32],
        demapper: Demapper,
        place: usize,
        llrs: &mut [f32],
    );

    /// The coder's faster way for words that share their parameters, if it has one.
    fn for_shared_plans(&mut self) -> Option<&mut dyn SharedPlanCoder> {
        None
    }

    /// Writes the LLRs that are still due.
    fn flush(&mut self, demapper: Demapper, llrs: &mut [f32]);

    /// The bits of mutual information in a word. An estimate may take so many random `samples`.
    fn information(&mut self, losses: &mut Losses, planned: &[Planned], samples: usize) -> f64;
}

/// What a [`WordCoder`] does, for several words that have the same parameters in their `code`.
pub trait SharedPlanCoder {
    /// Encodes as many words as `subchannels` has room for. Each takes `word_bits` of the `bytes`, from the bit `first_bit` on.
    fn encode(
        &mut self,
        code: &[SubchannelCode],
        bytes: &[u8],
        first_bit: usize,
        word_bits: usize,
        subchannels: &mut [Complex32],
    );

    /// Writes all `llrs` of sixteen words. `gains` has a row for each subchannel, with a lane for each word.
    fn demap(
        &mut self,
        code: &[SubchannelCode],
        gains: &[Row],
        subchannels: &[Complex32],
        demapper: Demapper,
        llrs: &mut [f32],
    );
}

/// Makes a coder for a constellation and a count of subchannels.
pub type MakeCoder = fn(Qam, usize) -> Box<dyn WordCoder>;

/// The level nearest to `x`. In range even for NaN.
#[inline]
pub fn nearest_level(pam: Pam, x: f32) -> u32 {
    ((x * (1.0 / pam.step as f32) + pam.centre() + 0.5) as u32).min(pam.levels() - 1)
}

/// The label of the point of a square QAM with this axis that is nearest to `value`.
#[inline]
pub fn nearest_label(pam: Pam, value: Complex32) -> u32 {
    let [re, im] = [value.re, value.im].map(|x| nearest_level(pam, x)).map(gray_label);
    re << pam.bits | im
}
