//! The open-loop schemes, one file for each family. Each file states its codewords and cites their source.

mod mds;
mod space_time;
mod spreads;

use super::code::{Family, Options};
use super::linear::{LinearCode, Tail};
use crate::error::Result;

/// Every open-loop scheme.
pub const SCHEMES: &[Scheme] = &[
    space_time::ALAMOUTI,
    space_time::MULTIPLEX,
    space_time::SEZGINER_SARI,
    space_time::SEZGINER_SARI_3_4,
    space_time::GOLDEN,
    space_time::SILVER,
    mds::TCJM_ALPHA,
    mds::TCJM_BETA,
    mds::TCJM_GAMMA,
    mds::QCJM,
    mds::GENERAL,
    spreads::ROTATION,
    spreads::VANDERMONDE,
    spreads::HADAMARD,
    spreads::FOURIER,
];

/// One QAM symbol in each channel use of one antenna. An adaptive rate falls back on it.
pub const PLAIN: Scheme = Scheme::new("plain", "", Kind::Multiplexing, |_| {
    Ok(Family::Linear(LinearCode::new(1, 1, Tail::Apart(2), <[_]>::to_vec)))
});

/// A scheme that needs no channel state information at the transmitter.
#[derive(Debug)]
pub struct Scheme {
    /// The value of `link.scheme`.
    pub name: &'static str,
    /// One line for `pairwave list`.
    pub summary: &'static str,
    pub kind: Kind,
    /// Makes its code.
    pub make: fn(&Options) -> Result<Family>,
}

/// What a scheme spreads its symbols over.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// Two antennas, and two channel uses.
    SpaceTime,
    /// Nothing: each of any number of antennas has its own symbol.
    Multiplexing,
    /// Several channel uses of one antenna, by a linear transform.
    Spread,
    /// The same by a binary code on the labels, which fixes the constellation and the rate.
    Mds,
}

impl Scheme {
    const fn new(name: &'static str, summary: &'static str, kind: Kind, make: fn(&Options) -> Result<Family>) -> Self {
        Self { name, summary, kind, make }
    }
}
