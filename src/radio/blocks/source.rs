//! The `RadioSource` block.

use std::sync::Arc;

use futuresdr::runtime::dev::prelude::*;

use crate::blocks::Probe;
use crate::blocks::meter::{self, Meter};
use crate::blocks::pump::writer;
use crate::radio::ports::{Arrival, Inlet};
use crate::radio::status::Status;

/// The samples of a radio or a recording.
#[derive(Block)]

pub struct RadioSource {
    #[output]
    outputs: Vec<DefaultCpuWriter<Complex32>>,
    /// Absent once it has ended.
    inlet: Option<Box<dyn Inlet>>,
    status: Probe<Status>,
    pub meter: Arc<Meter>,
}

impl RadioSource {
    pub fn new(antennas: usize, inlet: Box<dyn Inlet>, status: Probe<Status>) -> Self {
        Self {
            outputs: (0..antennas).map(|_| writer(1, super::ROOM)).collect(),
            inlet: Some(inlet),
            status,
            meter: Arc::default(),
        }
    }
}

impl Kernel for RadioSource {
    async fn work(&mut self, io: &mut WorkIo, _: &mut MessageOutputs, _: &BlockMeta) -> Result<()> {
        let room = self.outputs.iter_mut().map(|output| output.slice().len()).min().unwrap_or(0);
        let Some(inlet) = self.inlet.as_mut().filter(|_| room > 0) else { return Ok(()) };
        let arrival = self.meter.turn(|| {
            let arrival =
                inlet.read(&mut self.outputs.iter_mut().map(|output| &mut output.slice()[..room]).collect::<Vec<_>>());
            meter::moved(0, if let Ok(Arrival::Samples(count)) = arrival { count } else { 0 });
            arrival
        });
        match arrival {
            Ok(Arrival::Samples(count)) => self.outputs.iter_mut().for_each(|output| output.produce(count)),
            Ok(Arrival::Overrun) => self.status.update(|status| status.report.overruns += 1),
            Ok(Arrival::End) => io.finished = true,
            Err(fault) => {
                self.status.update(|status| status.fail(&fault));
                io.finished = true;
            }
        }
        io.finished |= self.status.update(|status| status.stopping);
        super::give_way().await;
        io.call_again = true;
        Ok(())
    }

    async fn deinit(&mut self, _: &mut MessageOutputs, _: &BlockMeta) -> Result<()> {
        self.inlet = None;
        Ok(())
    }
}
