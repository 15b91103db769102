//! The whitening sequence `w`, of the polynomial x¹⁵ + x¹⁴ + 1, and the scrambler that is made from it.

use std::sync::LazyLock;

/// The period of its bits, and so of its bytes too.
const PERIOD: usize = 32_767;

/// One period of its bytes.
fn period() -> &'static [u8] {
    static BYTES: LazyLock<Vec<u8>> = LazyLock::new(|| {
        let mut state = 0x7fff_u16;
        let mut bit = move || {
            state = state << 1 | (state >> 14 ^ state >> 13) & 1;
            state as u8 & 1
        };
        (0..PERIOD).map(|_| (0..8).fold(0, |byte, _| byte << 1 | bit())).collect()
    });
    &BYTES
}

fn bit(index: usize) -> u8 {
    period()[index / 8] >> (7 - index % 8) & 1
}

/// The bits of the sequence from the 512th on, as 1 or −1. The bits before are nearly all zero.
pub fn signs() -> impl Iterator<Item = f32> {
    static SIGNS: LazyLock<Vec<f32>> =
        LazyLock::new(|| (512..512 + PERIOD).map(|index| 1.0 - 2.0 * f32::from(bit(index))).collect());
    SIGNS.iter().copied().cycle()
}

/// The bytes that are added to a payload's, so that constant data make no constant symbols.
#[derive(Clone, Copy, Debug)]
pub enum Scrambler {
    /// `w` itself. It has long stretches that are mostly zeros, under which constant data look like tones.
    Plain,
    /// Every 1,103rd bit of `w`. That is a sequence of the same period, whose polynomial has many terms, so it has no such stretch.
    Decimated,
}

impl Scrambler {
    /// One period of its bytes.
    fn period(self) -> &'static [u8] {
        static DECIMATED: LazyLock<Vec<u8>> = LazyLock::new(|| {
            let byte = |offset: usize| (0..8).fold(0, |byte, k| byte << 1 | bit(1103 * (8 * offset + k) % PERIOD));
            (0..PERIOD).map(byte).collect()
        });
        match self {
            Self::Plain => period(),
            Self::Decimated => &DECIMATED,
        }
    }

    /// Adds the sequence from its start, modulo 2.
    pub fn apply(self, bytes: &mut [u8]) {
        for bytes in bytes.chunks_mut(PERIOD) {
            bytes.iter_mut().zip(self.period()).for_each(|(byte, added)| *byte ^= added);
        }
    }

    /// Lengthens `bytes` with those that the sequence has at their offsets.
    pub fn fill(self, bytes: &mut Vec<u8>, length: usize) {
        let period = self.period();
        bytes.extend((bytes.len()..length).map(|index| period[index % PERIOD]));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_stretch_of_the_scrambler_is_mostly_zeros_or_ones() {
        let ones = |bytes: &[u8]| bytes.iter().map(|byte| byte.count_ones()).sum::<u32>();
        assert!(Scrambler::Decimated.period().windows(32).all(|bytes| (96..=160).contains(&ones(bytes))));
    }
}
