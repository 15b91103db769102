//! The hard detectors of the MDS codes. They first combine the receive antennas at each position `i`:
//!
//! ```text
//! gᵢ = ‖hᵢ‖²,   x̃ᵢ = hᵢᴴ·yᵢ / gᵢ            maximum-ratio combining;  hᵢ and yᵢ are rx × 1
//!
//! ĉ = argmin Σᵢ gᵢ·|x̃ᵢ − QAM(cᵢ)|²          over the codewords c
//! ```
//! - `exhaustive` evaluates every codeword.
//! - `ml` is our own exact search. Any `m − d + 1` positions determine a codeword, so it enumerates the symbols of the
//!   strongest positions, nearest first. It prunes a branch that cannot beat the best codeword so far.
//! - `dcs-1` and `dcs-2` are the paper's diversity channel selection (DCS). They slice the strongest one or two
//!   positions, and search only the codewords that agree there.
//!
//! Reference: Shang, Wang and Xia, "Signal Space Diversity Techniques with Fast Decoding Based on MDS Codes".

use super::{MAX_POSITIONS, MdsCode, combine, subsets};
use crate::math::isa::{Isa, vectorized};
use crate::math::lanes::*;
use crate::modem::qam::{Pam, gray_label, ungray};
use crate::open_loop::codeword_detector::CodewordDetector;
use crate::open_loop::detector::Detection;

/// Real axes of a codeword at most.
const AXES: usize = 2 * MAX_POSITIONS;

/// A detector for one code.
pub struct MdsDetector {
    isa: Isa,
    code: MdsCode,
    rx: usize,
    detection: Detection,
    /// For each set of `m − d + 1` positions, as a mask: what each level of each of its axes adds to the codeword, in
    /// GF(2).
    tables: Vec<Vec<u64>>,
    /// The level of each axis label.
    levels: [f32; 16],
    equalised: Rows,
}

/// One codeword's search.
struct Search<'a> {
    pam: Pam,
    levels: &'a [f32; 16],
    table: &'a [u64],
    /// For each real axis: the gain `g`, the equalised value as a level index, and the weighted squared distance to the
    /// nearest level. Every codeword has at least that distance, so it is subtracted.
    axes: [[f32; 3]; AXES],
    count: usize,
    /// The deciding axes from the worst channel up, each with its place in the table, then the other axes.
    order: [(usize, usize); AXES],
    deciding: usize,
    best: (f32, u64),
}

impl Search<'_> {
    #[inline(always)]
    fn excess(&self, axis: usize, level: f32) -> f32 {
        let [weight, centre, least] = self.axes[axis];
        weight * (centre - level) * (centre - level) - least
    }

    #[inline(always)]
    fn level_in(&self, codeword: u64, axis: usize) -> f32 {
        self.levels[(codeword >> (self.pam.bits as usize * (self.count - 1 - axis))) as usize
            & (self.pam.levels() as usize - 1)
            & 15]
    }

    #[inline(always)]
    fn nearest(&self, axis: usize) -> usize {
        ((self.axes[axis][1] + 0.5) as u8).min(self.pam.levels() as u8 - 1).into()
    }

    /// Tries the first `left` axes of the order, the last of them first.
    fn descend(&mut self, left: usize, so_far: f32, codeword: u64) {
        let Some(depth) = left.checked_sub(1) else {
            let rest = self.order[self.deciding..self.count]
                .iter()
                .map(|(axis, _)| self.excess(*axis, self.level_in(codeword, *axis)));
            let distance = so_far + rest.sum::<f32>();
            self.best = if distance < self.best.0 { (distance, codeword) } else { self.best };
            return;
        };
        let (axis, place) = self.order[depth];
        let count = self.pam.levels() as usize;
        let mut level = self.nearest(axis);
        let centre = self.axes[axis][1];
        let (mut below, mut above) = (level, level + 1);
        loop {
            let distance = so_far + self.excess(axis, level as f32);
            if distance >= self.best.0 {
                return;
            }
            self.descend(depth, distance, codeword ^ self.table[place * count + level]);
            if above < count && (below == 0 || above as f32 - centre < centre - (below - 1) as f32) {
                level = above;
                above += 1;
            } else if below > 0 {
                level = below - 1;
                below -= 1;
            } else {
                return;
            }
        }
    }

    /// The plain search: each codeword's distance from a table for each position.
    fn try_every_codeword(&self, code: &MdsCode) -> u64 {
        let mut distances = [[0.0; 256]; MAX_POSITIONS];
        let bits = self.pam.bits;
        for (position, label) in
            (0..code.positions()).flat_map(|position| (0..1 << (2 * bits)).map(move |label| (position, label)))
        {
            distances[position][label] = self.excess(2 * position, self.levels[label >> bits])
                + self.excess(2 * position + 1, self.levels[label & ((1 << bits) - 1)]);
        }
        let distance = |codeword: u64| {
            (0..code.positions()).map(|position| distances[position][code.label(codeword, position)]).sum::<f32>()
        };
        code.codewords()
            .map(|codeword| (distance(codeword), codeword))
            .fold(self.best, |best, next| if next.0 < best.0 { next } else { best })
            .1
    }
}

/// Writes three rows for each position: its power gain, and its equalised value on both axes as a level index.
#[inline(always)]
pub(super) fn equalise<S: Simd>(
    simd: S,
    pam: Pam,
    rx: usize,
    channel: &[Row],
    received: &[Row],
    equalised: &mut [Row],
) {
    for (position, rows) in equalised.as_chunks_mut::<3>().0.iter_mut().enumerate() {
        let mut gain = splat(simd, 0.0);
        let mut matched = Complexes::zero(simd);
        for r in 0..rx {
            let entry = Complexes::load(simd, channel, (position * rx + r) % (channel.len() / 2));
            gain = entry.add_power_to(gain);
            matched = matched.add_product(entry.conj(), Complexes::load(simd, received, position * rx + r));
        }
        let steps = matched.scale((gain * pam.step as f32).recip()).finite_or_zero();
        let gain = gain.is_finite().select(gain, splat(simd, 0.0));
        *rows = [
            gain.to_array(),
            (steps.re.max(-1e6).min(1e6) + pam.centre()).to_array(),
            (steps.im.max(-1e6).min(1e6) + pam.centre()).to_array(),
        ];
    }
}

impl MdsDetector {
    /// For `rx` receive antennas, with maximum-ratio combining.
    pub fn new(isa: Isa, code: &MdsCode, detection: Detection, rx: usize) -> Self {
        let pam = code.qam().pam();
        let mut tables = vec![Vec::new(); 1 << code.positions()];
        for set in subsets(code.positions(), code.symbols()) {
            let rows = code.systematic_in(set).unwrap_or_default();
            let axis = |rows: &[u64]| {
                (0..pam.levels()).map(|level| combine(rows, gray_label(level) as usize)).collect::<Vec<_>>()
            };
            tables[set as usize] = rows.chunks(pam.bits as usize).flat_map(axis).collect();
        }
        let levels = std::array::from_fn(|label| ungray(label as u32) as f32);
        Self { isa, code: code.clone(), rx, detection, tables, levels, equalised: Rows::new(3 * code.positions()) }
    }

    fn decide(&self, lane: usize) -> u64 {
        let code = &self.code;
        let pam = self.code.qam().pam();
        let rows = self.equalised.as_chunks::<3>().0;
        let count = 2 * code.positions();
        let deciding = 2 * code.symbols();
        let mut search = Search {
            pam,
            levels: &self.levels,
            table: &[],
            axes: [[0.0; 3]; AXES],
            count,
            order: [(0, 0); AXES],
            deciding,
            best: (f32::INFINITY, 0),
        };
        for axis in 0..count {
            search.axes[axis] = [rows[axis / 2][0][lane], rows[axis / 2][1 + axis % 2][lane], 0.0];
            search.axes[axis][2] = search.excess(axis, search.nearest(axis) as f32);
        }
        if self.detection == Detection::Exhaustive {
            return search.try_every_codeword(code);
        }
        let mut ranks = [0; MAX_POSITIONS];
        for (a, b) in (0..code.positions()).flat_map(|a| (0..a).map(move |b| (a, b))) {
            ranks[if search.axes[2 * a][0] > search.axes[2 * b][0] { b } else { a }] += 1;
        }
        let mut set = 0usize;
        for (position, rank) in ranks[..code.positions()].iter().enumerate() {
            let at = if *rank < code.symbols() { deciding - 2 - 2 * rank } else { 2 * rank };
            let place = 2 * set.count_ones() as usize;
            search.order[at] = (2 * position, place);
            search.order[at + 1] = (2 * position + 1, place + 1);
            set |= usize::from(*rank < code.symbols()) << position;
        }
        search.table = &self.tables[set];
        let free = deciding
            - match self.detection {
                Detection::Dcs1 => 2,
                Detection::Dcs2 => 4,
                _ => 0,
            };
        let hard = search.order[free..deciding]
            .iter()
            .map(|(axis, place)| search.table[place * pam.levels() as usize + search.nearest(*axis)]);
        search.descend(free, 0.0, hard.fold(0, |sum, part| sum ^ part));
        search.best.1
    }
}

impl CodewordDetector for MdsDetector {
    fn detect(&mut self, channel: &[Row], received: &[Row], count: usize, labels: &mut [u8]) -> u64 {
        vectorized!(self.isa, simd => {
            equalise(simd, self.code.qam().pam(), self.rx, channel, received, &mut self.equalised)
        });
        for (lane, labels) in labels.chunks_mut(self.code.symbols()).take(count).enumerate() {
            let codeword = self.decide(lane);
            labels
                .iter_mut()
                .enumerate()
                .for_each(|(position, label)| *label = self.code.label(codeword, position) as u8);
        }
        0
    }
}
