//! The impulse response of a measured channel, which is known only on the active subcarriers.
//!
//! The inverse FFT of all `N` bins gives `N` taps that have exactly the measured response on those subcarriers. Zeros in the
//! empty bins would make the taps ring far past the cyclic prefix, so the bin at DC and the guard band are filled in:
//!
//! ```text
//! τ    = −N/2π · arg Σ H[f+1]·H*[f]                 the mean delay, from neighbouring subcarriers
//! H'   = H[f]·e^(j2πfτ/N)                           the response about that delay
//! Ĥ'_e = R_ek·(R_kk + σ²·I)⁻¹·H'_k                  the empty bins e, by a Wiener filter on the nearest known bins k
//! R(Δ) = sinc(Δ·w/N) + 0.1·e^(−|Δ|/N)               the correlation of bins Δ apart that the filter assumes
//! ```
//! The first term of `R` stands for echoes within `w` samples, which is ¾ of the prefix. The second keeps the gain up across a wide
//! guard band, where the preamble still has subcarriers. These weights are our own.
//!
//! The noise and the artefacts of a measurement spread over all `N` taps, where they would act as echoes past the prefix. So a tap
//! further than `w/2` from `τ` is kept only if it stands 10 dB above the median of the power delay profile.
//!
//! A measurement gives a delay only modulo `N`. It is taken as `−N/2 ≤ τ ≤ N/2`, and `N` samples are added to make it causal.

use std::f64::consts::TAU;
use std::ops::Range;
use std::sync::Arc;

use nalgebra::DMatrix;
use num_complex::{Complex32, Complex64};
use rustfft::{Fft, FftPlanner};

use crate::math::precision::{narrow, widen};
use crate::math::sinc::sinc;
use crate::ofdm::Grid;

/// The known bins on each side of a gap that its estimate uses.
const NEIGHBOURS: isize = 8;
/// `σ²`, which keeps the measurement's noise from being amplified.
const NOISE: f64 = 1e-3;
/// `w`, as a part of the prefix.
const SPREAD: f64 = 0.75;
/// A distant tap is an echo if its power is so many times the median.
const ECHO: f32 = 10.0;

/// A run of empty bins. Frequencies are in subcarrier spacings, and go on rising past `N/2`.
struct Gap {
    empty: Range<isize>,
    known: Vec<isize>,
    /// A column of weights on the known bins for each empty one.
    weights: DMatrix<f64>,
}

impl Gap {
    fn new(grid: Grid, empty: Range<isize>) -> Self {
        let reach = NEIGHBOURS.min(grid.active as isize / 2);
        let known: Vec<_> = (empty.start - reach..empty.start).chain(empty.end..empty.end + reach).collect();
        let correlation = |distance: isize| {
            let distance = distance.abs() as f64 / grid.fft_size as f64;
            sinc(SPREAD * grid.prefix as f64 * distance) + 0.1 * (-distance).exp()
        };
        let among_known = |a: usize, b: usize| correlation(known[a] - known[b]) + if a == b { NOISE } else { 0.0 };
        let mut weights =
            DMatrix::from_fn(known.len(), empty.len(), |k, e| correlation(known[k] - empty.start - e as isize));
        let factor = DMatrix::from_fn(known.len(), known.len(), among_known).cholesky();
        factor.expect("a correlation matrix with noise is positive definite").solve_mut(&mut weights);
        Self { empty, known, weights }
    }

    /// Writes the empty ones of all `bins`, for a channel of this mean `delay`.
    fn fill(&self, bins: &mut [Complex32], delay: f64) {
        let size = bins.len() as isize;
        let advance = |frequency: isize| Complex64::cis(TAU * frequency as f64 * delay / size as f64);
        let known: Vec<_> =
            self.known.iter().map(|f| widen(&bins[f.rem_euclid(size) as usize]) * advance(*f)).collect();
        for (frequency, weights) in self.empty.clone().zip(self.weights.column_iter()) {
            let estimate: Complex64 = known.iter().zip(&weights).map(|(value, weight)| value * weight).sum();
            bins[frequency as usize] = narrow(estimate * advance(-frequency));
        }
    }
}

pub struct ImpulseResponse {
    grid: Grid,
    /// Entries in a matrix.
    paths: usize,
    gaps: [Gap; 2],
    inverse: Arc<dyn Fft<f32>>,
}

impl ImpulseResponse {
    /// For a frame's grid, whose active subcarriers lie evenly about an empty DC.
    pub fn new(grid: Grid, paths: usize) -> Self {
        let edge = grid.active as isize / 2;
        let gaps = [0..1, edge + 1..grid.fft_size as isize - edge].map(|empty| Gap::new(grid, empty));
        Self { grid, paths, gaps, inverse: FftPlanner::new().plan_fft_inverse(grid.fft_size) }
    }

    /// The delays that the taps cover. At most half of them are in use at a time.
    pub fn length(&self) -> usize {
        2 * self.grid.fft_size + 1
    }

    /// From `response`, which is `[subcarrier][rx][tx]`, to `taps`, which is `[delay][rx][tx]`.
    pub fn write(&self, response: &[Complex32], taps: &mut [Complex32]) {
        let Self { grid, paths, .. } = *self;
        let size = grid.fft_size;
        let delay = self.mean_delay(response);
        let first = (size as f64 / 2.0 + delay).round() as usize;
        taps.fill(Complex32::ZERO);
        let mut bins = vec![Complex32::ZERO; size];
        for path in 0..paths {
            for (subcarrier, matrix) in response.chunks(paths).enumerate() {
                bins[grid.bin(subcarrier)] = matrix[path] / size as f32;
            }
            self.gaps.iter().for_each(|gap| gap.fill(&mut bins, delay));
            self.inverse.process(&mut bins);
            (first..first + size).for_each(|delay| taps[delay * paths + path] = bins[delay % size]);
        }
        self.drop_noise(&mut taps[first * paths..][..size * paths]);
    }

    /// Zeroes the taps that are no echoes. The mean delay is in the middle of `taps`.
    fn drop_noise(&self, taps: &mut [Complex32]) {
        let power = |matrix: &[Complex32]| matrix.iter().map(Complex32::norm_sqr).sum::<f32>();
        let mut profile: Vec<f32> = taps.chunks(self.paths).map(power).collect();
        let middle = profile.len() / 2;
        let median = *profile.select_nth_unstable_by(middle, f32::total_cmp).1;
        let near = (SPREAD / 2.0 * self.grid.prefix as f64) as usize;
        for (delay, matrix) in taps.chunks_mut(self.paths).enumerate() {
            if delay.abs_diff(middle) > near && power(matrix) <= ECHO * median {
                matrix.fill(Complex32::ZERO);
            }
        }
    }

    /// `τ`
    fn mean_delay(&self, response: &[Complex32]) -> f64 {
        let (lower, upper) = response.split_at(response.len() / 2);
        let neighbours = [lower, upper].into_iter().flat_map(|half| half.iter().zip(&half[self.paths..]));
        let turn: Complex64 = neighbours.map(|(below, above)| widen(&(above * below.conj()))).sum();
        -turn.arg() / TAU * self.grid.fft_size as f64
    }
}
