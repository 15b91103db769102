//! The `Combiner` block.

use std::slice::from_mut;

use futuresdr::runtime::dev::prelude::*;

use super::Probe;
use super::audit::Audit;
use super::pump::Pump;
use crate::{Link, PlanItem};
use pairwave_core::internal::link::LinkExt;
use pairwave_core::internal::stages::{self, SyncStage};

/// Reads each subchannel from the receive antennas along its left singular vector. NaN and infinity become zero.
///
/// # Stream Inputs
/// `inputs[k]`: receive antenna `k`, one value for each channel use.
///
/// `plans`: from the [`Planner`](super::Planner).
///
/// # Stream Outputs
/// `output`: what the [`PairEncoder`](super::PairEncoder) gave, times each subchannel's gain, plus noise.
///
/// # Usage
/// ```
/// # use futuresdr::{blocks::{VectorSink, VectorSource}, prelude::*};
/// # use pairwave::{ChannelModel, Link, Qam, blocks::*};
/// let link = Link::builder("svd").channel(ChannelModel::taps(&[Complex32::I])).build()?;
/// let mut fg = Flowgraph::new();
/// let (fading, planner) = (Fading::new(&link), Planner::new(&link));
/// let antenna = VectorSource::<Complex32>::new(vec![Complex32::I]);
/// let (combiner, sink) = (Combiner::new(&link), VectorSink::<Complex32>::new(1));
/// connect!(fg, fading.draws > draws.planner.plans > plans.combiner; antenna > inputs[0].combiner > sink);
/// let done = Runtime::new().run(fg)?;
/// assert!((done.block(&sink)?.items()[0] - Complex32::ONE).norm() < 1e-6);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Block)]
pub struct Combiner<I = DefaultCpuReader<Complex32>, P = DefaultCpuReader<PlanItem>, O = DefaultCpuWriter<Complex32>>
where
    I: CpuBufferReader<Item = Complex32>,
    P: CpuBufferReader<Item = PlanItem>,
    O: CpuBufferWriter<Item = Complex32>,
{
    #[input]
    inputs: Vec<I>,
    #[input]
    plans: P,
    #[output]
    output: O,
    pump: Pump<SyncStage>,
}

impl Combiner {
    /// For `link`.
    pub fn new(link: &Link) -> Self {
        Self::with_buffers(link)
    }
}

impl<I, P, O> Combiner<I, P, O>
where
    I: CpuBufferReader<Item = Complex32>,
    P: CpuBufferReader<Item = PlanItem>,
    O: CpuBufferWriter<Item = Complex32>,
{
    /// [`new`](Combiner::new), on other buffers.
    pub fn with_buffers(link: &Link) -> Self {
        let mut pump = Pump::new(stages::combiner(link), link.buffers().words);
        pump.audit = Audit::new(link, false);
        Self {
            inputs: (0..link.rx()).map(|_| pump.input()).collect(),
            plans: pump.records(),
            output: pump.output(),
            pump,
        }
    }

    /// A view of the warnings that it has logged. On a link with [your own estimates](crate::ChannelModel::estimated), it warns
    /// if they run out long before the data, or if the precoder's tags show that it sorts the subchannels differently.
    pub fn warnings(&self) -> Probe<Vec<String>> {
        self.pump.audit.as_ref().map(|audit| audit.warnings.clone()).unwrap_or_default()
    }
}

#[doc(hidden)]
impl<I, P, O> Kernel for Combiner<I, P, O>
where
    I: CpuBufferReader<Item = Complex32>,
    P: CpuBufferReader<Item = PlanItem>,
    O: CpuBufferWriter<Item = Complex32>,
{
    async fn work(&mut self, io: &mut WorkIo, _: &mut MessageOutputs, _: &BlockMeta) -> Result<()> {
        self.pump.work_with(io, &mut self.inputs, &mut self.plans, from_mut(&mut self.output))
    }
}
