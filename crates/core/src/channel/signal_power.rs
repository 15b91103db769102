//! The wanted signal's mean received power, against which the interferers' levels are given.

use num_complex::Complex32;

use super::model::{ChannelModel, Kind};
use crate::stream::{Response, Shape, Spectrum};

impl ChannelModel {
    /// `P` of [`Background`](super::background::Background): the mean power in a sample at the strongest receive antenna.
    pub(crate) fn signal_power(&self, shape: &Shape) -> f64 {
        let Shape { tx, rx, grid, .. } = *shape;
        let on_subcarriers = |taps: &[Complex32], tx, rx| {
            let shape = Shape { tx, rx, response: Response::Taps(taps.len() / (tx * rx)), ..*shape };
            strongest_row(Spectrum::new(&shape).of(taps), tx, rx)
        };
        let row = match &self.kind {
            Kind::Scattered(_) | Kind::Estimated => tx as f64,
            Kind::Awgn => 1.0,
            Kind::Diagonal(gains) => gains.iter().map(|gain| f64::from(*gain).powi(2)).fold(0.0, f64::max),
            Kind::Taps(taps) => on_subcarriers(taps, 1, 1),
            Kind::MatrixTaps(taps) => on_subcarriers(&taps.values, tx, rx),
            Kind::Measured(matrices) => strongest_row(&matrices.values, tx, rx),
            Kind::Supplied(source) => strongest_row(&source.sample.values, tx, rx),
        };
        row / tx as f64 * grid.map_or(1.0, |grid| grid.active as f64 / grid.fft_size as f64)
    }
}

/// `maxᵣ Σ_t |H_rt|²`, where the sum is averaged over the `matrices`.
fn strongest_row(matrices: &[Complex32], tx: usize, rx: usize) -> f64 {
    let energy = |antenna: usize| -> f64 {
        matrices.chunks(tx).skip(antenna).step_by(rx).flatten().map(|entry| f64::from(entry.norm_sqr())).sum()
    };
    (0..rx).map(energy).fold(0.0, f64::max) / (matrices.len() / (tx * rx)) as f64
}
