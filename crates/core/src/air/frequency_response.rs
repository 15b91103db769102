//! Plays a channel that is known only on the link's active subcarriers: `measured`, or `tdl` within the prefix.
//!
//! As on the ideal link, each OFDM symbol is convolved with it circularly. Two things are added for a receiver that
//! finds its own timing.
//!
//! - The delay of the strongest path is taken out, as `H'[f] = H[f]·e^(j2πfτ/N)`. A circular convolution does not move
//!   a symbol's edges, so a receiver that followed the delay would read across them. A true delay cannot be told from
//!   none.
//! - The preamble has its own 52 subcarriers. Its response is `H'` interpolated linearly in frequency, and beyond the
//!   measured band that of the nearest subcarrier.

use std::f64::consts::TAU;

use num_complex::{Complex32, Complex64};

use crate::Link;
use crate::channel::spectral::Spectral;
use crate::math::isa::{Isa, vectorized};
use crate::math::precision::narrow;
use crate::ofdm::{Grid, Transform};
use crate::phy::sync::preamble::{self, GRID, LONG, LONG_START, SHORT};
use crate::phy::tx::SHIFTS;

pub struct FrequencyResponse {
    isa: Isa,
    grid: Grid,
    tx: usize,
    rx: usize,
    symbols: Spectral,
    training: Spectral,
    /// From a response to its impulse response.
    inverse: Transform,
    /// `e^(j2πfτ/N)` for each entry of the response.
    advance: Vec<Complex32>,
    /// `H'`, as `[subcarrier][rx][tx]`.
    response: Vec<Complex32>,
}

impl FrequencyResponse {
    pub fn new(link: &Link, grid: Grid) -> Self {
        Self {
            isa: link.isa,
            grid,
            tx: link.tx(),
            rx: link.rx(),
            symbols: Spectral::new(link.isa, &link.shape, grid),
            training: Spectral::new(link.isa, &link.shape, GRID),
            inverse: Transform::modulator(link.isa, Grid { prefix: 0, ..grid }),
            advance: vec![Complex32::ONE; link.shape.coefficients()],
            response: vec![Complex32::ZERO; link.shape.coefficients()],
        }
    }

    /// Takes the channel from here on. The delay that is taken out stays until the next preamble.
    pub fn set(&mut self, draw: &[Complex32]) {
        vectorized!(self.isa, _simd => {
            for ((to, from), advance) in self.response.iter_mut().zip(draw).zip(&self.advance) {
                *to = from * advance;
            }
        });
    }

    /// One OFDM symbol, from sample `at`.
    pub fn symbol(&mut self, inputs: &[&[Complex32]], outputs: &mut [&mut [Complex32]], at: usize) {
        filter(self.isa, &mut self.symbols, &self.response, inputs, outputs, at);
    }

    /// One preamble, from sample `at`.
    pub fn preamble(
        &mut self,
        draw: &[Complex32],
        inputs: &[&[Complex32]],
        outputs: &mut [&mut [Complex32]],
        at: usize,
    ) {
        let delay = self.strongest_delay(draw);
        let paths = self.rx * self.tx;
        self.advance = self.phase_ramp(delay).into_iter().flat_map(|turn| std::iter::repeat_n(turn, paths)).collect();
        self.set(draw);
        let response = self.on_training_subcarriers();
        let short = at + 4 * SHORT;
        let long = at + LONG_START;
        for start in [short, long] {
            filter(self.isa, &mut self.training, &response, inputs, outputs, start);
        }
        for output in outputs {
            let whole: Vec<_> = preamble::fields(&output[short..][..LONG], &output[long..][..LONG]).collect();
            output[at..][..preamble::LENGTH].copy_from_slice(&whole);
        }
    }

    /// What advances a signal by so many samples, on each subcarrier.
    fn phase_ramp(&self, samples: usize) -> Vec<Complex32> {
        let step = TAU * samples as f64 / self.grid.fft_size as f64;
        (0..self.grid.active)
            .map(|subcarrier| narrow(Complex64::cis(step * self.grid.frequency(subcarrier) as f64)))
            .collect()
    }

    /// The peak of the power delay profile that the preamble shows, in which all transmit antennas add up.
    fn strongest_delay(&mut self, draw: &[Complex32]) -> usize {
        let shifts: Vec<_> = (0..self.tx).map(|t| self.phase_ramp(t % SHIFTS)).collect();
        let mut impulse = vec![Complex32::ZERO; self.grid.fft_size];
        let mut powers = vec![0.0; self.grid.fft_size];
        for r in 0..self.rx {
            let sum = |subcarrier: usize| {
                (0..self.tx).map(|t| draw[(subcarrier * self.rx + r) * self.tx + t] * shifts[t][subcarrier]).sum()
            };
            self.inverse.apply(&(0..self.grid.active).map(sum).collect::<Vec<Complex32>>(), &mut impulse);
            powers.iter_mut().zip(&impulse).for_each(|(power, tap)| *power += tap.norm_sqr());
        }
        (0..powers.len()).max_by(|a, b| f32::total_cmp(&powers[*a], &powers[*b])).unwrap_or(0)
    }

    fn on_training_subcarriers(&self) -> Vec<Complex32> {
        let paths = self.rx * self.tx;
        let known: Vec<f32> = (0..self.grid.active).map(|subcarrier| self.grid.frequency(subcarrier) as f32).collect();
        let interpolate = |subcarrier: usize| {
            let frequency = GRID.frequency(subcarrier) as f32 * self.grid.fft_size as f32 / LONG as f32;
            let upper = known.partition_point(|known| *known < frequency).clamp(1, known.len() - 1);
            let weight = ((frequency - known[upper - 1]) / (known[upper] - known[upper - 1])).clamp(0.0, 1.0);
            let (below, above) = self.response[(upper - 1) * paths..][..2 * paths].split_at(paths);
            below.iter().zip(above).map(move |(below, above)| below + (above - below) * weight)
        };
        (0..GRID.active).flat_map(interpolate).collect()
    }
}

fn filter(
    isa: Isa,
    spectral: &mut Spectral,
    response: &[Complex32],
    inputs: &[&[Complex32]],
    outputs: &mut [&mut [Complex32]],
    at: usize,
) {
    vectorized!(isa, simd => spectral.apply(simd, response, inputs, outputs, at));
}
