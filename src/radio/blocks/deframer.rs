//! The `Deframer` block.

use std::f64::consts::TAU;
use std::sync::Arc;

use futuresdr::runtime::dev::prelude::*;

use crate::blocks::Probe;
use crate::blocks::frame_receiver::take_in;
use crate::blocks::meter::Meter;
use crate::blocks::pump::reader;
use crate::frame::format::Format;
use crate::frame::receiver::{Event, Frame, Receiver};
use crate::radio::delivery::Delivery;
use crate::radio::feedback::Speaker;
use crate::radio::status::Status;

/// Seconds of samples without a frame after which the rest of a file, or of what this process sent, is given up.
const PATIENCE: f64 = 2.0;

/// Receives frames, counts them, and advises the transmitter.
#[derive(Block)]
pub struct Deframer {
    #[input]
    inputs: Vec<DefaultCpuReader<Complex32>>,
    format: Format,
    sample_rate: f64,
    receiver: Receiver,
    delivery: Delivery,
    speaker: Option<Speaker>,
    status: Probe<Status>,
    /// Samples since the latest frame.
    quiet: u64,
    pub meter: Arc<Meter>,
}

impl Deframer {
    pub fn new(
        format: &Format,
        sample_rate: f64,
        delivery: Delivery,
        speaker: Option<Speaker>,
        status: Probe<Status>,
    ) -> Self {
        let inputs = (0..format.link.rx()).map(|_| reader(1, super::ROOM)).collect();
        status.update(|status| status.gaps = delivery.gaps());
        Self {
            inputs,
            format: format.clone(),
            sample_rate,
            receiver: Receiver::new(format),
            delivery,
            speaker,
            status,
            quiet: 0,
            meter: Arc::default(),
        }
    }

    fn deliver(&mut self, frame: &Frame) -> crate::Result<()> {
        self.quiet = 0;
        self.status.update(|status| {
            status.receiver.get_or_insert_default().planned += self.format.blocks * u64::from(frame.header.plan > 0);
            status.report.cfo_hz = Some(frame.offset / TAU * self.sample_rate);
            status.report.measured_snr_db = Some(10.0 * frame.snr.log10());
        });
        self.delivery.take(frame)
    }

    /// Takes in what has come. It returns the number of samples, and whether they are the last.
    fn listen(&mut self) -> (usize, crate::Result<bool>) {
        let (step, mut total) = (self.speaker.as_ref().and_then(Speaker::step), 0);
        loop {
            let (count, ended) = take_in(&mut self.inputs, &mut self.receiver, step);
            (total, self.quiet) = (total + count, self.quiet + count as u64);
            let handled = self.handle_events();
            if handled.is_err() || ended || step != Some(count) || self.delivery.is_complete() {
                return (total, handled.map(|()| ended));
            }
            self.speaker.iter_mut().for_each(Speaker::end_step);
        }
    }

    fn handle_events(&mut self) -> crate::Result<()> {
        while let Some(event) = (!self.delivery.is_complete()).then(|| self.receiver.poll()).flatten() {
            match (event, &mut self.speaker) {
                (Event::Frame(frame), _) => self.deliver(&frame)?,
                (Event::Advice(plan), Some(speaker)) => speaker.send(&self.format, plan),
                (Event::Advice(_), None) => {}
                (Event::Unreadable, _) => self.status.update(|status| status.report.frames_unreadable += 1),
            }
        }
        Ok(())
    }
}

impl Kernel for Deframer {
    async fn work(&mut self, io: &mut WorkIo, _: &mut MessageOutputs, _: &BlockMeta) -> Result<()> {
        let (count, ended) = self.meter.clone().turn(|| self.listen());
        self.status.update(|status| {
            let sender = status.transmitter.filter(|transmitter| transmitter.ended && !status.stopping);
            let given_up =
                (sender.is_some() || self.delivery.is_under_way()) && self.quiet as f64 > PATIENCE * self.sample_rate;
            io.finished = ended.inspect_err(|fault| status.fail(fault)).unwrap_or(true)
                || given_up
                || self.delivery.is_complete();
            if let Some(sender) = sender.filter(|_| io.finished && !self.delivery.is_complete()) {
                self.delivery.close(sender.frames);
            }
            let side = status.receiver.get_or_insert_default();
            (side.samples, side.frames, side.ended) =
                (side.samples + count as u64, self.delivery.tally.frames, io.finished);
            (status.tally, status.lost, status.gaps) = (self.delivery.tally, self.delivery.lost, self.delivery.gaps());
        });
        Ok(())
    }

    async fn deinit(&mut self, _: &mut MessageOutputs, _: &BlockMeta) -> Result<()> {
        // The transmitter may be waiting for it.
        self.speaker = None;
        Ok(())
    }
}
