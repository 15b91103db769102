//! What a flowgraph file can name.

use serde::Serialize;

use super::{block_table, built_in};
use pairwave_core::internal::link::Scheme;
use pairwave_study::internal::settings::MODELS;

/// A name and what it stands for.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Entry {
    /// As it is typed.
    pub name: &'static str,
    /// One line about it.
    pub summary: &'static str,
}

/// Everything that can be named.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Catalog {
    /// Values of `link.scheme`.
    pub schemes: Vec<Entry>,
    /// Values of `channel.model`.
    pub channels: Vec<Entry>,
    /// Values of `blocks.NAME.type`.
    pub blocks: Vec<Entry>,
    /// Built-in flowgraphs.
    pub flowgraphs: Vec<Entry>,
}

/// The schemes, channels, blocks and built-in flowgraphs of this release.
pub fn catalog() -> Catalog {
    let headline =
        |text: &'static str| text.lines().next().unwrap_or("").trim_start_matches("# ").trim_end_matches('.');
    Catalog {
        schemes: Scheme::all().map(|scheme| Entry { name: scheme.name(), summary: scheme.summary() }).collect(),
        channels: MODELS.iter().map(|model| Entry { name: model.name, summary: model.summary }).collect(),
        blocks: block_table::types().map(|block| Entry { name: block.name, summary: block.summary }).collect(),
        flowgraphs: built_in::FLOWGRAPHS.iter().map(|(name, text)| Entry { name, summary: headline(text) }).collect(),
    }
}
