//! The rates that users name, and the sizes of their code blocks.

use std::fmt;
use std::ops::RangeInclusive;
use std::str::FromStr;

use super::{BLOCK_BITS, MAX_CODED_BITS, MAX_RATE};
use crate::error::{Error, Result, refuse};
use crate::names;

/// Information bits in a block of a link whose code has the standard's bit order.
pub const STANDARD_BLOCK_BITS: RangeInclusive<usize> = 16..=8448;
/// The lowest rate that can be named. Rate matching repeats bits below a rate of 1/5.
const MIN_RATE: f64 = 0.02;

/// An error-correcting code: 5G NR LDPC at one rate.
///
/// The four named rates have a pseudo-random bit interleaver, and also run in frames. Any other rate is parsed from a name such as
/// `ldpc-658/1024`. It has the rate matching and the bit interleaver of 3GPP TS 38.212.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fec {
    /// `ldpc-1/2`
    LdpcOneHalf,
    /// `ldpc-2/3`
    LdpcTwoThirds,
    /// `ldpc-3/4`
    LdpcThreeQuarters,
    /// `ldpc-5/6`
    LdpcFiveSixths,
    /// `ldpc-K/N`
    #[non_exhaustive]
    LdpcRate {
        /// `K`
        data: u16,
        /// `N`
        coded: u16,
    },
}

impl Fec {
    pub(crate) const NAMES: [(&str, Self); 4] = [
        ("ldpc-1/2", Self::LdpcOneHalf),
        ("ldpc-2/3", Self::LdpcTwoThirds),
        ("ldpc-3/4", Self::LdpcThreeQuarters),
        ("ldpc-5/6", Self::LdpcFiveSixths),
    ];

    /// The numerator and the denominator of its rate.
    fn fraction(self) -> (usize, usize) {
        match self {
            Self::LdpcOneHalf => (1, 2),
            Self::LdpcTwoThirds => (2, 3),
            Self::LdpcThreeQuarters => (3, 4),
            Self::LdpcFiveSixths => (5, 6),
            Self::LdpcRate { data, coded } => (data.into(), coded.into()),
        }
    }

    /// Whether its bits are sent in the standard's order.
    pub(crate) fn has_standard_order(self) -> bool {
        matches!(self, Self::LdpcRate { .. })
    }

    /// The information bits that may be asked of a block.
    pub(super) fn block_range(self) -> RangeInclusive<usize> {
        if self.has_standard_order() { STANDARD_BLOCK_BITS } else { BLOCK_BITS }
    }

    /// For a named rate: the information bits and the coded bits of a block with `wanted` information bits, or with the next number
    /// at which both are whole bytes.
    pub(crate) fn block_bits(self, wanted: usize) -> (usize, usize) {
        let (data, coded) = self.fraction();
        let data_bits = wanted.next_multiple_of(8 * data).min(BLOCK_BITS.end() / (8 * data) * (8 * data));
        (data_bits, data_bits / data * coded)
    }

    /// The same for any rate, with the coded bits in whole symbols too. The rate is then the nearest that those allow.
    pub(super) fn block_in_symbols(self, wanted: usize, bits_per_symbol: usize) -> (usize, usize) {
        if !self.has_standard_order() {
            return self.block_bits(wanted);
        }
        let (data_bits, unit) = (wanted.next_multiple_of(8), in_whole_bytes(bits_per_symbol));
        let nearest = (data_bits as f64 / self.rate() / unit as f64).round();
        let least = (data_bits as f64 / MAX_RATE / unit as f64).ceil();
        (data_bits, nearest.max(least) as usize * unit)
    }

    /// The block nearest to `coded_bits` that fills whole words of so many bits, with the information bits that keep the rate best.
    pub(super) fn block_in_words(self, coded_bits: usize, word_bits: usize) -> Option<(usize, usize)> {
        let unit = in_whole_bytes(word_bits);
        let data_bits = |coded_bits: usize| {
            let nearest = (coded_bits as f64 * self.rate() / 8.0).round();
            8 * nearest.min((coded_bits as f64 * MAX_RATE / 8.0).floor()) as usize
        };
        let blocks = (unit..=MAX_CODED_BITS).step_by(unit).map(|coded| (data_bits(coded), coded));
        blocks.filter(|block| self.block_range().contains(&block.0)).min_by_key(|block| block.1.abs_diff(coded_bits))
    }

    /// Information bits for each coded bit. The blocks of `ldpc-K/N` come as near to it as whole bytes allow.
    pub fn rate(self) -> f64 {
        let (data, coded) = self.fraction();
        data as f64 / coded as f64
    }
}

/// The least multiple of so many `bits` that fills whole bytes.
fn in_whole_bytes(bits: usize) -> usize {
    bits << 3u32.saturating_sub(bits.trailing_zeros())
}

impl fmt::Display for Fec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (data, coded) = self.fraction();
        write!(f, "ldpc-{data}/{coded}")
    }
}

impl FromStr for Fec {
    type Err = Error;

    fn from_str(typed: &str) -> Result<Self> {
        let fraction = || -> Option<(u16, u16)> {
            let lower = typed.trim().to_lowercase();
            let (data, coded) = lower.strip_prefix("ldpc")?.trim_start_matches(['-', '_', ' ']).split_once('/')?;
            Some((data.trim().parse().ok()?, coded.trim().parse().ok()?))
        };
        match (names::choose("link.fec", typed, Self::NAMES), fraction()) {
            (Ok(named), _) => Ok(named),
            (_, Some((data, coded))) if (MIN_RATE..=MAX_RATE).contains(&(f64::from(data) / f64::from(coded))) => {
                Ok(Self::LdpcRate { data, coded })
            }
            (_, Some(_)) => refuse!(
                "link.fec = {typed:?} is no rate of the code; use ldpc-K/N with K/N from {MIN_RATE} to {MAX_RATE}"
            ),
            (Err(error), None) => refuse!("{error}. Any other rate is written like ldpc-658/1024, and no code as none"),
        }
    }
}
