//! The sinc function, and the fractional delay that is made of it.

use std::f64::consts::PI;

/// The taps of a [`fractional_delay`].
pub const DELAY_TAPS: usize = 16;
/// The parameter of its Kaiser window.
const BETA: f64 = 4.6;

/// `sin(πx) / πx`
pub fn sinc(x: f64) -> f64 {
    if x == 0.0 { 1.0 } else { (PI * x).sin() / (PI * x) }
}

/// A windowed sinc that delays by `DELAY_TAPS/2 − 1 + fraction` samples, for a `fraction` from 0 to 1.
///
/// Its error is under −40 dB within ±26/64 of the sample rate, where a frame has its subcarriers.
pub fn fractional_delay(fraction: f64) -> [f32; DELAY_TAPS] {
    let half = DELAY_TAPS as f64 / 2.0;
    std::array::from_fn(|tap| {
        let time = tap as f64 + 1.0 - half - fraction;
        let window = bessel_i0(BETA * (1.0 - (time / half).powi(2)).sqrt()) / bessel_i0(BETA);
        (window * sinc(time)) as f32
    })
}

/// The modified Bessel function `I₀`, by its power series, for `x` up to [`BETA`].
fn bessel_i0(x: f64) -> f64 {
    (1..16).rev().fold(1.0, |sum, k| 1.0 + sum * (0.5 * x / f64::from(k)).powi(2))
}

#[cfg(test)]
mod tests {
    use num_complex::Complex64;

    use super::*;

    #[test]
    fn a_fractional_delay_is_exact_to_40_db_on_a_frames_subcarriers() {
        for (tenths, subcarrier) in (0..=10).flat_map(|tenths| (0..=26).map(move |subcarrier| (tenths, subcarrier))) {
            let fraction = f64::from(tenths) / 10.0;
            let delayed = |samples: f64| Complex64::cis(-2.0 * PI * f64::from(subcarrier) / 64.0 * samples);
            let taps = fractional_delay(fraction).into_iter().zip(0..);
            let response: Complex64 = taps.map(|(tap, delay)| delayed(f64::from(delay)) * f64::from(tap)).sum();
            assert!((response - delayed(7.0 + fraction)).norm() < 0.01, "{fraction} {subcarrier}");
        }
    }
}
