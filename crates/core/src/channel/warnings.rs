//! What a channel model allows but is probably not meant.

use num_complex::Complex32;

use super::measured::{Indices, has_own_phases};
use super::model::{Age, ChannelModel, Kind};
use crate::stream::Shape;

impl ChannelModel {
    /// How its file was read, if it has one.
    pub(crate) fn reading_note(&self) -> Option<String> {
        let scaled = self.scaled_db().filter(|db| db.abs() >= 0.005);
        let scaled = scaled
            .map(|db| format!("; it is scaled by {db:+.2} dB to a mean power of 1, unless channel.normalize=false"));
        let summary = &self.source.as_ref()?.arrangement.summary;
        Some(format!("{} {summary}{}", self.origin(), scaled.unwrap_or_default()))
    }

    /// What reading its file found.
    pub(crate) fn file_warnings(&self) -> Vec<String> {
        let found = self.source.iter().flat_map(|source| &source.arrangement.warnings);
        found.map(|warning| format!("{}: {warning}", self.origin())).collect()
    }

    /// A warning if the transmitter's copy is an earlier snapshot with another phase.
    pub(crate) fn phase_warning(&self, shape: &Shape) -> Option<String> {
        let Kind::Measured(matrices) = &self.kind else { return None };
        let aged = shape.imperfect_csit && matches!(self.age, Age::Draws(1..));
        (aged && has_own_phases(matrices)).then(|| format!(
            "{}: each snapshot has its own phase, as a card's packets do, and channel.age counts that as a change of the channel; channel.align_phases=true removes it",
            self.origin()
        ))
    }

    /// A warning if the delay spread seems to be given in seconds.
    pub(crate) fn delay_spread_warning(&self) -> Option<String> {
        let Kind::Scattered(scatter) = &self.kind else { return None };
        let spread = scatter.profile.as_ref()?.1.filter(|spread| *spread > 0.0 && *spread < 1e-3)?;
        Some(format!(
            "channel.delay_spread_ns = {spread:e} makes a flat channel; it is in nanoseconds, so did you mean {:.0}?",
            1e9 * spread
        ))
    }

    /// The Doppler frequency, if the channel moves by it.
    pub(crate) fn moving_doppler_hz(&self, shape: &Shape) -> Option<f64> {
        let Kind::Scattered(scatter) = &self.kind else { return None };
        scatter.doppler_hz.filter(|_| self.moves(shape))
    }

    /// The transmit antennas that never reach any receive antenna.
    pub(crate) fn unheard_antennas(&self, shape: &Shape) -> Indices {
        let is_heard = |t: usize| match &self.kind {
            Kind::Scattered(_) | Kind::Estimated | Kind::Supplied(_) => true,
            Kind::Awgn => t < shape.rx,
            Kind::Diagonal(gains) => gains.get(t).is_some_and(|gain| *gain > 0.0),
            Kind::Taps(taps) => t < shape.rx && taps.iter().any(|tap| *tap != Complex32::ZERO),
            Kind::MatrixTaps(matrices) | Kind::Measured(matrices) => {
                matrices.values[t..].iter().step_by(shape.tx).any(|entry| *entry != Complex32::ZERO)
            }
        };
        (0..shape.tx).filter(|t| !is_heard(*t)).collect()
    }
}
