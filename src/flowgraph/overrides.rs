//! Changes to a file's tables: `--set table.key=value`, and file names made relative to the flowgraph.

use std::path::Path;

use toml::{Table, Value};

use super::keys::declared_keys;
use super::units;
use crate::files::STANDARD_STREAM;
use pairwave_core::Result;
use pairwave_core::internal::errors::refuse;
use pairwave_study::internal::settings::foreign_keys;

/// Applies `table.key=value` settings in order. The value is TOML, or else plain text.
pub fn apply(tables: &mut Table, settings: &[impl AsRef<str>]) -> Result<()> {
    let settings: Vec<(&str, &str)> = settings.iter().map(|setting| split(setting.as_ref())).collect::<Result<_>>()?;
    settings.iter().for_each(|(name, typed)| drop_displaced(tables, name, typed));
    for (name, typed) in settings {
        let (path, key) = name.rsplit_once('.').unwrap_or(("", name));
        let mut table = &mut *tables;
        for part in path.split('.').filter(|part| !part.is_empty()) {
            table = inner_table(table, part).map_err(|error| error.within(format!("--set {name}")))?;
        }
        let is_meant = |value: &Value| match value {
            Value::String(_) => true,
            // A range such as 10:20 is a time of day in TOML.
            Value::Datetime(_) => false,
            _ => !declared_keys().iter().any(|known| known.name == key && known.is_verbatim),
        };
        table.insert(key.to_owned(), typed.parse().ok().filter(is_meant).unwrap_or_else(|| typed.into()));
    }
    units::resolve(tables);
    Ok(())
}

/// The table that one part of a key's full name stands for: `channel`, or an entry of a list such as `interferers[0]`.
fn inner_table<'a>(table: &'a mut Table, part: &str) -> Result<&'a mut Table> {
    let value = match part.strip_suffix(']').and_then(|part| part.split_once('[')) {
        None => table.entry(part).or_insert_with(|| Table::new().into()),
        Some((list, index)) => {
            let items = table.get_mut(list).and_then(Value::as_array_mut).map_or(&mut [][..], Vec::as_mut_slice);
            let count = items.len();
            let Some(item) = index.parse::<usize>().ok().and_then(|index| items.get_mut(index)) else {
                refuse!("`{list}` has {count} entries, numbered from 0; name one of them, or set the list whole");
            };
            item
        }
    };
    match value {
        Value::Table(inner) => Ok(inner),
        Value::Array(items) if items.first().is_some_and(Value::is_table) => {
            refuse!("`{part}` is a list; name one of its entries, as in `{part}[0]`")
        }
        _ => refuse!("`{part}` is a value and has no keys; set it whole"),
    }
}

fn split(setting: &str) -> Result<(&str, &str)> {
    match setting.split_once('=') {
        Some((name, typed)) if !name.trim().is_empty() && name.matches('.').count() < 4 => {
            Ok((name.trim(), typed.trim()))
        }
        _ => refuse!("--set {setting} is not a setting; write table.key=value, such as channel.snr_db=20"),
    }
}

/// Takes out the file's keys that a setting replaces: the other way to give the rate, the noise or the data, or another model's keys.
fn drop_displaced(tables: &mut Table, name: &str, typed: &str) {
    if name.starts_with("source.") || name.starts_with("sink.") {
        tables.remove("network");
    }
    let (table, displaced) = match name {
        "link.modulation" => ("link", vec!["bits_per_use"]),
        "link.bits_per_use" => ("link", vec!["modulation"]),
        "channel.snr_db" => ("channel", vec!["ebn0_db"]),
        "channel.ebn0_db" => ("channel", vec!["snr_db"]),
        "source.udp" | "sink.udp" => (name.trim_end_matches(".udp"), vec!["file"]),
        "source.file" | "sink.file" => (name.trim_end_matches(".file"), vec!["udp"]),
        "channel.model" => ("channel", foreign_keys(typed.trim_matches(['"', '\''])).into_keys().collect()),
        _ => return,
    };
    if let Some(Value::Table(table)) = tables.get_mut(table) {
        table.retain(|key, _| !displaced.contains(&key));
    }
}

/// A flowgraph written on Windows names its files with backslashes.
fn anchor(file: &str, folder: &Path) -> String {
    if file == STANDARD_STREAM {
        return file.to_owned();
    }
    let path = if folder.join(file).exists() { folder.join(file) } else { folder.join(file.replace('\\', "/")) };
    path.to_string_lossy().into_owned()
}

/// Puts `folder` before every relative `file`.
pub fn anchor_files(tables: &mut Table, folder: &Path) {
    for (key, value) in tables.iter_mut() {
        match value {
            Value::Table(inner) => anchor_files(inner, folder),
            Value::Array(items) => {
                items.iter_mut().filter_map(Value::as_table_mut).for_each(|inner| anchor_files(inner, folder))
            }
            Value::String(file) if key == "file" => *file = anchor(file, folder),
            Value::String(end) if ["transmit", "receive"].contains(&key.as_str()) && end.starts_with("file:") => {
                *end = format!("file:{}", anchor(&end["file:".len()..], folder));
            }
            _ => {}
        }
    }
}
