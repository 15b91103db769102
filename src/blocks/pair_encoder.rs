//! The `PairEncoder` block.

use std::slice::from_mut;

use futuresdr::runtime::dev::prelude::*;

use super::pump::Pump;
use crate::{Link, PlanItem};
use pairwave_core::internal::link::LinkExt;
use pairwave_core::internal::stages::{self, BoxedStage};

/// Codes QAM symbols two at a time, for a strong and a weak subchannel, by the link's scheme.
///
/// # Stream Inputs
/// `input`: symbols from the [`Mapper`](super::Mapper).
///
/// `plans`: from the [`Planner`](super::Planner).
///
/// # Stream Outputs
/// `output`: one value of mean power 1 for each subchannel of each word: each pair's strong one, then its weak one, and
/// last any that stands alone.
///
/// # Usage
/// ```
/// # use futuresdr::{blocks::{VectorSink, VectorSource}, prelude::*};
/// # use pairwave::{ChannelModel, Link, Qam, blocks::*};
/// let link = Link::builder("x-code").antennas(2, 2).modulation(Qam::QAM4).build()?;
/// let mut fg = Flowgraph::new();
/// let (fading, planner) = (Fading::new(&link), Planner::new(&link));
/// let symbols = VectorSource::<Complex32>::new(vec![Complex32::ONE, Complex32::ZERO]);
/// let (encoder, sink) = (PairEncoder::new(&link), VectorSink::<Complex32>::new(2));
/// connect!(fg, fading.draws > draws.planner.plans > plans.encoder; symbols > encoder > sink);
/// let done = Runtime::new().run(fg)?;
/// assert!((done.block(&sink)?.items()[0].re - 0.5f32.atan().cos()).abs() < 1e-6);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Block)]
pub struct PairEncoder<I = DefaultCpuReader<Complex32>, P = DefaultCpuReader<PlanItem>, O = DefaultCpuWriter<Complex32>>
where
    I: CpuBufferReader<Item = Complex32>,
    P: CpuBufferReader<Item = PlanItem>,
    O: CpuBufferWriter<Item = Complex32>,
{
    #[input]
    input: I,
    #[input]
    plans: P,
    #[output]
    output: O,
    pump: Pump<BoxedStage>,
}

impl PairEncoder {
    /// For `link`.
    pub fn new(link: &Link) -> Self {
        Self::with_buffers(link)
    }
}

impl<I, P, O> PairEncoder<I, P, O>
where
    I: CpuBufferReader<Item = Complex32>,
    P: CpuBufferReader<Item = PlanItem>,
    O: CpuBufferWriter<Item = Complex32>,
{
    /// [`new`](PairEncoder::new), on other buffers.
    pub fn with_buffers(link: &Link) -> Self {
        let pump = Pump::new(stages::pair_encoder(link), link.buffers().words);
        Self { input: pump.input(), plans: pump.records(), output: pump.output(), pump }
    }
}

#[doc(hidden)]
impl<I, P, O> Kernel for PairEncoder<I, P, O>
where
    I: CpuBufferReader<Item = Complex32>,
    P: CpuBufferReader<Item = PlanItem>,
    O: CpuBufferWriter<Item = Complex32>,
{
    async fn work(&mut self, io: &mut WorkIo, _: &mut MessageOutputs, _: &BlockMeta) -> Result<()> {
        self.pump.work_with(io, from_mut(&mut self.input), &mut self.plans, from_mut(&mut self.output))
    }
}
