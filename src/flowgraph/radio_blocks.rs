//! The block types of a framed link.

use futuresdr::prelude::BlockId;
use futuresdr::runtime::dev::SendKernel;
use pairwave_core::{Error, Result};

use super::assembly::{Assembly, Node, Port};
use super::block_type::BlockType;
use super::framed::FramedBlocks;

/// The threads of a framed link. The first two also index its stations and their meters.
const TRANSMITTER: usize = 0;
const RECEIVER: usize = 1;
const TWO_WAY_STATION: usize = 2;

pub const TYPES: &[BlockType] = &[
    BlockType {
        name: "framer",
        summary: "the test pattern, source.file or source.udp → outputs[tx], frames",
        keys: &[],
        read: |_, link| {
            Ok(Node::new(&[], &[Port::antennas("outputs", link.tx())], |graph| add_station(graph, TRANSMITTER)))
        },
    },
    BlockType {
        name: "radio-sink",
        summary: "inputs[tx] → radio.transmit",
        keys: &[],
        read: |_, link| {
            Ok(Node::new(&[Port::antennas("inputs", link.tx())], &[], |graph| {
                let sink = framed(graph)?.sink.take().ok_or_else(missing)?;
                graph.own_meter = Some(sink.meter.clone());
                add(graph, TRANSMITTER, sink)
            }))
        },
    },
    BlockType {
        name: "radio-source",
        summary: "radio.receive → outputs[rx]",
        keys: &[],
        read: |_, link| {
            Ok(Node::new(&[], &[Port::antennas("outputs", link.rx())], |graph| {
                let source = framed(graph)?.source.take().ok_or_else(missing)?;
                graph.own_meter = Some(source.meter.clone());
                add(graph, RECEIVER, source)
            }))
        },
    },
    BlockType {
        name: "deframer",
        summary: "inputs[rx] → the counts, and sink.file or sink.udp",
        keys: &[],
        read: |_, link| {
            Ok(Node::new(&[Port::antennas("inputs", link.rx())], &[], |graph| add_station(graph, RECEIVER)))
        },
    },
    BlockType {
        name: "two-stations",
        summary: "both stations of a two-way link, and the virtual medium between them",
        keys: &[],
        read: |_, _| {
            Ok(Node::new(&[], &[], |graph| {
                let stations = framed(graph)?.pair.take().ok_or_else(missing)?;
                add(graph, TWO_WAY_STATION, stations)
            }))
        },
    },
];

fn missing() -> Error {
    Error::input("this block needs a [radio] table that names its end; add one")
}

fn framed(graph: &mut Assembly) -> Result<&mut FramedBlocks> {
    graph.framed.as_mut().ok_or_else(missing)
}

/// Adds the station that has this `half`. A two-way station is one block, which is both the `framer` and the `deframer`.
fn add_station(graph: &mut Assembly, half: usize) -> Result<BlockId> {
    // The scheduler does not see these turns, so the station times its own.
    graph.own_meter = Some(framed(graph)?.meters[half].clone());
    if let Some(station) = framed(graph)?.two_way.take() {
        graph.two_way_station = Some(add(graph, TWO_WAY_STATION, station)?);
    }
    match framed(graph)?.one_way[half].take() {
        Some(station) => add(graph, half, station),
        None => graph.two_way_station.ok_or_else(missing),
    }
}

/// Each end has a thread of its own. It may then wait for its radio, and its buffer's spin lock is never fought over.
fn add<K: SendKernel + 'static>(graph: &mut Assembly, thread: usize, block: K) -> Result<BlockId> {
    let domain = graph.threads[thread].map_or_else(|| graph.flowgraph.local_domain(), Ok).map_err(Error::failure)?;
    graph.threads[thread] = Some(domain);
    graph.flowgraph.with_local_domain(domain, move |thread| Ok(thread.add(block).into())).map_err(Error::failure)
}
