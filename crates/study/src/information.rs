//! Mutual information with QAM inputs, in bits per complex channel use.
//!
//! I and Q are independent and alike. On each, a pair of `M`-PAM levels `u` arrives as one of `M²` points `x`:
//!
//! ```text
//! x = diag(√snr_strong, √snr_weak) · ⎡ cos θ  sin θ⎤ · u          y = x + n,   n ~ N(0, I/2)
//!                                    ⎣−sin θ  cos θ⎦
//!
//! I = 2·( log₂ M² − E[ log₂ Σ_x′ exp(‖y − x‖² − ‖y − x′‖²) ] )
//! ```
//! One subchannel is the same with `M` points on a line. SNRs are those of one subchannel at the receiver, as ratios of
//! powers. The pair's `I` is what equation (19) of the paper maximises over the angle and the power split.
//!
//! Reference: Mohammed, Viterbo, Hong and Chockalingam, "Precoding by Pairing Subchannels to Increase MIMO Capacity
//! with Discrete Input Alphabets".
//!
//! ```
//! use pairwave_core::Qam;
//! use pairwave_study::information::{pair, pair_by_monte_carlo, subchannel};
//!
//! let apart = subchannel(Qam::QAM4, 30.0)? + subchannel(Qam::QAM4, 0.5)?;
//! let together = pair(Qam::QAM4, [30.0, 0.5], 0.5)?;
//! assert!(together > apart + 1.0);
//! assert!((pair_by_monte_carlo(Qam::QAM4, [30.0, 0.5], 0.5, 100_000, 1)? - together).abs() < 0.02);
//! # Ok::<(), pairwave_core::Error>(())
//! ```

#[doc(inline)]
pub use pairwave_core::internal::analysis::{pair, pair_by_monte_carlo, subchannel};
