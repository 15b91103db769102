//! The `DiversityEncoder` block.

use std::slice::from_mut;

use futuresdr::runtime::dev::prelude::*;

use super::pump::Pump;
use crate::Link;
use pairwave_core::internal::link::LinkExt;
use pairwave_core::internal::stages::{self, SyncStage};

/// Encodes a scheme that needs no feedback: a space-time code, a linear spread or an MDS code.
///
/// # Stream Inputs
/// `input`: symbols from the [`Mapper`](super::Mapper).
///
/// # Stream Outputs
/// `outputs[k]`: transmit antenna `k`, one value for each channel use. In OFDM, the active subcarriers by rising frequency.
///
/// # Usage
/// ```
/// # use futuresdr::{blocks::{NullSink, VectorSink, VectorSource}, prelude::*};
/// # use pairwave::{Link, blocks::*};
/// let link = Link::builder("alamouti").build()?;
/// let mut fg = Flowgraph::new();
/// let (symbols, encoder) = (VectorSource::<Complex32>::new(vec![Complex32::ONE, Complex32::I]), DiversityEncoder::new(&link)?);
/// let (first, second) = (VectorSink::<Complex32>::new(2), NullSink::<Complex32>::new());
/// connect!(fg, symbols > encoder; encoder.outputs[0] > first; encoder.outputs[1] > second);
/// let done = Runtime::new().run(fg)?;
/// assert!((done.block(&first)?.items()[1] * 2f32.sqrt() - Complex32::I).norm() < 1e-6);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Block)]
pub struct DiversityEncoder<I = DefaultCpuReader<Complex32>, O = DefaultCpuWriter<Complex32>>
where
    I: CpuBufferReader<Item = Complex32>,
    O: CpuBufferWriter<Item = Complex32>,
{
    #[input]
    input: I,
    #[output]
    outputs: Vec<O>,
    pump: Pump<SyncStage>,
}

impl DiversityEncoder {
    /// For `link`. It must be [open-loop](Link::is_open_loop).
    pub fn new(link: &Link) -> crate::Result<Self> {
        Self::with_buffers(link)
    }
}

impl<I, O> DiversityEncoder<I, O>
where
    I: CpuBufferReader<Item = Complex32>,
    O: CpuBufferWriter<Item = Complex32>,
{
    /// [`new`](DiversityEncoder::new), on other buffers.
    pub fn with_buffers(link: &Link) -> crate::Result<Self> {
        let pump = Pump::new(stages::diversity_encoder(link)?, link.buffers().codewords);
        Ok(Self { input: pump.input(), outputs: (0..link.tx()).map(|_| pump.output()).collect(), pump })
    }
}

#[doc(hidden)]
impl<I, O> Kernel for DiversityEncoder<I, O>
where
    I: CpuBufferReader<Item = Complex32>,
    O: CpuBufferWriter<Item = Complex32>,
{
    async fn work(&mut self, io: &mut WorkIo, _: &mut MessageOutputs, _: &BlockMeta) -> Result<()> {
        self.pump.work(io, from_mut(&mut self.input), &mut self.outputs);
        Ok(())
    }
}
