//! The types of pairwave's own blocks in a flowgraph file.

use futuresdr::prelude::BlockId;
use pairwave_core::Result;
use pairwave_core::internal::link::{LinkExt, Need};
use pairwave_study::internal::settings::Section;

use super::assembly::{Assembly, Item, Node, Port};
use super::block_type::{BlockType, VALUES_IN, VALUES_OUT};
use super::file_ends::{FileCheck, FileFeed};
use crate::Link;
use crate::blocks::*;

const BYTES_IN: Port = Port::new("input", Item::Bytes);
const BYTES_OUT: Port = Port::new("output", Item::Bytes);
const LLRS_IN: Port = Port::new("input", Item::Reals);
const LLRS_OUT: Port = Port::new("output", Item::Reals);
const DRAWS: Port = Port::new("draws", Item::Draws);
const PLANS: Port = Port::new("plans", Item::Plans);

fn node(
    link: &Link,
    inputs: &[Port],
    outputs: &[Port],
    make: fn(&Link, &mut Assembly) -> Result<BlockId>,
) -> Result<Node> {
    let link = link.clone();
    Ok(Node::new(inputs, outputs, move |graph| make(&link.shared_with(&graph.live), graph)))
}

fn transform(
    block: &Section<'_>,
    link: &Link,
    antennas: usize,
    make: fn(&Link, &mut Assembly) -> Result<BlockId>,
) -> Result<Node> {
    link.require(Need::Ofdm).map_err(|error| error.within(block.name("type")))?;
    node(link, &[Port::antennas("inputs", antennas)], &[Port::antennas("outputs", antennas)], make)
}

pub const TYPES: &[BlockType] = &[
    BlockType {
        name: "source",
        summary: "the test pattern → output (u8)",
        keys: &[],
        read: |_, link| {
            node(link, &[], &[BYTES_OUT], |link, graph| match graph.files.source.clone() {
                Some(path) => graph.add(FileFeed::new(link, &path, &graph.file_ends())?),
                None => graph.add(Source::new(link).limit(graph.bits.unwrap_or(u64::MAX))),
            })
        },
    },
    BlockType {
        name: "ldpc-encoder",
        summary: "input (u8) → output (u8), coded by link.fec and interleaved",
        keys: &[],
        read: |block, link| {
            link.require(Need::Fec).map_err(|error| error.within(block.name("type")))?;
            node(link, &[BYTES_IN], &[BYTES_OUT], |link, graph| graph.add(LdpcEncoder::new(link)?))
        },
    },
    BlockType {
        name: "mapper",
        summary: "input (u8) → output, QAM symbols",
        keys: &[],
        read: |_, link| node(link, &[BYTES_IN], &[VALUES_OUT], |link, graph| graph.add(Mapper::new(link))),
    },
    BlockType {
        name: "pair-encoder",
        summary: "input, plans → output, coded in pairs",
        keys: &[],
        read: |_, link| node(link, &[VALUES_IN, PLANS], &[VALUES_OUT], |link, graph| graph.add(PairEncoder::new(link))),
    },
    BlockType {
        name: "precoder",
        summary: "input, plans → outputs[tx]",
        keys: &[],
        read: |_, link| {
            node(link, &[VALUES_IN, PLANS], &[Port::antennas("outputs", link.tx())], |link, graph| {
                graph.add(Precoder::new(link))
            })
        },
    },
    BlockType {
        name: "ofdm-mod",
        summary: "inputs[tx], subcarriers → outputs[tx], samples",
        keys: &[],
        read: |block, link| transform(block, link, link.tx(), |link, graph| graph.add(OfdmMod::new(link)?)),
    },
    BlockType {
        name: "channel",
        summary: "inputs[tx], draws → outputs[rx], with noise",
        keys: &[],
        read: |_, link| {
            node(
                link,
                &[Port::antennas("inputs", link.tx()), DRAWS],
                &[Port::antennas("outputs", link.rx())],
                |link, graph| {
                    let channel = Channel::new(link);
                    graph.traffic.push(channel.probe());
                    graph.add(channel)
                },
            )
        },
    },
    BlockType {
        name: "ofdm-demod",
        summary: "inputs[rx], samples → outputs[rx], subcarriers",
        keys: &[],
        read: |block, link| transform(block, link, link.rx(), |link, graph| graph.add(OfdmDemod::new(link)?)),
    },
    BlockType {
        name: "combiner",
        summary: "inputs[rx], plans → output, one value a subchannel",
        keys: &[],
        read: |_, link| {
            node(link, &[Port::antennas("inputs", link.rx()), PLANS], &[VALUES_OUT], |link, graph| {
                graph.add(Combiner::new(link))
            })
        },
    },
    BlockType {
        name: "detector",
        summary: "input, plans → output (u8), by exact ML",
        keys: &[],
        read: |_, link| node(link, &[VALUES_IN, PLANS], &[BYTES_OUT], |link, graph| graph.add(Detector::new(link))),
    },
    BlockType {
        name: "soft-detector",
        summary: "input, plans → output (f32), an LLR for each bit",
        keys: &[],
        read: |_, link| node(link, &[VALUES_IN, PLANS], &[LLRS_OUT], |link, graph| graph.add(SoftDetector::new(link))),
    },
    BlockType {
        name: "diversity-encoder",
        summary: "input → outputs[tx], by a scheme without feedback",
        keys: &[],
        read: |block, link| {
            link.require(Need::OpenLoop).map_err(|error| error.within(block.name("type")))?;
            node(link, &[VALUES_IN], &[Port::antennas("outputs", link.tx())], |link, graph| {
                graph.add(DiversityEncoder::new(link)?)
            })
        },
    },
    BlockType {
        name: "diversity-detector",
        summary: "inputs[rx], draws → output (u8), by link.detector",
        keys: &[],
        read: |block, link| {
            link.require(Need::OpenLoop).map_err(|error| error.within(block.name("type")))?;
            node(link, &[Port::antennas("inputs", link.rx()), DRAWS], &[BYTES_OUT], |link, graph| {
                let detector = DiversityDetector::new(link)?;
                if link.counts_nodes() {
                    graph.effort.get_or_insert(detector.probe());
                }
                graph.add(detector)
            })
        },
    },
    BlockType {
        name: "soft-diversity-detector",
        summary: "inputs[rx], draws → output (f32), an LLR for each bit",
        keys: &[],
        read: |block, link| {
            link.require(Need::OpenLoop)
                .and(link.require(Need::Llrs))
                .map_err(|error| error.within(block.name("type")))?;
            node(link, &[Port::antennas("inputs", link.rx()), DRAWS], &[LLRS_OUT], |link, graph| {
                graph.add(SoftDiversityDetector::new(link)?)
            })
        },
    },
    BlockType {
        name: "ldpc-decoder",
        summary: "input (f32), LLRs → output (u8), the information bits",
        keys: &[],
        read: |block, link| {
            link.require(Need::Fec).map_err(|error| error.within(block.name("type")))?;
            node(link, &[LLRS_IN], &[BYTES_OUT], |link, graph| graph.add(LdpcDecoder::new(link)?))
        },
    },
    BlockType {
        name: "ber-sink",
        summary: "input (u8), compared with the test pattern",
        keys: &[],
        read: |_, link| {
            node(link, &[BYTES_IN], &[], |link, graph| {
                if graph.files.source.is_some() || graph.files.sink.is_some() {
                    let sink = FileCheck::new(link, &graph.files, &graph.file_ends())?;
                    graph.tallies.push(sink.tally.clone());
                    graph.gaps = Some(sink.gaps.clone());
                    return graph.add(sink);
                }
                let sink = BerSink::new(link).limit(graph.bits.unwrap_or(u64::MAX));
                graph.tallies.push(sink.probe());
                graph.add(sink)
            })
        },
    },
    BlockType {
        name: "fading",
        summary: "the [channel] model → draws",
        keys: &[],
        read: |_, link| node(link, &[], &[DRAWS], |link, graph| graph.add(Fading::new(link))),
    },
    BlockType {
        name: "planner",
        summary: "draws → plans",
        keys: &[],
        read: |_, link| node(link, &[DRAWS], &[PLANS], |link, graph| graph.add(Planner::new(link))),
    },
];
