//! The `Channel` block.

use futuresdr::runtime::dev::prelude::*;

use super::Probe;
use super::pump::{Pump, at_snr};
use crate::{Coefficient, Link};
use pairwave_core::internal::channel::Traffic;
use pairwave_core::internal::link::LinkExt;
use pairwave_core::internal::stages::{self, Propagation};

/// Passes the signal through the channel and adds fresh Gaussian noise: `y = H·x + n`.
///
/// In OFDM it convolves the continuous stream, so taps longer than the prefix really interfere. Draws that list
/// subcarriers are applied to each symbol as a circular convolution.
///
/// # Stream Inputs
/// `inputs[k]`: the samples of transmit antenna `k`.
///
/// `draws`: channel draws; see [`Coefficient`].
///
/// # Stream Outputs
/// `outputs[k]`: the samples of receive antenna `k`.
///
/// # Message Inputs
/// `snr_db`: a number, the SNR from here on.
///
/// # Usage
/// ```
/// # use futuresdr::{blocks::{VectorSink, VectorSource}, prelude::*};
/// # use pairwave::{ChannelModel, Link, Qam, blocks::*};
/// let link = Link::builder("svd").channel(ChannelModel::diagonal(&[0.5])).snr_db(60.0).build()?;
/// let mut fg = Flowgraph::new();
/// let (fading, channel) = (Fading::new(&link), Channel::new(&link));
/// let (samples, sink) = (VectorSource::<Complex32>::new(vec![Complex32::ONE]), VectorSink::<Complex32>::new(1));
/// connect!(fg, fading.draws > draws.channel; samples > inputs[0].channel.outputs[0] > sink);
/// let done = Runtime::new().run(fg)?;
/// assert!((done.block(&sink)?.items()[0] - 0.5).norm() < 0.01);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Block)]
#[message_inputs(snr_db)]
pub struct Channel<I = DefaultCpuReader<Complex32>, D = DefaultCpuReader<Coefficient>, O = DefaultCpuWriter<Complex32>>
where
    I: CpuBufferReader<Item = Complex32>,
    D: CpuBufferReader<Item = Coefficient>,
    O: CpuBufferWriter<Item = Complex32>,
{
    #[input]
    inputs: Vec<I>,
    #[input]
    draws: D,
    #[output]
    outputs: Vec<O>,
    pump: Pump<Box<Propagation>>,
    link: Link,
    probe: Probe<Traffic>,
}

impl Channel {
    /// For `link`.
    pub fn new(link: &Link) -> Self {
        Self::with_buffers(link)
    }
}

impl<I, D, O> Channel<I, D, O>
where
    I: CpuBufferReader<Item = Complex32>,
    D: CpuBufferReader<Item = Coefficient>,
    O: CpuBufferWriter<Item = Complex32>,
{
    /// [`new`](Channel::new), on other buffers.
    pub fn with_buffers(link: &Link) -> Self {
        let pump = Pump::new(stages::channel(link), link.buffers().words);
        Self {
            inputs: (0..link.tx()).map(|_| pump.input()).collect(),
            draws: pump.records(),
            outputs: (0..link.rx()).map(|_| pump.output()).collect(),
            pump,
            link: link.clone(),
            probe: Probe::default(),
        }
    }

    /// A view of what has gone in.
    pub fn probe(&self) -> Probe<Traffic> {
        self.probe.clone()
    }

    async fn snr_db(&mut self, _: &mut WorkIo, _: &mut MessageOutputs, _: &BlockMeta, message: Pmt) -> Result<Pmt> {
        let Some(link) = at_snr(&self.link, &message) else { return Ok(Pmt::InvalidValue) };
        stages::set_snr(&mut self.pump.stage, &link);
        Ok(Pmt::Ok)
    }
}

#[doc(hidden)]
impl<I, D, O> Kernel for Channel<I, D, O>
where
    I: CpuBufferReader<Item = Complex32>,
    D: CpuBufferReader<Item = Coefficient>,
    O: CpuBufferWriter<Item = Complex32>,
{
    async fn work(&mut self, io: &mut WorkIo, _: &mut MessageOutputs, _: &BlockMeta) -> Result<()> {
        if self.link.follow() {
            stages::set_snr(&mut self.pump.stage, &self.link);
        }
        self.pump.work_with(io, &mut self.inputs, &mut self.draws, &mut self.outputs)?;
        self.probe.set(self.pump.stage.traffic());
        Ok(())
    }
}
