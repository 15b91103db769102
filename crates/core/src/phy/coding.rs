//! Channel coding of blocks: the CRC, the whitening and the LDPC code, and the soft combining of hybrid ARQ.

use super::format::blocks::{Block, BlockCode};
use super::format::{BLOCK_CRC_BYTES, Format};
use super::recent::Recent;
use crate::fec::ldpc::Ldpc;
use crate::fec::ldpc::decoder::LdpcDecoding;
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
        for alike in blocks.chunk_by(|a, b| (a.data, a.coded) == (b.data, b.coded)) {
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

pub struct BlockDecoder(Coders<LdpcDecoding>);

impl BlockDecoder {
    pub fn new() -> Self {
        Self(Coders { made: Recent::default(), new: LdpcDecoding::new })
    }

    /// Appends all information bytes of a block, still whitened, and says whether its parity checks hold.
    pub fn append(&mut self, format: &Format, detected: Detected<'_>, block: Block, data: &mut Vec<u8>) -> bool {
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
        format.scrambler.apply(&mut data[first..]);
        let (user, rest) = data[first..].split_at(block.user);
        let is_intact = rest[..BLOCK_CRC_BYTES] == crc32fast::hash(user).to_be_bytes();
        data.truncate(first + block.user);
        is_intact
    }

    /// The user's bytes of all these blocks, if each CRC holds.
    pub fn decode_all(&mut self, format: &Format, detected: Detected<'_>, blocks: &[Block]) -> Option<Vec<u8>> {
        let mut bytes = Vec::new();
        blocks.iter().all(|block| self.decode(format, detected, *block, &mut bytes)).then_some(bytes)
    }

    /// Adds a transmission that has failed on its own to its block's buffer, and gives the user's bytes if the sum decodes.
    pub fn combine(&mut self, format: &Format, soft: &SoftBlock, buffer: &mut Option<HarqBuffer>) -> Option<Vec<u8>> {
        let block = soft.block;
        let (code, _) = self.0.get(format, block)?;
        buffer.take_if(|buffer| buffer.transmissions == MAX_TRANSMISSIONS || buffer.longest.user != block.user);
        let buffer = buffer.get_or_insert(HarqBuffer { llrs: Vec::new(), longest: block, transmissions: 0 });
        buffer.llrs.resize(buffer.llrs.len().max(code.codeword_bits()), 0.0);
        code.places().iter().zip(&soft.llrs).for_each(|(bit, llr)| buffer.llrs[*bit] += llr);
        buffer.longest.coded = buffer.longest.coded.max(block.coded);
        buffer.transmissions += 1;
        if buffer.transmissions == 1 {
            return None;
        }
        let (longest, _) = self.0.get(format, buffer.longest)?;
        let sums: Vec<f32> = longest.places().iter().map(|bit| buffer.llrs[*bit]).collect();
        self.decode_all(format, Detected::Llrs(&sums), &[buffer.longest])
    }
}
