//! The `LdpcEncoder` block.

use std::slice::from_mut;

use futuresdr::runtime::dev::prelude::*;

use super::pump::Pump;
use crate::Link;
use pairwave_core::internal::link::LinkExt;
use pairwave_core::internal::stages::{self, SyncStage};

/// Codes blocks of bytes with the link's 5G NR LDPC code, and interleaves each block. [`Link::fec`] has the sizes.
///
/// # Stream Inputs
/// `input`: bytes. A last block that is not whole is filled up with zeros.
///
/// # Stream Outputs
/// `output`: coded bytes, for the [`Mapper`](super::Mapper).
///
/// # Usage
/// ```
/// # use futuresdr::{blocks::{Apply, VectorSink, VectorSource}, prelude::*};
/// # use pairwave::{ChannelModel, Fec, Link, Qam, blocks::*};
/// let link = Link::builder("svd").fec(Fec::LdpcThreeQuarters).build()?;
/// let mut fg = Flowgraph::new();
/// let (bytes, encoder, sink) = (VectorSource::<u8>::new(vec![42; 384]), LdpcEncoder::new(&link)?, VectorSink::<u8>::new(512));
/// connect!(fg, bytes > encoder > sink);
/// let done = Runtime::new().run(fg)?;
/// assert_eq!(done.block(&sink)?.items().len(), 512);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Block)]
pub struct LdpcEncoder<I = DefaultCpuReader<u8>, O = DefaultCpuWriter<u8>>
where
    I: CpuBufferReader<Item = u8>,
    O: CpuBufferWriter<Item = u8>,
{
    #[input]
    input: I,
    #[output]
    output: O,
    pump: Pump<SyncStage<u8, u8>>,
}

impl LdpcEncoder {
    /// For `link`. It must have a [code](Link::fec).
    pub fn new(link: &Link) -> crate::Result<Self> {
        Self::with_buffers(link)
    }
}

impl<I, O> LdpcEncoder<I, O>
where
    I: CpuBufferReader<Item = u8>,
    O: CpuBufferWriter<Item = u8>,
{
    /// [`new`](LdpcEncoder::new), on other buffers.
    pub fn with_buffers(link: &Link) -> crate::Result<Self> {
        let pump = Pump::new(stages::ldpc_encoder(link)?, link.buffers().blocks);
        Ok(Self { input: pump.input(), output: pump.output(), pump })
    }
}

#[doc(hidden)]
impl<I, O> Kernel for LdpcEncoder<I, O>
where
    I: CpuBufferReader<Item = u8>,
    O: CpuBufferWriter<Item = u8>,
{
    async fn work(&mut self, io: &mut WorkIo, _: &mut MessageOutputs, _: &BlockMeta) -> Result<()> {
        self.pump.work(io, from_mut(&mut self.input), from_mut(&mut self.output));
        Ok(())
    }
}
