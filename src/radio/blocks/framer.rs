//! The `Framer` block.

use std::sync::Arc;
use std::time::Duration;

use crossbeam_channel::Sender;
use futuresdr::runtime::dev::prelude::*;

use crate::blocks::Probe;
use crate::blocks::meter::Meter;
use crate::blocks::outbox::Outbox;
use crate::blocks::pump::writer;
use crate::radio::feedback::FeedbackReceiver;
use crate::radio::payload_source::{Next, PayloadSource};
use crate::radio::ports::WAIT;
use crate::radio::recorder::Mark;
use crate::radio::status::Status;
use pairwave_core::frame::format::Format;
use pairwave_core::frame::header::Header;
use pairwave_core::frame::transmitter::Transmitter;

/// Sends frames back to back, with a mean power of 1 for each subcarrier.
#[derive(Block)]
pub struct Framer {
    #[output]
    outputs: Vec<DefaultCpuWriter<Complex32>>,
    format: Format,
    transmitter: Transmitter,
    payload_source: PayloadSource,
    feedback: Option<FeedbackReceiver>,
    marks: Sender<Mark>,
    status: Probe<Status>,
    data: Vec<u8>,
    /// The frame or the silence at hand, and the samples up to its end.
    outbox: Outbox<Complex32>,
    position: u64,
    pub meter: Arc<Meter>,
    closing: bool,
    /// A real radio must not run dry, so it gets silence while the source pauses.
    pub real_time: bool,
}

impl Framer {
    pub fn new(
        format: &Format,
        payload_source: PayloadSource,
        feedback: Option<FeedbackReceiver>,
        marks: Sender<Mark>,
        status: Probe<Status>,
    ) -> Self {
        Self {
            outputs: (0..format.link.tx()).map(|_| writer(1, super::ROOM)).collect(),
            format: format.clone(),
            transmitter: Transmitter::new(format),
            payload_source,
            feedback,
            marks,
            status,
            data: Vec::new(),
            outbox: Outbox::new(format.silence()),
            position: format.silence()[0].len() as u64,
            meter: Arc::default(),
            closing: false,
            real_time: false,
        }
    }

    fn refill(&mut self) {
        let finishing = self.status.update(|status| status.finishing || status.stopping);
        let patience = if self.real_time { Duration::ZERO } else { WAIT };
        let next = if finishing { Ok(Next::End) } else { self.payload_source.next(&mut self.data, patience) };
        match next.inspect_err(|fault| self.status.update(|status| status.fail(fault))) {
            Ok(Next::Frame(header)) => self.send(header),
            Ok(Next::Pause) if self.real_time => self.send_silence(),
            Ok(Next::Pause) => {}
            Ok(Next::End) | Err(_) => {
                self.status.update(|status| status.frames_end = Some(self.position));
                self.send_silence();
                self.closing = true;
            }
        }
    }

    fn send_silence(&mut self) {
        *self.outbox.refill() = self.format.silence();
        self.position += self.outbox.left() as u64;
    }

    fn send(&mut self, header: Header) {
        let header = self.transmitter.send(header, &self.data, self.outbox.refill());
        let start = self.position;
        let count = self.outbox.left() as u64;
        self.position += count;
        // Only a recorder listens.
        self.marks.try_send(Mark { start, count, sequence: header.sequence }).ok();
        self.status.update(|status| {
            let side = status.transmitter.get_or_insert_default();
            side.frames += self.format.blocks;
            side.planned += self.format.blocks * u64::from(header.plan > 0);
            status.tx_power = self.transmitter.power();
        });
    }
}

impl Kernel for Framer {
    async fn work(&mut self, io: &mut WorkIo, _: &mut MessageOutputs, _: &BlockMeta) -> Result<()> {
        let due = self.outbox.left() == 0 && self.outputs.iter_mut().all(|output| !output.slice().is_empty());
        if let Some(feedback) = self.feedback.as_mut().filter(|_| due)
            && let Some(plan) = feedback.newest(&self.format, self.position).await
        {
            self.transmitter.follow(plan);
        }
        self.meter.clone().turn(|| {
            if due {
                self.refill();
            }
            io.call_again = self.outbox.pour(&mut self.outputs);
            io.finished = self.closing && self.outbox.left() == 0;
        });
        Ok(())
    }
}
