//! Channel coding of blocks: the CRC, the whitening and the LDPC code, and the soft combining of hybrid ARQ.

use super::format::blocks::{Block, BlockCode};
use super::format::{BLOCK_CRC_BYTES, Format};
use super::recent::Recent;
use crate::fec::ldpc::Ldpc;
use crate::fec::ldpc::decoder::{Schedule, Workspace};
use crate::fec::ldpc::encoder::LdpcEncoding;
use crate::math::isa::Isa;

/// The most encoders or decoders that are kept.
const MAX_CODERS: usize = 64;
/// A sum of so many transmissions that still fails is dropped, as one of them is then probably not of this block.
const MAX_TRANSMISSIONS: u32 = 8;

/// The code and its encoder or decoder for each kind of block, made at their first use.
struct Coders<T> {
    made: Recent<(BlockCode, usize, usize), Option<(Ldpc, T)>, MAX_CODERS>,
    new: fn(Isa, &Ldpc) -> T,
}

impl<T> Coders<T> {
    /// `None` if the block has no code.
    fn get(&mut self, format: &Format, block: Block) -> Option<&mut (Ldpc, T)> {
        let make = || {
            let own = format.link.ldpc.as_deref();
            let code = match block.code {
                BlockCode::Own => own?.resized(8 * block.data),
                BlockCode::BaseGraph1 => own?.rate_matched(8 * block.data, 8 * block.coded),
                BlockCode::BaseGraph2 => Ldpc::on_base_graph_2(8 * block.data, 8 * block.coded),
            };
            let coder = (self.new)(format.link.isa, &code);
            Some((code, coder))
        };
        self.made.get((block.code, block.data, block.coded), make).as_mut()
    }
}

pub struct BlockEncoder {
    coders: Coders<LdpcEncoding>,
    data: Vec<u8>,
}

impl BlockEncoder {
    pub fn new() -> Self {
        Self { coders: Coders { made: Recent::default(), new: LdpcEncoding::new }, data: Vec::new() }
    }

    /// Cuts `bytes` into these blocks, and writes each block's codeword at its offset in `coded`.
    pub fn encode(&mut self, format: &Format, blocks: &[Block], mut bytes: &[u8], coded: &mut [u8]) {
        for alike in blocks.chunk_by(Block::has_code_of) {
            self.data.clear();
            for block in alike {
                let user = bytes.split_off(..block.user).unwrap_or_default();
                let first = self.data.len();
                self.data.extend(user);
                self.data.extend(crc32fast::hash(user).to_be_bytes());
                self.data.resize(first + block.data, 0);
                format.scrambler.apply(&mut self.data[first..]);
            }
            let own = &mut coded[alike[0].start..][..alike.len() * alike[0].coded];
            match self.coders.get(format, alike[0]) {
                Some((_, encoder)) => encoder.encode(&self.data, own),
                None => own.copy_from_slice(&self.data),
            }
        }
    }
}

/// What a detector gives for a whole payload.
#[derive(Clone, Copy)]
pub enum Detected<'a> {
    Bytes(&'a [u8]),
    Llrs(&'a [f32]),
}

/// The LLRs of one transmission of a code block.
#[derive(Clone, Debug)]
pub struct SoftBlock {
    block: Block,
    llrs: Vec<f32>,
}

impl SoftBlock {
    /// `None` if the payload has no LLRs.
    pub(crate) fn new(detected: Detected<'_>, block: Block) -> Option<Self> {
        let Detected::Llrs(llrs) = detected else { return None };
        Some(Self { block: Block { start: 0, ..block }, llrs: llrs[8 * block.start..8 * block.end()].to_vec() })
    }
}

/// The HARQ buffer of one block. The noise of its transmissions is independent, so the LLRs of each codeword bit add up.
pub struct HarqBuffer {
    /// By the bits of the codeword.
    llrs: Vec<f32>,
    /// The transmission with the most coded bits. The others sent a part of those bits.
    longest: Block,
    transmissions: u32,
}

pub struct BlockDecoder {
    coders: Coders<Schedule>,
    /// It is made at its first use.
    workspace: Option<Workspace>,
    /// The information bytes of the blocks at hand.
    data: Vec<u8>,
}

impl BlockDecoder {
    pub fn new() -> Self {
        Self { coders: Coders { made: Recent::default(), new: Schedule::new }, workspace: None, data: Vec::new() }
    }

    /// Appends all information bytes of blocks that follow each other, still whitened. It gives the number of those whose parity
    /// checks fail.
    pub fn append(&mut self, format: &Format, detected: Detected<'_>, blocks: &[Block], data: &mut Vec<u8>) -> usize {
        let mut failures = 0;
        for alike in blocks.chunk_by(Block::has_code_of) {
            let (first, coded) = (data.len(), alike[0].start..alike[0].start + alike.len() * alike[0].coded);
            data.resize(first + alike.len() * alike[0].data, 0);
            match (detected, self.coders.get(format, alike[0])) {
                (Detected::Llrs(llrs), Some((_, schedule))) => {
                    let workspace = self.workspace.get_or_insert_with(|| Workspace::new(format.link.isa));
                    let count = &mut |is_codeword: bool| failures += usize::from(!is_codeword);
                    workspace.decode(schedule, &llrs[8 * coded.start..8 * coded.end], &mut data[first..], count);
                }
                (Detected::Llrs(_), None) => failures += alike.len(),
                (Detected::Bytes(bytes), _) => data[first..].copy_from_slice(&bytes[coded]),
            }
        }
        failures
    }

    /// Appends the user's bytes of blocks that follow each other, and says for each whether their CRC holds.
    pub fn decode(
        &mut self,
        format: &Format,
        detected: Detected<'_>,
        blocks: &[Block],
        bytes: &mut Vec<u8>,
    ) -> Vec<bool> {
        let mut data = std::mem::take(&mut self.data);
        data.clear();
        self.append(format, detected, blocks, &mut data);
        let mut rest = &mut data[..];
        let check = |block: &Block| {
            let own = rest.split_off_mut(..block.data).unwrap_or_default();
            format.scrambler.apply(own);
            let (user, after) = own.split_at(block.user);
            bytes.extend_from_slice(user);
            after[..BLOCK_CRC_BYTES] == crc32fast::hash(user).to_be_bytes()
        };
        let are_intact = blocks.iter().map(check).collect();
        self.data = data;
        are_intact
    }

    /// The user's bytes of all these blocks, if each CRC holds.
    pub fn decode_all(&mut self, format: &Format, detected: Detected<'_>, blocks: &[Block]) -> Option<Vec<u8>> {
        let mut bytes = Vec::new();
        (!self.decode(format, detected, blocks, &mut bytes).contains(&false)).then_some(bytes)
    }

    /// Adds a transmission that has failed on its own to its block's buffer, and gives the user's bytes if the sum decodes.
    pub fn combine(&mut self, format: &Format, soft: &SoftBlock, buffer: &mut Option<HarqBuffer>) -> Option<Vec<u8>> {
        let block = soft.block;
        let (code, _) = self.coders.get(format, block)?;
        buffer.take_if(|buffer| buffer.transmissions == MAX_TRANSMISSIONS || buffer.longest.user != block.user);
        let buffer = buffer.get_or_insert(HarqBuffer { llrs: Vec::new(), longest: block, transmissions: 0 });
        buffer.llrs.resize(buffer.llrs.len().max(code.codeword_bits()), 0.0);
        code.places().iter().zip(&soft.llrs).for_each(|(bit, llr)| buffer.llrs[usize::from(*bit)] += llr);
        buffer.longest.coded = buffer.longest.coded.max(block.coded);
        buffer.transmissions += 1;
        if buffer.transmissions == 1 {
            return None;
        }
        let (longest, _) = self.coders.get(format, buffer.longest)?;
        let sums: Vec<f32> = longest.places().iter().map(|bit| buffer.llrs[usize::from(*bit)]).collect();
        self.decode_all(format, Detected::Llrs(&sums), &[buffer.longest])
    }
}
