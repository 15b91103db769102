//! Rayleigh fading with structure: several paths, Doppler, correlated antennas, and a line of sight.

use std::f64::consts::{PI, TAU};

use num_complex::Complex32;

use super::knots::Knots;
use super::model::Scatter;
use crate::math::elementary::phasor;
use crate::math::isa::{Isa, vectorized};
use crate::math::lanes::*;
use crate::math::noise::Noise;
use crate::math::seed::Key;
use crate::math::sinc::fractional_delay;
use crate::stream::{Response, Shape};

/// Vectors of arriving waves in each path between two antennas.
const WAVES: usize = 4;
/// A whole turn, in the fixed-point phases.
const TURN: f64 = 4_294_967_296.0;

/// The Doppler shift of a line of sight over the greatest one, as 3GPP TR 38.901 gives it for TDL-D and TDL-E.
const DIRECT_DOPPLER: f64 = 0.7;

/// Phases at draw 0, and their advance for each draw.
type Waves = [[[u32; LANES]; 2]; WAVES];

enum Gains {
    /// Fresh for every draw.
    Independent(Box<Noise>),
    /// Clarke's model as a sum of sinusoids, which gives any draw directly from its number.
    Moving(Vec<Waves>),
}

/// How the paths make up a draw.
enum Layout {
    /// Each path's first tap, and its weights from there on: 1 on the nearest tap, or a fractional delay filter.
    Taps(Vec<(usize, Vec<f32>)>),
    /// Each path's exact phase on each subcarrier, `[subcarrier / 16][path]`.
    Subcarriers(Rows),
}

pub struct Scattering {
    isa: Isa,
    shape: Shape,
    amplitudes: Vec<f32>,
    correlations: [f32; 2],
    /// The amplitude of the line of sight, and its fixed-point phase at draw 0 with the advance for each draw.
    direct: (f32, [u32; 2]),
    gains: Gains,
    layout: Layout,
    /// `[path][rx][tx]`
    matrices: Vec<Complex32>,
    next: u64,
    /// Present if it moves slowly.
    knots: Option<Box<Knots>>,
}

fn fixed(turns: f64) -> u32 {
    (turns.fract() * TURN).round() as i64 as u32
}

/// Waves from evenly spaced directions over half a circle, with an offset of their own, so that the autocorrelation of
/// every path is J₀ and no two paths share a frequency.
fn waves(key: Key, turns_per_draw: f64, lag: f64) -> Waves {
    let offset = 0.2 + 0.6 * (key.word(0) as f64 / u64::MAX as f64);
    std::array::from_fn(|vector| {
        let turns = |lane: usize| {
            turns_per_draw * (PI * ((vector * LANES + lane) as f64 + offset) / (WAVES * LANES) as f64).cos()
        };
        let start =
            |lane: usize| (key.word((1 + vector * LANES + lane) as u64) as u32).wrapping_sub(fixed(turns(lane) * lag));
        [std::array::from_fn(start), std::array::from_fn(|lane| fixed(turns(lane)))]
    })
}

impl Scattering {
    /// Its draws are those of `lag` draws earlier, where it moves.
    pub fn new(isa: Isa, scatter: &Scatter, shape: &Shape, key: Key, lag: f64) -> Self {
        let count = scatter.paths.len() * shape.rx * shape.tx;
        let gains = match scatter.turns_per_draw(shape) {
            Some(turns) => Gains::Moving((0..count as u64).map(|index| waves(key.child(index), turns, lag)).collect()),
            None => Gains::Independent(Box::new(Noise::new(isa, key, 0.5))),
        };
        let delays: Vec<f64> = scatter.delays().collect();
        let layout = match (shape.response, shape.grid) {
            (Response::Subcarriers, Some(grid)) => {
                let mut rows = Rows::new(2 * grid.active.div_ceil(LANES) * delays.len());
                for (subcarrier, (path, delay)) in (0..grid.active)
                    .flat_map(|subcarrier| delays.iter().enumerate().map(move |path| (subcarrier, path)))
                {
                    let (sin, cos) =
                        (-TAU * delay * grid.frequency(subcarrier) as f64 / grid.fft_size as f64).sin_cos();
                    let at = 2 * (subcarrier / LANES * delays.len() + path);
                    rows[at][subcarrier % LANES] = cos as f32;
                    rows[at + 1][subcarrier % LANES] = sin as f32;
                }
                Layout::Subcarriers(rows)
            }
            _ if scatter.is_interpolated => Layout::Taps(
                delays.iter().map(|delay| (*delay as usize, fractional_delay(delay.fract()).to_vec())).collect(),
            ),
            _ => Layout::Taps(delays.iter().map(|delay| (delay.round() as usize, vec![1.0])).collect()),
        };
        let amplitudes = scatter.paths.iter().map(|path| path.power.sqrt() as f32).collect();
        let correlations = [scatter.tx_correlation as f32, scatter.rx_correlation as f32];
        let direct_turns = DIRECT_DOPPLER * scatter.turns_per_draw(shape).unwrap_or(0.0);
        Self {
            isa,
            direct: (scatter.line_of_sight.sqrt() as f32, [fixed(-direct_turns * lag), fixed(direct_turns)]),
            shape: *shape,
            amplitudes,
            correlations,
            gains,
            layout,
            matrices: vec![Complex32::ZERO; count],
            next: 0,
            knots: scatter
                .turns_per_draw(shape)
                .and_then(|turns| Knots::new(isa, turns, shape.coefficients()))
                .map(Box::new),
        }
    }

    pub fn seek(&mut self, draw: u64) {
        self.next = draw;
        if let Gains::Independent(noise) = &mut self.gains {
            noise.seek(draw.wrapping_mul(2 * self.matrices.len() as u64));
        }
    }

    /// Writes the next whole draws.
    pub fn fill(&mut self, draws: &mut [Complex32]) {
        if let (Gains::Independent(noise), [_], Response::Taps(1)) =
            (&mut self.gains, &self.amplitudes[..], self.shape.response)
        {
            // A single path is its own draw.
            noise.fill(bytemuck::cast_slice_mut(draws));
            return self.shape_path(0, 0, draws);
        }
        let mut knots = self.knots.take();
        for draw in draws.chunks_mut(self.shape.coefficients()) {
            match &mut knots {
                Some(knots) => knots.fill(self.next, draw, |number, knot| self.write(number, knot)),
                None => self.write(self.next, draw),
            }
            self.next += 1;
        }
        self.knots = knots;
    }

    /// Works one draw out in full. Independent ones come in turn, whatever their `number`.
    fn write(&mut self, number: u64, draw: &mut [Complex32]) {
        match &mut self.gains {
            Gains::Independent(noise) => noise.fill(bytemuck::cast_slice_mut(&mut self.matrices)),
            Gains::Moving(waves) => {
                vectorized!(self.isa, simd => add_waves(simd, waves, number as u32, &mut self.matrices))
            }
        }
        let size = self.shape.rx * self.shape.tx;
        let mut matrices = std::mem::take(&mut self.matrices);
        matrices.chunks_mut(size).enumerate().for_each(|(path, matrix)| self.shape_path(path, number, matrix));
        self.matrices = matrices;
        match &self.layout {
            Layout::Taps(filters) => {
                draw.fill(Complex32::ZERO);
                for (matrix, (first, weights)) in self.matrices.chunks(size).zip(filters) {
                    for (taps, weight) in draw[first * size..].chunks_mut(size).zip(weights) {
                        taps.iter_mut().zip(matrix).for_each(|(tap, gain)| *tap += gain * weight);
                    }
                }
            }
            Layout::Subcarriers(phases) => {
                vectorized!(self.isa, simd => add_paths(simd, phases, &self.matrices, size, draw))
            }
        }
    }

    /// Gives `matrices` of one path its power, and antennas `k` apart the correlation `ρᵏ`, by a first-order recursion along each
    /// side. The first path also gets the line of sight as it is in draw `number`.
    fn shape_path(&self, path: usize, number: u64, matrices: &mut [Complex32]) {
        let Shape { tx, rx, .. } = self.shape;
        let [along_tx, along_rx] = self.correlations;
        matrices.iter_mut().for_each(|entry| *entry *= self.amplitudes[path]);
        for (correlation, stride, length) in
            [(along_tx, 1, tx), (along_rx, tx, rx * tx)].into_iter().filter(|side| side.0 > 0.0)
        {
            let fresh = (1.0 - correlation * correlation).sqrt();
            for line in matrices.chunks_mut(length) {
                (stride..length).for_each(|at| line[at] = line[at - stride] * correlation + line[at] * fresh);
            }
        }
        let (amplitude, [start, advance]) = self.direct;
        if path == 0 && amplitude > 0.0 {
            let phase = f64::from(start.wrapping_add(advance.wrapping_mul(number as u32))) * (TAU / TURN);
            let direct = Complex32::from_polar(amplitude, phase as f32);
            matrices.iter_mut().for_each(|entry| *entry += direct);
        }
    }
}

#[inline(always)]
fn add_waves<S: Simd>(simd: S, waves: &[Waves], draw: u32, gains: &mut [Complex32]) {
    for (gain, waves) in gains.iter_mut().zip(waves) {
        let mut sum = Complexes::zero(simd);
        for [start, advance] in waves {
            sum = sum + phasor(Ints::load_array(simd, *start) + Ints::load_array(simd, *advance) * draw);
        }
        *gain = Complex32::new(sum.re.reduce_sum(), sum.im.reduce_sum()) / ((WAVES * LANES) as f32).sqrt();
    }
}

#[inline(always)]
fn add_paths<S: Simd>(simd: S, phases: &[Row], matrices: &[Complex32], size: usize, draw: &mut [Complex32]) {
    for (phases, subcarriers) in phases.chunks(2 * matrices.len() / size).zip(draw.chunks_mut(LANES * size)) {
        for entry in 0..size {
            let mut sum = Complexes::zero(simd);
            for (path, gain) in matrices[entry..].iter().step_by(size).enumerate() {
                sum = sum.add_product(
                    Complexes { re: splat(simd, gain.re), im: splat(simd, gain.im) },
                    Complexes::load(simd, phases, path),
                );
            }
            for ((subcarrier, re), im) in subcarriers.chunks_mut(size).zip(sum.re.to_array()).zip(sum.im.to_array()) {
                subcarrier[entry] = Complex32::new(re, im);
            }
        }
    }
}
