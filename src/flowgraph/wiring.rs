//! A flowgraph's blocks and connections: the user's own, or the standard ones.

use std::collections::HashSet;

use toml::{Table, Value};

use super::assembly::{Assembly, Item};
use super::block_table;
use super::connect::{self, Block, Edge, Hop};
use super::keys::WiringKeys;
use crate::Link;
use crate::radio::settings::Settings;
use pairwave_core::internal::errors::refuse;
use pairwave_core::internal::link::LinkExt;
use pairwave_core::{Error, Result};
use pairwave_study::internal::settings::Section;

const MAX_BLOCKS: usize = 512;

/// Blocks whose every port is connected, to a port of its own item type, with no loop.
#[derive(Clone, Debug)]
pub struct Wiring {
    /// The `[blocks]` table.
    pub tables: Table,
    pub blocks: Vec<Block>,
    hops: Vec<Hop>,
}

/// The `[blocks]` table and the `connect` list of the standard graph.
fn standard(link: &Link) -> WiringKeys {
    let coded = link.fec().is_some();
    let (sender, receiver): (&[&str], &[&str]) = match (link.is_open_loop(), coded) {
        (false, false) => (&["pair-encoder", "precoder"], &["combiner", "detector"]),
        (false, true) => (&["pair-encoder", "precoder"], &["combiner", "soft-detector"]),
        (true, false) => (&["diversity-encoder"], &["diversity-detector"]),
        (true, true) => (&["diversity-encoder"], &["soft-diversity-detector"]),
    };
    let (steering, steered): (&[&str], _) = match link.is_open_loop() {
        true => (&["fading"], ["channel", "detector"]),
        false => (&["fading", "planner"], ["planner", "channel"]),
    };
    let mut chain = [
        &["source", "ldpc-encoder", "mapper"],
        sender,
        &["ofdm-mod", "channel", "ofdm-demod"],
        receiver,
        &["ldpc-decoder", "ber-sink"],
    ]
    .concat();
    chain.retain(|kind| {
        (link.sizes().subcarriers.is_some() || !kind.starts_with("ofdm")) && (coded || !kind.starts_with("ldpc"))
    });
    let name = |kind: &str| {
        ["soft-", "pair-", "diversity-", "ber-"]
            .iter()
            .fold(kind, |name, prefix| name.trim_start_matches(prefix))
            .replace('-', "_")
    };
    let mut lines = vec![chain.iter().map(|kind| name(kind)).collect::<Vec<_>>().join(" > ")];
    lines.extend(steered.iter().map(|block| format!("fading > {block}.draws")));
    lines.extend(
        sender
            .iter()
            .chain(receiver)
            .filter(|_| !link.is_open_loop())
            .map(|kind| format!("planner > {}.plans", name(kind))),
    );
    let table = |kind: &str| (name(kind), Value::from(Table::from_iter([("type".to_owned(), kind.into())])));
    let blocks: Table = steering.iter().copied().chain(chain).map(table).collect();
    WiringKeys { blocks: Some(blocks), connect: Some(lines) }
}

/// Whether a flowgraph needs the blocks of a transmitter, those of a receiver, and that of two simulated stations.
fn radio_blocks(radio: Option<&Settings>) -> [bool; 3] {
    match radio {
        Some(Settings { pair: Some(_), .. }) => [false, false, true],
        _ => radio.map_or([false; 3], |radio| [radio.transmit.is_some(), radio.receive.is_some(), false]),
    }
}

/// The same for a framed link. What is read comes before what is written, so that a missing input costs no file.
fn framed(radio: &Settings) -> WiringKeys {
    let [sends, hears, is_pair] = radio_blocks(Some(radio));
    let kinds = [
        ("framer", sends),
        ("radio-source", hears),
        ("radio-sink", sends),
        ("deframer", hears),
        ("two-stations", is_pair),
    ];
    let table =
        |kind: &str| (kind.replace('-', "_"), Value::from(Table::from_iter([("type".to_owned(), kind.into())])));
    let blocks: Table = kinds.into_iter().filter(|kind| kind.1).map(|kind| table(kind.0)).collect();
    let lines = [sends.then_some("framer > radio_sink"), hears.then_some("radio_source > deframer")];
    WiringKeys { blocks: Some(blocks), connect: Some(lines.into_iter().flatten().map(str::to_owned).collect()) }
}

impl Wiring {
    /// The wiring of a file, which is the standard one if it has neither `[blocks]` nor `connect`.
    pub fn read(keys: WiringKeys, link: &Link, radio: Option<&Settings>) -> Result<Self> {
        let WiringKeys { blocks: tables, connect: lines } = keys;
        if lines.is_none() && tables.is_none() {
            return Self::read(radio.map_or_else(|| standard(link), framed), link, radio);
        }
        let Some(tables) = tables.filter(|tables| (1..=MAX_BLOCKS).contains(&tables.len())) else {
            refuse!(
                "connect needs from 1 to {MAX_BLOCKS} [blocks.NAME] tables; `pairwave graph demo` prints a file to start from"
            );
        };
        let block = |(name, table): (&String, &Value)| {
            if name.is_empty() || !name.chars().all(|c| c.is_alphanumeric() || matches!(c, '_' | '-')) {
                refuse!("blocks.{name:?} cannot be named in connect; use letters, digits, `_` and `-`");
            }
            let (kind, node) = block_table::read(&Section::new(&format!("blocks.{name}"), table)?, link)?;
            Ok(Block { name: name.clone(), kind, node })
        };
        let blocks: Vec<Block> = tables.iter().map(block).collect::<Result<_>>()?;
        let Some(lines) = lines else {
            refuse!("connect is missing; put a list like connect = [\"source > mapper\"] at the top of the file");
        };
        let mut hops = Vec::new();
        for line in &lines {
            hops.extend(connect::parse(line, &blocks).map_err(|error| error.within(format_args!("connect {line:?}")))?);
        }
        let wiring = Self { tables, blocks, hops };
        wiring.check_ports()?;
        wiring.check_loops()?;
        wiring.check_radio(radio)?;
        Ok(wiring)
    }

    /// Every stream.
    pub fn edges(&self) -> impl Iterator<Item = &Edge> {
        self.hops.iter().flat_map(|hop| &hop.edges)
    }

    fn check_ports(&self) -> Result<()> {
        let mut fed: HashSet<_> = HashSet::new();
        let read: HashSet<_> = self.edges().map(|edge| &edge.from).collect();
        if let Some(Edge { to: (block, port), .. }) = self.edges().find(|edge| !fed.insert(&edge.to)) {
            refuse!(
                "connect feeds {}.{port} twice; keep one, or join the streams with an \"add\" block",
                self.blocks[*block].name
            );
        }
        let mut dangling = Vec::new();
        for (index, block) in self.blocks.iter().enumerate() {
            for (ports, used) in [(&block.node.inputs, &fed), (&block.node.outputs, &read)] {
                let loose =
                    ports.iter().flat_map(|port| port.members()).filter(|port| !used.contains(&(index, port.clone())));
                dangling.extend(loose.map(|port| format!("{}.{port}", block.name)));
            }
        }
        if !dangling.is_empty() {
            dangling.truncate(8);
            refuse!(
                "connect leaves a port dangling: {} not connected; add a line to connect, or send a spare output to a \"null-sink\"",
                dangling.join(", ") + if dangling.len() == 1 { " is" } else { " are" }
            );
        }
        Ok(())
    }

    fn check_loops(&self) -> Result<()> {
        let mut edges: HashSet<(usize, usize)> = self.edges().map(|edge| (edge.from.0, edge.to.0)).collect();
        // Only loops survive the removal of edges that nothing leads to or that lead nowhere.
        loop {
            let count = edges.len();
            let (starts, ends): (HashSet<usize>, HashSet<usize>) = edges.iter().copied().unzip();
            edges.retain(|(from, to)| ends.contains(from) && starts.contains(to));
            if edges.len() == count {
                break;
            }
        }
        match edges.iter().min() {
            Some((block, _)) => refuse!(
                "connect has a loop through {}, which would wait for itself; remove one of its connections",
                self.blocks[*block].name
            ),
            None => Ok(()),
        }
    }

    /// Each end of `[radio]` needs its two blocks, once each.
    fn check_radio(&self, radio: Option<&Settings>) -> Result<()> {
        let [sends, hears, is_pair] = radio_blocks(radio);
        let count = |kind: &str| self.blocks.iter().filter(|block| block.kind == kind).count();
        if count("two-stations") != usize::from(is_pair) {
            refuse!("radio.duplex on the virtual radio goes with one \"two-stations\" block; give both, or neither");
        }
        for (kinds, key, named) in
            [(["framer", "radio-sink"], "transmit", sends), (["radio-source", "deframer"], "receive", hears)]
        {
            if kinds.iter().any(|kind| count(kind) != usize::from(named)) {
                refuse!(
                    "radio.{key} goes with one {:?} and one {:?} block; give all three, or none",
                    kinds[0],
                    kinds[1]
                );
            }
        }
        Ok(())
    }

    /// Whether a block has this type.
    pub fn has(&self, kind: &str) -> bool {
        self.blocks.iter().any(|block| block.kind == kind)
    }

    /// Whether all that blocks of the type `to` read comes straight from one of the type `from`.
    pub fn feeds(&self, from: &str, to: &str) -> bool {
        self.edges().all(|edge| self.blocks[edge.to.0].kind != to || self.blocks[edge.from.0].kind == from)
    }

    /// Whether it has the standard graph's blocks and streams, under any names.
    pub fn is_standard(&self, link: &Link) -> bool {
        fn streams(wiring: &Wiring) -> (usize, HashSet<[&str; 4]>) {
            let kind = |block: usize| wiring.blocks[block].kind;
            (
                wiring.blocks.len(),
                wiring.edges().map(|Edge { from, to, .. }| [kind(from.0), &from.1, kind(to.0), &to.1]).collect(),
            )
        }
        Self::read(standard(link), link, None).is_ok_and(|standard| streams(&standard) == streams(self))
    }

    /// Each connection, with both ports named.
    pub fn connections(&self) -> impl Iterator<Item = &str> {
        self.hops.iter().map(|hop| hop.text.as_str())
    }

    /// The graph in Graphviz's language. Draws and plans are dashed.
    pub fn dot(&self) -> String {
        let blocks =
            self.blocks.iter().map(|Block { name, kind, .. }| format!("    \"{name}\" [label=\"{name}\\n{kind}\"];\n"));
        let edges = self.edges().map(|Edge { from, to, port }| {
            let style = if matches!(port.item, Item::Draws | Item::Plans) { "dashed" } else { "solid" };
            format!(
                "    \"{}\" -> \"{}\" [label=\"{}\", style={style}];\n",
                self.blocks[from.0].name, self.blocks[to.0].name, from.1
            )
        });
        format!(
            "digraph pairwave {{\n    rankdir=LR;\n    node [shape=box];\n{}}}\n",
            blocks.chain(edges).collect::<String>()
        )
    }

    /// Makes the blocks and connects them.
    pub fn assemble(&self, mut graph: Assembly) -> Result<Assembly> {
        let mut ids = Vec::new();
        for block in &self.blocks {
            let id = (block.node.make)(&mut graph)?;
            ids.push(id);
            graph.meters.push((id, graph.own_meter.take().unwrap_or_default()));
        }
        for Edge { from, to, .. } in self.edges() {
            let [output, input] = [from, to].map(|(block, port)| port.clone() + self.blocks[*block].node.port_suffix);
            graph.flowgraph.stream_dyn(ids[from.0], output, ids[to.0], input).map_err(Error::failure)?;
        }
        Ok(graph)
    }
}
