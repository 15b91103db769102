//! The parts of SigMF metadata that say how to read the samples. All others are passed over, so any version is read.

use pairwave_core::internal::errors::refuse;
use pairwave_core::{Error, Result};
use pairwave_study::internal::settings::Unit;
use serde::{Deserialize, Deserializer};
use serde_json::Value;

/// Metadata of up to this size is searched for an inner object, if its top is not SigMF's.
const SEARCHED_BYTES: usize = 4 << 20;

/// A number, also one in quotes. Anything else counts as absent, so that a flag can stand in for it.
fn lenient<'de, D: Deserializer<'de>>(field: D) -> Result<Option<f64>, D::Error> {
    Ok(match Value::deserialize(field)? {
        Value::String(text) => Unit::Hertz.parse(&text),
        other => other.as_f64(),
    })
}

/// The first object with a `global` in it, as programs that wrap their metadata have one.
fn inner(value: &Value) -> Option<&Value> {
    match value {
        Value::Object(fields) if fields.contains_key("global") => Some(value),
        Value::Object(fields) => fields.values().find_map(inner),
        Value::Array(items) => items.iter().find_map(inner),
        _ => None,
    }
}

#[derive(Debug, Deserialize)]
pub struct Metadata {
    pub global: Global,
    #[serde(default, alias = "capture")]
    captures: Vec<Segment>,
    #[serde(default)]
    annotations: Vec<Segment>,
}

#[derive(Debug, Deserialize)]
pub struct Global {
    #[serde(rename = "core:datatype")]
    pub datatype: Option<String>,
    #[serde(rename = "core:sample_rate", default, deserialize_with = "lenient")]
    pub sample_rate: Option<f64>,
    #[serde(rename = "core:num_channels", default, deserialize_with = "lenient")]
    pub channels: Option<f64>,
    #[serde(rename = "core:sha512")]
    pub sha512: Option<String>,
    /// The name of the samples' file, where it is not the usual one.
    #[serde(rename = "core:dataset")]
    pub dataset: Option<String>,
    #[serde(rename = "core:trailing_bytes", default)]
    pub trailing_bytes: u64,
    #[serde(rename = "core:metadata_only", default)]
    metadata_only: bool,
    /// The index of the first sample. Counts are reals here, as some programs write them so.
    #[serde(rename = "core:offset", default)]
    offset: f64,
}

/// A capture or an annotation.
#[derive(Debug, Deserialize)]
struct Segment {
    #[serde(rename = "core:sample_start", default)]
    start: f64,
    #[serde(rename = "core:header_bytes", default)]
    header_bytes: u64,
}

impl Metadata {
    pub fn parse(text: &[u8]) -> Result<Self> {
        let text = text.strip_prefix("\u{feff}".as_bytes()).unwrap_or(text);
        let wrapped = || {
            let whole: Value = serde_json::from_slice(Some(text).filter(|text| text.len() <= SEARCHED_BYTES)?).ok()?;
            Self::deserialize(inner(&whole)?).ok()
        };
        let metadata: Self = serde_json::from_slice(text)
            .or_else(|error| wrapped().ok_or_else(|| Error::input(format!("is no SigMF metadata ({error})"))))?;
        if metadata.global.metadata_only {
            refuse!("has core:metadata_only, so it comes without samples");
        } else if metadata.global.dataset.as_ref().is_some_and(|name| name.contains(['/', '\\'])) {
            refuse!("has a folder in core:dataset, which must be the name of a file beside it");
        }
        Ok(metadata)
    }

    fn sample(&self, segment: &Segment) -> u64 {
        (segment.start - self.global.offset) as u64
    }

    /// The samples before which there are other bytes, with how many, from the last.
    pub fn headers(&self) -> Vec<(u64, u64)> {
        let with_bytes = self.captures.iter().filter(|capture| capture.header_bytes > 0);
        let mut headers: Vec<_> = with_bytes.map(|capture| (self.sample(capture), capture.header_bytes)).collect();
        headers.sort_unstable_by(|a, b| b.cmp(a));
        headers
    }

    /// The last sample at which a capture or an annotation begins.
    pub fn last_start(&self) -> u64 {
        self.captures.iter().chain(&self.annotations).map(|segment| self.sample(segment)).max().unwrap_or(0)
    }
}
