//! Limited feedback: the right singular vectors as the transmitter gets them, by quantised [Givens angles](crate::math::givens).
//!
//! ```text
//! φ = (k + ½)·2π / 2^bφ        ψ = (k + ½)·(π/2) / 2^bψ        k = 0 … 2^b − 1
//! ```
//! These are the levels of IEEE 802.11's compressed beamforming report. The singular values reach the transmitter unquantised.

use std::f32::consts::{FRAC_PI_2, TAU};

use num_complex::Complex32;

use crate::math::givens::{self, Angle};
use crate::math::lanes::{LANES, Row};

pub struct Quantiser {
    tx: usize,
    /// The levels of `φ` and of `ψ`.
    levels: [f32; 2],
    /// One lane's vectors, and their angles.
    columns: Vec<Complex32>,
    angles: Vec<f32>,
}

impl Quantiser {
    pub fn new(tx: usize, streams: usize, bits: [u32; 2]) -> Self {
        let levels = bits.map(|bits| (1u32 << bits) as f32);
        Self { tx, levels, columns: vec![Complex32::ZERO; tx * streams], angles: Vec::new() }
    }

    /// Quantises the first `count` lanes of `vectors`, which are complex `[tile][mode][tx]`.
    pub fn apply(&mut self, vectors: &mut [Row], count: usize) {
        let Self { tx, levels: [phases, rotations], columns, angles } = self;
        let entries = columns.len();
        for (tile, lane) in (0..count).map(|index| (index / LANES, index % LANES)) {
            let rows = &mut vectors.as_chunks_mut().0[tile * entries..][..entries];
            columns.iter_mut().zip(&*rows).for_each(|(entry, [re, im])| *entry = Complex32::new(re[lane], im[lane]));
            angles.clear();
            givens::decompose(columns, *tx, |kind, angle| {
                let (step, last) = match kind {
                    Angle::Phase => (TAU / *phases, f32::INFINITY),
                    Angle::Rotation => (FRAC_PI_2 / *rotations, *rotations - 1.0),
                };
                angles.push(((angle / step).floor().min(last) + 0.5) * step);
            });
            givens::compose(columns, *tx, angles);
            columns.iter().zip(rows).for_each(|(entry, [re, im])| (re[lane], im[lane]) = (entry.re, entry.im));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_beam_lands_on_the_levels_of_802_11() {
        let beam = [Complex32::from_polar(0.6, 2.0), Complex32::from_polar(0.8, 0.3)];
        let mut rows: Vec<Row> = beam.iter().flat_map(|entry| [[entry.re; LANES], [entry.im; LANES]]).collect();
        Quantiser::new(2, 1, [4, 2]).apply(&mut rows, 1);
        // φ = 1.7 lies in step 4 of 16, and ψ = 0.927 in step 2 of 4.
        let (phase, rotation) = (4.5 * TAU / 16.0, 2.5 * FRAC_PI_2 / 4.0);
        let found = [0, 2].map(|row| Complex32::new(rows[row][0], rows[row + 1][0]));
        assert!((found[0] - Complex32::from_polar(rotation.cos(), phase)).norm() < 1e-6, "{found:?}");
        assert!((found[1] - rotation.sin()).norm() < 1e-6, "{found:?}");
    }
}
