//! How complex samples lie in a file.

use std::path::Path;

use pairwave_core::Result;
use pairwave_core::internal::errors::refuse;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Number {
    Float,
    Signed,
    Unsigned,
}

/// SigMF's names without their byte order, then those that other programs use.
const NAMES: [(&[&str], Number, usize); 8] = [
    (&["cf32", "fc32", "cfile"], Number::Float, 4),
    (&["cf64", "fc64"], Number::Float, 8),
    (&["ci32", "cs32", "sc32"], Number::Signed, 4),
    (&["ci16", "cs16", "sc16"], Number::Signed, 2),
    (&["ci8", "cs8", "sc8"], Number::Signed, 1),
    (&["cu32"], Number::Unsigned, 4),
    (&["cu16"], Number::Unsigned, 2),
    (&["cu8"], Number::Unsigned, 1),
];

/// One of SigMF's complex datatypes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Datatype {
    number: Number,
    /// Bytes in a real or an imaginary part.
    width: usize,
    big_endian: bool,
}

impl Datatype {
    /// Without `_le` or `_be`, it is little-endian. `key` names the setting in an error.
    pub fn named(key: &str, typed: &str) -> Result<Self> {
        let name = pairwave_core::internal::names::fold(typed);
        let bare = name.strip_suffix("le").or(name.strip_suffix("be")).filter(|_| name != "cfile").unwrap_or(&name);
        match NAMES.iter().find(|entry| entry.0.contains(&bare)) {
            Some(&(_, number, width)) => Ok(Self { number, width, big_endian: name.ends_with("be") }),
            None => refuse!(
                "{key} {typed:?} is no complex datatype; use {}, with _le or _be",
                pairwave_core::internal::names::either(&NAMES.map(|entry| entry.0[0]))
            ),
        }
    }

    /// The one that a file's extension names, if it does.
    pub fn of_extension(path: &Path) -> Option<Self> {
        Self::named("", &path.extension()?.to_string_lossy()).ok()
    }

    /// That of a WAV file with parts of so many bytes. Its 8-bit samples are unsigned, and all wider integers are signed.
    pub fn of_wav(float: bool, width: usize) -> Option<Self> {
        let number = match (float, width) {
            (true, 4 | 8) => Number::Float,
            (false, 1) => Number::Unsigned,
            (false, 2..=4) => Number::Signed,
            _ => return None,
        };
        Some(Self { number, width, big_endian: false })
    }

    /// The unsigned type for a signed one, and the other way round.
    pub fn with_other_sign(self) -> Option<Self> {
        match self.number {
            Number::Signed if self.width != 3 => Some(Self { number: Number::Unsigned, ..self }),
            Number::Unsigned => Some(Self { number: Number::Signed, ..self }),
            _ => None,
        }
    }

    /// Bytes in a sample of one channel.
    pub fn bytes(self) -> usize {
        2 * self.width
    }

    /// Appends the real and imaginary parts. Integers are scaled so that full scale is 1.
    pub fn decode(self, bytes: &[u8], parts: &mut Vec<f32>) {
        if self.big_endian {
            let mut swapped = bytes.to_vec();
            self.swap_byte_order(&mut swapped);
            return Self { big_endian: false, ..self }.decode(&swapped, parts);
        }
        let sign = self.sign_bit();
        match (self.number, self.width) {
            (Number::Float, 4) => decode_each(bytes, parts, f32::from_le_bytes),
            (Number::Float, _) => decode_each(bytes, parts, |part| f64::from_le_bytes(part) as f32),
            (_, 1) => decode_each(bytes, parts, |[a]| from_integer([0, 0, 0, a], sign)),
            (_, 2) => decode_each(bytes, parts, |[a, b]| from_integer([0, 0, a, b], sign)),
            (_, 3) => decode_each(bytes, parts, |[a, b, c]| from_integer([0, a, b, c], sign)),
            _ => decode_each(bytes, parts, |word| from_integer(word, sign)),
        }
    }

    /// Replaces `bytes` with the parts, the other way round. Integers saturate.
    pub fn encode(self, parts: &[f32], bytes: &mut Vec<u8>) {
        bytes.resize(parts.len() * self.width, 0);
        let sign = self.sign_bit();
        match (self.number, self.width) {
            (Number::Float, 4) => encode_each(parts, bytes, f32::to_le_bytes),
            (Number::Float, _) => encode_each(parts, bytes, |part| f64::from(part).to_le_bytes()),
            (_, 1) => encode_each(parts, bytes, |part| to_integer::<1>(part, sign)),
            (_, 2) => encode_each(parts, bytes, |part| to_integer::<2>(part, sign)),
            (_, 3) => encode_each(parts, bytes, |part| to_integer::<3>(part, sign)),
            _ => encode_each(parts, bytes, |part| to_integer::<4>(part, sign)),
        }
        if self.big_endian {
            self.swap_byte_order(bytes);
        }
    }

    /// An unsigned integer is the signed one with its highest bit flipped.
    fn sign_bit(self) -> i32 {
        if self.number == Number::Unsigned { i32::MIN } else { 0 }
    }

    fn swap_byte_order(self, bytes: &mut [u8]) {
        bytes.chunks_exact_mut(self.width).for_each(<[u8]>::reverse);
    }
}

/// Each datatype gets a loop of its own from this, with no branch in it.
fn decode_each<const N: usize>(bytes: &[u8], parts: &mut Vec<f32>, decode: impl Fn([u8; N]) -> f32) {
    parts.extend(bytes.as_chunks().0.iter().map(|part| decode(*part)));
}

fn encode_each<const N: usize>(parts: &[f32], bytes: &mut [u8], encode: impl Fn(f32) -> [u8; N]) {
    bytes.as_chunks_mut().0.iter_mut().zip(parts).for_each(|(bytes, part)| *bytes = encode(*part));
}

/// The integer lies in the highest bytes of `word`, so that all widths have one full scale.
#[inline]
fn from_integer(word: [u8; 4], sign_bit: i32) -> f32 {
    (i32::from_le_bytes(word) ^ sign_bit) as f32 / -(i32::MIN as f32)
}

/// Halves are rounded away from zero.
#[inline]
fn to_integer<const N: usize>(part: f32, sign_bit: i32) -> [u8; N] {
    let full_scale = f64::from(1u32 << (8 * N - 1));
    let level = (f64::from(part) * full_scale).clamp(-full_scale, full_scale - 1.0);
    let word = ((((level + 0.5f64.copysign(level)) as i32) << (32 - 8 * N)) ^ sign_bit).to_le_bytes();
    std::array::from_fn(|index| word[4 - N + index])
}

/// SigMF's name.
impl std::fmt::Display for Datatype {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let order = if self.width == 1 { "" } else { ["_le", "_be"][usize::from(self.big_endian)] };
        write!(f, "c{}{}{order}", ["f", "i", "u"][self.number as usize], 8 * self.width)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::cases;

    proptest! {
        #![proptest_config(cases(500))]

        #[test]
        fn an_integer_is_the_nearest_level_within_full_scale(part in -1.2f32..1.2, width in 1usize..=4, unsigned: bool) {
            let number = if unsigned { Number::Unsigned } else { Number::Signed };
            let datatype = Datatype { number, width, big_endian: false };
            let full_scale = 2f64.powi(8 * width as i32 - 1);
            let level = (f64::from(part) * full_scale).round().clamp(-full_scale, full_scale - 1.0);
            let stored = (level + if unsigned { full_scale } else { 0.0 }) as i64;
            let (mut bytes, mut parts) = (Vec::new(), Vec::new());
            datatype.encode(&[part], &mut bytes);
            datatype.decode(&bytes, &mut parts);
            prop_assert_eq!(&bytes, &stored.to_le_bytes()[..width]);
            prop_assert_eq!(parts, [(level / full_scale) as f32]);
        }
    }

    #[test]
    fn every_datatype_holds_minus_a_half_in_both_byte_orders() {
        let little: [(&str, &[u8]); 8] = [
            ("cf32", &(-0.5f32).to_le_bytes()),
            ("cf64", &(-0.5f64).to_le_bytes()),
            ("ci32", &(-1i32 << 30).to_le_bytes()),
            ("ci16", &(-1i16 << 14).to_le_bytes()),
            ("ci8", &(-64i8).to_le_bytes()),
            ("cu32", &(1u32 << 30).to_le_bytes()),
            ("cu16", &(1u16 << 14).to_le_bytes()),
            ("cu8", &[64]),
        ];
        for (name, bytes) in little {
            let big: Vec<u8> = bytes.iter().rev().copied().collect();
            let mut parts = Vec::new();
            for (order, bytes) in [("", bytes), ("_le", bytes), ("_BE", &big)] {
                let datatype = Datatype::named("", &format!("{name}{order}")).unwrap();
                let mut back = Vec::new();
                datatype.decode(bytes, &mut parts);
                datatype.encode(&[-0.5], &mut back);
                assert!(back == bytes && datatype.to_string().starts_with(name));
            }
            assert_eq!(parts, [-0.5; 3], "{name}");
        }
        assert_eq!(Datatype::named("", "cfile").unwrap(), Datatype::named("", "cf32_le").unwrap());
        assert!(Datatype::named("", "rf32_le").is_err());
    }
}
