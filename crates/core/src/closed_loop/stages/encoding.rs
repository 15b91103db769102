//! Pair encoding: from QAM symbols to subchannels.
//!
//! ```text
//! (z₂ₖ, z₂ₖ₊₁) = codebook(u₂ₖ, u₂ₖ₊₁)       with the plan's angle for pair k
//! ```
//! An unpaired symbol passes unchanged. A scheme with a coder of its own uses that instead.

use num_complex::Complex32;

use super::whole_words::WholeWords;
use crate::closed_loop::plan::allocation::Policy;
use crate::math::isa::{Isa, vectorized, vectorized_for_sizes};
use crate::math::lanes::*;
use crate::math::transpose::{read_rows, write_rows};

use crate::closed_loop::plan::layout::{Layout, PAIR_ROWS};
use crate::closed_loop::schemes::codebook::{Axes, Codebook};
use crate::stream::{Pace, Records, Shape, Stage};

/// Codes symbols in pairs.
pub struct Encoding {
    isa: Isa,
    shape: Shape,
    layout: Layout,
    codebook: Codebook,
    axes: Axes,
    whole: Option<WholeWords>,
    /// QAM symbols in a word.
    symbols: usize,
    held: Rows,
    rows: Rows,
}

impl Encoding {
    /// For one link.
    pub fn new(isa: Isa, shape: &Shape, policy: &Policy) -> Self {
        let layout = Layout::new(shape);
        let codebook = policy.scheme.codebook;
        let qam = policy.qam;
        let symbols = policy.symbols();
        let whole = policy.coder(shape).map(|coder| WholeWords::new(coder, &layout, symbols));
        let held = Rows::new(shape.streams);
        let rows = Rows::new(2 * shape.streams.max(2));
        Self { isa, shape: *shape, layout, whole, symbols, codebook, axes: Axes::new(qam), held, rows }
    }

    /// See [`WholeWords::encode_bytes`].
    pub fn encode_bytes(
        &mut self,
        plans: Records<'_>,
        bytes: &[u8],
        word_bits: usize,
        subchannels: &mut [Complex32],
    ) -> bool {
        self.whole.as_mut().is_some_and(|whole| whole.encode_bytes(plans, bytes, word_bits, subchannels))
    }

    #[inline(always)]
    fn flat<S: Simd>(&mut self, simd: S, streams: usize, plans: Records<'_>, symbols: &[f32], subchannels: &mut [f32]) {
        let mut tiles = plans.tiles(streams..2 * streams, &mut self.held);
        let rows = &mut self.rows[..2 * streams];
        for (symbols, subchannels) in
            symbols.chunks(2 * streams * LANES).zip(subchannels.chunks_mut(2 * streams * LANES))
        {
            encode(simd, self.codebook, self.axes, tiles.advance(simd), rows, symbols, subchannels);
        }
    }

    #[inline(always)]
    fn pooled<S: Simd>(&mut self, simd: S, words: usize, plans: Records<'_>, symbols: &[f32], subchannels: &mut [f32]) {
        let length = 2 * self.shape.subchannels();
        let rows = &mut self.rows[..4];
        for word in 0..words {
            let code = &plans.of_word(word).as_chunks().0[self.layout.code.clone()];
            for (group, code) in code.as_chunks::<PAIR_ROWS>().0.iter().enumerate() {
                let at = word * length + group * 4 * LANES;
                encode(simd, self.codebook, self.axes, &code[2..], rows, &symbols[at..], &mut subchannels[at..]);
            }
            let alone = word * length + length / 4 * 4..(word + 1) * length;
            if !alone.is_empty() {
                subchannels[alone.clone()].copy_from_slice(&symbols[alone]);
            }
        }
    }
}

/// Sixteen sets of as many symbols as `rows` has room for.
#[inline(always)]
fn encode<S: Simd>(
    simd: S,
    codebook: Codebook,
    axes: Axes,
    rotations: &[Row],
    rows: &mut [Row],
    symbols: &[f32],
    subchannels: &mut [f32],
) {
    read_rows(simd, symbols, rows);
    for (pair, rows) in rows.as_chunks_mut::<4>().0.iter_mut().enumerate() {
        let rotation = [load(simd, &rotations[2 * pair]), load(simd, &rotations[2 * pair + 1])];
        let [strong, weak] =
            codebook.encode(axes, rotation, [Complexes::load(simd, rows, 0), Complexes::load(simd, rows, 1)]);
        strong.store(rows, 0);
        weak.store(rows, 1);
    }
    write_rows(simd, rows, subchannels);
}

impl Stage for Encoding {
    type Input = Complex32;
    type Output = Complex32;

    fn pace(&self) -> Pace {
        Pace::per_word(self.shape.granule(), self.symbols, self.shape.subchannels(), Some(self.layout.format))
    }

    fn process(&mut self, words: usize, plans: Records<'_>, inputs: &[&[Complex32]], outputs: &mut [&mut [Complex32]]) {
        let symbols = bytemuck::cast_slice(inputs[0]);
        let subchannels = bytemuck::cast_slice_mut(outputs[0]);
        let streams = self.shape.streams;
        if let Some(whole) = &mut self.whole {
            whole.encode(plans, inputs[0], bytemuck::cast_slice_mut(subchannels));
        } else if matches!(self.codebook, Codebook::Plain | Codebook::Modulo) {
            subchannels.copy_from_slice(symbols);
        } else if self.shape.grid.is_some() {
            vectorized!(self.isa, simd => self.pooled(simd, words, plans, symbols, subchannels));
        } else {
            vectorized_for_sizes!(self.isa, simd, [streams] => self.flat(simd, streams, plans, symbols, subchannels));
        }
    }
}
