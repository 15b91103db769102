//! The `SoftDetector` block.

use std::slice::from_mut;

use futuresdr::runtime::dev::prelude::*;

use super::pump::{Pump, at_snr};
use crate::{Link, PlanItem};
use pairwave_core::internal::link::LinkExt;
use pairwave_core::internal::stages::{self, BoxedStage};

/// Gives each bit's log-likelihood ratio, `ln P(0) / P(1)`, by the link's [`LlrRule`](crate::LlrRule) and at its SNR.
///
/// A dead subchannel, or a value that is NaN or exactly zero, adds nothing: a bit that only it carries gets 0.
///
/// # Stream Inputs
/// `input`: values from the [`Combiner`](super::Combiner).
///
/// `plans`: from the [`Planner`](super::Planner).
///
/// # Stream Outputs
/// `output`: one LLR for each bit that went into the [`Mapper`](super::Mapper), in that order.
///
/// # Message Inputs
/// `snr_db`: a number, the SNR from here on.
///
/// # Usage
/// ```
/// # use futuresdr::{blocks::{Apply, VectorSink, VectorSource}, prelude::*};
/// # use pairwave::{ChannelModel, Fec, Link, Qam, blocks::*};
/// let link = Link::builder("svd").modulation(Qam::QAM4).channel(ChannelModel::awgn()).snr_db(10.0).build()?;
/// let mut fg = Flowgraph::new();
/// let (fading, planner) = (Fading::new(&link), Planner::new(&link));
/// let received = VectorSource::<Complex32>::new(vec![Qam::QAM4.point(0b01)]);
/// let (detector, sink) = (SoftDetector::new(&link), VectorSink::<f32>::new(2));
/// connect!(fg, fading.draws > draws.planner.plans > plans.detector; received > detector > sink);
/// let done = Runtime::new().run(fg)?;
/// assert_eq!(done.block(&sink)?.items().iter().map(|llr| llr.round()).collect::<Vec<_>>(), [20.0, -20.0]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Block)]
#[message_inputs(snr_db)]
pub struct SoftDetector<I = DefaultCpuReader<Complex32>, P = DefaultCpuReader<PlanItem>, O = DefaultCpuWriter<f32>>
where
    I: CpuBufferReader<Item = Complex32>,
    P: CpuBufferReader<Item = PlanItem>,
    O: CpuBufferWriter<Item = f32>,
{
    #[input]
    input: I,
    #[input]
    plans: P,
    #[output]
    output: O,
    pump: Pump<BoxedStage<Complex32, f32>>,
    link: Link,
}

impl SoftDetector {
    /// For `link`.
    pub fn new(link: &Link) -> Self {
        Self::with_buffers(link)
    }
}

impl<I, P, O> SoftDetector<I, P, O>
where
    I: CpuBufferReader<Item = Complex32>,
    P: CpuBufferReader<Item = PlanItem>,
    O: CpuBufferWriter<Item = f32>,
{
    /// [`new`](SoftDetector::new), on other buffers.
    pub fn with_buffers(link: &Link) -> Self {
        let pump = Pump::new(stages::soft_detector(link), link.buffers().words);
        Self { input: pump.input(), plans: pump.records(), output: pump.output(), pump, link: link.clone() }
    }

    async fn snr_db(&mut self, _: &mut WorkIo, _: &mut MessageOutputs, _: &BlockMeta, message: Pmt) -> Result<Pmt> {
        let Some(link) = at_snr(&self.link, &message) else { return Ok(Pmt::InvalidValue) };
        self.pump.stage = stages::soft_detector(&link);
        Ok(Pmt::Ok)
    }
}

#[doc(hidden)]
impl<I, P, O> Kernel for SoftDetector<I, P, O>
where
    I: CpuBufferReader<Item = Complex32>,
    P: CpuBufferReader<Item = PlanItem>,
    O: CpuBufferWriter<Item = f32>,
{
    async fn work(&mut self, io: &mut WorkIo, _: &mut MessageOutputs, _: &BlockMeta) -> Result<()> {
        if self.link.follow() {
            self.pump.stage = stages::soft_detector(&self.link);
        }
        self.pump.work_with(io, from_mut(&mut self.input), &mut self.plans, from_mut(&mut self.output))
    }
}
