//! The files that a flowgraph reads and writes.

use std::path::Path;

use pairwave_core::Result;
use pairwave_core::internal::channel::Waveform;
use pairwave_core::internal::files::Uses;
use pairwave_core::internal::link::LinkExt;

use super::Draft;
use super::file_ends::Files;
use super::wiring::Wiring;
use crate::Link;
use crate::files::STANDARD_STREAM;
use crate::radio::settings::Settings;
use crate::radio::{Recording, recorder};

/// The shell may have joined a standard stream to a file.
fn or_standard<'a>(path: &'a Path, stream: &'static str) -> &'a Path {
    if path == Path::new(STANDARD_STREAM) { Path::new(stream) } else { path }
}

/// Lists them, and refuses an output that is one of the others.
pub fn list(
    draft: &Draft,
    link: &Link,
    channel_file: Option<&str>,
    files: &Files,
    radio: Option<&Settings>,
    wiring: &Wiring,
) -> Result<Uses> {
    let mut uses = Uses::default();
    if let Some(file) = &draft.file {
        uses.read("the flowgraph", file)?;
    }
    if let Some(file) = channel_file {
        uses.read("channel.file", Path::new(file))?;
    }
    for (index, interferer) in link.interferers().iter().enumerate() {
        let Waveform::File { path, .. } = &interferer.waveform else { continue };
        let key = format!("channel.interferers[{index}].file");
        Recording::files(Path::new(path)).iter().try_for_each(|file| uses.read(&key, file))?;
    }
    // The two ends of a link may share one flowgraph, and then each uses only its own file.
    if let Some(file) = files.source.as_ref().filter(|_| radio.is_none_or(|radio| radio.transmit.is_some())) {
        uses.read("source.file", or_standard(file, "/dev/stdin"))?;
    }
    if let Some(path) = radio.and_then(|radio| radio.transmit.as_ref()?.file()) {
        let (samples, metadata) = recorder::files(path);
        [samples].iter().chain(&metadata).try_for_each(|file| uses.write("radio.transmit", file))?;
    }
    if let Some(file) = files.sink.as_ref().filter(|_| radio.is_none_or(|radio| radio.receive.is_some())) {
        uses.write("sink.file", or_standard(file, "/dev/stdout"))?;
    }
    if let Some(path) = radio.and_then(|radio| radio.receive.as_ref()?.file()) {
        // The recording may not exist yet, as this very flowgraph may write it.
        let (samples, metadata) = recorder::files(path);
        let mut files = Recording::files(path).into_iter().chain([samples]).chain(metadata);
        files.try_for_each(|file| uses.read("radio.receive", &file))?;
    }
    for block in &wiring.blocks {
        let Some(file) = &block.node.file else { continue };
        let key = format!("blocks.{}.file", block.name);
        if block.node.inputs.is_empty() { uses.read(&key, file) } else { uses.write(&key, file) }?;
    }
    Ok(uses)
}
