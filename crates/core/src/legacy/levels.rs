//! The channel, the signal, the noise and the DC, as the receiver of formats 1 and 2 measured them.

use num_complex::{Complex32, Complex64};

use crate::math::precision::widen;
use crate::phy::Antennas;
use crate::phy::format::signalling::Field;
use crate::phy::format::{Format, TRAINING_SYMBOLS};

/// The noise and the DC are averaged over about so many frames.
const FRAMES: u64 = 8;
/// A measurement of the noise that is so many times off the mean shows a step, and is not averaged with the earlier ones.
const STEP: f64 = 4.0;

/// An EVM that stands for the noise is taken on so many symbols only, as a moving channel soon leaves its estimate behind.
const EVM_SYMBOLS: usize = 3;

/// The least-squares estimates from one frame's training field.
pub struct TrainingEstimate {
    /// `[subcarrier][rx][tx]`, as it was received.
    pub channel: Vec<Complex32>,
    /// From the difference between each antenna's two symbols.
    pub noise_variance: f64,
}

impl TrainingEstimate {
    /// `antennas` begin with the training field's subcarriers.
    pub fn new(format: &Format, antennas: &Antennas) -> Self {
        let active = format.grid.active;
        let tx = format.link.tx();
        let rx = antennas.len();
        let mut both = Vec::with_capacity(active * rx * tx);
        for subcarrier in 0..active {
            let undo = format.training[subcarrier].conj();
            for (subcarriers, t) in antennas.iter().flat_map(|subcarriers| (0..tx).map(move |t| (subcarriers, t))) {
                let first = t * TRAINING_SYMBOLS * active + subcarrier;
                both.push([subcarriers[first] * undo, subcarriers[first + active] * undo]);
            }
        }
        let all = || both.iter().copied();
        let back = Complex32::cis(-all().map(|[first, second]| second * first.conj()).sum::<Complex32>().arg());
        let noise: f32 = all().map(|[first, second]| (first - second * back).norm_sqr()).sum();
        Self {
            channel: all().map(|[first, second]| 0.5 * (first + second * back)).collect(),
            noise_variance: f64::from(noise) / (2 * active * rx * tx) as f64,
        }
    }
}

pub struct Levels {
    /// Whether the noise is taken from the header's EVM, which includes distortion that depends on the signal. A link that
    /// chooses its MCS must count that distortion.
    counts_distortion: bool,
    /// The mean, and the frames since it was begun.
    pub noise_variance: f64,
    frames: u64,
    /// The latest power of a subcarrier.
    pub signal: f64,
    /// Of the latest header, as in [`Signal`](crate::phy::vectors::Signal).
    pub power: f64,
    pub evm: f64,
    dc: Vec<Complex32>,
}

impl Levels {
    pub fn new(format: &Format) -> Self {
        let dc = vec![Complex32::ZERO; format.link.rx()];
        Self {
            counts_distortion: format.mcs_table.has_choice(),
            noise_variance: 0.0,
            frames: 0,
            signal: 0.0,
            power: 0.0,
            evm: 0.0,
            dc,
        }
    }

    /// Measures a header that carried these `values`. `antennas` end with its subcarriers.
    pub fn measure_header(
        &mut self,
        format: &Format,
        field: Field,
        values: &[Complex32],
        antennas: &Antennas,
        training: &TrainingEstimate,
    ) {
        let grid = format.grid;
        let channel = &training.channel;
        self.signal = channel.iter().map(|entry| f64::from(entry.norm_sqr())).sum::<f64>() / channel.len() as f64;
        self.evm = evm(
            field,
            format,
            if self.counts_distortion { EVM_SYMBOLS } else { field.symbols },
            values,
            antennas,
            channel,
        );
        let energy = |subcarriers: &Vec<Complex32>| {
            subcarriers[subcarriers.len() - field.symbols * grid.active..].iter().map(Complex32::norm_sqr).sum::<f32>()
        };
        self.power =
            f64::from(antennas.iter().map(energy).fold(0.0, f32::max)) / (field.symbols * grid.fft_size) as f64;
    }

    /// The noise of the latest frame, whose training field gave this estimate.
    pub fn frame_noise_variance(&self, training: &TrainingEstimate) -> f64 {
        // The error of the channel estimate is part of the EVM too.
        let of_header = self.evm * self.signal / (1.0 + 1.0 / TRAINING_SYMBOLS as f64);
        if self.counts_distortion { of_header } else { training.noise_variance }
    }

    /// Forgets the noise so far if this measurement shows a step in it, and says whether it does.
    pub fn follow_step(&mut self, noise_variance: f64) -> bool {
        let ratio = self.floored(noise_variance) / self.noise_variance;
        let has_stepped = self.frames > 0 && !(STEP.recip()..STEP).contains(&ratio);
        self.frames = if has_stepped { 0 } else { self.frames };
        has_stepped
    }

    /// A recording straight from a transmitter has no noise at all.
    fn floored(&self, noise_variance: f64) -> f64 {
        noise_variance.max(1e-6 * self.signal)
    }

    /// Takes a frame's measurements, and replaces its `dc` with the mean.
    pub fn average(&mut self, noise_variance: f64, dc: &mut [Complex32]) {
        self.frames += 1;
        let frames = self.frames.min(FRAMES) as f64;
        self.noise_variance += (self.floored(noise_variance) - self.noise_variance) / frames;
        for (mean, dc) in self.dc.iter_mut().zip(dc) {
            // A step that noise cannot explain is a real one.
            let steady = f64::from((*dc - *mean).norm_sqr()) < 0.1 * self.noise_variance;
            *mean = if steady { *mean + (*dc - *mean) / frames as f32 } else { *dc };
            *dc = *mean;
        }
    }

    /// The factor that brings the noise to the variance which the link's kernels are made for.
    pub fn gain(&self, format: &Format) -> f64 {
        (format.link.policy.noise_variance / self.noise_variance).sqrt()
    }
}

/// The error vector magnitude (EVM) of a field as it arrived, if it carried these `values`: `Σ |y − e^(j(φ + θf))·H·x|² / Σ |H·x|²` over its
/// subcarriers and the receive antennas. `H` is the training field's estimate. The common phase `φ` and the slope `θ` over the
/// frequency `f`, which a clock offset causes, are fitted to each symbol, as the payload's tracking would.
///
/// It is taken over the first so many `symbols`. The other arguments are those of [`Field::combine`].
fn evm(
    field: Field,
    format: &Format,
    symbols: usize,
    values: &[Complex32],
    antennas: &[Vec<Complex32>],
    channel: &[Complex32],
) -> f64 {
    let active = format.grid.active;
    let tx = format.link.tx();
    let rx = antennas.len();
    let mut sent = field.subcarriers(format, values);
    let mut error = 0.0;
    let mut signal = 0.0;
    for first in (antennas[0].len() - field.symbols * active..antennas[0].len()).step_by(active).take(symbols) {
        // Sums of y·conj(H·x) and of |H·x|², each weighted by powers of the frequency.
        let mut correlation = [Complex64::ZERO; 2];
        let mut energy = [0.0; 3];
        for (subcarrier, (sender, value)) in sent.by_ref().take(active).enumerate() {
            let f = format.grid.frequency(subcarrier) as f64;
            for (r, subcarriers) in antennas.iter().enumerate() {
                let expected = widen(&(channel[(subcarrier * rx + r) * tx + sender] * value));
                let received = widen(&subcarriers[first + subcarrier]);
                let product = received * expected.conj();
                let power = expected.norm_sqr();
                correlation = [correlation[0] + product, correlation[1] + product * f];
                energy = [energy[0] + power, energy[1] + power * f, energy[2] + power * f * f];
                error += received.norm_sqr() + power;
            }
        }
        let size = correlation[0].norm_sqr().sqrt();
        let moment = (correlation[1] * correlation[0].conj()).im / size;
        // What the best φ takes off the error, and then to first order the best θ.
        error -= 2.0 * size + moment * moment / (energy[2] - energy[1] * energy[1] / energy[0]);
        signal += energy[0];
    }
    (error / signal).max(1e-12)
}
