//! A plan's allocation: its transmission modes and its pairs. That is all that a receiver must be told of a plan, since the
//! pilots measure the precoders. docs/frame.md has the bits that describe it.

use std::cmp::Reverse;
use std::sync::Arc;

use super::Format;
use super::bits::{BitReader, BitWriter};
use super::header::TAG_BITS;
use super::mode::Load;
use super::plan::{Group, Plan, write_groups};
use crate::closed_loop::plan::layout::Layout;

/// The kinds of group that a description can refer back to.
const RECENT_KINDS: usize = 31;

/// Names a CSI report, and the plan in it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ReportId(u32);

impl ReportId {
    /// The bits besides the tag.
    pub(crate) const CHECK_BITS: u32 = 21;

    /// From a CRC-32 of what the report says.
    pub(crate) fn from_digest(digest: u32) -> Self {
        let tag = 1 + digest % ((1 << TAG_BITS) - 1);
        Self::from_parts(tag as u16, digest >> (32 - Self::CHECK_BITS))
    }

    pub(crate) fn from_parts(tag: u16, check: u32) -> Self {
        Self(check << TAG_BITS | u32::from(tag))
    }

    /// The part that each header has. It is never 0.
    pub(crate) fn tag(self) -> u16 {
        (self.0 % (1 << TAG_BITS)) as u16
    }

    /// The part that only a frame with a description has.
    pub(crate) fn check(self) -> u32 {
        self.0 >> TAG_BITS
    }
}

/// A plan as frames follow it: with its groups in the order that the description implies.
#[derive(Clone, Debug, PartialEq)]
pub struct Allocation {
    pub(crate) id: ReportId,
    pub(crate) load: Load,
    /// The record that the link's stages read. One that was read from a description has no precoders.
    pub(crate) values: Arc<[f32]>,
    pub(crate) description: Arc<[u8]>,
    /// The groups that get any power, over the number of subchannels.
    pub(crate) powered_share: f32,
}

/// What tells groups apart in a description: whether they are pairs, and their parameter.
type Kind = (bool, u16);

/// The bits of an index into so many things.
fn index_bits(count: usize) -> u32 {
    count.next_power_of_two().ilog2()
}

fn move_to_front(recent: &mut Vec<Kind>, kind: Kind) {
    recent.retain(|other| *other != kind);
    recent.insert(0, kind);
    recent.truncate(RECENT_KINDS);
}

/// Describes the groups by the rising offset of their first subchannel. So only a pair's second one has to be named.
fn describe(groups: &[Group], subchannels: usize) -> Vec<u8> {
    let mut groups = groups.to_vec();
    groups.sort_by_key(|group| group.offsets().min());
    let parameter_bits = index_bits(groups.iter().map(|group| usize::from(group.parameter) + 1).max().unwrap_or(1));
    let mut bits = BitWriter::default();
    bits.put(parameter_bits.into(), 4);
    let mut recent = Vec::new();
    // The subchannels that no group has taken yet, with the lowest last.
    let mut free: Vec<usize> = (0..subchannels).rev().collect();
    for group in groups {
        let kind = (group.weak.is_some(), group.parameter);
        let known = recent.iter().position(|other| *other == kind);
        bits.put(known.is_some().into(), 1);
        match known {
            Some(index) => bits.put_exp_golomb(index as u64),
            None => bits.put(u64::from(kind.0) << parameter_bits | u64::from(kind.1), 1 + parameter_bits),
        }
        move_to_front(&mut recent, kind);
        free.pop();
        if let Some(weak) = group.weak {
            let index = free.partition_point(|offset| *offset > weak.max(group.strong));
            bits.put((weak < group.strong).into(), 1);
            bits.put(index as u64, index_bits(free.len()));
            free.remove(index);
        }
    }
    bits.finish()
}

/// The groups of a description, in the order in which they take their bits: pairs first, and then by rising parameter.
fn read_groups(description: &[u8], subchannels: usize) -> Option<Vec<Group>> {
    let mut bits = BitReader::new(description);
    let parameter_bits = bits.take(4)? as u32;
    let mut recent: Vec<Kind> = Vec::new();
    let mut free: Vec<usize> = (0..subchannels).rev().collect();
    let mut groups = Vec::new();
    while let Some(first) = free.pop() {
        let (is_pair, parameter) = match bits.take(1)? {
            1 => *recent.get(bits.take_exp_golomb()? as usize)?,
            _ => (bits.take(1)? == 1, bits.take(parameter_bits)? as u16),
        };
        move_to_front(&mut recent, (is_pair, parameter));
        let mut group = Group { strong: first, weak: None, parameter };
        if is_pair {
            let is_first_weak = bits.take(1)? == 1;
            let index = bits.take(index_bits(free.len()))? as usize;
            let second = (index < free.len()).then(|| free.remove(index))?;
            (group.strong, group.weak) = if is_first_weak { (second, Some(first)) } else { (first, Some(second)) };
        }
        groups.push(group);
    }
    groups.sort_by_key(|group| (Reverse(group.weak.is_some()), group.parameter));
    Some(groups)
}

impl Allocation {
    /// That of the plan in the report `id`, with the plan's precoders. `None` if the plan is not for this format.
    pub(crate) fn of(format: &Format, id: ReportId, plan: &Plan) -> Option<Self> {
        let shape = format.mcs_table.planned_mode(plan.load)?.link.shape;
        let layout = Layout::new(&shape);
        let mut allocation = Self::described(format, id, plan.load, &describe(plan.groups(), layout.subchannels))?;
        let precoders = layout.precoder_fields();
        Arc::make_mut(&mut allocation.values)[precoders.clone()].copy_from_slice(&plan.values()[precoders]);
        let is_powered = |group: &&Group| {
            let (subcarrier, mode) = (group.strong / shape.streams, group.strong % shape.streams);
            let mut fields = (0..shape.tx).flat_map(|antenna| layout.beam_fields(&shape, subcarrier, mode, antenna));
            fields.any(|field| plan.values()[field] != 0.0)
        };
        allocation.powered_share = plan.groups().iter().filter(is_powered).count() as f32 / layout.subchannels as f32;
        Some(allocation)
    }

    /// Reads a description. `None` if it is cut short, or if the link cannot send this load.
    pub(crate) fn described(format: &Format, id: ReportId, load: Load, description: &[u8]) -> Option<Self> {
        let link = format.mcs_table.planned_mode(load)?.link;
        let layout = Layout::new(&link.shape);
        let mut values = vec![0.0; layout.format.width];
        write_groups(&link, &read_groups(description, layout.subchannels)?, &mut values);
        Some(Self { id, load, values: values.into(), description: description.into(), powered_share: 1.0 })
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::cases;

    proptest! {
        #![proptest_config(cases(200))]

        #[test]
        fn any_groups_come_back_from_their_description(
            offsets in (1usize..200).prop_flat_map(|count| Just((0..count).collect::<Vec<_>>()).prop_shuffle()),
            kinds in prop::collection::vec((any::<bool>(), prop_oneof![0u16..4, 0u16..1 << 14]), 200),
        ) {
            let mut rest = offsets.iter().copied();
            let group = |&(is_pair, parameter): &Kind| {
                Some(Group { strong: rest.next()?, weak: is_pair.then(|| rest.next()).flatten(), parameter })
            };
            let groups: Vec<Group> = kinds.iter().map_while(group).collect();
            let read = read_groups(&describe(&groups, offsets.len()), offsets.len()).unwrap();
            prop_assert!(read.len() == groups.len() && groups.iter().all(|group| read.contains(group)));
        }

        #[test]
        fn any_bytes_give_each_subchannel_one_group_or_nothing(bytes: Vec<u8>, subchannels in 1usize..60) {
            if let Some(groups) = read_groups(&bytes, subchannels) {
                let mut offsets: Vec<usize> = groups.iter().flat_map(|group| group.offsets()).collect();
                offsets.sort_unstable();
                prop_assert!(offsets.into_iter().eq(0..subchannels));
            }
        }
    }
}
