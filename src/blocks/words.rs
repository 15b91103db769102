//! What `PairTransmitter` and `PairReceiver` share: they work on groups of words that fill whole bytes.

use futuresdr::runtime::dev::prelude::*;

use crate::Link;
use pairwave_core::internal::link::LinkExt;

/// The groups that each buffer holds at least.
const ROOM: usize = 4;

/// The fewest words that fill whole bytes.
#[derive(Clone, Copy)]
pub struct Group {
    pub bytes: usize,
    /// On each antenna.
    pub values: usize,
    /// The groups that a buffer holds.
    pub room: usize,
}

impl Group {
    pub fn of(link: &Link) -> Self {
        let word_bits = link.sizes().word_bits as usize;
        let words = 8 >> word_bits.trailing_zeros().min(3);
        let bits = words * word_bits;
        Self { bytes: bits / 8, values: link.values_for(bits), room: (link.buffers().words / words).max(ROOM) }
    }
}

/// The groups to work on now, of `items` each: as many as have come, up to `most`. A stream that has ended is filled up to a
/// whole group. It also says whether the streams end with them.
pub fn ready<I: CpuBufferReader>(inputs: &mut [I], items: usize, most: usize) -> (usize, bool) {
    let look = |input: &mut I| (!input.finished(), input.slice().len());
    let (held, open) = inputs.iter_mut().map(look).map(|(open, held)| (held, open)).min().unwrap_or((0, false));
    let groups = if open { held / items } else { held.div_ceil(items) };
    (groups.min(most), !open && groups <= most)
}

/// The same number, cut short before the next group with a tag that `steers`.
pub fn until_next_change(tags: &[ItemTag], items: usize, groups: usize, steers: impl Fn(&Tag) -> bool) -> usize {
    tags.iter().find(|tag| tag.index >= items && steers(&tag.tag)).map_or(groups, |tag| groups.min(tag.index / items))
}
