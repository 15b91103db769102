//! Equalised symbols of an open-loop link, for constellation displays. The detectors make no use of them.
//!
//! With the real and imaginary parts of a codeword's symbols as `s`, the receiver has `y = G·s + noise`. The points are
//! the unbiased linear MMSE estimate: `(GᵀG + σ²I)⁻¹·Gᵀ·y`, with each part divided by its own gain. An MDS code is not
//! linear, so its points are the single positions after maximum-ratio combining.

use std::sync::Arc;

use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;

use super::code::Family;
use super::linear::LinearCode;
use crate::math::lanes::Row;
use crate::stream::{Constellation, Tap};

const POINTS: usize = 1500;

pub struct SymbolScope {
    pub tap: Arc<Tap<Vec<Constellation>>>,
    pub family: Family,
    pub rx: usize,
    pub noise_variance: f64,
}

/// One lane of what a detector is given.
struct Codeword<'a> {
    channel: &'a [Row],
    received: &'a [Row],
    lane: usize,
    rx: usize,
    tx: usize,
}

impl Codeword<'_> {
    fn entry(&self, rows: &[Row], index: usize) -> Complex64 {
        Complex64::new(rows[2 * index][self.lane].into(), rows[2 * index + 1][self.lane].into())
    }

    /// The channel is given once, or for each position.
    fn gain(&self, position: usize, r: usize, t: usize) -> Complex64 {
        self.entry(self.channel, ((position * self.rx + r) * self.tx + t) % (self.channel.len() / 2))
    }

    fn sample(&self, position: usize, r: usize) -> Complex64 {
        self.entry(self.received, position * self.rx + r)
    }

    fn combined(&self, position: usize) -> [f64; 2] {
        let power: f64 = (0..self.rx).map(|r| self.gain(position, r, 0).norm_sqr()).sum();
        let matched: Complex64 =
            (0..self.rx).map(|r| self.gain(position, r, 0).conj() * self.sample(position, r)).sum();
        [matched.re / power, matched.im / power]
    }

    fn equalised(&self, code: &LinearCode, noise_variance: f64) -> Option<Vec<[f64; 2]>> {
        let part = |value: Complex64, row: usize| [value.re, value.im][row % 2];
        let place = |row: usize| (row / 2 / self.rx, row / 2 % self.rx);
        let rows = 2 * code.positions * self.rx;
        let levels = code.dispersion.len();
        let channel = DMatrix::from_fn(rows, levels, |row, level| {
            let (position, r) = place(row);
            let sent = &code.dispersion[level][position * self.tx..];
            part((0..self.tx).map(|t| self.gain(position, r, t) * sent[t]).sum(), row)
        });
        let received = DVector::from_fn(rows, |row, _| part(self.sample(place(row).0, place(row).1), row));
        let inverse = (channel.tr_mul(&channel) + DMatrix::identity(levels, levels) * noise_variance).try_inverse()?;
        let estimate = &inverse * channel.tr_mul(&received);
        let unbiased = |level: usize| estimate[level] / (1.0 - noise_variance * inverse[(level, level)]);
        Some((0..levels / 2).map(|symbol| [unbiased(2 * symbol), unbiased(2 * symbol + 1)]).collect())
    }
}

impl SymbolScope {
    /// Keeps the symbols of `count` codewords, if they are wanted. The rows are those that a detector takes.
    #[inline(never)]
    pub fn offer(&self, channel: &[Row], received: &[Row], count: usize) {
        self.tap.offer(|panels| {
            if panels.is_empty() {
                panels.push(Constellation { paired: false, index: 0, points: Vec::new(), plan: None });
            }
            // A framed link has begun to follow a plan.
            let [Constellation { paired: false, points, .. }] = &mut panels[..] else { return true };
            let [tx, positions, _] = self.family.sizes();
            let before = points.len();
            for lane in 0..count {
                let codeword = Codeword { channel, received, lane, rx: self.rx, tx };
                let symbols = match &self.family {
                    Family::Linear(code) => codeword.equalised(code, self.noise_variance).unwrap_or_default(),
                    Family::Mds(_) => (0..positions).map(|position| codeword.combined(position)).collect(),
                };
                let symbols = symbols.into_iter().map(|symbol| symbol.map(|part| part as f32));
                points.extend(symbols.filter(|symbol| symbol.iter().all(|part| part.is_finite())));
            }
            // On a dead channel, more codewords would add nothing.
            points.len() >= POINTS || points.len() == before
        });
    }
}
