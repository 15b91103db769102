//! A link from the `[link]`, `[channel]` and `[ofdm]` tables, as flowgraph files and result files hold them.

pub mod channel_table;
pub mod file_keys;
pub mod link_table;
pub mod section;
pub mod units;

use pairwave_core::setting::Table;
use pairwave_core::{Error, Link, Result};
use serde_json::Value;

use self::section::Section;

/// The link that the `flowgraph` of a stored result describes.
pub fn stored_link(tables: &Value) -> Result<Link> {
    let tables = toml::Table::try_from(tables).map_err(Error::input)?;
    let top = Section::top(&tables);
    link_table::read(&top, top.section("run")?.count("seed")?)
}

/// A link's settings, as a result file holds them.
pub fn tables_of(link: &Link) -> Value {
    let object = |table: Table| -> Value {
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
