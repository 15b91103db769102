//! The keys of a flowgraph file.

use std::sync::LazyLock;

use pairwave_core::Result;
use pairwave_core::internal::errors::refuse;
use pairwave_study::internal::settings::forms::*;
use pairwave_study::internal::settings::{Key, LinkTables, Section, Table};
use pairwave_study::internal::sweeps::MAX_THREADS;

use super::block_keys;
use super::radio_table::RadioTables;

/// The newest format of flowgraph files.
pub const VERSION: u64 = 1;

tables! {
    /// A flowgraph file, with each key checked on its own.
    pub struct FileTables {
        pub link: LinkTables = group(),
        pub radio: RadioTables = group(),
        pub run: RunTable = table_or_empty(),
        pub wiring: WiringKeys = group(),
    }

    pub struct RunTable {
        /// The threads to run on.
        pub threads: Option<usize> = size().within(1..=MAX_THREADS).optional("one for each core"),
    }

    pub struct WiringKeys {
        /// A table `[blocks.NAME]` for each block of your own graph.
        pub blocks: Option<toml::Table> =
            Form::new("tables like [blocks.source]", |value| value.as_table().cloned()).optional("the standard graph"),
        /// The streams between those blocks.
        pub connect: Option<Vec<String>> =
            text().list("a list of lines like \"source > mapper\"").optional("the standard graph"),
    }

    struct VersionKey {
        /// The file's format.
        version: u64 = count().or(VERSION as i64),
    }
}

/// The keys outside the blocks' tables.
pub static FILE_KEYS: LazyLock<Vec<Key>> = LazyLock::new(|| [FileTables::keys(""), VersionKey::keys("")].concat());

/// Every key of a flowgraph file that is not itself a table, with its default, its range and its doc.
pub fn declared_keys() -> &'static [Key] {
    static KEYS: LazyLock<Vec<Key>> =
        LazyLock::new(|| FILE_KEYS.iter().cloned().chain(block_keys::all()).filter(|key| !key.is_table).collect());
    &KEYS
}

/// Checks the version first, since a newer file may have any keys. Then it checks the keys' names, and then their values.
pub fn read(tables: &toml::Table) -> Result<FileTables> {
    let top = Section::top(tables);
    let VersionKey { version } = VersionKey::read(&top)?;
    if version != VERSION {
        refuse!(
            "version = {version} is not a format that this release reads; use version = {VERSION}, or a newer pairwave"
        );
    }
    top.allow_declared(&FILE_KEYS, &FILE_KEYS)?;
    FileTables::read(&top)
}

#[cfg(test)]
mod tests;
