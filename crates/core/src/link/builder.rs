//! Collects a link's settings.

use super::Link;
use crate::channel::model::ChannelModel;
use crate::closed_loop::plan::pairing::Pairing;
use crate::closed_loop::plan::power::Power;
use crate::closed_loop::schemes::Scheme;
use crate::closed_loop::schemes::custom::CustomRule;
use crate::closed_loop::schemes::information::Measure;
use crate::error::Result;
use crate::fec::ldpc::Fec;
use crate::modem::qam::Qam;
use crate::modem::soft::LlrRule;
use crate::open_loop::code::Options;
use crate::open_loop::detector::Detection;
use crate::open_loop::schemes as open_loop;

/// The scheme as it was given.
#[derive(Clone, Debug)]
pub(super) enum Choice {
    Named(String),
    /// One that has no name for users.
    OpenLoop(&'static open_loop::Scheme),
    Custom {
        name: &'static str,
        base: &'static Scheme,
        rule: CustomRule,
    },
}

/// The settings of a [`Link`]. Errors name them by their keys in a flowgraph file.
#[derive(Clone, Debug)]
#[must_use]
pub struct LinkBuilder {
    pub(super) scheme: Choice,
    pub(super) antennas: Option<(usize, usize)>,
    pub(super) streams: Option<usize>,
    pub(super) modulation: Option<Qam>,
    pub(super) bits_per_use: Option<usize>,
    pub(super) is_adaptive: bool,
    pub(super) pairing: Pairing,
    pub(super) power: Option<Power>,
    pub(super) detection: Detection,
    pub(super) sphere_levels: Option<usize>,
    pub(super) options: Options,
    pub(super) fec: Option<Fec>,
    pub(super) fec_bits: Option<usize>,
    pub(super) fec_iterations: Option<usize>,
    pub(super) llr: Option<LlrRule>,
    pub(super) measure: Option<Measure>,
    pub(super) ofdm: Option<(usize, usize)>,
    pub(super) active: Option<usize>,
    pub(super) sample_rate: Option<f64>,
    pub(super) channel: ChannelModel,
    pub(super) coherence: u64,
    pub(super) has_draw_for_each_block: bool,
    pub(super) snr_db: f64,
    pub(super) seed: u64,
}

impl LinkBuilder {
    pub(super) fn new(scheme: Choice) -> Self {
        Self {
            scheme,
            antennas: None,
            streams: None,
            modulation: None,
            bits_per_use: None,
            is_adaptive: false,
            pairing: Pairing::X,
            power: None,
            detection: Detection::Ml,
            sphere_levels: None,
            options: Options::default(),
            fec: None,
            fec_bits: None,
            fec_iterations: None,
            llr: None,
            measure: None,
            ofdm: None,
            active: None,
            sample_rate: None,
            channel: ChannelModel::rayleigh(),
            coherence: 1,
            has_draw_for_each_block: false,
            snr_db: 20.0,
            seed: 1,
        }
    }

    /// Transmit and receive antennas, up to 64 each. By default those of the channel model, or else one each.
    pub fn antennas(self, tx: usize, rx: usize) -> Self {
        Self { antennas: Some((tx, rx)), ..self }
    }

    /// How many of the strongest eigenmodes carry data. By default all.
    pub fn streams(self, streams: usize) -> Self {
        Self { streams: Some(streams), ..self }
    }

    /// The constellation of each stream. 16-QAM unless this or [`bits_per_use`](Self::bits_per_use) is given.
    pub fn modulation(self, modulation: Qam) -> Self {
        Self { modulation: Some(modulation), ..self }
    }

    /// The rate over all streams, from which the constellation follows.
    pub fn bits_per_use(self, bits: usize) -> Self {
        Self { bits_per_use: Some(bits), ..self }
    }

    /// Lets a framed link choose its own constellations, streams and code rate from what its receiver measures. Any
    /// [`modulation`](Self::modulation), [`bits_per_use`](Self::bits_per_use) and [`fec`](Self::fec) are then left unused, and a code
    /// block has 8,448 information bits by default.
    ///
    /// Only frames adapt. Elsewhere the link stays at 4-QAM and rate 1/2.
    pub fn adaptive_rate(self) -> Self {
        Self { is_adaptive: true, ..self }
    }

    /// Which subchannels are coded together. By default [`Pairing::X`].
    pub fn pairing(self, pairing: Pairing) -> Self {
        Self { pairing, ..self }
    }

    /// How the power is shared among pairs. By default [`Power::Optimal`] for `x-capacity`, and else [`Power::Equal`].
    pub fn power(self, power: Power) -> Self {
        Self { power: Some(power), ..self }
    }

    /// The detector of an open-loop scheme. By default [`Detection::Ml`].
    pub fn detector(self, detection: Detection) -> Self {
        Self { detection, ..self }
    }

    /// The real levels that [`Detection::ZfDfe`] searches, two for each symbol. By default half of them.
    pub fn sphere_levels(self, levels: usize) -> Self {
        Self { sphere_levels: Some(levels), ..self }
    }

    /// The size of a `hadamard` or `fourier` spread, and whether it is rotated. By default 4, and plain.
    pub fn spread(mut self, size: usize, rotated: bool) -> Self {
        self.options.spread = Some((size, rotated));
        self
    }

    /// For the scheme `mds`: `n` bits on `m` channels with diversity `d`. Without a matrix, a good one is searched for.
    pub fn mds(mut self, m: usize, n: usize, d: usize) -> Self {
        self.options.mds = Some([m, n, d]);
        self
    }

    /// For the scheme `mds`: the rows of the parity part `A` of its generator `(I | A)`.
    pub fn mds_matrix(mut self, rows: Vec<Vec<bool>>) -> Self {
        self.options.parity = Some(rows);
        self
    }

    /// Adds an error-correcting code. `x-capacity` and `mercury` are then designed for the sum of the bits' mutual
    /// informations, which is what its decoder gets.
    pub fn fec(self, fec: Fec) -> Self {
        Self { fec: Some(fec), ..self }
    }

    /// Information bits in a code block, from 704 to 8,448; by default 3,072. The code `ldpc-K/N` takes from 16 on.
    /// The number is rounded so that data and parity are whole bytes, and [`Link::warnings`] then says so.
    pub fn fec_bits(self, bits: usize) -> Self {
        Self { fec_bits: Some(bits), ..self }
    }

    /// The most passes of the decoder over a block, up to 200. By default 20.
    pub fn fec_iterations(self, iterations: usize) -> Self {
        Self { fec_iterations: Some(iterations), ..self }
    }

    /// How the soft detectors work out LLRs. By default [`LlrRule::Exact`]. In frames, and for a space-time or spreading
    /// code under an LDPC code, the default is [`LlrRule::Fast`].
    pub fn llr(self, rule: LlrRule) -> Self {
        Self { llr: Some(rule), ..self }
    }

    pub(crate) fn measure(self, measure: Measure) -> Self {
        Self { measure: Some(measure), ..self }
    }

    /// Makes the link OFDM, with this transform size and this many samples of cyclic prefix.
    pub fn ofdm(self, subcarriers: usize, cyclic_prefix: usize) -> Self {
        Self { ofdm: Some((subcarriers, cyclic_prefix)), ..self }
    }

    /// Uses only so many subcarriers, about zero frequency; zero itself stays empty if they are even in number.
    /// By default all, or those of a measured channel.
    pub fn active_subcarriers(self, active: usize) -> Self {
        Self { active: Some(active), ..self }
    }

    /// Samples a second, which a TDL channel needs.
    pub fn sample_rate(self, sample_rate: f64) -> Self {
        Self { sample_rate: Some(sample_rate), ..self }
    }

    /// The channel. By default [`ChannelModel::rayleigh`].
    pub fn channel(self, channel: ChannelModel) -> Self {
        Self { channel, ..self }
    }

    /// Channel uses, codewords or OFDM symbols for each draw of a channel that fades. By default 1.
    pub fn coherence(self, coherence: u64) -> Self {
        Self { coherence, has_draw_for_each_block: false, ..self }
    }

    /// Gives each code block one draw of the channel, in place of a [`coherence`](Self::coherence). The block takes the nearest size
    /// at which it fills whole channel uses, codewords or OFDM symbols.
    pub fn block_fading(self) -> Self {
        Self { coherence: 1, has_draw_for_each_block: true, ..self }
    }

    /// See [`Link::snr_db`]. By default 20.
    pub fn snr_db(self, snr_db: f64) -> Self {
        Self { snr_db, ..self }
    }

    /// See [`Link::seed`]. By default 1.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Checks everything, before anything is allocated.
    pub fn build(self) -> Result<Link> {
        let link = self.build_for_capacity()?;
        link.check_runnable()?;
        Ok(link)
    }
}
