//! An LDPC code on its own, without a link.

use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use crate::error::Result;
use crate::fec::ldpc::decoder::{Schedule, Workspace};
use crate::fec::ldpc::encoder::LdpcEncoding;
use crate::fec::ldpc::{BlockFit, Fec, Ldpc};
use crate::link::{CodeBlock, Link};
use crate::math::isa::Isa;

/// An LDPC code that several threads can use at once. Bits are packed, and zeros fill each block's last byte. What fills no whole
/// block is left out.
pub struct ArrayCode {
    isa: Isa,
    code: Arc<Ldpc>,
    schedule: OnceLock<Schedule>,
    /// The decoder's memory, for as many threads as have decoded at once.
    workspaces: Mutex<Vec<Workspace>>,
}

impl ArrayCode {
    fn of(isa: Isa, code: Arc<Ldpc>) -> Self {
        Self { isa, code, schedule: OnceLock::new(), workspaces: Mutex::default() }
    }

    /// The sizes have the defaults and the ranges of `link.fec_bits` and `link.fec_iterations`.
    pub fn new(fec: Fec, data_bits: usize, bits_per_symbol: usize, iterations: usize) -> Result<Self> {
        let code = Ldpc::fitted(fec, Some(data_bits), Some(iterations), BlockFit { bits_per_symbol, word_bits: None })?;
        Ok(Self::of(Isa::chosen()?, Arc::new(code)))
    }

    /// The code of TS 38.212 with exactly `k` information bits and `n` coded bits.
    pub fn standard(k: usize, n: usize, bits_per_symbol: usize, iterations: usize) -> Result<Self> {
        Ok(Self::of(Isa::chosen()?, Arc::new(Ldpc::standard(k, n, bits_per_symbol, Some(iterations))?)))
    }

    /// The code of a link, if it has one.
    pub fn of_link(link: &Link) -> Option<Self> {
        Some(Self::of(link.isa, link.ldpc.clone()?))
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
        let data_bytes = self.code.data_bits.div_ceil(8);
        let blocks = data.len() / data_bytes;
        let mut coded = vec![0; blocks * self.code.coded_bits.div_ceil(8)];
        LdpcEncoding::new(self.isa, &self.code).encode(&data[..blocks * data_bytes], &mut coded);
        coded
    }

    /// The data, and whether each block meets its parity checks.
    pub fn decode(&self, llrs: &[f32]) -> (Vec<u8>, Vec<bool>) {
        let blocks = llrs.len() / self.code.coded_bits;
        let (mut data, mut valid) = (vec![0; blocks * self.code.data_bits.div_ceil(8)], Vec::with_capacity(blocks));
        let schedule = self.schedule.get_or_init(|| Schedule::new(self.isa, &self.code));
        let idle = || self.workspaces.lock().unwrap_or_else(PoisonError::into_inner);
        let mut workspace = idle().pop().unwrap_or_else(|| Workspace::new(self.isa));
        workspace.decode(schedule, &llrs[..blocks * self.code.coded_bits], &mut data, &mut |is_codeword| {
            valid.push(is_codeword)
        });
        idle().push(workspace);
        (data, valid)
    }
}
