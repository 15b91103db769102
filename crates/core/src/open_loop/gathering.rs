//! Collects the samples and the channels of sixteen codewords at a time, for either kind of detector.

use std::ops::Range;

use num_complex::Complex32;

use super::code::Code;
use super::placement::Placement;
use super::scope::SymbolScope;
use crate::math::lanes::*;
use crate::math::transpose::{read_rows, read_samples};
use crate::stream::{RecordFormat, Records, Shape, Spectrum};

/// Up to sixteen codewords.
pub struct Group<'a, S: Simd> {
    /// Complex `[rx][tx]`, once or for each position.
    pub channel: &'a [Row],
    /// Complex `[position][rx]`, with zero for what was not finite.
    pub received: &'a [Row],
    /// The lanes in which all was finite.
    pub sound: Mask<S>,
    /// The first one's place among the codewords that were asked for.
    pub first: usize,
    pub count: usize,
}

pub struct Gathering {
    pub shape: Shape,
    pub placement: Placement,
    /// The draws, as one record for each word.
    pub format: RecordFormat,
    spectrum: Spectrum,
    channel: Rows,
    /// With imperfect CSIR on a flat link: the receiver's copies alone.
    estimates: Rows,
    received: Rows,
    /// One antenna's positions.
    antenna: Rows,
    scope: Option<SymbolScope>,
}

impl Gathering {
    pub fn new(shape: &Shape, code: &Code, scope: Option<SymbolScope>) -> Self {
        let placement = Placement::new(shape, code);
        let format = shape.draws_by_word();
        let matrices = if shape.grid.is_some() && code.family.spreads() {
            placement.positions
        } else {
            format.width / shape.draws().width
        };
        let rows = 2 * matrices * shape.rx * shape.tx;
        Self {
            shape: *shape,
            placement,
            format,
            spectrum: Spectrum::new(shape),
            channel: Rows::new(if shape.grid.is_some() { rows } else { format.width }),
            estimates: Rows::new(if shape.imperfect_csir { rows } else { 0 }),
            received: Rows::new(2 * placement.positions * shape.rx),
            antenna: Rows::new(2 * placement.positions),
            scope,
        }
    }

    /// Visits the codewords of some `words` of the antennas, in order. `draws` start at the first of those.
    #[inline(always)]
    pub fn visit<S: Simd>(
        &mut self,
        simd: S,
        draws: Records<'_>,
        antennas: &[&[Complex32]],
        words: Range<usize>,
        mut visit: impl FnMut(Group<'_, S>),
    ) {
        let Placement { positions, codewords, subcarriers, .. } = self.placement;
        let rx = antennas.len();
        if self.shape.grid.is_none() {
            let mut tiles = draws.tiles(0..self.format.width, &mut self.channel);
            for first in words.clone().step_by(LANES) {
                let mut sound = Mask::splat(simd, true);
                for (r, samples) in antennas.iter().enumerate() {
                    read_rows(simd, bytemuck::cast_slice(&samples[first * positions..]), &mut self.antenna);
                    for position in 0..positions {
                        sound &=
                            keep(Complexes::load(simd, &self.antenna, position), &mut self.received, position * rx + r);
                    }
                }
                let mut channel = tiles.advance(simd);
                if self.shape.imperfect_csir {
                    let rows = 2 * self.shape.coefficients();
                    let copies = channel.chunks(rows).skip(1).step_by(2);
                    self.estimates.chunks_mut(rows).zip(copies).for_each(|(rows, copy)| rows.copy_from_slice(copy));
                    channel = &self.estimates;
                }
                let count = LANES.min(words.end - first);
                self.scope.iter().for_each(|scope| scope.offer(channel, &self.received, count));
                visit(Group { channel, received: &self.received, sound, first: first - words.start, count });
            }
            return;
        }
        let size = self.shape.rx * self.shape.tx;
        for (index, word) in words.enumerate() {
            let matrices = self.spectrum.of(bytemuck::cast_slice(&draws.of_word(index)[2 * self.shape.csir_start()..]));
            for first in (0..codewords).step_by(LANES) {
                for (position, rows) in self.channel.chunks_mut(2 * size).enumerate() {
                    read_rows(simd, bytemuck::cast_slice(&matrices[(position * codewords + first) * size..]), rows);
                }
                let mut sound = Mask::splat(simd, true);
                for (r, samples) in antennas.iter().enumerate() {
                    for position in 0..positions {
                        let at = word * subcarriers + position * codewords + first;
                        sound &= keep(read_samples(simd, samples, at), &mut self.received, position * rx + r);
                    }
                }
                let count = LANES.min(codewords - first);
                let first = index * codewords + first;
                self.scope.iter().for_each(|scope| scope.offer(&self.channel, &self.received, count));
                visit(Group { channel: &self.channel, received: &self.received, sound, first, count });
            }
        }
    }
}

/// Stores what is finite, and says where all is.
#[inline(always)]
fn keep<S: Simd>(values: Complexes<S>, rows: &mut [Row], index: usize) -> Mask<S> {
    values.finite_or_zero().store(rows, index);
    values.re.is_finite() & values.im.is_finite()
}
