//! The `OfdmMod` block.

use futuresdr::runtime::dev::prelude::*;

use super::pump::Pump;
use crate::Link;
use pairwave_core::internal::link::LinkExt;
use pairwave_core::internal::stages::{self, SyncStage};

/// Makes OFDM symbols: a unitary inverse transform, then the cyclic prefix.
///
/// # Stream Inputs
/// `inputs[k]`: the active subcarriers of transmit antenna `k`, by rising frequency, symbol after symbol.
///
/// # Stream Outputs
/// `outputs[k]`: its samples.
///
/// # Usage
/// ```
/// # use futuresdr::{blocks::{VectorSink, VectorSource}, prelude::*};
/// # use pairwave::{ChannelModel, Link, Qam, blocks::*};
/// let link = Link::builder("svd").ofdm(64, 16).active_subcarriers(52).build()?;
/// let mut fg = Flowgraph::new();
/// let subcarriers = VectorSource::<Complex32>::new(vec![Complex32::ONE; 52]);
/// let (modulator, sink) = (OfdmMod::new(&link)?, VectorSink::<Complex32>::new(80));
/// connect!(fg, subcarriers > inputs[0].modulator.outputs[0] > sink);
/// let done = Runtime::new().run(fg)?;
/// assert_eq!(done.block(&sink)?.items().len(), 80);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Block)]
pub struct OfdmMod<I = DefaultCpuReader<Complex32>, O = DefaultCpuWriter<Complex32>>
where
    I: CpuBufferReader<Item = Complex32>,
    O: CpuBufferWriter<Item = Complex32>,
{
    #[input]
    inputs: Vec<I>,
    #[output]
    outputs: Vec<O>,
    pump: Pump<SyncStage>,
}

impl OfdmMod {
    /// For `link`. It must be an OFDM link.
    pub fn new(link: &Link) -> crate::Result<Self> {
        Self::with_buffers(link)
    }
}

impl<I, O> OfdmMod<I, O>
where
    I: CpuBufferReader<Item = Complex32>,
    O: CpuBufferWriter<Item = Complex32>,
{
    /// [`new`](OfdmMod::new), on other buffers.
    pub fn with_buffers(link: &Link) -> crate::Result<Self> {
        let pump = Pump::new(stages::ofdm_modulator(link)?, link.buffers().words);
        Ok(Self {
            inputs: (0..link.tx()).map(|_| pump.input()).collect(),
            outputs: (0..link.tx()).map(|_| pump.output()).collect(),
            pump,
        })
    }
}

#[doc(hidden)]
impl<I, O> Kernel for OfdmMod<I, O>
where
    I: CpuBufferReader<Item = Complex32>,
    O: CpuBufferWriter<Item = Complex32>,
{
    async fn work(&mut self, io: &mut WorkIo, _: &mut MessageOutputs, _: &BlockMeta) -> Result<()> {
        self.pump.work(io, &mut self.inputs, &mut self.outputs);
        Ok(())
    }
}
