//! The channel through one frame, as a polynomial in time.
//!
//! ```text
//! A(t) = Σₖ aₖ·pₖ(t)        aₖ = Σ_g pₖ(t_g)·Â_g
//! ```
//! `Â_g` is the estimate from the group of pilots at time `t_g`. The `pₖ` are orthonormal over those times, so each `aₖ` has the
//! noise of one estimate. A term is kept while it has more power of its own than noise. So a channel that stands still gets the
//! mean of all groups, and one that moves is followed. This is a basis expansion model; the rule for its order is our own.

use num_complex::Complex32;

use crate::phy::antennas::energy;

const MAX_TERMS: usize = 17;

/// One step of `pₖ(t) = ((t − centre)·pₖ₋₁(t) − back·pₖ₋₂(t)) · scale`.
#[derive(Clone, Copy)]
struct Recurrence {
    centre: f32,
    back: f32,
    scale: f32,
}

#[derive(Default)]
pub struct ChannelFit {
    /// The `aₖ`, one after the other.
    coefficients: Vec<Complex32>,
    /// `p₀`, and the steps to the others.
    constant: f32,
    recurrences: Vec<Recurrence>,
    /// The first and the last of the times. Beyond them it stays as it is.
    span: (f32, f32),
}

#[inline(always)]
fn add_scaled(sums: &mut [Complex32], values: &[Complex32], factor: f32) {
    sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += value * factor);
}

impl ChannelFit {
    /// Fits it to one of the `estimates` for each of the rising `times`. An entry of an estimate has this `noise_variance`.
    #[inline(always)]
    pub fn fit(&mut self, times: &[f32], estimates: &[Complex32], entries: usize, noise_variance: f32) {
        self.span = (times[0], times[times.len() - 1]);
        self.constant = (times.len() as f32).sqrt().recip();
        self.recurrences.clear();
        self.coefficients.clear();
        let mut before = vec![0.0; times.len()];
        let mut basis = vec![self.constant; times.len()];
        self.add_term(&basis, estimates, entries);
        // A polynomial with nearly as many terms as points swings between them.
        let max_terms = times.len().min(times.len() / 2 + 2).min(MAX_TERMS);
        while self.terms() < max_terms {
            let centre = times.iter().zip(&basis).map(|(time, value)| time * value * value).sum();
            let back = self.recurrences.last().map_or(0.0, |step| step.scale.recip());
            for ((before, value), time) in before.iter_mut().zip(&basis).zip(times) {
                *before = (time - centre) * value - back * *before;
            }
            let scale = before.iter().map(|value| value * value).sum::<f32>().sqrt().recip();
            before.iter_mut().for_each(|value| *value *= scale);
            std::mem::swap(&mut before, &mut basis);
            let is_more_than_noise = self.add_term(&basis, estimates, entries) > 2.0 * noise_variance;
            if !is_more_than_noise {
                return self.coefficients.truncate(self.terms() * entries);
            }
            self.recurrences.push(Recurrence { centre, back, scale });
        }
    }

    /// Appends the coefficients for one polynomial, and returns their mean power.
    #[inline(always)]
    fn add_term(&mut self, basis: &[f32], estimates: &[Complex32], entries: usize) -> f32 {
        let first = self.coefficients.len();
        self.coefficients.resize(first + entries, Complex32::ZERO);
        for (estimate, value) in estimates.chunks(entries).zip(basis) {
            add_scaled(&mut self.coefficients[first..], estimate, *value);
        }
        energy(&self.coefficients[first..]) / entries as f32
    }

    /// 1 for a channel that stands still.
    pub fn terms(&self) -> usize {
        1 + self.recurrences.len()
    }

    /// Appends the channel at a time.
    pub fn append_at(&self, time: f32, channels: &mut Vec<Complex32>) {
        let time = time.clamp(self.span.0, self.span.1);
        let entries = self.coefficients.len() / self.terms();
        let first = channels.len();
        channels.extend(self.coefficients[..entries].iter().map(|entry| entry * self.constant));
        let mut before = 0.0;
        let mut value = self.constant;
        for (step, coefficients) in self.recurrences.iter().zip(self.coefficients.chunks(entries).skip(1)) {
            let next = ((time - step.centre) * value - step.back * before) * step.scale;
            before = std::mem::replace(&mut value, next);
            add_scaled(&mut channels[first..], coefficients, value);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::gaussian;

    /// The terms, and the error's power between the pilots, for paths that turn by up to so many radians in the frame.
    fn fitted(radians: f32) -> (usize, f32) {
        let paths = gaussian(1, 104);
        let truth = |time: f32| {
            let turns = (0..paths.len()).map(move |path| Complex32::cis(radians * time / 512.0 * (path as f32).cos()));
            paths.iter().zip(turns).map(|(path, turn)| path * turn)
        };
        let times: Vec<f32> = (0..=32).map(|group| 16.0 * group as f32).collect();
        let noise = gaussian(2, 33 * 104);
        let estimates: Vec<_> =
            times.iter().flat_map(|time| truth(*time)).zip(noise).map(|(h, n)| h + n * 0.1).collect();
        let mut fit = ChannelFit::default();
        fit.fit(&times, &estimates, 104, 0.01);
        let mut found = Vec::new();
        (0..32).for_each(|k| fit.append_at(16.0 * k as f32 + 8.0, &mut found));
        let errors = (0..32).flat_map(|k| truth(16.0 * k as f32 + 8.0)).zip(&found).map(|(a, b)| (a - b).norm_sqr());
        (fit.terms(), errors.sum::<f32>() / found.len() as f32)
    }

    #[test]
    fn its_error_is_the_noise_of_as_few_terms_as_the_motion_needs() {
        for (radians, expected_terms) in [(0.0, 1..=1), (2.0, 3..=4), (15.0, 9..=12)] {
            let (terms, error) = fitted(radians);
            assert!(expected_terms.contains(&terms) && error < 1.4 * 0.01 * terms as f32 / 33.0, "{terms} {error}");
        }
    }
}
