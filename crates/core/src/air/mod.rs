//! All between a virtual transmitter's converter and the receiver's.

mod frame_starts;
mod frequency_response;
mod multipath;
#[cfg(test)]
mod tests;

use std::f64::consts::TAU;

use num_complex::{Complex32, Complex64};

use self::multipath::Multipath;
use crate::channel::clock::Clock;
use crate::channel::front_end::{FrontEnd, Impairments};
use crate::math::noise::Noise;
use crate::math::seed::{Key, Purpose};
use crate::phy::Antennas;
use crate::phy::format::Format;
use crate::phy::tx::back_off::BACK_OFF;
use crate::{Link, Result};

/// One direction of the virtual medium: the channel, the noise, and the faults of both front ends.
pub struct Air {
    link: Link,
    /// Each transmit antenna's own gain and phase.
    tx_gains: Vec<Complex64>,
    multipath: Multipath,
    arrived: Antennas,
    noise: Vec<Noise>,
    clocks: Vec<Clock>,
    front_end: FrontEnd,
}

impl Air {
    /// `link` has the channel model and the SNR. Each `direction` has noise, fading and phases of its own.
    pub fn new(link: &Link, impairments: Impairments, sample_rate: f64, direction: u64) -> Result<Self> {
        let mut link = link.clone();
        link.policy.seed = link.seed().wrapping_add(direction << 32);
        let link = &link;
        let key = Key::new(link.seed(), Purpose::Oscillators);
        let gains = |side: u64, count: usize, size: f64| {
            let phase = |antenna| TAU * key.child(side).word(antenna) as f64 / u64::MAX as f64;
            (0..count as u64).map(|antenna| Complex64::from_polar(size, phase(antenna))).collect()
        };
        // The channel sees a power of 1, as the ideal link's does. The receiver's gain is set for a channel of power 1.
        let back_off = f64::from(BACK_OFF);
        let variance = link.policy.noise_variance;
        let rx_gains = gains(1, link.rx(), back_off / (1.0 + variance).sqrt());
        let noise =
            |antenna| Noise::new(link.isa, Key::new(link.seed(), Purpose::Noise).child(antenna), 0.5 * variance);
        let clocks = if impairments.clock_ppm == 0.0 { 0 } else { link.rx() };
        Ok(Self {
            link: link.clone(),
            tx_gains: gains(0, link.tx(), back_off.recip()),
            multipath: Multipath::new(link, &Format::new(link)?),
            arrived: vec![Vec::new(); link.rx()],
            noise: (0..link.rx() as u64).map(noise).collect(),
            clocks: (0..clocks).map(|_| Clock::new(link.isa, impairments.clock_ppm)).collect(),
            front_end: FrontEnd::new(link.isa, link.seed(), impairments, sample_rate, rx_gains),
        })
    }

    /// The samples that it holds back at most.
    pub fn latency(&self) -> usize {
        self.multipath.latency()
    }

    /// Appends what each receive antenna's converter gives meanwhile.
    pub fn carry(&mut self, samples: &[impl AsRef<[Complex32]>], converted: &mut Antennas) {
        self.follow_snr();
        self.multipath.pass(samples, &self.tx_gains, &mut self.arrived);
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
            self.noise.iter_mut().for_each(|noise| noise.set_variance(0.5 * variance));
            self.front_end.gains.iter_mut().for_each(|gain| *gain *= ((1.0 + before) / (1.0 + variance)).sqrt());
        }
    }
}
