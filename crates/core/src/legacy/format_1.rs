//! The header and the payload of format 1.
//!
//! The header has no code, every frame has one length, and one CRC covers all its code blocks.

use std::f32::consts::FRAC_1_SQRT_2;
use std::sync::Arc;

use num_complex::Complex32;

use super::format_2::fixed_mcs;
use crate::Qam;
use crate::phy::format::blocks::Blocks;
use crate::phy::format::control::Control;
use crate::phy::format::header::{Content, Header};
use crate::phy::format::mode::{Load, stream_qam};
use crate::phy::format::signalling::Field;
use crate::phy::format::{BLOCK_CRC_BYTES, Format};
use crate::phy::rx::known_plans::PlanSource;
use crate::phy::rx::payload::{Payload, PayloadReader, Reading};
use crate::phy::vectors::RxBlock;

const HEADER_BYTES: usize = 16;
/// QPSK values in one copy of the header.
const HEADER_VALUES: usize = 4 * HEADER_BYTES;
const HEADER_PILOT_SPACING: usize = 4;

pub struct Format1 {
    applies: bool,
    pub header: Field,
    /// The user's bytes in every frame but the last.
    pub capacity: usize,
}

impl Format1 {
    pub fn new(format: &Format) -> Self {
        let copies = match (format.link.fec(), stream_qam(&format.link)) {
            (None, _) => 4,
            (_, Qam::QAM4) => 16,
            _ => 8,
        };
        let active = format.grid.active;
        let symbols = (copies * HEADER_VALUES).div_ceil(active - active.div_ceil(HEADER_PILOT_SPACING));
        Self {
            applies: !format.mcs_table.has_choice(),
            header: Field { symbols, values: HEADER_VALUES, pilot_spacing: HEADER_PILOT_SPACING, turn: HEADER_VALUES },
            capacity: format.blocks * (format.block_bytes + BLOCK_CRC_BYTES) - BLOCK_CRC_BYTES,
        }
    }

    /// The header, the plan's number and the header's values. `None` if it is damaged, or of another link. The arguments are those of [`Field::combine`].
    pub fn read_header(
        &self,
        format: &Format,
        antennas: &[Vec<Complex32>],
        channel: &[Complex32],
    ) -> Option<(Header, u32, Vec<Complex32>)> {
        let sums = self.header.combine(format, antennas, channel, 0.0);
        let axes = bytemuck::cast_slice::<_, [f32; 8]>(&sums);
        let bytes: Vec<u8> =
            axes.iter().map(|axes| axes.iter().fold(0, |byte, axis| byte << 1 | u8::from(*axis < 0.0))).collect();
        let [sequence, plan, rest, crc] = [0, 1, 2, 3].map(|word| u32::from_be_bytes(bytes.as_chunks().0[word]));
        let header = Header {
            sequence,
            mcs: fixed_mcs(plan),
            length: rest as usize >> 8,
            content: if rest & 2 > 0 { Content::Pattern } else { Content::Bytes },
            is_last: rest & 1 > 0,
            ..Header::default()
        };
        let fits = header.length == self.capacity || header.is_last && header.length < self.capacity;
        let decided = |axis: f32| if axis < 0.0 { -FRAC_1_SQRT_2 } else { FRAC_1_SQRT_2 };
        let values = sums.iter().map(|sum| Complex32::new(decided(sum.re), decided(sum.im)));
        (crc == crc32fast::hash(&bytes[..12]) ^ format.configuration_hash && rest & 0xfc == 0 && fits)
            .then(|| (header, plan, values.collect()))
    }

    /// The symbols of a header. `None` on an adaptive link, which this format did not have.
    pub fn header_symbols(&self) -> Option<usize> {
        self.applies.then_some(self.header.symbols)
    }

    /// Every payload is that of a full frame, rounded up to four codewords.
    pub fn payload(format: &Format, header: Header, plan: Option<(Load, Arc<[f32]>)>) -> Option<Payload> {
        let full = Header { length: format.capacity, ..header };
        let mut payload = Payload::expected(format, full, &Control::default(), plan.map(PlanSource::known), None)?;
        payload.size.codewords = payload.size.codewords.next_multiple_of(4);
        Some(payload)
    }

    /// Fills a frame's data in from its payload, which is whitened as a whole.
    pub fn read_payload(format: &Format, reader: &mut PayloadReader, reading: &mut Reading, antennas: &[&[Complex32]]) {
        reader.track(format, reading, antennas);
        let Reading { payload, frame, .. } = reading;
        let detected = reader.detector.detect(format, payload, frame);
        let Blocks { user, .. } = &payload.blocks;
        let unsound = reader.decoder.append(format, detected, user, &mut frame.data);
        format.scrambler.apply(&mut frame.data);
        let length = frame.header.length;
        let is_intact = frame.data[length..][..BLOCK_CRC_BYTES] == crc32fast::hash(&frame.data[..length]).to_be_bytes();
        frame.data.truncate(length);
        frame.blocks = vec![RxBlock { length, is_intact, soft: None, erased: 0.0 }];
        frame.counted = format.blocks as u64;
        frame.failed = if is_intact { 0 } else { unsound.max(1) as u64 };
    }
}
