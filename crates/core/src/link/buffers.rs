//! How much of a link's streams is in flight at once.

use super::Link;
use crate::closed_loop::plan::layout::Layout;
use crate::stream::Shape;

/// The bytes of all buffers of the standard graph together. Less costs scheduling; more falls out of the cache.
const WORKING_SET: usize = 4 << 20;

/// What each buffer of a link's flowgraph holds.
#[derive(Clone, Copy, Debug)]
pub struct BufferSizes {
    /// Channel uses of a flat link, or OFDM symbols, in each buffer of symbols or samples.
    pub words: usize,
    /// The open-loop codewords that those make.
    pub codewords: usize,
    /// Bytes in each buffer of data.
    pub bytes: usize,
    /// Code blocks in each buffer of the encoder and the decoder.
    pub blocks: usize,
    /// Records in each buffer of draws or plans. It bounds the words between the first block and the last.
    pub draws: usize,
}

impl Link {
    /// The bytes of one word in all streams together.
    pub(crate) fn bytes_per_word(&self) -> usize {
        let shape = &self.shape;
        let plan = if self.is_open_loop() { 0 } else { Layout::new(shape).format.width };
        let records = 4 * (plan + shape.draws().width) as u64 / shape.coherence;
        let per_antenna = shape.subcarriers() + shape.grid.map_or(0, |grid| grid.symbol_length());
        let llrs = self.fec().map_or(0, |_| 4 * self.word_bits() as usize / shape.span);
        records as usize + llrs + 8 * (3 * shape.subchannels() + (shape.tx + shape.rx) * per_antenna)
    }

    pub(crate) fn buffers(&self) -> BufferSizes {
        let Shape { span, coherence, .. } = self.shape;
        let granule = self.shape.granule();
        let words = (WORKING_SET / self.bytes_per_word()).max(8 * granule * span).next_multiple_of(granule);
        let words_ahead = words as u64 * coherence.min(8);
        BufferSizes {
            words,
            codewords: words / span,
            bytes: words * self.word_bits() as usize / span / 8,
            blocks: (self.counted_words((words / span) as u64) as usize).max(8),
            draws: words_ahead.div_ceil(coherence) as usize + 2 * granule,
        }
    }
}
