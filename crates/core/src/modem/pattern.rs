//! The test pattern: random bytes that the source and the sink each make for themselves.

use crate::math::isa::{Isa, vectorized};
use crate::math::seed::{Key, Purpose};

/// An endless sequence of bytes, fixed by a seed.
#[derive(Clone, Copy, Debug)]
pub struct Pattern {
    isa: Isa,
    key: Key,
}

impl Pattern {
    /// The pattern of a seed.
    pub(crate) fn new(isa: Isa, seed: u64) -> Self {
        Self { isa, key: Key::new(seed, Purpose::Pattern) }
    }

    /// Writes the bytes from `position` on.
    pub fn fill(self, position: u64, bytes: &mut [u8]) {
        let key = self.key;
        let skip = (position % 8) as usize;
        let first = position.div_ceil(8);
        let (head, rest) = bytes.split_at_mut(bytes.len().min((8 - skip) % 8));
        head.copy_from_slice(&key.word(position / 8).to_le_bytes()[skip..][..head.len()]);
        let (words, tail) = rest.as_chunks_mut();
        vectorized!(self.isa, _simd => {
            for (k, word) in words.iter_mut().enumerate() {
                *word = key.word(first + k as u64).to_le_bytes();
            }
        });
        tail.copy_from_slice(&key.word(first + words.len() as u64).to_le_bytes()[..tail.len()]);
    }
}
