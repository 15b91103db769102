//! What a channel model asks of a link, and whether it fits one.

use super::background::Background;
use super::limits::{AGE_MS, CORRELATION, DOPPLER_HZ, ESTIMATION_ERROR_DB, FEEDBACK_BITS, K_FACTOR_DB, MAX_GAIN};
use super::matrices::Matrices;
use super::model::{Age, ChannelModel, Kind, Scatter};
use crate::error::{Result, refuse, within};
use crate::math::sinc::DELAY_TAPS;
use crate::ofdm::Grid;
use crate::stream::{Response, Shape};

impl Scatter {
    /// Whether it is plain Rayleigh fading.
    pub(super) fn is_white(&self) -> bool {
        self.paths.len() == 1 && self.line_of_sight == 0.0 && self.tx_correlation == 0.0 && self.rx_correlation == 0.0
    }

    /// Each path's delay in samples.
    pub(super) fn delays(&self) -> impl Iterator<Item = f64> {
        self.paths.iter().map(|path| path.delay * self.sample_rate.unwrap_or(0.0))
    }

    /// The Doppler frequency in turns for each draw, if each draw follows from the one before.
    pub(super) fn turns_per_draw(&self, shape: &Shape) -> Option<f64> {
        let doppler_hz = self.doppler_hz.filter(|hz| *hz > 0.0 && self.paths.len() > 1)?;
        Some(doppler_hz * shape.coherence as f64 * shape.samples() as f64 / self.sample_rate?)
    }
}

impl ChannelModel {
    /// Whether the transmitter's copy differs from the channel.
    pub(crate) fn has_imperfect_csit(&self) -> bool {
        self.estimation_error_db.is_some() || !matches!(self.age, Age::Draws(0) | Age::Seconds(0.0))
    }

    /// Whether the receiver's copy differs from the channel.
    pub(crate) fn has_imperfect_csir(&self) -> bool {
        self.rx_estimation_error_db.is_some()
    }

    /// The variance of the error on each entry of the receiver's copy.
    pub(crate) fn csir_error_variance(&self) -> f64 {
        self.rx_estimation_error_db.map_or(0.0, |db| 10f64.powf(db / 10.0))
    }

    /// The bits of the Givens angles `φ` and `ψ`, if the feedback is quantised.
    pub(crate) fn quantiser_bits(&self) -> Option<[u32; 2]> {
        self.feedback_bits
    }

    /// The matrices of an array, or the first ones of a function.
    pub(super) fn snapshots(&self) -> Option<&Matrices> {
        match &self.kind {
            Kind::Measured(matrices) => Some(matrices),
            Kind::Supplied(source) => Some(&source.sample),
            _ => None,
        }
    }

    /// The matrices that fix its antennas, if any do.
    fn matrices(&self) -> Option<&Matrices> {
        if let Kind::MatrixTaps(taps) = &self.kind { Some(taps) } else { self.snapshots() }
    }

    /// So many draws in a row count as one independent trial: two periods of the Doppler frequency, where it moves.
    pub(crate) fn draws_per_trial(&self, shape: &Shape) -> u64 {
        let Kind::Scattered(scatter) = &self.kind else { return 1 };
        scatter.turns_per_draw(shape).map_or(1, |turns| (2.0 / turns).ceil() as u64)
    }

    /// Whether each draw follows from the one before, by a Doppler frequency.
    pub(crate) fn moves(&self, shape: &Shape) -> bool {
        self.turns_per_draw(shape).is_some()
    }

    /// The turns of the largest Doppler shift from one draw to the next, if it moves.
    pub(crate) fn turns_per_draw(&self, shape: &Shape) -> Option<f64> {
        if let Kind::Scattered(scatter) = &self.kind { scatter.turns_per_draw(shape) } else { None }
    }

    /// Whether it is Rayleigh fading with independent entries, in white noise.
    pub(crate) fn is_white(&self) -> bool {
        matches!(&self.kind, Kind::Scattered(scatter) if scatter.is_white()) && !self.background.is_coloured()
    }

    /// The key that its impulse response comes from.
    pub(crate) fn taps_key(&self) -> &'static str {
        if matches!(self.kind, Kind::Scattered(_)) { "channel.profile" } else { "channel.taps" }
    }

    /// The model for a link of this sample rate.
    pub(crate) fn at_sample_rate(mut self, sample_rate: Option<f64>) -> Self {
        if let Kind::Scattered(scatter) = &mut self.kind {
            scatter.sample_rate = sample_rate;
        }
        self.background.sample_rate = sample_rate.unwrap_or(0.0);
        self
    }

    /// The model as the virtual radio plays it. Its paths keep their gains, and become taps with their exact delays.
    /// The background is left out, as the virtual radio adds that to the samples.
    pub(crate) fn on_air(mut self) -> Self {
        if let Kind::Scattered(scatter) = &mut self.kind {
            scatter.is_interpolated = scatter.paths.len() > 1;
        }
        Self { background: Background::default(), ..self }
    }

    fn check_fading(&self, shape: &Shape) -> Result<()> {
        within("channel.estimation_error_db", self.estimation_error_db.unwrap_or(0.0), ESTIMATION_ERROR_DB)?;
        within("channel.rx_estimation_error_db", self.rx_estimation_error_db.unwrap_or(0.0), ESTIMATION_ERROR_DB)?;
        for bits in self.feedback_bits.into_iter().flatten() {
            within("channel.feedback_bits", bits, FEEDBACK_BITS)?;
        }
        if let Some(key) = self.misplaced {
            refuse!(
                "channel.{key} has no effect on model \"{}\"; remove it, or use model rayleigh or tdl",
                self.name()
            );
        }
        let scatter = if let Kind::Scattered(scatter) = &self.kind { Some(scatter) } else { None };
        if let Age::Seconds(age) = self.age
            && within("channel.age_ms", 1e3 * age, AGE_MS)? > 0.0
            && scatter.and_then(|scatter| scatter.doppler_hz).is_none()
        {
            refuse!(
                "channel.age_ms needs a rayleigh or tdl channel with channel.doppler_hz; add that, or give channel.age in draws"
            );
        }
        let Some(scatter) = scatter else { return Ok(()) };
        within("channel.k_factor_db", scatter.k_factor_db.unwrap_or(0.0), K_FACTOR_DB)?;
        within("channel.doppler_hz", scatter.doppler_hz.unwrap_or(0.0), DOPPLER_HZ)?;
        within("channel.tx_correlation", scatter.tx_correlation, CORRELATION)?;
        within("channel.rx_correlation", scatter.rx_correlation, CORRELATION)?;
        if scatter.paths.len() > 1 && (shape.grid.is_none() || scatter.sample_rate.is_none()) {
            refuse!(
                "channel.model = \"tdl\" needs ofdm.sample_rate; add an [ofdm] table with subcarriers, cyclic_prefix and a line like `sample_rate = 20e6`"
            );
        }
        Ok(())
    }

    /// The value of `channel.model`.
    pub(crate) fn name(&self) -> &'static str {
        match &self.kind {
            Kind::Awgn => "awgn",
            Kind::Scattered(scatter) if scatter.k_factor_db.is_some() => "rician",
            Kind::Scattered(scatter) if scatter.paths.len() == 1 => "rayleigh",
            Kind::Scattered(_) => "tdl",
            Kind::Estimated => "estimated",
            Kind::Diagonal(_) => "diagonal",
            Kind::Taps(_) | Kind::MatrixTaps(_) => "taps",
            Kind::Measured(_) => "measured",
            Kind::Supplied(_) => "function",
        }
    }

    /// The transmit and receive antennas that the model itself fixes or suggests.
    pub(crate) fn antennas(&self) -> Option<(usize, usize)> {
        match &self.kind {
            Kind::Diagonal(gains) => Some((gains.len().max(1), gains.len().max(1))),
            _ => self.matrices().map(|matrices| (matrices.tx, matrices.rx)),
        }
    }

    /// The key that its sizes come from, as errors name it.
    pub(crate) fn origin(&self) -> &str {
        self.matrices().map_or("channel.gains", |matrices| &matrices.origin)
    }

    /// The active subcarriers that the model fixes.
    pub(crate) fn subcarriers(&self) -> Option<usize> {
        self.snapshots().map(|matrices| matrices.per_snapshot).filter(|subcarriers| *subcarriers > 1)
    }

    /// What its draws list before any whitening.
    pub(crate) fn response(&self, grid: Option<Grid>) -> Response {
        let ofdm = grid.is_some();
        match &self.kind {
            // Within the prefix, exact delays are exact phases. Past it they must be taps, to interfere as they really do.
            Kind::Scattered(scatter) if ofdm && scatter.paths.len() > 1 => match scatter.delays().fold(0.0, f64::max) {
                longest if scatter.is_interpolated => Response::Taps(longest as usize + DELAY_TAPS),
                longest if longest <= grid.map_or(0, |grid| grid.prefix) as f64 => Response::Subcarriers,
                longest => Response::Taps((longest.round() as usize).saturating_add(1)),
            },
            Kind::Taps(taps) => Response::Taps(taps.len()),
            Kind::MatrixTaps(matrices) => Response::Taps(matrices.per_snapshot),
            Kind::Estimated if ofdm => Response::Subcarriers,
            _ if ofdm && self.subcarriers().is_some() => Response::Subcarriers,
            _ => Response::Taps(1),
        }
    }

    /// Whether its draws differ.
    pub(crate) fn fades(&self) -> bool {
        matches!(self.kind, Kind::Scattered(_) | Kind::Estimated | Kind::Measured(_) | Kind::Supplied(_))
            || self.has_imperfect_csir()
            || self.estimation_error_db.is_some()
    }

    /// Refuses values that are no channel, and a link that the model does not fit.
    pub(crate) fn check(&self, shape: &Shape) -> Result<()> {
        let Shape { tx, rx, .. } = *shape;
        self.check_fading(shape)?;
        match &self.kind {
            Kind::Diagonal(gains) => {
                check_values("gains", gains.iter().copied())?;
                if gains.len() != tx.min(rx) {
                    refuse!(
                        "channel.gains has {} entries, but {tx} by {rx} antennas have {} subchannels; give one gain for each, or change link.tx and link.rx",
                        gains.len(),
                        tx.min(rx)
                    );
                }
            }
            Kind::Taps(taps) => check_values("taps", taps.iter().map(|tap| tap.norm()))?,
            Kind::MatrixTaps(matrices) => {
                check_values("taps", matrices.values.iter().map(|tap| tap.norm()))?;
                if (matrices.tx, matrices.rx, matrices.values.len()) != (tx, rx, shape.coefficients()) {
                    refuse!(
                        "channel.taps holds matrices of {} rx by {} tx, but link.rx = {rx} and link.tx = {tx}; give one whole matrix of the link's size for each delay",
                        matrices.rx,
                        matrices.tx
                    );
                }
            }
            Kind::Supplied(source) if source.sample.per_snapshot > 1 && shape.grid.is_none() => refuse!(
                "the channel function gives {} subcarriers, and the link is flat; give the link subcarriers and a cyclic_prefix, or give [count, rx, tx]",
                source.sample.per_snapshot
            ),
            _ => {}
        }
        if let Some(matrices) = self.snapshots().filter(|matrices| (matrices.tx, matrices.rx) != (tx, rx)) {
            let origin = &matrices.origin;
            refuse!(
                "{origin} holds matrices of {0} rx by {1} tx, but link.rx = {rx} and link.tx = {tx}; set link.rx = {0} and link.tx = {1}, or leave both out",
                matrices.rx,
                matrices.tx
            );
        }
        if let (Response::Taps(taps @ 2..), None) = (shape.response, shape.grid) {
            refuse!(
                "channel.taps has {taps} taps, which a flat link cannot equalise; add an [ofdm] table with subcarriers and cyclic_prefix"
            );
        }
        self.background.check(shape)
    }
}

fn check_values(key: &str, amplitudes: impl ExactSizeIterator<Item = f32>) -> Result<()> {
    if amplitudes.len() == 0 {
        refuse!("channel.{key} is empty; give at least one");
    }
    for (index, amplitude) in amplitudes.enumerate() {
        if !(0.0..=MAX_GAIN).contains(&amplitude) {
            refuse!("channel.{key} has the amplitude {amplitude} at index {index}; use one from 0 to {MAX_GAIN:e}");
        }
    }
    Ok(())
}
