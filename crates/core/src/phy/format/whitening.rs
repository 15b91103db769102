//! The whitening sequence, of the polynomial x¹⁵ + x¹⁴ + 1.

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

/// The bits of the sequence from the 512th on, as 1 or −1. The bits before are nearly all zero.
pub fn signs() -> impl Iterator<Item = f32> {
    static SIGNS: LazyLock<Vec<f32>> = LazyLock::new(|| {
        let bit = |index: usize| period()[index / 8] >> (7 - index % 8) & 1;
        (512..512 + PERIOD).map(|index| 1.0 - 2.0 * f32::from(bit(index))).collect()
    });
    SIGNS.iter().copied().cycle()
}

/// Adds the sequence from its start, modulo 2.
pub fn whiten(bytes: &mut [u8]) {
    for bytes in bytes.chunks_mut(PERIOD) {
        bytes.iter_mut().zip(period()).for_each(|(byte, whitening)| *byte ^= whitening);
    }
}

/// Lengthens `bytes` with those that the sequence has at their offsets.
pub fn fill(bytes: &mut Vec<u8>, length: usize) {
    bytes.extend((bytes.len()..length).map(|index| period()[index % PERIOD]));
}
