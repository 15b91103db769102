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
        match self.width {
            1 => self.decode_as::<1>(bytes, parts),
            2 => self.decode_as::<2>(bytes, parts),
            3 => self.decode_as::<3>(bytes, parts),
            4 => self.decode_as::<4>(bytes, parts),
            _ => self.decode_as::<8>(bytes, parts),
        }
    }

    fn decode_as<const N: usize>(self, bytes: &[u8], parts: &mut Vec<f32>) {
        let shift = 64 - 8 * N;
        let half = (1u64 << (8 * N - 1)) as f64;
        parts.extend(bytes.as_chunks::<N>().0.iter().map(|part| {
            let mut word = [0; 8];
            word[..N].copy_from_slice(part);
            let bits = if self.big_endian { u64::from_be_bytes(word) >> shift } else { u64::from_le_bytes(word) };
            match self.number {
                Number::Float if N == 4 => f32::from_bits(bits as u32),
                Number::Float => f64::from_bits(bits) as f32,
                Number::Signed => (((bits << shift).cast_signed() >> shift) as f64 / half) as f32,
                Number::Unsigned => (bits as f64 / half - 1.0) as f32,
            }
        }));
    }

    /// Replaces `bytes` with the parts, the other way round. Integers saturate.
    pub fn encode(self, parts: &[f32], bytes: &mut Vec<u8>) {
        bytes.resize(parts.len() * self.width, 0);
        match self.width {
            1 => self.encode_as::<1>(parts, bytes),
            2 => self.encode_as::<2>(parts, bytes),
            4 => self.encode_as::<4>(parts, bytes),
            _ => self.encode_as::<8>(parts, bytes),
        }
    }

    fn encode_as<const N: usize>(self, parts: &[f32], bytes: &mut [u8]) {
        let half = (1u64 << (8 * N - 1)) as f64;
        for (bytes, part) in bytes.as_chunks_mut::<N>().0.iter_mut().zip(parts) {
            let level = || (f64::from(*part) * half).round().clamp(-half, half - 1.0);
            let bits = match self.number {
                Number::Float if N == 4 => part.to_bits().into(),
                Number::Float => f64::from(*part).to_bits(),
                Number::Signed => (level() as i64).cast_unsigned(),
                Number::Unsigned => (level() + half) as u64,
            };
            bytes.copy_from_slice(&bits.to_le_bytes()[..N]);
            if self.big_endian {
                bytes.reverse();
            }
        }
    }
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
    use super::*;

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
