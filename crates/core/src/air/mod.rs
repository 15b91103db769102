//! All between a virtual transmitter's converter and the receiver's.

mod band_noise;
mod frame_starts;
#[cfg(test)]
mod impairment_tests;
mod impulse_response;
mod interference;
#[cfg(test)]
mod interference_tests;
mod multipath;
#[cfg(test)]
mod multipath_tests;
mod overlap_save;
#[cfg(test)]
mod test_bench;
#[cfg(test)]
mod tests;

use std::f64::consts::TAU;

use num_complex::{Complex32, Complex64};

use self::interference::Interference;
use self::multipath::Multipath;
use crate::channel::clock::Clock;
use crate::channel::front_end::{FrontEnd, Impairments};
use crate::channel::tx_front_end::TxFrontEnd;
use crate::math::noise::Noise;
use crate::math::seed::{Key, Purpose};
use crate::phy::Antennas;
use crate::phy::format::Format;
use crate::phy::rx::excision;
use crate::phy::tx::back_off::BACK_OFF;
use crate::{Link, Result};

/// One direction of the virtual medium: the channel, the interferers, the noise, and the faults of both front ends.
pub struct Air {
    link: Link,
    tx_front_end: Option<TxFrontEnd>,
    radiated: Antennas,
    multipath: Multipath,
    arrived: Antennas,
    interference: Interference,
    noise: Vec<Noise>,
    clocks: Vec<Clock>,
    front_end: FrontEnd,
    input_power: InputPower,
    latency: usize,
}

/// The power at the receiver's input that its gain is set for. It stays when the interferers are switched off.
#[derive(Clone, Copy)]
struct InputPower {
    /// Of the signal through a channel of power 1, its carrier leakage and the interferers.
    signals: f64,
    /// The noisiest antenna's noise variance over that which the SNR gives.
    noise_factor: f64,
}

impl InputPower {
    fn at(self, noise_variance: f64) -> f64 {
        self.signals + self.noise_factor * noise_variance
    }
}

impl Air {
    /// `link` has the channel model and the SNR. Each `direction` has noise, fading and phases of its own.
    pub fn new(link: &Link, impairments: Impairments, sample_rate: f64, direction: u64) -> Result<Self> {
        let mut link = link.clone();
        link.policy.seed = link.seed().wrapping_add(direction << 32);
        let link = &link;
        let key = Key::new(link.seed(), Purpose::Oscillators);
        let gains = |side: u64, count: usize, size: f64| -> Vec<Complex64> {
            let phase = |antenna| TAU * key.child(side).word(antenna) as f64 / u64::MAX as f64;
            (0..count as u64).map(|antenna| Complex64::from_polar(size, phase(antenna))).collect()
        };
        // The channel sees a power of 1, as the ideal link's does.
        let back_off = f64::from(BACK_OFF);
        let variance = link.policy.noise_variance;
        let background = &link.channel.background;
        let noise = |antenna: usize| {
            let key = Key::new(link.seed(), Purpose::Noise).child(antenna as u64);
            Noise::new(link.isa, key, 0.5 * variance * background.noise_factor(antenna))
        };
        let interference = Interference::new(link)?;
        let leak = impairments.carrier_leak_db.map(|db| 10f64.powf(db / 10.0));
        let input_power = InputPower {
            signals: 1.0 + leak.unwrap_or(0.0) + interference.power(),
            noise_factor: (0..link.rx()).map(|antenna| background.noise_factor(antenna)).fold(0.0, f64::max),
        };
        let rx_gains = gains(1, link.rx(), back_off / input_power.at(variance).sqrt());
        let format = Format::new(link)?;
        let antenna_power = back_off.powi(2) * format.grid.active as f64 / (format.grid.fft_size * link.tx()) as f64;
        let multipath = Multipath::new(link, &format, &gains(0, link.tx(), back_off.recip()));
        // The receiver's excisor holds samples back while it hears an interferer or a carrier leakage.
        let needs_excisor = leak.is_some() || !background.interferers.is_empty();
        let clocks = if impairments.clock_ppm == 0.0 { 0 } else { link.rx() };
        Ok(Self {
            link: link.clone(),
            tx_front_end: TxFrontEnd::new(&impairments, antenna_power),
            radiated: vec![Vec::new(); link.tx()],
            latency: multipath.latency() + if needs_excisor { excision::BLOCK } else { 0 },
            multipath,
            arrived: vec![Vec::new(); link.rx()],
            interference,
            noise: (0..link.rx()).map(noise).collect(),
            clocks: (0..clocks).map(|_| Clock::new(link.isa, impairments.clock_ppm)).collect(),
            front_end: FrontEnd::new(link.isa, link.seed(), impairments, sample_rate, rx_gains),
            input_power,
        })
    }

    /// The zeros that must follow a frame for the receiver to have all of it.
    pub fn latency(&self) -> usize {
        self.latency
    }

    /// Appends what each receive antenna's converter gives meanwhile.
    pub fn carry(&mut self, samples: &[impl AsRef<[Complex32]>], converted: &mut Antennas) {
        self.carry_slices(&samples.iter().map(AsRef::as_ref).collect::<Vec<_>>(), converted);
    }

    /// This is not generic, so that its kernels are compiled in the core and not in each caller's crate.
    fn carry_slices(&mut self, samples: &[&[Complex32]], converted: &mut Antennas) {
        self.follow_snr();
        self.multipath.watch(samples[0]);
        let radiated: Vec<&[Complex32]> = match &self.tx_front_end {
            Some(front_end) => {
                samples.iter().zip(&mut self.radiated).for_each(|(from, to)| front_end.distort(from, to));
                self.radiated.iter().map(Vec::as_slice).collect()
            }
            None => samples.to_vec(),
        };
        self.multipath.pass(&radiated, &mut self.arrived);
        if self.link.are_interferers_on() {
            self.interference.add_to(&mut self.arrived);
        } else {
            self.interference.skip(self.arrived[0].len());
        }
        for (noise, samples) in self.noise.iter_mut().zip(&mut self.arrived) {
            noise.add_to(bytemuck::cast_slice_mut(samples));
        }
        self.clocks.iter_mut().zip(&mut self.arrived).for_each(|(clock, samples)| clock.resample(samples));
        converted.resize(self.arrived.len(), Vec::new());
        self.front_end.convert(&self.arrived, converted);
    }

    fn follow_snr(&mut self) {
        let before = self.link.policy.noise_variance;
        if self.link.follow() {
            let variance = self.link.policy.noise_variance;
            for (antenna, noise) in self.noise.iter_mut().enumerate() {
                noise.set_variance(0.5 * variance * self.link.channel.background.noise_factor(antenna));
            }
            let change = (self.input_power.at(before) / self.input_power.at(variance)).sqrt();
            self.front_end.gains.iter_mut().for_each(|gain| *gain *= change);
        }
    }
}
