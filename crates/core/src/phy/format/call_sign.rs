//! A station's call sign, as frames carry it.

use std::fmt;

/// The most characters in a call sign.
pub const MAX_LENGTH: usize = 16;

/// A call sign: capital letters, digits, `/` and `-`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CallSign([u8; MAX_LENGTH]);

impl CallSign {
    /// `None` unless the text has 1 to 16 letters, digits, `/` or `-`. Small letters become capitals.
    pub fn new(text: &[u8]) -> Option<Self> {
        let is_allowed = |byte: &u8| byte.is_ascii_alphanumeric() || b"/-".contains(byte);
        let mut padded = [0; MAX_LENGTH];
        padded.get_mut(..text.len())?.copy_from_slice(&text.to_ascii_uppercase());
        (!text.is_empty() && text.iter().all(is_allowed)).then_some(Self(padded))
    }

    pub(crate) fn to_bytes(self) -> Vec<u8> {
        self.0.into_iter().take_while(|byte| *byte != 0).collect()
    }
}

impl fmt::Display for CallSign {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&String::from_utf8_lossy(&self.to_bytes()))
    }
}
