//! The 95% confidence intervals of bit and frame error rates whose errors come in bursts.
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
//! **Frames.** With `m` frames in a trial, `F` failed frames and `B` trials with an error, `Σ eᵢ² ≤ (m + 1)·F − m·B`. That bound stands for
//! the sum, and `w = m`. It is exact if a trial has one frame, or if its frames fail together.
//!
//! **Draws in a loop.** Once a draw has been played twice, the trials are the [groups](super::draw_loop) of the loop. A draw that the loop
//! lacks may be a deep fade, so `u = c·(N / draws) / √(1 + E² / Σ eᵢ²)`, with `c = 0.05` for bits and `c = 1` for frames. That is a heuristic too.
//! The interval is never narrower than the one for exactly the loop's draws.
//!
//! Reference: Fay and Feuer, "Confidence intervals for directly standardized rates: a method based on the gamma
//! distribution".

use super::draw_loop::{GROUPS, LoopCounts};
use super::tally::{Counts, Tally};

/// The bit error rate that is assumed of a deep fade which a loop of draws lacks.
const UNSEEN_FADE: f64 = 0.05;

impl Tally {
    /// The 95% interval of the bit error rate. It allows for bursts. An array of draws that is played in a loop counts as a sample
    /// of a fading channel, with each draw in it once.
    pub fn interval(&self) -> (f64, f64) {
        let of_loop =
            self.0.replayed().map(|looped| self.0.over_groups(looped, &looped.errors, self.0.bits, UNSEEN_FADE));
        hull(interval(&self.0), of_loop)
    }

    /// The same for the share of frames or code blocks with an error, where there are any.
    pub fn fer_interval(&self) -> Option<(f64, f64)> {
        let of_loop =
            self.0.replayed().map(|looped| self.0.over_groups(looped, &looped.frame_errors, self.0.frames, 1.0));
        Some(hull(frame_interval(&self.0)?, of_loop))
    }
}

fn hull(own: (f64, f64), other: Option<(f64, f64)>) -> (f64, f64) {
    other.map_or(own, |other| (own.0.min(other.0), own.1.max(other.1)))
}

impl Counts {
    /// Present once draws have been played more than once.
    pub fn replayed(&self) -> Option<&LoopCounts> {
        self.looped.as_ref().filter(|looped| self.bits > looped.pass_bits)
    }

    /// The tally whose intervals hold for exactly the draws that were played.
    pub fn given_the_draws(self) -> Tally {
        Self { looped: None, ..self }.tally()
    }

    /// The interval of the rate of so many `errors` in each group, where the run has had `items` bits or frames in all.
    fn over_groups(&self, looped: &LoopCounts, errors: &[u64; GROUPS], items: u64, unseen_rate: f64) -> (f64, f64) {
        let items_in_a_bit = items as f64 / self.bits as f64;
        let groups = looped.bits.iter().zip(errors).filter(|(bits, _)| **bits > 0);
        let groups: Vec<(f64, f64)> =
            groups.map(|(bits, errors)| (*bits as f64 * items_in_a_bit, *errors as f64)).collect();
        let sum =
            |term: &dyn Fn(f64, f64) -> f64| groups.iter().map(|(items, errors)| term(*items, *errors)).sum::<f64>();
        let (items, errors) = (sum(&|items, _| items), sum(&|_, errors| errors));
        let excess = |own_items: f64, own_errors: f64| own_errors - own_items * errors / items;
        let largest = groups.iter().map(|(items, errors)| excess(*items, *errors)).fold(1.0, f64::max);
        let draws = (looped.draws as f64).min(looped.pass_bits as f64 * self.words as f64 / self.bits as f64);
        let bursts = errors * errors / sum(&|_, errors| errors * errors).max(1.0);
        let extra = largest.max(unseen_rate * items / draws / (1.0 + bursts).sqrt());
        let spread = sum(&|items, errors| excess(items, errors).powi(2));
        Bursts { items, trials: groups.len() as f64, errors, spread, extra }.interval()
    }
}

/// A sum of errors over independent trials.
#[derive(Clone, Copy)]
struct Bursts {
    /// `N`, `n` and `E`.
    items: f64,
    trials: f64,
    errors: f64,
    /// `Σ (eᵢ − E/n)²`
    spread: f64,
    /// `w`
    extra: f64,
}

impl Bursts {
    /// It always contains the measured rate.
    fn interval(self) -> (f64, f64) {
        let Self { items, trials, errors, spread, extra } = self;
        if trials < 2.0 {
            return (0.0, 1.0);
        }
        let variance = spread.max(0.0) * trials / (trials - 1.0);
        let score = student_975(trials - 1.0);
        let low = if errors == 0.0 { 0.0 } else { gamma_quantile(errors, variance, -score) };
        let high = gamma_quantile(errors + extra, variance + extra * extra, score);
        (low.min(errors) / items, (high / items).min(1.0))
    }
}

/// The interval of the bit error rate, if each trial is a new one.
fn interval(counts: &Counts) -> (f64, f64) {
    let [items, errors, trials] = [counts.bits, counts.errors, counts.trials].map(|count| count as f64);
    // A run that has met few deep fades, or none, knows little about how many errors one makes.
    let unseen = if counts.fading { (items / trials).powf(0.6) / (1.0 + counts.bursts as f64).sqrt() } else { 1.0 };
    let extra = (counts.largest as f64 - errors / trials).max(unseen).max(1.0);
    Bursts { items, trials, errors, spread: counts.squares as f64 - errors * errors / trials, extra }.interval()
}

/// The interval of the frame error rate, if each trial is a new one.
fn frame_interval(counts: &Counts) -> Option<(f64, f64)> {
    let trials = (counts.frames > 0).then(|| counts.trials.clamp(1, counts.frames))?;
    let [items, errors, each] =
        [counts.frames, counts.frame_errors, counts.frames.div_ceil(trials)].map(|count| count as f64);
    let squares = (each + 1.0) * errors - each * if each > 1.0 { errors.min(counts.bursts as f64) } else { errors };
    let trials = trials as f64;
    let failed = Bursts { items, trials, errors, spread: squares - errors * errors / trials, extra: each };
    // Where most frames fail, the rare event is a frame that arrives.
    let arrived = (2.0 * errors > items).then(|| Bursts { errors: (items - errors).max(0.0), ..failed }.interval());
    Some(hull(failed.interval(), arrived.map(|(low, high)| (1.0 - high, 1.0 - low))))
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
