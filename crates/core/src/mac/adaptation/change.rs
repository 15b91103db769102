//! Tells whether a channel has changed by enough to need a new plan.

use num_complex::{Complex32, Complex64};

use crate::math::precision::widen;
use crate::phy::format::Format;

/// By how much two channels may differ and still count as the same.
#[derive(Clone, Copy)]
pub struct Tolerance {
    /// The mean squared difference of an entry, over the link's noise variance. A common gain and each matrix's phase do not count.
    pub error: f64,
    /// The ratio of their powers.
    pub power: f64,
}

impl Tolerance {
    /// Both channels are `[subcarrier][rx][tx]`, scaled for the link's noise variance.
    pub fn holds(self, format: &Format, channel: &[Complex32], earlier: &[Complex32]) -> bool {
        let paths = format.link.tx() * format.link.rx();
        let inner = |a: &[Complex32], b: &[Complex32]| -> f64 {
            a.iter().zip(b).map(|(a, b)| widen(a) * widen(b).conj()).sum::<Complex64>().norm_sqr().sqrt()
        };
        let (now, then) = (inner(channel, channel), inner(earlier, earlier));
        let overlap: f64 = channel.chunks(paths).zip(earlier.chunks(paths)).map(|(a, b)| inner(a, b)).sum();
        let error = (now - overlap * overlap / then) / channel.len() as f64;
        error < self.error * format.link.policy.noise_variance
            && (self.power.recip()..self.power).contains(&(now / then))
    }
}
