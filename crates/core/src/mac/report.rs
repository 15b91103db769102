//! What a receiver reports to the sender: the MCS and the plan to use, and which blocks have arrived. docs/frame.md has the bits.

use std::ops::Range;

use crate::phy::format::allocation::ReportId;
use crate::phy::format::bits::{BitReader, BitWriter};
use crate::phy::format::control::Prefix;
use crate::phy::format::header::{
    HeaderSize, SEQUENCE_BITS, SESSION_BITS, TAG_BITS, VERSION, pilot_spacing_field, pilot_spacing_from,
};
use crate::phy::format::mcs::Mcs;
use crate::phy::format::plan::Plan;
use crate::phy::format::{Format, PILOT_SPACING};

/// The most ranges of blocks that one acknowledgement lists.
pub const MAX_RANGES: usize = 127;

/// How much of the air the frames spend on other things than data.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Framing {
    /// As in the header.
    pub pilot_spacing: usize,
    /// A full frame has the usual data symbols times 2 to this power.
    pub length_exponent: i32,
    /// The smallest header that is safe.
    pub header_size: HeaderSize,
}

impl Default for Framing {
    fn default() -> Self {
        Self { pilot_spacing: PILOT_SPACING, length_exponent: 0, header_size: HeaderSize::Usual }
    }
}

/// A CSI report: how the receiver wants frames to be sent from now on.
#[derive(Clone, Debug, PartialEq)]
pub struct CsiReport {
    /// What the frames that follow the report name it by.
    pub id: ReportId,
    pub mcs: Mcs,
    pub framing: Framing,
    /// Present if the MCS is planned.
    pub plan: Option<Plan>,
}

impl CsiReport {
    fn write(&self, bits: &mut BitWriter) {
        bits.put(self.id.check().into(), ReportId::CHECK_BITS);
        bits.put(self.id.tag().into(), TAG_BITS);
        bits.put(self.mcs.to_field().into(), Mcs::BITS);
        bits.put(self.framing.header_size as u64, 2);
        bits.put(self.framing.length_exponent as u64, 3);
        bits.put(pilot_spacing_field(self.framing.pilot_spacing), 3);
    }

    fn read(format: &Format, mut bits: BitReader<'_>) -> Option<Self> {
        let check = bits.take(ReportId::CHECK_BITS)? as u32;
        let tag = bits.take(TAG_BITS).filter(|tag| *tag > 0)? as u16;
        let mcs = Mcs::from_field(bits.take(Mcs::BITS)? as u16).filter(|mcs| format.mcs_table.contains(*mcs))?;
        let framing = Framing {
            header_size: *HeaderSize::ALL.get(bits.take(2)? as usize)?,
            length_exponent: Some((bits.take(3)? as i32 ^ 4) - 4)
                .filter(|length_exponent| format.length_exponents().contains(length_exponent))?,
            pilot_spacing: pilot_spacing_from(bits.take(3)?)?,
        };
        let plan = if mcs.is_planned() { Some(Plan::from_bytes(format, bits.rest())?) } else { None };
        Some(Self { id: ReportId::from_parts(tag, check), mcs, framing, plan })
    }
}

/// A block acknowledgement: which of the numbered blocks have arrived.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Ack {
    /// The sequence number of the latest frame that was received. A block that was sent up to then and is missing is lost.
    pub sequence: u32,
    /// All blocks before the one of this number have arrived.
    pub next: u16,
    /// The later blocks that have arrived, counted from `next`.
    pub held: Vec<Range<u16>>,
    /// Whether further blocks have arrived, beyond the last range that there was room to list.
    pub is_truncated: bool,
    /// Whether the stream has arrived up to its end, and has passed the receiver's check of its hash.
    pub is_complete: bool,
}

impl Ack {
    fn write(&self, bits: &mut BitWriter) {
        bits.put(self.sequence.into(), SEQUENCE_BITS);
        bits.put(self.next.into(), 16);
        bits.put(self.is_truncated.into(), 1);
        bits.put(self.is_complete.into(), 1);
        bits.put(self.held.len() as u64, 14);
        self.held.iter().flat_map(|range| [range.start, range.end]).for_each(|bound| bits.put(bound.into(), 16));
    }

    fn read(bits: &mut BitReader<'_>) -> Option<Self> {
        let sequence = bits.take(SEQUENCE_BITS)? as u32;
        let next = bits.take(16)? as u16;
        let is_truncated = bits.take(1)? == 1;
        let is_complete = bits.take(1)? == 1;
        let held =
            (0..bits.take(14)?).map(|_| Some(bits.take(16)? as u16..bits.take(16)? as u16)).collect::<Option<_>>()?;
        Some(Self { sequence, next, held, is_truncated, is_complete })
    }
}

/// A receiver's answer to a transfer that it does not follow: "I hold these bytes, so go on after them or begin anew".
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Offer {
    /// The session ID under which the sender is to go on. The receiver follows no other.
    pub(crate) session: u32,
    /// What the receiver holds of some stream.
    pub holds: Prefix,
}

impl Offer {
    fn write(&self, bits: &mut BitWriter) {
        bits.put(self.session.into(), SESSION_BITS);
        self.holds.to_bytes().into_iter().for_each(|byte| bits.put(byte.into(), 8));
    }

    fn read(bits: &mut BitReader<'_>) -> Option<Self> {
        let session = bits.take(SESSION_BITS)? as u32;
        let bytes: Vec<u8> = (0..Prefix::BYTES).map(|_| Some(bits.take(8)? as u8)).collect::<Option<_>>()?;
        Some(Self { session, holds: Prefix::from_bytes(&bytes)? })
    }
}

/// One message from a receiver to the sender that it hears. It may be lost, late or repeated.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Report {
    /// The session ID of the sender that it answers.
    pub session: u32,
    pub(crate) csi: Option<CsiReport>,
    pub(crate) ack: Option<Ack>,
    pub(crate) offer: Option<Offer>,
}

impl Report {
    /// A bound on the bytes of a report on this link.
    pub fn max_bytes(format: &Format) -> usize {
        64 + 4 * MAX_RANGES + if format.has_plans() { Plan::max_bytes(&format.link) } else { 0 }
    }

    /// One report that says what this and a `newer` one do.
    #[must_use]
    pub fn updated(self, newer: Self) -> Self {
        let older = if self.session == newer.session { self } else { Self::default() };
        Self {
            session: newer.session,
            csi: newer.csi.or(older.csi),
            ack: newer.ack.or(older.ack),
            offer: newer.offer.or(older.offer),
        }
    }

    /// Its bytes, with a CRC that holds only on this link.
    pub fn to_bytes(&self, format: &Format) -> Vec<u8> {
        let mut bits = BitWriter::default();
        bits.put(u64::from(VERSION), 4);
        bits.put(self.offer.is_some().into(), 2);
        bits.put(self.ack.is_some().into(), 1);
        bits.put(self.csi.is_some().into(), 1);
        bits.put(self.session.into(), SESSION_BITS);
        self.offer.iter().for_each(|offer| offer.write(&mut bits));
        self.ack.iter().for_each(|ack| ack.write(&mut bits));
        self.csi.iter().for_each(|csi| csi.write(&mut bits));
        let plan = self.csi.as_ref().and_then(|csi| csi.plan.as_ref());
        format.with_crc(&[&bits.finish()[..], plan.map_or(&[][..], Plan::bytes)].concat())
    }

    /// `None` if the bytes are damaged, of another version, or for another link.
    pub fn from_bytes(format: &Format, bytes: &[u8]) -> Option<Self> {
        let mut bits = BitReader::new(format.without_crc(bytes)?);
        bits.take(4).filter(|version| *version == u64::from(VERSION))?;
        let parts = bits.take(4)?;
        let session = bits.take(SESSION_BITS)? as u32;
        let offer = if parts & 4 > 0 { Some(Offer::read(&mut bits)?) } else { None };
        let ack = if parts & 2 > 0 { Some(Ack::read(&mut bits)?) } else { None };
        let csi = if parts & 1 > 0 { Some(CsiReport::read(format, bits)?) } else { None };
        Some(Self { session, csi, ack, offer })
    }
}
