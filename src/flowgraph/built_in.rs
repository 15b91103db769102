//! The files of `flowgraphs/`, built into the library.

use pairwave_core::Result;
use pairwave_core::internal::errors::refuse;
use pairwave_core::internal::names;

macro_rules! flowgraphs {
    ($($name:literal),* $(,)?) => { &[$(($name, include_str!(concat!("../../flowgraphs/", $name, ".toml")))),*] };
}

/// Each one's name and text. The text starts with a comment of one line that says what it is.
pub const FLOWGRAPHS: &[(&str, &str)] = flowgraphs![
    "demo",
    "x-code",
    "y-precoder",
    "ofdm-hungarian",
    "ofdm-mimo",
    "tdl",
    "measured",
    "space-time",
    "mds",
    "coded",
    "auto",
    "radio",
    "hackrf",
    "usrp",
    "adaptive",
    "still-link",
    "interference",
    "modem",
    "two-way",
    "capacity-2x2",
    "capacity-ofdm",
    "custom-wiring",
    "bench-fading-2x2",
    "bench-fading-4x4",
    "bench-stream-2x2",
    "bench-ofdm",
    "bench-framed",
    "bench-coded",
    "bench-modem",
];

/// The text for a name, which may be written as `name`, `name.toml` or `flowgraphs/name.toml`.
pub fn find(typed: &str) -> Result<&'static str> {
    let stem = typed.strip_prefix("flowgraphs/").unwrap_or(typed).trim_end_matches(".toml");
    if let Ok(text) = names::choose("", stem, FLOWGRAPHS.iter().copied()) {
        return Ok(text);
    }
    let known: Vec<&str> = FLOWGRAPHS.iter().map(|flowgraph| flowgraph.0).collect();
    match names::nearest(stem, &known).filter(|_| !stem.contains('/')) {
        Some(name) => refuse!(
            "there is no such file or built-in flowgraph; did you mean `{name}`? `pairwave list` shows them all"
        ),
        None => refuse!("there is no such file or built-in flowgraph; check the path, or see `pairwave list`"),
    }
}
