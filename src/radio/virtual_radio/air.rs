//! All between a virtual transmitter's converter and the receiver's.

use std::f64::consts::TAU;

use num_complex::{Complex32, Complex64};

use super::clock::Clock;
use crate::Link;
use crate::channel::fading::Draws;
use crate::channel::propagation::Propagation;
use crate::frame::Antennas;
use crate::math::lanes::ROUNDER;
use crate::math::mixer::mix;
use crate::math::seed::{Key, Purpose};
use crate::radio::ports::BACK_OFF;
use crate::radio::settings::Impairments;
use crate::stream::{Records, Stage};

pub struct Air {
    link: Link,
    impairments: Impairments,
    /// The carrier offset, in radians a sample.
    step: f64,
    /// Each transmit and each receive antenna's own gain and phase.
    gains: [Vec<Complex64>; 2],
    /// What was sent and does not fill a symbol yet.
    waiting: Antennas,
    draws: Draws,
    /// With the symbols that it still holds for.
    draw: (Vec<Complex32>, u64),
    propagation: Propagation,
    arrived: Antennas,
    clocks: Vec<Clock>,
}

impl Air {
    pub fn new(link: &Link, impairments: Impairments, sample_rate: f64) -> Self {
        let key = Key::new(link.seed(), Purpose::Oscillators);
        let gains = |side: u64, count: usize, size: f64| {
            let phase = |antenna| TAU * key.child(side).word(antenna) as f64 / u64::MAX as f64;
            (0..count as u64).map(|antenna| Complex64::from_polar(size, phase(antenna))).collect()
        };
        // The channel sees a power of 1, as the ideal link's does. The receiver's gain is set for a channel of power 1.
        let (back_off, noise) = (f64::from(BACK_OFF), link.policy.noise_variance);
        let clocks = if impairments.clock_ppm == 0.0 { 0 } else { link.rx() };
        Self {
            link: link.clone(),
            impairments,
            step: TAU * impairments.cfo_hz / sample_rate,
            gains: [gains(0, link.tx(), back_off.recip()), gains(1, link.rx(), back_off / (1.0 + noise).sqrt())],
            waiting: vec![Vec::new(); link.tx()],
            draws: link.draws(),
            draw: (vec![Complex32::ZERO; link.shape.draw_items()], 0),
            propagation: link.propagation(),
            arrived: vec![Vec::new(); link.rx()],
            clocks: (0..clocks).map(|_| Clock::new(link.isa, impairments.clock_ppm)).collect(),
        }
    }

    /// What each receive antenna's converter gives meanwhile.
    pub fn carry(&mut self, sent: &Antennas) -> Antennas {
        let before = self.link.policy.noise_variance;
        if self.link.follow() {
            let noise = self.link.policy.noise_variance;
            self.propagation.set_noise_variance(noise);
            self.gains[1].iter_mut().for_each(|gain| *gain *= ((1.0 + before) / (1.0 + noise)).sqrt());
        }
        for ((waiting, sent), gain) in self.waiting.iter_mut().zip(sent).zip(&self.gains[0]) {
            let before = waiting.len();
            waiting.resize(before + sent.len(), Complex32::ZERO);
            mix(self.link.isa, sent, Complex32::ZERO, *gain, 0.0, &mut waiting[before..]);
        }
        self.propagate();
        self.clocks.iter_mut().zip(&mut self.arrived).for_each(|(clock, samples)| clock.resample(samples));
        let Impairments { dc_offset, adc_bits, .. } = self.impairments;
        let convert = |(arrived, gain): (&Vec<Complex32>, &mut Complex64)| {
            let mut samples = vec![Complex32::ZERO; arrived.len()];
            mix(self.link.isa, arrived, Complex32::ZERO, *gain, self.step, &mut samples);
            *gain *= Complex64::cis(self.step * samples.len() as f64);
            samples.iter_mut().for_each(|sample| *sample += dc_offset);
            if let Some(half) = adc_bits.map(|bits| (1 << (bits - 1)) as f32) {
                for part in bytemuck::cast_slice_mut::<_, f32>(&mut samples) {
                    *part = (((*part * half).clamp(-half, half - 1.0) + ROUNDER) - ROUNDER) * half.recip();
                }
            }
            samples
        };
        self.arrived.iter().zip(&mut self.gains[1]).map(convert).collect()
    }

    /// Passes the whole symbols that are waiting through the channel.
    fn propagate(&mut self) {
        let (shape, length) = (&self.link.shape, self.link.shape.samples());
        let (symbols, mut done) = (self.waiting[0].len() / length, 0);
        self.arrived.iter_mut().for_each(|samples| samples.resize(symbols * length, Complex32::ZERO));
        while done < symbols {
            let (draw, left) = &mut self.draw;
            if *left == 0 {
                self.draws.fill(draw);
                *left = shape.coherence;
            }
            let count = (*left).min((symbols - done) as u64) as usize;
            let part = done * length..(done + count) * length;
            let inputs: Vec<_> = self.waiting.iter().map(|samples| &samples[part.clone()]).collect();
            let mut outputs: Vec<_> = self.arrived.iter_mut().map(|samples| &mut samples[part.clone()]).collect();
            let records = Records::new(shape.draws(), bytemuck::cast_slice(draw), 0);
            self.propagation.process(count, records, &inputs, &mut outputs);
            (done, *left) = (done + count, *left - count as u64);
        }
        self.waiting.iter_mut().for_each(|samples| drop(samples.drain(..symbols * length)));
    }
}
