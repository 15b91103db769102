//! The `LdpcDecoder` block.

use std::slice::from_mut;

use futuresdr::runtime::dev::prelude::*;

use super::pump::Pump;
use crate::Link;
use pairwave_core::internal::link::LinkExt;
use pairwave_core::internal::stages::{self, SyncStage};

/// Undoes the [`LdpcEncoder`](super::LdpcEncoder). A block that cannot be decoded comes out as the best guess.
///
/// # Stream Inputs
/// `input`: one LLR, `ln P(0) / P(1)`, for each coded bit. NaN counts as 0. Those after the last whole block are dropped.
///
/// # Stream Outputs
/// `output`: the information bits, as packed bytes.
///
/// # Usage
/// ```
/// # use futuresdr::{blocks::{Apply, VectorSink, VectorSource}, prelude::*};
/// # use pairwave::{ChannelModel, Fec, Link, Qam, blocks::*};
/// let link = Link::builder("svd").fec(Fec::LdpcThreeQuarters).build()?;
/// let mut fg = Flowgraph::new();
/// // The codeword of zeros, with one bit in a hundred wrong.
/// let llrs = VectorSource::<f32>::new((0..4096).map(|bit| if bit % 100 == 0 { -4.0 } else { 4.0 }).collect());
/// let (decoder, sink) = (LdpcDecoder::new(&link)?, VectorSink::<u8>::new(384));
/// connect!(fg, llrs > decoder > sink);
/// let done = Runtime::new().run(fg)?;
/// assert_eq!(done.block(&sink)?.items(), &[0; 384]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Block)]
pub struct LdpcDecoder<I = DefaultCpuReader<f32>, O = DefaultCpuWriter<u8>>
where
    I: CpuBufferReader<Item = f32>,
    O: CpuBufferWriter<Item = u8>,
{
    #[input]
    input: I,
    #[output]
    output: O,
    pump: Pump<SyncStage<f32, u8>>,
}

impl LdpcDecoder {
    /// For `link`. It must have a [code](Link::fec).
    pub fn new(link: &Link) -> crate::Result<Self> {
        Self::with_buffers(link)
    }
}

impl<I, O> LdpcDecoder<I, O>
where
    I: CpuBufferReader<Item = f32>,
    O: CpuBufferWriter<Item = u8>,
{
    /// [`new`](LdpcDecoder::new), on other buffers.
    pub fn with_buffers(link: &Link) -> crate::Result<Self> {
        let pump = Pump::new(stages::ldpc_decoder(link)?, link.buffers().blocks);
        Ok(Self { input: pump.input(), output: pump.output(), pump })
    }
}

#[doc(hidden)]
impl<I, O> Kernel for LdpcDecoder<I, O>
where
    I: CpuBufferReader<Item = f32>,
    O: CpuBufferWriter<Item = u8>,
{
    async fn work(&mut self, io: &mut WorkIo, _: &mut MessageOutputs, _: &BlockMeta) -> Result<()> {
        self.pump.work(io, from_mut(&mut self.input), from_mut(&mut self.output));
        Ok(())
    }
}
