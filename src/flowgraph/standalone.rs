//! The settings of the commands that take `--set` but no flowgraph.

use std::path::Path;

use pairwave_study::ChannelFile;
use pairwave_study::internal::settings::{FileKeys, SampleRateKey, Section, forms::*};
use toml::Table;

use super::overrides;
use super::tuning_keys::TuningKeys;
use crate::Result;
use crate::radio::check::Check;

tables! {
    struct InspectTables {
        channel: FileKeys = table_or_empty(),
    }

    struct CheckTables {
        radio: CheckKeys = table_or_empty(),
    }

    struct CheckKeys {
        rate: SampleRateKey = group(),
        tuning: TuningKeys = group(),
    }
}

/// The file, to be read with `settings` such as `channel.axes=rx,tx,subcarrier`.
pub fn channel_file(path: &Path, settings: &[impl AsRef<str>]) -> Result<ChannelFile> {
    let file = Table::from_iter([("file".to_owned(), path.to_string_lossy().as_ref().into())]);
    let mut tables = Table::from_iter([("channel".to_owned(), file.into())]);
    overrides::apply(&mut tables, settings)?;
    Section::top(&tables).read_strictly::<InspectTables>()?.channel.channel_file()
}

/// A check of `device`, and of a second radio if that is to receive. `settings` are like `radio.frequency=2.4e9`.
pub fn radio_check(device: &str, receiver: Option<&str>, settings: &[impl AsRef<str>]) -> Result<Check> {
    let mut tables = Table::new();
    overrides::apply(&mut tables, settings)?;
    let CheckTables { radio } = Section::top(&tables).read_strictly()?;
    Check::new(device, receiver, radio.tuning.into(), radio.rate.sample_rate)
}
