//! Signal space diversity by maximum distance separable (MDS) codes.
//!
//! ```text
//! c = bits·(I | A)      over GF(2);  bits is 1 × n,  A is n × (d − 1)·b
//! xᵢ = QAM(cᵢ)          cᵢ is block i of c, of b bits;  i = 1 … m,   n = (m − d + 1)·b
//! ```
//! Each of the `m` symbols goes over a channel that fades independently. Any two codewords differ in at least `d`
//! symbols, so the diversity order is `d`. That meets the Singleton bound.
//!
//! Cut `A` into blocks of `b × b` bits. By Theorem 1 of the paper, the code is MDS if and only if every square matrix
//! made of whole block rows and block columns has full rank.
//!
//! Reference: Shang, Wang and Xia, "Signal Space Diversity Techniques with Fast Decoding Based on MDS Codes".

pub mod construct;
pub mod detect;
pub mod distance;
pub mod soft;
#[cfg(test)]
mod tests;

use crate::error::{Result, refuse, within};
use crate::modem::qam::Qam;
use crate::names::either;

/// Channels of a code, at most. Their labels must also fit in 64 bits.
pub const MAX_POSITIONS: usize = 12;
/// The values of `mds.m`.
pub const MDS_SYMBOLS: std::ops::RangeInclusive<usize> = 2..=MAX_POSITIONS;
const MAX_BITS: usize = 20;

/// The sizes of a code that can exist.
#[derive(Clone, Copy, Debug)]
pub struct Parameters {
    /// `m`
    pub positions: usize,
    /// `m − d + 1`: the data symbols. Any so many positions determine the codeword.
    pub symbols: usize,
    /// The constellation.
    pub qam: Qam,
}

impl Parameters {
    /// Refuses what cannot exist, with the reason.
    pub fn new([m, n, d]: [usize; 3]) -> Result<Self> {
        within("mds.m", m, MDS_SYMBOLS)?;
        let symbols = m + 1 - within("mds.d", d, 2..=m)?;
        let fits = |qam: &Qam| symbols * qam.bits() <= MAX_BITS && m * qam.bits() <= 64;
        let sizes: Vec<usize> = Qam::ALL.into_iter().filter(fits).map(|qam| symbols * qam.bits()).collect();
        let Some(qam) = Qam::ALL.into_iter().filter(fits).find(|qam| symbols * qam.bits() == n) else {
            let way_out = if sizes.is_empty() { "raise mds.d".to_owned() } else { format!("use {}", either(&sizes)) };
            refuse!(
                "mds.n = {n} is not m − d + 1 = {symbols} symbols of square QAM, within {MAX_BITS} bits and 64 bits of labels; {way_out}"
            );
        };
        let points = 1usize << qam.bits();
        let why = if d >= 3 && symbols >= points {
            let rows = format!(
                "its {n} parity rows must all differ and be nonzero in each block, but only {} such rows exist",
                (points - 1).pow(d as u32 - 1)
            );
            if (points - 1).pow(d as u32 - 1) < n {
                rows
            } else {
                format!("with two or more parity symbols, m − d + 1 = {symbols} must be below {points}")
            }
        } else if symbols >= 2 && d > points {
            format!("with two or more data symbols, d = {d} may be at most {points}")
        } else {
            return Ok(Self { positions: m, symbols, qam });
        };
        refuse!(
            "mds.m = {m}, mds.n = {n}, mds.d = {d} is impossible: no such MDS code exists on {points} points, because {why}; use d = 2, a smaller m or a larger n"
        )
    }
}

/// A systematic binary code whose blocks of bits are MDS. A codeword has its first position's label in its high bits.
#[derive(Clone, Debug)]
pub struct MdsCode {
    parameters: Parameters,
    /// The codeword of each data bit, from the first.
    generator: Vec<u64>,
    /// For each byte of the data from the lowest, the codeword of each value.
    bytes: Vec<[u64; 256]>,
}

/// Each set of `count` among `size` things, as a mask, rising.
pub fn subsets(size: usize, count: usize) -> impl Iterator<Item = u32> {
    (0..1u32 << size).filter(move |mask| mask.count_ones() as usize == count)
}

/// The sum of the `rows` for the set bits of `value`, whose highest bit goes with the first row.
pub fn combine(rows: &[u64], value: usize) -> u64 {
    rows.iter().rev().enumerate().filter(|(bit, _)| value >> bit & 1 == 1).fold(0, |sum, (_, row)| sum ^ row)
}

impl MdsCode {
    fn of(parameters: Parameters, generator: Vec<u64>) -> Self {
        let bytes = generator.rchunks(8).map(|rows| std::array::from_fn(|value| combine(rows, value))).collect();
        Self { parameters, generator, bytes }
    }

    /// From the rows of `A`. It is refused unless every square matrix of its blocks has full rank (the paper's Theorem
    /// 1).
    pub fn new(parameters: Parameters, parity: &[Vec<bool>]) -> Result<Self> {
        let Parameters { positions, symbols, qam } = parameters;
        let rows = symbols * qam.bits();
        let columns = (positions - symbols) * qam.bits();
        if parity.len() != rows || parity.iter().any(|row| row.len() != columns) {
            refuse!(
                "mds.matrix is not {rows} rows of {columns} bits; give the parity part A of the generator (I | A), or leave it out to search for one"
            );
        }
        let row = |(k, bits): (usize, &Vec<bool>)| {
            bits.iter().fold(1 << (rows - 1 - k), |row, bit| row << 1 | u64::from(*bit))
        };
        let code = Self::of(parameters, parity.iter().enumerate().map(row).collect());
        // The data blocks that are left out of a set, with the parity blocks in it, form one of the theorem's matrices.
        let mut sets: Vec<u32> = subsets(positions, symbols).collect();
        sets.sort_by_key(|set| (set >> symbols).count_ones());
        if let Some(set) = sets.into_iter().find(|set| code.systematic_in(*set).is_none()) {
            let blocks =
                |mask: u32, count: usize| (0..count).filter(|k| mask >> k & 1 == 1).map(|k| k + 1).collect::<Vec<_>>();
            refuse!(
                "mds.matrix is not MDS: its blocks in rows {:?} and columns {:?} form a singular matrix, so by Theorem 1 the diversity is below mds.d; change them, or leave the matrix out to search for one",
                blocks(!set, symbols),
                blocks(set >> symbols, positions - symbols)
            );
        }
        Ok(code)
    }

    /// The generator whose rows each have one bit set within the positions of `set`, in order, if those decide the
    /// codeword.
    pub fn systematic_in(&self, set: u32) -> Option<Vec<u64>> {
        let mut rows = self.generator.clone();
        let bits = self.qam().bits();
        let columns = (0..self.positions())
            .filter(|position| set >> position & 1 == 1)
            .flat_map(|position| (0..bits).rev().map(move |bit| (position, bit)));
        for (done, (position, bit)) in columns.enumerate() {
            let has_bit = |row: &u64| self.label(*row, position) >> bit & 1 == 1;
            let found = done + rows[done..].iter().position(has_bit)?;
            rows.swap(done, found);
            let pivot = rows[done];
            rows.iter_mut()
                .enumerate()
                .filter(|(k, row)| *k != done && has_bit(row))
                .for_each(|(_, row)| *row ^= pivot);
        }
        Some(rows)
    }

    /// The rows of `A`, in 0 and 1.
    pub fn parity(&self) -> Vec<String> {
        let width = (self.positions() - self.symbols()) * self.qam().bits();
        self.generator.iter().map(|row| format!("{:0width$b}", row & ((1 << width) - 1))).collect()
    }

    /// `m`
    pub fn positions(&self) -> usize {
        self.parameters.positions
    }

    /// `m − d + 1`
    pub fn symbols(&self) -> usize {
        self.parameters.symbols
    }

    /// `d`
    pub fn diversity(&self) -> usize {
        self.positions() - self.symbols() + 1
    }

    /// The constellation.
    pub fn qam(&self) -> Qam {
        self.parameters.qam
    }

    /// The codeword of `n` bits.
    #[inline]
    pub fn encode(&self, data: u32) -> u64 {
        self.bytes.iter().zip(data.to_le_bytes()).fold(0, |sum, (table, byte)| sum ^ table[usize::from(byte)])
    }

    /// The label of one position of a codeword.
    #[inline]
    pub fn label(&self, codeword: u64, position: usize) -> usize {
        (codeword >> (self.qam().bits() * (self.positions() - 1 - position))) as usize & ((1 << self.qam().bits()) - 1)
    }
}
