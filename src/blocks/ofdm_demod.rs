//! The `OfdmDemod` block.

use futuresdr::runtime::dev::prelude::*;

use super::pump::Pump;
use crate::Link;
use pairwave_core::internal::link::LinkExt;
use pairwave_core::internal::stages::{self, SyncStage};

/// Takes OFDM symbols apart: it drops the cyclic prefix, then applies a unitary transform.
///
/// # Stream Inputs
/// `inputs[k]`: the samples of receive antenna `k`, starting with the first sample of a prefix.
///
/// # Stream Outputs
/// `outputs[k]`: its active subcarriers, by rising frequency, symbol after symbol.
///
/// # Usage
/// ```
/// # use futuresdr::{blocks::{VectorSink, VectorSource}, prelude::*};
/// # use pairwave::{ChannelModel, Link, Qam, blocks::*};
/// let link = Link::builder("svd").ofdm(64, 16).build()?;
/// let mut fg = Flowgraph::new();
/// let samples = VectorSource::<Complex32>::new(vec![Complex32::ONE; 80]);
/// let (demodulator, sink) = (OfdmDemod::new(&link)?, VectorSink::<Complex32>::new(64));
/// connect!(fg, samples > inputs[0].demodulator.outputs[0] > sink);
/// let done = Runtime::new().run(fg)?;
/// assert!((done.block(&sink)?.items()[32].re - 8.0).abs() < 1e-5);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Block)]
pub struct OfdmDemod<I = DefaultCpuReader<Complex32>, O = DefaultCpuWriter<Complex32>>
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

impl OfdmDemod {
    /// For `link`. It must be an OFDM link.
    pub fn new(link: &Link) -> crate::Result<Self> {
        Self::with_buffers(link)
    }
}

impl<I, O> OfdmDemod<I, O>
where
    I: CpuBufferReader<Item = Complex32>,
    O: CpuBufferWriter<Item = Complex32>,
{
    /// [`new`](OfdmDemod::new), on other buffers.
    pub fn with_buffers(link: &Link) -> crate::Result<Self> {
        let pump = Pump::new(stages::ofdm_demodulator(link)?, link.buffers().words);
        Ok(Self {
            inputs: (0..link.rx()).map(|_| pump.input()).collect(),
            outputs: (0..link.rx()).map(|_| pump.output()).collect(),
            pump,
        })
    }
}

#[doc(hidden)]
impl<I, O> Kernel for OfdmDemod<I, O>
where
    I: CpuBufferReader<Item = Complex32>,
    O: CpuBufferWriter<Item = Complex32>,
{
    async fn work(&mut self, io: &mut WorkIo, _: &mut MessageOutputs, _: &BlockMeta) -> Result<()> {
        self.pump.work(io, &mut self.inputs, &mut self.outputs);
        Ok(())
    }
}
