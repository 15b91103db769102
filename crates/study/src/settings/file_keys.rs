//! The keys of `[channel]` that say how to read a file.

use pairwave_core::channel::measured::{Axis, Indices, Reading};
use pairwave_core::error::Result;
use toml::Value;

use super::section::{Section, list};
use crate::ChannelFile;

pub const KEYS: &[&str] = &[
    "file",
    "variable",
    "axes",
    "order",
    "snapshots",
    "subcarriers",
    "rx_antennas",
    "tx_antennas",
    "keep_empty",
    "align_phases",
];

pub fn read(channel: &Section<'_>) -> Result<ChannelFile> {
    let mut file = ChannelFile::new(channel.need("file", "\"walk.npy\"", Section::text)?);
    file.variable = channel.text("variable")?.map(str::to_owned);
    file.reading = reading(channel)?;
    Ok(file)
}

/// The keys that hold for any array, wherever it comes from.
pub fn reading(channel: &Section<'_>) -> Result<Reading> {
    let flag = |key: &str| channel.get(key, "true or false", Value::as_bool).map(|flag| flag.unwrap_or(false));
    let names = channel.get("axes", "a list such as [\"snapshot\", \"rx\", \"tx\", \"subcarrier\"]", axis_names)?;
    let mut reading = Reading {
        keep_empty: flag("keep_empty")?,
        align_phases: flag("align_phases")?,
        order: channel.text("order")?.map(str::parse).transpose()?,
        axes: names.map(|names| names.iter().map(|name| name.parse()).collect()).transpose()?,
        ..Reading::default()
    };
    for (selection, axis) in reading.selection.iter_mut().zip(Axis::OF_MATRICES) {
        *selection = channel.get(axis.key(), "indices from 0, such as [0, 1] or \"1-26,38-63\"", indices)?;
    }
    Ok(reading)
}

/// A list of names, or one text with commas or spaces between them. A shell may have taken the quotes out of a list.
fn axis_names(value: &Value) -> Option<Vec<&str>> {
    match value {
        Value::String(text) => {
            let separates = |c: char| c.is_whitespace() || ",;[]()'\"".contains(c);
            Some(text.split(separates).filter(|name| !name.is_empty()).collect())
        }
        other => other.as_array()?.iter().map(Value::as_str).collect(),
    }
}

fn indices(value: &Value) -> Option<Indices> {
    match value {
        Value::Integer(index) => usize::try_from(*index).ok().map(|index| Indices::from_iter([index])),
        Value::String(text) => Indices::parse(text),
        other => list(other, indices).map(Indices::union),
    }
}
