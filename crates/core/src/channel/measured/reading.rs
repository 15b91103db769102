//! How the user wants an array to be read.

use std::fmt;
use std::str::FromStr;

use super::axes::Axis;
use super::indices::Indices;
use crate::error::{Error, Result};
use crate::names;

/// The order of a channel file's subcarriers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SubcarrierOrder {
    /// By rising frequency, with the carrier in the middle.
    Centered,
    /// As an FFT gives them: the carrier, the positive frequencies, then the negative ones.
    Fft,
}

impl SubcarrierOrder {
    const NAMES: [(&str, Self); 2] = [("centered", Self::Centered), ("fft", Self::Fft)];

    /// The indices of a file's `count` subcarriers, by rising frequency.
    pub(super) fn rising(self, count: usize) -> impl Iterator<Item = usize> {
        let lowest = if self == Self::Fft { count.div_ceil(2) } else { 0 };
        (lowest..count).chain(0..lowest)
    }
}

impl fmt::Display for SubcarrierOrder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(names::name_of(&Self::NAMES, self))
    }
}

impl FromStr for SubcarrierOrder {
    type Err = Error;

    fn from_str(typed: &str) -> Result<Self> {
        names::choose("", typed, [("centred", Self::Centered)])
            .or_else(|_| names::choose("channel.order", typed, Self::NAMES))
    }
}

/// The keys of `[channel]` that say how to read an array. What is `None` is worked out from the array.
#[derive(Clone, Debug, Default)]
pub struct Reading {
    /// The meaning of each of the array's axes.
    pub axes: Option<Vec<Axis>>,
    /// The order of the subcarriers.
    pub order: Option<SubcarrierOrder>,
    /// For the snapshots, subcarriers, rx and tx antennas, the file's indices to keep.
    pub selection: [Option<Indices>; 4],
    /// Whether indices that are zero throughout are kept.
    pub keep_empty: bool,
    /// For each axis, a key of the link that asks for its whole length, so that its empty indices must be kept.
    pub needed_whole: [Option<&'static str>; 4],
    /// Whether each snapshot's own phase and delay are removed.
    pub align_phases: bool,
}
