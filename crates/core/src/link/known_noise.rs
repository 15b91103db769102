//! Steady interferers and unequal antennas on the ideal link, whose receiver knows their covariance and whitens them.

use super::Link;
use crate::channel::fading::Draws;
use crate::channel::interferer::Interferer;
use crate::channel::whitening::Whitening;
use crate::error::{Result, refuse};
use crate::math::seed::Key;
use crate::stream::{Beams, Response, Shape};

impl Link {
    /// The draws of its channel as the receiver sees them. `shape` is its own, or differs in the coherence and the CSIT.
    pub(super) fn whitened_draws(&self, shape: &Shape, key: Key) -> Draws {
        let Some(whitening) = self.whitening() else { return Draws::new(self.isa, &self.channel, shape, key) };
        let own = Shape { response: self.channel.response(shape.grid), ..*shape };
        Draws::new(self.isa, &self.channel, &own, key).whitened(&own, whitening)
    }

    /// What makes its noise white at its present SNR, unless it is white already.
    pub(crate) fn whitening(&self) -> Option<Whitening> {
        let background = &self.channel.background;
        background.is_coloured().then(|| {
            let signal_power = self.channel.signal_power(&self.shape);
            Whitening::new(background, &self.shape, self.seed(), signal_power, self.policy.noise_variance)
        })
    }

    /// Whether its whitened draws depend on the SNR. They do beside a steady interferer, which keeps its level as the noise falls.
    /// The gains of `ucd` depend on the SNR too.
    pub(super) fn draws_follow_snr(&self) -> bool {
        !self.channel.background.spectra.is_empty() || self.shape.beams == Beams::Uniform
    }

    /// The same link for a receiver that filters perfectly, so that an interferer reaches only the subcarriers within its band.
    pub(super) fn without_sidelobes(&self) -> Self {
        let mut link = self.clone();
        self.shape
            .grid
            .into_iter()
            .for_each(|grid| link.channel.background.fit(grid, Interferer::spectrum_within_band));
        link
    }

    /// Refuses what only the virtual radio can play.
    pub(crate) fn check_known_noise(&self) -> Result<()> {
        const WAY_OUT: &str =
            "or `run` it with a [radio] table that has transmit = \"virtual\" and receive = \"virtual\"";
        if let Some(index) = self.interferers().iter().position(|interferer| !interferer.is_steady()) {
            refuse!(
                "channel.interferers[{index}] is not steady, so the ideal link cannot take it as known noise; use a tone or noise without period_ms, {WAY_OUT}"
            );
        }
        if let (Response::Taps(taps), Some(grid)) = (self.channel.response(self.shape.grid), self.shape.grid)
            && self.channel.background.is_coloured()
            && taps > grid.prefix + 1
        {
            refuse!(
                "{} reaches {} samples back, past ofdm.cyclic_prefix = {}, and the ideal link whitens channel.interferers and channel.rx_noise_db only within the prefix; use a longer prefix, {WAY_OUT}",
                self.channel.taps_key(),
                taps - 1,
                grid.prefix
            );
        }
        Ok(())
    }
}
