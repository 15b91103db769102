//! The points of a sweep, and their files.

use std::io::Read;
use std::path::Path;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::SweepPoint;
use crate::{Destination, csv};
use pairwave_core::internal::errors::refuse;
use pairwave_core::{Error, Result};

/// The newest format of result files.
const VERSION: u64 = 1;
const MAX_BYTES: u64 = 256 << 20;

/// The points of a sweep that have been begun, curve after curve by rising SNR.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SweepResults {
    /// The format of this result, as a file.
    pub version: u64,
    /// The release that made it.
    pub pairwave: String,
    /// The points.
    pub points: Vec<SweepPoint>,
}

impl SweepResults {
    /// The extensions of result files.
    pub const FORMATS: &[&str] = &["json", "csv"];

    pub(super) fn new(points: Vec<SweepPoint>) -> Self {
        Self { version: VERSION, pairwave: env!("CARGO_PKG_VERSION").to_owned(), points }
    }

    /// Reads a result file, JSON or CSV, and checks that it is intact.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let mut text = String::new();
        let read = match path.metadata() {
            Ok(metadata) if !metadata.is_file() || metadata.len() > MAX_BYTES => {
                refuse!("{}: is no sweep result; name a file that `sweep --out` wrote", path.display())
            }
            _ => std::fs::File::open(path).and_then(|mut file| file.read_to_string(&mut text)),
        };
        let parsed = match read {
            Err(error) if error.kind() != std::io::ErrorKind::InvalidData => {
                refuse!("{}: cannot be read ({error}); check the path", path.display())
            }
            _ => Self::parse(text.trim_start_matches('\u{feff}')),
        };
        parsed.map_err(|error| error.within(path.display()))
    }

    fn parse(text: &str) -> Result<Self> {
        let corrupt = |why: &dyn std::fmt::Display| {
            Error::input(format!("is corrupt, or no sweep result ({why}); restore it, or move it away to start afresh"))
        };
        if text.contains("capacity_bits_per_sample") {
            refuse!("holds the goodput of framed links, which only `plot` and the sweep that made it can read");
        }
        let whole = match text.trim_start().starts_with('{') {
            true => serde_json::from_str::<Value>(text).map_err(|error| corrupt(&error))?,
            false => {
                let rows = csv::rows(
                    text,
                    &["curve", "scheme", "simd", "study", "check", "pairwave", "limited_by"],
                    &["upper_bound", "done", "fading"],
                )
                .map_err(|error| corrupt(&error))?;
                let first = rows.first().cloned().unwrap_or_default();
                serde_json::json!({"version": first["version"], "pairwave": first["pairwave"], "points": rows})
            }
        };
        if let Some(version) = whole["version"].as_u64().filter(|version| *version > VERSION) {
            refuse!("has format version {version}, and this release reads up to {VERSION}; use a newer pairwave");
        }
        let results: Self = serde_json::from_value(whole).map_err(|error| corrupt(&error))?;
        let Some(first) = results.points.first() else { return Err(corrupt(&"it has no points")) };
        let belongs = |index: usize, point: &SweepPoint| {
            point.place == super::point::Place { point: index, ..first.place.clone() }
        };
        match results.points.iter().enumerate().find(|(index, point)| !point.is_intact() || !belongs(*index, point)) {
            Some((index, _)) => Err(corrupt(&format_args!("point {} fails its check", index + 1))),
            None => Ok(results),
        }
    }

    /// Refuses a destination that holds a sweep's result, even a damaged or a newer one.
    pub(crate) fn check_none_in(destination: &Destination) -> Result<()> {
        /// The first point has this key, after a flowgraph of at most some megabytes.
        const KEY: &str = "points_in_study";
        let mut start = Vec::new();
        std::fs::File::open(destination.path()).and_then(|file| file.take(16 << 20).read_to_end(&mut start)).ok();
        if String::from_utf8_lossy(&start).contains(KEY) {
            refuse!(
                "{}: holds the result of a sweep; choose another --out, or move it away",
                destination.path().display()
            );
        }
        Ok(())
    }

    /// Writes it in the format that the destination's extension names.
    pub fn save(&self, destination: &Destination) -> Result<()> {
        let text = match destination.extension() {
            "csv" => self.to_csv(),
            _ => serde_json::to_string_pretty(self).map_err(Error::failure)? + "\n",
        };
        destination.write(text.as_bytes())
    }

    /// A header and a line for each point.
    pub fn to_csv(&self) -> String {
        csv::table(self.points.iter().filter_map(|point| {
            let mut row = serde_json::to_value(point).ok()?;
            row["version"] = self.version.into();
            row["pairwave"] = self.pairwave.as_str().into();
            Some(row)
        }))
    }

    /// Whether every point of the study has met its stop rule.
    pub fn is_complete(&self) -> bool {
        self.points.iter().all(|point| point.done && point.place.points_in_study == self.points.len())
    }

    /// The points of each curve.
    pub fn curves(&self) -> impl Iterator<Item = &[SweepPoint]> {
        self.points.chunk_by(|a, b| a.curve == b.curve && a.report.snr_db < b.report.snr_db)
    }
}
