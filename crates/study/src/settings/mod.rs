//! The settings of flowgraph files and result files.
//!
//! [`forms::tables!`] declares a table as a struct, with each key's form, unit, range, default and doc in one place. To add a key, add
//! a field and use it. [`LinkTables`] has the tables that describe a link. The radios' tables are declared in the root crate.

mod channel_table;
mod declaration;
mod file_keys;
pub mod forms;
mod interferer_table;
mod link_table;
mod units;

use pairwave_core::internal::link::{LinkExt, SettingsTable};
use pairwave_core::{Error, Link, Result};
use serde_json::Value;

pub use channel_table::{MODELS, SuppliedChannel, foreign_keys};
pub use declaration::{Key, Section, Table};
pub use file_keys::FileKeys;
pub use link_table::{LinkTables, SampleRateKey, Supplied};
pub use units::{Unit, parse_count};

/// The link that the `flowgraph` of a stored result describes.
pub fn stored_link(tables: &Value) -> Result<Link> {
    let tables = toml::Table::try_from(tables).map_err(Error::input)?;
    LinkTables::read(&Section::top(&tables))?.build(Supplied::default())
}

/// A link's settings, as a result file holds them.
pub fn tables_of(link: &Link) -> Value {
    let object = |table: SettingsTable| -> Value {
        table.into_iter().filter_map(|(key, setting)| Some((key, serde_json::to_value(setting?).ok()?))).collect()
    };
    link.tables().into_iter().map(|(name, table)| (name, object(table))).collect()
}

/// Whether stored tables hold all of their link. Those of a custom scheme, a channel array or the user's own estimates do not.
pub fn can_be_rebuilt(tables: &Value) -> bool {
    tables["link"]["digest"].is_null()
        && tables["channel"]["digest"].is_null()
        && tables["channel"]["model"] != "estimated"
}

#[cfg(test)]
mod tests;
