//! The test pattern through an error-correcting code.

use super::Link;
use crate::fec::ldpc::Ldpc;
use crate::fec::ldpc::decoder::LdpcDecoding;
use crate::fec::ldpc::encoder::{BLOCKS, LdpcEncoding};
use crate::modem::counter::ErrorCounter;
use crate::modem::pattern::Pattern;

/// Both ends of a code, for a stream that is worked on in fragments of any length.
pub struct CodedPattern {
    pattern: Pattern,
    encoding: LdpcEncoding,
    decoding: LdpcDecoding,
    data: Vec<u8>,
    /// The latest batch of blocks that was coded, its data and its number.
    sent: Vec<u8>,
    coded: (Vec<u8>, Option<u64>),
    /// The LLRs of a block that is not yet whole.
    waiting: Vec<f32>,
}

impl CodedPattern {
    pub fn new(link: &Link, code: &Ldpc) -> Self {
        Self {
            pattern: link.pattern(),
            encoding: LdpcEncoding::new(link.isa, code),
            decoding: LdpcDecoding::new(link.isa, code),
            data: Vec::new(),
            sent: vec![0; BLOCKS * code.data_bits / 8],
            coded: (vec![0; BLOCKS * code.coded_bits / 8], None),
            waiting: Vec::with_capacity(code.coded_bits),
        }
    }

    /// Writes the coded test pattern from byte `position` on.
    pub fn fill(&mut self, mut position: u64, mut bytes: &mut [u8]) {
        let length = self.coded.0.len();
        while !bytes.is_empty() {
            let batch = position / length as u64;
            let start = (position % length as u64) as usize;
            if self.coded.1.replace(batch) != Some(batch) {
                self.pattern.fill(batch * self.sent.len() as u64, &mut self.sent);
                self.encoding.encode(&self.sent, &mut self.coded.0);
            }
            let fragment;
            (fragment, bytes) = bytes.split_at_mut(bytes.len().min(length - start));
            fragment.copy_from_slice(&self.coded.0[start..][..fragment.len()]);
            position += fragment.len() as u64;
        }
    }

    /// Says that the next LLR begins a block.
    pub fn restart(&mut self) {
        self.waiting.clear();
    }

    /// Decodes and counts the blocks that these LLRs complete.
    pub fn count(&mut self, llrs: &[f32], counter: &mut ErrorCounter) {
        let (coded_bits, data_bytes) = (8 * self.coded.0.len() / BLOCKS, self.sent.len() / BLOCKS);
        self.waiting.extend_from_slice(llrs);
        let blocks = self.waiting.len() / coded_bits;
        self.data.resize(blocks * data_bytes, 0);
        self.decoding.decode(&self.waiting[..blocks * coded_bits], &mut self.data);
        self.data.chunks(data_bytes).for_each(|block| counter.count(block));
        self.waiting.drain(..blocks * coded_bits);
    }
}
