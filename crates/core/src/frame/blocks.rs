//! A payload's blocks. Each has some of the user's bytes and their CRC, is whitened, and is coded on its own.
//!
//! A frame without a code is one block. With one, its last block is a shorter code's if it is not full.

use std::collections::HashMap;

use super::format::{CRC_BYTES, Format};
use crate::fec::ldpc::decoder::LdpcDecoding;
use crate::fec::ldpc::encoder::LdpcEncoding;
use crate::fec::ldpc::{BLOCK_BITS, Ldpc};
use crate::math::isa::Isa;

/// The shorter codes have the least information bits that any code has, and so many more in each step.
const SHORTER_STEP: usize = 128;

/// The bytes of one block.
#[derive(Clone, Copy, Debug)]
struct Sizes {
    user: usize,
    /// With the CRC, and the zeros that fill a code block.
    data: usize,
    coded: usize,
}

impl Sizes {
    fn of(format: &Format, user: usize) -> Self {
        let checked = user + CRC_BYTES;
        let Some(full) = format.link.fec() else { return Self { user, data: checked, coded: checked } };
        let least = *BLOCK_BITS.start();
        let wanted = least + (8 * checked).saturating_sub(least).next_multiple_of(SHORTER_STEP);
        let (data_bits, coded_bits) = full.fec.block_bits(wanted.min(full.data_bits));
        Self { user, data: data_bits / 8, coded: coded_bits / 8 }
    }

    /// Those of the blocks that carry `length` of the user's bytes.
    fn all(format: &Format, length: usize) -> impl Iterator<Item = Self> {
        (0..length)
            .step_by(format.block_bytes)
            .map(move |start| Self::of(format, format.block_bytes.min(length - start)))
    }
}

/// The bytes that are modulated for `length` of the user's.
pub fn coded_bytes(format: &Format, length: usize) -> usize {
    Sizes::all(format, length).map(|sizes| sizes.coded).sum()
}

fn whiten(format: &Format, block: &mut [u8]) {
    block.iter_mut().zip(&format.whitening).for_each(|(byte, whitening)| *byte ^= whitening);
}

/// The encoder or the decoder for each size of block, made at its first use.
struct Coders<T>(HashMap<usize, T>);

impl<T> Coders<T> {
    /// `None` if the link has no code.
    fn get(&mut self, format: &Format, data_bytes: usize, new: fn(Isa, &Ldpc) -> T) -> Option<&mut T> {
        let full = format.link.ldpc.as_deref()?;
        Some(self.0.entry(data_bytes).or_insert_with(|| new(format.link.isa, &full.resized(8 * data_bytes))))
    }
}

pub struct BlockEncoder {
    coders: Coders<LdpcEncoding>,
    block: Vec<u8>,
}

impl BlockEncoder {
    pub fn new() -> Self {
        Self { coders: Coders(HashMap::new()), block: Vec::new() }
    }

    /// Writes the coded blocks of the user's bytes over the start of `coded`.
    pub fn encode(&mut self, format: &Format, bytes: &[u8], mut coded: &mut [u8]) {
        for (user, sizes) in bytes.chunks(format.block_bytes).zip(Sizes::all(format, bytes.len())) {
            user.clone_into(&mut self.block);
            self.block.extend(crc32fast::hash(user).to_be_bytes());
            self.block.resize(sizes.data, 0);
            whiten(format, &mut self.block);
            let own;
            (own, coded) = coded.split_at_mut(sizes.coded);
            match self.coders.get(format, sizes.data, LdpcEncoding::new) {
                Some(code) => code.encode(&self.block, own),
                None => own.copy_from_slice(&self.block),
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

pub struct BlockDecoder(Coders<LdpcDecoding>);

impl BlockDecoder {
    pub fn new() -> Self {
        Self(Coders(HashMap::new()))
    }

    /// Appends the data of the block that begins at coded byte `start`, and says whether its parity checks hold.
    fn append(
        &mut self,
        format: &Format,
        detected: Detected<'_>,
        start: usize,
        sizes: Sizes,
        data: &mut Vec<u8>,
    ) -> bool {
        let first = data.len();
        data.resize(first + sizes.data, 0);
        match (detected, self.0.get(format, sizes.data, LdpcDecoding::new)) {
            (Detected::Llrs(llrs), Some(code)) => {
                code.decode(&llrs[8 * start..][..8 * sizes.coded], &mut data[first..])
            }
            (Detected::Llrs(_), None) => false,
            (Detected::Bytes(bytes), _) => {
                data[first..].copy_from_slice(&bytes[start..][..sizes.data]);
                true
            }
        }
    }

    /// The user's `length` bytes, and whether each block's CRC holds.
    pub fn decode(&mut self, format: &Format, detected: Detected<'_>, length: usize) -> (Vec<u8>, Vec<bool>) {
        let mut data = Vec::with_capacity(length + CRC_BYTES);
        let mut start = 0;
        let decode_block = |sizes: Sizes| {
            let first = data.len();
            self.append(format, detected, start, sizes, &mut data);
            start += sizes.coded;
            whiten(format, &mut data[first..]);
            let (user, rest) = data[first..].split_at(sizes.user);
            let intact = rest[..CRC_BYTES] == crc32fast::hash(user).to_be_bytes();
            data.truncate(first + sizes.user);
            intact
        };
        let intact = Sizes::all(format, length).map(decode_block).collect();
        (data, intact)
    }

    /// For format 1: all data of a full frame's blocks as they were coded, and how many of those fail their parity checks.
    pub fn decode_whole(&mut self, format: &Format, detected: Detected<'_>) -> (Vec<u8>, u64) {
        let sizes = Sizes::of(format, format.block_bytes);
        let mut data = Vec::new();
        let starts = (0..format.blocks as usize).map(|block| block * sizes.coded);
        let failed = starts.filter(|start| !self.append(format, detected, *start, sizes, &mut data)).count();
        (data, failed as u64)
    }
}
