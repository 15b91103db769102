//! The LDPC encoder: from blocks of bytes to interleaved code blocks.
//!
//! It solves `H·c = 0` for the parity, one column of `Z` bits at a time. With `Pˢ` for a cyclic shift by `s`:
//!
//! ```text
//! Pˢ·p₀ = ⊕ P^shiftᵢⱼ·cⱼ       over the four core rows i and the systematic columns j
//! Pˢ·pₖ = ⊕ P^shiftᵢⱼ·cⱼ       over the columns j of row i that are already known
//! ```
//! The first line holds because all other parity terms cancel in the sum of the core rows. After it, each row has one
//! unknown column. The parent module cites the code.
//!
//! Eight blocks are encoded at once. Each byte holds the same bit of all of them, so they share the work of the interleaver.

use fearless_simd::{mask8x32, u8x32};

use super::{CORE, Edge, Ldpc};
use crate::math::isa::{Isa, vectorized};
use crate::math::lanes::*;
use crate::stream::{Pace, Records, Stage};

/// Bits that are added at a time.
const RUN: usize = 64;
/// Bits of a block that are unpacked or packed at a time.
const WORD: usize = 32;
/// Blocks that are encoded at once.
pub const BLOCKS: usize = u8::BITS as usize;

/// The encoder as a stage. It counts its work in code blocks.
pub struct LdpcEncoding {
    isa: Isa,
    data_bytes: usize,
    coded_bytes: usize,
    lifting: usize,
    /// Each parity column, in an order that can be solved, with the edges that it is the sum of.
    sums: Vec<(Edge, Vec<Edge>)>,
    /// For each bit that is sent, its index in `bits`. Each word's are backwards.
    places: Vec<[u16; WORD]>,
    /// The codewords. Each column stands twice in a row, so that any rotation of it is a slice.
    /// At this size, no `u16` is out of bounds.
    bits: Box<[u8; 1 << u16::BITS]>,
    stride: usize,
    /// The information bits, and the bits that are sent, laid out as `places`.
    data: Vec<[u8; WORD]>,
    sent: Vec<[u8; WORD]>,
    sum: Vec<[u8; RUN]>,
}

impl LdpcEncoding {
    pub fn new(isa: Isa, code: &Ldpc) -> Self {
        let lifting = code.lifting;
        let first = code.systematic;
        // In the sum of the core rows, all parity cancels but one edge of the first column.
        let core = code.rows[..CORE].concat();
        let shift = core.iter().filter(|edge| edge.column == first).fold(0, |odd, edge| odd ^ edge.shift);
        let mut sums =
            vec![(Edge { column: first, shift }, core.into_iter().filter(|edge| edge.column < first).collect())];
        // Each row but the core's last then ends in one new column.
        let rows = code.rows[..CORE - 1].iter().chain(&code.rows[CORE..]).filter_map(|row| row.split_last());
        sums.extend(rows.map(|(parity, known)| (*parity, known.to_vec())));
        let stride = 2 * lifting + RUN;
        let index = |place: &u16| (usize::from(*place) / lifting * stride + usize::from(*place) % lifting) as u16;
        let backwards = |word: &[u16]| std::array::from_fn(|bit| word.get(WORD - 1 - bit).map_or(0, index));
        Self {
            isa,
            coded_bytes: code.coded_bits.div_ceil(8),
            data_bytes: code.data_bits.div_ceil(8),
            lifting,
            sums,
            places: code.places.chunks(WORD).map(backwards).collect(),
            bits: Box::new([0; _]),
            stride,
            data: vec![[0; WORD]; (first * lifting).div_ceil(WORD)],
            sent: vec![[0; WORD]; code.coded_bits.div_ceil(WORD)],
            sum: vec![[0; RUN]; lifting.div_ceil(RUN)],
        }
    }

    /// Encodes whole code blocks. Each begins on a byte, and zeros fill the last byte of its data.
    pub fn encode(&mut self, data: &[u8], coded: &mut [u8]) {
        for (data, coded) in data.chunks(BLOCKS * self.data_bytes).zip(coded.chunks_mut(BLOCKS * self.coded_bytes)) {
            vectorized!(self.isa, simd => {
                self.unpack(simd, data);
                self.solve();
                self.interleave(simd, coded);
            });
        }
    }

    #[inline(always)]
    fn unpack<S: Simd>(&mut self, simd: S, data: &[u8]) {
        self.data.fill([0; WORD]);
        for (block, data) in data.chunks(self.data_bytes).enumerate() {
            let (whole, rest) = data.as_chunks();
            let mut last = [0; WORD / 8];
            last[..rest.len()].copy_from_slice(rest);
            for (bits, word) in self.data.iter_mut().zip(whole.iter().chain([&last])) {
                let ones = mask8x32::from_bitmask(simd, u32::from_be_bytes(*word).into());
                let before = u8x32::load_array_ref(simd, bits);
                *bits = ones.select(before | 1 << block, before).to_array();
            }
        }
        for bits in &mut self.data {
            *bits = u8x32::load_array_ref(simd, bits).reverse().to_array();
        }
    }

    #[inline(always)]
    fn solve(&mut self) {
        let lifting = self.lifting;
        let stride = self.stride;
        let bits = &mut *self.bits;
        for (column, data) in bits.chunks_exact_mut(stride).zip(self.data.as_flattened().chunks_exact(lifting)) {
            column[..lifting].copy_from_slice(data);
            column[lifting..2 * lifting].copy_from_slice(data);
        }
        for (parity, known) in &self.sums {
            for (run, sum) in self.sum.iter_mut().enumerate() {
                let mut total = [0; RUN];
                for Edge { column, shift } in known {
                    let turned = &bits[column * stride + shift + run * RUN..][..RUN];
                    total.iter_mut().zip(turned).for_each(|(total, bit)| *total ^= bit);
                }
                *sum = total;
            }
            let column = &mut bits[parity.column * stride..];
            let sum = &self.sum.as_flattened()[..lifting];
            column[parity.shift..][..lifting].copy_from_slice(sum);
            column.copy_within(lifting..lifting + parity.shift, 0);
            column.copy_within(..lifting, lifting);
        }
    }

    #[inline(always)]
    fn interleave<S: Simd>(&mut self, simd: S, coded: &mut [u8]) {
        let bits = &*self.bits;
        for (sent, places) in self.sent.iter_mut().zip(&self.places) {
            for bit in 0..WORD {
                sent[bit] = bits[usize::from(places[bit])];
            }
        }
        for (block, coded) in coded.chunks_mut(self.coded_bytes).enumerate() {
            let (whole, rest) = coded.as_chunks_mut();
            for (bytes, sent) in whole.iter_mut().zip(&self.sent) {
                *bytes = packed(simd, sent, block);
            }
            if let Some(sent) = self.sent.get(whole.len()) {
                rest.copy_from_slice(&packed(simd, sent, block)[..rest.len()]);
            }
        }
    }
}

/// One block's bits of a word that is backwards.
#[inline(always)]
fn packed<S: Simd>(simd: S, sent: &[u8; WORD], block: usize) -> [u8; WORD / 8] {
    let own = u8x32::splat(simd, 1 << block);
    ((u8x32::load_array_ref(simd, sent) & own).simd_eq(own).to_bitmask() as u32).to_be_bytes()
}

impl Stage for LdpcEncoding {
    type Input = u8;
    type Output = u8;

    fn pace(&self) -> Pace {
        Pace::per_word(1, self.data_bytes, self.coded_bytes, None)
    }

    fn process(&mut self, _: usize, _: Records<'_>, inputs: &[&[u8]], outputs: &mut [&mut [u8]]) {
        self.encode(inputs[0], outputs[0]);
    }
}
