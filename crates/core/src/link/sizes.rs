//! The lengths of the slices that a link's planner, transmitter and receiver take.

use std::ops::Range;

use super::{Link, Loop};
use crate::closed_loop::plan::layout::Layout;
use crate::closed_loop::schemes::groups::CodeParameters;
use crate::error::{Result, refuse};
use crate::math::lanes::LANES;
use crate::stream::{RecordFormat, Response, Shape};

/// So many words of any link fill whole bytes.
pub const ALIGNMENT: u64 = 4;
/// The bytes of all of a batch's streams.
const BATCH_BYTES: usize = 256 << 10;

/// The sizes of a link's stream. A *word* is what is coded as a whole, as [`Link::values_for`] explains.
#[derive(Clone, Copy, Debug)]
pub struct Sizes {
    /// Eigenmodes that carry data on each subcarrier.
    pub streams: usize,
    /// Active subcarriers, in OFDM.
    pub subcarriers: Option<usize>,
    /// Channel uses of a flat link, or OFDM symbols, in a word.
    pub span: usize,
    /// Channel uses of a flat link, or OFDM symbols, for which one draw holds.
    pub coherence: u64,
    /// Complex coefficients in a draw, with the two ends' copies if there are any.
    pub draw_items: usize,
    /// Coded bits in a word.
    pub word_bits: u64,
    /// Information bits in a *counted word*: a code block, or without a code one of the link's words.
    pub counted_bits: u64,
    /// Information bits in a frame, where there are code blocks or the scheme has frames.
    pub frame_bits: Option<u64>,
    /// Words in one independent trial, if the channel fades.
    pub trial_words: Option<u64>,
    /// Words that pass all stages while they stay in the cache.
    pub batch_words: usize,
}

impl Link {
    pub(crate) fn sizes(&self) -> Sizes {
        Sizes {
            streams: self.shape.streams,
            subcarriers: self.shape.grid.map(|grid| grid.active),
            span: self.shape.span,
            coherence: self.shape.coherence,
            draw_items: self.shape.draw_items(),
            word_bits: self.word_bits(),
            counted_bits: self.counted_bits(),
            frame_bits: self.frame_bits(),
            trial_words: self.trial_words(),
            batch_words: self.batch_words(),
        }
    }

    /// The complex values on each antenna that carry so many coded bits, in whole words.
    ///
    /// A *word* is what is coded as a whole: one channel use of a flat link, one OFDM symbol, or the channel uses or OFDM
    /// symbols that an open-loop codeword spans.
    pub fn values_for(&self, bits: usize) -> usize {
        self.words_holding(bits).saturating_mul(self.word_values())
    }

    /// The channels that so many coded bits meet, if each holds for the link's [coherence](super::LinkBuilder::coherence).
    pub fn channels_for(&self, bits: usize) -> usize {
        (self.words_holding(bits) as u64).div_ceil(self.words_per_channel()) as usize
    }

    /// The complex entries of one channel, as the [`Planner`](crate::Planner) takes it.
    ///
    /// That is `[rx][tx]` on a flat link, and `[active subcarrier][rx][tx]` by rising frequency in OFDM. The positions of a
    /// spread or an MDS code fade on their own, so on a flat link its channel is `[position][rx][tx]`.
    pub fn channel_entries(&self) -> usize {
        let matrices = if self.has_channel_per_position() { self.shape.span } else { self.shape.subcarriers() };
        matrices * self.rx() * self.tx()
    }

    pub(super) fn has_channel_per_position(&self) -> bool {
        self.shape.grid.is_none() && matches!(&self.mode, Loop::Open(code) if code.family.spreads())
    }

    pub(super) fn words_holding(&self, bits: usize) -> usize {
        bits.div_ceil(self.word_bits() as usize)
    }

    /// In OFDM the coherence counts symbols, of which a space-time codeword spans two.
    pub(super) fn words_per_channel(&self) -> u64 {
        let coherence = self.settings.coherence;
        if self.shape.grid.is_some() { coherence.div_ceil(self.shape.span as u64) } else { coherence }
    }

    /// The values of one word on each antenna.
    pub(crate) fn word_values(&self) -> usize {
        self.shape.span * self.shape.subcarriers()
    }

    /// The same link, for channels that its user gives as matrices, whatever its channel model.
    pub(crate) fn on_slices(&self) -> Self {
        let coherence =
            if self.has_channel_per_position() { 1 } else { self.words_per_channel() * self.shape.span as u64 };
        let response = if self.shape.grid.is_some() { Response::Subcarriers } else { Response::Taps(1) };
        Self {
            shape: Shape {
                response,
                coherence,
                imperfect_csit: false,
                imperfect_csir: false,
                repeats: 1,
                ..self.shape
            },
            ..self.clone()
        }
    }

    /// The records of a [`Plan`](crate::Plan), for a link [on slices](Self::on_slices).
    pub(crate) fn plan_format(&self) -> RecordFormat {
        match self.mode {
            Loop::Closed => Layout::new(&self.shape).format,
            Loop::Open(_) => {
                RecordFormat { width: 2 * self.channel_entries(), tiled: false, coherence: self.words_per_channel() }
            }
        }
    }

    /// Words that pass all stages while they stay in the cache. They fill whole bytes and whole vectors.
    pub(crate) fn batch_words(&self) -> usize {
        let words = BATCH_BYTES / self.bytes_per_word() / self.shape.span;
        // Transmission modes are demapped with a word in each lane.
        let has_modes = self.policy.scheme.code_parameters() == CodeParameters::TransmissionModes;
        words.max(1).next_multiple_of(if has_modes { LANES } else { self.shape.granule().max(ALIGNMENT as usize) })
    }

    /// The words that hold so many bits, batch by batch.
    pub(crate) fn batches(&self, bits: usize) -> impl Iterator<Item = Range<usize>> + use<> {
        let words = self.words_holding(bits);
        let batch = self.batch_words();
        (0..words).step_by(batch).map(move |first| first..words.min(first + batch))
    }

    /// Refuses slices that are not one for each of the `antennas`, or not as long as `bits` need.
    pub(crate) fn check_antennas(
        &self,
        key: &str,
        antennas: usize,
        lengths: impl ExactSizeIterator<Item = usize>,
        bits: usize,
    ) -> Result<()> {
        check_slice_count(key, antennas, lengths.len())?;
        let needed = self.values_for(bits);
        if let Some((antenna, length)) = lengths.enumerate().find(|(_, length)| *length != needed) {
            refuse!("antenna {antenna} has {length} values, and {bits} bits take {needed}; see Link::values_for");
        }
        Ok(())
    }
}

/// Refuses a number of slices that is not that of the `antennas`.
pub(crate) fn check_slice_count(key: &str, antennas: usize, slices: usize) -> Result<()> {
    if slices != antennas {
        refuse!("{key} = {antennas}, but {slices} slices are given; give one for each antenna");
    }
    Ok(())
}
