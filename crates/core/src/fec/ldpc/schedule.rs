//! The tables by which the decoder goes through one code: where each check finds its bits, and where each bit is sent.
//!
//! The posterior LLRs, or *beliefs*, lie column by column. Each column is cyclically shifted as the row that wrote it last needs it.
//! A repeat of its start follows it, so that a vector can be read from any of its bits. A column that is shorter than a narrow
//! vector is repeated until it fills one. All copies then get the same messages.

use super::check_node::{NARROW, WIDE};
use super::loading::{Deinterleaver, ERASED, KNOWN};
use super::{Edge, Ldpc, PUNCTURED};
use crate::math::isa::{Isa, vectorized};
use crate::math::lanes::{Simd, specialises};

/// The checks that a path works on at a time. SSE2 has too few registers for wide vectors.
#[inline(always)]
fn width<S: Simd>(_: S) -> usize {
    if specialises::<S>() { WIDE } else { NARROW }
}

/// Where the checks of a base graph's row find their bits among the beliefs.
pub struct Layer {
    /// The start of each of its columns.
    pub columns: Vec<u16>,
    /// `[vector][column]`: the bit of each vector's first check, during a pass and between passes.
    pub during: Vec<u16>,
    pub between: Vec<u16>,
}

pub struct Schedule {
    pub data_bits: usize,
    pub coded_bits: usize,
    pub iterations: usize,
    /// The bits of a column of the code, and those of a column here, with its repeats.
    pub column_bits: usize,
    pub lifting: usize,
    pub columns: usize,
    /// From one column's beliefs to the next one's.
    pub stride: usize,
    /// The vectors of the path's [width](width) that cover a column, and whether a narrow one follows them. Lanes past the column's end repeat its start.
    pub vectors: usize,
    pub has_narrow_vector: bool,
    pub layers: Vec<Layer>,
    pub deinterleaver: Deinterleaver,
    /// For each narrow vector of each systematic column, the index of its first bit between passes.
    pub data_addresses: Vec<u16>,
}

impl Schedule {
    pub fn new(isa: Isa, code: &Ldpc) -> Self {
        let width = vectorized!(isa, simd => width(simd));
        let column_bits = code.lifting;
        let lifting = column_bits * NARROW.div_ceil(column_bits);
        let covered = lifting.next_multiple_of(NARROW);
        let stride = lifting.next_multiple_of(WIDE) + WIDE;
        let mut rows = code.rows.clone();
        // Rows with fewer punctured columns go first. A row with one recovers it, whereas a row with two sends no
        // information until one of them is known.
        rows.sort_by_key(|row| (row.iter().filter(|edge| edge.column < PUNCTURED).count(), row.len()));
        let mut resting = vec![0; code.columns()];
        rows.iter().flatten().for_each(|edge| resting[edge.column] = edge.shift);
        let shifted = |bit: usize, shift: usize| (bit + lifting - shift) % lifting;
        let index = |column: usize, bit: usize, shift: usize| (column * stride + shifted(bit, shift)) as u16;

        let mut shifts = resting.clone();
        let layer = |row: &Vec<Edge>| {
            let addresses = |shifts: &[usize]| {
                let address = |first: usize, edge: &Edge| index(edge.column, first + edge.shift, shifts[edge.column]);
                (0..lifting).step_by(width).flat_map(|first| row.iter().map(move |edge| address(first, edge))).collect()
            };
            let (during, between) = (addresses(&shifts), addresses(&resting));
            row.iter().for_each(|edge| shifts[edge.column] = edge.shift);
            Layer { columns: row.iter().map(|edge| index(edge.column, 0, 0)).collect(), during, between }
        };

        // The de-interleaver puts the columns one after the other, each with the shift that it has between passes.
        let resting = &resting;
        let copies = |bit: usize| {
            let column = bit / column_bits;
            (bit % column_bits..lifting)
                .step_by(column_bits)
                .map(move |copy| column * lifting + shifted(copy, resting[column]))
        };
        let mut sources = vec![ERASED; code.columns() * lifting];
        (code.data_bits..code.systematic * column_bits).flat_map(copies).for_each(|copy| sources[copy] = KNOWN);
        let mut repeats = Vec::new();
        for (sent, bit) in code.places.iter().enumerate() {
            for (number, copy) in copies(usize::from(*bit)).enumerate() {
                match sources[copy] {
                    ERASED => sources[copy] = sent as u16,
                    first => repeats.extend((number == 0).then_some((first.into(), sent))),
                }
            }
        }
        let of_column = |column| (0..lifting).step_by(NARROW).map(move |first| index(column, first, resting[column]));
        Self {
            data_bits: code.data_bits,
            coded_bits: code.coded_bits,
            iterations: code.iterations,
            column_bits,
            lifting,
            columns: code.columns(),
            stride,
            vectors: covered / width,
            has_narrow_vector: !covered.is_multiple_of(width),
            layers: rows.iter().map(layer).collect(),
            deinterleaver: Deinterleaver::new(sources, repeats),
            data_addresses: (0..code.systematic).flat_map(of_column).collect(),
        }
    }

    /// The bytes of a row's messages. They are rounded up, so that each row's begin on a cache line.
    pub fn message_bytes(&self, layer: &Layer) -> usize {
        (layer.columns.len() * self.lifting.next_multiple_of(NARROW)).next_multiple_of(WIDE)
    }
}
