//! The `RadioSource` block.

use std::sync::Arc;

use futuresdr::runtime::dev::prelude::*;

use crate::blocks::Probe;
use crate::blocks::meter::{self, Meter};
use crate::blocks::pump::writer;
use crate::blocks::yielding::give_way;
use crate::radio::ports::{Arrival, Inlet};
use crate::radio::spectrum;
use crate::radio::status::Status;
use pairwave_core::frame::Antennas;
use pairwave_core::internal::live::Tap;

/// The samples of a radio or a recording.
#[derive(Block)]
pub struct RadioSource {
    #[output]
    outputs: Vec<DefaultCpuWriter<Complex32>>,
    /// Absent once it has ended.
    inlet: Option<Box<dyn Inlet>>,
    status: Probe<Status>,
    /// For the live view.
    tap: Arc<Tap<Antennas>>,
    meter: Arc<Meter>,
}

impl RadioSource {
    pub fn new(
        antennas: usize,
        inlet: Box<dyn Inlet>,
        status: Probe<Status>,
        tap: Arc<Tap<Antennas>>,
        meter: Arc<Meter>,
    ) -> Self {
        Self {
            outputs: (0..antennas).map(|_| writer(1, super::ROOM)).collect(),
            inlet: Some(inlet),
            status,
            tap,
            meter,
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
        if let Ok(Arrival::Samples(count)) = arrival {
            self.tap.offer(|antennas| {
                antennas.resize(self.outputs.len(), Vec::new());
                for (held, output) in antennas.iter_mut().zip(&mut self.outputs) {
                    held.extend(output.slice()[..count].iter().take(spectrum::SAMPLES - held.len()));
                }
                antennas[0].len() == spectrum::SAMPLES
            });
            self.outputs.iter_mut().for_each(|output| output.produce(count));
        }
        let was_idle = matches!(arrival, Ok(Arrival::Samples(0)));
        io.finished = self.status.update(|status| {
            status.awaiting_receiver &= !matches!(arrival, Ok(Arrival::Samples(_)));
            status.report.overruns = inlet.overruns().unwrap_or(0);
            status.report.overruns_unknown = inlet.overruns().is_none();
            inlet.warnings().into_iter().for_each(|warning| status.warn(warning));
            let ended = matches!(arrival.inspect_err(|fault| status.fail(fault)), Ok(Arrival::End) | Err(_));
            ended || status.stopping || status.finishing && !status.hears_itself
        });
        give_way(was_idle).await;
        io.call_again = true;
        Ok(())
    }

    async fn deinit(&mut self, _: &mut MessageOutputs, _: &BlockMeta) -> Result<()> {
        self.inlet = None;
        Ok(())
    }
}
