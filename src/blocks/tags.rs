//! Stream tags: how blocks pass them on, and the ones that they read and write.

use futuresdr::runtime::dev::prelude::*;

/// Seify's sink sends the number of samples that this tag gives as one burst.
pub const BURST_START: &str = "burst_start";
/// The radio's time at a sample, where that does not follow from the samples before.
pub const RX_TIME: &str = "rx_time";
/// On the first sample that a radio receives after its own burst: the samples since that burst's end.
pub const RX_RECOVERY: &str = "rx_recovery";
/// The samples that wait in a device's queue behind this one, whenever that number has changed by much.
pub const RX_BACKLOG: &str = "rx_backlog";
/// On the first sample of a turn: the time of the receive stream before which it must not leave.
pub const TX_TIME: &str = "tx_time";
/// On the last sample of a turn.
pub const TX_EOB: &str = "tx_eob";
pub const PLAN: &str = "plan";
pub const CHANNEL: &str = "channel";

/// The value of a `NamedAny` tag with this name.
pub fn named<'a, T: 'static>(tag: &'a Tag, name: &str) -> Option<Result<&'a T, ()>> {
    match tag {
        Tag::NamedAny(own, value) if own == name => Some((&**value as &dyn std::any::Any).downcast_ref().ok_or(())),
        _ => None,
    }
}

/// The value of a `NamedUsize` tag with this name.
pub fn number(tag: &Tag, name: &str) -> Option<usize> {
    match tag {
        Tag::NamedUsize(own, value) if own == name => Some(*value),
        _ => None,
    }
}

/// A `NamedUsize` tag with this name.
pub fn numbered(name: &str, value: u64) -> Tag {
    Tag::NamedUsize(name.to_owned(), value as usize)
}

/// A change of rate: so many items out for so many in.
#[derive(Clone, Copy)]
pub struct Rate {
    pub output: usize,
    pub input: usize,
}

impl Rate {
    /// A tag stays at the same time in the stream, rounded down to an item. The length of a burst changes with the rate.
    fn convert(self, tag: &ItemTag, written: usize) -> ItemTag {
        let scaled = |items: usize| items as u128 * self.output as u128;
        let index = ((scaled(tag.index) / self.input as u128) as usize).min(written.saturating_sub(1));
        match &tag.tag {
            Tag::NamedUsize(name, length) if name == BURST_START => ItemTag {
                index,
                tag: Tag::NamedUsize(name.clone(), scaled(*length).div_ceil(self.input as u128) as usize),
            },
            other => ItemTag { index, tag: other.clone() },
        }
    }
}

/// The tags on the first `count` items of all inputs, in order. One that several inputs have at one place is given once.
pub fn merged<I: CpuBufferReader>(inputs: &mut [I], count: usize) -> Vec<ItemTag> {
    let mut all: Vec<ItemTag> = Vec::new();
    for input in inputs {
        let earlier = all.len();
        for tag in input.slice_with_tags().1.iter().filter(|tag| tag.index < count) {
            if !all[..earlier].contains(tag) {
                all.push(tag.clone());
            }
        }
    }
    all.sort_by_key(|tag| tag.index);
    all
}

/// Puts tags on the `written` items that each output is about to produce.
pub fn add<O: CpuBufferWriter>(outputs: &mut [O], tags: &[ItemTag], rate: Rate, written: usize) {
    for output in outputs.iter_mut().filter(|_| !tags.is_empty()) {
        let mut added = output.slice_with_tags().1;
        tags.iter().map(|tag| rate.convert(tag, written)).for_each(|ItemTag { index, tag }| added.add_tag(index, tag));
    }
}

/// Passes on the tags of the `read` items. With as many outputs as inputs each keeps its own, and otherwise each gets all.
pub fn forward<I: CpuBufferReader, O: CpuBufferWriter>(
    inputs: &mut [I],
    outputs: &mut [O],
    rate: Rate,
    read: usize,
    written: usize,
) {
    if inputs.len() == outputs.len() {
        for (input, output) in inputs.chunks_mut(1).zip(outputs.chunks_mut(1)) {
            add(output, &merged(input, read), rate, written);
        }
    } else {
        add(outputs, &merged(inputs, read), rate, written);
    }
}
