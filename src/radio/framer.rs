//! What a flowgraph file's `framer` sends, and when: it supplies a `PacketSender` with frames and pauses, and counts.

use std::pin::Pin;
use std::time::Duration;

use crossbeam_channel::Sender;
use pairwave_core::Result;
use pairwave_core::frame::feedback::Feedback;
use pairwave_core::frame::format::Format;
use pairwave_core::frame::packets::PacketQueue;
use pairwave_core::frame::transmitter::Sent;

use super::feedback::FeedbackReceiver;
use super::lockstep::{PIECE, STEP};
use super::ports::WAIT;
use super::recorder::Mark;
use super::settings::{End, Settings};
use super::status::Status;
use super::traffic::Traffic;
use super::upkeep::Upkeep;
use crate::blocks::Probe;
use crate::blocks::packet_sender::Supply;
use crate::blocks::sending::Sending;

/// The longest that a link which lives on feedback waits for data before it looks for feedback again.
const PROMPT: Duration = Duration::from_millis(1);
/// A station's pause is made in pieces of about so many seconds, so that a packet does not wait behind a long one.
const STATION_PAUSE: f64 = 0.00025;
/// The frames that tell the receiver that the stream is over and its last acknowledgement has come.
const CLOSING_FRAMES: u32 = 3;

pub struct Framer {
    format: Format,
    settings: Settings,
    traffic: Traffic,
    feedback: Option<FeedbackReceiver>,
    /// Present if frames must go even when there are no data.
    upkeep: Option<Upkeep>,
    marks: Sender<Mark>,
    status: Probe<Status>,
    /// Whether the run has a limit in bits.
    is_limited: bool,
    /// The sample at which the latest frame ends.
    frames_end: u64,
    closing_frames: u32,
}

enum Turn {
    Frame(Sent),
    Pause,
    End,
}

impl Framer {
    pub fn new(
        format: &Format,
        settings: &Settings,
        traffic: Traffic,
        is_limited: bool,
        marks: Sender<Mark>,
        status: Probe<Status>,
    ) -> Self {
        Self {
            format: format.clone(),
            settings: settings.clone(),
            traffic,
            feedback: None,
            upkeep: None,
            marks,
            status,
            is_limited,
            frames_end: 0,
            closing_frames: 0,
        }
    }

    #[must_use]
    pub fn with_feedback(self, feedback: Option<FeedbackReceiver>, upkeep: Option<Upkeep>) -> Self {
        Self { feedback, upkeep, ..self }
    }

    /// Whether zeros must go while there is no frame to send.
    fn owes_silence(&self, sending: &Sending) -> bool {
        let since_frame = sending.position - self.frames_end;
        match self.settings.transmit {
            // A real radio must not run dry.
            Some(End::Device(_)) => true,
            // The virtual air and its receiver move only whole pieces and steps, and the air holds back a symbol and more. Its
            // time passes only with samples.
            Some(End::Virtual) => {
                since_frame < (PIECE + 2 * STEP + self.format.grid.symbol_length()) as u64
                    || sending.transmitter.awaits_feedback()
            }
            _ => since_frame == 0,
        }
    }

    fn pause(&self, sending: &mut Sending) {
        if !(self.settings.is_station() && self.settings.has_device()) {
            return sending.silence();
        }
        // The driver's own queue keeps the radio going. Zeros that waited before it would only delay the next packet.
        if self.status.update(|status| status.transmitter.unwrap_or_default().samples) == sending.position {
            let count = (STATION_PAUSE * self.settings.sample_rate) as usize;
            sending.zeros(count.max(1).next_multiple_of(self.format.grid.symbol_length()));
        }
    }

    /// Whether the run is over. A station goes on while the other one needs its feedback, and for good if it has no file or limit.
    fn is_done(&self, has_sent_all: bool) -> bool {
        if !self.settings.is_station() {
            return has_sent_all;
        }
        let has_received_all =
            self.status.update(|status| status.received_all || status.receiver.is_some_and(|side| side.ended));
        match (self.has_an_end(), self.settings.sink.is_some()) {
            (true, true) => has_sent_all && has_received_all,
            (true, false) => has_sent_all,
            (false, _) => has_received_all,
        }
    }

    fn has_an_end(&self) -> bool {
        self.is_limited || self.settings.source.is_some()
    }

    /// Puts the next frame into the outbox, if there is one.
    fn next_frame(&mut self, sending: &mut Sending, queue: &mut PacketQueue, mut patience: Duration) -> Result<Turn> {
        let mut is_due = false;
        if let Some(upkeep) = &mut self.upkeep {
            let is_modem = self.settings.is_station() && matches!(self.traffic, Traffic::Packets { .. });
            match upkeep.attend(&mut sending.transmitter, sending.position) {
                Err(fault) if is_modem => {
                    self.status.update(|status| status.warn(format!("{fault}. This end goes on waiting")))
                }
                outcome => outcome?,
            }
            is_due = sending.transmitter.has_frame_due();
            patience = if is_due { Duration::ZERO } else { patience.min(PROMPT) };
        }
        let is_over = self.traffic.has_ended(queue) && !sending.transmitter.is_waiting();
        if self.settings.is_station() || self.settings.retransmit {
            let is_endless_station = self.settings.is_station() && !self.has_an_end();
            self.status.update(|status| status.sent_all = is_over || is_endless_station);
        }
        let is_closing = is_over && self.settings.retransmit && self.closing_frames < CLOSING_FRAMES;
        if self.is_done(is_over && !is_closing) {
            return Ok(Turn::End);
        }
        self.closing_frames += u32::from(is_closing);
        let sent = self.traffic.send(sending, queue, patience, &self.status)?;
        let sent = sent.or_else(|| (is_due || is_closing).then(|| self.traffic.send_nothing_new(sending)));
        Ok(sent.map_or(Turn::Pause, Turn::Frame))
    }

    fn count(&mut self, sent: Sent, sending: &Sending) {
        let count = sending.outbox.left() as u64;
        self.frames_end = sending.position;
        // Only a recorder listens.
        self.marks.try_send(Mark { start: sending.position - count, count, sequence: sent.header.sequence }).ok();
        self.status.update(|status| {
            let side = status.transmitter.get_or_insert_default();
            side.frames += sent.blocks;
            side.planned += sent.blocks * u64::from(sent.header.is_planned());
            side.next_number = u64::from(sent.header.sequence) + 1;
            status.tx_power = sending.transmitter.power();
            if self.settings.retransmit {
                *status.report.frames_resent.get_or_insert(0) += sent.resent;
            }
            if status.receiver.is_none() {
                status.note_rate(sent.header, sent.rate);
            }
        });
    }
}

impl Supply for Framer {
    fn feedback(&mut self, position: u64) -> Pin<Box<dyn Future<Output = Option<Feedback>> + Send + '_>> {
        Box::pin(async move { self.feedback.as_mut()?.newest(&self.format, position).await })
    }

    fn refill(&mut self, sending: &mut Sending, queue: &mut PacketQueue) -> bool {
        let finishing = self.status.update(|status| status.finishing || status.stopping);
        let finishing = finishing || sending.position >= self.settings.most_samples;
        let owes_silence = self.owes_silence(sending);
        let patience = if owes_silence { Duration::ZERO } else { WAIT };
        let turn = if finishing { Ok(Turn::End) } else { self.next_frame(sending, queue, patience) };
        match turn.inspect_err(|fault| self.status.update(|status| status.fail(fault))) {
            Ok(Turn::Frame(sent)) => self.count(sent, sending),
            Ok(Turn::Pause) if owes_silence => self.pause(sending),
            Ok(Turn::Pause) => {}
            Ok(Turn::End) | Err(_) => {
                self.status.update(|status| {
                    status.frames_end = Some(self.frames_end);
                    status.finishing |= self.settings.is_station();
                });
                sending.silence();
                return false;
            }
        }
        true
    }
}
