//! The call of one of a link's stages, into scratch memory.

use super::limits;
use crate::math::scratch::Scratch;
use crate::stream::{Records, Stage};

/// One slice for each antenna.
pub type Ports<T> = arrayvec::ArrayVec<T, { limits::MAX_ANTENNAS }>;

/// Runs a stage that has one output, and gives what it wrote.
pub fn step<'a, K: Stage>(
    stage: &mut K,
    words: usize,
    records: Records<'_>,
    inputs: &[&[K::Input]],
    scratch: &'a mut Scratch,
) -> &'a [K::Output] {
    let output = scratch.first(stage.output_items(words));
    stage.process(words, records, inputs, &mut [&mut *output]);
    output
}
