//! What a frame's opening shows of the channel and the noise. The opening is the training field and the header.
//!
//! Once the header has been decoded, all of the opening's symbols are known. On each subcarrier, the model is
//!
//! ```text
//! y[s] = e^(j(φ[s] + θ[s]·f))·H·x[s] + n[s]
//! ```
//! where `φ[s]` is the carrier's phase in symbol `s`, and `θ[s]` the slope over the frequency `f` that the sample clock causes. `H`
//! is fitted by weighted least squares, and a symbol that a click has hit has little weight. What is left is the noise, with all
//! distortion that depends on the signal.

use num_complex::Complex32;

use super::noise::Whitening;
use super::noise::history::Cells;
use super::phase_ramp::{Band, Parts, Ramp};
use crate::math::isa::vectorized;
use crate::math::lanes::*;
use crate::math::transpose::write_samples;
use crate::phy::Antennas;
use crate::phy::format::{Format, TRAINING_SYMBOLS};

/// The antenna that sends a subcarrier of a symbol, and the value that it sends, of magnitude 1.
pub type Sent = (usize, Complex32);

/// What the training field sends, as `[symbol][subcarrier]`.
pub fn training_field(format: &Format) -> Vec<Sent> {
    let of_symbol = |symbol: usize| format.training.iter().map(move |value| (symbol / TRAINING_SYMBOLS, *value));
    (0..format.training_symbols()).flat_map(of_symbol).collect()
}

/// The first symbols after a preamble, with the known values taken out, and then their phase ramps too.
pub struct OpeningFit {
    band: Band,
    products: Parts,
    factors: Vec<Complex32>,
    /// `y·conj(x)` of each antenna as `[symbol][subcarrier]`: as it was received, and whitened.
    received: Antennas,
    whitened: Antennas,
    /// The transmit antenna of each of those values.
    senders: Vec<usize>,
    weights: Vec<f32>,
    ramps: Vec<Ramp>,
    /// The channel as it is received, `[subcarrier][rx][tx]`, and the weight behind each estimate, `[subcarrier][tx]`.
    pub channel: Vec<Complex32>,
    pub looks: Vec<f32>,
}

/// The weighted mean of each antenna's `values` by their subcarrier and sender, as `[subcarrier][rx][tx]`, and the sums of weights.
fn mean_channel(format: &Format, values: &Antennas, senders: &[usize], weights: &[f32]) -> (Vec<Complex32>, Vec<f32>) {
    let (active, rx, tx) = (format.grid.active, values.len(), format.link.tx());
    let mut channel = vec![Complex32::ZERO; active * rx * tx];
    let mut looks = vec![0.0; active * tx];
    for (symbol, (senders, weight)) in senders.chunks(active).zip(weights).enumerate() {
        senders.iter().enumerate().for_each(|(subcarrier, sender)| looks[subcarrier * tx + sender] += weight);
        for (r, values) in values.iter().enumerate() {
            for (subcarrier, (value, sender)) in values[symbol * active..].iter().zip(senders).enumerate() {
                channel[(subcarrier * rx + r) * tx + sender] += value * weight;
            }
        }
    }
    for (r, t) in (0..rx).flat_map(|r| (0..tx).map(move |t| (r, t))) {
        (0..active).for_each(|k| channel[(k * rx + r) * tx + t] *= looks[k * tx + t].recip());
    }
    (channel, looks)
}

impl OpeningFit {
    pub fn new(format: &Format) -> Self {
        let band = Band::new(format.grid);
        Self {
            products: band.zeros(),
            band,
            factors: vec![Complex32::ZERO; format.grid.active.next_multiple_of(LANES)],
            received: vec![Vec::new(); format.link.rx()],
            whitened: Antennas::new(),
            senders: Vec::new(),
            weights: Vec::new(),
            ramps: Vec::new(),
            channel: Vec::new(),
            looks: Vec::new(),
        }
    }

    /// Fits the symbols that were `sent`, which begin with the training field. `antennas` begin with their subcarriers, and each
    /// symbol has one of the `weights`.
    pub fn fit(&mut self, format: &Format, antennas: &Antennas, sent: &[Sent], weights: &[f32], whitening: &Whitening) {
        let active = format.grid.active;
        let training = format.training_symbols();
        for (received, subcarriers) in self.received.iter_mut().zip(antennas) {
            received.clear();
            received.extend(subcarriers.iter().zip(sent).map(|(y, (_, x))| y * x.conj()));
        }
        self.whitened.clone_from(&self.received);
        whitening.apply(format.link.isa, &mut self.whitened);
        self.senders.clear();
        self.senders.extend(sent.iter().map(|(sender, _)| sender));
        weights[..sent.len() / active].clone_into(&mut self.weights);
        self.ramps.clear();

        // Each antenna's two training symbols show how the ramp grows from one symbol to the next.
        self.clear_products();
        for first in (0..training).step_by(TRAINING_SYMBOLS) {
            let weight = weights[first].min(weights[first + 1]);
            for values in &self.whitened {
                let (earlier, later) = values[first * active..][..2 * active].split_at(active);
                add_products(&mut self.products, later.iter().zip(earlier).map(|(b, a)| b * a.conj() * weight));
            }
        }
        let step = self.refit(format, Ramp::default());
        for symbol in 0..training {
            self.undo(format, Ramp { phase: step.phase * symbol as f32, slope: step.slope * symbol as f32 });
        }
        if self.weights.len() > training {
            self.follow_header(format);
        }
        (self.channel, self.looks) = mean_channel(format, &self.received, &self.senders, &self.weights);
    }

    /// Takes the ramps out of the symbols after the training field, by their match with that field's channel.
    fn follow_header(&mut self, format: &Format) {
        let (active, training) = (format.grid.active, format.training_symbols());
        let (reference, _) = mean_channel(format, &self.whitened, &self.senders[..training * active], &self.weights);
        let (rx, tx) = (self.whitened.len(), format.link.tx());
        let mut ramp = self.ramps[training - 1];
        for symbol in training..self.weights.len() {
            self.clear_products();
            let senders = &self.senders[symbol * active..][..active];
            for (r, values) in self.whitened.iter().enumerate() {
                let cells = values[symbol * active..].iter().zip(senders).zip(reference.chunks(rx * tx));
                add_products(&mut self.products, cells.map(|((y, sender), matrix)| y * matrix[r * tx + sender].conj()));
            }
            ramp = self.refit(format, ramp);
            self.undo(format, ramp);
        }
    }

    fn clear_products(&mut self) {
        self.products.re.fill([0.0; LANES]);
        self.products.im.fill([0.0; LANES]);
    }

    fn refit(&self, format: &Format, before: Ramp) -> Ramp {
        vectorized!(format.link.isa, simd => before.polish(simd, &self.band, &self.products))
    }

    /// Takes a ramp out of the next symbol.
    fn undo(&mut self, format: &Format, ramp: Ramp) {
        let active = format.grid.active;
        let first = self.ramps.len() * active;
        vectorized!(format.link.isa, simd => {
            for (tile, frequencies) in self.band.frequencies.iter().enumerate() {
                write_samples(ramp.undo(load(simd, frequencies)), &mut self.factors, tile * LANES);
            }
            for values in self.received.iter_mut().chain(&mut self.whitened) {
                values[first..][..active].iter_mut().zip(&self.factors).for_each(|(value, factor)| *value *= factor);
            }
        });
        self.ramps.push(ramp);
    }

    /// The carrier offset that was left in the symbols, in radians for each symbol: the weighted slope of their phases.
    pub fn phase_step(&self) -> f64 {
        let symbols = || self.weights.iter().zip(&self.ramps).zip(0..).map(|((w, ramp), s)| (*w, s as f32, ramp.phase));
        let centre = symbols().map(|(weight, time, _)| weight * time).sum::<f32>() / self.weights.iter().sum::<f32>();
        let moment: f32 = symbols().map(|(weight, time, phase)| weight * (time - centre) * phase).sum();
        let inertia: f32 = symbols().map(|(weight, time, _)| weight * (time - centre).powi(2)).sum();
        Some(f64::from(moment / inertia)).filter(|step| step.is_finite()).unwrap_or(0.0)
    }

    /// The covariance of what the fit leaves, as `[cell][rx][rx]`, and the degrees of freedom in each.
    pub fn covariances(&self, format: &Format, cells: Cells) -> (Vec<Complex32>, f32) {
        let (active, rx, tx) = (format.grid.active, self.received.len(), format.link.tx());
        let mut sums = vec![Complex32::ZERO; active * rx * rx];
        let mut residuals = vec![Complex32::ZERO; rx * active];
        // A symbol that was hit says nothing about the steady noise. The fit takes a share of each other symbol's noise with it.
        let mut freedom = 0.0;
        for (symbol, senders) in self.senders.chunks(active).enumerate().filter(|(s, _)| self.weights[*s] == 1.0) {
            freedom += senders.iter().zip(self.looks.chunks(tx)).map(|(t, looks)| 1.0 - looks[*t].recip()).sum::<f32>();
            for (r, (values, residuals)) in self.received.iter().zip(residuals.chunks_mut(active)).enumerate() {
                let known = values[symbol * active..].iter().zip(senders).zip(self.channel.chunks(rx * tx));
                residuals.iter_mut().zip(known).for_each(|(to, ((y, t), matrix))| *to = y - matrix[r * tx + t]);
            }
            for (entry, sums) in sums.chunks_mut(active).enumerate() {
                let pairs = residuals[entry / rx * active..].iter().zip(&residuals[entry % rx * active..]);
                sums.iter_mut().zip(pairs).for_each(|(sum, (a, b))| *sum += a * b.conj());
            }
        }
        let mut widths = vec![0.0; cells.count];
        let mut covariances = vec![Complex32::ZERO; cells.count * rx * rx];
        for subcarrier in 0..active {
            let cell = cells.of(subcarrier);
            widths[cell] += 1.0;
            let own = sums[subcarrier..].iter().step_by(active);
            covariances[cell * rx * rx..].iter_mut().zip(own).for_each(|(sum, entry)| *sum += entry);
        }
        let freedom = freedom.max(1e-3);
        for (matrix, width) in covariances.chunks_mut(rx * rx).zip(widths) {
            matrix.iter_mut().for_each(|entry| *entry /= width * freedom / active as f32);
        }
        (covariances, freedom / cells.count as f32)
    }
}

fn add_products(products: &mut Parts, more: impl Iterator<Item = Complex32>) {
    for ((re, im), product) in products.re.as_flattened_mut().iter_mut().zip(products.im.as_flattened_mut()).zip(more) {
        *re += product.re;
        *im += product.im;
    }
}
