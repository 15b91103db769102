//! The result of a sweep of framed links: goodput beside capacity. The flowgraphs themselves are run by the caller.

mod figure;

use std::path::Path;

use pairwave_core::internal::analysis::waterfilling_capacity;
use pairwave_core::internal::channel::Waveform;
use pairwave_core::internal::errors::refuse;
use pairwave_core::internal::framed::phy::Format;
use pairwave_core::internal::link::LinkExt;
use pairwave_core::internal::math::digest;
use pairwave_core::{Error, Link, Result};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::{Destination, Report, csv};

/// The newest format of these files.
const VERSION: u64 = 1;
const MAX_BYTES: u64 = 256 << 20;
/// Only these results have it.
const KEY: &str = "capacity_bits_per_sample";

/// The capacity of a framed link in bits for each sample, over the draws that the virtual radio plays in so many samples.
pub fn capacity_bits_per_sample(link: &Link, samples: u64) -> Result<f64> {
    waterfilling_capacity(link, samples, *Format::new(link)?.full_frame().start() as u64)
}

/// The [`Setup::files_digest`] of a link.
pub fn files_digest(link: &Link, has_channel_file: bool) -> Option<String> {
    let recordings = link.interferers().iter().filter_map(|interferer| match &interferer.waveform {
        Waveform::File { samples, .. } => Some(digest(
            samples.iter().map(|sample| u64::from(sample.re.to_bits()) << 32 | u64::from(sample.im.to_bits())),
        )),
        _ => None,
    });
    let digests: Vec<u64> = recordings.chain(has_channel_file.then(|| link.channel_digest()).flatten()).collect();
    (!digests.is_empty()).then(|| format!("f{:016x}", digest(digests)))
}

/// What decides a point's counts.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Setup {
    /// The curve's name.
    pub curve: String,
    /// The varied keys and their values.
    pub settings: Map<String, Value>,
    /// The tables of its flowgraph, with its SNR and its seed.
    pub flowgraph: Value,
    /// A digest of the values in the files that the flowgraph reads: its channel and its interferers' recordings. Absent if it reads
    /// none, and in the results of releases that kept no digest.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub files_digest: Option<String>,
    /// The run ends after so many samples, unless it reaches `max_bits` first.
    pub max_samples: Option<u64>,
    /// The run ends after so many bits.
    pub max_bits: Option<u64>,
    /// The points of all curves together.
    pub points_in_study: usize,
}

/// One run of a framed link.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct GoodputPoint {
    /// What was run.
    #[serde(flatten)]
    pub setup: Setup,
    /// What the run counted.
    #[serde(flatten)]
    pub report: Report,
    /// The capacity of the channel that the run met.
    pub capacity_bits_per_sample: f64,
}

/// The points that have been run to their end, curve after curve by rising SNR.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct GoodputResults {
    /// The format of this result, as a file.
    pub version: u64,
    /// The release that made it.
    pub pairwave: String,
    /// The points.
    pub points: Vec<GoodputPoint>,
}

impl Default for GoodputResults {
    fn default() -> Self {
        Self { version: VERSION, pairwave: env!("CARGO_PKG_VERSION").to_owned(), points: Vec::new() }
    }
}

impl GoodputResults {
    /// Reads a file, JSON or CSV. `None` if there is none, or if it holds something else.
    pub fn load(path: &Path) -> Result<Option<Self>> {
        let is_plausible = path.metadata().is_ok_and(|metadata| metadata.is_file() && metadata.len() <= MAX_BYTES);
        let text = is_plausible.then(|| std::fs::read_to_string(path).ok()).flatten().filter(|text| text.contains(KEY));
        let parsed = text.map(|text| Self::parse(text.trim_start_matches('\u{feff}'))).transpose();
        parsed.map_err(|error| error.within(path.display()))
    }

    fn parse(text: &str) -> Result<Self> {
        let corrupt = |why: &dyn std::fmt::Display| {
            Error::input(format!("is corrupt ({why}); restore it, or move it away to start afresh"))
        };
        let whole = match text.trim_start().starts_with('{') {
            true => serde_json::from_str::<Value>(text).map_err(|error| corrupt(&error))?,
            false => {
                let rows = csv::rows(text, &["curve", "scheme", "simd", "pairwave", "files_digest"], &[])
                    .map_err(|error| corrupt(&error))?;
                let first = rows.first().cloned().unwrap_or_default();
                serde_json::json!({"version": first["version"], "pairwave": first["pairwave"], "points": rows})
            }
        };
        if let Some(version) = whole["version"].as_u64().filter(|version| *version > VERSION) {
            refuse!("has format version {version}, and this release reads up to {VERSION}; use a newer pairwave");
        }
        serde_json::from_value(whole).map_err(|error| corrupt(&error))
    }

    /// What a destination holds of the study with these points, to carry on from. It refuses to replace anything else.
    pub fn resumed(destination: &Destination, study: &[Setup]) -> Result<Self> {
        let path = destination.path();
        let is_empty = path.metadata().map_or(true, |metadata| metadata.len() == 0);
        let is_same = |(point, setup): (&GoodputPoint, &Setup)| {
            // CSV does not keep the types of the settings, and the flowgraph has them too.
            let Setup { settings, files_digest, .. } = point.setup.clone();
            point.setup == Setup { settings, files_digest, ..setup.clone() }
        };
        let has_changed = |(point, setup): (&GoodputPoint, &Setup)| {
            point.setup.files_digest.is_some() && point.setup.files_digest != setup.files_digest
        };
        match Self::load(path)? {
            Some(results) if results.points.len() <= study.len() && results.points.iter().zip(study).all(is_same) => {
                if results.points.iter().zip(study).any(has_changed) {
                    refuse!(
                        "{}: holds another study, since channel.file or an interferer's file has changed; choose another --out, or move it away",
                        path.display()
                    );
                }
                Ok(results)
            }
            None if is_empty => Ok(Self::default()),
            _ => {
                refuse!("{}: holds another study or other data; choose another --out, or move it away", path.display())
            }
        }
    }

    /// Writes it in the format that the destination's extension names.
    pub fn save(&self, destination: &Destination) -> Result<()> {
        let row = |point: &GoodputPoint| {
            let mut row = serde_json::to_value(point).ok()?;
            row["version"] = self.version.into();
            row["pairwave"] = self.pairwave.as_str().into();
            Some(row)
        };
        let text = match destination.extension() {
            "csv" => csv::table(self.points.iter().filter_map(row)),
            _ => serde_json::to_string_pretty(self).map_err(Error::failure)? + "\n",
        };
        destination.write(text.as_bytes())
    }

    /// Whether it holds every point of its study.
    pub fn is_complete(&self) -> bool {
        self.points.last().is_some_and(|point| point.setup.points_in_study == self.points.len())
    }
}
