//! Analytical error rates and diversity orders of the closed-loop schemes.
//!
//! For one real axis of a pair, with the received gains `G = diag(g_strong, g_weak)` and `K` codebook points `z`:
//!
//! ```text
//! union bound    P′ ≤ 1/K · Σ_z Σ_{z′≠z} Q( ‖G·(z − z′)‖ / √(2·N₀) )
//! word error     P  = E[ 1 − Π (1 − P′)² ]       over the pairs; the square is for I and Q
//! ```
//! A *word* is one channel use of a flat link, or one OFDM symbol. The bound is equation (61) of the paper, and its
//! mean over the fading is equation (36).
//!
//! Our own parts: the bound on bit errors, which weights each term by the bits that it flips; the cap on each draw's
//! bound; and the mean over the fading, which is taken over sampled draws.
//!
//! Reference: Mohammed, Viterbo, Hong and Chockalingam, "MIMO Precoding with X- and Y-Codes".
//!
//! ```
//! use pairwave_core::Link;
//! use pairwave_study::theory::{Theory, diversity_order};
//!
//! let link = Link::builder("y-precoder").antennas(2, 2).build()?;
//! assert_eq!(diversity_order(&link), Some(4));
//! let theory = Theory::new(&link);
//! assert!(theory.y_word_error(24.0) < theory.union_bound(24.0).map(|bound| bound.wer));
//! # Ok::<(), pairwave_core::Error>(())
//! ```

use std::f64::consts::PI;

use pairwave_core::internal::analysis::{self, ErrorAverage, Pam};
use pairwave_core::{Link, Qam};

use crate::asymptote::{differences, neighbours, x_code_asymptote_at};

/// A bit and a word error rate.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct ErrorRates {
    /// Of bits.
    pub ber: f64,
    /// Of words: channel uses, or OFDM symbols.
    pub wer: f64,
}

/// The slope of the error rate at high SNR on flat Rayleigh fading. `None` for links that the paper does not cover.
///
/// ```text
/// order = (tx − k + 1)·(rx − k + 1)
/// ```
/// `k` is the rank, from 1, of the weakest subchannel that some symbol depends on alone: `streams` without pairs, and
/// `⌈streams / 2⌉` with them. For pairs this is the lower bound of the paper's equations (47) and (49).
/// Tomlinson-Harashima precoding has the order `tx − streams + 1`.
pub fn diversity_order(link: &Link) -> Option<usize> {
    analysis::diversity_order(link)
}

/// The high-SNR asymptote of the union bound for one real axis of a 2×2 X-Code on Rayleigh fading.
///
/// ```text
/// P′ ≤ 70/81 · ((M² − 1) / SNR)⁴ · Σ w(p, q) / ( (p·cos θ + q·sin θ)⁶ · (p² + q²) )
///
/// w(p, q) = (M − |p|)·(M − |q|) / M²        for M-PAM, over |p|, |q| < M except (0, 0)
/// ```
/// This is equation (59) of the paper, with one change. The paper has `w = 1/M²`, which counts each difference once. We
/// count it as often as it occurs in the constellation.
pub fn x_code_asymptote(qam: Qam, snr_db: f64) -> f64 {
    x_code_asymptote_at(qam, snr_db, f64::from(Pam::of(qam).levels()).recip().atan())
}

/// Error probabilities of one link, as means over a sample of its channel's draws.
///
/// On Rayleigh fading the draws are importance-sampled towards weak channels, so the curves of 2×2 pairs hold at any
/// SNR. Where the errors come from ill-conditioned draws, they hold down to about 10⁻⁴.
pub struct Theory {
    qam: Qam,
    average: ErrorAverage,
}

impl Theory {
    /// Draws the sample.
    pub fn new(link: &Link) -> Self {
        Self { qam: link.modulation(), average: ErrorAverage::new(link) }
    }

    /// The union bound of the module's doc, over all pairs of points. Each draw's bound is capped at a word error rate
    /// of 1 and a bit error rate of 1/2. It covers the X and Y schemes and plain QAM, with perfect CSI.
    pub fn union_bound(&self, snr_db: f64) -> Option<ErrorRates> {
        let qam = self.qam;
        let pam = Pam::of(qam);
        let points = 1u32 << qam.bits();
        let line =
            |levels: u32| (1..levels as i32).map(move |distance| (f64::from(distance), neighbours(levels, distance)));
        let step = Pam::new(qam.bits() as u32).step;
        let y_term = |(distance, (share, bits)): (f64, (f64, f64))| {
            ([distance * step, distance % 2.0 * 2f64.sqrt()], 2.0 * share, 2.0 * bits)
        };
        let pair: Vec<([f64; 2], f64, f64)> = match self.average.has_y_codebook() {
            true => line(points).map(y_term).collect(),
            false => differences(qam)
                .filter(|term| term.0 > [0.0, 0.0])
                .map(|(steps, share, bits)| (steps.map(|steps| steps * pam.step), 2.0 * share, 2.0 * bits))
                .collect(),
        };
        let single: Vec<_> = line(pam.levels())
            .map(|(distance, (share, bits))| ([distance * pam.step, 0.0], 2.0 * share, 2.0 * bits))
            .collect();
        let (ber, wer) = self.average.mean(snr_db, pair.len(), |received, rotation| {
            let (terms, [cos, sin], most) =
                rotation.map_or((&single, [1.0, 0.0], 0.25), |rotation| (&pair, rotation, 0.5));
            let chances = terms.iter().map(|([p, q], share, bits)| {
                let half = 0.5
                    * ((received[0] * (p * cos + q * sin)).powi(2) + (received[1] * (q * cos - p * sin)).powi(2))
                        .sqrt();
                let chance =
                    if half < 9.0 { 0.5 * libm::erfc(half) } else { (-half * half).exp() / (2.0 * half * PI.sqrt()) };
                (chance * share, chance * bits)
            });
            let (word, bits) = chances.fold((0.0, 0.0), |sum, term| (sum.0 + term.0, sum.1 + term.1));
            (word.min(1.0), bits.min(most * qam.bits() as f64))
        })?;
        Some(ErrorRates { ber, wer })
    }

    /// The exact word error rate of a Y scheme, with perfect CSI.
    ///
    /// It is `P` of the module's doc with the exact `P′ = 1/K · Σ_v P(error | point v)`, the paper's equation (77).
    pub fn y_word_error(&self, snr_db: f64) -> Option<f64> {
        let qam = self.qam;
        let pam = Pam::of(qam);
        let alone = |received: f64| (1.0 - 1.0 / f64::from(pam.levels())) * libm::erfc(0.5 * received * pam.step);
        let exact = |received: [f64; 2], rotation: Option<_>| {
            (rotation.map_or_else(|| alone(received[0]), |_| analysis::y_word_error(qam, received)), 0.0)
        };
        self.average.has_y_codebook().then(|| self.average.mean(snr_db, 24, exact))?.map(|(_, wer)| wer)
    }
}
