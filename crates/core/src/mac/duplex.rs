//! How the two directions of a link share the air.

/// How the two directions of a link share the air.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Duplex {
    /// Each direction has a channel of its own, so a station may send at any time. A one-way link counts as this too.
    #[default]
    Frequency,
    /// The two stations take turns on one channel (time-division duplex).
    Time {
        /// In samples a second. The lengths of turns are limited in seconds.
        sample_rate: f64,
    },
}

impl Duplex {
    /// The stations that send on one frequency.
    pub(crate) fn senders(self) -> u64 {
        if self == Self::Frequency { 1 } else { 2 }
    }
}
