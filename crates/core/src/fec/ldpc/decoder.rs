//! A layered LDPC decoder: min-sum with a linear approximation of the box-plus correction term. It works on 32 checks
//! at a time, in 16-bit fixed point.
//!
//! For each check in turn, and each of its bits `j` with the posterior LLR `Lⱼ`:
//!
//! ```text
//! qⱼ = Lⱼ − rⱼ                                   take out this check's previous message
//! rⱼ = Π_{i≠j} sign(qᵢ) · ⊞_{i≠j} |qᵢ|           the new message
//! Lⱼ = qⱼ + rⱼ
//!
//! a ⊞ b = min(a, b) + f(a + b) − f(|a − b|)      exact with f(x) = ln(1 + e⁻ˣ)
//! f(x)  ≈ max(0, (2.5 − x) / 4)
//! ```
//! Plain min-sum drops `f`, and so overestimates a message where the smallest inputs are alike. The constants of the
//! straight line are our own.
//!
//! Only two magnitudes are computed for each check. The least reliable bit gets `⊞` over all the others. Every other
//! bit gets `⊞` over all inputs, its own included. Decoding stops once all checks hold. The parent module cites the
//! code.

use fearless_simd::i16x32;

use super::{Ldpc, PUNCTURED};
use crate::math::isa::{Isa, vectorized};
use crate::math::lanes::*;
use crate::stream::{Pace, Records, Stage};

const WIDTH: usize = 32;
/// An LLR of 1.
const UNIT: i16 = 32;
/// The largest LLR from the channel, and the largest message, which can overrule it. No sum of them overflows.
const MOST_INPUT: i16 = 20 * UNIT;
const MOST_MESSAGE: i16 = 24 * UNIT;
/// A bit that is known to be 0.
const KNOWN: i16 = 128 * UNIT;
/// The correction `ln(1 + e⁻ˣ)` is approximated by a line of slope −1/4 that reaches 0 at `KNEE`.
const KNEE: i16 = 80;

#[derive(Clone, Copy)]
#[repr(align(64))]
struct Lanes([i16; WIDTH]);

/// Where a row finds one of its columns in `beliefs`.
#[derive(Clone, Copy)]
struct Tap {
    column: usize,
    /// The bit of the row's first check: during a pass, and between passes.
    during: usize,
    between: usize,
}

/// The decoder as a stage. It counts its work in code blocks.
pub struct LdpcDecoding {
    isa: Isa,
    data_bits: usize,
    iterations: usize,
    lifting: usize,
    /// Vectors that cover a column. Lanes past its end repeat its start.
    vectors: usize,
    layers: Vec<Vec<Tap>>,
    /// Each column's posterior LLRs, cyclically shifted as the row that wrote them last needs them. Each column is
    /// stored twice in a row, so that any cyclic shift of it is a slice.
    beliefs: Vec<i16>,
    stride: usize,
    /// A block's LLRs by columns, shifted alike. Each column is followed by a vector that repeats its start.
    received: Vec<i16>,
    /// For each bit that is sent, its index in `received`.
    places: Vec<u16>,
    /// The index of each systematic column's first bit.
    starts: Vec<usize>,
    /// `[row][vector][tap]`
    messages: Vec<Lanes>,
    /// The inputs `q` of the current row, as `[vector][tap]`. `answers` then holds, for each vector: the least
    /// magnitude, the two outgoing magnitudes, and the product of the signs.
    inputs: Vec<Lanes>,
    answers: Vec<[Lanes; 4]>,
    /// A block's LLRs in the order in which they are sent, and later in that of the data.
    line: Vec<i16>,
}

/// `a ⊞ b`: the magnitude of the LLR of the XOR of two bits whose LLRs have these magnitudes.
#[inline(always)]
fn join<S: Simd>(a: i16x32<S>, b: i16x32<S>) -> i16x32<S> {
    let (less, more) = (a.min(b), a.max(b));
    less - ((less.saturating_add(more).min(KNEE) - (more - less).min(KNEE)) >> 2)
}

impl LdpcDecoding {
    pub fn new(isa: Isa, code: &Ldpc) -> Self {
        let lifting = code.lifting;
        let vectors = code.lifting.div_ceil(WIDTH);
        let mut rows = code.rows.clone();
        // Rows with fewer punctured columns go first. A row with one recovers it, whereas a row with two sends no
        // information until one of them is known.
        rows.sort_by_key(|row| (row.iter().filter(|edge| edge.column < PUNCTURED).count(), row.len()));
        let stride = 2 * vectors * WIDTH;
        let mut resting = vec![0; code.columns()];
        rows.iter().flatten().for_each(|edge| resting[edge.column] = edge.shift);
        let index = |column: usize, bit: usize, turn: usize| column * stride + (bit + lifting - turn) % lifting;
        let mut turns = resting.clone();
        let mut tap = |edge: &super::Edge| Tap {
            column: edge.column * stride,
            during: index(edge.column, edge.shift, std::mem::replace(&mut turns[edge.column], edge.shift)),
            between: index(edge.column, edge.shift, resting[edge.column]),
        };
        let layers: Vec<Vec<Tap>> = rows.iter().map(|row| row.iter().map(&mut tap).collect()).collect();
        let place = |bit: usize| index(bit / lifting, bit % lifting, resting[bit / lifting]);
        let received_place = |bit: usize| bit / lifting * (lifting + WIDTH) + place(bit) % stride;
        let mut received = vec![0; (code.columns() * (lifting + WIDTH)).next_power_of_two()];
        (code.data_bits..code.systematic * lifting).for_each(|bit| received[received_place(bit)] = KNOWN);
        let zeros = Lanes([0; WIDTH]);
        let degrees = || rows.iter().map(Vec::len);
        Self {
            isa,
            data_bits: code.data_bits,
            iterations: code.iterations,
            lifting,
            vectors,
            layers,
            beliefs: vec![0; code.columns() * stride],
            stride,
            received,
            places: code.places.iter().map(|bit| received_place(*bit) as u16).collect(),
            starts: (0..code.systematic).map(|column| place(column * lifting)).collect(),
            messages: vec![zeros; vectors * degrees().sum::<usize>()],
            inputs: vec![zeros; vectors * degrees().max().unwrap_or(0)],
            answers: vec![[zeros; 4]; vectors],
            line: vec![0; code.coded_bits.max(code.systematic * lifting) + WIDTH],
        }
    }

    /// Decodes one code block, and returns whether the result meets all parity checks.
    pub fn decode(&mut self, llrs: &[f32], data: &mut [u8]) -> bool {
        vectorized!(self.isa, simd => {
            self.load(llrs);
            self.pass::<_, true>(simd);
            let mut sound = self.meets_checks(simd);
            for _ in 1..self.iterations {
                if sound {
                    break;
                }
                self.pass::<_, false>(simd);
                sound = self.meets_checks(simd);
            }
            self.store(simd, data);
            sound
        })
    }

    #[inline(always)]
    fn load(&mut self, llrs: &[f32]) {
        let most = f32::from(MOST_INPUT);
        for (fixed, llr) in self.line.iter_mut().zip(llrs) {
            let scaled = if llr.is_nan() { 0.0 } else { (llr * f32::from(UNIT)).clamp(-most, most) };
            *fixed = (scaled + ROUNDER).to_bits() as i16;
        }
        let received = &mut *self.received;
        // The mask changes no index. It lets the compiler drop the bounds checks.
        let Some(mask) = received.len().checked_sub(1) else { return };
        self.places.iter().zip(&self.line).for_each(|(place, fixed)| received[usize::from(*place) & mask] = *fixed);
        let lifting = self.lifting;
        for column in received.chunks_exact_mut(lifting + WIDTH).take(self.beliefs.len() / self.stride) {
            column.copy_within(..WIDTH, lifting);
        }
        for (column, copies) in received.chunks_exact(lifting + WIDTH).zip(self.beliefs.chunks_exact_mut(self.stride)) {
            for (vector, lanes) in column.as_chunks::<WIDTH>().0.iter().take(self.vectors).enumerate() {
                let copies = &mut copies[vector * WIDTH..][..lifting + WIDTH];
                copies[..WIDTH].copy_from_slice(lanes);
                copies[lifting..].copy_from_slice(lanes);
            }
        }
    }

    /// The first pass has no earlier messages to take out.
    #[inline(always)]
    fn pass<S: Simd, const IS_FIRST: bool>(&mut self, simd: S) {
        let beliefs = &mut *self.beliefs;
        let mut rest = &mut *self.messages;
        for taps in &self.layers {
            let messages;
            (messages, rest) = rest.split_at_mut(self.vectors * taps.len());
            for (vector, answers) in self.answers.iter_mut().enumerate() {
                let mut least = i16x32::splat(simd, i16::MAX);
                let mut others = i16x32::splat(simd, MOST_MESSAGE);
                let mut parity = i16x32::splat(simd, 0);
                let first = vector * taps.len();
                for ((tap, message), input) in taps.iter().zip(&messages[first..]).zip(&mut self.inputs[first..]) {
                    let belief = i16x32::from_slice(simd, &beliefs[tap.during + vector * WIDTH..][..WIDTH]);
                    let told = if IS_FIRST { belief } else { belief - i16x32::load_array_ref(simd, &message.0) };
                    let size = told.abs();
                    others = join(others, least.max(size));
                    least = least.min(size);
                    parity ^= told;
                    input.0 = told.to_array();
                }
                let all = join(others, least);
                *answers = [
                    Lanes(least.to_array()),
                    Lanes(others.to_array()),
                    Lanes(all.to_array()),
                    Lanes(parity.to_array()),
                ];
            }
            // All of a column is read before any of it is written back with its new cyclic shift.
            for (vector, answers) in self.answers.iter().enumerate() {
                let least = i16x32::load_array(simd, answers[0].0);
                let others = i16x32::load_array(simd, answers[1].0);
                let all = i16x32::load_array(simd, answers[2].0);
                let parity = i16x32::load_array(simd, answers[3].0);
                let first = vector * taps.len();
                for ((tap, message), input) in taps.iter().zip(&mut messages[first..]).zip(&self.inputs[first..]) {
                    let told = i16x32::load_array_ref(simd, &input.0);
                    let size = told.abs().simd_eq(least).select(others, all);
                    let sign = (parity ^ told) >> 15;
                    let answer = (size ^ sign) - sign;
                    message.0 = answer.to_array();
                    let copies = &mut beliefs[tap.column + vector * WIDTH..][..self.lifting + WIDTH];
                    (told + answer).store_slice(&mut copies[..WIDTH]);
                    (told + answer).store_slice(&mut copies[self.lifting..]);
                }
            }
        }
    }

    #[inline(always)]
    fn meets_checks<S: Simd>(&self, simd: S) -> bool {
        for taps in &self.layers {
            for vector in 0..self.vectors {
                let mut parity = i16x32::splat(simd, 0);
                for tap in taps {
                    parity ^= i16x32::from_slice(simd, &self.beliefs[tap.between + vector * WIDTH..][..WIDTH]);
                }
                if parity.simd_lt(0).any_true() {
                    return false;
                }
            }
        }
        true
    }

    #[inline(always)]
    fn store<S: Simd>(&mut self, simd: S, data: &mut [u8]) {
        for (column, start) in self.line.chunks_exact_mut(self.lifting).zip(&self.starts) {
            column.copy_from_slice(&self.beliefs[*start..][..self.lifting]);
        }
        for (bytes, llrs) in data.chunks_mut(WIDTH / 8).zip(self.line.as_chunks().0) {
            let ones = i16x32::load_array_ref(simd, llrs).simd_lt(0).to_bitmask() as u32;
            bytes.iter_mut().zip(ones.reverse_bits().to_be_bytes()).for_each(|(byte, found)| *byte = found);
        }
    }
}

impl Stage for LdpcDecoding {
    type Input = f32;
    type Output = u8;

    const PADS_LAST_WORD: bool = false;

    fn pace(&self) -> Pace {
        Pace::per_word(1, self.places.len(), self.data_bits / 8, None)
    }

    fn process(&mut self, _: usize, _: Records<'_>, inputs: &[&[f32]], outputs: &mut [&mut [u8]]) {
        for (llrs, data) in inputs[0].chunks(self.places.len()).zip(outputs[0].chunks_mut(self.data_bits / 8)) {
            self.decode(llrs, data);
        }
    }
}
