//! The block that runs two simulated stations, with the virtual medium between them. It has no ports.

use futuresdr::runtime::dev::prelude::*;

use super::yielding::give_way;
use super::{Probe, RadioOutput};
use crate::driver::station_pair::StationPair;
use crate::driver::stop::Stop;
use crate::host::Application;
use crate::host::traffic::MediumClock;

/// The steps of the medium in one turn of the block.
const STEPS: usize = 32;

#[derive(Block)]
pub struct TwoStations {
    /// Absent once it has ended.
    pair: Option<StationPair<Application>>,
    clock: MediumClock,
    stop: Stop,
    /// What the first station's radio has sent.
    pub output: Probe<RadioOutput>,
}

impl TwoStations {
    pub fn new(pair: StationPair<Application>, clock: MediumClock, stop: Stop) -> Self {
        Self { pair: Some(pair), clock, stop, output: Probe::default() }
    }
}

impl Kernel for TwoStations {
    async fn work(&mut self, io: &mut WorkIo, _: &mut MessageOutputs, _: &BlockMeta) -> Result<()> {
        let Some(pair) = &mut self.pair else { return Ok(()) };
        for _ in 0..STEPS {
            io.finished = io.finished || self.stop.is_aborted() || !pair.step()?;
            self.clock.set(pair.medium.time);
        }
        let (samples, clips) = (pair.medium.time, pair.medium.radios[0].tx.clips);
        self.output.set(RadioOutput { samples, clips, underruns: Some(0), gain_db: None });
        io.call_again = true;
        give_way(false).await;
        Ok(())
    }

    async fn deinit(&mut self, _: &mut MessageOutputs, _: &BlockMeta) -> Result<()> {
        // A pipe's reader waits for the end.
        self.pair = None;
        Ok(())
    }
}
