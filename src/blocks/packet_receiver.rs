//! The `PacketReceiver` block.

use futuresdr::runtime::dev::prelude::*;
use pairwave_core::internal::framed::Transceiver;
use pairwave_core::internal::framed::mac::Event;
use pairwave_core::internal::framed::phy::Details;

use super::Probe;
use super::receiving::{self, Listener, Reception};
use super::streams::available;
use crate::Link;

/// A whole receiver for the [`PacketSender`](super::PacketSender): samples in, blobs out. It needs to be told neither the
/// frames' timing, their level, the carrier offset nor the channel.
///
/// The samples must come at the sender's rate, within 15% of that rate from its carrier.
///
/// # Stream Inputs
/// `inputs[k]`: the samples of antenna `k`.
///
/// # Message Outputs
/// None needs to be connected.
///
/// `rx`: a `Pmt::Blob` for each packet that arrives whole, in order. An intact frame of a
/// [`FrameSender`](super::FrameSender) counts as one packet.
///
/// `feedback`: a blob with a plan for the sender, after about every fourth frame.
///
/// `carried`: a blob with the feedback that a frame has [carried](super::PacketSender) for the other direction. It is for the
/// `feedback` input of this end's own sender.
///
/// `frames`: a `Pmt::MapStrPmt` for each frame whose header could be read, before its packets:
///
/// | key | value | |
/// | --- | --- | --- |
/// | `number` | `U32` | from 0; a gap shows that frames were lost |
/// | `sample`, `samples` | `U64` | the index of its first sample on the input, and its length |
/// | `snr_db` | `F64` | at one receive antenna, without the gain of precoding |
/// | `evm_db` | `F64` | the error vector magnitude of its training field and header |
/// | `offset` | `F64` | the carrier offset, in cycles for each sample |
/// | `crc_ok`, `planned` | `Bool` | whether all its blocks passed their CRC, and whether it followed a plan |
/// | `bits_per_use`, `code_rate` | `F64` | its coded bits in a channel use, and the information bits for each of those |
/// | `bytes` | `Usize` | the length of its payload |
/// | `channel` | `VecCF32` | [on request](Self::with_channel) |
/// | `symbols` | `VecCF32` | [on request](Self::with_symbols) |
///
/// # Usage
/// ```
/// # use futuresdr::{blocks::MessagePipe, prelude::*, runtime::channel::mpsc};
/// # use pairwave::{Link, blocks::*};
/// let link = Link::builder("x-precoder").ofdm(64, 16).active_subcarriers(52).build()?;
/// let (sender, receiver) = (PacketSender::new(&link)?, PacketReceiver::new(&link)?);
/// let (to_pipe, packets) = mpsc::channel(16);
/// let pipe = MessagePipe::new(to_pipe);
/// let mut fg = Flowgraph::new();
/// connect!(fg, sender.outputs[0] > inputs[0].receiver; receiver.rx | pipe; receiver.feedback | feedback.sender);
///
/// let runtime = Runtime::new();
/// let running = runtime.start(fg)?;
/// block_on(running.call(sender, "tx", Pmt::Blob(b"hello".to_vec())))?;
/// assert_eq!(block_on(packets.recv()), Some(Pmt::Blob(b"hello".to_vec())));
/// block_on(running.stop_and_wait())?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Block)]
#[message_outputs(rx, frames, feedback, carried)]
pub struct PacketReceiver<I = DefaultCpuReader<Complex32>>
where
    I: CpuBufferReader<Item = Complex32>,
{
    #[input]
    inputs: Vec<I>,
    transceiver: Transceiver,
    listener: Listener,
}

impl PacketReceiver {
    /// For the sender's `link`.
    pub fn new(link: &Link) -> crate::Result<Self> {
        Self::with_buffers(link)
    }
}

impl<I: CpuBufferReader<Item = Complex32>> PacketReceiver<I> {
    /// [`new`](PacketReceiver::new), on other buffers.
    pub fn with_buffers(link: &Link) -> crate::Result<Self> {
        let (transceiver, inputs) = receiving::one_way(link)?;
        Ok(Self { inputs, transceiver, listener: Listener::default() })
    }

    /// Adds `channel` to each message of `frames`: the estimate from the frame's training field, as `[subcarrier][rx][tx]` by rising
    /// frequency. It includes the radios' gains, and has its own common phase in each frame.
    #[must_use]
    pub fn with_channel(mut self) -> Self {
        self.transceiver.add_details(Details { channel: true, symbols: false });
        self
    }

    /// Adds `symbols` to each message of `frames`: the payload after an unbiased MMSE equaliser on each subcarrier, as
    /// `[symbol][subcarrier][stream]`. Without a plan, the streams are the transmit antennas.
    ///
    /// A subchannel of a pair carries a mix of two QAM symbols, so it shows more points than the constellation has. With fewer
    /// receive antennas than streams, the streams stay mixed.
    #[must_use]
    pub fn with_symbols(mut self) -> Self {
        self.transceiver.add_details(Details { channel: false, symbols: true });
        self
    }

    /// A view of its counts.
    pub fn probe(&self) -> Probe<Reception> {
        self.listener.probe.clone()
    }
}

#[doc(hidden)]
impl<I: CpuBufferReader<Item = Complex32>> Kernel for PacketReceiver<I> {
    async fn work(&mut self, io: &mut WorkIo, messages: &mut MessageOutputs, _: &BlockMeta) -> Result<()> {
        let (count, is_last) = available(&mut self.inputs);
        receiving::take(&mut self.transceiver, &mut self.inputs, count);
        io.finished = is_last;
        while let Some(event) = if is_last { self.transceiver.poll_to_the_end() } else { self.transceiver.poll() } {
            let (port, report) = match event {
                Event::Report(report) => ("feedback", report),
                Event::CarriedReport(report) => ("carried", report),
                Event::Delivery(frame) => {
                    self.listener.post(*frame, messages).await;
                    continue;
                }
                _ => continue,
            };
            // A block that has ended needs no more messages.
            messages.post(port, Pmt::Blob(report.to_bytes(self.transceiver.format()))).await.ok();
        }
        Ok(())
    }
}
