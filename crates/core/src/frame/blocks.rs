//! A payload's blocks. Each has some bytes and their CRC, is whitened, and is coded on its own.
//!
//! A frame without a code is one block. With one, its last block is a shorter code's if it is not full.

use std::collections::HashMap;

use super::format::{CRC_BYTES, Format};
use super::rate::CodeRate;
use super::whitening::whiten;
use crate::fec::ldpc::decoder::LdpcDecoding;
use crate::fec::ldpc::encoder::LdpcEncoding;
use crate::fec::ldpc::{BLOCK_BITS, Ldpc};
use crate::math::isa::Isa;

/// The shorter codes have the least information bits that any code has, and so many more in each step.
const SHORTER_STEP: usize = 128;
/// Under an adaptive rate, feedback is coded at a rate so many steps below that of the user's bytes.
const FEEDBACK_STEPS: u8 = 12;
/// Encoders or decoders that are kept.
const MOST_CODERS: usize = 64;
/// A sum of so many tries that still fails is dropped, as one of them is then probably not of this block.
const MOST_TRIES: u32 = 8;

/// The bytes of one block.
#[derive(Clone, Copy, Debug)]
pub struct Block {
    /// Where it begins among the payload's coded bytes.
    start: usize,
    pub user: usize,
    /// With the CRC, and the zeros that fill a code block.
    data: usize,
    coded: usize,
}

impl Block {
    fn new(format: &Format, code: Option<CodeRate>, start: usize, user: usize) -> Self {
        let checked = user + CRC_BYTES;
        let Some(full) = format.link.fec() else { return Self { start, user, data: checked, coded: checked } };
        let least = *BLOCK_BITS.start();
        let wanted = least + (8 * checked).saturating_sub(least).next_multiple_of(SHORTER_STEP);
        let (data_bits, coded_bits) = full.fec.block_bits(wanted.min(full.data_bits));
        let data = data_bits / 8;
        Self { start, user, data, coded: code.map_or(coded_bits / 8, |code| code.coded_bytes(data)) }
    }

    fn end(self) -> usize {
        self.start + self.coded
    }
}

/// The blocks of one payload, in the order in which they are sent.
#[derive(Clone, Debug, Default)]
pub struct Blocks {
    /// Those with feedback for the other direction.
    pub feedback: Vec<Block>,
    pub user: Vec<Block>,
}

impl Blocks {
    /// `code` is absent for the link's own.
    pub fn new(format: &Format, code: Option<CodeRate>, feedback_bytes: usize, user_bytes: usize) -> Self {
        let mut end = 0;
        let mut cut = |length: usize, code: Option<CodeRate>| {
            let next = |first: usize| {
                let block = Block::new(format, code, end, format.block_bytes.min(length - first));
                end = block.end();
                block
            };
            (0..length).step_by(format.block_bytes).map(next).collect()
        };
        Self {
            feedback: cut(feedback_bytes, code.map(|code| code.lowered(FEEDBACK_STEPS))),
            user: cut(user_bytes, code),
        }
    }

    /// The bytes that are modulated.
    pub fn coded_bytes(&self) -> usize {
        self.user.last().or(self.feedback.last()).map_or(0, |block| block.end())
    }
}

/// The code and its encoder or decoder for each size of block, made at their first use.
struct Coders<T> {
    made: HashMap<(usize, usize), (Ldpc, T)>,
    new: fn(Isa, &Ldpc) -> T,
}

impl<T> Coders<T> {
    /// `None` if the link has no code.
    fn get(&mut self, format: &Format, block: Block) -> Option<&mut (Ldpc, T)> {
        let full = format.link.ldpc.as_deref()?;
        let key = (block.data, block.coded);
        if self.made.len() == MOST_CODERS && !self.made.contains_key(&key) {
            self.made.clear();
        }
        Some(self.made.entry(key).or_insert_with(|| {
            let code = match format.link.is_adaptive() {
                true => full.rate_matched(8 * block.data, 8 * block.coded),
                false => full.resized(8 * block.data),
            };
            let coder = (self.new)(format.link.isa, &code);
            (code, coder)
        }))
    }
}

pub struct BlockEncoder {
    coders: Coders<LdpcEncoding>,
    data: Vec<u8>,
}

impl BlockEncoder {
    pub fn new() -> Self {
        Self { coders: Coders { made: HashMap::new(), new: LdpcEncoding::new }, data: Vec::new() }
    }

    /// Writes these blocks of `bytes` at their places in `coded`.
    pub fn encode(&mut self, format: &Format, blocks: &[Block], bytes: &[u8], coded: &mut [u8]) {
        let mut users = bytes.chunks(format.block_bytes);
        for alike in blocks.chunk_by(|a, b| (a.data, a.coded) == (b.data, b.coded)) {
            self.data.clear();
            for (block, user) in alike.iter().zip(&mut users) {
                let first = self.data.len();
                self.data.extend(user);
                self.data.extend(crc32fast::hash(user).to_be_bytes());
                self.data.resize(first + block.data, 0);
                whiten(&mut self.data[first..]);
            }
            let own = &mut coded[alike[0].start..][..alike.len() * alike[0].coded];
            match self.coders.get(format, alike[0]) {
                Some((_, encoder)) => encoder.encode(&self.data, own),
                None => own.copy_from_slice(&self.data),
            }
        }
    }
}

/// What a detector gives.
#[derive(Clone, Copy)]
pub enum Detected<'a> {
    Bytes(&'a [u8]),
    Llrs(&'a [f32]),
}

/// What the failed tries of one block have shown. Their noise is independent, so the LLRs of each codeword bit add up.
pub struct FailedTries {
    /// By the places of the codeword.
    llrs: Vec<f32>,
    /// The try with the most coded bits. The others sent a part of those.
    longest: Block,
    count: u32,
}

pub struct BlockDecoder(Coders<LdpcDecoding>);

impl BlockDecoder {
    pub fn new() -> Self {
        Self(Coders { made: HashMap::new(), new: LdpcDecoding::new })
    }

    /// Appends all data of a block, and says whether its parity checks hold.
    fn append(&mut self, format: &Format, detected: Detected<'_>, block: Block, data: &mut Vec<u8>) -> bool {
        let first = data.len();
        data.resize(first + block.data, 0);
        match (detected, self.0.get(format, block)) {
            (Detected::Llrs(llrs), Some((_, decoder))) => {
                decoder.decode(&llrs[8 * block.start..8 * block.end()], &mut data[first..])
            }
            (Detected::Llrs(_), None) => false,
            (Detected::Bytes(bytes), _) => {
                data[first..].copy_from_slice(&bytes[block.start..][..block.data]);
                true
            }
        }
    }

    /// Appends the user's bytes of a block, and says whether their CRC holds.
    pub fn decode(&mut self, format: &Format, detected: Detected<'_>, block: Block, data: &mut Vec<u8>) -> bool {
        let first = data.len();
        self.append(format, detected, block, data);
        whiten(&mut data[first..]);
        let (user, rest) = data[first..].split_at(block.user);
        let intact = rest[..CRC_BYTES] == crc32fast::hash(user).to_be_bytes();
        data.truncate(first + block.user);
        intact
    }

    /// Adds a try that has failed on its own to the earlier ones, and gives the block's bytes if their sum decodes. Without a
    /// code, nothing is kept.
    pub fn combine(
        &mut self,
        format: &Format,
        detected: Detected<'_>,
        block: Block,
        tries: &mut Option<FailedTries>,
    ) -> Option<Vec<u8>> {
        let (Detected::Llrs(llrs), (code, _)) = (detected, self.0.get(format, block)?) else { return None };
        tries.take_if(|tries| tries.count == MOST_TRIES || tries.longest.user != block.user);
        let tries = tries.get_or_insert(FailedTries { llrs: Vec::new(), longest: block, count: 0 });
        tries.llrs.resize(tries.llrs.len().max(code.codeword_bits()), 0.0);
        code.places().iter().zip(&llrs[8 * block.start..]).for_each(|(place, llr)| tries.llrs[*place] += llr);
        tries.longest = Block { start: 0, coded: tries.longest.coded.max(block.coded), ..block };
        tries.count += 1;
        if tries.count == 1 {
            return None;
        }
        let (longest, _) = self.0.get(format, tries.longest)?;
        let sums: Vec<f32> = longest.places().iter().map(|place| tries.llrs[*place]).collect();
        let mut data = Vec::new();
        self.decode(format, Detected::Llrs(&sums), tries.longest, &mut data).then_some(data)
    }

    /// For format 1: all data of a full frame's blocks as they were coded, and how many of those fail their parity checks.
    pub fn decode_whole(&mut self, format: &Format, detected: Detected<'_>) -> (Vec<u8>, u64) {
        let mut data = Vec::new();
        let blocks = Blocks::new(format, None, 0, format.capacity).user;
        let failed = blocks.into_iter().filter(|block| !self.append(format, detected, *block, &mut data)).count();
        (data, failed as u64)
    }
}
