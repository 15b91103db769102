//! The `PacketSender` block.

use futuresdr::runtime::dev::prelude::*;
use pairwave_core::internal::framed::Transceiver;
use pairwave_core::internal::framed::mac::Station;
use pairwave_core::internal::framed::phy::Content;

use super::Probe;
use super::outbox::Outbox;
use super::sending::{self, Dispatch};
use super::tags::BURST_START;
use crate::Link;

/// A whole transmitter for packets of 1 to 65,536 bytes: blobs in, bursts of OFDM frames out.
///
/// A packet leaves at once, in a frame that is no longer than it needs. Packets that have had to wait share frames, and a long
/// one takes several. Between bursts it gives no samples. Until a plan arrives, and 256 frames after the last one, it uses a
/// scheme without feedback. Under an [adaptive rate](crate::LinkBuilder::adaptive_rate), feedback also sets the rate. For
/// retransmission, use a [`Station`](super::Station).
///
/// # Message Inputs
/// `tx`: a `Pmt::Blob`, which is one packet. The answer is `Pmt::Ok`, or `Pmt::InvalidValue` if it is dropped. After
/// `Pmt::Finished` the block sends what it has, and ends.
///
/// `feedback`: a blob from the [`PacketReceiver`](super::PacketReceiver). It may be lost, late or repeated.
///
/// `carry`: a blob from the `feedback` output of this end's own receiver, on a two-way link. It goes with the next frame, and comes
/// out of the other end's receiver on `carried`.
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
#[message_inputs(tx, feedback, carry)]
#[message_outputs(dropped)]
pub struct PacketSender<O = DefaultCpuWriter<Complex32>>
where
    O: CpuBufferWriter<Item = Complex32>,
{
    #[output]
    outputs: Vec<O>,
    transceiver: Transceiver,
    outbox: Outbox<Complex32>,
    probe: Probe<Dispatch>,
}

impl PacketSender {
    /// For `link`. It must be an OFDM link with an even number of active subcarriers, such as 52 of 64.
    pub fn new(link: &Link) -> crate::Result<Self> {
        Self::with_buffers(link)
    }
}

impl<O: CpuBufferWriter<Item = Complex32>> PacketSender<O> {
    /// [`new`](PacketSender::new), on other buffers.
    pub fn with_buffers(link: &Link) -> crate::Result<Self> {
        let (transceiver, outputs) = sending::one_way(link, Content::Packets)?;
        Ok(Self { outputs, transceiver, outbox: Outbox::new(vec![Vec::new(); link.tx()]), probe: Probe::default() })
    }

    /// Bounds the packets that wait to so many bytes, of which each takes 64 more than its own. The default is 4 MiB. An empty
    /// queue takes any packet.
    #[must_use]
    pub fn queue_bytes(mut self, bytes: usize) -> Self {
        self.transceiver.station.limit_queue(bytes);
        self
    }

    /// A view of its counts.
    pub fn probe(&self) -> Probe<Dispatch> {
        self.probe.clone()
    }

    async fn tx(&mut self, _: &mut WorkIo, messages: &mut MessageOutputs, _: &BlockMeta, message: Pmt) -> Result<Pmt> {
        if matches!(message, Pmt::Finished) {
            self.transceiver.station.close();
        }
        Ok(sending::enqueue(&mut self.transceiver.station, &self.probe, message, messages).await)
    }

    async fn feedback(&mut self, _: &mut WorkIo, _: &mut MessageOutputs, _: &BlockMeta, message: Pmt) -> Result<Pmt> {
        Ok(sending::on_report(&mut self.transceiver, &message, Station::on_report))
    }

    async fn carry(&mut self, _: &mut WorkIo, _: &mut MessageOutputs, _: &BlockMeta, message: Pmt) -> Result<Pmt> {
        Ok(sending::on_report(&mut self.transceiver, &message, |station, report| {
            station.carry(report);
            true
        }))
    }
}

#[doc(hidden)]
impl<O: CpuBufferWriter<Item = Complex32>> Kernel for PacketSender<O> {
    async fn work(&mut self, io: &mut WorkIo, _: &mut MessageOutputs, _: &BlockMeta) -> Result<()> {
        let is_ready = self.outbox.left() == 0 && self.outputs.iter_mut().all(|output| !output.slice().is_empty());
        let has_frame = |station: &Station| station.queued().0 > 0 || station.has_frame_due();
        if is_ready
            && has_frame(&self.transceiver.station)
            && let Some(sent) = self.transceiver.transmit(self.outbox.refill())
        {
            self.outbox.tags.push(Tag::NamedUsize(BURST_START.to_owned(), self.outbox.left()));
            sending::count_sent(&self.probe, &sent, self.transceiver.station.queued().0);
        }
        io.call_again = self.outbox.pour(&mut self.outputs) && has_frame(&self.transceiver.station);
        io.finished = self.transceiver.station.has_finished() && self.outbox.left() == 0;
        Ok(())
    }
}
