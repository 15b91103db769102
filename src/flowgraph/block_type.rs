//! What a kind of block tells the reader of flowgraph files.

use pairwave_core::Result;
use pairwave_study::internal::settings::Section;

use super::assembly::{Item, Node, Port};
use crate::Link;

pub const VALUES_IN: Port = Port::new("input", Item::Complex);
pub const VALUES_OUT: Port = Port::new("output", Item::Complex);

/// A value of `blocks.NAME.type`.
pub struct BlockType {
    pub name: &'static str,
    pub summary: &'static str,
    /// Its keys besides `type`.
    pub keys: &'static [&'static str],
    pub read: fn(&Section<'_>, &Link) -> Result<Node>,
}
