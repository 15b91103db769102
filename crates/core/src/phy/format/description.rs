//! How a frame carries the description of its plan, at the end of its payload.
//!
//! The description passes through the plan's precoders, so it has their array gain and needs no pilots of its own. It is sent
//! as plain QAM on every subchannel, which a receiver can demodulate without the plan. A low-rate LDPC code bridges the
//! subchannels that are weak or unused. The rule for its rate is our own.

use super::allocation::{Allocation, ReportId};
use super::bits::{BitReader, BitWriter};
use super::blocks::{Block, BlockCode};
use super::mode::{Load, Mode, sibling};
use super::plan::{Group, write_groups};
use super::{BLOCK_CRC_BYTES, Format};
use crate::closed_loop::plan::layout::Layout;
use crate::{Fec, Qam};

/// The information bytes of a block are a multiple of the unit, within the range that base graph 2 covers.
const UNIT: usize = 8;
const BLOCK_BYTES: std::ops::RangeInclusive<usize> = 40..=480;
/// The most symbols that the control record can announce.
pub const MAX_SYMBOLS: usize = 255;
/// The most coded bits for each information bit. Any further ones repeat the codeword.
const MAX_EXPANSION: usize = 5;
/// The mutual information of the description's symbols is taken to be this share of the payload's information bits.
const UNIFORM_QAM_SHARE: f64 = 0.8;
/// A subchannel that has power is taken to deliver at most this share of its coded bits.
const POWERED_SHARE: f64 = 0.85;
/// The mutual information that is spent on each information bit.
const MARGIN: f64 = 1.35;
/// The highest code rate of a description.
const MAX_CODE_RATE: f64 = 0.5;

/// The control record that says how a description is sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DescriptionFormat {
    /// The bits of the report's ID that the header lacks.
    check: u32,
    pub load: Load,
    /// The information bytes of all its blocks, in units of 8.
    units: usize,
    pub qam: Qam,
    pub symbols: usize,
}

impl DescriptionFormat {
    /// The fewest symbols that are safe beside a payload at this `code_rate`.
    pub fn choose(format: &Format, plan: &Allocation, code_rate: f64) -> Self {
        let blocks = plan.description.len().div_ceil(BLOCK_BYTES.end() - BLOCK_CRC_BYTES);
        let block_bytes = (plan.description.len().div_ceil(blocks) + BLOCK_CRC_BYTES).max(*BLOCK_BYTES.start());
        let units = blocks * block_bytes.div_ceil(UNIT);
        let symbols_with = |qam: Qam| {
            let coded_bits = (qam.bits() * plan.load.streams * format.grid.active) as f64;
            let of_payload = UNIFORM_QAM_SHARE * plan.load.symbol_bits as f64 * code_rate;
            let mutual_information = of_payload.min(POWERED_SHARE * f64::from(plan.powered_share) * coded_bits);
            let bits = (mutual_information / MARGIN).min(MAX_CODE_RATE * coded_bits);
            ((8 * UNIT * units) as f64 / bits).ceil().min(MAX_SYMBOLS as f64) as usize
        };
        // Of those that take equally many symbols, the first is the smallest constellation.
        let qam = Qam::ALL.into_iter().min_by_key(|qam| symbols_with(*qam)).unwrap_or(Qam::QAM4);
        Self { check: plan.id.check(), load: plan.load, units, qam, symbols: symbols_with(qam) }
    }

    /// The ID of the plan's report, in a frame whose header has this tag.
    pub fn id(self, tag: u16) -> ReportId {
        ReportId::from_parts(tag, self.check)
    }

    pub fn to_bytes(self) -> Vec<u8> {
        let mut bits = BitWriter::default();
        bits.put(self.check.into(), ReportId::CHECK_BITS);
        bits.put(self.load.streams as u64 - 1, 3);
        bits.put(self.load.symbol_bits as u64, 18);
        bits.put(self.qam.bits() as u64 / 2 - 1, 2);
        bits.put(self.units as u64, 12);
        bits.put(self.symbols as u64, 8);
        bits.finish()
    }

    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let mut bits = BitReader::new(bytes);
        Some(Self {
            check: bits.take(ReportId::CHECK_BITS)? as u32,
            load: Load { streams: bits.take(3)? as usize + 1, symbol_bits: bits.take(18)? as usize },
            qam: Qam::ALL[bits.take(2)? as usize],
            units: bits.take(12)? as usize,
            symbols: bits.take(8)? as usize,
        })
    }

    /// The coded bytes that its symbols hold.
    pub fn coded_bytes(self, format: &Format) -> usize {
        self.symbols * self.qam.bits() * self.load.streams * format.grid.active / 8
    }

    /// Its blocks, which have one size. `None` if no code has that size and rate.
    pub fn blocks(self, format: &Format) -> Option<Vec<Block>> {
        let count = (UNIT * self.units).div_ceil(*BLOCK_BYTES.end());
        let data = (UNIT * self.units).checked_div(count)?;
        let coded = (self.coded_bytes(format) / count).min(MAX_EXPANSION * data);
        let block = |index: usize| Block {
            start: index * coded,
            user: data - BLOCK_CRC_BYTES,
            data,
            coded,
            code: BlockCode::BaseGraph2,
        };
        (BLOCK_BYTES.contains(&data) && 2 * coded >= 3 * data).then(|| (0..count).map(block).collect())
    }

    /// Plain QAM on so many streams, and its plan without precoders. The subchannels take their bits by rising offset.
    pub fn mode(format: &Format, streams: usize, qam: Qam) -> Option<(Mode, Vec<f32>)> {
        let builder = sibling(&format.link, format.grid, "svd").antennas(format.link.tx(), format.link.rx());
        // A link gives LLRs if it has any code.
        let link = builder.streams(streams).modulation(qam).fec(Fec::LdpcOneHalf).build().ok()?.with_estimates();
        let layout = Layout::new(&link.shape);
        let groups: Vec<_> = (0..layout.subchannels).map(|strong| Group { strong, weak: None, parameter: 0 }).collect();
        let mut values = vec![0.0; layout.format.width];
        write_groups(&link, &groups, &mut values);
        Some((Mode::new(link), values))
    }
}
