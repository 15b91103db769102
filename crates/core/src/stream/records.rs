//! Finds the draw or plan that goes with each word.

use std::ops::Range;

use crate::math::lanes::*;
use crate::math::transpose::read_rows;

/// How records lie in their stream.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RecordFormat {
    /// Reals in a record.
    pub width: usize,
    /// Whether sixteen records at a time lie as rows, one field a row. Only with a coherence of 1.
    pub tiled: bool,
    /// Words that each record holds for.
    pub coherence: u64,
}

impl RecordFormat {
    /// Reals in the least piece of the stream: a record, or a tile.
    pub fn unit_length(self) -> usize {
        if self.tiled { LANES * self.width } else { self.width }
    }

    /// Words that such a piece holds for.
    pub fn unit_words(self) -> u64 {
        if self.tiled { LANES as u64 } else { self.coherence }
    }
}

/// The records of one call. Words past the last record keep it.
#[derive(Clone, Copy, Debug)]
pub struct Records<'a> {
    format: RecordFormat,
    values: &'a [f32],
    offset: u64,
}

impl<'a> Records<'a> {
    /// For a stage that follows none.
    pub const NONE: Self =
        Self { format: RecordFormat { width: 1, tiled: false, coherence: 1 }, values: &[], offset: 0 };

    /// `values` holds at least one unit, and the call starts `offset` words after the start of the first.
    pub fn new(format: RecordFormat, values: &'a [f32], offset: u64) -> Self {
        Self { format, values: &values[..values.len() - values.len() % format.unit_length()], offset }
    }

    /// The same records, for a call that starts `words` later.
    pub(crate) fn skip(self, words: usize) -> Self {
        Self { offset: self.offset + words as u64, ..self }
    }

    /// The record of the call's word `word`. Not for tiled records.
    pub fn of_word(&self, word: usize) -> &'a [f32] {
        let width = self.format.width;
        // One record is the common case, and needs no division.
        if self.values.len() == width {
            return self.values;
        }
        let index = ((self.offset + word as u64) / self.format.coherence).min((self.values.len() / width - 1) as u64);
        &self.values[index as usize * width..][..width]
    }

    /// Whether a record holds for more than one word.
    pub(crate) fn are_shared(&self) -> bool {
        self.format.coherence > 1
    }

    /// The call's first so many `words`, in runs that each share a record.
    pub(crate) fn runs(&self, words: usize) -> impl Iterator<Item = Range<usize>> + use<> {
        let (offset, coherence) = (self.offset, self.format.coherence);
        let from = move |first: usize| {
            let left = coherence - (offset + first as u64) % coherence;
            (first < words).then(|| first..first + left.min((words - first) as u64) as usize)
        };
        std::iter::successors(from(0), move |run| from(run.end))
    }

    /// The record of the call's word `word` in either format: field `k` is at `k` times the stride that comes with it.
    pub(crate) fn strided(&self, word: usize) -> (&'a [f32], usize) {
        if !self.format.tiled {
            return (self.of_word(word), 1);
        }
        let index = (self.offset + word as u64).min((self.values.len() / self.format.width - 1) as u64) as usize;
        (&self.values[index / LANES * self.format.unit_length() + index % LANES..], LANES)
    }

    /// The fields of that record, in order.
    pub(crate) fn fields(&self, word: usize) -> impl Iterator<Item = &'a f32> + use<'a> {
        let (fields, stride) = self.strided(word);
        fields.iter().step_by(stride).take(self.format.width)
    }

    /// Walks through the call sixteen words at a time. `scratch` has a row for each of the `fields`.
    #[inline(always)]
    pub(crate) fn tiles(self, fields: Range<usize>, scratch: &'a mut [Row]) -> Tiles<'a> {
        let length = self.format.unit_length();
        let words = self.format.unit_words();
        let at = (self.offset / words).min((self.values.len() / length) as u64) as usize * length;
        let scratch = &mut scratch[..fields.len()];
        Tiles { records: self, first_field: fields.start, scratch, at, left: words - self.offset % words, whole: false }
    }
}

/// Some fields of the records of sixteen words at a time, as rows.
pub struct Tiles<'a> {
    records: Records<'a>,
    first_field: usize,
    scratch: &'a mut [Row],
    /// Where the current unit starts.
    at: usize,
    /// Words that it still holds for.
    left: u64,
    /// Whether every lane of `scratch` holds the current record.
    whole: bool,
}

impl Tiles<'_> {
    /// The rows of the next sixteen words.
    #[inline(always)]
    pub fn advance<S: Simd>(&mut self, simd: S) -> &[Row] {
        let Records { format, values, .. } = self.records;
        let count = self.scratch.len();
        let tile_length = LANES * format.width;
        let doubled = format.coherence == 2 && self.left == 2;
        if (format.coherence == 1 || doubled)
            && let Some(tile) = values.get(self.at..self.at + tile_length)
        {
            if format.tiled {
                self.at += tile_length;
                return &tile.as_chunks().0[self.first_field..][..count];
            } else if count == format.width {
                self.at += if doubled { tile_length / 2 } else { tile_length };
                read_rows(simd, tile, self.scratch);
                if doubled {
                    // Each of the first eight records takes two lanes, as it does for a 2×2 space-time code.
                    for row in &mut *self.scratch {
                        *row = load(simd, row).interleave(load(simd, row)).0.to_array();
                    }
                }
                return self.scratch;
            }
        }
        if self.whole && self.left > LANES as u64 {
            self.left -= LANES as u64;
        } else if format.tiled {
            let last = values[values.len() - tile_length..].as_chunks::<LANES>().0;
            for (row, field) in self.scratch.iter_mut().zip(&last[self.first_field..]) {
                *row = [field[LANES - 1]; LANES];
            }
        } else {
            self.spread(simd);
        }
        self.scratch
    }

    /// Copies each record into the lanes of its words.
    #[inline(always)]
    fn spread<S: Simd>(&mut self, simd: S) {
        let Records { format, values, .. } = self.records;
        self.whole = self.left > LANES as u64;
        let mut lane = 0;
        while lane < LANES as u64 {
            let record = &values[self.at.min(values.len() - format.width) + self.first_field..];
            let from_here = lane_numbers(simd).simd_ge(lane as f32);
            for (row, field) in self.scratch.iter_mut().zip(record) {
                *row = from_here.select(splat(simd, *field), load(simd, row)).to_array();
            }
            let taken = self.left.min(LANES as u64 - lane);
            lane += taken;
            self.left -= taken;
            if self.left == 0 {
                self.at += format.width;
                self.left = format.coherence;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::math::isa::{Isa, vectorized};
    use crate::testing::cases;

    proptest! {
        #![proptest_config(cases(300))]
        #[test]
        fn each_lane_holds_its_words_record(
            width in 1usize..9,
            coherence in prop::sample::select(vec![1u64, 2, 3, 15, 16, 17, 48, 100]),
            count in 1usize..50,
            offset in 0u64..200,
            first_field in 0usize..2,
        ) {
            let values: Vec<f32> = (0..width * count).map(|k| k as f32).collect();
            let records = Records::new(RecordFormat { width, tiled: false, coherence }, &values, offset);
            let fields = first_field.min(width - 1)..width;
            for isa in Isa::available() {
                let mut scratch = vec![[f32::NAN; LANES]; width];
                let mut tiles = records.tiles(fields.clone(), &mut scratch);
                for group in 0..12 {
                    let tile = vectorized!(isa, simd => tiles.advance(simd).to_vec());
                    for lane in 0..LANES {
                        let found: Vec<f32> = tile.iter().map(|row| row[lane]).collect();
                        prop_assert_eq!(&found, &records.of_word(group * LANES + lane)[fields.clone()]);
                    }
                }
            }
        }
    }
}
