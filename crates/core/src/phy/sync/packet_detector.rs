//! The packet detector: watches a stream for the end of an 802.11a short training field.
//!
//! It is a delay-and-correlate detector, over a window of six periods of 16 samples and over all antennas:
//!
//! ```text
//! C = Σ y[n]·y*[n − 16],   P = Σ (|y[n]|² + |y[n − 16]|²) / 2
//! correlation = |C| / P,   carrier offset = arg C / 16   radians a sample
//! ```
//! Two details are our own. The mean of each period is subtracted first, so DC does not trigger it. It fires when a
//! high correlation *falls*, so a steady tone does not trigger it either.

use num_complex::Complex32;

use super::preamble::SHORT;
use crate::math::isa::{Isa, vectorized};
use crate::math::lanes::*;
use crate::math::transpose::read_rows;

/// Periods that are correlated at once. The field has ten, of which a gain control may spoil the first few.
const WINDOW: usize = 6;
/// Periods that are remembered. When the detector fires, they reach back to a window that lay wholly in the field.
const MEMORY: usize = 11;
/// Noise passes this correlation about once in two million periods; a field at an SNR of 0 dB has 0.5.
const THRESHOLD: f32 = 0.4;
/// The part of the highest correlation below which the field has ended.
const FALL: f32 = 0.6;

/// One period against the one before, summed over antennas.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Correlation {
    product: Complex32,
    power: f32,
}

#[derive(Clone, Default)]
pub struct PacketDetector {
    recent: [Correlation; MEMORY],
    /// The highest correlation since it last fired.
    highest: Option<f32>,
}

/// Sixteen periods from the start of `samples`, one in each lane, and each without its mean.
#[inline(always)]
fn without_means<S: Simd>(simd: S, samples: &[Complex32]) -> [Row; 2 * SHORT] {
    let mut rows = [[0.0; LANES]; 2 * SHORT];
    read_rows(simd, bytemuck::cast_slice(samples), &mut rows);
    let mut sum = Complexes::zero(simd);
    for k in 0..SHORT {
        sum = sum + Complexes::load(simd, &rows, k);
    }
    let mean = sum.scale(splat(simd, 1.0 / SHORT as f32));
    for k in 0..SHORT {
        (Complexes::load(simd, &rows, k) - mean).store(&mut rows, k);
    }
    rows
}

/// The correlations of the sixteen periods from sample `start` on. Past their end, the antennas count as zero.
///
/// They set the carrier offset, so their rounding is part of the recordings' format. No product here is fused with its sum.
pub fn correlations(isa: Isa, antennas: &[Vec<Complex32>], start: usize) -> [Correlation; LANES] {
    let [re, im, power] = vectorized!(isa, simd => {
        let [mut re, mut im, mut power] = [splat(simd, 0.0); 3];
        for samples in antennas {
            let earlier = without_means(simd, &samples[start - SHORT..]);
            let later = without_means(simd, &samples[start..]);
            for k in 0..SHORT {
                let (before, now) = (Complexes::load(simd, &earlier, k), Complexes::load(simd, &later, k));
                re += now.re * before.re + now.im * before.im;
                im += now.im * before.re - now.re * before.im;
                power += ((now.re * now.re + now.im * now.im) + (before.re * before.re + before.im * before.im)) * 0.5;
            }
        }
        [re.to_array(), im.to_array(), power.to_array()]
    });
    std::array::from_fn(|lane| Correlation { product: Complex32::new(re[lane], im[lane]), power: power[lane] })
}

impl PacketDetector {
    /// Forgets a field that it has seen but not yet fired on.
    pub fn disarm(&mut self) {
        self.highest = None;
    }

    /// Takes the next period. When it fires, it gives the carrier offset in radians a sample; the field has then ended
    /// within the last [`WINDOW`] periods or so.
    pub fn step(&mut self, newest: Correlation) -> Option<f64> {
        self.recent.copy_within(1.., 0);
        self.recent[MEMORY - 1] = newest;
        let product = |window: &[Correlation]| window.iter().map(|period| period.product).sum::<Complex32>();
        let window = &self.recent[MEMORY - WINDOW..];
        let (sum, power) = (product(window), window.iter().map(|period| period.power).sum::<f32>());
        // Most windows are far below the threshold, which shows without a square root.
        if self.highest.is_none() && sum.l1_norm() < THRESHOLD * power {
            return None;
        }
        let correlation = sum.norm() / power;
        match self.highest {
            Some(highest) if correlation > FALL * highest => self.highest = Some(highest.max(correlation)),
            Some(_) => {
                self.highest = None;
                // A weak tone alone has a higher normalised correlation than the field, so the window with the largest
                // |C| is used.
                let strongest = self.recent.windows(WINDOW).map(product).max_by(|a, b| a.norm().total_cmp(&b.norm()));
                return strongest.map(|product| f64::from(product.arg()) / SHORT as f64);
            }
            None => self.highest = (correlation > THRESHOLD).then_some(correlation),
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::gaussian;

    fn without_mean(period: &[Complex32]) -> impl Iterator<Item = Complex32> {
        let mean = period.iter().sum::<Complex32>() / SHORT as f32;
        period.iter().map(move |sample| sample - mean)
    }

    #[test]
    fn the_correlations_are_the_plain_sums_to_the_bit() {
        let antennas = [gaussian(1, 400), gaussian(2, 400)];
        for (isa, start) in Isa::available().into_iter().flat_map(|isa| [(isa, 19), (isa, 300)]) {
            for (found, start) in
                correlations(isa, &antennas, start).into_iter().zip((start..=400 - SHORT).step_by(SHORT))
            {
                let mut plain = Correlation::default();
                for (before, now) in
                    antennas.iter().map(|samples| samples[start - SHORT..start + SHORT].split_at(SHORT))
                {
                    for (before, now) in without_mean(before).zip(without_mean(now)) {
                        plain.product += now * before.conj();
                        plain.power += 0.5 * (now.norm_sqr() + before.norm_sqr());
                    }
                }
                assert_eq!(found, plain);
            }
        }
    }
}
