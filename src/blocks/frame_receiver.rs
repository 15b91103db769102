//! The `FrameReceiver` block.

use std::collections::VecDeque;
use std::slice::from_mut;

use futuresdr::runtime::dev::prelude::*;

use pairwave_core::internal::framed::Transceiver;
use pairwave_core::internal::framed::mac::{Delivery, Event};
use pairwave_core::internal::framed::phy::{Content, Details};

use super::outbox::Outbox;
use super::pump::writer;
use super::receiving::{self, Listener, Reception};
use super::sending::ROOM;
use super::streams::available;
use super::{Probe, tags};
use crate::Link;

/// Tags that wait for a frame, at most. Past that the oldest are dropped.
const MAX_TAGS: usize = 4096;
/// Samples by which a channel or a filter may have moved a frame against its tags.
const TIMING_ERROR: u64 = 16;

/// A whole receiver for the [`FrameSender`](super::FrameSender): it finds the frames in a stream of samples, and needs to
/// be told neither their timing, their level, the carrier offset nor the channel.
///
/// The samples must come at the sender's rate, within 15% of that rate from its carrier.
///
/// # Stream Inputs
/// `inputs[k]`: the samples of antenna `k`.
///
/// # Stream Outputs
/// `output`: the bytes of each frame that passes its CRC. The first carries the tag `NamedUsize("frame", number)`, so
/// that a gap shows. A tag on a sample comes out on the first byte of the frame that has that sample, or else of the next.
///
/// # Message Outputs
/// `feedback`: a blob with a plan for the sender, after every fourth frame. It need not be connected.
///
/// `frames`: the results of each frame, as the [`PacketReceiver`](super::PacketReceiver) gives them.
///
/// # Usage
/// ```
/// # use futuresdr::{blocks::{VectorSink, VectorSource}, prelude::*};
/// # use pairwave::{Link, blocks::*};
/// let link = Link::builder("x-precoder").ofdm(64, 16).active_subcarriers(52).build()?;
/// let mut fg = Flowgraph::new();
/// let (bytes, sender) = (VectorSource::<u8>::new(b"hello".to_vec()), FrameSender::new(&link)?);
/// let (receiver, sink) = (FrameReceiver::new(&link)?, VectorSink::<u8>::new(5));
/// connect!(fg, bytes > input.sender.outputs[0] > inputs[0].receiver > sink; receiver.feedback | feedback.sender);
/// let done = Runtime::new().run(fg)?;
/// assert_eq!(done.block(&sink)?.items(), b"hello");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Block)]
#[message_outputs(feedback, frames)]
pub struct FrameReceiver<I = DefaultCpuReader<Complex32>, O = DefaultCpuWriter<u8>>
where
    I: CpuBufferReader<Item = Complex32>,
    O: CpuBufferWriter<Item = u8>,
{
    #[input]
    inputs: Vec<I>,
    #[output]
    output: O,
    transceiver: Transceiver,
    listener: Listener,
    /// The samples of each antenna so far.
    samples: u64,
    outbox: Outbox<u8>,
    /// Each with its sample.
    tags: VecDeque<(u64, Tag)>,
}

impl FrameReceiver {
    /// For the sender's `link`.
    pub fn new(link: &Link) -> crate::Result<Self> {
        Self::with_buffers(link)
    }
}

impl<I, O> FrameReceiver<I, O>
where
    I: CpuBufferReader<Item = Complex32>,
    O: CpuBufferWriter<Item = u8>,
{
    /// [`new`](FrameReceiver::new), on other buffers.
    pub fn with_buffers(link: &Link) -> crate::Result<Self> {
        let (transceiver, inputs) = receiving::one_way(link)?;
        let outbox = Outbox::new(vec![Vec::new()]);
        Ok(Self {
            inputs,
            output: writer(1, ROOM),
            transceiver,
            listener: Listener::default(),
            samples: 0,
            outbox,
            tags: VecDeque::new(),
        })
    }

    /// Adds the channel estimate to each message of `frames`.
    #[must_use]
    pub fn with_channel(mut self) -> Self {
        self.transceiver.add_details(Details { channel: true, symbols: false });
        self
    }

    /// Adds the equalised symbols to each message of `frames`.
    #[must_use]
    pub fn with_symbols(mut self) -> Self {
        self.transceiver.add_details(Details { channel: false, symbols: true });
        self
    }

    /// A view of its counts.
    pub fn probe(&self) -> Probe<Reception> {
        self.listener.probe.clone()
    }

    fn deliver(&mut self, frame: Delivery) {
        let bytes = match frame.header.content {
            Content::Packets => frame.packets.concat(),
            _ if frame.is_intact() => frame.data,
            _ => Vec::new(),
        };
        if !bytes.is_empty() {
            self.outbox.tags.push(Tag::NamedUsize("frame".to_owned(), frame.number as usize));
            // The frame's end is known only to a few samples, and the next frame's tags must not come with this one.
            let end = frame.signal.samples.end - TIMING_ERROR;
            let due = std::iter::from_fn(|| self.tags.pop_front_if(|(sample, _)| *sample < end));
            self.outbox.tags.extend(due.map(|(_, tag)| tag));
            self.outbox.refill()[0] = bytes;
            self.outbox.pour(from_mut(&mut self.output));
        }
    }

    fn take_samples(&mut self, io: &mut WorkIo) {
        let (count, ended) = available(&mut self.inputs);
        let first = self.samples;
        self.samples += count as u64;
        self.tags
            .extend(tags::merged(&mut self.inputs, count).into_iter().map(|tag| (first + tag.index as u64, tag.tag)));
        self.tags.drain(..self.tags.len().saturating_sub(MAX_TAGS));
        receiving::take(&mut self.transceiver, &mut self.inputs, count);
        io.call_again = count > 0 || ended && self.transceiver.end_reception();
        io.finished = ended && !io.call_again;
    }
}

#[doc(hidden)]
impl<I, O> Kernel for FrameReceiver<I, O>
where
    I: CpuBufferReader<Item = Complex32>,
    O: CpuBufferWriter<Item = u8>,
{
    async fn work(&mut self, io: &mut WorkIo, messages: &mut MessageOutputs, _: &BlockMeta) -> Result<()> {
        if !self.outbox.pour(from_mut(&mut self.output)) {
            return Ok(());
        }
        io.call_again = true;
        // A listener that has ended needs no more messages.
        match self.transceiver.poll() {
            Some(Event::Delivery(mut frame)) => {
                self.listener.post_results(&mut frame, messages).await;
                self.deliver(*frame);
            }
            Some(Event::Report(report)) => {
                drop(messages.post("feedback", Pmt::Blob(report.to_bytes(self.transceiver.format()))).await)
            }
            Some(_) => {}
            None => self.take_samples(io),
        }
        Ok(())
    }
}
