//! An LDPC code on its own, without a link.

use crate::error::Result;
use crate::fec::ldpc::decoder::LdpcDecoding;
use crate::fec::ldpc::encoder::LdpcEncoding;
use crate::fec::ldpc::{Fec, Ldpc};
use crate::link::CodeBlock;
use crate::math::isa::Isa;

/// An LDPC code that several threads can use at once. Bits are packed. What fills no whole block is left out.
pub struct ArrayCode {
    isa: Isa,
    code: Ldpc,
}

impl ArrayCode {
    /// The sizes have the defaults and the ranges of `link.fec_bits` and `link.fec_iterations`.
    pub fn new(fec: Fec, data_bits: Option<usize>, iterations: Option<usize>) -> Result<Self> {
        let code = Ldpc::new(fec, data_bits, iterations)?;
        Ok(Self { isa: Isa::chosen()?, code })
    }

    /// The sizes of a block.
    pub fn block(&self) -> CodeBlock {
        CodeBlock::of(&self.code)
    }

    /// The most passes of the decoder over a block.
    pub fn iterations(&self) -> usize {
        self.code.iterations
    }

    /// The coded and interleaved blocks.
    pub fn encode(&self, data: &[u8]) -> Vec<u8> {
        let blocks = data.len() / (self.code.data_bits / 8);
        let mut coded = vec![0; blocks * self.code.coded_bits / 8];
        LdpcEncoding::new(self.isa, &self.code).encode(&data[..blocks * self.code.data_bits / 8], &mut coded);
        coded
    }

    /// The data, and whether each block meets its parity checks.
    pub fn decode(&self, llrs: &[f32]) -> (Vec<u8>, Vec<bool>) {
        let blocks = llrs.chunks_exact(self.code.coded_bits);
        let mut data = vec![0; blocks.len() * self.code.data_bits / 8];
        let mut decoder = LdpcDecoding::new(self.isa, &self.code);
        let blocks = blocks.zip(data.chunks_mut(self.code.data_bits / 8));
        let valid = blocks.map(|(llrs, data)| decoder.decode(llrs, data)).collect();
        (data, valid)
    }
}
