//! A `[blocks.NAME]` table.

use pairwave_core::Result;
use pairwave_core::internal::errors::refuse;
use pairwave_core::internal::names;
use pairwave_study::internal::settings::{Section, Table};

use super::assembly::{Item, Node};
use super::block_keys::{self, TypeKey};
use super::block_type::BlockType;
use super::keys::FILE_KEYS;
use super::{own_blocks, radio_blocks, registry};
use crate::Link;

pub fn types() -> impl Iterator<Item = &'static BlockType> {
    own_blocks::TYPES.iter().chain(radio_blocks::TYPES).chain(registry::TYPES)
}

/// The block's type and the block.
pub fn read(block: &Section<'_>, link: &Link) -> Result<(&'static str, Node)> {
    let typed = TypeKey::read(block)?.r#type;
    if typed.is_err() {
        block.allow(block_keys::all().iter().map(|key| key.name), &FILE_KEYS)?;
    }
    let kind = names::choose(&block.name("type"), &typed?, types().map(|kind| (kind.name, kind)))?;
    block.allow(["type"].iter().chain(kind.keys).copied(), &FILE_KEYS)?;
    let node = (kind.read)(block, link)?;
    let follows_plans = own_blocks::TYPES.iter().any(|own| own.name == kind.name)
        && node.inputs.iter().chain(&node.outputs).any(|port| port.item == Item::Plans);
    if follows_plans && link.is_open_loop() {
        refuse!(
            "{} = \"{}\" works with plans, and link.scheme = \"{}\" has none; use diversity-encoder and diversity-detector",
            block.name("type"),
            kind.name,
            link.scheme()
        );
    }
    Ok((kind.name, node))
}
