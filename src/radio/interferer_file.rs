//! Reads the recording that an interferer of the kind `file` plays.

use std::path::Path;

use num_complex::Complex32;
use pairwave_core::Result;
use pairwave_core::internal::errors::refuse;

use super::Recording;
use super::recording::{Given, Input};
use super::settings::Settings;
use crate::files::{STANDARD_STREAM, Waits};

/// The samples that are played of a longer recording. They take 128 MiB.
const MAX_SAMPLES: usize = 1 << 24;

impl Settings {
    /// The first channel of the recording at `path`, which is the value of `key`.
    pub fn read_interferer(&self, key: &str, path: &str) -> Result<Vec<Complex32>> {
        let is_special = Path::new(path).metadata().is_ok_and(|file| !file.is_file() && !file.is_dir());
        if is_special || path == STANDARD_STREAM {
            refuse!("{key} = {path:?} is a pipe or a device, which cannot be played in a loop; give a file");
        }
        let given = Given { format: self.format.clone(), sample_rate: None, link: Some((self.sample_rate, 1)) };
        let mut recording = Recording::new(Input::open(Path::new(path), key, &Waits::default())?, &given)?;
        let (rate, channels) = (recording.sample_rate(), recording.channels());
        if (rate / self.sample_rate - 1.0).abs() > 1e-6 {
            refuse!(
                "{key} = {path:?} is at {rate} samples a second, but radio.sample_rate = {}; resample it, or set that to {rate}",
                self.sample_rate
            );
        }
        let mut samples = Vec::new();
        while samples.len() < MAX_SAMPLES
            && let interleaved @ [_, ..] = recording.read()?
        {
            samples.extend(interleaved.iter().step_by(channels).take(MAX_SAMPLES - samples.len()));
        }
        if let Some(damage) = recording.damage() {
            refuse!("{damage}");
        }
        Ok(samples)
    }
}
