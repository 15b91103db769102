//! The soft demapper of the MDS codes. It sums over all `2ⁿ` codewords `c`:
//!
//! ```text
//! D(c)   = Σᵢ gᵢ·|x̃ᵢ − QAM(cᵢ)|² / N₀           gᵢ = ‖hᵢ‖²,   x̃ᵢ = hᵢᴴ·yᵢ / gᵢ
//!
//! LLR(b) = ln Σ e^(−D(c))  −  ln Σ e^(−D(c))
//!           c: b = 0           c: b = 1
//! ```
//! `i` runs over the positions, and `b` is a data bit. Max-log keeps the largest term of each sum. The parent module
//! cites the codes; the soft demapper is our addition.

use super::detect::equalise;
use super::{MAX_POSITIONS, MdsCode};
use crate::math::isa::{Isa, vectorized};
use crate::math::lanes::*;
use crate::modem::qam::gray_label;
use crate::modem::soft::{Belief, Demapper, LlrRule, MAX_LEVELS, axis_llrs};
use crate::open_loop::codeword_detector::CodewordDemapper;

/// A soft detector for one code.
pub struct MdsDemapper {
    isa: Isa,
    code: MdsCode,
    rx: usize,
    demapper: Demapper,
    equalised: Rows,
    /// For each real axis of a codeword, the distance of each of its labels.
    distances: Rows,
}

/// The sum over one group of codewords.
struct Sum<'a, S: Simd> {
    simd: S,
    code: &'a MdsCode,
    rule: LlrRule,
    distances: &'a [Row],
    /// For each real axis of the data, the summed likelihood of each of its levels.
    beliefs: [[Belief<S>; MAX_LEVELS]; MAX_POSITIONS],
}

impl<S: Simd> Sum<'_, S> {
    /// Adds all codewords whose data begins with the `axis` labels in `data`, and returns their summed likelihood.
    fn descend(&mut self, axis: usize, data: u32, so_far: Reals<S>) -> Belief<S> {
        let simd = self.simd;
        let bits = self.code.qam().pam().bits as usize;
        let deciding = 2 * self.code.symbols();
        let axes = 2 * self.code.positions();
        enter(
            simd,
            #[inline(always)]
            || {
                let mut total = Belief::none(simd);
                for level in 0..1 << bits {
                    let label = gray_label(level as u32) as usize;
                    let data = data << bits | label as u32;
                    let mut distance = so_far + load(simd, &self.distances[axis << bits | label]);
                    let below = if axis + 1 < deciding {
                        self.descend(axis + 1, data, distance)
                    } else {
                        let codeword = self.code.encode(data);
                        for parity in deciding..axes {
                            let label = (codeword >> (bits * (axes - 1 - parity))) as usize & ((1 << bits) - 1);
                            distance += load(simd, &self.distances[parity << bits | label]);
                        }
                        Belief::at(distance)
                    };
                    self.beliefs[axis][level] = self.beliefs[axis][level].or(below, self.rule);
                    total = total.or(below, self.rule);
                }
                total
            },
        )
    }
}

impl MdsDemapper {
    /// For `rx` receive antennas, with maximum-ratio combining.
    pub fn new(isa: Isa, code: &MdsCode, rx: usize, demapper: Demapper) -> Self {
        let equalised = Rows::new(3 * code.positions());
        let axes = 2 * code.positions();
        Self { isa, code: code.clone(), rx, demapper, equalised, distances: Rows::new(axes << code.qam().pam().bits) }
    }
}

impl CodewordDemapper for MdsDemapper {
    fn demap(&mut self, channel: &[Row], received: &[Row], llrs: &mut [Row]) {
        let pam = self.code.qam().pam();
        let Demapper { rule, precision, .. } = self.demapper;
        vectorized!(self.isa, simd => {
            equalise(simd, pam, self.rx, channel, received, &mut self.equalised);
            for (axis, distances) in self.distances.chunks_exact_mut(pam.levels() as usize).enumerate() {
                let rows = &self.equalised[axis / 2 * 3..];
                let weight = load(simd, &rows[0]) * (precision * (pam.step * pam.step) as f32);
                for level in 0..distances.len() {
                    let miss = load(simd, &rows[1 + axis % 2]) - level as f32;
                    distances[gray_label(level as u32) as usize] = (miss * weight * miss).to_array();
                }
            }
            let beliefs = [[Belief::none(simd); MAX_LEVELS]; MAX_POSITIONS];
            let mut sum = Sum { simd, code: &self.code, rule, distances: &self.distances, beliefs };
            sum.descend(0, 0, splat(simd, 0.0));
            for (beliefs, llrs) in sum.beliefs.iter().zip(llrs.chunks_exact_mut(pam.bits as usize)) {
                axis_llrs(beliefs, rule, llrs);
            }
        });
    }
}
