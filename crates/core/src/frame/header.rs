//! A frame's header. docs/frame.md has its bits.

use super::bits::{BitReader, BitWriter};
use super::format::{Format, HEADER_BYTES};
use super::rate::Rate;

/// The bits of a plan's number that the header has.
pub const PLAN_MASK: u32 = 0xff_ffff;

/// What a payload holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Content {
    /// The next bytes of a stream.
    #[default]
    Bytes,
    /// Those of the test pattern.
    Pattern,
    /// Pieces of [packets](super::packets).
    Packets,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Header {
    /// From 0.
    pub sequence: u32,
    /// The number of the advice that it follows, or 0 for none.
    pub plan: u32,
    /// The user's bytes.
    pub length: usize,
    /// The length of the control field, in its units.
    pub control_units: usize,
    pub rate: Rate,
    pub content: Content,
    /// Whether the stream ends with it. With retransmission: whether the transmitter knows that all has arrived.
    pub last: bool,
    /// The data symbols between two groups of pilots, for each stream: a power of two from 2 to 256.
    pub pilot_spacing: usize,
}

impl Header {
    /// Whether its payload is modulated by a plan.
    pub fn is_planned(self) -> bool {
        match self.rate {
            Rate::Own => self.plan > 0,
            Rate::Planned(_) => true,
            Rate::Open(..) => false,
        }
    }

    pub(super) fn to_bytes(self, format: &Format) -> Vec<u8> {
        let mut bits = BitWriter::default();
        bits.put(self.sequence.into(), 32);
        bits.put(self.plan.into(), 24);
        bits.put(self.length as u64, 20);
        bits.put(self.control_units as u64, 4);
        bits.put(self.rate.to_field().into(), 10);
        bits.put(self.content as u64, 2);
        bits.put(self.last.into(), 1);
        bits.put(u64::from(self.pilot_spacing.ilog2() - 1), 3);
        format.with_check(&bits.finish())
    }

    /// `None` if it is damaged, of another link, or at a rate that the link does not have.
    pub(super) fn from_bytes(bytes: &[u8], format: &Format) -> Option<Self> {
        let mut bits = BitReader::new(format.checked(bytes).filter(|_| bytes.len() == HEADER_BYTES)?);
        let header = Self {
            sequence: bits.take(32)? as u32,
            plan: bits.take(24)? as u32,
            length: bits.take(20)? as usize,
            control_units: bits.take(4)? as usize,
            rate: Rate::from_field(bits.take(10)? as u16)?,
            content: *[Content::Bytes, Content::Pattern, Content::Packets].get(bits.take(2)? as usize)?,
            last: bits.take(1)? == 1,
            pilot_spacing: 2 << bits.take(3)?,
        };
        (format.allows(header.rate) && header.length <= format.capacity).then_some(header)
    }
}
