//! The error-correcting code's encoder and decoder, on slices.

use super::{CodeBlock, Link};
use crate::error::{Result, refuse};
use crate::fec::ldpc::decoder::LdpcDecoding;
use crate::fec::ldpc::encoder::LdpcEncoding;

/// The channel encoder of a link's [`Fec`](crate::Fec). It also interleaves each block.
///
/// ```
/// use pairwave_core::{Fec, FecDecoder, FecEncoder, Link};
///
/// let link = Link::builder("svd").fec("ldpc-1/2".parse::<Fec>()?).build()?;
/// let block = link.fec().unwrap();
/// let data = vec![0x5a; block.data_bits / 8];
/// let mut coded = vec![0; block.coded_bits / 8];
/// FecEncoder::new(&link)?.encode(&data, &mut coded)?;
///
/// // Every tenth bit is erased.
/// let llr = |k: usize| if k % 10 == 0 { 0.0 } else if coded[k / 8] >> (7 - k % 8) & 1 == 0 { 4.0 } else { -4.0 };
/// let llrs: Vec<f32> = (0..block.coded_bits).map(llr).collect();
/// let mut decoded = vec![0; data.len()];
/// let failed = FecDecoder::new(&link)?.decode(&llrs, &mut decoded)?;
/// assert!(failed == 0 && decoded == data);
/// # Ok::<(), pairwave_core::Error>(())
/// ```
pub struct FecEncoder {
    block: CodeBlock,
    encoding: LdpcEncoding,
}

/// The channel decoder of a link's [`Fec`](crate::Fec). [`FecEncoder`] has an example.
pub struct FecDecoder {
    block: CodeBlock,
    decoding: LdpcDecoding,
}

fn code_block(link: &Link) -> Result<CodeBlock> {
    match link.fec() {
        Some(block) => Ok(block),
        None => refuse!("{link:#} has no error-correcting code; build it with LinkBuilder::fec"),
    }
}

/// Refuses lengths that are not the same whole number of blocks.
fn check_lengths(block: CodeBlock, data_bits: usize, coded_bits: usize) -> Result<()> {
    let blocks = data_bits / block.data_bits;
    if (data_bits, coded_bits) != (blocks * block.data_bits, blocks * block.coded_bits) {
        refuse!(
            "{data_bits} data bits and {coded_bits} coded bits are not the same whole code blocks; each has {} and {}",
            block.data_bits,
            block.coded_bits
        );
    }
    Ok(())
}

impl FecEncoder {
    /// For `link`, which must have a code.
    pub fn new(link: &Link) -> Result<Self> {
        Ok(Self { block: code_block(link)?, encoding: LdpcEncoding::new(link.isa, link.ldpc()?) })
    }

    /// Encodes whole [code blocks](Link::fec).
    pub fn encode(&mut self, data: &[u8], coded: &mut [u8]) -> Result<()> {
        check_lengths(self.block, 8 * data.len(), 8 * coded.len())?;
        self.encoding.encode(data, coded);
        Ok(())
    }
}

impl FecDecoder {
    /// For `link`, which must have a code.
    pub fn new(link: &Link) -> Result<Self> {
        Ok(Self { block: code_block(link)?, decoding: LdpcDecoding::new(link.isa, link.ldpc()?) })
    }

    /// Decodes whole [code blocks](Link::fec) from the [LLRs](crate::Receiver::llrs) of their bits, and returns how many of
    /// them fail their parity checks. NaN counts as an erasure.
    pub fn decode(&mut self, llrs: &[f32], data: &mut [u8]) -> Result<usize> {
        check_lengths(self.block, 8 * data.len(), llrs.len())?;
        Ok(self.decoding.count_failures(llrs, data))
    }
}
