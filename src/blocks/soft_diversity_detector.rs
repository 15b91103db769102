//! The `SoftDiversityDetector` block.

use std::slice::from_mut;

use futuresdr::runtime::dev::prelude::*;

use super::audit::Audit;
use super::pump::{Pump, at_snr};
use crate::{Coefficient, Link};
use pairwave_core::internal::link::LinkExt;
use pairwave_core::internal::stages::{self, BoxedStage};

/// Gives the log-likelihood ratios, `ln P(0) / P(1)`, of a scheme that needs no feedback.
///
/// With [`Detection::Zf`](crate::Detection::Zf) and [`Mmse`](crate::Detection::Mmse) they are those of each symbol after the
/// filter. With any exact detector they come from all codewords. A codeword with a sample that is NaN gets LLRs of 0.
///
/// # Stream Inputs
/// `inputs[k]`: receive antenna `k`, one value for each channel use.
///
/// `draws`: channel draws; see [`Coefficient`]. On a flat link, a spread takes one for each channel use.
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
/// let link = Link::builder("qcjm").channel(ChannelModel::awgn()).build()?;
/// let mut fg = Flowgraph::new();
/// let (bytes, mapper, encoder) = (VectorSource::<u8>::new(vec![0x0f]), Mapper::new(&link), DiversityEncoder::new(&link)?);
/// let (fading, detector, sink) = (Fading::new(&link), SoftDiversityDetector::new(&link)?, VectorSink::<f32>::new(8));
/// connect!(fg, bytes > mapper > encoder; encoder.outputs[0] > inputs[0].detector > sink; fading.draws > draws.detector);
/// let done = Runtime::new().run(fg)?;
/// assert!(done.block(&sink)?.items().iter().map(|llr| *llr < 0.0).eq((0..8).map(|bit| bit >= 4)));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Block)]
#[message_inputs(snr_db)]
pub struct SoftDiversityDetector<
    I = DefaultCpuReader<Complex32>,
    D = DefaultCpuReader<Coefficient>,
    O = DefaultCpuWriter<f32>,
> where
    I: CpuBufferReader<Item = Complex32>,
    D: CpuBufferReader<Item = Coefficient>,
    O: CpuBufferWriter<Item = f32>,
{
    #[input]
    inputs: Vec<I>,
    #[input]
    draws: D,
    #[output]
    output: O,
    pump: Pump<BoxedStage<Complex32, f32>>,
    link: Link,
}

impl SoftDiversityDetector {
    /// For `link`. It must be [open-loop](Link::is_open_loop).
    pub fn new(link: &Link) -> crate::Result<Self> {
        Self::with_buffers(link)
    }
}

impl<I, D, O> SoftDiversityDetector<I, D, O>
where
    I: CpuBufferReader<Item = Complex32>,
    D: CpuBufferReader<Item = Coefficient>,
    O: CpuBufferWriter<Item = f32>,
{
    /// [`new`](SoftDiversityDetector::new), on other buffers.
    pub fn with_buffers(link: &Link) -> crate::Result<Self> {
        let mut pump = Pump::new(stages::soft_diversity_detector(link)?, link.buffers().codewords);
        pump.audit = Audit::new(link, false);
        Ok(Self {
            inputs: (0..link.rx()).map(|_| pump.input()).collect(),
            draws: pump.records(),
            output: pump.output(),
            pump,
            link: link.clone(),
        })
    }

    async fn snr_db(&mut self, _: &mut WorkIo, _: &mut MessageOutputs, _: &BlockMeta, message: Pmt) -> Result<Pmt> {
        let Some(link) = at_snr(&self.link, &message) else { return Ok(Pmt::InvalidValue) };
        self.pump.stage = stages::soft_diversity_detector(&link)?;
        Ok(Pmt::Ok)
    }
}

#[doc(hidden)]
impl<I, D, O> Kernel for SoftDiversityDetector<I, D, O>
where
    I: CpuBufferReader<Item = Complex32>,
    D: CpuBufferReader<Item = Coefficient>,
    O: CpuBufferWriter<Item = f32>,
{
    async fn work(&mut self, io: &mut WorkIo, _: &mut MessageOutputs, _: &BlockMeta) -> Result<()> {
        if self.link.follow() {
            self.pump.stage = stages::soft_diversity_detector(&self.link)?;
        }
        self.pump.work_with(io, &mut self.inputs, &mut self.draws, from_mut(&mut self.output))
    }
}
