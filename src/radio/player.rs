//! A recording as a receiver's samples.

use std::path::Path;
use std::time::Duration;

use num_complex::Complex32;

use super::Recording;
use super::recording::{Given, Input, MAGIC_BYTES};
use super::settings::Settings;
use super::streamer::{Arrival, Chunk, RxStreamer, WAIT};
use crate::files::Waits;
use pairwave_core::internal::errors::refuse;
use pairwave_core::{Error, Result};

/// A pipe that gives its header within this time is checked before the run starts.
const FIRST_WAIT: Duration = Duration::from_millis(250);

pub struct Player {
    /// A pipe that has given nothing yet.
    awaited: Option<Input>,
    recording: Option<Recording>,
    format: Option<String>,
    sample_rate: f64,
    antennas: usize,
    chunk: Chunk,
}

impl Player {
    pub fn open(path: &Path, antennas: usize, settings: &Settings, waits: &Waits) -> Result<Self> {
        let mut player = Self {
            awaited: Some(Input::open(path, "radio.receive", waits)?),
            recording: None,
            format: settings.format.clone(),
            sample_rate: settings.sample_rate,
            antennas,
            chunk: Chunk { antennas: vec![Vec::new(); antennas], ..Chunk::default() },
        };
        player.begin(FIRST_WAIT)?;
        Ok(player)
    }

    /// Reads the recording's header, if that is still to do and it comes in time.
    fn begin(&mut self, timeout: Duration) -> Result<()> {
        let Some(input) = self.awaited.take_if(|input| input.bytes.wait(MAGIC_BYTES, timeout)) else { return Ok(()) };
        let name = input.name.clone();
        let given =
            Given { format: self.format.clone(), sample_rate: None, link: Some((self.sample_rate, self.antennas)) };
        let recording = Recording::new(input, &given)?;
        let channels = recording.channels();
        let rate = recording.sample_rate();
        if channels != self.antennas {
            refuse!("{name} has {channels} channels, but link.rx = {}; set link.rx = {channels}", self.antennas);
        } else if (rate / self.sample_rate - 1.0).abs() > 1e-6 {
            refuse!(
                "{name} is at {rate} samples a second, but radio.sample_rate = {}; set that to {rate}",
                self.sample_rate
            );
        }
        self.recording = Some(recording);
        Ok(())
    }
}

impl RxStreamer for Player {
    fn warnings(&self) -> Vec<String> {
        self.recording.as_ref().map(Recording::warnings).unwrap_or_default()
    }

    fn read(&mut self) -> Result<Arrival<'_>> {
        self.begin(WAIT)?;
        if let Some(recording) = &mut self.recording
            && self.chunk.left() == 0
            && recording.wait(WAIT)
        {
            let interleaved = recording.read()?;
            self.chunk.time += std::mem::take(&mut self.chunk.consumed) as u64;
            deinterleave(interleaved, &mut self.chunk.antennas);
            if self.chunk.left() == 0 {
                return recording.damage().map_or(Ok(Arrival::End), |damage| Err(Error::failure(damage)));
            }
        }
        Ok(self.chunk.lend(usize::MAX, None))
    }

    fn consume(&mut self, count: usize) {
        self.chunk.consumed += count;
    }
}

/// Replaces each antenna's samples with its part of `interleaved`, which is `[time][antenna]`.
fn deinterleave(interleaved: &[Complex32], antennas: &mut [Vec<Complex32>]) {
    let channels = antennas.len();
    for (channel, samples) in antennas.iter_mut().enumerate() {
        samples.clear();
        match channels {
            1 => samples.extend_from_slice(interleaved),
            2 => samples.extend(interleaved.as_chunks::<2>().0.iter().map(|both| both[channel])),
            _ => samples.extend(interleaved.chunks_exact(channels).map(|all| all[channel])),
        }
    }
}
