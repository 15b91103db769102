//! A block of a file as its ports and the means to make it, and the FutureSDR flowgraph that such blocks are added to.

use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;

use futuresdr::prelude::{BlockId, Flowgraph};
use futuresdr::runtime::LocalDomain;
use futuresdr::runtime::dev::SendKernel;

use super::erased::Erased;
use super::file_ends::{Ends, Files, InFlight};
use super::framed::FramedBlocks;
use crate::Tally;
use crate::blocks::{Effort, Probe, Traffic};
use crate::files::Waits;
use crate::meter::Meter;
use crate::radio::Gap;
use pairwave_core::internal::live::Live;
use pairwave_core::{Error, Result};

/// What a stream carries.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Item {
    Bytes,
    Reals,
    Complex,
    Draws,
    Plans,
}

impl Item {
    pub const NAMES: [(&str, Self); 5] = [
        ("u8", Self::Bytes),
        ("f32", Self::Reals),
        ("complex32", Self::Complex),
        ("draws", Self::Draws),
        ("plans", Self::Plans),
    ];
}

impl fmt::Display for Item {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(pairwave_core::internal::names::name_of(&Self::NAMES, self))
    }
}

/// A port, or a row of them with one for each antenna.
#[derive(Clone, Copy, Debug)]
pub struct Port {
    pub name: &'static str,
    pub item: Item,
    /// How many there are, for a row.
    pub row: Option<usize>,
}

impl Port {
    pub const fn new(name: &'static str, item: Item) -> Self {
        Self { name, item, row: None }
    }

    pub fn antennas(name: &'static str, count: usize) -> Self {
        Self { name, item: Item::Complex, row: Some(count) }
    }

    /// FutureSDR's name for the port, or for each of the row.
    pub fn members(self) -> Vec<String> {
        match self.row {
            Some(count) => (0..count).map(|index| format!("{}[{index}]", self.name)).collect(),
            None => vec![self.name.to_owned()],
        }
    }
}

/// A flowgraph on its way to running.
#[derive(Default)]
pub struct Assembly {
    pub flowgraph: Flowgraph,
    /// The bits to send and count.
    pub bits: Option<u64>,
    pub tallies: Vec<Probe<Tally>>,
    pub traffic: Vec<Probe<Traffic>>,
    pub effort: Option<Probe<Effort>>,
    /// The user's files, for an ideal link.
    pub files: Files,
    pub in_flight: Probe<InFlight>,
    pub waits: Waits,
    pub gaps: Option<Probe<Vec<Gap>>>,
    /// Present for a framed link.
    pub framed: Option<FramedBlocks>,
    /// The threads of its transmitter, its receiver and a two-way station, and that station once it has been added.
    pub threads: [Option<LocalDomain>; 3],
    pub two_way_station: Option<BlockId>,
    /// What the kernels share with the run.
    pub live: Arc<Live>,
    /// The ID and the meter of each block of the file, and that of the block at hand if it brings one.
    pub meters: Vec<(BlockId, Arc<Meter>)>,
    pub own_meter: Option<Arc<Meter>>,
    /// Blocks that wake on a timer, whose activity says nothing about progress.
    pub timed: Vec<BlockId>,
}

impl Assembly {
    pub fn file_ends(&self) -> Ends<'_> {
        Ends { bits: self.bits, waits: &self.waits, in_flight: &self.in_flight }
    }

    pub fn add<K: SendKernel + 'static>(&mut self, block: K) -> Result<BlockId> {
        Ok(self.flowgraph.add(Erased::new(block)?).map_err(Error::failure)?.into())
    }
}

type Make = dyn Fn(&mut Assembly) -> Result<BlockId> + Send + Sync;

/// A checked block. The first input and the first output are the ones that its bare name stands for.
#[derive(Clone)]
pub struct Node {
    pub inputs: Vec<Port>,
    pub outputs: Vec<Port>,
    /// The file that it reads, if it has no inputs, or else writes.
    pub file: Option<PathBuf>,
    /// What FutureSDR's names for its ports have after these.
    pub port_suffix: &'static str,
    pub make: Arc<Make>,
}

impl Node {
    pub fn new(
        inputs: &[Port],
        outputs: &[Port],
        make: impl Fn(&mut Assembly) -> Result<BlockId> + Send + Sync + 'static,
    ) -> Self {
        Self { inputs: inputs.to_vec(), outputs: outputs.to_vec(), file: None, port_suffix: "", make: Arc::new(make) }
    }
}

impl fmt::Debug for Node {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Node").field("inputs", &self.inputs).field("outputs", &self.outputs).finish_non_exhaustive()
    }
}
