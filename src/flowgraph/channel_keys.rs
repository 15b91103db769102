//! The keys of `[channel]` for a file that is read without a flowgraph.

use std::path::Path;

use pairwave_core::error::Result;
use pairwave_study::ChannelFile;
use pairwave_study::settings::file_keys;
use pairwave_study::settings::section::Section;
use toml::Table;

use super::overrides;

/// The file, to be read with `settings` such as `channel.axes=rx,tx,subcarrier`.
pub fn channel_file(path: &Path, settings: &[impl AsRef<str>]) -> Result<ChannelFile> {
    let file = Table::from_iter([("file".to_owned(), path.to_string_lossy().as_ref().into())]);
    let mut tables = Table::from_iter([("channel".to_owned(), file.into())]);
    overrides::apply(&mut tables, settings)?;
    let top = Section::top(&tables);
    top.allow(&["channel"], &[])?;
    let channel = top.section("channel")?;
    channel.allow(file_keys::KEYS, &[])?;
    file_keys::read(&channel)
}
