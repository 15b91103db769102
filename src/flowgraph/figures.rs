//! Each block's throughput and time.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use serde::{Deserialize, Serialize};

use super::assembly::Item;
use super::wiring::Wiring;
use crate::meter::Meter;

/// What one block of a [`Run`](super::Run) has done so far.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct BlockFigures {
    /// Its name in the flowgraph.
    pub name: String,
    /// Its `type`.
    #[serde(rename = "type")]
    pub kind: String,
    /// The items on its first output, or on its input if it has none. General-purpose blocks do not count theirs, so they
    /// show those of the nearest block that does, if there is one.
    pub items: Option<u64>,
    /// The type of those items, such as `u8` or `complex32`.
    pub item: String,
    /// The time that it has spent at work. A radio's includes its waiting.
    pub busy_seconds: f64,
    /// The blocks that feed it bytes, samples or LLRs.
    pub fed_by: Vec<String>,
    /// The blocks that feed it draws or plans.
    pub steered_by: Vec<String>,
}

pub fn read(wiring: &Wiring, meters: &[Arc<Meter>]) -> Vec<BlockFigures> {
    let counted =
        |block: usize, side: usize| Some(meters[block].items[side].load(Ordering::Relaxed)).filter(|items| *items > 0);
    let mut items: Vec<_> = (0..meters.len())
        .map(|block| counted(block, usize::from(!wiring.blocks[block].node.outputs.is_empty())))
        .collect();
    let is_registered =
        |block: usize| super::registry::TYPES.iter().any(|registry| registry.name == wiring.blocks[block].kind);
    // All of those give as many items as they take.
    while let Some((block, count)) = wiring.edges().find_map(|edge| {
        let (from, to) = (edge.from.0, edge.to.0);
        let taken = if is_registered(to) {
            items[to]
        } else {
            counted(to, 0).filter(|_| wiring.blocks[to].node.inputs[0].item == edge.port.item)
        };
        let lacks = |block: usize| is_registered(block) && items[block].is_none();
        Some(to).filter(|to| lacks(*to)).zip(items[from]).or(Some(from).filter(|from| lacks(*from)).zip(taken))
    }) {
        items[block] = Some(count);
    }
    let figures = wiring.blocks.iter().enumerate().map(|(index, block)| {
        let sources = |steering: bool| {
            let edges = wiring
                .edges()
                .filter(|edge| edge.to.0 == index && matches!(edge.port.item, Item::Draws | Item::Plans) == steering);
            let mut names: Vec<String> = edges.map(|edge| wiring.blocks[edge.from.0].name.clone()).collect();
            names.dedup();
            names
        };
        BlockFigures {
            name: block.name.clone(),
            kind: block.kind.to_owned(),
            items: items[index].or((!is_registered(index)).then_some(0)),
            item: block
                .node
                .outputs
                .iter()
                .chain(&block.node.inputs)
                .next()
                .map_or(String::new(), |port| port.item.to_string()),
            busy_seconds: meters[index].nanoseconds.load(Ordering::Relaxed) as f64 * 1e-9,
            fed_by: sources(false),
            steered_by: sources(true),
        }
    });
    figures.collect()
}
