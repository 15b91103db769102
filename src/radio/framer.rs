//! What a flowgraph file's `framer` sends: it supplies a `PacketSender` with the file's source, and counts.

use std::pin::Pin;
use std::time::Duration;

use crossbeam_channel::Sender;
use pairwave_core::error::Result;
use pairwave_core::frame::format::Format;
use pairwave_core::frame::header::Header;
use pairwave_core::frame::packets::PacketQueue;
use pairwave_core::frame::plan::Plan;

use super::datagrams::DatagramSource;
use super::feedback::FeedbackReceiver;
use super::lockstep::{PIECE, STEP};
use super::payload_source::{Next, PayloadSource};
use super::ports::WAIT;
use super::recorder::Mark;
use super::settings::{End, Settings};
use super::status::Status;
use crate::blocks::Probe;
use crate::blocks::packet_sender::Supply;
use crate::blocks::sending::Sending;

pub enum Traffic {
    Stream(PayloadSource),
    /// With the bytes that may still be taken.
    Datagrams(DatagramSource, u64),
}

pub struct Framer {
    format: Format,
    traffic: Traffic,
    feedback: Option<FeedbackReceiver>,
    marks: Sender<Mark>,
    status: Probe<Status>,
    data: Vec<u8>,
    /// The samples of silence that follow a frame while the source pauses, and the sample at which the latest frame ends.
    silence_after: u64,
    frames_end: u64,
    /// No frame begins at this sample or later.
    most_samples: u64,
}

impl Framer {
    pub fn new(
        format: &Format,
        traffic: Traffic,
        settings: &Settings,
        feedback: Option<FeedbackReceiver>,
        marks: Sender<Mark>,
        status: Probe<Status>,
    ) -> Self {
        let silence_after = match settings.transmit {
            // A real radio must not run dry.
            Some(End::Device(_)) => u64::MAX,
            // The virtual air and its receiver move only whole pieces and steps, and the air holds back a symbol and more.
            Some(End::Virtual) => (PIECE + 2 * STEP + format.grid.symbol_length()) as u64,
            _ => 1,
        };
        Self {
            format: format.clone(),
            traffic,
            feedback,
            marks,
            status,
            data: Vec::new(),
            silence_after,
            frames_end: 0,
            most_samples: settings.most_samples,
        }
    }

    /// Puts the next frame into the outbox, if there is one.
    fn next_frame(&mut self, sending: &mut Sending, queue: &mut PacketQueue, patience: Duration) -> Result<Turn> {
        match &mut self.traffic {
            Traffic::Stream(source) => Ok(match source.next(&mut self.data, patience)? {
                Next::Frame(content, last) => Turn::Frame(sending.frame(content, last, &self.data, false)),
                Next::Pause => Turn::Pause,
                Next::End => Turn::End,
            }),
            Traffic::Datagrams(_, 0) if queue.is_empty() => Ok(Turn::End),
            Traffic::Datagrams(source, budget) => {
                let mut dropped = source.take_dropped();
                let mut datagrams = source.take(if queue.is_empty() { patience } else { Duration::ZERO });
                while let Some(datagram) = datagrams.next().filter(|_| *budget > 0) {
                    *budget = budget.saturating_sub(datagram.len() as u64);
                    dropped += u64::from(queue.push(datagram).is_err());
                }
                let sent = (!queue.is_empty()).then(|| sending.packets(queue));
                self.status.update(|status| status.count_packets(sent.map_or(0, |sent| sent.1), dropped));
                Ok(sent.map_or(Turn::Pause, |sent| Turn::Frame(sent.0)))
            }
        }
    }

    fn count(&mut self, header: Header, sending: &Sending) {
        let count = sending.outbox.left() as u64;
        self.frames_end = sending.position;
        // Only a recorder listens.
        self.marks.try_send(Mark { start: sending.position - count, count, sequence: header.sequence }).ok();
        let blocks = self.format.blocks_in(header.length);
        self.status.update(|status| {
            let side = status.transmitter.get_or_insert_default();
            side.frames += blocks;
            side.planned += blocks * u64::from(header.plan > 0);
            side.next_number = u64::from(header.sequence) + 1;
            status.tx_power = sending.transmitter.power();
        });
    }
}

enum Turn {
    Frame(Header),
    Pause,
    End,
}

impl Supply for Framer {
    fn plan(&mut self, position: u64) -> Pin<Box<dyn Future<Output = Option<Plan>> + Send + '_>> {
        Box::pin(async move { self.feedback.as_mut()?.newest(&self.format, position).await })
    }

    fn refill(&mut self, sending: &mut Sending, queue: &mut PacketQueue) -> bool {
        let finishing = self.status.update(|status| status.finishing || status.stopping);
        let finishing = finishing || sending.position >= self.most_samples;
        let owes_silence = sending.position < self.frames_end.saturating_add(self.silence_after);
        let patience = if owes_silence { Duration::ZERO } else { WAIT };
        let turn = if finishing { Ok(Turn::End) } else { self.next_frame(sending, queue, patience) };
        match turn.inspect_err(|fault| self.status.update(|status| status.fail(fault))) {
            Ok(Turn::Frame(header)) => self.count(header, sending),
            Ok(Turn::Pause) if owes_silence => sending.silence(),
            Ok(Turn::Pause) => {}
            Ok(Turn::End) | Err(_) => {
                self.status.update(|status| status.frames_end = Some(self.frames_end));
                sending.silence();
                return false;
            }
        }
        true
    }
}
