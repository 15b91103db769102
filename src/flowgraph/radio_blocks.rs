//! The block types of a framed link.

use super::assembly::{Assembly, Node, Port};
use super::block_table::BlockType;
use crate::error::{Error, Result};
use crate::radio::station::Station;

pub const TYPES: &[BlockType] = &[
    BlockType {
        name: "framer",
        summary: "the test pattern or source.file → outputs[tx], frames",
        keys: &[],
        read: |_, link| {
            Ok(Node::new(&[], &[Port::antennas("outputs", link.tx())], |graph| add(graph, Station::framer)))
        },
    },
    BlockType {
        name: "radio-sink",
        summary: "inputs[tx] → radio.transmit",
        keys: &[],
        read: |_, link| Ok(Node::new(&[Port::antennas("inputs", link.tx())], &[], |graph| add(graph, Station::sink))),
    },
    BlockType {
        name: "radio-source",
        summary: "radio.receive → outputs[rx]",
        keys: &[],
        read: |_, link| {
            Ok(Node::new(&[], &[Port::antennas("outputs", link.rx())], |graph| add(graph, Station::source)))
        },
    },
    BlockType {
        name: "deframer",
        summary: "inputs[rx] → the counts and sink.file",
        keys: &[],
        read: |_, link| {
            Ok(Node::new(&[Port::antennas("inputs", link.rx())], &[], |graph| add(graph, Station::deframer)))
        },
    },
];

fn add<K: futuresdr::runtime::dev::SendKernel + 'static>(
    graph: &mut Assembly,
    make: fn(&mut Station) -> Result<K>,
) -> Result<futuresdr::prelude::BlockId> {
    let block = make(graph.station.as_mut().ok_or_else(|| Error::input("this block needs a [radio] table; add one"))?)?;
    graph.add(block)
}
