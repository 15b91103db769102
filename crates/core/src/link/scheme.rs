//! A scheme of either kind, as a user names it.

use crate::closed_loop::schemes as closed_loop;
use crate::error::Result;
use crate::names;
use crate::open_loop::schemes::{self as open_loop, Kind};

/// A value of `link.scheme`.
#[derive(Clone, Copy, Debug)]
pub struct Scheme(pub(super) Definition);

#[derive(Clone, Copy, Debug)]
pub(super) enum Definition {
    /// It needs channel state information at the transmitter.
    ClosedLoop(&'static closed_loop::Scheme),
    /// It needs no feedback.
    OpenLoop(&'static open_loop::Scheme),
}

impl Scheme {
    /// Every built-in scheme.
    pub fn all() -> impl Iterator<Item = Self> + Clone {
        closed_loop::SCHEMES
            .iter()
            .map(Definition::ClosedLoop)
            .chain(open_loop::SCHEMES.iter().map(Definition::OpenLoop))
            .map(Self)
    }

    /// The scheme that a user named.
    pub fn named(typed: &str) -> Result<Self> {
        names::choose("link.scheme", typed, Self::all().map(|scheme| (scheme.name(), scheme)))
    }

    /// Its name in `link.scheme`.
    pub fn name(self) -> &'static str {
        match self.0 {
            Definition::ClosedLoop(scheme) => scheme.name,
            Definition::OpenLoop(scheme) => scheme.name,
        }
    }

    /// One line for `pairwave list`.
    pub fn summary(self) -> &'static str {
        match self.0 {
            Definition::ClosedLoop(scheme) => scheme.summary,
            Definition::OpenLoop(scheme) => scheme.summary,
        }
    }

    /// Whether its code fixes the rate.
    pub fn has_own_rate(self) -> bool {
        matches!(self.0, Definition::OpenLoop(scheme) if scheme.kind == Kind::Mds)
    }

    /// The transmit antennas that it takes, if it takes just one count.
    pub fn transmit_antennas(self) -> Option<usize> {
        let Definition::OpenLoop(scheme) = self.0 else { return None };
        match scheme.kind {
            Kind::SpaceTime => Some(2),
            Kind::Spread | Kind::Mds => Some(1),
            Kind::Multiplexing => None,
        }
    }
}
