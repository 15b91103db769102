//! The 95% confidence interval of a bit error rate whose errors come in bursts.
//!
//! Bits are not independent: one deep fade spoils many. The independent *trials* are the channel draws or, on a fixed
//! channel, the channel uses, codewords, OFDM symbols or code blocks. The error count is a sum of rare bursts of
//! unequal size. Its distribution is skewed, and a short run tends to have missed the largest bursts.
//!
//! So this is a gamma interval. It takes a gamma distribution with the count's mean and variance, and for the upper end
//! adds one more burst than was seen. With `n` trials, `eᵢ` errors in trial `i`, and `N` bits in all:
//!
//! ```text
//! E = Σ eᵢ,   V = n/(n − 1) · (Σ eᵢ² − E²/n)
//! t = the 97.5% point of Student's t with n − 1 degrees of freedom
//!
//! g(m, v, z) = m·(1 − c + z·√c)³,   c = v / (9m²)       a gamma quantile, after Wilson and Hilferty
//!
//! low  = g(E, V, −t) / N
//! high = g(E + w, V + w², t) / N
//!
//! w = max( max eᵢ − E/n,  u,  1 )                        the extra burst
//! u = (N/n)^0.6 / √(1 + trials with an error)            on a fading channel; otherwise 1
//! ```
//! The gamma interval and the extra burst are Fay and Feuer's. The sample variance `V`, Student's `t` in place of the
//! normal score, and the size `w` are our own. The term `u` is a heuristic, for runs that have met few deep fades. With
//! fewer than two trials the interval is 0 to 1.
//!
//! Reference: Fay and Feuer, "Confidence intervals for directly standardized rates: a method based on the gamma
//! distribution".

use super::tally::{Counts, Tally};

impl Tally {
    /// The 95% interval of the bit error rate. It allows for bursts.
    pub fn interval(&self) -> (f64, f64) {
        interval(&self.0)
    }
}

/// The interval. It always contains the measured rate.
fn interval(counts: &Counts) -> (f64, f64) {
    if counts.trials < 2 {
        return (0.0, 1.0);
    }
    let bits = counts.bits as f64;
    let errors = counts.errors as f64;
    let trials = counts.trials as f64;
    let variance = (counts.squares as f64 - errors * errors / trials).max(0.0) * trials / (trials - 1.0);
    // A run that has met few deep fades, or none, knows little about how many errors one makes.
    let unseen = if counts.fading { (bits / trials).powf(0.6) / (1.0 + counts.bursts as f64).sqrt() } else { 1.0 };
    let extra = (counts.largest as f64 - errors / trials).max(unseen).max(1.0);
    let score = student_975(trials - 1.0);
    let low = if counts.errors == 0 { 0.0 } else { gamma_quantile(errors, variance, -score) };
    let high = gamma_quantile(errors + extra, variance + extra * extra, score);
    (low.min(errors) / bits, (high / bits).min(1.0))
}

/// The quantile of a gamma law that lies at the normal score `score`, after Wilson and Hilferty.
fn gamma_quantile(mean: f64, variance: f64, score: f64) -> f64 {
    let spread = variance / (9.0 * mean * mean);
    mean * (1.0 - spread + score * spread.sqrt()).max(0.0).powi(3)
}

/// The 97.5% point of Student's t, by its Cornish-Fisher series.
fn student_975(freedom: f64) -> f64 {
    let series = [1.959964, 2.372271, 2.822499, 2.555850, 1.589534, 1.406];
    series.iter().rev().fold(0.0, |sum, term| sum / freedom + term)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn lone_errors(errors: u64) -> Counts {
        let trials = 1_000_000;
        let largest = errors.min(1);
        Counts { bits: trials, trials, errors, bursts: errors, squares: errors, largest, ..Counts::default() }
    }

    #[test]
    fn independent_errors_get_the_exact_poisson_interval() {
        for (errors, low, high) in [(0, 0.0, 3.689), (10, 4.795, 18.39), (100, 81.36, 121.63)] {
            let found = interval(&lone_errors(errors));
            assert!(
                (found.0 * 1e6 - low).abs() <= 0.01 * low && (found.1 * 1e6 - high).abs() < 0.01 * high,
                "{found:?}"
            );
        }
    }

    #[test]
    fn students_t_matches_its_table() {
        for (freedom, point) in [(1.0, 12.706), (2.0, 4.303), (5.0, 2.571), (30.0, 2.042)] {
            assert!((student_975(freedom) / point - 1.0).abs() < 0.003);
        }
    }

    #[test]
    fn one_trial_says_nothing() {
        assert_eq!(interval(&Counts { trials: 1, ..lone_errors(3) }), (0.0, 1.0));
    }
}
