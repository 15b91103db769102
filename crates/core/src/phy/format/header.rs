//! A frame's header. docs/frame.md has its bits.

use super::bits::{BitReader, BitWriter};
use super::mcs::Mcs;
use super::{Format, HEADER_BYTES, PILOT_SPACING};

/// The version of the frame format that is sent.
pub const VERSION: u8 = 3;
/// The width of a session ID.
pub const SESSION_BITS: u32 = 24;
/// The width of a sequence number. The numbers wrap around.
pub const SEQUENCE_BITS: u32 = 24;
/// The width of the part of a report's ID that a header has.
pub const TAG_BITS: u32 = 9;

/// What a payload holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Content {
    /// The next bytes of a stream.
    #[default]
    Bytes,
    /// The next bytes of the test pattern.
    Pattern,
    /// Fragments of packets.
    Packets,
}

/// How often a header's values are repeated. Only an adaptive link has a choice.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum HeaderSize {
    /// What a sender takes without a report.
    #[default]
    Usual,
    /// For a short frame on a good channel.
    Short,
    /// For a channel on which usual headers would be lost.
    Long,
}

impl HeaderSize {
    /// By their numbers in a CRC and in a report.
    pub(crate) const ALL: [Self; 3] = [Self::Usual, Self::Short, Self::Long];

    /// In thirds, unless it is the link's usual one.
    pub(crate) fn repetition(self) -> Option<usize> {
        [None, Some(4), Some(18)][self as usize]
    }
}

/// The fields of a header that the MAC reads or sets.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Header {
    /// The sender's session ID, which tells one run of a sender from the next.
    pub session: u32,
    /// The frame's sequence number, from 0.
    pub sequence: u32,
    /// The tag of the CSI report that the frame follows, or 0 for none.
    pub report_tag: u16,
    /// The number of the user's bytes.
    pub length: usize,
    /// How the payload is modulated and coded.
    pub mcs: Mcs,
    /// The data symbols between two pilot groups, for each stream: a power of two from 2 to 256.
    pub pilot_spacing: usize,
    /// What the payload holds.
    pub content: Content,
    /// Whether the stream ends with this frame. With ARQ: whether the sender knows that the whole stream has arrived.
    pub is_last: bool,
    /// The header's own size. It has no field, and is added to the CRC.
    pub size: HeaderSize,
}

impl Default for Header {
    fn default() -> Self {
        Self {
            session: 0,
            sequence: 0,
            report_tag: 0,
            length: 0,
            mcs: Mcs::default(),
            pilot_spacing: PILOT_SPACING,
            content: Content::Bytes,
            is_last: false,
            size: HeaderSize::Usual,
        }
    }
}

/// What a header says of the control field that follows it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ControlSize {
    /// The field's length without its CRC, in units of 4 bytes. A frame without a control field has 0.
    pub units: usize,
    /// An index into the table of repetitions.
    pub strength: usize,
}

/// Why some bytes are no header.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum HeaderFault {
    /// They are damaged, or of a link with other settings.
    Invalid,
    /// Their CRC holds, but they are of this other version.
    Version(u8),
    /// They are of a frame that this station has sent itself.
    Own,
}

impl Header {
    /// The header's bytes, with the size of the control field that follows.
    pub(crate) fn to_bytes(self, format: &Format, control: ControlSize) -> Vec<u8> {
        let mut bits = BitWriter::default();
        bits.put(VERSION.into(), 4);
        bits.put(self.length as u64, 20);
        bits.put(self.session.into(), SESSION_BITS);
        bits.put(self.sequence.into(), SEQUENCE_BITS);
        bits.put(self.report_tag.into(), TAG_BITS);
        bits.put(self.mcs.to_field().into(), Mcs::BITS);
        bits.put(pilot_spacing_field(self.pilot_spacing), 3);
        bits.put(self.content as u64, 2);
        bits.put(self.is_last.into(), 1);
        bits.put(control.units as u64, 5);
        bits.put(control.strength as u64, 2);
        let mut bytes = format.with_crc(&bits.finish());
        bytes[HEADER_BYTES - 1] ^= self.size as u8;
        bytes
    }

    /// Reads the bytes of a header that was taken to have this `size`.
    pub(crate) fn from_bytes(
        bytes: &[u8],
        format: &Format,
        size: HeaderSize,
    ) -> Result<(Self, ControlSize), HeaderFault> {
        let mut bytes = <[u8; HEADER_BYTES]>::try_from(bytes).map_err(|_| HeaderFault::Invalid)?;
        bytes[HEADER_BYTES - 1] ^= size as u8;
        let fields = format.without_crc(&bytes).ok_or(HeaderFault::Invalid)?;
        let mut bits = BitReader::new(fields);
        if let Some(version) = bits.take(4).filter(|version| *version != u64::from(VERSION)) {
            return Err(HeaderFault::Version(version as u8));
        }
        Self::read_fields(&mut bits, size).filter(|(header, _)| header.fits(format)).ok_or(HeaderFault::Invalid)
    }

    fn read_fields(bits: &mut BitReader<'_>, size: HeaderSize) -> Option<(Self, ControlSize)> {
        let header = Self {
            length: bits.take(20)? as usize,
            session: bits.take(SESSION_BITS)? as u32,
            sequence: bits.take(SEQUENCE_BITS)? as u32,
            report_tag: bits.take(TAG_BITS)? as u16,
            mcs: Mcs::from_field(bits.take(Mcs::BITS)? as u16)?,
            pilot_spacing: pilot_spacing_from(bits.take(3)?)?,
            content: Content::from_field(bits.take(2)?)?,
            is_last: bits.take(1)? == 1,
            size,
        };
        Some((header, ControlSize { units: bits.take(5)? as usize, strength: bits.take(2)? as usize }))
    }

    /// Whether a link of this format can send such a frame.
    pub(crate) fn fits(self, format: &Format) -> bool {
        format.mcs_table.contains(self.mcs) && self.length <= format.capacity
    }
}

/// The value that stands for a pilot spacing in a header or a report.
pub fn pilot_spacing_field(spacing: usize) -> u64 {
    u64::from(spacing.ilog2() - 1)
}

/// The pilot spacing that a field names. `None` if no header can name it.
pub fn pilot_spacing_from(field: u64) -> Option<usize> {
    (field < 8).then(|| 2 << field)
}

impl Content {
    pub(crate) fn from_field(field: u64) -> Option<Self> {
        [Self::Bytes, Self::Pattern, Self::Packets].get(field as usize).copied()
    }
}
