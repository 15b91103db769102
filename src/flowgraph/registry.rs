//! The types of the general-purpose blocks. Their settings are checked here, because FutureSDR's blocks panic on bad ones.

use std::f64::consts::TAU;
use std::path::PathBuf;

use futuresdr::blocks::{Apply, Combine, FirBuilder, SignalSourceBuilder, Throttle};
use num_complex::{Complex32, Complex64};

use super::assembly::{Assembly, Item, Node, Port};
use super::block_keys::{BlockKeys, DelayKey, HeadKey};
use super::block_type::{BlockType, VALUES_IN, VALUES_OUT};
use super::plumbing::{Job, Plumbing};
use crate::files::StreamedFile;
use crate::{Coefficient, PlanItem};
use pairwave_core::Result;
use pairwave_core::internal::errors::{refuse, within};
use pairwave_core::internal::files::open_plain;
use pairwave_core::internal::math::narrow;
use pairwave_study::internal::settings::{Section, Table};

/// Evaluates `$body` with `$T` as the Rust type of an [`Item`].
macro_rules! typed {
    ($item:expr, $T:ident => $body:expr) => {
        match $item {
            Item::Bytes => {
                type $T = u8;
                $body
            }
            Item::Reals => {
                type $T = f32;
                $body
            }
            Item::Complex => {
                type $T = Complex32;
                $body
            }
            Item::Draws => {
                type $T = Coefficient;
                $body
            }
            Item::Plans => {
                type $T = PlanItem;
                $body
            }
        }
    };
}

/// The block's item type, and an input and an output of it.
fn ports(block: &Section<'_>) -> Result<(Item, [Port; 1], [Port; 1])> {
    let item = BlockKeys::read(block)?.item;
    Ok((item, [Port::new("input", item)], [Port::new("output", item)]))
}

/// A frequency in cycles for each sample.
fn cycles(block: &Section<'_>) -> Result<f64> {
    let BlockKeys { frequency, sample_rate, .. } = BlockKeys::read(block)?;
    Ok(within(&block.name("frequency"), frequency?, -0.5 * sample_rate..=0.5 * sample_rate)? / sample_rate)
}

/// A [`Plumbing`] block with the ports that it `has`: an input, an output, or both.
fn plumbing(
    block: &Section<'_>,
    has: (bool, bool),
    job: impl Fn(&Assembly) -> Result<Job> + Send + Sync + 'static,
) -> Result<Node> {
    let (item, input, output) = ports(block)?;
    let node = Node::new(&input[..usize::from(has.0)], &output[..usize::from(has.1)], move |graph| {
        let job = job(graph)?;
        typed!(item, T => graph.add(Plumbing::<T>::new(has.0, has.1, job)))
    });
    Ok(Node { port_suffix: "[0]", ..node })
}

const SOURCE: (bool, bool) = (false, true);
const SINK: (bool, bool) = (true, false);
const THROUGH: (bool, bool) = (true, true);
/// A count of items that is never reached.
const ALL: u64 = u64::MAX;

fn file_source(block: &Section<'_>) -> Result<Node> {
    let BlockKeys { item, file, repeat, .. } = BlockKeys::read(block)?;
    let item_key = block.name("item");
    let path = PathBuf::from(file?);
    let subject = format!("{} = {path:?}", block.name("file"));
    let file = Some(path.clone());
    let open = move || {
        let (file, length) = open_plain(&path).map_err(|error| error.about(&subject))?;
        if length == 0 || length % typed!(item, T => size_of::<T>() as u64) != 0 {
            refuse!("{subject} is not a plain file of one or more whole {item} items; check it and {item_key}");
        }
        Ok(Job::Read { subject: subject.clone(), file, length, left: length, repeat })
    };
    open()?;
    Ok(Node { file, ..plumbing(block, SOURCE, move |_| open())? })
}

fn file_sink(block: &Section<'_>) -> Result<Node> {
    let key = block.name("file");
    let path = PathBuf::from(BlockKeys::read(block)?.file?);
    if path.metadata().is_ok_and(|metadata| !metadata.is_file()) {
        refuse!("{key} = {path:?} is not a plain file; name one, or use type \"null-sink\"");
    }
    let file = Some(path.clone());
    Ok(Node {
        file,
        ..plumbing(block, SINK, move |graph| StreamedFile::new(&key, &path, &graph.waits).map(Job::Write))?
    })
}

fn window(block: &Section<'_>, has: (bool, bool), pad: u64, skip: u64, take: u64) -> Result<Node> {
    plumbing(block, has, move |_| Ok(Job::Window { pad, skip, take }))
}

pub const TYPES: &[BlockType] = &[
    BlockType {
        name: "file-source",
        summary: "raw items of `file`, once or on `repeat` → output",
        keys: &["item", "file", "repeat"],
        read: |block, _| file_source(block),
    },
    BlockType {
        name: "file-sink",
        summary: "input → raw items in `file`",
        keys: &["item", "file"],
        read: |block, _| file_sink(block),
    },
    BlockType {
        name: "null-source",
        summary: "zeros → output",
        keys: &["item"],
        read: |block, _| window(block, SOURCE, ALL, 0, ALL),
    },
    BlockType {
        name: "null-sink",
        summary: "input, dropped",
        keys: &["item"],
        read: |block, _| window(block, SINK, 0, ALL, ALL),
    },
    BlockType {
        name: "copy",
        summary: "input → output",
        keys: &["item"],
        read: |block, _| window(block, THROUGH, 0, 0, ALL),
    },
    BlockType {
        name: "head",
        summary: "input → output, the first `count` items",
        keys: &["item", "count"],
        read: |block, _| window(block, THROUGH, 0, 0, HeadKey::read(block)?.count?),
    },
    BlockType {
        name: "delay",
        summary: "input → output, after `count` zeros; a negative count drops items",
        keys: &["item", "count"],
        read: |block, _| {
            let count = DelayKey::read(block)?.count?;
            window(block, THROUGH, count.max(0).unsigned_abs(), count.min(0).unsigned_abs(), ALL)
        },
    },
    BlockType {
        name: "throttle",
        summary: "input → output, at `rate` items a second",
        keys: &["item", "rate"],
        read: |block, _| {
            let (item, input, output) = ports(block)?;
            let rate = BlockKeys::read(block)?.rate?;
            Ok(Node::new(&input, &output, move |graph| {
                let id = typed!(item, T => {
                    // It moves at most one buffer each tenth of a second.
                    let mut throttle = Throttle::<T>::new(rate);
                    let room = ((0.25 * rate) as usize).clamp(4096, (64 << 20) / size_of::<T>());
                    futuresdr::runtime::dev::BufferReader::set_min_buffer_size_in_items(throttle.input(), room);
                    futuresdr::runtime::dev::BufferWriter::set_min_buffer_size_in_items(throttle.output(), room);
                    graph.add(throttle)
                })?;
                graph.timed.push(id);
                Ok(id)
            }))
        },
    },
    BlockType {
        name: "signal-source",
        summary: "a complex tone of `frequency`, `sample_rate` and `amplitude` → output",
        keys: &["frequency", "sample_rate", "amplitude"],
        read: |block, _| {
            let cycles = cycles(block)? as f32;
            let amplitude = BlockKeys::read(block)?.amplitude as f32;
            Ok(Node::new(&[], &[VALUES_OUT], move |graph| {
                graph.add(SignalSourceBuilder::<Complex32>::sin(cycles, 1.0, amplitude, 0.0))
            }))
        },
    },
    BlockType {
        name: "gain",
        summary: "input → output, times `factor`: a number or [re, im]",
        keys: &["factor"],
        read: |block, _| {
            let factor = BlockKeys::read(block)?.factor?;
            Ok(Node::new(&[VALUES_IN], &[VALUES_OUT], move |graph| {
                graph.add(Apply::new(move |x: &Complex32| x * factor))
            }))
        },
    },
    BlockType {
        name: "frequency-shift",
        summary: "input → output, moved by `frequency` at `sample_rate`",
        keys: &["frequency", "sample_rate"],
        read: |block, _| {
            let step = Complex64::cis(TAU * cycles(block)?);
            Ok(Node::new(&[VALUES_IN], &[VALUES_OUT], move |graph| {
                let mut phasor = step.conj();
                graph.add(Apply::new(move |x: &Complex32| {
                    phasor *= step;
                    x * narrow(phasor)
                }))
            }))
        },
    },
    BlockType {
        name: "add",
        summary: "in0, in1 → output, their sum",
        keys: &[],
        read: |_, _| {
            let inputs = ["in0", "in1"].map(|name| Port::new(name, Item::Complex));
            Ok(Node::new(&inputs, &[VALUES_OUT], |graph| graph.add(Combine::new(|a: &Complex32, b: &Complex32| a + b))))
        },
    },
    BlockType {
        name: "fir",
        summary: "input → output, filtered by `taps`; it starts once they are filled",
        keys: &["taps"],
        read: |block, _| {
            let taps = BlockKeys::read(block)?.taps?;
            Ok(Node::new(&[VALUES_IN], &[VALUES_OUT], move |graph| {
                graph.add(FirBuilder::fir::<Complex32, Complex32, _>(taps.clone()))
            }))
        },
    },
];
