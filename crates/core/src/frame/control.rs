//! The control field, which may follow a frame's header. docs/frame.md has its records.

use super::format::{CHECK_BYTES, Format};
use super::header::Header;

/// It has a multiple of so many bytes, and then its check.
const UNIT: usize = 8;
/// The stretches of consecutive numbers that one frame's blocks may have, and the blocks in one.
pub const MOST_STRETCHES: usize = 24;
pub const LONGEST_STRETCH: usize = 255;

/// The types of the records.
const PADDING: u8 = 0;
const POSITION: u8 = 1;
const RUN: u8 = 2;
const OLDEST: u8 = 3;
const NUMBERS: u8 = 4;
const END: u8 = 5;
const FEEDBACK: u8 = 6;

/// The first block that has not been acknowledged. A receiver that starts late joins there.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Oldest {
    pub number: u16,
    /// The place of its first byte in the stream.
    pub position: u64,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Control {
    /// The place of the payload's first byte in the stream, unless all frames before it were full.
    pub position: Option<u64>,
    /// The transmitter's run, which feedback must name.
    pub run: Option<u64>,
    /// The next three are for retransmission. This one also asks for an acknowledgement.
    pub oldest: Option<Oldest>,
    /// The number of each of the user's blocks. It is present, if need be empty, in every frame of such a link.
    pub numbers: Option<Vec<u16>>,
    /// The number after that of the stream's last block.
    pub end: Option<u16>,
    /// The bytes of feedback for the other direction, which go before the user's.
    pub feedback_bytes: usize,
}

fn low_bytes(value: u64, count: usize) -> Vec<u8> {
    value.to_be_bytes()[8 - count..].to_vec()
}

fn big_endian(bytes: &[u8]) -> u64 {
    bytes.iter().fold(0, |number, byte| number << 8 | u64::from(*byte))
}

/// Each stretch's first number and its length.
fn stretches(numbers: &[u16]) -> Vec<u8> {
    let stretches = numbers.chunk_by(|a, b| a.wrapping_add(1) == *b).flat_map(|run| run.chunks(LONGEST_STRETCH));
    stretches.flat_map(|stretch| [low_bytes(stretch[0].into(), 2), vec![stretch.len() as u8]].concat()).collect()
}

fn numbers(stretches: &[u8]) -> Vec<u16> {
    let stretch = |&[high, low, count]: &[u8; 3]| {
        (0..count).map(move |offset| u16::from_be_bytes([high, low]).wrapping_add(offset.into()))
    };
    stretches.as_chunks().0.iter().flat_map(stretch).collect()
}

impl Control {
    /// The bytes of a field of so many units.
    pub fn length(units: usize) -> usize {
        units * UNIT + CHECK_BYTES
    }

    /// What its frame counts as: its code blocks, or without a code 1. The empty last frame of a stream counts as one too.
    pub fn counted_blocks(&self, format: &Format, header: Header) -> u64 {
        header.length.div_ceil(format.block_bytes).max(usize::from(header.last && self.numbers.is_none())) as u64
    }

    /// Its length in units, and its bytes. `None` if it has nothing to say.
    pub(super) fn to_bytes(&self, format: &Format) -> Option<(usize, Vec<u8>)> {
        let oldest = |oldest: Oldest| [low_bytes(oldest.number.into(), 2), low_bytes(oldest.position, 6)].concat();
        let records = [
            (POSITION, self.position.map(|position| low_bytes(position, 6))),
            (RUN, self.run.map(|run| low_bytes(run, 6))),
            (OLDEST, self.oldest.map(oldest)),
            (NUMBERS, self.numbers.as_deref().map(stretches)),
            (END, self.end.map(|end| low_bytes(end.into(), 2))),
            (FEEDBACK, (self.feedback_bytes > 0).then(|| low_bytes(self.feedback_bytes as u64, 2))),
        ];
        let mut bytes = Vec::new();
        for (kind, value) in records.into_iter().filter_map(|(kind, value)| Some((kind, value?))) {
            bytes.extend([kind, value.len() as u8]);
            bytes.extend(value);
        }
        bytes.resize(bytes.len().next_multiple_of(UNIT), PADDING);
        (!bytes.is_empty()).then(|| (bytes.len() / UNIT, format.with_check(&bytes)))
    }

    /// Records of other types are passed over. `None` if it is damaged.
    pub(super) fn from_bytes(bytes: &[u8], format: &Format) -> Option<Self> {
        let mut control = Self::default();
        let mut records = format.checked(bytes)?;
        while let [kind, length, rest @ ..] = records
            && *kind != PADDING
        {
            let value;
            (value, records) = rest.split_at_checked(usize::from(*length))?;
            match (*kind, value.len()) {
                (POSITION, 6) => control.position = Some(big_endian(value)),
                (RUN, 6) => control.run = Some(big_endian(value)),
                (OLDEST, 8) => {
                    let (number, position) = value.split_at(2);
                    control.oldest = Some(Oldest { number: big_endian(number) as u16, position: big_endian(position) });
                }
                (NUMBERS, _) => control.numbers = Some(numbers(value)),
                (END, 2) => control.end = Some(big_endian(value) as u16),
                (FEEDBACK, 2) => control.feedback_bytes = big_endian(value) as usize,
                _ => {}
            }
        }
        Some(control)
    }
}
