//! The `FrameSender` block.

use std::slice::from_mut;

use futuresdr::runtime::dev::prelude::*;

use pairwave_core::internal::framed::Transceiver;
use pairwave_core::internal::framed::mac::Station;
use pairwave_core::internal::framed::phy::Content;

use super::outbox::Outbox;
use super::pump::reader;
use super::{sending, tags};
use crate::Link;

/// A whole transmitter: bytes in, OFDM frames out, each with a preamble, a header, pilots and a CRC.
///
/// A frame goes out as soon as it is [full](Self::capacity). A shorter one goes on a `flush`, or when the input ends. Until a
/// plan arrives, and 256 frames after the last one, it uses a scheme without feedback. About 2,000 zeros go before the first
/// frame and after the last. For packets, use a [`PacketSender`](super::PacketSender).
///
/// # Stream Inputs
/// `input`: bytes. A tag comes out on the first sample of the frame that has its byte.
///
/// # Stream Outputs
/// `outputs[k]`: the samples of antenna `k`. All antennas together have a mean power of 1 on each active subcarrier, so
/// scale them down for a radio.
///
/// # Message Inputs
/// `feedback`: a blob from the [`FrameReceiver`](super::FrameReceiver). It may be lost, late or repeated.
///
/// `flush`: any message. The bytes that have come so far are sent without waiting for more.
///
/// # Usage
/// ```
/// # use futuresdr::{blocks::{VectorSink, VectorSource}, prelude::*};
/// # use pairwave::{Link, blocks::*};
/// let link = Link::builder("x-precoder").ofdm(64, 16).active_subcarriers(52).build()?;
/// let mut fg = Flowgraph::new();
/// let (bytes, sender) = (VectorSource::<u8>::new(b"hello".to_vec()), FrameSender::new(&link)?);
/// let sink = VectorSink::<Complex32>::new(20_000);
/// connect!(fg, bytes > input.sender.outputs[0] > sink);
/// let done = Runtime::new().run(fg)?;
/// assert_eq!(done.block(&sink)?.items().len(), 2080 + 960 + 2080);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Block)]
#[message_inputs(feedback, flush)]
pub struct FrameSender<I = DefaultCpuReader<u8>, O = DefaultCpuWriter<Complex32>>
where
    I: CpuBufferReader<Item = u8>,
    O: CpuBufferWriter<Item = Complex32>,
{
    #[input]
    input: I,
    #[output]
    outputs: Vec<O>,
    transceiver: Transceiver,
    outbox: Outbox<Complex32>,
    /// The bytes that are to go without waiting for more.
    flushed: usize,
    /// Whether frames have gone, and none of them as the last.
    unfinished: bool,
    closing: bool,
}

impl FrameSender {
    /// For `link`. It must be an OFDM link with an even number of active subcarriers, such as 52 of 64.
    pub fn new(link: &Link) -> crate::Result<Self> {
        Self::with_buffers(link)
    }
}

impl<I, O> FrameSender<I, O>
where
    I: CpuBufferReader<Item = u8>,
    O: CpuBufferWriter<Item = Complex32>,
{
    /// [`new`](FrameSender::new), on other buffers.
    pub fn with_buffers(link: &Link) -> crate::Result<Self> {
        let (transceiver, outputs) = sending::one_way(link, Content::Bytes)?;
        let input = reader(1, 4 * transceiver.format().max_frame_bytes());
        let outbox = Outbox::new(vec![vec![Complex32::ZERO; transceiver.format().silence_length()]; link.tx()]);
        Ok(Self { input, outputs, transceiver, outbox, flushed: 0, unfinished: false, closing: false })
    }

    /// The bytes in a full frame. Under an adaptive rate, feedback changes that.
    pub fn capacity(&self) -> usize {
        self.transceiver.station.capacity()
    }

    async fn feedback(&mut self, _: &mut WorkIo, _: &mut MessageOutputs, _: &BlockMeta, message: Pmt) -> Result<Pmt> {
        Ok(sending::on_report(&mut self.transceiver, &message, Station::on_report))
    }

    async fn flush(&mut self, _: &mut WorkIo, _: &mut MessageOutputs, _: &BlockMeta, _: Pmt) -> Result<Pmt> {
        self.flushed = self.input.slice().len();
        Ok(Pmt::Ok)
    }

    fn refill(&mut self) {
        let ended = self.input.finished();
        let held = self.input.slice().len();
        let count = held.min(self.capacity());
        if ended && held == 0 && !self.unfinished {
            let silence = vec![Complex32::ZERO; self.transceiver.format().silence_length()];
            self.outbox.refill().fill(silence);
            self.closing = true;
        } else if ended || count == self.capacity() || self.flushed > 0 {
            // After a full frame that went at once, the last one may be empty.
            let last = ended && count == held;
            let pause = !ended && (1..=count).contains(&self.flushed);
            self.transceiver.station.mark_end(last);
            self.transceiver.station.send(self.input.slice()[..count].to_vec()).ok();
            let antennas = self.outbox.refill();
            self.transceiver.transmit(antennas);
            let length = antennas[0].len() + if pause { self.transceiver.format().tail_length() } else { 0 };
            antennas.iter_mut().for_each(|samples| samples.resize(length, Complex32::ZERO));
            self.outbox.tags.extend(tags::merged(from_mut(&mut self.input), count).into_iter().map(|tag| tag.tag));
            self.input.consume(count);
            self.flushed = self.flushed.saturating_sub(count);
            self.unfinished = !last;
        }
    }
}

#[doc(hidden)]
impl<I, O> Kernel for FrameSender<I, O>
where
    I: CpuBufferReader<Item = u8>,
    O: CpuBufferWriter<Item = Complex32>,
{
    async fn work(&mut self, io: &mut WorkIo, _: &mut MessageOutputs, _: &BlockMeta) -> Result<()> {
        if self.outbox.left() == 0 {
            self.refill();
        }
        if self.outbox.left() > 0 {
            self.outbox.pour(&mut self.outputs);
            io.finished = self.closing && self.outbox.left() == 0;
            io.call_again = self.outbox.left() == 0;
        }
        Ok(())
    }
}
