//! The `Framer` block.

use crossbeam_channel::Sender;
use futuresdr::runtime::dev::prelude::*;

use crate::blocks::Probe;
use crate::blocks::pump::writer;
use crate::frame::Antennas;
use crate::frame::format::Format;
use crate::frame::transmitter::Transmitter;
use crate::radio::feedback::Listener;
use crate::radio::recorder::Mark;
use crate::radio::status::Status;
use crate::radio::supply::Supply;

/// About so many zeros go before the first frame and after the last, for the radios' filters and buffers.
const SILENCE: usize = 2048;

/// Sends frames back to back, with a mean power of 1 for each cell.
#[derive(Block)]
pub struct Framer {
    #[output]
    outputs: Vec<DefaultCpuWriter<Complex32>>,
    format: Format,
    transmitter: Transmitter,
    supply: Supply,
    listener: Option<Listener>,
    marks: Sender<Mark>,
    status: Probe<Status>,
    data: Vec<u8>,
    /// The frame or the silence at hand, and how much of it is out.
    samples: Antennas,
    sent: usize,
    position: u64,
    closing: bool,
}

fn silence(format: &Format) -> Antennas {
    vec![vec![Complex32::ZERO; SILENCE.next_multiple_of(format.grid.symbol_length())]; format.link.tx()]
}

impl Framer {
    pub fn new(
        format: &Format,
        supply: Supply,
        listener: Option<Listener>,
        marks: Sender<Mark>,
        status: Probe<Status>,
    ) -> Self {
        Self {
            outputs: (0..format.link.tx()).map(|_| writer(1, super::ROOM)).collect(),
            format: format.clone(),
            transmitter: Transmitter::new(format),
            supply,
            listener,
            marks,
            status,
            data: Vec::new(),
            samples: silence(format),
            sent: 0,
            position: 0,
            closing: false,
        }
    }

    fn refill(&mut self) {
        (self.position, self.sent) = (self.position + self.sent as u64, 0);
        let next =
            self.supply.next(&mut self.data).inspect_err(|fault| self.status.update(|status| status.fail(fault)));
        let Ok(Some(header)) = next else {
            (self.samples, self.closing) = (silence(&self.format), true);
            return;
        };
        if let Some(plan) = self.listener.as_mut().and_then(|listener| listener.newest(&self.format)) {
            self.transmitter.follow(plan);
        }
        let header = self.transmitter.send(header, &self.data, &mut self.samples);
        // Only a recorder listens.
        self.marks
            .try_send(Mark { start: self.position, count: self.samples[0].len() as u64, sequence: header.sequence })
            .ok();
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
        let room = self.outputs.iter_mut().map(|output| output.slice().len()).min().unwrap_or(0);
        if room > 0 && self.sent == self.samples[0].len() {
            self.refill();
        }
        let count = room.min(self.samples[0].len() - self.sent);
        for (output, samples) in self.outputs.iter_mut().zip(&self.samples) {
            output.slice()[..count].copy_from_slice(&samples[self.sent..][..count]);
            output.produce(count);
        }
        self.sent += count;
        (io.finished, io.call_again) = (self.closing && self.sent == self.samples[0].len(), room > count);
        Ok(())
    }
}
