//! Soft demapping: from received subchannels to LLRs, in the order of the bits that were sent.
//!
//! ```text
//! LLR(b) = ln( P(b = 0 | r) / P(b = 1 | r) )       r is the pair, or the unpaired subchannel, that carries b
//! ```
//! [`crate::closed_loop::schemes::codebook::soft`] states the sums. A scheme with a coder of its own uses that coder's
//! soft demapper instead.

use num_complex::Complex32;

use super::whole_words::WholeWords;
use crate::closed_loop::plan::allocation::Policy;
use crate::closed_loop::plan::layout::{Layout, PAIR_ROWS};
use crate::closed_loop::schemes::codebook::soft::Observation;
use crate::closed_loop::schemes::codebook::{Axes, Codebook};
use crate::math::isa::{Isa, vectorized};
use crate::math::lanes::*;
use crate::math::transpose::{read_rows, write_rows};
use crate::modem::soft::Demapper;
use crate::stream::{Pace, Records, Shape, Stage};

pub struct SoftDetection {
    isa: Isa,
    shape: Shape,
    layout: Layout,
    word_bits: usize,
    whole: Option<WholeWords>,
    held: Rows,
    sets: Sets,
    pub demapper: Demapper,
}

/// Demaps sixteen sets of subchannels at a time. A set is a flat link's channel use, or in OFDM a pair or an unpaired
/// subchannel.
struct Sets {
    isa: Isa,
    codebook: Codebook,
    axes: Axes,
    /// Bits in a subchannel.
    bits: usize,
    received: Rows,
    llrs: Rows,
}

impl Sets {
    /// A set has half as many subchannels as each tile of `code` has `rows`. The tiles follow each other, as their subchannels do.
    fn demap(&mut self, demapper: Demapper, code: &[Row], rows: usize, subchannels: &[Complex32], llrs: &mut [f32]) {
        vectorized!(self.isa, simd => {
            for (tile, code) in code.chunks_exact(rows).enumerate() {
                let first = tile * LANES * rows / 2;
                self.demap_tile(simd, demapper, code, &subchannels[first..], &mut llrs[first * self.bits..]);
            }
        });
    }

    #[inline(always)]
    fn demap_tile<S: Simd>(
        &mut self,
        simd: S,
        demapper: Demapper,
        code: &[Row],
        subchannels: &[Complex32],
        llrs: &mut [f32],
    ) {
        let Self { bits, codebook, axes, .. } = *self;
        let count = code.len() / 2;
        let received = &mut self.received[..2 * count];
        let rows = &mut self.llrs[..count * bits];
        let paired = if matches!(codebook, Codebook::X | Codebook::Y) { count / 2 * 2 } else { 0 };
        read_rows(simd, bytemuck::cast_slice(subchannels), received);
        for strong in (0..paired).step_by(2) {
            let weak = strong + 1;
            let pair = [
                Observation::new(load(simd, &code[strong]), Complexes::load(simd, received, strong), demapper),
                Observation::new(load(simd, &code[weak]), Complexes::load(simd, received, weak), demapper),
            ];
            let rotation = [load(simd, &code[count + strong]), load(simd, &code[count + weak])];
            codebook.demap_pair(axes, rotation, pair, demapper.rule, &mut rows[strong * bits..][..2 * bits]);
        }
        for subchannel in paired..count {
            let observation =
                Observation::new(load(simd, &code[subchannel]), Complexes::load(simd, received, subchannel), demapper);
            codebook.demap_single(axes, observation, demapper.rule, &mut rows[subchannel * bits..][..bits]);
        }
        write_rows(simd, rows, llrs);
    }
}

impl SoftDetection {
    /// For one link.
    pub fn new(isa: Isa, shape: &Shape, policy: &Policy, demapper: Demapper) -> Self {
        let layout = Layout::new(shape);
        let symbols = policy.symbols();
        let bits = policy.qam.bits();
        let most = shape.streams.max(2);
        let whole = policy.coder(shape).map(|coder| WholeWords::new(coder, &layout, symbols));
        let received = Rows::new(2 * most);
        let llrs = Rows::new(most * bits);
        let sets = Sets { isa, codebook: policy.scheme.codebook, axes: Axes::new(policy.qam), bits, received, llrs };
        Self {
            isa,
            shape: *shape,
            layout,
            word_bits: symbols * bits,
            whole,
            held: Rows::new(2 * shape.streams),
            sets,
            demapper,
        }
    }

    fn flat(&mut self, plans: Records<'_>, subchannels: &[Complex32], llrs: &mut [f32]) {
        let rows = 2 * self.shape.streams;
        let mut tiles = plans.tiles(0..rows, &mut self.held);
        for (subchannels, llrs) in
            subchannels.chunks(LANES * self.shape.streams).zip(llrs.chunks_mut(LANES * self.word_bits))
        {
            vectorized!(self.isa, simd => self.sets.demap(self.demapper, tiles.advance(simd), rows, subchannels, llrs));
        }
    }

    fn pooled(&mut self, words: usize, plans: Records<'_>, subchannels: &[Complex32], llrs: &mut [f32]) {
        let count = self.shape.subchannels();
        let bits = self.sets.bits;
        for word in 0..words {
            let (groups, alone) = plans.of_word(word).as_chunks().0[self.layout.code.clone()].as_chunks::<PAIR_ROWS>();
            let at = word * count;
            self.sets.demap(
                self.demapper,
                groups.as_flattened(),
                PAIR_ROWS,
                &subchannels[at..],
                &mut llrs[at * bits..],
            );
            if !alone.is_empty() {
                let at = (word + 1) * count - 1;
                self.sets.demap(self.demapper, alone, alone.len(), &subchannels[at..], &mut llrs[at * bits..]);
            }
        }
    }
}

impl Stage for SoftDetection {
    type Input = Complex32;
    type Output = f32;

    fn pace(&self) -> Pace {
        Pace::per_word(self.shape.granule(), self.shape.subchannels(), self.word_bits, Some(self.layout.format))
    }

    fn process(&mut self, words: usize, plans: Records<'_>, inputs: &[&[Complex32]], outputs: &mut [&mut [f32]]) {
        if let Some(whole) = &mut self.whole {
            whole.demap(plans, self.demapper, inputs[0], self.word_bits, outputs[0]);
        } else if self.shape.grid.is_some() {
            self.pooled(words, plans, inputs[0], outputs[0]);
        } else {
            self.flat(plans, inputs[0], outputs[0]);
        }
    }
}
