//! The control field, which may follow a frame's header. docs/frame.md has its records.

use super::call_sign::CallSign;
use super::description::DescriptionFormat;
use super::header::{ControlSize, Header, HeaderSize};
use super::{FIELD_CRC_BYTES, Format};

/// A control field has a multiple of so many bytes, and then its CRC.
const UNIT: usize = 4;
/// The most bytes that a header can announce.
pub const MAX_BYTES: usize = 31 * UNIT + FIELD_CRC_BYTES;
/// The most ranges of consecutive numbers that one frame's blocks may have, and the most blocks in a range.
pub const MAX_RANGES: usize = 22;
pub const MAX_RANGE_LENGTH: usize = 255;
/// For each strength of a control field: its repetition in thirds, and the least information bits that the payload must have on
/// each subcarrier for that to be enough.
const STRENGTHS: [(usize, f64); 4] = [(3, 4.0), (4, 2.25), (6, 1.25), (9, 0.0)];

/// The types of the records.
const PADDING: u8 = 0;
const POSITION: u8 = 1;
const OLDEST: u8 = 3;
const NUMBERS: u8 = 4;
const END: u8 = 5;
const REPORT: u8 = 6;
const PLAN: u8 = 7;
const TRANSFER: u8 = 8;
const WHOLE: u8 = 9;
const POLL: u8 = 10;
const TURN_END: u8 = 11;
const CALL_SIGN: u8 = 12;

/// The first bytes of a stream, named by their number and their hash.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Prefix {
    /// The number of the bytes.
    pub length: u64,
    /// The first half of their SHA-256.
    pub digest: [u8; 16],
}

impl Prefix {
    /// The bytes that name a prefix in a frame or a report.
    pub(crate) const BYTES: usize = 22;

    pub(crate) fn to_bytes(self) -> Vec<u8> {
        [&low_bytes(self.length, 6)[..], &self.digest].concat()
    }

    pub(crate) fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let (length, digest) = bytes.split_at_checked(6)?;
        Some(Self { length: big_endian(length), digest: digest.try_into().ok()? })
    }
}

/// The first block that has not been acknowledged. A receiver that starts late joins there.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Oldest {
    /// Its number.
    pub number: u16,
    /// The offset of its first byte in the stream.
    pub position: u64,
}

/// What a station says of itself at the end of its turn. Each is in samples, and is sent rounded up to a multiple of 256.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct TurnEnd {
    /// The time after this frame's end from which it can hear an answer.
    pub recovery: u64,
    /// The mean time that it takes to answer, and the time within which it nearly always does. Both are 0 until it has measured them.
    pub turnaround: u64,
    pub longest_turnaround: u64,
}

impl TurnEnd {
    const UNIT: u64 = 256;

    fn to_bytes(self) -> Vec<u8> {
        let field = |samples: u64| low_bytes(samples.div_ceil(Self::UNIT).min(u16::MAX.into()), 2);
        [self.recovery, self.turnaround, self.longest_turnaround].map(field).concat()
    }

    fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let [recovery, turnaround, longest_turnaround] =
            [0, 2, 4].map(|first| Some(big_endian(bytes.get(first..first + 2)?) * Self::UNIT));
        Some(Self { recovery: recovery?, turnaround: turnaround?, longest_turnaround: longest_turnaround? })
    }
}

/// The MAC's records of a control field. Only a frame without the user's data has room for the last three.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Control {
    /// The offset of the payload's first byte in the stream, unless that is the sequence number times a full frame's bytes.
    pub position: Option<u64>,
    /// With ARQ: where the sender's window begins. This record also asks for an acknowledgement.
    pub oldest: Option<Oldest>,
    /// With ARQ: the number of each of the user's blocks. Every frame of such a link has this record, if need be empty.
    pub numbers: Option<Vec<u16>>,
    /// With ARQ: the number after that of the stream's last block.
    pub end: Option<u16>,
    /// The length of a report for the other direction, whose blocks go before the user's.
    pub report_bytes: usize,
    /// Beside `oldest`: whether the stream is a transfer, whose sender begins where the receiver asks it to.
    pub is_transfer: bool,
    /// The length and the hash of the whole stream, in the frames that say where it ends.
    pub whole: Option<Prefix>,
    /// Whether the frame asks for an answer at once. A frame with the user's data always does, and needs no such record.
    pub is_poll: bool,
    /// Present in the last frame of a turn.
    pub turn_end: Option<TurnEnd>,
    /// The sender's call sign.
    pub call_sign: Option<CallSign>,
}

impl ControlSize {
    /// For a field of these `bytes`, before a payload with so many information bits on each subcarrier. A link with a fixed
    /// rate gives `None`, and the field is then as strong as the header.
    pub fn new(bytes: &[u8], payload_bits: Option<f64>) -> Self {
        let strength = STRENGTHS.iter().position(|(_, least)| payload_bits.unwrap_or(0.0) >= *least);
        Self { units: bytes.len() / UNIT, strength: strength.unwrap_or(STRENGTHS.len() - 1) }
    }

    pub fn bytes(self) -> usize {
        self.units * UNIT + FIELD_CRC_BYTES
    }

    /// In thirds. It is never more than a usual header's, and is doubled after a long one.
    pub fn repetition(self, format: &Format, header: HeaderSize) -> usize {
        STRENGTHS[self.strength].0.min(format.header_repetition) << usize::from(header == HeaderSize::Long)
    }
}

fn low_bytes(value: u64, count: usize) -> Vec<u8> {
    value.to_be_bytes()[8 - count..].to_vec()
}

/// The number that up to eight bytes make.
pub fn big_endian(bytes: &[u8]) -> u64 {
    bytes.iter().fold(0, |number, byte| number << 8 | u64::from(*byte))
}

/// Each range's first number and its length.
fn write_ranges(numbers: &[u16]) -> Vec<u8> {
    let ranges = numbers.chunk_by(|a, b| a.wrapping_add(1) == *b).flat_map(|run| run.chunks(MAX_RANGE_LENGTH));
    ranges.flat_map(|range| [low_bytes(range[0].into(), 2), vec![range.len() as u8]].concat()).collect()
}

fn read_ranges(bytes: &[u8]) -> Vec<u16> {
    let range = |&[high, low, count]: &[u8; 3]| {
        (0..count).map(move |offset| u16::from_be_bytes([high, low]).wrapping_add(offset.into()))
    };
    bytes.as_chunks().0.iter().flat_map(range).collect()
}

/// The type and the value of each record. `None` if the field is damaged.
pub fn records<'a>(bytes: &'a [u8], format: &Format) -> Option<Vec<(u8, &'a [u8])>> {
    let mut rest = format.without_crc(bytes)?;
    let mut records = Vec::new();
    while let [kind, length, after @ ..] = rest
        && *kind != PADDING
    {
        let value;
        (value, rest) = after.split_at_checked(usize::from(*length))?;
        records.push((*kind, value));
    }
    Some(records)
}

/// The record that announces a description of the frame's plan, if there is one.
pub fn description_in(records: &[(u8, &[u8])]) -> Option<DescriptionFormat> {
    records.iter().find(|record| record.0 == PLAN).and_then(|record| DescriptionFormat::from_bytes(record.1))
}

impl Control {
    /// What the frame counts as in the results: its code blocks, or without a code 1. A stream's empty last frame counts as 1.
    pub(crate) fn counted_blocks(&self, format: &Format, header: Header) -> u64 {
        header.length.div_ceil(format.block_bytes).max(usize::from(header.is_last && self.numbers.is_none())) as u64
    }

    /// The field's bytes. There are none if it has no record.
    pub(crate) fn to_bytes(&self, format: &Format, description: Option<DescriptionFormat>) -> Vec<u8> {
        let shortest = |value: u64| low_bytes(value, 8 - value.leading_zeros() as usize / 8);
        let oldest = |oldest: Oldest| [low_bytes(oldest.number.into(), 2), low_bytes(oldest.position, 6)].concat();
        let records = [
            (POSITION, self.position.map(shortest)),
            (OLDEST, self.oldest.map(oldest)),
            (NUMBERS, self.numbers.as_deref().map(write_ranges)),
            (END, self.end.map(|end| low_bytes(end.into(), 2))),
            (REPORT, (self.report_bytes > 0).then(|| low_bytes(self.report_bytes as u64, 2))),
            (PLAN, description.map(DescriptionFormat::to_bytes)),
            (TRANSFER, self.is_transfer.then(Vec::new)),
            (WHOLE, self.whole.map(Prefix::to_bytes)),
            (POLL, self.is_poll.then(Vec::new)),
            (TURN_END, self.turn_end.map(TurnEnd::to_bytes)),
            (CALL_SIGN, self.call_sign.map(CallSign::to_bytes)),
        ];
        let mut bytes = Vec::new();
        for (kind, value) in records.into_iter().filter_map(|(kind, value)| Some((kind, value?))) {
            bytes.extend([kind, value.len() as u8]);
            bytes.extend(value);
        }
        bytes.resize(bytes.len().next_multiple_of(UNIT), PADDING);
        if bytes.is_empty() { bytes } else { format.with_crc(&bytes) }
    }

    /// Records of other types are passed over. `None` if the block numbers do not fit the frame's `header`.
    pub(crate) fn from_records(records: &[(u8, &[u8])], format: &Format, header: Header) -> Option<Self> {
        let mut control = Self::default();
        for &(kind, value) in records {
            match (kind, value.len()) {
                (POSITION, 0..=7) => control.position = Some(big_endian(value)),
                (OLDEST, 8) => {
                    let (number, position) = value.split_at(2);
                    control.oldest = Some(Oldest { number: big_endian(number) as u16, position: big_endian(position) });
                }
                (NUMBERS, _) => control.numbers = Some(read_ranges(value)),
                (END, 2) => control.end = Some(big_endian(value) as u16),
                (REPORT, 2) => control.report_bytes = big_endian(value) as usize,
                (TRANSFER, 0) => control.is_transfer = true,
                (WHOLE, _) => control.whole = Prefix::from_bytes(value),
                (POLL, 0) => control.is_poll = true,
                (TURN_END, _) => control.turn_end = TurnEnd::from_bytes(value),
                (CALL_SIGN, _) => control.call_sign = CallSign::new(value),
                _ => {}
            }
        }
        let blocks = header.length.div_ceil(format.block_bytes);
        control.numbers.as_ref().is_none_or(|numbers| numbers.len() == blocks).then_some(control)
    }
}
