//! A recording as a receiver's samples.

use std::path::Path;
use std::time::Duration;

use num_complex::Complex32;

use super::Recording;
use super::ports::{Arrival, Inlet, WAIT};
use super::recording::{Given, Input, MAGIC_BYTES};
use super::settings::Settings;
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
    /// The piece at hand, as `[time][channel]`, and how much of it has been given.
    piece: Vec<Complex32>,
    given: usize,
}

impl Player {
    pub fn open(path: &Path, antennas: usize, settings: &Settings, waits: &Waits) -> Result<Self> {
        let mut player = Self {
            awaited: Some(Input::open(path, "radio.receive", waits)?),
            recording: None,
            format: settings.format.clone(),
            sample_rate: settings.sample_rate,
            antennas,
            piece: Vec::new(),
            given: 0,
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

impl Inlet for Player {
    fn warnings(&self) -> Vec<String> {
        self.recording.as_ref().map(Recording::warnings).unwrap_or_default()
    }

    fn read(&mut self, antennas: &mut [&mut [Complex32]]) -> Result<Arrival> {
        self.begin(WAIT)?;
        let Some(recording) = &mut self.recording else { return Ok(Arrival::Samples(0)) };
        if self.given == self.piece.len() {
            if !recording.wait(WAIT) {
                return Ok(Arrival::Samples(0));
            }
            recording.read()?.clone_into(&mut self.piece);
            self.given = 0;
        }
        if self.piece.is_empty() {
            return recording.damage().map_or(Ok(Arrival::End), |damage| Err(Error::failure(damage)));
        }
        let channels = antennas.len();
        let rest = &self.piece[self.given..];
        let count = antennas[0].len().min(rest.len() / channels);
        match antennas {
            [only] => only[..count].copy_from_slice(&rest[..count]),
            [first, second] => {
                for ((first, second), both) in first.iter_mut().zip(second.iter_mut()).zip(rest.as_chunks().0) {
                    [*first, *second] = *both;
                }
            }
            _ => {
                for (channel, samples) in antennas.iter_mut().enumerate() {
                    samples.iter_mut().zip(rest[channel..].iter().step_by(channels)).for_each(|(to, from)| *to = *from);
                }
            }
        }
        self.given += count * channels;
        Ok(Arrival::Samples(count))
    }
}
