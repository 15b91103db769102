//! The `Detector` block.

use std::slice::from_mut;

use futuresdr::runtime::dev::prelude::*;

use super::pump::Pump;
use crate::{Link, PlanItem};
use pairwave_core::internal::link::LinkExt;
use pairwave_core::internal::stages::{self, BoxedStage};

/// Finds the most likely bits of each pair: exact maximum likelihood.
///
/// # Stream Inputs
/// `input`: values from the [`Combiner`](super::Combiner).
///
/// `plans`: from the [`Planner`](super::Planner).
///
/// # Stream Outputs
/// `output`: packed bytes. Bits at the very end that fill no byte are padding, and are dropped.
///
/// # Usage
/// ```
/// # use futuresdr::{blocks::{VectorSink, VectorSource}, prelude::*};
/// # use pairwave::{ChannelModel, Link, Qam, blocks::*};
/// let link = Link::builder("svd").modulation(Qam::QAM256).channel(ChannelModel::awgn()).build()?;
/// let mut fg = Flowgraph::new();
/// let (fading, planner) = (Fading::new(&link), Planner::new(&link));
/// let received = VectorSource::<Complex32>::new(vec![Qam::QAM256.point(42) + 0.01]);
/// let (detector, sink) = (Detector::new(&link), VectorSink::<u8>::new(1));
/// connect!(fg, fading.draws > draws.planner.plans > plans.detector; received > detector > sink);
/// let done = Runtime::new().run(fg)?;
/// assert_eq!(done.block(&sink)?.items(), &[42]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Block)]
pub struct Detector<I = DefaultCpuReader<Complex32>, P = DefaultCpuReader<PlanItem>, O = DefaultCpuWriter<u8>>
where
    I: CpuBufferReader<Item = Complex32>,
    P: CpuBufferReader<Item = PlanItem>,
    O: CpuBufferWriter<Item = u8>,
{
    #[input]
    input: I,
    #[input]
    plans: P,
    #[output]
    output: O,
    pump: Pump<BoxedStage<Complex32, u8>>,
}

impl Detector {
    /// For `link`.
    pub fn new(link: &Link) -> Self {
        Self::with_buffers(link)
    }
}

impl<I, P, O> Detector<I, P, O>
where
    I: CpuBufferReader<Item = Complex32>,
    P: CpuBufferReader<Item = PlanItem>,
    O: CpuBufferWriter<Item = u8>,
{
    /// [`new`](Detector::new), on other buffers.
    pub fn with_buffers(link: &Link) -> Self {
        let pump = Pump::new(stages::detector(link), link.buffers().words);
        Self { input: pump.input(), plans: pump.records(), output: pump.output(), pump }
    }
}

#[doc(hidden)]
impl<I, P, O> Kernel for Detector<I, P, O>
where
    I: CpuBufferReader<Item = Complex32>,
    P: CpuBufferReader<Item = PlanItem>,
    O: CpuBufferWriter<Item = u8>,
{
    async fn work(&mut self, io: &mut WorkIo, _: &mut MessageOutputs, _: &BlockMeta) -> Result<()> {
        self.pump.work_with(io, from_mut(&mut self.input), &mut self.plans, from_mut(&mut self.output))
    }
}
