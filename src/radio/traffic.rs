//! What a flowgraph file's `framer` has to send: a stream of bytes, or packets.

use std::time::Duration;

use pairwave_core::Result;
use pairwave_core::frame::header::Content;
use pairwave_core::frame::packets::PacketQueue;
use pairwave_core::frame::transmitter::Sent;

use super::datagrams::DatagramSource;
use super::payload_source::{Next, PayloadSource};
use super::status::Status;
use crate::blocks::Probe;
use crate::blocks::sending::Sending;

pub enum Traffic {
    Stream {
        source: PayloadSource,
        data: Vec<u8>,
        /// Whether its last byte has been given.
        is_whole: bool,
    },
    Packets {
        source: DatagramSource,
        /// The bytes that may still be taken.
        budget: u64,
    },
}

impl Traffic {
    pub fn stream(source: PayloadSource) -> Self {
        Self::Stream { source, data: Vec::new(), is_whole: false }
    }

    /// Whether all that it will ever have is in frames.
    pub fn has_ended(&self, queue: &PacketQueue) -> bool {
        match self {
            Self::Stream { source, .. } => source.has_ended(),
            Self::Packets { budget, .. } => *budget == 0 && queue.is_empty(),
        }
    }

    /// Puts a frame with new data into the outbox, if there are any and the transmitter has room. It waits for them for at most
    /// `patience`.
    pub fn send(
        &mut self,
        sending: &mut Sending,
        queue: &mut PacketQueue,
        patience: Duration,
        status: &Probe<Status>,
    ) -> Result<Option<Sent>> {
        let capacity = sending.transmitter.capacity();
        let is_blocked = capacity == 0 || self.has_ended(queue);
        if is_blocked {
            std::thread::sleep(patience);
        }
        match self {
            Self::Stream { source, data, is_whole } => Ok(match source.next(data, capacity, patience)? {
                Next::Frame { last } => {
                    *is_whole = last;
                    Some(sending.frame(source.content(), last, data, false))
                }
                Next::Pause => None,
            }),
            Self::Packets { source, budget } => {
                let mut dropped = source.take_dropped();
                let patience = if queue.is_empty() && !is_blocked { patience } else { Duration::ZERO };
                let mut packets = source.take(patience);
                // Packets count as more than their bytes, so it takes more than the capacity to fill a frame.
                while *budget > 0
                    && !(source.can_wait && queue.held_bytes() > 2 * capacity)
                    && let Some(packet) = packets.next()
                {
                    *budget = budget.saturating_sub(packet.len() as u64);
                    dropped += u64::from(queue.push(packet).is_err());
                }
                let sent = (capacity > 0 && !queue.is_empty()).then(|| sending.packets(queue));
                status.update(|status| status.count_packets(sent.map_or(0, |sent| sent.1), dropped));
                Ok(sent.map(|sent| sent.0))
            }
        }
    }

    /// Puts a frame with no new data into the outbox.
    pub fn send_nothing_new(&self, sending: &mut Sending) -> Sent {
        match self {
            Self::Stream { source, is_whole, .. } => sending.frame(source.content(), *is_whole, &[], false),
            Self::Packets { .. } => sending.frame(Content::Packets, false, &[], true),
        }
    }
}
