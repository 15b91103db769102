//! Which subchannels are coded together.
//!
//! With `n` subchannels, `n` even, numbered from 1 by falling gain:
//!
//! ```text
//! x             k ↔ n − k + 1
//! conjectured   k ↔ n/2 + k          for k = 1 … n/2
//! ```
//! The X pairing is equation (48) of the first paper below, and has its best bound on the diversity order. The
//! conjectured, Hungarian and random pairings are from section VII of the second. `best` is our own.
//!
//! Reference: Mohammed, Viterbo, Hong and Chockalingam, "MIMO Precoding with X- and Y-Codes".
//!
//! Reference: Mohammed, Viterbo, Hong and Chockalingam, "Precoding by Pairing Subchannels to Increase MIMO Capacity
//! with Discrete Input Alphabets".

use std::fmt;
use std::str::FromStr;

use crate::error::{Error, Result};
use crate::names;

/// How the strong half of the subchannels, sorted by falling gain, is joined with the weak half.
///
/// With an odd count, one subchannel stays alone and carries plain QAM: the middle one, except in `Random` and `Best`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Pairing {
    /// The strongest with the weakest, the second strongest with the second weakest, and so on.
    #[default]
    X,
    /// The strongest with the strongest of the weak half, and so on.
    Conjectured,
    /// The assignment of the weak half to the strong half that serves the scheme's aim best.
    Hungarian,
    /// Any subchannel with any other, drawn from the seed and the channel.
    Random,
    /// The best that a search of all pairings finds, together with the powers. Up to 8 subchannels it tries every one.
    Best,
}

impl Pairing {
    pub(crate) const NAMES: [(&str, Self); 5] = [
        ("x", Self::X),
        ("conjectured", Self::Conjectured),
        ("hungarian", Self::Hungarian),
        ("random", Self::Random),
        ("best", Self::Best),
    ];

    /// Every pairing.
    pub(crate) fn all() -> impl Iterator<Item = Self> {
        Self::NAMES.into_iter().map(|(_, pairing)| pairing)
    }

    /// Whether it searches among pairings for every draw.
    pub(crate) fn searches(self) -> bool {
        matches!(self, Self::Hungarian | Self::Best)
    }

    /// The rank of each strong subchannel's partner. A pairing that depends on the channel starts from `X`.
    pub(crate) fn partners(self, subchannels: usize) -> Vec<usize> {
        let weak_half = subchannels.div_ceil(2)..subchannels;
        if self == Self::Conjectured { weak_half.collect() } else { weak_half.rev().collect() }
    }
}

impl fmt::Display for Pairing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(names::name_of(&Self::NAMES, self))
    }
}

impl FromStr for Pairing {
    type Err = Error;

    fn from_str(typed: &str) -> Result<Self> {
        names::choose("link.pairing", typed, Self::NAMES)
    }
}
