//! A virtual receiver's oscillator, mixer and converter.
//!
//! ```text
//! z[n] = g·y[n]·e^(j(ωn + φ[n]))        the antenna's gain, the carrier offset and the phase noise
//! out  = quantise(z + ε·z* + dc)        the I/Q image, the DC offset and the converter
//! ```
//! The phase noise is a Wiener process that all antennas share. For a Lorentzian line whose full width at half power is
//! `Δf`, each step of `φ` has the variance `2π·Δf / sample rate`.

use std::f64::consts::TAU;

use num_complex::{Complex32, Complex64};

use crate::math::isa::{Isa, vectorized};
use crate::math::lanes::ROUNDER;
use crate::math::mixer::mix;
use crate::math::noise::Noise;
use crate::math::seed::{Key, Purpose};

/// What the virtual radio does to the signal besides the channel. All zero is a perfect radio.
#[derive(Clone, Copy, Debug, Default)]
pub struct Impairments {
    /// The carrier frequency offset.
    pub cfo_hz: f64,
    /// The offset of the sample clock.
    pub clock_ppm: f64,
    /// The oscillator's linewidth.
    pub phase_noise_hz: f64,
    /// The level of the receiver's I/Q image against the signal.
    pub iq_image_db: Option<f64>,
    /// As a part of full scale.
    pub dc_offset: Complex32,
    /// The converter's resolution. Without one it neither quantises nor clips.
    pub adc_bits: Option<u64>,
    /// The amplifier's input back-off: its saturation power over the signal's mean power.
    pub amplifier_backoff_db: Option<f64>,
    /// The level of the transmitter's I/Q image against the signal.
    pub tx_iq_image_db: Option<f64>,
    /// The level of the transmitter's carrier leakage against the signal.
    pub carrier_leak_db: Option<f64>,
}

struct PhaseNoise {
    steps: Noise,
    phase: f64,
}

impl PhaseNoise {
    /// `e^(jφ)` for the next samples.
    fn phasors(&mut self, count: usize) -> Vec<Complex32> {
        let mut steps = vec![0.0; count];
        self.steps.fill(&mut steps);
        self.phase %= TAU;
        let turn = |step: f32| {
            self.phase += f64::from(step);
            Complex32::cis(self.phase as f32)
        };
        steps.into_iter().map(turn).collect()
    }
}

/// Rounds to a converter's levels, of which `half` lie on either side of 0.
#[inline(always)]
fn quantise(parts: &mut [f32], half: f32) {
    let (last, step) = (half - 1.0, half.recip());
    for part in parts {
        let level = *part * half;
        let level = if level < -half { -half } else { level };
        *part = ((if level > last { last } else { level } + ROUNDER) - ROUNDER) * step;
    }
}

pub struct FrontEnd {
    isa: Isa,
    impairments: Impairments,
    /// The carrier offset `ω`, in radians a sample.
    step: f64,
    /// Each antenna's gain, with the phase that the carrier has come to.
    pub gains: Vec<Complex64>,
    phase_noise: Option<PhaseNoise>,
}

impl FrontEnd {
    pub fn new(isa: Isa, seed: u64, impairments: Impairments, sample_rate: f64, gains: Vec<Complex64>) -> Self {
        let variance = TAU * impairments.phase_noise_hz / sample_rate;
        let steps = Noise::new(isa, Key::new(seed, Purpose::PhaseNoise), variance);
        Self {
            isa,
            impairments,
            step: TAU * impairments.cfo_hz / sample_rate,
            gains,
            phase_noise: (variance > 0.0).then_some(PhaseNoise { steps, phase: 0.0 }),
        }
    }

    /// Appends what each antenna's converter gives.
    pub fn convert(&mut self, arrived: &[Vec<Complex32>], converted: &mut [Vec<Complex32>]) {
        let Impairments { dc_offset, adc_bits, iq_image_db, .. } = self.impairments;
        let phasors = self.phase_noise.as_mut().map(|noise| noise.phasors(arrived[0].len()));
        for ((arrived, gain), converted) in arrived.iter().zip(&mut self.gains).zip(converted) {
            let first = converted.len();
            converted.resize(first + arrived.len(), Complex32::ZERO);
            let samples = &mut converted[first..];
            mix(self.isa, arrived, Complex32::ZERO, *gain, self.step, samples);
            *gain *= Complex64::cis(self.step * samples.len() as f64);
            if let Some(phasors) = &phasors {
                samples.iter_mut().zip(phasors).for_each(|(sample, phasor)| *sample *= phasor);
            }
            if let Some(image) = iq_image_db.map(|db| 10f64.powf(db / 20.0) as f32) {
                samples.iter_mut().for_each(|sample| *sample += sample.conj() * image);
            }
            if dc_offset != Complex32::ZERO {
                samples.iter_mut().for_each(|sample| *sample += dc_offset);
            }
            if let Some(half) = adc_bits.map(|bits| (1 << (bits - 1)) as f32) {
                vectorized!(self.isa, _simd => quantise(bytemuck::cast_slice_mut(samples), half));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn convert(impairments: Impairments, samples: Vec<Complex32>) -> Vec<Complex32> {
        let mut converted = [Vec::new()];
        FrontEnd::new(Isa::available()[0], 1, impairments, 1e6, vec![Complex64::ONE])
            .convert(&[samples], &mut converted);
        converted.concat()
    }

    /// A Lorentzian line of width Δf has the autocorrelation e^(−π·Δf·τ).
    #[test]
    fn the_carrier_has_the_linewidth_that_is_asked_for() {
        let impairments = Impairments { phase_noise_hz: 3000.0, ..Impairments::default() };
        let carrier = convert(impairments, vec![Complex32::ONE; 2_000_000]);
        let sum: f64 = carrier.iter().zip(&carrier[100..]).map(|(a, b)| f64::from((b * a.conj()).re)).sum();
        assert!((sum / 2e6 - (-0.5 * TAU * 3000.0 * 100e-6).exp()).abs() < 0.02, "{sum}");
    }

    #[test]
    fn a_tone_has_its_image_at_the_level_that_is_asked_for() {
        let tone = |k: usize| Complex32::cis(std::f32::consts::TAU * k as f32 / 16.0);
        let impairments = Impairments { iq_image_db: Some(-25.0), ..Impairments::default() };
        let samples = convert(impairments, (0..64).map(tone).collect());
        let image: Complex32 = samples.iter().enumerate().map(|(k, sample)| sample * tone(k) / 64.0).sum();
        assert!((20.0 * image.norm().log10() + 25.0).abs() < 0.01);
    }
}
