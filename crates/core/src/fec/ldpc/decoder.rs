//! A layered LDPC decoder, in 8-bit fixed point.
//!
//! For each check in turn, and each of its bits `j` with the posterior LLR `Lⱼ`:
//!
//! ```text
//! qⱼ = Lⱼ − rⱼ            take out this check's previous message
//! Lⱼ = qⱼ + rⱼ            add its new one, which `check_node` gives
//! ```
//! Where that sum saturates, the message is not taken out again. Otherwise a large LLR would lose more than it had gained,
//! and a block that is nearly decoded could diverge, which shows as an error floor.
//!
//! A column that is shorter than a vector is repeated until it fills one. All copies then get the same messages.
//!
//! Decoding stops once all checks hold. The parent module cites the code.

use fearless_simd::{i8x32, i32x16};

use super::check_node::{Inputs, Lanes, MAX_MESSAGE, Outputs, UNIT, WIDTH};
use super::{Edge, Ldpc, PUNCTURED};
use crate::math::isa::{Isa, vectorized};
use crate::math::lanes::*;
use crate::stream::{Pace, Records, Stage};

/// The largest LLR from the channel, in fixed point. One check can overrule it.
const MAX_INPUT: f32 = MAX_MESSAGE as f32 - UNIT;
/// The indices in `received` of an LLR of 0, for the bits that are not sent, and of the LLR of the filler, which is known.
const ERASED: u16 = u16::MAX - 1;
const KNOWN: u16 = u16::MAX;
/// LLRs that are de-interleaved at a time.
const RUN: usize = 16;

/// Bytes that no `u16` index is out of bounds of, also for a vector.
#[repr(align(64))]
struct Llrs([i8; (1 << u16::BITS) + WIDTH]);

/// Where the checks of a base graph's row find their bits in `beliefs`.
struct Layer {
    /// The start of each of its columns.
    columns: Vec<u16>,
    /// `[vector][column]`: the bit of each vector's first check, during a pass and between passes.
    during: Vec<u16>,
    between: Vec<u16>,
    /// Laid out alike: the messages `r`, or while the row is worked on, the inputs `q`.
    edges: Vec<Lanes>,
}

/// The decoder as a stage. It counts its work in code blocks.
pub struct LdpcDecoding {
    isa: Isa,
    data_bits: usize,
    coded_bits: usize,
    iterations: usize,
    /// The bits of a column of the code, and those of a column here, with its repeats.
    column_bits: usize,
    lifting: usize,
    /// Of each bit that is sent more than once: where it is sent first, and where again. And room for the sums of their LLRs.
    repeats: Vec<(usize, usize)>,
    sums: Vec<f32>,
    /// Vectors that cover a column. Lanes past its end repeat its start.
    vectors: usize,
    layers: Vec<Layer>,
    /// The posterior LLRs by columns. Each column is cyclically shifted as the row that wrote it last needs it, and is
    /// followed by a repeat of its start, so that a vector can be read from any of its bits.
    beliefs: Box<Llrs>,
    columns: usize,
    /// From one column to the next.
    stride: usize,
    /// A block's LLRs in the order in which they are sent, and at the end those of the bits that are not.
    received: Box<Llrs>,
    /// For each column's beliefs, their indices in `received`.
    sources: Vec<[u16; RUN]>,
    /// For each vector of each systematic column, the index of its first bit between passes.
    data_addresses: Vec<u16>,
    /// Of each vector of the current row.
    outputs: Vec<Outputs>,
    /// The posterior LLRs in the order of the data.
    line: Vec<i8>,
}

impl Llrs {
    #[inline(always)]
    fn read<S: Simd>(&self, simd: S, index: u16) -> i8x32<S> {
        i8x32::from_slice(simd, &self.0[usize::from(index)..][..WIDTH])
    }

    #[inline(always)]
    fn write<S: Simd>(&mut self, index: u16, llrs: i8x32<S>) {
        llrs.store_slice(&mut self.0[usize::from(index)..][..WIDTH]);
    }
}

impl LdpcDecoding {
    pub fn new(isa: Isa, code: &Ldpc) -> Self {
        let column_bits = code.lifting;
        let lifting = column_bits * WIDTH.div_ceil(column_bits);
        let vectors = lifting.div_ceil(WIDTH);
        let stride = (vectors + 1) * WIDTH;
        let mut rows = code.rows.clone();
        // Rows with fewer punctured columns go first. A row with one recovers it, whereas a row with two sends no
        // information until one of them is known.
        rows.sort_by_key(|row| (row.iter().filter(|edge| edge.column < PUNCTURED).count(), row.len()));
        let mut resting = vec![0; code.columns()];
        rows.iter().flatten().for_each(|edge| resting[edge.column] = edge.shift);
        let index =
            |column: usize, bit: usize, shift: usize| (column * stride + (bit + lifting - shift) % lifting) as u16;
        let place = |column: usize, bit: usize| index(column, bit, resting[column]);
        let copies = |bit: usize| {
            (bit % column_bits..lifting)
                .step_by(column_bits)
                .map(move |copy| usize::from(place(bit / column_bits, copy)))
        };
        let firsts = || (0..lifting).step_by(WIDTH);

        let mut shifts = resting.clone();
        let layer = |row: &Vec<Edge>| {
            let addresses = |shifts: &[usize]| {
                let address = |first: usize, edge: &Edge| index(edge.column, first + edge.shift, shifts[edge.column]);
                firsts().flat_map(|first| row.iter().map(move |edge| address(first, edge))).collect()
            };
            let (during, between) = (addresses(&shifts), addresses(&resting));
            row.iter().for_each(|edge| shifts[edge.column] = edge.shift);
            let columns = row.iter().map(|edge| index(edge.column, 0, 0)).collect();
            Layer { columns, during, between, edges: vec![Lanes([0; WIDTH]); row.len() * vectors] }
        };

        let mut sources = vec![ERASED; code.columns() * stride];
        (code.data_bits..code.systematic * column_bits).flat_map(copies).for_each(|copy| sources[copy] = KNOWN);
        let mut repeats = Vec::new();
        for (sent, bit) in code.places.iter().enumerate() {
            match sources[usize::from(place(bit / column_bits, bit % column_bits))] {
                ERASED => copies(*bit).for_each(|copy| sources[copy] = sent as u16),
                first => repeats.push((first.into(), sent)),
            }
        }
        let runs = sources.chunks(stride).flat_map(|column| &column.as_chunks().0[..lifting.div_ceil(RUN)]);
        let mut received = Box::new(Llrs([0; _]));
        received.0[usize::from(KNOWN)] = i8::MAX;
        let data_addresses = (0..code.systematic).flat_map(|column| firsts().map(move |first| place(column, first)));
        Self {
            isa,
            data_bits: code.data_bits,
            coded_bits: code.coded_bits,
            iterations: code.iterations,
            column_bits,
            lifting,
            repeats,
            sums: Vec::new(),
            vectors,
            layers: rows.iter().map(layer).collect(),
            beliefs: Box::new(Llrs([0; _])),
            columns: code.columns(),
            stride,
            received,
            sources: runs.copied().collect(),
            data_addresses: data_addresses.collect(),
            outputs: vec![Outputs::NONE; vectors],
            line: vec![0; code.systematic * column_bits + 3 * WIDTH],
        }
    }

    /// Decodes one code block, and returns whether the result meets all parity checks.
    pub fn decode(&mut self, llrs: &[f32], data: &mut [u8]) -> bool {
        let mut sums = std::mem::take(&mut self.sums);
        let llrs = if self.repeats.is_empty() { llrs } else { self.add_repeats(llrs, &mut sums) };
        let is_codeword = vectorized!(self.isa, simd => {
            self.load(simd, llrs);
            self.pass::<_, true>(simd);
            let mut is_codeword = self.meets_checks(simd);
            for _ in 1..self.iterations {
                if is_codeword {
                    break;
                }
                self.pass::<_, false>(simd);
                is_codeword = self.meets_checks(simd);
            }
            self.store(simd, data);
            is_codeword
        });
        self.sums = sums;
        is_codeword
    }

    fn add_repeats<'a>(&self, llrs: &[f32], sums: &'a mut Vec<f32>) -> &'a [f32] {
        sums.clear();
        sums.extend(llrs.iter().map(|llr| if llr.is_nan() { 0.0 } else { *llr }));
        self.repeats.iter().for_each(|(first, again)| sums[*first] += sums[*again]);
        sums
    }

    /// Quantises and de-interleaves.
    #[inline(always)]
    fn load<S: Simd>(&mut self, simd: S, llrs: &[f32]) {
        let (whole, rest) = llrs.as_chunks::<WIDTH>();
        let mut last = [0.0; WIDTH];
        last[..rest.len()].copy_from_slice(rest);
        for (fixed, llrs) in self.received.0.as_chunks_mut().0.iter_mut().zip(whole.iter().chain([&last])) {
            let low = quantised(Reals::from_slice(simd, &llrs[..LANES]));
            let high = quantised(Reals::from_slice(simd, &llrs[LANES..]));
            let (low, high) = simd.saturating_narrow_i32x16(low, high).split();
            *fixed = simd.saturating_narrow_i16x16(low, high).to_array();
        }
        let received = &self.received.0;
        let columns = self.beliefs.0.chunks_exact_mut(self.stride);
        for (column, sources) in columns.zip(self.sources.chunks_exact(self.lifting.div_ceil(RUN))) {
            for (beliefs, sources) in column.as_chunks_mut::<RUN>().0.iter_mut().zip(sources) {
                for bit in 0..RUN {
                    beliefs[bit] = received[usize::from(sources[bit])];
                }
            }
        }
        for column in self.beliefs.0.chunks_exact_mut(self.stride).take(self.columns) {
            column.copy_within(..WIDTH, self.lifting);
        }
    }

    #[inline(always)]
    fn pass<S: Simd, const IS_FIRST: bool>(&mut self, simd: S) {
        let beliefs = &mut *self.beliefs;
        for layer in &mut self.layers {
            let degree = layer.columns.len();
            for (vector, outputs) in self.outputs.iter_mut().enumerate() {
                let addresses = &layer.during[vector * degree..][..degree];
                let edges = &mut layer.edges[vector * degree..][..degree];
                let mut gathered = Inputs::none(simd);
                for (address, edge) in addresses.iter().zip(edges) {
                    let belief = beliefs.read(simd, *address);
                    // The first pass has no earlier message to take out.
                    let input = if IS_FIRST { belief } else { belief.saturating_sub(edge.load(simd)) };
                    edge.0 = input.to_array();
                    gathered.add(input);
                }
                *outputs = gathered.outputs();
            }
            // All of a column is read before any of it is written back with its new cyclic shift.
            let outputs = self.outputs[0];
            for (start, edge) in layer.columns.iter().zip(&mut layer.edges) {
                let belief = update(simd, &outputs, edge);
                beliefs.write(*start, belief);
                beliefs.write(start.wrapping_add(self.lifting as u16), belief);
            }
            for (vector, outputs) in self.outputs.iter().copied().enumerate().skip(1) {
                for (start, edge) in layer.columns.iter().zip(&mut layer.edges[vector * degree..]) {
                    beliefs.write(start.wrapping_add((vector * WIDTH) as u16), update(simd, &outputs, edge));
                }
            }
        }
    }

    #[inline(always)]
    fn meets_checks<S: Simd>(&self, simd: S) -> bool {
        for layer in &self.layers {
            for addresses in layer.between.chunks_exact(layer.columns.len()) {
                let mut parity = i8x32::splat(simd, 0);
                for address in addresses {
                    parity ^= self.beliefs.read(simd, *address);
                }
                if parity.simd_lt(0).any_true() {
                    return false;
                }
            }
        }
        true
    }

    /// Writes the signs of the information bits.
    #[inline(always)]
    fn store<S: Simd>(&mut self, simd: S, data: &mut [u8]) {
        for (column, addresses) in self.data_addresses.chunks_exact(self.vectors).enumerate() {
            for (vector, address) in addresses.iter().enumerate() {
                let first = column * self.column_bits + vector * WIDTH;
                self.beliefs.read(simd, *address).store_slice(&mut self.line[first..][..WIDTH]);
            }
        }
        let llrs = self.line.as_chunks().0;
        let (whole, rest) = data.as_chunks_mut();
        for (bytes, llrs) in whole.iter_mut().zip(llrs) {
            *bytes = signs(simd, llrs);
        }
        rest.copy_from_slice(&signs(simd, &llrs[whole.len()])[..rest.len()]);
    }
}

/// The new posterior LLRs of the bits whose inputs `edge` holds. It then holds the messages to take out in the next pass.
#[inline(always)]
fn update<S: Simd>(simd: S, outputs: &Outputs, edge: &mut Lanes) -> i8x32<S> {
    let input = edge.load(simd);
    let message = outputs.message(input);
    let belief = input.saturating_add(message);
    edge.0 = belief.simd_eq(input + message).select(message, i8x32::splat(simd, 0)).to_array();
    belief
}

/// The hard decisions, first bit highest.
#[inline(always)]
fn signs<S: Simd>(simd: S, llrs: &[i8; WIDTH]) -> [u8; WIDTH / 8] {
    (i8x32::load_array_ref(simd, llrs).reverse().simd_lt(0).to_bitmask() as u32).to_be_bytes()
}

/// In fixed point. NaN gives 0.
#[inline(always)]
fn quantised<S: Simd>(llrs: Reals<S>) -> i32x16<S> {
    let finite = llrs.is_nan().select(splat(llrs.simd, 0.0), llrs);
    let rounded = (finite * UNIT).max(-MAX_INPUT).min(MAX_INPUT) + ROUNDER;
    (rounded.to_bits() - ROUNDER.to_bits()).cast_signed()
}

impl Stage for LdpcDecoding {
    type Input = f32;
    type Output = u8;

    fn pads_last_word(&self) -> bool {
        false
    }

    fn pace(&self) -> Pace {
        Pace::per_word(1, self.coded_bits, self.data_bits / 8, None)
    }

    fn process(&mut self, _: usize, _: Records<'_>, inputs: &[&[f32]], outputs: &mut [&mut [u8]]) {
        for (llrs, data) in inputs[0].chunks(self.coded_bits).zip(outputs[0].chunks_mut(self.data_bits / 8)) {
            self.decode(llrs, data);
        }
    }
}
