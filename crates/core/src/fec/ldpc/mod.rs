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
//! The standard's order of the bits is that of section 5.4.2 at redundancy version 0. `E` bits `e` are read round the circular buffer,
//! and for symbols of `Qm` bits, `f[i + j·Qm] = e[i·E/Qm + j]` is sent. The four named rates and the frames have an interleaver of our own
//! instead: one fixed pseudo-random permutation of the code block. There is no CRC, segmentation or HARQ here.
//!
//! `base_graphs.csv` holds the matrices of the crate `ldpc-toolbox`, which are tables 5.3.2-2 and 5.3.2-3 of the
//! standard. That crate depends on a command-line parser, so only the tests use it. They compare our matrices and
//! decoder with its own.

mod check_node;
pub mod decoder;
pub mod encoder;
#[cfg(test)]
mod fixed_point_tests;
mod loading;
mod rate;
mod schedule;
#[cfg(test)]
mod standard_tests;
#[cfg(test)]
mod tests;

use std::ops::RangeInclusive;

pub use self::rate::{Fec, STANDARD_BLOCK_BITS};
use crate::error::{Result, refuse, within};
use crate::math::isa::Isa;
use crate::math::seed::{Key, Purpose};

/// Information bits in a block at a named rate. From 704 on, a column of the base graph fills a vector of the decoder.
pub const BLOCK_BITS: RangeInclusive<usize> = 704..=8448;
/// The information bits in a block at a fixed rate, unless the user gives them.
pub const DEFAULT_BLOCK_BITS: usize = 3072;
/// The values of the limit on the decoder's iterations.
pub const ITERATIONS: RangeInclusive<usize> = 1..=200;
/// That limit, unless the user gives it.
pub const DEFAULT_ITERATIONS: usize = 20;
/// The highest rate at which the code can be decoded.
const MAX_RATE: f64 = 0.95;
/// The most bits that are sent for a block. The decoder's indices have 16 bits.
const MAX_CODED_BITS: usize = 65_000;
/// The most bits in a column.
const MAX_LIFTING: usize = 384;
/// The first columns are never sent.
const PUNCTURED: usize = 2;
/// The first rows, which every rate has.
const CORE: usize = 4;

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
    /// Information bits in a block. A link has whole bytes of them.
    pub data_bits: usize,
    /// Coded bits in a block. A link has whole bytes of them.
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
    places: Vec<u16>,
}

/// The order in which a block's bits are sent.
#[derive(Clone, Copy, Debug)]
enum Order {
    PseudoRandom,
    /// The standard's, for symbols of so many bits.
    Standard(usize),
}

/// What a link asks of its code blocks.
#[derive(Clone, Copy, Debug)]
pub struct BlockFit {
    /// The bits of a QAM symbol.
    pub bits_per_symbol: usize,
    /// Present if a block must fill whole words of so many bits.
    pub word_bits: Option<usize>,
}

/// The base graph that section 7.2.2 of TS 38.212 chooses.
fn graph_for(data_bits: usize, coded_bits: usize) -> usize {
    let rate = data_bits as f64 / coded_bits as f64;
    if data_bits <= 292 || data_bits <= 3824 && rate <= 0.67 || data_bits <= 3840 && rate <= 0.25 { 2 } else { 1 }
}

fn checked_iterations(iterations: Option<usize>) -> Result<usize> {
    within("link.fec_iterations", iterations.unwrap_or(DEFAULT_ITERATIONS), ITERATIONS)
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
    #[cfg(test)]
    pub fn new(fec: Fec, block_bits: Option<usize>, iterations: Option<usize>) -> Result<Self> {
        Self::fitted(fec, block_bits, iterations, BlockFit { bits_per_symbol: 1, word_bits: None })
    }

    /// A block has `block_bits` information bits, or a number near that at which it is whole bytes and has the `fit`.
    pub fn fitted(fec: Fec, block_bits: Option<usize>, iterations: Option<usize>, fit: BlockFit) -> Result<Self> {
        let wanted = block_bits.unwrap_or(DEFAULT_BLOCK_BITS);
        if let Err(error) = within("link.fec_bits", wanted, fec.block_range()) {
            let is_short = STANDARD_BLOCK_BITS.contains(&wanted);
            let way_out = if is_short {
                ". Shorter blocks need a rate that is written as ldpc-K/N, such as ldpc-2/4"
            } else {
                ""
            };
            refuse!("{error}{way_out}");
        }
        let (mut data_bits, mut coded_bits) = fec.block_in_symbols(wanted, fit.bits_per_symbol);
        if coded_bits > MAX_CODED_BITS {
            refuse!(
                "link.fec_bits = {wanted} makes {coded_bits} coded bits with {fec}, and a block has at most {MAX_CODED_BITS}; use fewer"
            );
        } else if let Some(word_bits) = fit.word_bits.filter(|bits| !coded_bits.is_multiple_of(*bits)) {
            let Some(block) = fec.block_in_words(coded_bits, word_bits) else {
                refuse!(
                    "channel.coherence = \"block\" needs a code block of whole OFDM symbols, and one of {word_bits} bits holds more than a block of {fec}; use channel.coherence = 1, or fewer subcarriers"
                )
            };
            (data_bits, coded_bits) = block;
        }
        let order = if fec.has_standard_order() { Order::Standard(fit.bits_per_symbol) } else { Order::PseudoRandom };
        let sizes = [data_bits, coded_bits];
        Ok(Self::on_graph(graph_for(data_bits, coded_bits), fec, sizes, checked_iterations(iterations)?, order))
    }

    /// The standard's code with exactly `k` information bits and `n` coded bits, for symbols of so many bits.
    pub fn standard(k: usize, n: usize, bits_per_symbol: usize, iterations: Option<usize>) -> Result<Self> {
        within("k", k, 12..=*BLOCK_BITS.end())?;
        within("n", n, (k as f64 / MAX_RATE).ceil() as usize..=MAX_CODED_BITS)?;
        if !n.is_multiple_of(bits_per_symbol) {
            refuse!("n = {n} is no multiple of bits_per_symbol = {bits_per_symbol}; give a block of whole symbols");
        }
        let fec = Fec::LdpcRate { data: k as u16, coded: n as u16 };
        Ok(Self::on_graph(
            graph_for(k, n),
            fec,
            [k, n],
            checked_iterations(iterations)?,
            Order::Standard(bits_per_symbol),
        ))
    }

    /// Whether a block of whole bytes decodes without noise. A short one at a high rate has too few parity bits to recover its punctured columns.
    pub(crate) fn decodes_without_noise(&self, isa: Isa) -> bool {
        let data: Vec<u8> =
            (0..self.data_bits / 8).map(|byte| Key::new(0, Purpose::Interleaver).word(byte as u64) as u8).collect();
        let (mut coded, mut decoded) = (vec![0; self.coded_bits / 8], vec![0; data.len()]);
        encoder::LdpcEncoding::new(isa, self).encode(&data, &mut coded);
        let llrs = (0..self.coded_bits).map(|bit| if coded[bit / 8] >> (7 - bit % 8) & 1 == 0 { 8.0 } else { -8.0 });
        decoder::LdpcDecoding::new(isa, self).decode(&Vec::from_iter(llrs), &mut decoded) && decoded == data
    }

    /// The code of this named rate with other information bits, within [`BLOCK_BITS`].
    pub(crate) fn resized(&self, block_bits: usize) -> Self {
        let (data_bits, coded_bits) = self.fec.block_bits(block_bits);
        let graph = graph_for(data_bits, coded_bits);
        Self::on_graph(graph, self.fec, [data_bits, coded_bits], self.iterations, Order::PseudoRandom)
    }

    /// The code of base graph 1 with these lengths, at a rate from 1/3 to 11/12. At one number of information bits, all rates
    /// send a part of the same codeword. Its [`fec`](Self::fec) stays this one's.
    pub(crate) fn rate_matched(&self, data_bits: usize, coded_bits: usize) -> Self {
        Self::on_graph(1, self.fec, [data_bits, coded_bits], self.iterations, Order::PseudoRandom)
    }

    /// The code of base graph 2 with these lengths: 320 to 3,840 information bits, at a rate from 1/5 to 2/3.
    pub(crate) fn on_base_graph_2(data_bits: usize, coded_bits: usize) -> Self {
        Self::on_graph(2, Fec::LdpcOneHalf, [data_bits, coded_bits], DEFAULT_ITERATIONS, Order::PseudoRandom)
    }

    /// For each bit that is sent, its place in the codeword.
    pub(crate) fn places(&self) -> &[u16] {
        &self.places
    }

    /// The bits of the codeword, sent or not.
    pub(crate) fn codeword_bits(&self) -> usize {
        self.columns() * self.lifting
    }

    fn on_graph(graph: usize, fec: Fec, [data_bits, coded_bits]: [usize; 2], iterations: usize, order: Order) -> Self {
        let (systematic, all_rows) = if graph == 1 { (22, 46) } else { (10, 42) };
        // Section 5.2.2 spreads a short block over fewer columns.
        let filled = match (graph, order, data_bits) {
            (2, Order::Standard(_), ..=192) => 6,
            (2, Order::Standard(_), 193..=560) => 8,
            (2, Order::Standard(_), 561..=640) => 9,
            _ => systematic,
        };
        let size @ (lifting, _) = lifting(data_bits.div_ceil(filled));
        let parity_bits = (coded_bits + PUNCTURED * lifting - data_bits).min(all_rows * lifting);
        let buffer = (PUNCTURED * lifting..data_bits).chain((systematic * lifting..).take(parity_bits));
        let mut places: Vec<u16> = buffer.cycle().take(coded_bits).map(|place| place as u16).collect();
        match order {
            Order::PseudoRandom => Key::new(0, Purpose::Interleaver).shuffle(&mut places),
            Order::Standard(bits) => {
                places = (0..coded_bits).map(|sent| places[sent % bits * (coded_bits / bits) + sent / bits]).collect()
            }
        }
        let rows = base_graph(graph, parity_bits.div_ceil(lifting).max(CORE), size);
        Self { fec, data_bits, coded_bits, iterations, lifting, systematic, rows, places }
    }

    fn columns(&self) -> usize {
        self.systematic + self.rows.len()
    }
}
