//! The channel models.

use std::path::Path;
use std::sync::Arc;

use num_complex::Complex32;

use super::npy;
use crate::error::{Error, Result, refuse};
use crate::stream::{Response, Shape};

/// The largest amplitude that a gain or a tap may have. Its square, summed over antennas, must fit an `f32` easily.
const LARGEST_GAIN: f32 = 1e6;

/// What lies between the antennas.
///
/// ```
/// use pairwave::{ChannelModel, Link};
///
/// let link = Link::builder("y-precoder").antennas(2, 2).channel(ChannelModel::diagonal(&[0.8, 0.4])).build()?;
/// # Ok::<(), pairwave::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct ChannelModel(pub(crate) Kind);

#[derive(Clone, Debug)]
pub(crate) enum Kind {
    Awgn,
    Rayleigh,
    Estimated,
    Diagonal(Vec<f32>),
    Taps(Vec<Complex32>),
    MatrixTaps(Matrices),
    Measured(Matrices),
}

/// Complex `[snapshot][matrix][rx][tx]`.
#[derive(Clone)]
pub(crate) struct Matrices {
    pub values: Arc<[Complex32]>,
    /// Subcarriers, or taps, in a snapshot.
    pub per_snapshot: usize,
    pub rx: usize,
    pub tx: usize,
    /// Where they come from, as errors name it.
    pub origin: String,
}

impl std::fmt::Debug for Matrices {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} values as [_, {}, {}, {}]", self.values.len(), self.per_snapshot, self.rx, self.tx)
    }
}

impl ChannelModel {
    /// No fading: transmit antenna `k` reaches receive antenna `k` with gain 1.
    pub fn awgn() -> Self {
        Self(Kind::Awgn)
    }

    /// Independent complex Gaussian entries of variance 1. In OFDM it is one tap, so all subcarriers fade together.
    pub fn rayleigh() -> Self {
        Self(Kind::Rayleigh)
    }

    /// Transmit antenna `k` reaches receive antenna `k` with amplitude `gains[k]`, used as given.
    pub fn diagonal(gains: &[f32]) -> Self {
        Self(Kind::Diagonal(gains.to_vec()))
    }

    /// An impulse response, one tap a sample, used as given, from each transmit antenna `k` to receive antenna `k`.
    pub fn taps(taps: &[Complex32]) -> Self {
        Self(Kind::Taps(taps.to_vec()))
    }

    /// An impulse response between all antennas, as `[delay][rx][tx]`, used as given.
    pub fn matrix_taps(tx: usize, rx: usize, taps: &[Complex32]) -> Self {
        let per_snapshot = taps.len().checked_div(rx.saturating_mul(tx)).unwrap_or(0);
        Self(Kind::MatrixTaps(Matrices {
            values: taps.into(),
            per_snapshot,
            rx,
            tx,
            origin: "channel.taps".to_owned(),
        }))
    }

    /// A NumPy `.npy` file of `[snapshot, subcarrier, rx, tx]` or `[snapshot, rx, tx]`, complex64 or complex128.
    ///
    /// It is scaled as a whole to a mean |h|² of 1 and played in order, round and round. On a flat link each matrix is
    /// one draw. In OFDM each snapshot is one, and the file's subcarriers are the active ones.
    pub fn measured(file: impl AsRef<Path>) -> Result<Self> {
        let origin = format!("channel.file = {:?}", file.as_ref());
        let matrices = npy::read(file.as_ref()).map_err(|error| Error::input(format!("{origin} {error}")))?;
        Ok(Self(Kind::Measured(Matrices { origin, ..matrices })))
    }

    /// The channel is real, and you feed your own estimates of it to the [`Planner`](crate::blocks::Planner): one matrix,
    /// or in OFDM one for each active subcarrier. Where a model is needed, each matrix counts as Rayleigh fading.
    pub fn estimated() -> Self {
        Self(Kind::Estimated)
    }

    /// The value of `channel.model`.
    pub(crate) fn name(&self) -> &'static str {
        match self.0 {
            Kind::Awgn => "awgn",
            Kind::Rayleigh => "rayleigh",
            Kind::Estimated => "estimated",
            Kind::Diagonal(_) => "diagonal",
            Kind::Taps(_) | Kind::MatrixTaps(_) => "taps",
            Kind::Measured(_) => "measured",
        }
    }

    /// The transmit and receive antennas that the model itself fixes or suggests.
    pub(crate) fn antennas(&self) -> Option<(usize, usize)> {
        match &self.0 {
            Kind::Diagonal(gains) => Some((gains.len().max(1), gains.len().max(1))),
            Kind::MatrixTaps(matrices) | Kind::Measured(matrices) => Some((matrices.tx, matrices.rx)),
            _ => None,
        }
    }

    /// The key that its sizes come from, as errors name it.
    pub(crate) fn origin(&self) -> &str {
        match &self.0 {
            Kind::MatrixTaps(matrices) | Kind::Measured(matrices) => &matrices.origin,
            _ => "channel.gains",
        }
    }

    /// The active subcarriers that the model fixes.
    pub(crate) fn subcarriers(&self) -> Option<usize> {
        match &self.0 {
            Kind::Measured(matrices) if matrices.per_snapshot > 1 => Some(matrices.per_snapshot),
            _ => None,
        }
    }

    /// What its draws list.
    pub(crate) fn response(&self, ofdm: bool) -> Response {
        match &self.0 {
            Kind::Taps(taps) => Response::Taps(taps.len()),
            Kind::MatrixTaps(matrices) => Response::Taps(matrices.per_snapshot),
            Kind::Estimated if ofdm => Response::Subcarriers,
            _ if ofdm && self.subcarriers().is_some() => Response::Subcarriers,
            _ => Response::Taps(1),
        }
    }

    /// Whether its draws differ.
    pub(crate) fn fades(&self) -> bool {
        matches!(self.0, Kind::Rayleigh | Kind::Estimated | Kind::Measured(_))
    }

    /// Refuses values that are no channel, and a link that the model does not fit.
    pub(crate) fn check(&self, shape: &Shape) -> Result<()> {
        let Shape { tx, rx, .. } = *shape;
        match &self.0 {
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
            Kind::Measured(matrices) if (matrices.tx, matrices.rx) != (tx, rx) => {
                let origin = &matrices.origin;
                refuse!(
                    "{origin} holds matrices of {0} rx by {1} tx, but link.rx = {rx} and link.tx = {tx}; set link.rx = {0} and link.tx = {1}, or leave both out",
                    matrices.rx,
                    matrices.tx
                );
            }
            _ => {}
        }
        if let (Response::Taps(taps @ 2..), None) = (shape.response, shape.grid) {
            refuse!(
                "channel.taps has {taps} taps, which a flat link cannot equalise; add an [ofdm] table with subcarriers and cyclic_prefix"
            );
        }
        Ok(())
    }
}

fn check_values(key: &str, amplitudes: impl ExactSizeIterator<Item = f32>) -> Result<()> {
    if amplitudes.len() == 0 {
        refuse!("channel.{key} is empty; give at least one");
    }
    for (index, amplitude) in amplitudes.enumerate() {
        if !(0.0..=LARGEST_GAIN).contains(&amplitude) {
            refuse!("channel.{key} has the amplitude {amplitude} at index {index}; use one from 0 to {LARGEST_GAIN:e}");
        }
    }
    Ok(())
}
