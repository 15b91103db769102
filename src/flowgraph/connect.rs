//! One line of the `connect` list, such as `source > mapper > encoder` or `planner.plans > encoder.plans`.

use super::assembly::{Node, Port};
use pairwave_core::Result;
use pairwave_core::internal::errors::refuse;
use pairwave_core::internal::names;

/// A named block.
#[derive(Clone, Debug)]
pub struct Block {
    pub name: String,
    pub kind: &'static str,
    pub node: Node,
}

/// One stream: from a block's output to another's input. Blocks are indices, ports FutureSDR's names.
#[derive(Clone, Debug)]
pub struct Edge {
    pub from: (usize, String),
    pub to: (usize, String),
    pub port: Port,
}

/// One step of a line: its streams, and how it reads with both ports named.
#[derive(Clone, Debug)]
pub struct Hop {
    pub edges: Vec<Edge>,
    pub text: String,
}

/// `block`, `block.port` or `block.port[index]`.
struct Endpoint<'a> {
    index: usize,
    block: &'a Block,
    port: Option<&'a str>,
    member: Option<&'a str>,
}

impl<'a> Endpoint<'a> {
    fn parse(typed: &'a str, blocks: &'a [Block]) -> Result<Self> {
        let (name, port) = typed.split_once('.').map_or((typed, None), |(name, port)| (name, Some(port)));
        let Some(index) = blocks.iter().position(|block| block.name == name) else {
            let known: Vec<&str> = blocks.iter().map(|block| block.name.as_str()).collect();
            refuse!("there is no table [blocks.{name}]; {}", names::way_out(name, &known));
        };
        let split = port.and_then(|port| port.strip_suffix(']')?.split_once('['));
        Ok(Self {
            index,
            block: &blocks[index],
            port: split.map(|split| split.0).or(port),
            member: split.map(|split| split.1),
        })
    }

    /// The port, its streams and its full name. In the middle of a line, a port of the other side leaves this side its first.
    fn side(&self, output: bool, in_the_middle: bool) -> Result<(Port, Vec<String>, String)> {
        let Block { name, node, .. } = self.block;
        let (ports, others, side) =
            if output { (&node.outputs, &node.inputs, "output") } else { (&node.inputs, &node.outputs, "input") };
        let Some(first) = ports.first() else { refuse!("{name} has no {side}; check the order of the line") };
        let find = |ports: &[Port]| ports.iter().copied().find(|port| Some(port.name) == self.port);
        let (port, member) = match (self.port, find(ports)) {
            (_, Some(port)) => (port, self.member),
            (Some(typed), None) if !in_the_middle || find(others).is_none() => {
                let known: Vec<&str> = ports.iter().map(|port| port.name).collect();
                refuse!("{name} has no {side} `{typed}`; {}", names::way_out(typed, &known))
            }
            _ => (*first, None),
        };
        let Some(member) = member else { return Ok((port, port.members(), format!("{name}.{}", port.name))) };
        let wanted = format!("{}[{}]", port.name, member.trim());
        if !port.members().contains(&wanted) {
            refuse!("{name} has no {side} `{wanted}`; use {}", names::either(&port.members()));
        }
        Ok((port, vec![wanted.clone()], format!("{name}.{wanted}")))
    }
}

/// The steps of a line. A row of ports joins a row of the same length, antenna by antenna.
pub fn parse(line: &str, blocks: &[Block]) -> Result<Vec<Hop>> {
    let line = line.replace("->", ">");
    let typed: Vec<&str> = line.split('>').map(str::trim).collect();
    if typed.len() < 2 || typed.contains(&"") {
        refuse!("this is not a connection; write \"a > b\" or \"a.port > b.port\"");
    }
    let endpoints: Vec<Endpoint> = typed.iter().map(|typed| Endpoint::parse(typed, blocks)).collect::<Result<_>>()?;
    let hop = |(step, ends): (usize, &[Endpoint])| {
        let (port, outputs, from) = ends[0].side(true, step > 0)?;
        let (input, inputs, to) = ends[1].side(false, step + 2 < endpoints.len())?;
        if port.item != input.item {
            let fitting = ends[1].block.node.inputs.iter().find(|other| other.item == port.item);
            let way_out = fitting
                .map_or("join ports of one item type, or set a stock block's `item`".to_owned(), |fitting| {
                    format!("did you mean {}.{}?", ends[1].block.name, fitting.name)
                });
            refuse!("the item types differ: {from} gives {}, but {to} takes {}; {way_out}", port.item, input.item);
        } else if outputs.len() != inputs.len() {
            refuse!(
                "{from} is {} streams, but {to} is {}; join them one by one, as in `outputs[0]` and `inputs[0]`",
                outputs.len(),
                inputs.len()
            );
        }
        let edge = |(output, input)| Edge { from: (ends[0].index, output), to: (ends[1].index, input), port };
        Ok(Hop { edges: outputs.into_iter().zip(inputs).map(edge).collect(), text: format!("{from} > {to}") })
    };
    endpoints.windows(2).enumerate().map(hop).collect()
}
