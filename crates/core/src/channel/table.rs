//! A channel model as the keys of a `[channel]` table.

use super::background::Background;
use super::interferer::Interferer;
use super::model::{Age, ChannelModel, Kind};
use crate::math::seed::digest;
use crate::setting::{Setting, Table};

impl ChannelModel {
    /// An array of matrices, or the first ones of a function, stand as a `digest` of its entries, which no flowgraph file can read back.
    pub(crate) fn table(&self) -> Table {
        let mut table = vec![
            ("model", Some(Setting::text(self.name()))),
            ("estimation_error_db", self.estimation_error_db.map(Setting::Real)),
            ("rx_estimation_error_db", self.rx_estimation_error_db.map(Setting::Real)),
            ("feedback_bits", self.feedback_bits.map(|bits| Setting::list(bits, |bits| Setting::Count(bits.into())))),
            ("normalize", (self.is_measured() && !self.is_normalised).then_some(Setting::Flag(false))),
            match self.age {
                Age::Draws(draws) => ("age", (draws > 0).then_some(Setting::Count(draws))),
                Age::Seconds(seconds) => ("age_ms", Some(Setting::Real(1e3 * seconds))),
            },
        ];
        match &self.kind {
            Kind::Awgn | Kind::Estimated | Kind::Measured(_) | Kind::Supplied(_) => {}
            Kind::Scattered(scatter) => table.extend([
                ("profile", scatter.profile.as_ref().map(|(name, _)| Setting::text(name))),
                ("delay_spread_ns", scatter.profile.as_ref().and_then(|(_, spread)| spread.map(Setting::Real))),
                ("k_factor_db", scatter.k_factor_db.map(Setting::Real)),
                ("doppler_hz", scatter.doppler_hz.map(Setting::Real)),
                ("tx_correlation", Some(Setting::Real(scatter.tx_correlation))),
                ("rx_correlation", Some(Setting::Real(scatter.rx_correlation))),
            ]),
            Kind::Diagonal(gains) => {
                table.push(("gains", Some(Setting::list(gains, |gain| Setting::Real((*gain).into())))))
            }
            Kind::Taps(taps) => table.push(("taps", Some(Setting::list(taps, Setting::complex)))),
            Kind::MatrixTaps(taps) => {
                let matrix =
                    |entries: &[_]| Setting::list(entries.chunks(taps.tx), |row| Setting::list(row, Setting::complex));
                table.push(("taps", Some(Setting::list(taps.values.chunks(taps.rx * taps.tx), matrix))));
            }
        }
        if let Some(matrices) = self.snapshots() {
            let parts = bytemuck::cast_slice::<_, u32>(&matrices.values).iter().map(|part| u64::from(*part));
            table.push(("digest", Some(Setting::text(digest(parts.chain([matrices.per_snapshot as u64]))))));
        }
        let Background { interferers, rx_noise_db, .. } = &self.background;
        table.push(("interferers", (!interferers.is_empty()).then(|| Setting::list(interferers, Interferer::setting))));
        table.push(("rx_noise_db", rx_noise_db.as_ref().map(|levels| Setting::list(levels, |db| Setting::Real(*db)))));
        table
    }
}
