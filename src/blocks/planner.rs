//! The `Planner` block.

use std::slice::from_mut;

use futuresdr::runtime::dev::prelude::*;

use super::pump::{Pump, at_snr};
use crate::{Coefficient, Link, PlanItem};
use pairwave_core::internal::link::LinkExt;
use pairwave_core::internal::stages::{self, BoxedStage};

/// Turns each channel draw into a plan: the singular vectors, the pairs, their powers and their angles.
///
/// Feed it from [`Fading`](super::Fading), or with your own estimates and
/// [`ChannelModel::estimated`](crate::ChannelModel::estimated). Each draw holds for the link's coherence. Two planners
/// agree only on the very same draws. For estimates at uneven times, or that differ between the ends, use a
/// [`PairTransmitter`](super::PairTransmitter) instead. A flat link with a coherence of 1 is planned sixteen draws at a time.
///
/// # Stream Inputs
/// `draws`: channel draws; see [`Coefficient`].
///
/// # Stream Outputs
/// `plans`: one plan for each draw.
///
/// # Message Inputs
/// `snr_db`: a number, the SNR to plan for from here on.
///
/// `pairing`: a string such as `hungarian`, the pairing from here on.
///
/// # Usage
/// ```
/// # use futuresdr::{blocks::{VectorSink, VectorSource}, prelude::*};
/// # use pairwave::{ChannelModel, Coefficient, Link, blocks::*};
/// let link = Link::builder("y-precoder").antennas(2, 2).channel(ChannelModel::estimated()).build()?;
/// let mut fg = Flowgraph::new();
/// let estimate = [0.9, 0.1, -0.2, 0.3].map(|entry| Coefficient(entry.into()));
/// let (estimates, planner) = (VectorSource::<Coefficient>::new(estimate.to_vec()), Planner::new(&link));
/// let (source, mapper, encoder) = (Source::new(&link).limit(800), Mapper::new(&link), PairEncoder::new(&link));
/// let sink = VectorSink::<Complex32>::new(200);
/// connect!(fg, estimates > draws.planner.plans > plans.encoder; source > mapper > encoder > sink);
/// let done = Runtime::new().run(fg)?;
/// assert_eq!(done.block(&sink)?.items().len(), 200);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Block)]
#[message_inputs(snr_db, pairing)]
pub struct Planner<I = DefaultCpuReader<Coefficient>, O = DefaultCpuWriter<PlanItem>>
where
    I: CpuBufferReader<Item = Coefficient>,
    O: CpuBufferWriter<Item = PlanItem>,
{
    #[input]
    draws: I,
    #[output]
    plans: O,
    pump: Pump<BoxedStage<Coefficient, PlanItem>>,
    link: Link,
}

impl Planner {
    /// For `link`.
    pub fn new(link: &Link) -> Self {
        Self::with_buffers(link)
    }
}

impl<I, O> Planner<I, O>
where
    I: CpuBufferReader<Item = Coefficient>,
    O: CpuBufferWriter<Item = PlanItem>,
{
    /// [`new`](Planner::new), on other buffers.
    pub fn with_buffers(link: &Link) -> Self {
        let pump = Pump::new(stages::planner(link), link.buffers().draws);
        Self { draws: pump.input(), plans: pump.output(), pump, link: link.clone() }
    }

    async fn snr_db(&mut self, _: &mut WorkIo, _: &mut MessageOutputs, _: &BlockMeta, message: Pmt) -> Result<Pmt> {
        let Some(link) = at_snr(&self.link, &message) else { return Ok(Pmt::InvalidValue) };
        self.pump.stage = stages::planner(&link);
        self.link = link;
        Ok(Pmt::Ok)
    }

    async fn pairing(&mut self, _: &mut WorkIo, _: &mut MessageOutputs, _: &BlockMeta, message: Pmt) -> Result<Pmt> {
        let Pmt::String(name) = message else { return Ok(Pmt::InvalidValue) };
        let Ok(link) = name.parse().and_then(|pairing| self.link.with_pairing(pairing)) else {
            return Ok(Pmt::InvalidValue);
        };
        self.pump.stage = stages::planner(&link);
        self.link = link;
        Ok(Pmt::Ok)
    }
}

#[doc(hidden)]
impl<I, O> Kernel for Planner<I, O>
where
    I: CpuBufferReader<Item = Coefficient>,
    O: CpuBufferWriter<Item = PlanItem>,
{
    async fn work(&mut self, io: &mut WorkIo, _: &mut MessageOutputs, _: &BlockMeta) -> Result<()> {
        if self.link.follow() {
            self.pump.stage = stages::planner(&self.link);
        }
        self.pump.work(io, from_mut(&mut self.draws), from_mut(&mut self.plans));
        Ok(())
    }
}
