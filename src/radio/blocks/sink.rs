//! The `RadioSink` block.

use std::sync::Arc;
use std::time::Duration;

use futuresdr::runtime::dev::prelude::*;

use crate::Link;
use crate::blocks::Probe;
use crate::blocks::meter::{self, Meter};
use crate::blocks::pump::reader;
use crate::radio::ports::Outlet;
use crate::radio::status::Status;
use pairwave_core::frame::Antennas;
use pairwave_core::frame::back_off::back_off;
use pairwave_core::internal::link::LinkExt;
use pairwave_core::internal::math::Isa;

/// Backs off, saturates, and hands the samples to a radio or a recording.
#[derive(Block)]
pub struct RadioSink {
    #[input]
    inputs: Vec<DefaultCpuReader<Complex32>>,
    outlet: Box<dyn Outlet>,
    status: Probe<Status>,
    /// The samples at hand, and how many of them are out.
    samples: Antennas,
    sent: usize,
    meter: Arc<Meter>,
    isa: Isa,
}

impl RadioSink {
    pub fn new(link: &Link, outlet: Box<dyn Outlet>, status: Probe<Status>, meter: Arc<Meter>) -> Self {
        let antennas = link.tx();
        let inputs = (0..antennas).map(|_| reader(1, super::ROOM)).collect();
        Self { isa: link.isa(), inputs, outlet, status, samples: vec![Vec::new(); antennas], sent: 0, meter }
    }

    fn send(&mut self, io: &mut WorkIo) {
        if self.status.update(|status| Self::must_stop(status)) {
            io.finished = true;
            return;
        }
        if self.status.update(|status| status.awaiting_receiver) {
            // Nothing wakes a block when the status changes.
            std::thread::sleep(Duration::from_millis(1));
            io.call_again = true;
            return;
        }
        let input_ended = self.inputs.iter_mut().any(|input| input.finished() && input.slice().is_empty());
        if self.sent == self.samples[0].len() && !input_ended && !self.take_input() {
            return;
        }
        let ended = if self.sent < self.samples[0].len() { self.write() } else { self.outlet.drain() };
        io.call_again = true;
        io.finished = self.status.update(|status| {
            status.report.underruns = self.outlet.underruns();
            status.stopping |= self.outlet.is_switched_off();
            ended.inspect_err(|fault| status.fail(fault)).unwrap_or(true)
        });
    }

    /// Whether nobody would hear any more. A receiver that has failed stops the whole run.
    fn must_stop(status: &Status) -> bool {
        let receiver_ended = status.receiver.is_some_and(|receiver| receiver.ended);
        status.stopping || receiver_ended && (status.hears_itself || status.report.fault.is_some())
    }

    /// An outlet may close once it has all frames, as a receiver does that has got the last.
    fn judge_closing(status: &Status) -> crate::Result<bool> {
        let written = status.transmitter.unwrap_or_default().samples;
        if Self::must_stop(status) || status.sent_all || status.frames_end.is_some_and(|end| written >= end) {
            return Ok(true);
        }
        Err(crate::Error::failure(format!(
            "radio.transmit: its reader closed the pipe after {written} samples, before the last frame"
        )))
    }

    /// Says whether there was any.
    fn take_input(&mut self) -> bool {
        let count = self.inputs.iter_mut().map(|input| input.slice().len()).min().unwrap_or(0).min(super::ROOM / 2);
        for (input, samples) in self.inputs.iter_mut().zip(&mut self.samples) {
            let clips = back_off(self.isa, &input.slice()[..count], samples);
            self.status.update(|status| status.report.clips += clips);
            input.consume(count);
        }
        self.sent = 0;
        meter::moved(count, 0);
        count > 0
    }

    /// Says whether the outlet has closed.
    fn write(&mut self) -> crate::Result<bool> {
        let rest: Vec<_> = self.samples.iter().map(|samples| &samples[self.sent..]).collect();
        let Some(count) = self.outlet.write(&rest)? else {
            return self.status.update(|status| Self::judge_closing(status));
        };
        self.status.update(|status| status.transmitter.get_or_insert_default().samples += count as u64);
        self.sent += count;
        Ok(false)
    }
}

impl Kernel for RadioSink {
    async fn work(&mut self, io: &mut WorkIo, _: &mut MessageOutputs, _: &BlockMeta) -> Result<()> {
        self.meter.clone().turn(|| self.send(io));
        Ok(())
    }

    async fn deinit(&mut self, _: &mut MessageOutputs, _: &BlockMeta) -> Result<()> {
        // The receiver must know of the end before its stream closes.
        self.status.update(|status| status.transmitter.get_or_insert_default().ended = true);
        self.outlet.close().unwrap_or_else(|fault| self.status.update(|status| status.fail(&fault)));
        Ok(())
    }
}
