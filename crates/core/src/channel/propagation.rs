//! Applies the channel and adds noise: `y = H·x + n`.
//!
//! A *word* here is one channel use of a flat link, or one OFDM symbol.

use num_complex::Complex32;

use super::convolution::Convolution;
use super::spectral::Spectral;
use crate::math::isa::{Isa, vectorized, vectorized_for_sizes};
use crate::math::lanes::*;
use crate::math::noise::Noise;
use crate::math::seed::Key;
use crate::math::transpose::{read_samples, write_samples};
use crate::stream::{Pace, Records, Response, Shape, Stage};

/// Groups whose energy is summed in `f32` before it joins the `f64` total.
const GROUPS_PER_SUM: u32 = 64;

/// What has gone into a channel.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Traffic {
    /// Samples on each antenna.
    pub samples: u64,
    /// The measured mean power for each channel use, summed over antennas.
    pub tx_power: f64,
}

impl Traffic {
    pub(crate) fn new(samples: u64, tx_power: f64) -> Self {
        Self { samples, tx_power }
    }
}

enum Medium {
    Flat { held: Rows, vector: Rows },
    Taps(Convolution),
    Subcarriers(Box<Spectral>),
}

/// The energy sent. Its sums are cut by position in the stream, so the result does not depend on the calls.
#[derive(Default)]
struct Energy {
    total: f64,
    recent: Row,
    groups: u32,
}

impl Energy {
    #[inline(always)]
    fn add<S: Simd>(&mut self, energy: Reals<S>) {
        self.recent = (load(energy.simd, &self.recent) + energy).to_array();
        self.groups += 1;
        if self.groups == GROUPS_PER_SUM {
            *self = Self { total: self.sum(), ..Self::default() };
        }
    }

    #[inline(always)]
    fn sum(&self) -> f64 {
        self.total + f64::from(self.recent.iter().sum::<f32>())
    }
}

/// Applies the draws that it is given, adds noise, and measures what was sent.
pub struct Propagation {
    isa: Isa,
    shape: Shape,
    medium: Medium,
    noise: Vec<Noise>,
    energy: Energy,
    words: u64,
}

impl Propagation {
    /// `noise_variance` is that of a complex sample.
    pub(crate) fn new(isa: Isa, shape: &Shape, noise_variance: f64, key: Key) -> Self {
        let medium = match (shape.grid, shape.response) {
            (None, _) => Medium::Flat { held: Rows::new(shape.draws().width), vector: Rows::new(2 * shape.tx) },
            (Some(_), Response::Taps(taps)) => Medium::Taps(Convolution::new(shape, taps)),
            (Some(grid), Response::Subcarriers) => Medium::Subcarriers(Box::new(Spectral::new(isa, shape, grid))),
        };
        let noise =
            (0..shape.rx as u64).map(|antenna| Noise::new(isa, key.child(antenna), 0.5 * noise_variance)).collect();
        Self { isa, shape: *shape, medium, noise, energy: Energy::default(), words: 0 }
    }

    /// Changes the noise from here on.
    pub(crate) fn set_noise_variance(&mut self, noise_variance: f64) {
        self.noise.iter_mut().for_each(|noise| noise.set_variance(0.5 * noise_variance));
    }

    /// Makes word number `word` the next, and measures afresh from there. Past word 0, the echoes of whatever came last
    /// remain.
    pub(crate) fn seek(&mut self, word: u64) {
        self.noise.iter_mut().for_each(|noise| noise.seek(word.wrapping_mul(2 * self.shape.samples() as u64)));
        self.energy = Energy::default();
        self.words = 0;
        if let (Medium::Taps(medium), 0) = (&mut self.medium, word) {
            medium.clear();
        }
    }

    /// The energy sent so far, summed over antennas. The prefix is left out.
    pub(crate) fn energy(&self) -> f64 {
        self.energy.sum()
    }

    /// For a caller that applies the draws of a flat link itself: the noise of each antenna's next words.
    pub(crate) fn take_noise(&mut self, outputs: [&mut [Complex32]; 2]) {
        self.words += outputs[0].len() as u64;
        self.noise.iter_mut().zip(outputs).for_each(|(noise, output)| noise.fill(bytemuck::cast_slice_mut(output)));
    }

    /// For the same caller: the energy of sixteen words.
    #[inline(always)]
    pub(crate) fn add_energy<S: Simd>(&mut self, energy: Reals<S>) {
        self.energy.add(energy);
    }

    /// What has been sent so far.
    pub fn traffic(&self) -> Traffic {
        Traffic::new(self.samples(), self.tx_power())
    }

    /// Samples so far, on one antenna.
    pub(crate) fn samples(&self) -> u64 {
        self.words * self.shape.samples() as u64
    }

    /// The mean power for each subcarrier so far, summed over antennas. The prefix is left out.
    pub(crate) fn tx_power(&self) -> f64 {
        self.energy.sum() / (self.words * self.shape.uses() as u64).max(1) as f64
    }

    #[inline(always)]
    fn flat<S: Simd>(
        &mut self,
        simd: S,
        draws: Records<'_>,
        inputs: &[&[Complex32]],
        outputs: &mut [&mut [Complex32]],
    ) {
        let Medium::Flat { held, vector } = &mut self.medium else { return };
        let tx = inputs.len();
        let rx = outputs.len();
        let mut tiles = draws.tiles(0..held.len(), held);
        let vector = &mut vector[..2 * tx];
        for at in (0..inputs[0].len()).step_by(LANES) {
            let mut energy = splat(simd, 0.0);
            for (t, input) in inputs.iter().enumerate() {
                let sent = read_samples(simd, input, at);
                energy = sent.add_power_to(energy);
                sent.store(vector, t);
            }
            self.energy.add(energy);
            let matrices = &tiles.advance(simd)[..2 * rx * tx];
            for (r, output) in outputs.iter_mut().enumerate() {
                write_samples(dot(simd, matrices, r * tx, 1, vector, tx), output, at);
            }
        }
    }

    #[inline(always)]
    fn symbols<S: Simd>(
        &mut self,
        simd: S,
        draws: Records<'_>,
        inputs: &[&[Complex32]],
        outputs: &mut [&mut [Complex32]],
    ) {
        let length = self.shape.samples();
        let prefix = self.shape.grid.map_or(0, |grid| grid.prefix);
        for word in 0..inputs[0].len() / length {
            let draw = &bytemuck::cast_slice(draws.of_word(word))[..self.shape.coefficients()];
            let at = word * length;
            let mut energy = splat(simd, 0.0);
            for input in inputs {
                let body = &input[at + prefix..at + length];
                for start in (0..body.len()).step_by(LANES) {
                    energy = read_samples(simd, body, start).add_power_to(energy);
                }
            }
            self.energy.add(energy);
            match &mut self.medium {
                Medium::Taps(medium) => medium.apply(simd, draw, inputs, outputs, at..at + length),
                Medium::Subcarriers(medium) => medium.apply(simd, draw, inputs, outputs, at),
                Medium::Flat { .. } => {}
            }
        }
    }
}

impl Stage for Propagation {
    type Input = Complex32;
    type Output = Complex32;

    fn pace(&self) -> Pace {
        Pace::per_word(self.shape.granule(), self.shape.samples(), self.shape.samples(), Some(self.shape.draws()))
    }

    fn process(&mut self, words: usize, draws: Records<'_>, inputs: &[&[Complex32]], outputs: &mut [&mut [Complex32]]) {
        let Shape { tx, rx, grid, .. } = self.shape;
        if grid.is_some() {
            vectorized!(self.isa, simd => self.symbols(simd, draws, inputs, outputs));
        } else {
            vectorized_for_sizes!(self.isa, simd, [tx, rx] => {
                self.flat(simd, draws, &inputs[..tx], &mut outputs[..rx])
            });
        }
        for (noise, output) in self.noise.iter_mut().zip(outputs) {
            noise.add_to(bytemuck::cast_slice_mut(output));
        }
        self.words += words as u64;
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::ofdm::Grid;
    use crate::testing::{cases, gaussian, key, run_stage};

    proptest! {
        #![proptest_config(cases(60))]
        #[test]
        fn the_output_is_the_plain_convolution(
            tx in 1usize..5, rx in 1usize..5, coherence in 1u64..20, taps in 1usize..40,
            subcarriers in prop::option::of(4usize..50), chunks in prop::collection::vec(1usize..4, 1..4),
        ) {
            let grid = subcarriers.map(|subcarriers| Grid { fft_size: subcarriers, prefix: 3, active: subcarriers });
            let taps = if grid.is_some() { taps } else { 1 };
            let shape = Shape { grid, coherence, response: Response::Taps(taps), ..Shape::flat(tx, rx) };
            let words = 37;
            let draws = gaussian(9, 37 * shape.coefficients());
            let inputs: Vec<_> = (0..tx as u64).map(|t| gaussian(t, words * shape.samples())).collect();
            for isa in Isa::available() {
                let mut stage = Propagation::new(isa, &shape, 0.0, key(1));
                let outputs = run_stage(&mut stage, bytemuck::cast_slice(&draws), &inputs, rx, &chunks);
                for (r, time) in (0..rx).flat_map(|r| (0..inputs[0].len()).map(move |time| (r, time))) {
                    let draw = &draws[time / shape.samples() / coherence as usize * shape.coefficients()..];
                    let paths = (0..taps.min(time + 1)).flat_map(|delay| (0..tx).map(move |t| (delay, t)));
                    let sum: Complex32 = paths.map(|(delay, t)| draw[(delay * rx + r) * tx + t] * inputs[t][time - delay]).sum();
                    prop_assert!((outputs[r][time] - sum).norm() < 1e-4);
                }
            }
        }
    }
}
