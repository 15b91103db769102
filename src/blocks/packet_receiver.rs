//! The `PacketReceiver` block.

use std::sync::Arc;

use futuresdr::runtime::dev::prelude::*;
use pairwave_core::frame::header::Content;
use pairwave_core::frame::receiver::{Event, Receiver};

use super::Probe;
use super::meter::Meter;
use super::receiving::{Receiving, Reception, results};
use super::yielding::give_way;
use crate::Link;

/// A flowgraph file's sink for what arrives, which stands in for the block's messages.
pub(crate) trait Listener: Send {
    /// The samples that must be taken at once, if that matters. [`end_step`](Self::end_step) follows each such step.
    fn step(&self) -> Option<usize>;

    fn end_step(&mut self);

    /// Is told of new samples, before their events.
    fn begin_samples(&mut self, count: usize, receiver: &mut Receiver);

    /// Takes an event, and the packets that end in it. False if it wants no more.
    fn take(&mut self, event: Event, packets: Vec<Vec<u8>>) -> bool;

    /// Whether it has had all the samples that it wants.
    fn has_enough_samples(&self) -> bool;

    /// Ends a turn of the block, and says whether the block is to end.
    fn end_turn(&mut self, input_ended: bool) -> bool;
}

/// A whole receiver for the [`PacketSender`](super::PacketSender): samples in, blobs out. It needs to be told neither the
/// frames' timing, their level, the carrier offset nor the channel.
///
/// The samples must come at the sender's rate, within 5/64 of that rate from its carrier.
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
/// `frames`: a `Pmt::MapStrPmt` for each frame whose header could be read, before its packets:
///
/// | key | value | |
/// | --- | --- | --- |
/// | `number` | `U32` | from 0; a gap shows that frames were lost |
/// | `sample`, `samples` | `U64` | the index of its first sample on the input, and its length |
/// | `snr_db` | `F64` | at one receive antenna, without the gain of precoding |
/// | `evm_db` | `F64` | the error vector magnitude of its header |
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
#[message_outputs(rx, frames, feedback)]
pub struct PacketReceiver<I = DefaultCpuReader<Complex32>>
where
    I: CpuBufferReader<Item = Complex32>,
{
    #[input]
    inputs: Vec<I>,
    receiving: Receiving,
    /// With the meter for its turns, which run outside the scheduler.
    listener: Option<(Box<dyn Listener>, Arc<Meter>)>,
}

impl PacketReceiver {
    /// For the sender's `link`.
    pub fn new(link: &Link) -> crate::Result<Self> {
        Self::with_buffers(link)
    }

    /// As the `deframer` of a flowgraph file. The listener is made with the block's receiver at hand.
    pub(crate) fn listened_to(
        link: &Link,
        listener: impl FnOnce(&mut Receiver) -> crate::Result<Box<dyn Listener>>,
        meter: Arc<Meter>,
    ) -> crate::Result<Self> {
        let mut block = Self::new(link)?;
        block.listener = Some((listener(&mut block.receiving.receiver)?, meter));
        Ok(block)
    }
}

impl<I: CpuBufferReader<Item = Complex32>> PacketReceiver<I> {
    /// [`new`](PacketReceiver::new), on other buffers.
    pub fn with_buffers(link: &Link) -> crate::Result<Self> {
        let receiving = Receiving::new(link)?;
        Ok(Self { inputs: receiving.inputs(), receiving, listener: None })
    }

    /// Adds `channel` to each message of `frames`: the estimate from the frame's sounding, as `[subcarrier][rx][tx]` by rising
    /// frequency. It includes the radios' gains, and has its own common phase in each frame.
    #[must_use]
    pub fn with_channel(mut self) -> Self {
        self.receiving.receiver.details.channel = true;
        self
    }

    /// Adds `symbols` to each message of `frames`: the payload after an unbiased MMSE equaliser on each subcarrier, as
    /// `[symbol][subcarrier][stream]`. Without a plan, the streams are the transmit antennas.
    ///
    /// A subchannel of a pair carries a mix of two QAM symbols, so it shows more points than the constellation has. With fewer
    /// receive antennas than streams, the streams stay mixed.
    #[must_use]
    pub fn with_symbols(mut self) -> Self {
        self.receiving.receiver.details.symbols = true;
        self
    }

    /// A view of its counts.
    pub fn probe(&self) -> Probe<Reception> {
        self.receiving.probe.clone()
    }
}

/// Hands a listener all that the inputs hold, and says whether the block is to end.
fn serve<I: CpuBufferReader<Item = Complex32>>(
    listener: &mut dyn Listener,
    receiving: &mut Receiving,
    inputs: &mut [I],
) -> bool {
    let step = listener.step();
    loop {
        let (count, ended) = Receiving::offered(inputs, step);
        receiving.take(inputs, count);
        listener.begin_samples(count, &mut receiving.receiver);
        // Frames may stay with the helpers only while more samples keep coming.
        let is_lull = count == 0 || ended || listener.has_enough_samples();
        let mut wants_more = true;
        while wants_more {
            match receiving.poll() {
                Some((event, packets)) => wants_more = listener.take(event, packets),
                None if is_lull && receiving.receiver.awaits_helpers() => receiving.receiver.wait_for_helpers(),
                None => break,
            }
        }
        if ended || !wants_more || step != Some(count) {
            return listener.end_turn(ended);
        }
        listener.end_step();
    }
}

#[doc(hidden)]
impl<I: CpuBufferReader<Item = Complex32>> Kernel for PacketReceiver<I> {
    async fn work(&mut self, io: &mut WorkIo, messages: &mut MessageOutputs, _: &BlockMeta) -> Result<()> {
        if let Some((listener, meter)) = &mut self.listener {
            io.finished = meter.turn(|| serve(&mut **listener, &mut self.receiving, &mut self.inputs));
            if !io.finished && self.receiving.receiver.awaits_helpers() {
                give_way(false).await;
                io.call_again = true;
            }
            return Ok(());
        }
        let (count, ended) = Receiving::offered(&mut self.inputs, None);
        self.receiving.take(&mut self.inputs, count);
        io.finished = ended;
        // A listener that has ended needs no more messages.
        while let Some((event, mut packets)) = self.receiving.poll() {
            match event {
                Event::Frame(mut frame) => {
                    messages.post("frames", results(&mut frame)).await.ok();
                    if frame.header.content != Content::Packets && frame.is_intact() && !frame.data.is_empty() {
                        packets.push(frame.data);
                    }
                }
                Event::Feedback(feedback) => {
                    drop(messages.post("feedback", Pmt::Blob(feedback.to_bytes(&self.receiving.format))).await)
                }
                Event::Unreadable | Event::Csi(_) | Event::Carried(_) => {}
            }
            for packet in packets {
                messages.post("rx", Pmt::Blob(packet)).await.ok();
            }
        }
        Ok(())
    }

    async fn deinit(&mut self, _: &mut MessageOutputs, _: &BlockMeta) -> Result<()> {
        // A transmitter may be waiting for its feedback, and a pipe's reader for the end.
        self.listener = None;
        Ok(())
    }
}
