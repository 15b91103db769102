//! A frame's header, and the control field that may follow it. docs/frame.md has their bits.

use super::format::{Format, HEADER_BYTES};

const CHECK_BYTES: usize = 3;
/// The control field has a multiple of so many bytes, and then its check.
const CONTROL_UNIT: usize = 8;
/// The types of its records.
const PADDING: u8 = 0;
const POSITION: u8 = 1;
const POSITION_BYTES: usize = 6;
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
    /// The plan's number, or 0 for the scheme without feedback.
    pub plan: u32,
    /// The user's bytes.
    pub length: usize,
    pub content: Content,
    /// Whether the stream ends with it.
    pub last: bool,
    /// The data symbols between two groups of pilots, for each stream: a power of two from 2 to 256.
    pub pilot_spacing: usize,
    /// The place of its first byte in the stream, unless all frames before it were full.
    pub position: Option<u64>,
}

fn with_check(fields: &[u8], format: &Format) -> Vec<u8> {
    [fields, &(crc32fast::hash(fields) ^ format.fingerprint).to_be_bytes()[4 - CHECK_BYTES..]].concat()
}

/// The bytes before the check, if that holds.
fn checked<'a>(bytes: &'a [u8], format: &Format) -> Option<&'a [u8]> {
    bytes.get(..bytes.len().checked_sub(CHECK_BYTES)?).filter(|fields| with_check(fields, format) == bytes)
}

fn big_endian(bytes: &[u8]) -> u64 {
    bytes.iter().fold(0, |number, byte| number << 8 | u64::from(*byte))
}

impl Header {
    pub(super) fn to_bytes(self, format: &Format) -> Vec<u8> {
        let control_units = u32::from(self.position.is_some());
        let spacing = self.pilot_spacing.ilog2() as u8 - 1;
        let fields = [
            &self.sequence.to_be_bytes()[..],
            &self.plan.to_be_bytes()[1..],
            &((self.length as u32) << 4 | control_units).to_be_bytes()[1..],
            &[0, (self.content as u8) << 4 | u8::from(self.last) << 3 | spacing],
        ];
        with_check(&fields.concat(), format)
    }

    /// The control field, if it needs one.
    pub(super) fn control(self, format: &Format) -> Option<Vec<u8>> {
        let position = self.position?.to_be_bytes();
        Some(with_check(&[&[POSITION, POSITION_BYTES as u8], &position[8 - POSITION_BYTES..]].concat(), format))
    }

    /// The header, and the bytes of its control field with their check, or 0. `None` if it is damaged, of another link, or at
    /// another rate than the link's own.
    pub(super) fn from_bytes(bytes: &[u8], format: &Format) -> Option<(Self, usize)> {
        let fields = checked(bytes, format).filter(|_| bytes.len() == HEADER_BYTES)?;
        let sizes = big_endian(&fields[7..10]) as usize;
        let rate = big_endian(&fields[10..]) >> 6;
        let flags = fields[11];
        let header = Self {
            sequence: big_endian(&fields[..4]) as u32,
            plan: big_endian(&fields[4..7]) as u32,
            length: sizes >> 4,
            content: *[Content::Bytes, Content::Pattern, Content::Packets].get(usize::from(flags >> 4 & 3))?,
            last: flags & 8 > 0,
            pilot_spacing: 2 << (flags & 7),
            position: None,
        };
        let control_bytes = match sizes & 15 {
            0 => 0,
            units => units * CONTROL_UNIT + CHECK_BYTES,
        };
        (rate == 0 && header.length <= format.capacity).then_some((header, control_bytes))
    }

    /// The same with what its control field says. Records of other types are passed over. `None` if that is damaged.
    pub(super) fn with_control(mut self, bytes: &[u8], format: &Format) -> Option<Self> {
        let mut records = checked(bytes, format)?;
        while let [kind, length, rest @ ..] = records
            && *kind != PADDING
        {
            let value;
            (value, records) = rest.split_at_checked(usize::from(*length))?;
            if *kind == POSITION && value.len() == POSITION_BYTES {
                self.position = Some(big_endian(value));
            }
        }
        Some(self)
    }
}
