//! Linear dispersion codes, and their coding gain and peak-to-average power ratio.
//!
//! ```text
//! X = Σₖ xₖ·Dₖ        X and each dispersion matrix Dₖ are complex, positions × tx
//! ```
//! The `xₖ` are the real and imaginary parts of the QAM symbols. Each is called a *level*, because it is one level of
//! the detectors' search tree. The first few levels are the *tail*: the code's structure makes them easy to detect once
//! the others are known.

use num_complex::Complex64;

use crate::modem::qam::Qam;

/// Real levels of a codeword at most: two for each symbol.
pub const MAX_LEVELS: usize = 16;
/// The values of `spread.size`.
pub const SPREAD_SIZE: std::ops::RangeInclusive<usize> = 2..=MAX_LEVELS / 2;
/// Differences that a search of the codebook visits at most.
const MAX_DIFFERENCES: f64 = 6e6;

/// The structure of the first levels, which holds on any channel once the later levels are known.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tail {
    /// So many real levels are orthogonal to each other, so each is detected by slicing.
    Apart(usize),
    /// Two symbols whose real parts form one two-dimensional problem, and whose imaginary parts form another, as in the
    /// Golden code.
    Twins,
}

impl Tail {
    /// Its real levels.
    pub fn levels(self) -> usize {
        if let Self::Apart(levels) = self { levels } else { 4 }
    }
}

/// A code whose transmit power is 1 for each channel use.
#[derive(Clone, Debug)]
pub struct LinearCode {
    /// Transmit antennas.
    pub tx: usize,
    /// Channel uses.
    pub positions: usize,
    /// QAM symbols.
    pub symbols: usize,
    /// The structure of its first levels.
    pub tail: Tail,
    /// For each real level (each symbol's real part, then its imaginary part), what it adds to `[position][tx]`.
    pub dispersion: Vec<Vec<Complex64>>,
}

impl LinearCode {
    /// From the `codeword` of some symbols as `[position][tx]`, at any scale.
    pub fn new(tx: usize, symbols: usize, tail: Tail, codeword: impl Fn(&[Complex64]) -> Vec<Complex64>) -> Self {
        let unit = |level: usize| {
            (0..symbols)
                .map(|k| if k == level / 2 { [Complex64::ONE, Complex64::I][level % 2] } else { Complex64::ZERO })
                .collect::<Vec<_>>()
        };
        let mut dispersion: Vec<Vec<Complex64>> = (0..2 * symbols).map(|level| codeword(&unit(level))).collect();
        let positions = dispersion[0].len() / tx;
        let power = 0.5 * dispersion.iter().flatten().map(Complex64::norm_sqr).sum::<f64>() / positions as f64;
        dispersion.iter_mut().flatten().for_each(|entry| *entry /= power.sqrt());
        Self { tx, positions, symbols, tail, dispersion }
    }

    /// The real levels above its tail.
    pub fn searched_levels(&self) -> usize {
        2 * self.symbols - self.tail.levels()
    }

    /// Visits the codeword of every vector whose real levels are all among `values`.
    fn visit(&self, values: &[f64], visit: &mut impl FnMut(&[Complex64])) {
        fn descend(
            dispersion: &[Vec<Complex64>],
            values: &[f64],
            sums: &mut [Complex64],
            visit: &mut impl FnMut(&[Complex64]),
        ) {
            let Some((level, rest)) = dispersion.split_first() else { return visit(sums) };
            let (sum, deeper) = sums.split_at_mut(level.len());
            for value in values {
                deeper.iter_mut().zip(&*sum).zip(level).for_each(|((next, sum), entry)| *next = sum + entry * value);
                descend(rest, values, deeper, visit);
            }
        }
        descend(
            &self.dispersion,
            values,
            &mut vec![Complex64::ZERO; (2 * self.symbols + 1) * self.positions * self.tx],
            visit,
        );
    }

    /// Visits the differences of codewords, with symbols one step apart. Where they are too many, only those of small
    /// steps.
    pub fn differences(&self, qam: Qam, mut visit: impl FnMut(&[Complex64])) {
        let affordable = (MAX_DIFFERENCES.powf(0.5 / self.symbols as f64) as i32 - 1) / 2;
        let reach = affordable.clamp(1, qam.pam().levels() as i32 - 1);
        self.visit(&(-reach..=reach).map(f64::from).collect::<Vec<_>>(), &mut |difference| {
            if difference.iter().any(|entry| entry.norm_sqr() > 1e-18) {
                visit(difference);
            }
        });
    }

    /// The least `|det|²` of a 2×2 code's differences, for QAM on the odd integers and each antenna at the symbols'
    /// power.
    pub fn coding_gain(&self, qam: Qam) -> Option<f64> {
        let mut least = f64::INFINITY;
        ((self.tx, self.positions) == (2, 2)).then(|| {
            self.differences(qam, |x| least = least.min((x[0] * x[3] - x[1] * x[2]).norm_sqr()));
            64.0 * least
        })
    }

    /// The peak power on one antenna over its mean power, in dB.
    pub fn papr_db(&self, qam: Qam) -> f64 {
        let corner = qam.pam().value(0);
        let mut peak = 0.0f64;
        self.visit(&[corner, -corner], &mut |codeword| {
            peak = codeword.iter().map(Complex64::norm_sqr).fold(peak, f64::max)
        });
        10.0 * (peak * self.tx as f64).log10()
    }
}
