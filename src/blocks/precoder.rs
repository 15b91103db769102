//! The `Precoder` block.

use std::slice::from_mut;

use futuresdr::runtime::dev::prelude::*;

use super::audit::Audit;
use super::pump::Pump;
use crate::{Link, PlanItem};
use pairwave_core::internal::link::LinkExt;
use pairwave_core::internal::stages::{self, SyncStage};

/// Sends each subchannel's value along its right singular vector, at its planned power.
///
/// # Stream Inputs
/// `input`: values from the [`PairEncoder`](super::PairEncoder).
///
/// `plans`: from the [`Planner`](super::Planner).
///
/// # Stream Outputs
/// `outputs[k]`: transmit antenna `k`, one value for each channel use. In OFDM, the active subcarriers by rising frequency.
///
/// # Usage
/// ```
/// # use futuresdr::{blocks::{VectorSink, VectorSource}, prelude::*};
/// # use pairwave::{ChannelModel, Link, Qam, blocks::*};
/// let link = Link::builder("svd").channel(ChannelModel::awgn()).build()?;
/// let mut fg = Flowgraph::new();
/// let (fading, planner) = (Fading::new(&link), Planner::new(&link));
/// let values = VectorSource::<Complex32>::new(vec![Complex32::I]);
/// let (precoder, antenna) = (Precoder::new(&link), VectorSink::<Complex32>::new(1));
/// connect!(fg, fading.draws > draws.planner.plans > plans.precoder; values > input.precoder.outputs[0] > antenna);
/// let done = Runtime::new().run(fg)?;
/// assert!((done.block(&antenna)?.items()[0] - Complex32::I).norm() < 1e-6);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Block)]
pub struct Precoder<I = DefaultCpuReader<Complex32>, P = DefaultCpuReader<PlanItem>, O = DefaultCpuWriter<Complex32>>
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
    outputs: Vec<O>,
    pump: Pump<SyncStage>,
}

impl Precoder {
    /// For `link`.
    pub fn new(link: &Link) -> Self {
        Self::with_buffers(link)
    }
}

impl<I, P, O> Precoder<I, P, O>
where
    I: CpuBufferReader<Item = Complex32>,
    P: CpuBufferReader<Item = PlanItem>,
    O: CpuBufferWriter<Item = Complex32>,
{
    /// [`new`](Precoder::new), on other buffers.
    pub fn with_buffers(link: &Link) -> Self {
        let mut pump = Pump::new(stages::precoder(link), link.buffers().words);
        pump.audit = Audit::new(link, true);
        Self {
            input: pump.input(),
            plans: pump.records(),
            outputs: (0..link.tx()).map(|_| pump.output()).collect(),
            pump,
        }
    }
}

#[doc(hidden)]
impl<I, P, O> Kernel for Precoder<I, P, O>
where
    I: CpuBufferReader<Item = Complex32>,
    P: CpuBufferReader<Item = PlanItem>,
    O: CpuBufferWriter<Item = Complex32>,
{
    async fn work(&mut self, io: &mut WorkIo, _: &mut MessageOutputs, _: &BlockMeta) -> Result<()> {
        self.pump.work_with(io, from_mut(&mut self.input), &mut self.plans, &mut self.outputs)
    }
}
