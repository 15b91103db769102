//! Two QAM symbols of any sizes on two subchannels, by a complex 2×2 matrix `A`, and their exact ML detection.
//!
//! ```text
//! z = A·u,   r = diag(gains)·z + n = c₁·u₁ + c₂·u₂ + n        c₁ and c₂ are 2 × 1
//!
//! û₁(u₂) = slice( c₁ᴴ·(r − c₂·u₂) / ‖c₁‖² )
//! û₂     = argmin ‖r − c₁·û₁(u₂) − c₂·u₂‖²
//! ```
//! This is conditional ML detection: it tries every `u₂`, and needs one slice for each. `e-dmin` and `auto` use it.

use num_complex::Complex32;

use super::coder::nearest_label;
use crate::math::lanes::ROUNDER;
use crate::modem::qam::{Pam, ungray};

/// The points of the smallest constellation. Every instruction set has vectors of so many.
const RUN: usize = 4;

/// One matrix with its two constellations. A label is the first symbol's bits, then the second's.
#[derive(Clone, Debug)]
pub struct Mix {
    /// The axis of each symbol.
    pub pams: [Pam; 2],
    /// `[subchannel][symbol]`
    pub matrix: [[Complex32; 2]; 2],
    /// Each symbol's points, by label.
    points: [Vec<Complex32>; 2],
    /// The real and the imaginary parts of the second symbol's points, [`RUN`] at a time.
    candidates: Vec<[[f32; RUN]; 2]>,
}

impl Mix {
    /// Detection is quickest with the smaller symbol second.
    pub fn new(pams: [Pam; 2], matrix: [[Complex32; 2]; 2]) -> Self {
        let points: [Vec<Complex32>; 2] = pams.map(|pam| {
            let axis = move |label: u32| pam.value(ungray(label % pam.levels())) as f32;
            (0..pam.levels().pow(2)).map(|label| Complex32::new(axis(label >> pam.bits), axis(label))).collect()
        });
        let parts = |run: &[Complex32; RUN]| [run.map(|point| point.re), run.map(|point| point.im)];
        let candidates = points[1].as_chunks().0.iter().map(parts).collect();
        Self { pams, matrix, points, candidates }
    }

    /// The subchannels for two symbols.
    pub fn apply(&self, [first, second]: [Complex32; 2]) -> [Complex32; 2] {
        self.matrix.map(|row| row[0] * first + row[1] * second)
    }

    /// The subchannels for a label.
    pub fn encode(&self, label: u32) -> [Complex32; 2] {
        let label = label as usize;
        let count = self.points[1].len();
        self.apply([
            self.points[0][(label >> count.ilog2()) & (self.points[0].len() - 1)],
            self.points[1][label & (count - 1)],
        ])
    }

    /// What each symbol adds to the two received subchannels.
    fn columns(&self, gains: [f32; 2]) -> [[Complex32; 2]; 2] {
        [0, 1].map(|symbol| [self.matrix[0][symbol] * gains[0], self.matrix[1][symbol] * gains[1]])
    }

    /// The maximum-likelihood label, as in the module's doc.
    pub fn detect(&self, gains: [f32; 2], received: [Complex32; 2]) -> u32 {
        let pam = self.pams[0];
        let [first, second] = self.columns(gains);
        let per_unit = (first[0].norm_sqr() + first[1].norm_sqr()).recip();
        let split = |v: [Complex32; 2]| {
            (
                (first[0].conj() * v[0] + first[1].conj() * v[1]) * per_unit,
                (first[0] * v[1] - first[1] * v[0]) * per_unit,
            )
        };
        let (along, across) = split(received);
        let (slide, rise) = split(second);
        // From here the unit is one step of the first symbol, and its lowest level is at 0.
        let per_step = 1.0 / pam.step as f32;
        let start = along * per_step + Complex32::new(pam.centre(), pam.centre());
        let [back, height, fall] = [slide, across, rise].map(|value| value * per_step);
        let last = (pam.levels() - 1) as f32;
        let miss = |x: f32| {
            let above = if x > 0.0 { x } else { 0.0 };
            x - ((if above < last { above } else { last } + ROUNDER) - ROUNDER)
        };
        // Distances sort as their bit patterns do, and the candidate's number rides in the lowest bits.
        let numbers = self.points[1].len() as u32 - 1;
        let mut least = [f32::MAX; RUN];
        for ([re, im], first) in self.candidates.iter().zip((0..).step_by(RUN)) {
            for k in 0..RUN {
                let point = Complex32::new(re[k], im[k]);
                let rest = start - back * point;
                let distance = miss(rest.re).powi(2) + miss(rest.im).powi(2) + (height - fall * point).norm_sqr();
                let numbered = f32::from_bits(distance.to_bits() & !numbers | (first + k as u32));
                least[k] = if numbered < least[k] { numbered } else { least[k] };
            }
        }
        let best = (least.map(f32::to_bits).into_iter().fold(u32::MAX, u32::min) & numbers) as usize;
        nearest_label(pam, along - slide * self.points[1][best]) << (2 * self.pams[1].bits) | best as u32
    }

    /// Each label's squared distance from what was received.
    pub fn distances(&self, gains: [f32; 2], received: [Complex32; 2]) -> impl Iterator<Item = f32> {
        let [first, second] = self.columns(gains);
        self.points[0].iter().flat_map(move |point| {
            let rest = [received[0] - first[0] * point, received[1] - first[1] * point];
            let distance = move |other: &Complex32| {
                (rest[0] - second[0] * other).norm_sqr() + (rest[1] - second[1] * other).norm_sqr()
            };
            self.points[1].iter().map(distance)
        })
    }
}
