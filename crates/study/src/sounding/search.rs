//! The search for preambles in one way of reading a recording.

use std::f64::consts::TAU;

use num_complex::Complex32;
use pairwave_core::Result;
use pairwave_core::internal::files::Destination;
use pairwave_core::internal::framed::sync::{Downconverter, Found, LONG, PreambleSearch};
use pairwave_core::internal::math::Isa;

use super::channel_file::ChannelWriter;
use super::report::{Attempt, SoundedFrame};

pub struct Search {
    attempt: Attempt,
    /// The recording's rate over the signal's.
    ratio: f64,
    antennas: usize,
    /// Absent once it has ended.
    running: Option<(Downconverter, PreambleSearch)>,
    pub frames: Vec<SoundedFrame>,
    /// Absent if there is none, or a write has failed: a file with a hole must not be completed.
    out: Option<Destination>,
    /// Present from the first frame on.
    pub writer: Option<ChannelWriter>,
}

impl Search {
    pub fn new(isa: Isa, attempt: Attempt, sample_rate: f64, antennas: usize, out: Option<&Destination>) -> Self {
        let ratio = sample_rate / attempt.signal_rate;
        let tuner = Downconverter::new(isa, antennas, attempt.offset_hz / sample_rate, ratio, attempt.iq_swapped);
        let running = Some((tuner, PreambleSearch::new(isa, antennas)));
        Self { attempt, ratio, antennas, running, frames: Vec::new(), out: out.cloned(), writer: None }
    }

    pub fn attempt(&self) -> Attempt {
        Attempt { frames: self.frames.len(), ..self.attempt }
    }

    /// Takes more samples, as `[time][antenna]`.
    pub fn push(&mut self, samples: &[Complex32]) -> Result<()> {
        let found = self.running.as_mut().map(|(tuner, search)| search.push(tuner.push(samples)));
        self.add(found.unwrap_or_default())
    }

    /// Takes no more samples, and finds the preambles in the last ones.
    pub fn end(&mut self) -> Result<()> {
        let Some((mut tuner, mut search)) = self.running.take() else { return Ok(()) };
        let mut found = search.push(tuner.finish());
        found.extend(search.finish());
        self.add(found)
    }

    fn add(&mut self, found: Vec<Found>) -> Result<()> {
        for Found { estimate, long_only } in found {
            // The transform is unitary, so the subcarriers hold the energy of a symbol's samples.
            let energy: f64 =
                estimate.channel.iter().map(|value| f64::from(value.re).powi(2) + f64::from(value.im).powi(2)).sum();
            self.frames.push(SoundedFrame {
                ltf_start: (estimate.start as f64 * self.ratio).round() as u64,
                cfo_hz: estimate.offset / TAU * self.attempt.signal_rate,
                snr_db: 10.0 * estimate.snr.log10(),
                level_dbfs: 10.0 * (energy / (LONG * self.antennas) as f64).log10(),
                sender: 0,
                long_symbols_only: long_only,
            });
            if let Some(out) = self.out.take() {
                let mut writer = self.writer.take().map_or_else(|| ChannelWriter::new(&out, self.antennas), Ok)?;
                writer.append(&estimate.channel)?;
                (self.out, self.writer) = (Some(out), Some(writer));
            }
        }
        Ok(())
    }
}
