//! What a station hands up for each frame that it has received.

use crate::phy::format::call_sign::CallSign;
use crate::phy::format::control::Prefix;
use crate::phy::format::header::Header;
use crate::phy::vectors::{RateInUse, Signal};

/// What ARQ has made of a frame.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ArqOutcome {
    /// Whether the stream is a transfer. Its sender begins after offset 0 only if its receiver holds the bytes before.
    pub is_transfer: bool,
    /// Whether the stream has now arrived up to its end.
    pub is_complete: bool,
    /// The bytes of the frame's own blocks that had not arrived before, in order or not.
    pub new_bytes: usize,
    /// The blocks that decoded only as the sum of several transmissions.
    pub combined: u64,
}

/// A frame's results, and the data that it has brought.
#[derive(Clone, Debug, Default)]
pub struct Delivery {
    /// The frame's header.
    pub header: Header,
    /// The header's sequence number, counted on past each wrap.
    pub number: u64,
    /// How the payload was sent.
    pub rate: RateInUse,
    /// What was measured on the frame.
    pub signal: Signal,
    /// Without ARQ, the frame's own payload, damaged blocks and all. With ARQ, the blocks that have now come into order.
    pub data: Vec<u8>,
    /// The offset of the first byte of `data` in the stream, unless the frame has packets.
    pub position: u64,
    /// The length of each part of `data` that has a CRC of its own, and whether that CRC holds.
    pub parts: Vec<(usize, bool)>,
    /// The packets that end in `data` and have arrived whole.
    pub packets: Vec<Vec<u8>>,
    /// What the frame counts as: its code blocks, or without a code 1. A keep-alive frame counts as 0.
    pub blocks: u64,
    /// Those of the blocks that are still wrong.
    pub failed: u64,
    /// The length and the hash of the whole stream, if the frame names them.
    pub whole: Option<Prefix>,
    /// The sender's call sign, if the frame names it.
    pub call_sign: Option<CallSign>,
    /// Present if the sender retransmits.
    pub arq: Option<ArqOutcome>,
}

impl Delivery {
    /// Whether all of the frame's blocks are right.
    pub fn is_intact(&self) -> bool {
        self.failed == 0
    }

    /// Whether the stream's last byte has come with this frame, or before.
    pub fn ends_stream(&self) -> bool {
        self.arq.map_or(self.header.is_last, |arq| arq.is_complete)
    }

    /// The bytes of each part of `data`, and whether its CRC holds.
    pub fn each_part(&self) -> impl Iterator<Item = (&[u8], bool)> {
        let mut rest = self.data.as_slice();
        self.parts.iter().filter_map(move |(length, holds)| Some((rest.split_off(..*length)?, *holds)))
    }
}
