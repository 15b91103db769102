//! The channel models.

use std::sync::Arc;

use num_complex::Complex32;

use super::background::Background;
use super::interferer::Interferer;
use super::matrices::Matrices;
use super::measured::{Arrangement, Array, Axis, Reading, arrange};
use super::profile;
use super::supplied::{DrawFunction, Supplied};
use crate::error::{Result, refuse};
use crate::math::precision::widen;

/// What lies between the antennas.
///
/// ```
/// use pairwave_core::{ChannelModel, Link};
///
/// let link = Link::builder("y-precoder").antennas(2, 2).channel(ChannelModel::diagonal(&[0.8, 0.4])).build()?;
/// # Ok::<(), pairwave_core::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct ChannelModel {
    pub(super) kind: Kind,
    pub(super) estimation_error_db: Option<f64>,
    pub(super) rx_estimation_error_db: Option<f64>,
    pub(super) feedback_bits: Option<[u32; 2]>,
    pub(super) age: Age,
    /// Whether an array is scaled to a mean power of 1.
    pub(super) is_normalised: bool,
    /// A setting that the model does not take, to be refused when the link is built.
    pub(super) misplaced: Option<&'static str>,
    /// Present if it was read from a file.
    pub(super) source: Option<Arc<Source>>,
    pub(crate) background: Background,
}

/// How a measured channel was read.
pub(super) struct Source {
    pub arrangement: Arrangement,
    /// Held if antennas or subcarriers were dropped, since a link may ask for them.
    whole: Option<(Array, Reading)>,
}

impl std::fmt::Debug for Source {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.arrangement.summary)
    }
}

/// How old the transmitter's copy is.
#[derive(Clone, Copy, Debug)]
pub(super) enum Age {
    Draws(u64),
    Seconds(f64),
}

/// Paths that each fade by Rayleigh's law, and a line of sight.
#[derive(Clone, Debug)]
pub(super) struct Scatter {
    pub paths: Vec<profile::Path>,
    /// The share of the power that does not fade. It has the first path's delay, and one phase between all antennas.
    pub line_of_sight: f64,
    /// Present for Rician fading.
    pub k_factor_db: Option<f64>,
    /// The delay profile that the paths come from, if any, with the delay spread that was asked for.
    pub profile: Option<(String, Option<f64>)>,
    pub doppler_hz: Option<f64>,
    pub tx_correlation: f64,
    pub rx_correlation: f64,
    pub sample_rate: Option<f64>,
    /// Whether each path is a fractional delay filter, as on the virtual radio.
    pub is_interpolated: bool,
}

#[derive(Clone, Debug)]
pub(super) enum Kind {
    Awgn,
    Scattered(Scatter),
    Estimated,
    Diagonal(Vec<f32>),
    Taps(Vec<Complex32>),
    MatrixTaps(Matrices),
    Measured(Matrices),
    Supplied(Arc<Supplied>),
}

impl ChannelModel {
    /// No fading: transmit antenna `k` reaches receive antenna `k` with gain 1.
    pub fn awgn() -> Self {
        Self::of(Kind::Awgn)
    }

    /// Independent complex Gaussian entries of variance 1. In OFDM it is one tap, so all subcarriers fade together.
    pub fn rayleigh() -> Self {
        Self::of_paths((vec![profile::Path { delay: 0.0, power: 1.0 }], 0.0), None)
    }

    /// Rayleigh fading `W` beside a line of sight: `H = √(K/(K + 1))·1 + √(1/(K + 1))·W`. The matrix `1` has all ones, as two linear
    /// arrays have that face each other from afar.
    pub fn rician(k_factor_db: f64) -> Self {
        let k_factor = 10f64.powf(k_factor_db / 10.0);
        let scattered = profile::Path { delay: 0.0, power: (k_factor + 1.0).recip() };
        let model = Self::of_paths((vec![scattered], k_factor / (k_factor + 1.0)), None);
        model.scattered("k_factor_db", |scatter| scatter.k_factor_db = Some(k_factor_db))
    }

    /// The draws of a function, used as given. Each has the sizes `[subcarriers, rx, tx]`.
    pub(crate) fn supplied(function: DrawFunction, sizes: [usize; 3]) -> Result<Self> {
        Ok(Self::of(Kind::Supplied(Arc::new(Supplied::new(function, sizes)?))))
    }

    /// A standard delay profile: `tdl-a` to `tdl-e`, which need their RMS delay spread, or `epa`, `eva` or `etu`.
    /// `tdl-d` and `tdl-e` have a line of sight.
    /// The link needs OFDM and a [sample rate](crate::LinkBuilder::sample_rate).
    pub fn tdl(profile: &str, delay_spread_ns: Option<f64>) -> Result<Self> {
        Ok(Self::of_paths(profile::paths(profile, delay_spread_ns)?, Some((profile.to_owned(), delay_spread_ns))))
    }

    /// Transmit antenna `k` reaches receive antenna `k` with amplitude `gains[k]`, used as given.
    pub fn diagonal(gains: &[f32]) -> Self {
        Self::of(Kind::Diagonal(gains.to_vec()))
    }

    /// An impulse response, one tap a sample, used as given, from each transmit antenna `k` to receive antenna `k`.
    pub fn taps(taps: &[Complex32]) -> Self {
        Self::of(Kind::Taps(taps.to_vec()))
    }

    /// An impulse response between all antennas, as `[delay][rx][tx]`, used as given.
    pub fn matrix_taps(tx: usize, rx: usize, taps: &[Complex32]) -> Self {
        let per_snapshot = taps.len().checked_div(rx.saturating_mul(tx)).unwrap_or(0);
        Self::of(Kind::MatrixTaps(Matrices {
            values: taps.into(),
            per_snapshot,
            rx,
            tx,
            given_power: 1.0,
            origin: "channel.taps".to_owned(),
        }))
    }

    /// A NumPy `.npy` file of complex `[snapshot, subcarrier, rx, tx]`, `[snapshot, rx, tx]` or `[snapshot, subcarrier]`.
    /// The study crate's `ChannelFile` reads other formats and other orders of axes.
    ///
    /// Antennas, subcarriers and snapshots that are zero throughout are dropped, unless the link's sizes ask for them.
    /// [`Link::warnings`](crate::Link::warnings) names them. The rest is scaled as a whole to a mean |h|² of 1 and played
    /// in order, round and round. On a flat link each matrix is one draw. In OFDM each snapshot is one, and the file's
    /// subcarriers are the active ones.
    #[cfg(feature = "files")]
    pub fn measured(file: impl AsRef<std::path::Path>) -> Result<Self> {
        let origin = format!("channel.file = {:?}", file.as_ref());
        let read = || {
            let (mut stream, length) = crate::files::open_plain(file.as_ref())?;
            super::measured::npy::Header::read(&mut stream)?.read_array(&mut stream, length)
        };
        Self::arranged(read().map_err(|error| error.about(&origin))?, Reading::default(), origin)
    }

    /// An array as `reading` says. `origin` names it in messages.
    pub(crate) fn arranged(array: Array, reading: Reading, origin: String) -> Result<Self> {
        let (matrices, arrangement) = arrange(&array, &reading).map_err(|error| error.about(&origin))?;
        let shrunk = arrangement.dropped[1..].iter().any(|dropped| !dropped.is_empty());
        let source = Source { arrangement, whole: shrunk.then_some((array, reading)) };
        Ok(Self { source: Some(Arc::new(source)), ..Self::of(Kind::Measured(Matrices { origin, ..matrices })) })
    }

    /// The model as a link of these sizes plays it.
    pub(crate) fn fitted(self, antennas: Option<(usize, usize)>, active: Option<usize>) -> Result<Self> {
        let model = self.with_needed_indices(antennas, active)?;
        match &model.kind {
            Kind::Measured(matrices) if !model.is_normalised => {
                Ok(Self { kind: Kind::Measured(matrices.at_given_scale()?), ..model })
            }
            _ => Ok(model),
        }
    }

    /// The same with the empty antennas and subcarriers of its file put back, where a link's sizes count them.
    fn with_needed_indices(self, antennas: Option<(usize, usize)>, active: Option<usize>) -> Result<Self> {
        let Some(Source { arrangement, whole: Some((array, reading)) }) = self.source.as_deref() else {
            return Ok(self);
        };
        let (tx, rx) = antennas.unzip();
        let mut reading = reading.clone();
        for (axis, key, size) in
            [(Axis::Subcarrier, "ofdm.active", active), (Axis::Rx, "link.rx", rx), (Axis::Tx, "link.tx", tx)]
        {
            let (kept, dropped) = (arrangement.kept[axis as usize].len(), arrangement.dropped[axis as usize].len());
            if dropped > 0 && size == Some(kept + dropped) {
                reading.needed_whole[axis as usize] = Some(key);
            }
        }
        if reading.needed_whole.iter().all(Option::is_none) {
            return Ok(self);
        }
        let Self { kind, source, .. } = Self::arranged(array.clone(), reading, self.origin().to_owned())?;
        Ok(Self { kind, source, ..self })
    }

    /// The matrices of a channel that was read from a file, and how it was read.
    pub(crate) fn measurement(&self) -> Option<(&Matrices, &Arrangement)> {
        let Kind::Measured(matrices) = &self.kind else { return None };
        Some((matrices, &self.source.as_ref()?.arrangement))
    }

    /// Channel matrices in memory, as `[snapshot][subcarrier][rx][tx]` of this `shape`, the last index running fastest.
    /// Subcarriers come by rising frequency, and a flat channel has one.
    ///
    /// The array is scaled as a whole to a mean |h|² of 1, and played in order, round and round. On a flat link each matrix is
    /// one draw. In OFDM each snapshot is one, and the array's subcarriers are the active ones.
    ///
    /// ```
    /// use pairwave_core::{ChannelModel, Complex32, Link};
    ///
    /// let two_snapshots = [1.0, 0.2, 0.1, 0.5, 0.9, 0.3, 0.0, 0.4].map(Complex32::from);
    /// let link = Link::builder("x-precoder").channel(ChannelModel::from_array([2, 1, 2, 2], &two_snapshots)?).build()?;
    /// assert_eq!((link.rx(), link.tx()), (2, 2));
    /// # Ok::<(), pairwave_core::Error>(())
    /// ```
    pub fn from_array(shape: [usize; 4], entries: &[Complex32]) -> Result<Self> {
        let origin = "the channel array".to_owned();
        if entries.is_empty() || shape.into_iter().try_fold(1, usize::checked_mul) != Some(entries.len()) {
            refuse!(
                "{origin} has {} entries and the shape {shape:?}; give one or more whole snapshots of [snapshot, subcarrier, rx, tx]",
                entries.len()
            );
        }
        let matrices = Matrices::normalised(shape, &|visit| entries.iter().map(widen).for_each(visit))
            .map_err(|error| error.about(&origin))?;
        Ok(Self::of(Kind::Measured(Matrices { origin, ..matrices })))
    }

    /// The channel is real, and you feed your own estimates of it to the planner: one matrix,
    /// or in OFDM one for each active subcarrier. Where a model is needed, each matrix counts as Rayleigh fading.
    pub fn estimated() -> Self {
        Self::of(Kind::Estimated)
    }

    /// The Doppler frequency of a Rayleigh or TDL channel, in Hz.
    ///
    /// A TDL channel then moves from draw to draw by Clarke's model; without one, or at 0, its draws are independent.
    /// A Rayleigh channel's draws always are, and it uses this for [`age_ms`](Self::age_ms) alone.
    #[must_use]
    pub fn doppler_hz(self, hz: f64) -> Self {
        self.scattered("doppler_hz", |scatter| scatter.doppler_hz = Some(hz))
    }

    /// Correlates the antennas of a Rayleigh or TDL channel: those `k` apart by the `k`th power of their side's value.
    #[must_use]
    pub fn correlation(self, tx: f64, rx: f64) -> Self {
        self.scattered("tx_correlation", |scatter| (scatter.tx_correlation, scatter.rx_correlation) = (tx, rx))
    }

    /// Gives the transmitter's copy a Gaussian error, with this variance in dB on each entry of each subcarrier.
    #[must_use]
    pub fn estimation_error_db(self, db: f64) -> Self {
        Self { estimation_error_db: Some(db), ..self }
    }

    /// Gives the receiver's CSI a Gaussian error, with this variance in dB on each entry of each subcarrier. It is independent of
    /// the transmitter's. The receiver takes its CSI for true, and its LLRs count the error as noise.
    #[must_use]
    pub fn rx_estimation_error_db(self, db: f64) -> Self {
        Self { rx_estimation_error_db: Some(db), ..self }
    }

    /// Quantises the right singular vectors as the Givens angles of IEEE 802.11's compressed feedback, with so many bits for
    /// each `φ` and each `ψ`. The receiver fits its combiner to the precoder that results.
    #[must_use]
    pub fn feedback_bits(self, phi: u32, psi: u32) -> Self {
        Self { feedback_bits: Some([phi, psi]), ..self }
    }

    /// Whether a file or an array is scaled to a mean |h|² of 1, as it is by default. Any other model is always used as given.
    #[must_use]
    pub fn normalize(self, normalize: bool) -> Self {
        Self { is_normalised: normalize, ..self }
    }

    /// Makes the transmitter's copy so many draws old; for a measured channel, so many snapshots.
    #[must_use]
    pub fn age(self, draws: u64) -> Self {
        Self { age: Age::Draws(draws), ..self }
    }

    /// Makes the transmitter's copy so many milliseconds old. It needs a [Doppler frequency](Self::doppler_hz).
    #[must_use]
    pub fn age_ms(self, ms: f64) -> Self {
        Self { age: Age::Seconds(1e-3 * ms), ..self }
    }

    /// Adds other transmitters that the receiver hears.
    pub(crate) fn interferers(mut self, interferers: Vec<Interferer>) -> Self {
        self.background.interferers = interferers;
        self
    }

    /// Makes each receive antenna so many dB noisier than the SNR says.
    pub(crate) fn rx_noise_db(mut self, levels: Vec<f64>) -> Self {
        self.background.rx_noise_db = Some(levels);
        self
    }

    /// Whether its draws are the user's own estimates.
    pub(crate) fn is_estimated(&self) -> bool {
        matches!(self.kind, Kind::Estimated)
    }

    pub(crate) fn is_scattered(&self) -> bool {
        matches!(self.kind, Kind::Scattered(_))
    }

    pub(crate) fn is_measured(&self) -> bool {
        matches!(self.kind, Kind::Measured(_))
    }

    /// Whether its draws come from a function of the user's.
    pub(crate) fn is_supplied(&self) -> bool {
        matches!(self.kind, Kind::Supplied(_))
    }

    /// Gives the failure of the user's function, if there has been one since the last call.
    pub(crate) fn take_failure(&self) -> Result<()> {
        if let Kind::Supplied(source) = &self.kind { source.take_failure() } else { Ok(()) }
    }

    /// The gain in dB by which its array has been scaled, if it has been.
    pub(crate) fn scaled_db(&self) -> Option<f64> {
        let Kind::Measured(matrices) = &self.kind else { return None };
        Some(-10.0 * matrices.given_power.log10()).filter(|db| self.is_normalised && db.is_finite())
    }

    fn of(kind: Kind) -> Self {
        Self {
            kind,
            estimation_error_db: None,
            rx_estimation_error_db: None,
            feedback_bits: None,
            age: Age::Draws(0),
            is_normalised: true,
            misplaced: None,
            source: None,
            background: Background::default(),
        }
    }

    fn of_paths((paths, line_of_sight): (Vec<profile::Path>, f64), profile: Option<(String, Option<f64>)>) -> Self {
        Self::of(Kind::Scattered(Scatter {
            paths,
            line_of_sight,
            k_factor_db: None,
            profile,
            doppler_hz: None,
            tx_correlation: 0.0,
            rx_correlation: 0.0,
            sample_rate: None,
            is_interpolated: false,
        }))
    }

    fn scattered(mut self, key: &'static str, change: impl FnOnce(&mut Scatter)) -> Self {
        match &mut self.kind {
            Kind::Scattered(scatter) => change(scatter),
            _ => self.misplaced = Some(key),
        }
        self
    }
}
