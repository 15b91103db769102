//! A virtual transmitter's modulator and power amplifier, on each antenna.
//!
//! ```text
//! z   = x + ε·x* + √(λ·P)                       the I/Q image and the carrier leakage
//! out = z / (1 + (|z|² / (β·P))ᵖ)^(1/2p)        Rapp's amplifier, with p = 3
//! ```
//! `P` is the antenna's mean power within a frame. `ε²`, `λ` and `β` are the image's level, the leakage's level and the input
//! back-off, as ratios of powers.

use num_complex::Complex32;

use super::front_end::Impairments;

pub struct TxFrontEnd {
    /// `ε`
    image: f32,
    /// `√(λ·P)`
    leak: f32,
    /// `β·P`, if there is an amplifier.
    saturation: Option<f32>,
}

impl TxFrontEnd {
    /// For antennas that each send this mean `power`. It is `None` for a perfect transmitter.
    pub fn new(impairments: &Impairments, power: f64) -> Option<Self> {
        let levels = [impairments.tx_iq_image_db, impairments.carrier_leak_db, impairments.amplifier_backoff_db];
        let [image, leak, back_off] = levels.map(|db| db.map(|db| 10f64.powf(db / 10.0)));
        levels.iter().any(Option::is_some).then(|| Self {
            image: image.unwrap_or(0.0).sqrt() as f32,
            leak: (leak.unwrap_or(0.0) * power).sqrt() as f32,
            saturation: back_off.map(|ratio| (ratio * power) as f32),
        })
    }

    /// Replaces `radiated` with what one antenna sends for these `samples`.
    pub fn distort(&self, samples: &[Complex32], radiated: &mut Vec<Complex32>) {
        radiated.clear();
        radiated.extend(samples.iter().map(|sample| sample + sample.conj() * self.image + self.leak));
        if let Some(saturation) = self.saturation {
            for sample in radiated {
                *sample /= (1.0 + (sample.norm_sqr() / saturation).powi(3)).powf(1.0 / 6.0);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn distort(impairments: Impairments, sample: Complex32) -> Complex32 {
        let mut radiated = Vec::new();
        TxFrontEnd::new(&impairments, 4.0).unwrap().distort(&[sample], &mut radiated);
        radiated[0]
    }

    #[test]
    fn the_amplifier_is_linear_at_first_and_saturates_at_its_back_off() {
        let amplifier = Impairments { amplifier_backoff_db: Some(20.0), ..Impairments::default() };
        for (input, output) in [(1.0, 1.0), (20.0, 20.0 * 0.5f32.powf(1.0 / 6.0)), (1000.0, 20.0)] {
            let found = distort(amplifier, Complex32::from_polar(input, 1.0));
            assert!((found - Complex32::from_polar(output, 1.0)).norm() < 1e-4, "{input}: {found}");
        }
    }

    #[test]
    fn the_image_and_the_leakage_have_their_levels() {
        let faults =
            Impairments { tx_iq_image_db: Some(-20.0), carrier_leak_db: Some(-40.0), ..Impairments::default() };
        assert!((distort(faults, Complex32::I) - Complex32::new(0.02, 0.9)).norm() < 1e-6);
        assert!(TxFrontEnd::new(&Impairments::default(), 1.0).is_none());
    }
}
