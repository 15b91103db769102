//! Code block segmentation: how a payload's bytes are cut into blocks, each with a CRC and a codeword of its own.
//!
//! A frame without a code is one block. With a code, a last block that is not full takes a shorter code.

use super::mcs::CodeRate;
use super::{BLOCK_CRC_BYTES, Format};

/// The shorter codes have the format's least information bits, and so many more in each step.
const SHORTER_STEP: usize = 128;
/// Under an adaptive rate, a report is coded at a rate so many steps below that of the user's bytes.
const REPORT_STEPS: u8 = 12;

/// The code of a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum BlockCode {
    /// The link's own code, if it has one.
    Own,
    /// The LDPC code of that base graph, matched to the block's two lengths.
    BaseGraph1,
    BaseGraph2,
}

/// The lengths of one block, in bytes.
#[derive(Clone, Copy, Debug)]
pub struct Block {
    /// Its offset among the payload's coded bytes.
    pub start: usize,
    pub user: usize,
    /// The user's bytes, the CRC, and the zeros that fill a code block.
    pub data: usize,
    pub coded: usize,
    pub code: BlockCode,
}

impl Block {
    fn new(format: &Format, rate: Option<CodeRate>, start: usize, user: usize) -> Self {
        let with_crc = user + BLOCK_CRC_BYTES;
        let Some(full) = format.link.fec() else {
            return Self { start, user, data: with_crc, coded: with_crc, code: BlockCode::Own };
        };
        let least = format.least_block_bits;
        let wanted = least + (8 * with_crc).saturating_sub(least).next_multiple_of(SHORTER_STEP);
        let (data_bits, coded_bits) = full.fec.block_bits(wanted.min(full.data_bits));
        let data = data_bits / 8;
        match rate {
            Some(rate) => Self { start, user, data, coded: rate.coded_bytes(data), code: BlockCode::BaseGraph1 },
            None => Self { start, user, data, coded: coded_bits / 8, code: BlockCode::Own },
        }
    }

    pub fn has_code_of(&self, other: &Self) -> bool {
        (self.data, self.coded) == (other.data, other.coded)
    }

    /// The offset after its last coded byte.
    pub fn end(self) -> usize {
        self.start + self.coded
    }
}

/// The blocks of one payload, in the order in which they are sent.
#[derive(Clone, Debug, Default)]
pub struct Blocks {
    /// Those with a report for the other direction.
    pub report: Vec<Block>,
    pub user: Vec<Block>,
}

impl Blocks {
    /// `rate` is absent for the link's own code.
    pub fn new(format: &Format, rate: Option<CodeRate>, report_bytes: usize, user_bytes: usize) -> Self {
        let mut end = 0;
        let mut cut = |length: usize, rate: Option<CodeRate>| {
            let next = |first: usize| {
                let block = Block::new(format, rate, end, format.block_bytes.min(length - first));
                end = block.end();
                block
            };
            (0..length).step_by(format.block_bytes).map(next).collect()
        };
        Self { report: cut(report_bytes, rate.map(|rate| rate.lowered(REPORT_STEPS))), user: cut(user_bytes, rate) }
    }

    /// The bytes that are modulated.
    pub fn coded_bytes(&self) -> usize {
        self.user.last().or(self.report.last()).map_or(0, |block| block.end())
    }
}
