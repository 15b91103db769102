//! The `PacketSender` block.

use std::pin::Pin;
use std::sync::Arc;

use futuresdr::runtime::dev::prelude::*;
use pairwave_core::frame::feedback::Feedback;
use pairwave_core::frame::packets::{PacketQueue, Refusal};
use pairwave_core::frame::transmitter::Transmitter;

use super::Probe;
use super::meter::Meter;
use super::sending::Sending;
use super::yielding::give_way;
use crate::Link;

const QUEUE_BYTES: usize = 4 << 20;

/// What a [`PacketSender`] has done.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Dispatch {
    /// Packets that have been put into frames.
    pub sent: u64,
    /// Packets that wait for one.
    pub queued: u64,
    /// Packets that found the queue full, or had no bytes or too many.
    pub dropped: u64,
    /// Frames.
    pub frames: u64,
}

/// A flowgraph file's source of payloads and of feedback, which stands in for the block's messages.
pub(crate) trait Supply: Send {
    /// The feedback that has come, once so many samples are out. It may wait for the receiver.
    fn feedback(&mut self, position: u64) -> Pin<Box<dyn Future<Output = Option<Feedback>> + Send + '_>>;

    /// Puts the next frame or silence into the outbox, if there is any. False if nothing follows that.
    fn refill(&mut self, sending: &mut Sending, queue: &mut PacketQueue) -> bool;
}

/// A whole transmitter for packets of 1 to 65,536 bytes: blobs in, bursts of OFDM frames out.
///
/// A packet leaves at once, in a frame that is no longer than it needs. Packets that have had to wait share frames, and a long
/// one takes several. Between bursts it gives no samples. Until a plan arrives, and 256 frames after the last one, it uses a
/// scheme without feedback. Under an [adaptive rate](crate::LinkBuilder::adaptive_rate), feedback also sets the rate.
///
/// # Message Inputs
/// `tx`: a `Pmt::Blob`, which is one packet. The answer is `Pmt::Ok`, or `Pmt::InvalidValue` if it is dropped. After
/// `Pmt::Finished` the block sends what it has, and ends.
///
/// `feedback`: a blob from the [`PacketReceiver`](super::PacketReceiver). It may be lost, late or repeated.
///
/// # Message Outputs
/// `dropped`: for each packet that is not sent, a `Pmt::MapStrPmt` with the `packet` and the `reason`: `"queue full"` or
/// `"size"`. It need not be connected.
///
/// # Stream Outputs
/// `outputs[k]`: the samples of antenna `k`. All antennas together have a mean power of 1 on each active subcarrier, so scale
/// them down for a radio. A frame's first sample has the tag `NamedUsize("burst_start", samples)`, which Seify's sink reads.
///
/// # Usage
/// The [`PacketReceiver`](super::PacketReceiver) has an example.
#[derive(Block)]
#[message_inputs(tx, feedback)]
#[message_outputs(dropped)]
pub struct PacketSender<O = DefaultCpuWriter<Complex32>>
where
    O: CpuBufferWriter<Item = Complex32>,
{
    #[output]
    outputs: Vec<O>,
    sending: Sending,
    queue: PacketQueue,
    /// With the meter for its turns, which run outside the scheduler.
    supply: Option<(Box<dyn Supply>, Arc<Meter>)>,
    closing: bool,
    probe: Probe<Dispatch>,
}

impl PacketSender {
    /// For `link`. It must be an OFDM link with an even number of active subcarriers, such as 52 of 64.
    pub fn new(link: &Link) -> crate::Result<Self> {
        Self::with_buffers(link)
    }

    /// As the `framer` of a flowgraph file. The supply is made with the block's transmitter at hand.
    pub(crate) fn supplied(
        link: &Link,
        supply: impl FnOnce(&mut Transmitter) -> Box<dyn Supply>,
        meter: Arc<Meter>,
    ) -> crate::Result<Self> {
        let mut sender = Self::new(link)?;
        sender.supply = Some((supply(&mut sender.sending.transmitter), meter));
        sender.sending.silence();
        Ok(sender)
    }
}

impl<O: CpuBufferWriter<Item = Complex32>> PacketSender<O> {
    /// [`new`](PacketSender::new), on other buffers.
    pub fn with_buffers(link: &Link) -> crate::Result<Self> {
        let sending = Sending::new(link)?;
        let queue = PacketQueue::new(QUEUE_BYTES);
        Ok(Self { outputs: sending.outputs(), sending, queue, supply: None, closing: false, probe: Probe::default() })
    }

    /// Bounds the packets that wait to so many bytes, of which each takes 64 more than its own. The default is 4 MiB. An empty
    /// queue takes any packet.
    #[must_use]
    pub fn queue_bytes(mut self, bytes: usize) -> Self {
        self.queue.most_bytes = bytes;
        self
    }

    /// A view of its counts.
    pub fn probe(&self) -> Probe<Dispatch> {
        self.probe.clone()
    }

    async fn tx(&mut self, _: &mut WorkIo, messages: &mut MessageOutputs, _: &BlockMeta, message: Pmt) -> Result<Pmt> {
        let refused = match message {
            Pmt::Blob(packet) => self.queue.push(packet).err(),
            Pmt::Finished => {
                self.closing = true;
                None
            }
            _ => return Ok(Pmt::InvalidValue),
        };
        self.probe.update(|counts| {
            counts.queued = self.queue.len() as u64;
            counts.dropped += u64::from(refused.is_some());
        });
        let Some((refusal, packet)) = refused else { return Ok(Pmt::Ok) };
        let reason = if refusal == Refusal::QueueFull { "queue full" } else { "size" };
        if self.probe.get().dropped.is_power_of_two() {
            warn!("pairwave: PacketSender has dropped {} packets; the latest for: {reason}", self.probe.get().dropped);
        }
        let fields = [("packet".to_owned(), Pmt::Blob(packet)), ("reason".to_owned(), Pmt::String(reason.to_owned()))];
        // A listener that has ended needs no word of it.
        messages.post("dropped", Pmt::MapStrPmt(fields.into())).await.ok();
        Ok(Pmt::InvalidValue)
    }

    async fn feedback(&mut self, _: &mut WorkIo, _: &mut MessageOutputs, _: &BlockMeta, message: Pmt) -> Result<Pmt> {
        Ok(self.sending.follow(&message))
    }

    /// `due` says that the outbox is empty, and that the outputs have room.
    fn turn(&mut self, io: &mut WorkIo, due: bool) {
        match &mut self.supply {
            Some((supply, _)) if due => self.closing = !supply.refill(&mut self.sending, &mut self.queue),
            None if due && !self.queue.is_empty() => {
                let (_, packets) = self.sending.packets(&mut self.queue);
                self.probe.update(|counts| {
                    counts.sent += packets;
                    counts.queued = self.queue.len() as u64;
                    counts.frames += 1;
                });
            }
            _ => {}
        }
        let has_room = self.sending.outbox.pour(&mut self.outputs);
        let is_idle = self.queue.is_empty() || self.supply.is_some();
        io.call_again = has_room && (self.supply.is_some() || !is_idle);
        io.finished = self.closing && is_idle && self.sending.outbox.left() == 0;
    }
}

#[doc(hidden)]
impl<O: CpuBufferWriter<Item = Complex32>> Kernel for PacketSender<O> {
    async fn work(&mut self, io: &mut WorkIo, _: &mut MessageOutputs, _: &BlockMeta) -> Result<()> {
        let due = self.sending.outbox.left() == 0 && self.outputs.iter_mut().all(|output| !output.slice().is_empty());
        let Some((supply, meter)) = &mut self.supply else {
            self.turn(io, due);
            return Ok(());
        };
        if due && let Some(feedback) = supply.feedback(self.sending.position).await {
            self.sending.transmitter.follow(feedback);
        }
        let position = self.sending.position;
        meter.clone().turn(|| self.turn(io, due));
        // The sink shares this thread, and must have the frame before the next turn waits for a packet.
        give_way(due && self.sending.position == position).await;
        Ok(())
    }
}
