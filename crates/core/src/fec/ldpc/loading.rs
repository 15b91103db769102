//! Quantises and de-interleaves the LLRs of code blocks, for the decoder.
//!
//! The interleaver is pseudo-random, so each LLR is moved on its own. Four blocks share that work: each 32-bit word holds the
//! same bit of all four.

use super::check_node::{MAX_MESSAGE, UNIT, WIDE};
use crate::math::lanes::*;
use crate::math::scratch::Scratch;

/// Blocks that are loaded at once.
pub const BLOCKS: usize = size_of::<u32>();
/// The largest LLR from the channel, in fixed point. One check can overrule it.
const MAX_INPUT: f32 = MAX_MESSAGE as f32 - UNIT;
/// What stands for the index of a bit that is not sent: an LLR of 0, and the LLR of the filler, which is known.
pub const ERASED: u16 = u16::MAX - 1;
pub const KNOWN: u16 = u16::MAX;

/// The order of one code's bits.
pub struct Deinterleaver {
    /// For each bit of the codeword, the index of its LLR among those sent. Bit `4·lane + row` of each 64 lies in that row and lane.
    sources: Vec<[[u16; LANES]; BLOCKS]>,
    /// Of each bit that is sent more than once: where it is sent first, and where again.
    repeats: Vec<(usize, usize)>,
}

impl Deinterleaver {
    pub fn new(mut sources: Vec<u16>, repeats: Vec<(usize, usize)>) -> Self {
        sources.resize(sources.len().next_multiple_of(WIDE), ERASED);
        let in_rows =
            |bits: &[u16; WIDE]| std::array::from_fn(|row| std::array::from_fn(|lane| bits[BLOCKS * lane + row]));
        Self { sources: sources.as_chunks().0.iter().map(in_rows).collect(), repeats }
    }
}

/// Holds up to four blocks, of any code.
pub struct Loader {
    /// The LLRs in the order in which they are sent. No `u16` index is out of its bounds.
    received: Box<[[u32; LANES]; (1 << u16::BITS) / LANES]>,
    /// The same, laid out as the de-interleaver's sources.
    ordered: Scratch,
    /// The LLRs of blocks with repeated bits, with each repeat added to the first.
    sums: Vec<f32>,
}

impl Loader {
    pub fn new() -> Self {
        let mut received: Box<[[u32; LANES]; _]> = bytemuck::zeroed_box();
        received.as_flattened_mut()[usize::from(KNOWN)] = u32::from_ne_bytes([i8::MAX as u8; BLOCKS]);
        Self { received, ordered: Scratch::default(), sums: Vec::new() }
    }

    /// Takes the `llrs` of up to four blocks, which have so many bits each.
    #[inline(always)]
    pub fn load<S: Simd>(&mut self, simd: S, order: &Deinterleaver, block_bits: usize, llrs: &[f32]) {
        let sums = &mut self.sums;
        if !order.repeats.is_empty() {
            sums.clear();
            sums.extend(llrs.iter().map(|llr| if llr.is_nan() { 0.0 } else { *llr }));
            for block in sums.chunks_mut(block_bits) {
                order.repeats.iter().for_each(|(first, again)| block[*first] += block[*again]);
            }
        }
        let llrs = if order.repeats.is_empty() { llrs } else { sums };
        // Each block pushes those after it up by a byte.
        for block in llrs.chunks(block_bits).rev() {
            let (whole, rest) = block.as_chunks();
            let mut last = [0.0; LANES];
            last[..rest.len()].copy_from_slice(rest);
            for (words, llrs) in self.received.iter_mut().zip(whole) {
                *words = (Ints::load_array_ref(simd, words) << 8 | quantised(load(simd, llrs))).to_array();
            }
            let words = &mut self.received[whole.len()];
            *words = (Ints::load_array_ref(simd, words) << 8 | quantised(load(simd, &last))).to_array();
        }
        let (received, sources) = (self.received.as_flattened(), order.sources.as_flattened());
        for (words, sources) in self.ordered.first::<[u32; LANES]>(sources.len()).iter_mut().zip(sources) {
            for lane in 0..LANES {
                words[lane] = received[usize::from(sources[lane])];
            }
        }
    }

    /// Writes one of the blocks that were loaded, in the order of the codeword.
    #[inline(always)]
    pub fn write_block<S: Simd>(&self, simd: S, order: &Deinterleaver, block: usize, llrs: &mut [[i8; WIDE]]) {
        let shift = 8 * block as u32;
        for (llrs, rows) in llrs.iter_mut().zip(self.ordered.written::<[[u32; LANES]; BLOCKS]>(order.sources.len())) {
            let mut words = Ints::splat(simd, 0);
            for (row, place) in rows.iter().zip([0, 8, 16, 24]) {
                words |= (Ints::load_array_ref(simd, row) >> shift & 0xff) << place;
            }
            *llrs = bytemuck::cast(words.to_array().map(u32::to_le));
        }
    }
}

/// In fixed point, in the lowest byte. NaN gives 0.
#[inline(always)]
fn quantised<S: Simd>(llrs: Reals<S>) -> Ints<S> {
    let finite = llrs.is_nan().select(splat(llrs.simd, 0.0), llrs);
    ((finite * UNIT).max(-MAX_INPUT).min(MAX_INPUT) + ROUNDER).to_bits() & 0xff
}
