//! The schemes. Each is a [`Codebook`] and a rule that fits it to a pair of subchannels.

pub mod codebook;
pub mod rule;
mod svd;
mod x_code;
mod x_precoder;
mod y_code;
mod y_error;
mod y_precoder;

use codebook::Codebook;
use rule::{Rule, Setting};

use crate::error::Result;
use crate::names;

/// Every scheme.
pub const SCHEMES: &[Scheme] = &[svd::SCHEME, x_code::SCHEME, x_precoder::SCHEME, y_code::SCHEME, y_precoder::SCHEME];

/// A way to send a pair of QAM symbols over a pair of subchannels.
#[derive(Debug)]
pub struct Scheme {
    /// The value of `link.scheme`.
    pub name: &'static str,
    /// One line for `pairwave list`.
    pub summary: &'static str,
    /// What it sends.
    pub codebook: Codebook,
    /// Makes its rule for one link.
    pub rule: fn(&Setting<'_>) -> Rule,
}

impl Scheme {
    /// The scheme that a user named.
    pub fn named(typed: &str) -> Result<&'static Self> {
        names::choose("link.scheme", typed, SCHEMES.iter().map(|scheme| (scheme.name, scheme)))
    }
}
