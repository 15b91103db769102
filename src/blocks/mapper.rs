//! The `Mapper` block.

use std::slice::from_mut;

use futuresdr::runtime::dev::prelude::*;

use super::pump::Pump;
use crate::Link;
use pairwave_core::internal::link::LinkExt;
use pairwave_core::internal::stages::{self, SyncStage};

/// Maps packed bytes, most significant bit first, to Gray-labelled QAM symbols of mean power 1.
///
/// # Stream Inputs
/// `input`: bytes.
///
/// # Stream Outputs
/// `output`: symbols.
///
/// # Usage
/// ```
/// # use futuresdr::{blocks::{VectorSink, VectorSource}, prelude::*};
/// # use pairwave::{ChannelModel, Link, Qam, blocks::*};
/// let link = Link::builder("svd").modulation(Qam::QAM16).build()?;
/// let mut fg = Flowgraph::new();
/// let (bytes, mapper) = (VectorSource::<u8>::new(vec![0x3c]), Mapper::new(&link));
/// let sink = VectorSink::<Complex32>::new(2);
/// connect!(fg, bytes > mapper > sink);
/// let done = Runtime::new().run(fg)?;
/// assert_eq!(done.block(&sink)?.items(), &[Qam::QAM16.point(0x3), Qam::QAM16.point(0xc)]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Block)]
pub struct Mapper<I = DefaultCpuReader<u8>, O = DefaultCpuWriter<Complex32>>
where
    I: CpuBufferReader<Item = u8>,
    O: CpuBufferWriter<Item = Complex32>,
{
    #[input]
    input: I,
    #[output]
    output: O,
    pump: Pump<SyncStage<u8>>,
}

impl Mapper {
    /// For `link`.
    pub fn new(link: &Link) -> Self {
        Self::with_buffers(link)
    }
}

impl<I, O> Mapper<I, O>
where
    I: CpuBufferReader<Item = u8>,
    O: CpuBufferWriter<Item = Complex32>,
{
    /// [`new`](Mapper::new), on other buffers.
    pub fn with_buffers(link: &Link) -> Self {
        let pump = Pump::new(stages::mapper(link), link.buffers().bytes);
        Self { input: pump.input(), output: pump.output(), pump }
    }
}

#[doc(hidden)]
impl<I, O> Kernel for Mapper<I, O>
where
    I: CpuBufferReader<Item = u8>,
    O: CpuBufferWriter<Item = Complex32>,
{
    async fn work(&mut self, io: &mut WorkIo, _: &mut MessageOutputs, _: &BlockMeta) -> Result<()> {
        self.pump.work(io, from_mut(&mut self.input), from_mut(&mut self.output));
        Ok(())
    }
}
