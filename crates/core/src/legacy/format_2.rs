//! The header and the control field of format 2.

use crate::Qam;
use crate::fec::convolutional;
use crate::phy::format::bits::BitReader;
use crate::phy::format::control::{self, Control, big_endian};
use crate::phy::format::header::{Content, Header};
use crate::phy::format::mcs::{CodeRate, Mcs, SpatialMode};
use crate::phy::format::mode::stream_qam;
use crate::phy::format::signalling::CodedField;
use crate::phy::format::{FIELD_CRC_BYTES, Format, HEADER_PILOT_SPACING};
use crate::phy::sync::preamble;

pub const HEADER_BYTES: usize = 15;
/// The bits of a report's number that a header has.
pub const PLAN_MASK: u32 = 0xff_ffff;
const CONTROL_UNIT: usize = 8;
/// The type of the control record with the session ID.
const SESSION: u8 = 2;

/// A header or a control field of so many bytes.
pub fn coded_field(format: &Format, bytes: usize) -> CodedField {
    let repetition_in_sevenths = match (format.link.fec(), stream_qam(&format.link)) {
        _ if format.mcs_table.has_choice() => 20,
        (None, _) => 7,
        (_, Qam::QAM4) => 20,
        _ => 10,
    };
    let values_in_symbol = format.grid.active - format.grid.active.div_ceil(HEADER_PILOT_SPACING);
    let values = convolutional::steps(bytes) * repetition_in_sevenths * (format.array_gain + 1);
    CodedField::new(bytes, values.div_ceil(2 * 7 * values_in_symbol))
}

/// The fewest samples in a full frame, by which link adaptation keeps time.
pub fn full_frame(format: &Format) -> u64 {
    let opening = format.training_symbols() + coded_field(format, HEADER_BYTES).field.symbols;
    (preamble::LENGTH + (opening + format.full_payload_symbols().start()) * format.symbol_length()) as u64
}

/// The MCS of a frame at a fixed rate, which follows a plan if it names one.
pub fn fixed_mcs(plan_number: u32) -> Mcs {
    Mcs { mode: if plan_number > 0 { SpatialMode::Planned } else { SpatialMode::Open(0) }, code: None }
}

/// The header, the number of the report that the frame follows, and the bytes of its control field if it has one.
pub fn read_header(bytes: &[u8], format: &Format) -> Option<(Header, u32, Option<usize>)> {
    let mut bits = BitReader::new(format.without_crc(bytes)?);
    let sequence = bits.take(32)? as u32;
    let plan_number = bits.take(24)? as u32;
    let length = bits.take(20)? as usize;
    let control_units = bits.take(4)? as usize;
    let mode = bits.take(4)? as usize;
    let code = Some(CodeRate(bits.take(6).filter(|code| *code < CodeRate::COUNT.into())? as u8));
    let mcs = match mode {
        0 => fixed_mcs(plan_number),
        1 => Mcs { mode: SpatialMode::Planned, code },
        _ => Mcs { mode: SpatialMode::Open(mode - 2), code },
    };
    let content = Content::from_field(bits.take(2)?)?;
    let is_last = bits.take(1)? == 1;
    let header =
        Header { sequence, length, mcs, content, is_last, pilot_spacing: 2 << bits.take(3)?, ..Header::default() };
    let control_bytes = (control_units > 0).then_some(control_units * CONTROL_UNIT + FIELD_CRC_BYTES);
    header.fits(format).then_some((header, plan_number, control_bytes))
}

/// The records, and the session ID if they name it.
pub fn read_control(bytes: &[u8], format: &Format, header: Header) -> Option<(Control, Option<u64>)> {
    let records = control::records(bytes, format)?;
    let session = records.iter().find(|(kind, value)| *kind == SESSION && value.len() == 6);
    Some((Control::from_records(&records, format, header)?, session.map(|(_, value)| big_endian(value))))
}
