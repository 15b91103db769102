//! The byte interleaver, for OFDM symbols that hold a large part of a code block.
//!
//! The bits of a symbol lie on subchannels of unequal quality. A block that spans many symbols meets them all alike. A block that
//! spans few would meet only some, and the blocks on the weakest would fail. So the bytes of each symbol are spread over it.

use super::Format;

/// A codeword of the modulation with at least so many bits is interleaved.
const LEAST_BITS: usize = 2048;
/// A symbol's bytes are written in rows of so many, and sent by columns.
const COLUMNS: usize = 61;

/// Whether a payload whose modulation takes so many bits at a time is interleaved.
pub fn applies(format: &Format, word_bits: usize) -> bool {
    format.interleaves && word_bits >= LEAST_BITS
}

/// For each byte of so many codewords in the order of sending, its place among the coded bytes.
pub fn places(word_bits: usize, codewords: usize) -> impl Iterator<Item = usize> {
    (0..codewords).flat_map(move |word| {
        let (first, end) = (word * word_bits / 8, (word + 1) * word_bits / 8);
        (0..COLUMNS).flat_map(move |column| (first + column..end).step_by(COLUMNS))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_byte_is_sent_once_and_neighbours_come_from_rows_of_61() {
        let mut sent: Vec<_> = places(2052, 4).collect();
        assert_eq!(sent[..7], [0, 61, 122, 183, 244, 1, 62]);
        sent.sort_unstable();
        assert!(sent.into_iter().eq(0..4 * 2052 / 8));
    }
}
