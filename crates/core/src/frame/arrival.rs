//! A frame as it has arrived.

use num_complex::Complex32;

use super::format::Mode;
use super::header::Header;
use super::rate::CodeRate;

/// What a frame's data are.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Delivery {
    /// Its own payload, damaged blocks and all.
    #[default]
    AsSent,
    /// With retransmission: the blocks that have come into order with it, which are all intact.
    InOrder {
        /// Whether they do not continue the earlier ones, as one of the ends has been started anew.
        restarts: bool,
        /// Whether the stream has now arrived up to its end.
        is_complete: bool,
        /// The bytes of its own blocks that had not arrived before, in order or not.
        new_bytes: usize,
    },
}

/// How a frame's payload was sent.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct RateInUse {
    pub scheme: &'static str,
    /// The streams of its plan, or else its transmit antennas.
    pub streams: usize,
    /// Coded bits on each subcarrier of a symbol.
    pub coded_bits: f64,
    /// 1 without a code.
    pub code_rate: f64,
}

impl RateInUse {
    /// `code` is absent for the link's own.
    pub(super) fn new(mode: &Mode, code: Option<CodeRate>) -> Self {
        let own = mode.link.fec().map_or(1.0, |block| block.fec.rate());
        Self {
            scheme: mode.link.scheme(),
            streams: mode.streams,
            coded_bits: mode.link.bits_per_use(),
            code_rate: code.map_or(own, CodeRate::value),
        }
    }
}

#[derive(Default)]
pub struct Frame {
    pub header: Header,
    pub rate: RateInUse,
    pub data: Vec<u8>,
    pub delivery: Delivery,
    /// The place of its first byte in the stream, unless it has packets.
    pub position: u64,
    /// The length of each part of the data that has a CRC of its own, and whether that holds.
    pub checks: Vec<(usize, bool)>,
    /// What it counts as: its code blocks, or else 1. One that only keeps the link going counts as none.
    pub blocks: u64,
    /// Those of them that are wrong.
    pub failed: u64,
    /// Those that would have been, had they not been combined with earlier tries.
    pub combined: u64,
    /// Its samples in the stream, from the preamble's first.
    pub samples: std::ops::Range<u64>,
    /// The carrier offset, in radians a sample.
    pub offset: f64,
    /// The received power of a subcarrier, as if all antennas sent unprecoded, over the noise.
    pub snr: f64,
    /// The mean power of the samples that carry its header, at the strongest antenna.
    pub power: f64,
    /// The header's error vector magnitude, as a ratio of powers.
    pub evm: f64,
    /// The sounding's estimate as `[subcarrier][rx][tx]`, if that was asked for.
    pub channel: Option<Vec<Complex32>>,
    /// The equalised data as `[symbol][subcarrier][stream]`, if those were asked for.
    pub symbols: Option<Vec<Complex32>>,
}

impl Frame {
    pub fn is_intact(&self) -> bool {
        self.failed == 0
    }

    /// Whether the stream's last byte has come with it, or before.
    pub fn ends_stream(&self) -> bool {
        match self.delivery {
            Delivery::AsSent => self.header.last,
            Delivery::InOrder { is_complete, .. } => is_complete,
        }
    }

    /// Its data in the parts that have a CRC each, and whether that holds.
    pub fn parts(&self) -> impl Iterator<Item = (&[u8], bool)> {
        let mut rest = self.data.as_slice();
        self.checks.iter().filter_map(move |(length, holds)| Some((rest.split_off(..*length)?, *holds)))
    }
}
