//! What the two blocks that send frames share.

use futuresdr::runtime::dev::prelude::*;
use pairwave_core::frame::feedback::Feedback;
use pairwave_core::frame::format::Format;
use pairwave_core::frame::header::Content;
use pairwave_core::frame::packets::PacketQueue;
use pairwave_core::frame::transmitter::{Sent, Transmitter};
use pairwave_core::internal::link::LinkExt;

use super::outbox::Outbox;
use super::pump::writer;
use super::tags::BURST_START;
use crate::Link;

/// Samples in each buffer of a framed link, at least.
pub const ROOM: usize = 1 << 15;

pub struct Sending {
    pub format: Format,
    pub transmitter: Transmitter,
    /// The frame or the silence at hand, and the samples up to its end.
    pub outbox: Outbox<Complex32>,
    pub position: u64,
    payload: Vec<u8>,
}

impl Sending {
    pub fn new(link: &Link) -> crate::Result<Self> {
        link.check_runnable()?;
        let format = Format::new(link)?;
        let outbox = Outbox::new(vec![Vec::new(); link.tx()]);
        Ok(Self { transmitter: Transmitter::new(&format), format, outbox, position: 0, payload: Vec::new() })
    }

    /// A port for each antenna. A radio's sink waits for a whole burst, so each buffer holds the longest.
    pub fn outputs<O: CpuBufferWriter>(&self) -> Vec<O> {
        let room = ROOM.max(self.format.full_frame().end() + self.format.tail());
        (0..self.format.link.tx()).map(|_| writer(1, room)).collect()
    }

    /// Answers a message with feedback.
    pub fn follow(&mut self, message: &Pmt) -> Pmt {
        let Pmt::Blob(bytes) = message else { return Pmt::InvalidValue };
        let is_taken =
            Feedback::from_bytes(&self.format, bytes).is_some_and(|feedback| self.transmitter.follow(feedback));
        if is_taken { Pmt::Ok } else { Pmt::InvalidValue }
    }

    /// Puts the zeros into the outbox that go before the first frame of a stream and after the last.
    pub fn silence(&mut self) {
        self.zeros(self.format.silence_length());
    }

    /// The same with so many.
    pub fn zeros(&mut self, count: usize) {
        *self.outbox.refill() = vec![vec![Complex32::ZERO; count]; self.format.link.tx()];
        self.position += count as u64;
        self.transmitter.pause(count as u64);
    }

    /// Puts the next frame into the outbox. If a `pause` may follow, a few zeros come after it.
    pub fn frame(&mut self, content: Content, last: bool, data: &[u8], pause: bool) -> Sent {
        let antennas = self.outbox.refill();
        let sent = self.transmitter.send(content, last, data, antennas);
        let length = antennas[0].len() + if pause { self.format.tail() } else { 0 };
        antennas.iter_mut().for_each(|samples| samples.resize(length, Complex32::ZERO));
        self.position += length as u64;
        sent
    }

    /// The same with as much of the queue as a frame holds, as a burst. It also gives the number of packets that end in it.
    pub fn packets(&mut self, queue: &mut PacketQueue) -> (Sent, u64) {
        let mut payload = std::mem::take(&mut self.payload);
        let packets = queue.fill(&self.format, self.transmitter.capacity(), &mut payload);
        let sent = self.frame(Content::Packets, false, &payload, queue.is_empty());
        self.outbox.tags.push(Tag::NamedUsize(BURST_START.to_owned(), self.outbox.left()));
        self.payload = payload;
        (sent, packets)
    }
}
