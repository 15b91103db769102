//! Measures the channel at each preamble of a recording.

use pairwave_core::Result;
use pairwave_core::internal::files::Destination;
use pairwave_study::sounding::{SoundOptions, SoundReport, Sounder};

use super::Recording;
use super::streamer::WAIT;

/// A search of a recording for 802.11a preambles.
pub struct Sounding {
    recording: Recording,
    sounder: Sounder,
}

impl Sounding {
    /// The channels go to `out` as a `.npy` file of `[frame, subcarrier, rx, 1]`, if any preamble is found. Of several
    /// senders, the one with the most frames is kept.
    pub fn new(recording: Recording, out: Option<&Destination>) -> Result<Self> {
        Self::with_options(recording, out, SoundOptions::default())
    }

    /// The same, with what is known of the signal.
    pub fn with_options(recording: Recording, out: Option<&Destination>, options: SoundOptions) -> Result<Self> {
        let sounder = Sounder::new(recording.sample_rate(), recording.channels(), out, options)?;
        Ok(Self { recording, sounder })
    }

    /// Searches some milliseconds' worth more, or waits a moment for a pipe. False at the end of the recording.
    pub fn advance(&mut self) -> Result<bool> {
        if !self.recording.wait(WAIT) {
            return Ok(true);
        }
        let samples = self.recording.read()?;
        self.sounder.push(samples)?;
        Ok(!samples.is_empty())
    }

    /// Ends the search where it stands, and completes the file.
    pub fn finish(self) -> Result<SoundReport> {
        let mut report = self.sounder.finish()?;
        report.damage = self.recording.damage().map(str::to_owned);
        report.warnings.splice(..0, self.recording.warnings());
        Ok(report)
    }
}
