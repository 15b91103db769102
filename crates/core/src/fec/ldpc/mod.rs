//! The quasi-cyclic LDPC codes of 5G NR (3GPP TS 38.212, section 5.3.2), with a bit interleaver.
//!
//! ```text
//! H·c = 0  over GF(2)        c = (data | filler zeros | parity), in columns of Z bits
//!
//! check r of base row i:     ⊕ c[j][(r + shiftᵢⱼ) mod Z] = 0       over the columns j of that row
//! ```
//! `Z` is the lifting size. Base graph 1 has 22 systematic columns, and base graph 2 has 10. As in the standard, the
//! first `2Z` bits and the filler are not sent, and the parity is cut to the length that the rate needs.
//!
//! Two things differ from the standard. The interleaver is our own: one fixed pseudo-random permutation of the code
//! block. There is no CRC, segmentation or HARQ here.
//!
//! `base_graphs.csv` holds the matrices of the crate `ldpc-toolbox`, which are tables 5.3.2-2 and 5.3.2-3 of the
//! standard. That crate depends on a command-line parser, so only the tests use it. They compare our matrices and
//! decoder with its own.

mod check_node;
pub mod decoder;
pub mod encoder;
#[cfg(test)]
mod tests;

use std::fmt;
use std::ops::RangeInclusive;
use std::str::FromStr;

use crate::error::{Error, Result, within};
use crate::math::seed::{Key, Purpose};
use crate::names;

/// Information bits in a block. From 704 on, a column of the base graph fills a vector of the decoder.
pub const BLOCK_BITS: RangeInclusive<usize> = 704..=8448;
/// The information bits in a block at a fixed rate, unless the user gives them.
pub const DEFAULT_BLOCK_BITS: usize = 3072;
/// The values of the limit on the decoder's iterations.
pub const ITERATIONS: RangeInclusive<usize> = 1..=200;
/// That limit, unless the user gives it.
pub const DEFAULT_ITERATIONS: usize = 20;
/// The first columns are never sent.
const PUNCTURED: usize = 2;
/// The first rows, which every rate has.
const CORE: usize = 4;

/// An error-correcting code: 5G NR LDPC at one of four rates.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fec {
    /// `ldpc-1/2`
    LdpcOneHalf,
    /// `ldpc-2/3`
    LdpcTwoThirds,
    /// `ldpc-3/4`
    LdpcThreeQuarters,
    /// `ldpc-5/6`
    LdpcFiveSixths,
}

impl Fec {
    pub(crate) const NAMES: [(&str, Self); 4] = [
        ("ldpc-1/2", Self::LdpcOneHalf),
        ("ldpc-2/3", Self::LdpcTwoThirds),
        ("ldpc-3/4", Self::LdpcThreeQuarters),
        ("ldpc-5/6", Self::LdpcFiveSixths),
    ];

    /// Information bits for each parity bit.
    fn data_per_parity(self) -> usize {
        match self {
            Self::LdpcOneHalf => 1,
            Self::LdpcTwoThirds => 2,
            Self::LdpcThreeQuarters => 3,
            Self::LdpcFiveSixths => 5,
        }
    }

    /// The information bits and the coded bits of a block with `wanted` information bits, or with the next number at which
    /// both are whole bytes.
    pub(crate) fn block_bits(self, wanted: usize) -> (usize, usize) {
        let unit = 8 * self.data_per_parity();
        let data_bits = wanted.next_multiple_of(unit).min(BLOCK_BITS.end() / unit * unit);
        (data_bits, data_bits + data_bits / self.data_per_parity())
    }

    /// Information bits for each coded bit.
    pub fn rate(self) -> f64 {
        self.data_per_parity() as f64 / (self.data_per_parity() + 1) as f64
    }
}

impl fmt::Display for Fec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(names::name_of(&Self::NAMES, self))
    }
}

impl FromStr for Fec {
    type Err = Error;

    fn from_str(typed: &str) -> Result<Self> {
        names::choose("link.fec", typed, Self::NAMES)
    }
}

/// An entry of the base graph: check `r` of its row takes bit `(r + shift) mod lifting` of the column.
#[derive(Clone, Copy, Debug)]
struct Edge {
    column: usize,
    shift: usize,
}

/// One code at one size.
#[derive(Debug)]
pub struct Ldpc {
    /// Its rate.
    pub fec: Fec,
    /// Information bits in a block: whole bytes.
    pub data_bits: usize,
    /// Coded bits in a block: whole bytes.
    pub coded_bits: usize,
    /// The most passes that the decoder makes.
    pub iterations: usize,
    /// Bits in a column.
    lifting: usize,
    /// The columns that hold the information bits, and after them zeros that are not sent.
    systematic: usize,
    /// The rows that the rate needs.
    rows: Vec<Vec<Edge>>,
    /// For each bit that is sent, its place in the codeword.
    places: Vec<usize>,
}

/// The least lifting size of at least `least`, and the index of its set, from table 5.3.2-1 of TS 38.212.
fn lifting(least: usize) -> (usize, usize) {
    let sizes = [2, 3, 5, 7, 9, 11, 13, 15].map(|base| base * least.div_ceil(base).next_power_of_two());
    sizes.into_iter().zip(0..).min().unwrap_or_default()
}

fn base_graph(graph: usize, count: usize, (lifting, set): (usize, usize)) -> Vec<Vec<Edge>> {
    let mut rows = vec![Vec::new(); count];
    for line in include_str!("base_graphs.csv").lines().skip(1) {
        let fields: Vec<usize> = line.split(',').filter_map(|field| field.parse().ok()).collect();
        if fields[0] == graph && fields[1] < count {
            rows[fields[1]].push(Edge { column: fields[2], shift: fields[3 + set] % lifting });
        }
    }
    rows
}

impl Ldpc {
    /// A block has `block_bits` information bits, or the next size at which data and parity are whole bytes.
    pub fn new(fec: Fec, block_bits: Option<usize>, iterations: Option<usize>) -> Result<Self> {
        let wanted = within("link.fec_bits", block_bits.unwrap_or(DEFAULT_BLOCK_BITS), BLOCK_BITS)?;
        Ok(Self::of_size(
            fec,
            wanted,
            within("link.fec_iterations", iterations.unwrap_or(DEFAULT_ITERATIONS), ITERATIONS)?,
        ))
    }

    /// The code of this rate with other information bits, within [`BLOCK_BITS`].
    pub(crate) fn resized(&self, block_bits: usize) -> Self {
        Self::of_size(self.fec, block_bits, self.iterations)
    }

    fn of_size(fec: Fec, wanted: usize, iterations: usize) -> Self {
        let (data_bits, coded_bits) = fec.block_bits(wanted);
        // Section 7.2.2 of TS 38.212 chooses the base graph.
        let graph = if data_bits <= 3824 && fec.rate() <= 0.67 { 2 } else { 1 };
        Self::on_graph(graph, fec, data_bits, coded_bits, iterations)
    }

    /// The code of base graph 1 with these lengths, at a rate from 1/3 to 11/12. At one number of information bits, all rates
    /// send a part of the same codeword. Its [`fec`](Self::fec) stays this one's.
    pub(crate) fn rate_matched(&self, data_bits: usize, coded_bits: usize) -> Self {
        Self::on_graph(1, self.fec, data_bits, coded_bits, self.iterations)
    }

    /// The code of base graph 2 with these lengths: 320 to 3,840 information bits, at a rate from 1/5 to 2/3.
    pub(crate) fn on_base_graph_2(data_bits: usize, coded_bits: usize) -> Self {
        Self::on_graph(2, Fec::LdpcOneHalf, data_bits, coded_bits, DEFAULT_ITERATIONS)
    }

    /// For each bit that is sent, its place in the codeword.
    pub(crate) fn places(&self) -> &[usize] {
        &self.places
    }

    /// The bits of the codeword, sent or not.
    pub(crate) fn codeword_bits(&self) -> usize {
        self.columns() * self.lifting
    }

    fn on_graph(graph: usize, fec: Fec, data_bits: usize, coded_bits: usize, iterations: usize) -> Self {
        let systematic = if graph == 1 { 22 } else { 10 };
        let size @ (lifting, _) = lifting(data_bits.div_ceil(systematic));
        let parity_bits = coded_bits + PUNCTURED * lifting - data_bits;
        let mut places: Vec<usize> =
            (PUNCTURED * lifting..data_bits).chain((systematic * lifting..).take(parity_bits)).collect();
        Key::new(0, Purpose::Interleaver).shuffle(&mut places);
        let rows = base_graph(graph, parity_bits.div_ceil(lifting).max(CORE), size);
        Self { fec, data_bits, coded_bits, iterations, lifting, systematic, rows, places }
    }

    fn columns(&self) -> usize {
        self.systematic + self.rows.len()
    }
}
