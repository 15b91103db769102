//! Random 64-bit words that depend on a seed and a position alone, so that any part of a stream can be made on its own.

const GOLDEN_GAMMA: u64 = 0x9e37_79b9_7f4a_7c15;

/// What a stream of random numbers is for. Streams of one seed are independent.
#[derive(Clone, Copy, Debug)]
pub enum Purpose {
    /// The test pattern.
    Pattern = 1,
    /// Channel draws.
    Fading = 2,
    /// Receiver noise.
    Noise = 3,
    /// Random pairings.
    Pairing = 4,
    /// Draws that a design is fitted to.
    Survey = 5,
    /// The phases of a virtual radio's antennas.
    Oscillators = 6,
    /// The order in which a code's bits are sent.
    Interleaver = 7,
    /// The phase noise of a virtual radio.
    PhaseNoise = 8,
    /// The bits, the noise and the errors of the channel under which a rate is tried.
    LinkQuality = 9,
    /// The feedback that a virtual radio loses.
    FeedbackLoss = 10,
    /// The interferers' directions, samples, times and frequencies.
    Interference = 11,
    /// The back-offs of a station that takes turns.
    BackOff = 12,
    /// The frames that the virtual medium erases.
    FrameLoss = 13,
}

/// The key of one random stream: SplitMix64, read at any position.
#[derive(Clone, Copy, Debug)]
pub struct Key(u64);

impl Key {
    /// The stream of a user's seed that serves `purpose`.
    pub fn new(seed: u64, purpose: Purpose) -> Self {
        Self(Self(seed).word(0)).child(purpose as u64)
    }

    /// An independent stream for each `index`.
    #[inline]
    pub fn child(self, index: u64) -> Self {
        Self(self.word(index))
    }

    /// The random word at `position`.
    #[inline(always)]
    pub fn word(self, position: u64) -> u64 {
        let mut x = self.0.wrapping_add(position.wrapping_add(1).wrapping_mul(GOLDEN_GAMMA));
        x = (x ^ (x >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        x = (x ^ (x >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        x ^ (x >> 31)
    }

    /// Puts `items` in a random order.
    pub(crate) fn shuffle<T>(self, items: &mut [T]) {
        for last in (1..items.len()).rev() {
            items.swap(last, (self.word(last as u64) % (last as u64 + 1)) as usize);
        }
    }
}

/// A digest of some words, to tell data apart. It is no guard against a forger.
pub fn digest(words: impl IntoIterator<Item = u64>) -> u64 {
    words.into_iter().fold(Key(0), Key::child).0
}
