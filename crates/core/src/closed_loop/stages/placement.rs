//! Moves an OFDM symbol's subchannels between the order of its pairs and that of its subcarriers, by the plan's map.

use num_complex::Complex32;

use crate::math::lanes::{LANES, Row, Rows};
use crate::stream::Shape;

/// The symbols that are moved before any of them is used. A vector cannot be loaded quickly from values that were only just
/// stored one by one.
pub const SYMBOLS_AT_ONCE: usize = 4;

/// Values that are all loaded before any is stored.
const RUN: usize = 4;

/// A subchannel as one machine word.
type Value = [u8; size_of::<Complex32>()];

/// The room for a symbol in the order of its subcarriers.
pub fn placed_subchannels(shape: &Shape) -> usize {
    shape.subcarriers().next_multiple_of(LANES) * shape.streams
}

/// `to[k] = from[map[k]]`. An index past the end counts as the last.
#[inline(always)]
pub fn gather(map: &[Row], from: &[Complex32], to: &mut [Complex32]) {
    let from: &[Value] = bytemuck::cast_slice(from);
    let Some(last) = from.len().checked_sub(1) else { return };
    let (runs, rest) = bytemuck::cast_slice_mut::<_, Value>(to).as_chunks_mut::<RUN>();
    let indices: &[u32] = bytemuck::cast_slice(map);
    for (run, indices) in runs.iter_mut().zip(indices.as_chunks::<RUN>().0) {
        *run = indices.map(|index| from[(index as usize).min(last)]);
    }
    for (value, index) in rest.iter_mut().zip(&indices[runs.len() * RUN..]) {
        *value = from[(*index as usize).min(last)];
    }
}

/// For each place, the subchannel that goes there. Gathering by it is several times as fast as scattering by the map.
pub struct InverseMap {
    map: Vec<u32>,
    inverse: Rows,
}

impl InverseMap {
    pub fn new(shape: &Shape) -> Self {
        Self { map: Vec::new(), inverse: Rows::new(placed_subchannels(shape) / LANES) }
    }

    /// Of the first `count` entries of `map`. It is made anew only if they have changed.
    pub fn of(&mut self, map: &[Row], count: usize) -> &[Row] {
        let map = &bytemuck::cast_slice::<_, u32>(map)[..count];
        if self.map != map {
            map.clone_into(&mut self.map);
            let inverse: &mut [u32] = bytemuck::cast_slice_mut(&mut self.inverse);
            for (subchannel, place) in (0..).zip(map) {
                inverse.get_mut(*place as usize).into_iter().for_each(|slot| *slot = subchannel);
            }
        }
        &self.inverse
    }
}
