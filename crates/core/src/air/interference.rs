//! Makes the interferers' samples, and adds them at the receive antennas. [`Background`] has the equation.

use std::f64::consts::TAU;
use std::ops::Range;
use std::sync::Arc;

use num_complex::{Complex32, Complex64};

use super::band_noise::BandNoise;
use crate::channel::background::Background;
use crate::channel::interferer::{Hops, Timing, Waveform};
use crate::error::refuse;
use crate::math::isa::{Isa, vectorized};
use crate::math::mixer::mix;
use crate::math::noise::Noise;
use crate::math::seed::Key;
use crate::phy::Antennas;
use crate::{Link, Result};

/// A waveform of power 1 about zero frequency.
enum Baseband {
    Constant,
    White(Box<Noise>),
    Band(Box<BandNoise>),
    Looped { samples: Arc<Vec<Complex32>>, next: usize },
}

impl Baseband {
    fn fill(&mut self, output: &mut [Complex32]) {
        match self {
            Self::Constant => output.fill(Complex32::ONE),
            Self::White(noise) => noise.fill(bytemuck::cast_slice_mut(output)),
            Self::Band(band) => band.fill(output),
            Self::Looped { samples, next } => {
                let looped = samples[*next..].iter().chain(samples.iter().cycle());
                output.iter_mut().zip(looped).for_each(|(output, sample)| *output = *sample);
                *next = (*next + output.len()) % samples.len();
            }
        }
    }
}

/// One interferer.
struct Source {
    baseband: Baseband,
    /// On each receive antenna.
    gains: Vec<Complex64>,
    timing: Timing,
    /// Present if a burst begins at a random time in its period, and not at the start.
    starts: Option<Key>,
    /// In cycles per sample.
    frequencies: Vec<f64>,
    /// Present if the frequencies come in a random order, and not in turn.
    order: Option<Key>,
}

impl Source {
    fn new(link: &Link, index: usize, signal_power: f64) -> Result<Self> {
        let background = &link.channel.background;
        let interferer = &background.interferers[index];
        let key = Background::key(link.seed(), index);
        let bandwidth = interferer.bandwidth(background.sample_rate);
        let baseband = match &interferer.waveform {
            Waveform::Tone => Baseband::Constant,
            Waveform::File { path, samples } if samples.is_empty() => {
                refuse!("the interferer's file {path:?} has not been read; take the link from a flowgraph")
            }
            Waveform::File { samples, .. } => Baseband::Looped { samples: samples.clone(), next: 0 },
            _ if bandwidth < 1.0 => Baseband::Band(Box::new(BandNoise::new(link.isa, key.child(1), bandwidth))),
            _ => Baseband::White(Box::new(Noise::new(link.isa, key.child(1), 0.5))),
        };
        Ok(Self {
            baseband,
            gains: background.gains(link.seed(), index, link.rx(), signal_power),
            timing: interferer.timing(background.sample_rate),
            starts: matches!(interferer.waveform, Waveform::Clicks).then(|| key.child(2)),
            frequencies: interferer.frequencies(background.sample_rate, link.grid()?),
            order: matches!(interferer.hops, Some(Hops::Count(_))).then(|| key.child(3)),
        })
    }

    /// The times of the burst in the period with this number, and its frequency.
    fn burst(&self, number: u64) -> (Range<u64>, f64) {
        let Timing { on, period } = self.timing;
        let start = number * period + self.starts.map_or(0, |key| key.word(number) % (period - on + 1));
        let channel = self.order.map_or(number, |key| key.word(number)) % self.frequencies.len() as u64;
        (start..start + on, self.frequencies[channel as usize])
    }

    /// The power that a receiver sets its gain for. Clicks are too short for that, and count by their mean power.
    fn power(&self) -> f64 {
        let duty_cycle = self.timing.on as f64 / self.timing.period as f64;
        self.gains[0].norm_sqr() * if self.starts.is_some() { duty_cycle } else { 1.0 }
    }
}

/// All interferers of one direction.
pub struct Interference {
    isa: Isa,
    sources: Vec<Source>,
    /// The number of the next sample.
    time: u64,
    baseband: Vec<Complex32>,
    shifted: Vec<Complex32>,
}

impl Interference {
    pub fn new(link: &Link) -> Result<Self> {
        let count = link.channel.background.interferers.len();
        let signal_power = if count > 0 { link.channel.signal_power(&link.shape) } else { 0.0 };
        let sources = (0..count).map(|index| Source::new(link, index, signal_power)).collect::<Result<_>>()?;
        Ok(Self { isa: link.isa, sources, time: 0, baseband: Vec::new(), shifted: Vec::new() })
    }

    /// The power at each antenna that the receiver's gain must leave room for.
    pub fn power(&self) -> f64 {
        self.sources.iter().map(Source::power).sum()
    }

    /// Lets so many samples pass in silence.
    pub fn skip(&mut self, samples: usize) {
        self.time += samples as u64;
    }

    /// Adds the next samples to each antenna's.
    pub fn add_to(&mut self, antennas: &mut Antennas) {
        let now = self.time..self.time + antennas[0].len() as u64;
        for source in &mut self.sources {
            for number in now.start / source.timing.period..now.end.div_ceil(source.timing.period) {
                let (burst, frequency) = source.burst(number);
                let (start, end) = (burst.start.max(now.start), burst.end.min(now.end));
                if start >= end {
                    continue;
                }
                self.baseband.resize((end - start) as usize, Complex32::ZERO);
                self.shifted.resize(self.baseband.len(), Complex32::ZERO);
                source.baseband.fill(&mut self.baseband);
                let carrier = Complex64::cis(TAU * (frequency * start as f64).fract());
                for (samples, gain) in antennas.iter_mut().zip(&source.gains) {
                    mix(self.isa, &self.baseband, Complex32::ZERO, gain * carrier, TAU * frequency, &mut self.shifted);
                    let heard = samples[(start - now.start) as usize..].iter_mut().zip(&self.shifted);
                    vectorized!(self.isa, _simd => heard.for_each(|(sample, added)| *sample += added));
                }
            }
        }
        self.time = now.end;
    }
}
