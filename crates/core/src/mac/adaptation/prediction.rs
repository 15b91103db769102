//! Channel prediction: predicts the channel over the feedback's delay, and measures how well that works.
//!
//! ```text
//! Ĥ(t + D) = Σₖ wₖ·Mₖ(t)
//! ```
//! The `Mₖ` are exponential means of the estimates, each with a memory of its own. The real weights `w` are fitted by least
//! squares to what came `D` after each earlier set of means. On a still channel they average the noise away. On a slow one they
//! extrapolate, and on a fast one they shrink the prediction towards the long-term mean.
//!
//! Timing and carrier turn each subcarrier's matrix as a whole from frame to frame. That changes no plan, so each matrix is
//! first turned to the phase of what it is compared with.

use std::collections::VecDeque;

use nalgebra::{Matrix4, Vector4};
use num_complex::Complex32;

use crate::closed_loop::plan::pool::Pool;
use crate::math::noise::Noise;
use crate::math::seed::{Key, Purpose};
use crate::phy::format::Format;
use crate::phy::rx::noise::Whitening;
use crate::phy::vectors::Csi;

/// The weight of the newest estimate in each mean.
const NEWEST: [f32; 4] = [1.0, 0.5, 0.25, 0.08];
/// The same in the least-squares fit, and in the means of the errors.
const FIT_SMOOTHING: f64 = 0.05;
const ERROR_SMOOTHING: f64 = 0.12;
/// The earlier predictions that are kept, and how many of them the delay spans.
const KEPT: usize = 12;
const IN_A_DELAY: f64 = 8.0;
/// An estimate shows that the channel has been replaced if it misses by so many times the usual error, and by so much of its power.
const SURPRISE: (f64, f64) = (10.0, 0.2);

/// Channels are `[subcarrier][rx][tx]`, at the scale of the estimates.
#[derive(Clone)]
pub struct ChannelPrediction {
    pub channel: Vec<Complex32>,
    /// The same with a random error of the usual size.
    pub likely: Vec<Complex32>,
    /// Of each entry.
    pub error_variance: f64,
    /// The relative standard deviation of the capacity that will be found, against that of `likely`.
    pub spread: f64,
    /// The number of estimates that it rests on.
    pub estimates: u64,
}

struct Earlier {
    sample: u64,
    means: [Vec<Complex32>; 4],
    channel: Vec<Complex32>,
    noise_variance: f64,
    /// Of its likely channel, at that noise.
    capacity: f64,
}

/// All that is forgotten when the channel is replaced.
#[derive(Default)]
struct History {
    estimates: u64,
    means: [Vec<Complex32>; 4],
    earlier: VecDeque<Earlier>,
    /// The normal equations of the fit.
    products: Matrix4<f64>,
    correlations: Vector4<f64>,
    /// The predictions that have been compared with an estimate, their mean squared miss, and the two moments of the capacity's.
    comparisons: u64,
    miss: f64,
    capacity_miss: [f64; 2],
}

pub struct ChannelPredictor {
    /// Entries in a matrix, and its subchannels.
    paths: usize,
    streams: usize,
    pool: Pool,
    errors: Noise,
    history: History,
    /// The whitening that all channels in the history have been through.
    whitening: Whitening,
}

/// The mean of `Re(a·conj b)`.
fn mean_product(a: &[Complex32], b: &[Complex32]) -> f64 {
    a.iter().zip(b).map(|(a, b)| f64::from(a.re) * f64::from(b.re) + f64::from(a.im) * f64::from(b.im)).sum::<f64>()
        / a.len() as f64
}

/// `channel`, with each matrix turned to the phase of that of `reference`.
fn aligned(channel: &[Complex32], reference: &[Complex32], paths: usize) -> Vec<Complex32> {
    let mut turned = channel.to_vec();
    for (matrix, reference) in turned.chunks_mut(paths).zip(reference.chunks(paths)) {
        let correlation: Complex32 = reference.iter().zip(&*matrix).map(|(a, b)| a * b.conj()).sum();
        let turn = Some(correlation / correlation.norm()).filter(|turn| turn.is_finite()).unwrap_or(Complex32::ONE);
        matrix.iter_mut().for_each(|entry| *entry *= turn);
    }
    turned
}

impl ChannelPredictor {
    pub fn new(format: &Format) -> Self {
        let link = &format.link;
        Self {
            paths: link.tx() * link.rx(),
            streams: link.shape.streams,
            pool: link.pool(),
            errors: Noise::new(link.isa, Key::new(1, Purpose::LinkQuality), 0.5),
            history: History::default(),
            whitening: Whitening::default(),
        }
    }

    /// With Gaussian inputs at equal power, in nats.
    fn capacity(&mut self, channel: &[Complex32], noise_variance: f64) -> f64 {
        self.pool.decompose(channel);
        self.pool.gains().iter().map(|gain| (gain * gain / (self.streams as f64 * noise_variance)).ln_1p()).sum()
    }

    /// Takes an estimate, and gives the prediction for so many samples later.
    pub fn on_csi(&mut self, csi: &Csi, begins_anew: bool, delay: f64) -> ChannelPrediction {
        self.rewhiten(&csi.whitening);
        let is_surprise = !begins_anew && !self.compare(csi, delay);
        if begins_anew || is_surprise {
            self.history = History::default();
        }
        let history = &mut self.history;
        history.estimates += 1;
        let estimate = aligned(&csi.channel, &history.means[1], self.paths);
        for (mean, newest) in history.means.iter_mut().zip(NEWEST) {
            mean.resize(estimate.len(), Complex32::ZERO);
            let weight = newest.max(1.0 / history.estimates as f32);
            mean.iter_mut().zip(&estimate).for_each(|(mean, entry)| *mean += (entry - *mean) * weight);
        }

        let prediction = self.predict(csi.estimate_variance);
        let spacing = self.history.earlier.back().map_or(u64::MAX, |latest| csi.sample - latest.sample);
        if spacing as f64 >= delay / IN_A_DELAY {
            let capacity = self.capacity(&prediction.likely, csi.noise_variance);
            let History { earlier, means, .. } = &mut self.history;
            earlier.drain(..earlier.len().saturating_sub(KEPT - 1));
            let Csi { sample, noise_variance, .. } = *csi;
            earlier.push_back(Earlier {
                sample,
                means: means.clone(),
                channel: prediction.channel.clone(),
                noise_variance,
                capacity,
            });
        }
        prediction
    }

    /// Brings the history to a new whitening, so that a change of the noise is not taken for a change of the channel.
    fn rewhiten(&mut self, whitening: &Whitening) {
        let History { means, earlier, .. } = &mut self.history;
        let kept = earlier.iter_mut().flat_map(|earlier| earlier.means.iter_mut().chain([&mut earlier.channel]));
        for channel in means.iter_mut().chain(kept).filter(|channel| !channel.is_empty()) {
            self.whitening.undo_in_channel(channel);
            whitening.apply_to_channel(channel);
        }
        self.whitening = whitening.clone();
    }

    /// Learns from the prediction that was made for this estimate's time. False if the channel has been replaced.
    fn compare(&mut self, csi: &Csi, delay: f64) -> bool {
        let distance = |earlier: &Earlier| ((csi.sample - earlier.sample) as f64 - delay).abs() as u64;
        let Some(index) = (0..self.history.earlier.len()).min_by_key(|index| distance(&self.history.earlier[*index]))
        else {
            return true;
        };
        let capacity = self.capacity(&csi.channel, self.history.earlier[index].noise_variance);
        let history = &mut self.history;
        let earlier = &history.earlier[index];
        let truth = aligned(&csi.channel, &earlier.means[0], self.paths);
        let power = mean_product(&truth, &truth);
        let error: Vec<_> = aligned(&csi.channel, &earlier.channel, self.paths)
            .iter()
            .zip(&earlier.channel)
            .map(|(a, b)| a - b)
            .collect();
        let miss = mean_product(&error, &error);
        if history.comparisons >= KEPT as u64 && miss > (SURPRISE.0 * history.miss).max(SURPRISE.1 * power) {
            return false;
        }

        history.comparisons += 1;
        let products = Matrix4::from_fn(|i, j| mean_product(&earlier.means[i], &earlier.means[j]));
        let correlations = Vector4::from_fn(|i, _| mean_product(&earlier.means[i], &truth));
        history.products += (products - history.products) * FIT_SMOOTHING;
        history.correlations += (correlations - history.correlations) * FIT_SMOOTHING;
        let weight = ERROR_SMOOTHING.max(2.0 / (history.comparisons + 1) as f64);
        history.miss += weight * (miss - history.miss);
        let excess = Some(capacity / earlier.capacity - 1.0).filter(|excess| excess.is_finite()).unwrap_or(0.0);
        for (moment, value) in history.capacity_miss.iter_mut().zip([excess, excess * excess]) {
            *moment += weight * (value - *moment);
        }
        true
    }

    fn predict(&mut self, estimate_variance: f64) -> ChannelPrediction {
        let history = &self.history;
        // The means are alike at first. A slight pull towards the longest one then decides.
        let longest = Vector4::new(0.0, 0.0, 0.0, 1.0);
        let pull = 1e-7 * history.products.trace();
        let solver = (history.products + Matrix4::identity() * pull).cholesky();
        let weights = solver.map_or(longest, |solver| solver.solve(&(history.correlations + longest * pull)));
        let combined =
            |index: usize| history.means.iter().zip(&weights).map(|(mean, weight)| mean[index] * *weight as f32).sum();
        let channel: Vec<Complex32> = (0..history.means[0].len()).map(combined).collect();

        // Turning a matrix hides one of its real dimensions, and the miss includes the estimate's own noise.
        let dimensions = 2.0 * self.paths as f64;
        let miss = history.miss * dimensions / (dimensions - 1.0);
        let error_variance = (miss - estimate_variance).max(0.0);
        let mut likely = channel.clone();
        self.errors.set_variance(0.5 * error_variance);
        // The channel moves alike on all paths before the whitening. So no error falls in a direction that an interferer has taken.
        self.whitening.undo_in_channel(&mut likely);
        self.errors.add_to(bytemuck::cast_slice_mut(&mut likely));
        self.whitening.apply_to_channel(&mut likely);
        let [mean, square] = history.capacity_miss;
        let spread = ((square - mean * mean).max(0.0) * error_variance / miss.max(f64::MIN_POSITIVE)).sqrt();
        ChannelPrediction { channel, likely, error_variance, spread, estimates: history.estimates }
    }
}
