//! What a receiver tells its transmitter. docs/frame.md has the bits.

use std::ops::Range;

use super::bits::{BitReader, BitWriter};
use super::format::{Format, PILOT_SPACING};
use super::plan::Plan;
use super::rate::Rate;

/// The bits of the number that tells one run of a transmitter from the next.
pub const RUN_BITS: u32 = 48;
/// The stretches of blocks that one acknowledgement lists at most.
pub const MOST_STRETCHES: usize = 127;
/// A bound on the bytes of a message, apart from its plan.
pub const MOST_OTHER_BYTES: usize = 32 + 4 * MOST_STRETCHES;

/// How to send from now on.
#[derive(Clone, Debug, PartialEq)]
pub struct Advice {
    /// What the frames that follow it name it by. It is never 0.
    pub number: u32,
    pub rate: Rate,
    /// As in the header.
    pub pilot_spacing: usize,
    /// Absent if the rate is open-loop.
    pub plan: Option<Plan>,
}

impl Advice {
    /// For a link with a fixed rate.
    pub fn to_follow(plan: Plan) -> Self {
        Self { number: plan.digest(), rate: Rate::Own, pilot_spacing: PILOT_SPACING, plan: Some(plan) }
    }

    fn read(format: &Format, mut bits: BitReader<'_>) -> Option<Self> {
        let number = bits.take(32)? as u32;
        let rate = Rate::from_field(bits.take(13)? as u16).filter(|rate| format.allows(*rate))?;
        let pilot_spacing = 2 << bits.take(3)?;
        let plan = match rate {
            Rate::Open(..) => None,
            Rate::Own | Rate::Planned(_) => Some(Plan::from_bytes(format, bits.rest())?),
        };
        (number % 2 == 1).then_some(Self { number, rate, pilot_spacing, plan })
    }
}

/// Which of the numbered blocks have arrived.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Acknowledgement {
    /// The latest frame that was heard. A block that was sent up to then and has not arrived will not come any more.
    pub frame: u32,
    /// All blocks before this one have arrived.
    pub next: u16,
    /// The later ones that have, counted from `next`.
    pub held: Vec<Range<u16>>,
    /// Whether more have arrived beyond the last of those than there was room to list.
    pub is_cut: bool,
    /// Whether the stream has arrived up to its end.
    pub is_complete: bool,
}

impl Acknowledgement {
    fn write(&self, bits: &mut BitWriter) {
        bits.put(self.frame.into(), 32);
        bits.put(self.next.into(), 16);
        bits.put(self.is_cut.into(), 1);
        bits.put(self.is_complete.into(), 1);
        bits.put(self.held.len() as u64, 14);
        self.held.iter().flat_map(|stretch| [stretch.start, stretch.end]).for_each(|end| bits.put(end.into(), 16));
    }

    fn read(bits: &mut BitReader<'_>) -> Option<Self> {
        let frame = bits.take(32)? as u32;
        let next = bits.take(16)? as u16;
        let is_cut = bits.take(1)? == 1;
        let is_complete = bits.take(1)? == 1;
        let held =
            (0..bits.take(14)?).map(|_| Some(bits.take(16)? as u16..bits.take(16)? as u16)).collect::<Option<_>>()?;
        Some(Self { frame, next, held, is_cut, is_complete })
    }
}

/// One message. It may be lost, late or repeated.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Feedback {
    /// The run of the transmitter that it answers, or 0 if that has named none.
    pub run: u64,
    pub advice: Option<Advice>,
    pub acknowledgement: Option<Acknowledgement>,
}

impl Feedback {
    /// One message that says what this and a `newer` one do.
    pub fn updated(self, newer: Self) -> Self {
        let older = if self.run == newer.run { self } else { Self::default() };
        Self {
            run: newer.run,
            advice: newer.advice.or(older.advice),
            acknowledgement: newer.acknowledgement.or(older.acknowledgement),
        }
    }

    pub fn to_bytes(&self, format: &Format) -> Vec<u8> {
        let mut bits = BitWriter::default();
        bits.put(u64::from(self.acknowledgement.is_some()) << 1 | u64::from(self.advice.is_some()), 8);
        bits.put(self.run, RUN_BITS);
        self.acknowledgement.iter().for_each(|acknowledgement| acknowledgement.write(&mut bits));
        if let Some(advice) = &self.advice {
            bits.put(advice.number.into(), 32);
            bits.put(advice.rate.to_field().into(), 13);
            bits.put(u64::from(advice.pilot_spacing.ilog2() - 1), 3);
        }
        let plan = self.advice.as_ref().and_then(|advice| advice.plan.as_ref());
        format.with_check(&[&bits.finish()[..], plan.map_or(&[][..], Plan::bytes)].concat())
    }

    /// `None` if they are damaged, or for another link.
    pub fn from_bytes(format: &Format, bytes: &[u8]) -> Option<Self> {
        let mut bits = BitReader::new(format.checked(bytes)?);
        let parts = bits.take(8)?;
        let run = bits.take(RUN_BITS)?;
        let acknowledgement = if parts & 2 > 0 { Some(Acknowledgement::read(&mut bits)?) } else { None };
        let advice = if parts & 1 > 0 { Some(Advice::read(format, bits)?) } else { None };
        Some(Self { run, advice, acknowledgement })
    }
}
