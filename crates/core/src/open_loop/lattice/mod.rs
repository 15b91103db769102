//! The detectors of the linear codes.
//!
//! Channel and code together make a real lattice:
//!
//! ```text
//! y = G·x + n          y stacks the real and imaginary parts of all antennas and positions
//!                      G is (2·rx·positions) × (2·symbols); column k is dispersion matrix k through the channel
//!                      x holds the PAM levels: the real and imaginary parts of the symbols
//!
//! ML     x̂ = argmin ‖y − G·x‖²
//! ZF     x̂ = slice( (GᵀG)⁻¹·Gᵀ·y )
//! MMSE   x̂ₖ = slice( (B·Gᵀ·y)ₖ / (1 − N₀·Bₖₖ) )        B = (GᵀG + N₀·I)⁻¹
//! ```
//! `triangle` brings sixteen lattices to triangular form at once. `lanes` then searches all sixteen together, or
//! `tree` one at a time.
//!
//! The conditional ML detector and the reduced sphere decoder follow the paper. They search only the levels above the
//! code's [`Tail`], and solve the tail for each candidate. Applying them to every linear code, and pruning the search
//! across SIMD lanes, are our own.
//!
//! Reference: Sezginer et al., "On High-Rate Full-Diversity 2×2 Space-Time Codes with Low-Complexity Optimum
//! Detection".

mod lanes;
mod list;
pub mod soft;
mod tail_sums;
#[cfg(test)]
mod tests;
mod tiles;
mod tree;
mod triangle;

use tree::Tree;
use triangle::Triangles;

use super::code::Code;
use super::codeword_detector::CodewordDetector;
use super::detector::Detection;
use super::linear::{LinearCode, MAX_LEVELS, Tail};
use crate::math::isa::{Isa, vectorized};
use crate::math::lanes::*;
use crate::modem::qam::{Pam, gray};

/// Up to so many candidates, trying them all is quicker than pruning.
const FEW_STEPS: usize = 16;

#[derive(Clone, Copy)]
enum Method {
    Conditional { prune: bool },
    Linear { unbiased: bool },
    Tree(tree::Search),
}

/// A detector for one linear code.
pub struct LatticeDetector {
    isa: Isa,
    pam: Pam,
    tail: Tail,
    method: Method,
    triangles: Triangles,
    /// The level decided for each real dimension.
    decided: Rows,
    scratch: Rows,
}

impl LatticeDetector {
    /// `linear` is the family of `code`.
    pub fn new(isa: Isa, linear: &LinearCode, code: &Code, rx: usize, noise_variance: f64) -> Self {
        let pam = code.qam.pam();
        let tail = linear.tail;
        let levels = 2 * linear.symbols;
        let steps = (1 << (linear.searched_levels() * pam.bits as usize).min(30))
            * if tail == Tail::Twins { pam.levels() as usize } else { 1 };
        let method = match code.detection {
            Detection::Exhaustive => Method::Tree(tree::Search::Exhaustive),
            Detection::Sphere => Method::Tree(tree::Search::Sphere),
            // The tail is exact, so searching its levels too would change nothing but the time.
            Detection::ZfDfe if code.sphere_levels > linear.searched_levels() && tail != Tail::Twins => {
                Method::Tree(tree::Search::Feedback(tail.levels()))
            }
            Detection::ZfDfe => Method::Tree(tree::Search::Feedback(levels - code.sphere_levels)),
            Detection::Zf => Method::Linear { unbiased: false },
            Detection::Mmse => Method::Linear { unbiased: true },
            Detection::Conditional => Method::Conditional { prune: false },
            Detection::Ml => Method::Conditional { prune: steps > FEW_STEPS },
            _ => Method::Tree(tree::Search::Reduced),
        };
        let regulariser = (code.detection == Detection::Mmse).then_some(noise_variance);
        let decided = Rows::new(levels);
        let scratch = Rows::new((levels + 1) * levels);
        Self { isa, pam, tail, method, triangles: Triangles::new(linear, pam, rx, regulariser), decided, scratch }
    }

    fn search_lanes<const N: usize>(&mut self, search: tree::Search, count: usize) -> u64 {
        let mut nodes = 0;
        for lane in 0..count {
            let (found, visited) = Tree::<N>::of_lane(&self.triangles, lane, self.pam, self.tail).solve(search);
            self.decided.iter_mut().zip(found).for_each(|(row, level)| row[lane] = level);
            nodes += visited;
        }
        nodes
    }

    #[inline(always)]
    fn write_labels<S: Simd>(&self, simd: S, labels: &mut [u8]) {
        let symbols = self.decided.len() / 2;
        let pam = self.pam;
        let mut packed = Ints::splat(simd, 0);
        for (symbol, [re, im]) in self.decided.as_chunks().0.iter().enumerate() {
            let label = (gray(nearest_index(load(simd, re), pam.levels())) << pam.bits)
                | gray(nearest_index(load(simd, im), pam.levels()));
            match symbols {
                2 | 4 => packed |= label << (8 * symbol as u32),
                _ => labels[symbol..]
                    .iter_mut()
                    .step_by(symbols)
                    .zip(label.to_array())
                    .for_each(|(byte, label)| *byte = label as u8),
            }
        }
        match symbols {
            2 => labels[..2 * LANES]
                .copy_from_slice(packed.to_array().map(|both| (both as u16).to_le_bytes()).as_flattened()),
            4 => labels[..4 * LANES].copy_from_slice(packed.to_array().map(u32::to_le_bytes).as_flattened()),
            _ => {}
        }
    }
}

impl CodewordDetector for LatticeDetector {
    fn detect(&mut self, channel: &[Row], received: &[Row], count: usize, labels: &mut [u8]) -> u64 {
        let isa = self.isa;
        let pam = self.pam;
        let tail = self.tail;
        self.triangles.reduce(isa, channel, received);
        let triangles = &self.triangles;
        let decided = &mut *self.decided;
        let scratch = &mut *self.scratch;
        let mut nodes = 0;
        match self.method {
            Method::Conditional { prune } => {
                vectorized!(isa, simd => lanes::conditional(simd, triangles, pam, tail, prune, scratch, decided))
            }
            Method::Linear { unbiased } => {
                vectorized!(isa, simd => lanes::linear(simd, triangles, pam, unbiased, scratch, decided))
            }
            Method::Tree(search) if triangles.levels <= 4 => nodes = self.search_lanes::<4>(search, count),
            Method::Tree(search) if triangles.levels <= 8 => nodes = self.search_lanes::<8>(search, count),
            Method::Tree(search) => nodes = self.search_lanes::<MAX_LEVELS>(search, count),
        }
        vectorized!(isa, simd => self.write_labels(simd, labels));
        nodes
    }
}
