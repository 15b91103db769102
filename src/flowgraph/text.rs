//! From a file's bytes to its TOML tables, however an editor saved it.

use std::io::Read;
use std::path::Path;

use toml::Table;

use super::units;
use pairwave_core::internal::errors::refuse;
use pairwave_core::{Error, Result};

const MAX_BYTES: u64 = 1 << 20;

/// The text of a flowgraph file.
pub fn read(path: &Path) -> Result<String> {
    let mut bytes = Vec::new();
    let read = std::fs::File::open(path).and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes));
    if let Err(error) = read {
        refuse!("cannot be read ({error}); give a flowgraph file, or a name from `pairwave list`");
    } else if bytes.len() as u64 > MAX_BYTES {
        refuse!("is larger than the limit of 1 MiB for a flowgraph file; put a long channel in a file of its own");
    }
    Ok(decode(&bytes))
}

/// UTF-8 or UTF-16, with or without a byte-order mark. Bytes of a legacy code page can only be in comments and
/// file names, so they are replaced rather than refused.
fn decode(bytes: &[u8]) -> String {
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        String::from_utf16_lossy(&bytes.as_chunks().0.iter().copied().map(unit).collect::<Vec<_>>())
    };
    let text = match bytes {
        [0xff, 0xfe, ..] | [1..=255, 0, ..] => utf16(u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=255, ..] => utf16(u16::from_be_bytes),
        _ => String::from_utf8_lossy(bytes).into_owned(),
    };
    text.trim_start_matches('\u{feff}')
        .trim_end_matches('\u{1a}')
        .replace("\r\n", "\n")
        .replace('\r', "\n")
        .replace('\u{a0}', " ")
}

/// The tables of a text.
pub fn parse(text: &str) -> Result<Table> {
    let lines: Vec<String> =
        text.split('\n').map(|line| units::quote(line).unwrap_or_else(|| line.to_owned())).collect();
    let text = &lines.join("\n");
    let mut tables = text.parse().map_err(|error: toml::de::Error| {
        let before = error.span().and_then(|span| text.get(..span.start)).unwrap_or("");
        let number = before.matches('\n').count();
        let line = text.lines().nth(number).unwrap_or("").trim();
        let way_out = if line.contains(['“', '”', '‘', '’']) {
            "use straight quotes"
        } else if line.contains('\\') {
            "write a Windows path in 'single quotes' or with forward slashes"
        } else if error.message().contains("duplicate") {
            "keep one of the two"
        } else {
            "write `key = value`, with text in \"quotes\" and numbers like 2.5 or 20M"
        };
        let shown: String = line.chars().take(80).map(|c| if c.is_control() { '\u{fffd}' } else { c }).collect();
        Error::input(format!("line {}, `{shown}`, is not TOML ({}); {way_out}", number + 1, error.message().trim()))
    })?;
    units::resolve(&mut tables);
    // `graph --json` has these keys, as every command's JSON does, and users make flowgraphs from that.
    tables.retain(|key, value| !["warnings", "notes"].contains(&key) || !value.is_array());
    Ok(tables)
}
