//! The `DiversityDetector` block.

use std::slice::from_mut;

use futuresdr::runtime::dev::prelude::*;

use super::Probe;
use super::audit::Audit;
use super::pump::Pump;
use crate::{Coefficient, Link};
use pairwave_core::internal::link::LinkExt;
use pairwave_core::internal::stages::{self, Decoding};

/// What a [`DiversityDetector`] has done.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Effort {
    /// Codewords decided.
    pub codewords: u64,
    /// Nodes of the tree whose distance a sphere decoder worked out.
    pub nodes: u64,
}

/// Detects a scheme that needs no feedback, by the link's [`Detection`](crate::Detection).
///
/// # Stream Inputs
/// `inputs[k]`: receive antenna `k`, one value for each channel use.
///
/// `draws`: channel draws; see [`Coefficient`]. On a flat link, a spread takes one for each channel use.
///
/// # Stream Outputs
/// `output`: packed bytes.
///
/// # Usage
/// ```
/// # use futuresdr::{blocks::{VectorSink, VectorSource}, prelude::*};
/// # use pairwave::{ChannelModel, Link, blocks::*};
/// let link = Link::builder("qcjm").channel(ChannelModel::awgn()).build()?;
/// let mut fg = Flowgraph::new();
/// let (bytes, mapper, encoder) = (VectorSource::<u8>::new(vec![7, 42]), Mapper::new(&link), DiversityEncoder::new(&link)?);
/// let (fading, detector, sink) = (Fading::new(&link), DiversityDetector::new(&link)?, VectorSink::<u8>::new(2));
/// connect!(fg, bytes > mapper > encoder; encoder.outputs[0] > inputs[0].detector > sink; fading.draws > draws.detector);
/// let done = Runtime::new().run(fg)?;
/// assert_eq!(done.block(&sink)?.items(), &[7, 42]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Block)]
pub struct DiversityDetector<
    I = DefaultCpuReader<Complex32>,
    D = DefaultCpuReader<Coefficient>,
    O = DefaultCpuWriter<u8>,
> where
    I: CpuBufferReader<Item = Complex32>,
    D: CpuBufferReader<Item = Coefficient>,
    O: CpuBufferWriter<Item = u8>,
{
    #[input]
    inputs: Vec<I>,
    #[input]
    draws: D,
    #[output]
    output: O,
    pump: Pump<Box<Decoding>>,
    link: Link,
    probe: Probe<Effort>,
}

impl DiversityDetector {
    /// For `link`. It must be [open-loop](Link::is_open_loop).
    pub fn new(link: &Link) -> crate::Result<Self> {
        Self::with_buffers(link)
    }
}

impl<I, D, O> DiversityDetector<I, D, O>
where
    I: CpuBufferReader<Item = Complex32>,
    D: CpuBufferReader<Item = Coefficient>,
    O: CpuBufferWriter<Item = u8>,
{
    /// [`new`](DiversityDetector::new), on other buffers.
    pub fn with_buffers(link: &Link) -> crate::Result<Self> {
        let mut pump = Pump::new(stages::diversity_detector(link)?, link.buffers().codewords);
        pump.audit = Audit::new(link, false);
        Ok(Self {
            inputs: (0..link.rx()).map(|_| pump.input()).collect(),
            draws: pump.records(),
            output: pump.output(),
            pump,
            link: link.clone(),
            probe: Probe::default(),
        })
    }

    /// A view of its effort.
    pub fn probe(&self) -> Probe<Effort> {
        self.probe.clone()
    }
}

#[doc(hidden)]
impl<I, D, O> Kernel for DiversityDetector<I, D, O>
where
    I: CpuBufferReader<Item = Complex32>,
    D: CpuBufferReader<Item = Coefficient>,
    O: CpuBufferWriter<Item = u8>,
{
    async fn work(&mut self, io: &mut WorkIo, _: &mut MessageOutputs, _: &BlockMeta) -> Result<()> {
        if self.link.follow() {
            self.pump.stage = stages::diversity_detector(&self.link)?;
        }
        self.pump.work_with(io, &mut self.inputs, &mut self.draws, from_mut(&mut self.output))?;
        let (nodes, codewords) = self.pump.stage.take_effort();
        let before = self.probe.get();
        self.probe.set(Effort { codewords: before.codewords + codewords, nodes: before.nodes + nodes });
        Ok(())
    }
}
