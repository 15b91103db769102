//! Frames of format 1, which recordings may hold. They are read, and no longer sent.
//!
//! The preamble, the sounding and the modulation of the payload are those of format 2. The header has no code, every
//! frame has one length, and one CRC covers all its code blocks.

use std::f32::consts::FRAC_1_SQRT_2;

use num_complex::Complex32;

use super::arrival::Frame;
use super::blocks::{BlockDecoder, Detected};
use super::format::{CRC_BYTES, Format, Mode, PILOT_SPACING, PayloadSize};
use super::header::{Content, Header};
use super::signalling::Field;
use super::whitening::whiten;
use crate::Qam;

const HEADER_BYTES: usize = 16;
/// QPSK values in one copy of the header.
const HEADER_VALUES: usize = 4 * HEADER_BYTES;
const HEADER_PILOT_SPACING: usize = 4;

pub struct FirstFormat {
    pub header: Field,
    /// The user's bytes in every frame but the last.
    pub capacity: usize,
}

impl FirstFormat {
    pub fn new(format: &Format) -> Self {
        let copies = match (format.link.fec(), format.stream_qam()) {
            (None, _) => 4,
            (_, Qam::QAM4) => 16,
            _ => 8,
        };
        let active = format.grid.active;
        let symbols = (copies * HEADER_VALUES).div_ceil(active - active.div_ceil(HEADER_PILOT_SPACING));
        Self {
            header: Field { symbols, values: HEADER_VALUES, pilot_spacing: HEADER_PILOT_SPACING, turn: HEADER_VALUES },
            capacity: format.blocks as usize * (format.block_bytes + CRC_BYTES) - CRC_BYTES,
        }
    }

    /// The header and its values. `None` if it is damaged, or of another link. The arguments are those of [`Field::combine`].
    pub fn read_header(
        &self,
        format: &Format,
        antennas: &[Vec<Complex32>],
        channel: &[Complex32],
    ) -> Option<(Header, Vec<Complex32>)> {
        let sums = self.header.combine(format, antennas, channel, 0.0);
        let axes = bytemuck::cast_slice::<_, [f32; 8]>(&sums);
        let bytes: Vec<u8> =
            axes.iter().map(|axes| axes.iter().fold(0, |byte, axis| byte << 1 | u8::from(*axis < 0.0))).collect();
        let [sequence, plan, rest, check] = [0, 1, 2, 3].map(|word| u32::from_be_bytes(bytes.as_chunks().0[word]));
        let header = Header {
            sequence,
            plan,
            length: rest as usize >> 8,
            content: if rest & 2 > 0 { Content::Pattern } else { Content::Bytes },
            last: rest & 1 > 0,
            pilot_spacing: PILOT_SPACING,
            ..Header::default()
        };
        let fits = header.length == self.capacity || header.last && header.length < self.capacity;
        let decided = |axis: f32| if axis < 0.0 { -FRAC_1_SQRT_2 } else { FRAC_1_SQRT_2 };
        let values = sums.iter().map(|sum| Complex32::new(decided(sum.re), decided(sum.im)));
        (check == crc32fast::hash(&bytes[..12]) ^ format.fingerprint && rest & 0xfc == 0 && fits)
            .then(|| (header, values.collect()))
    }

    /// That of every frame.
    pub fn payload_size(&self, format: &Format, mode: &Mode) -> PayloadSize {
        let full = mode.payload_size(format.full_payload_bytes(), PILOT_SPACING);
        PayloadSize { words: full.words.next_multiple_of(4), ..full }
    }

    /// Fills a frame's data in from its payload, which one CRC covers as a whole.
    pub fn read_payload(format: &Format, decoder: &mut BlockDecoder, detected: Detected<'_>, frame: &mut Frame) {
        let (mut bytes, unsound) = decoder.decode_whole(format, detected);
        whiten(&mut bytes);
        let length = frame.header.length;
        let intact = bytes[length..][..CRC_BYTES] == crc32fast::hash(&bytes[..length]).to_be_bytes();
        bytes.truncate(length);
        frame.data = bytes;
        frame.checks = vec![(length, intact)];
        frame.blocks = format.blocks;
        frame.failed = if intact { 0 } else { unsound.max(1) };
    }
}
