//! The block types of a framed link.

use std::sync::Arc;

use futuresdr::prelude::BlockId;
use futuresdr::runtime::dev::SendKernel;

use super::assembly::{Assembly, Node, Port};
use super::block_type::BlockType;
use crate::blocks::meter::Meter;
use crate::radio::endpoint::RadioEndpoint;
use pairwave_core::{Error, Result};

const TRANSMITTER: usize = 0;
const RECEIVER: usize = 1;

pub const TYPES: &[BlockType] = &[
    BlockType {
        name: "framer",
        summary: "the test pattern, source.file or source.udp → outputs[tx], frames",
        keys: &[],
        read: |_, link| {
            Ok(Node::new(&[], &[Port::antennas("outputs", link.tx())], |graph| {
                add(graph, TRANSMITTER, RadioEndpoint::framer)
            }))
        },
    },
    BlockType {
        name: "radio-sink",
        summary: "inputs[tx] → radio.transmit",
        keys: &[],
        read: |_, link| {
            Ok(Node::new(&[Port::antennas("inputs", link.tx())], &[], |graph| {
                add(graph, TRANSMITTER, RadioEndpoint::sink)
            }))
        },
    },
    BlockType {
        name: "radio-source",
        summary: "radio.receive → outputs[rx]",
        keys: &[],
        read: |_, link| {
            Ok(Node::new(&[], &[Port::antennas("outputs", link.rx())], |graph| {
                add(graph, RECEIVER, RadioEndpoint::source)
            }))
        },
    },
    BlockType {
        name: "deframer",
        summary: "inputs[rx] → the counts, and sink.file or sink.udp",
        keys: &[],
        read: |_, link| {
            Ok(Node::new(&[Port::antennas("inputs", link.rx())], &[], |graph| {
                add(graph, RECEIVER, RadioEndpoint::deframer)
            }))
        },
    },
];

/// Each end has a thread of its own. It may then wait for its radio, and its buffer's spin lock is never fought over.
fn add<K: SendKernel + 'static>(
    graph: &mut Assembly,
    end: usize,
    make: fn(&mut RadioEndpoint, Arc<Meter>) -> Result<K>,
) -> Result<BlockId> {
    let endpoint = graph.endpoint.as_mut().ok_or_else(|| Error::input("this block needs a [radio] table; add one"))?;
    // The scheduler does not see these turns, so the block times its own.
    let block = make(endpoint, graph.own_meter.insert(Arc::default()).clone())?;
    let domain = graph.ends[end].map_or_else(|| graph.flowgraph.local_domain(), Ok).map_err(Error::failure)?;
    graph.ends[end] = Some(domain);
    graph.flowgraph.with_local_domain(domain, move |thread| Ok(thread.add(block).into())).map_err(Error::failure)
}
