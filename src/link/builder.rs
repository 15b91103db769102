//! Collects a link's settings and checks them together.

use super::Link;
use super::limits;
use crate::channel::model::ChannelModel;
use crate::error::within;
use crate::error::{Result, refuse};
use crate::math::isa::Isa;
use crate::modem::qam::Qam;
use crate::names::either;
use crate::plan::allocation::Policy;
use crate::plan::pairing::Pairing;
use crate::plan::power::Power;

use crate::schemes::{Aim, Scheme};
use crate::stream::{Beams, Grid, Response, Shape};

/// A channel that stands still is sent again after this many cells, or this many words if that is more.
const RESEND: (usize, u64) = (8192, 64);

/// The settings of a [`Link`]. Errors name them by their keys in a flowgraph file.
#[derive(Clone, Debug)]
#[must_use]
pub struct LinkBuilder {
    scheme: String,
    antennas: Option<(usize, usize)>,
    streams: Option<usize>,
    modulation: Option<Qam>,
    bits_per_use: Option<usize>,
    pairing: Pairing,
    power: Option<Power>,
    ofdm: Option<(usize, usize)>,
    active: Option<usize>,
    sample_rate: Option<f64>,
    channel: ChannelModel,
    coherence: u64,
    snr_db: f64,
    seed: u64,
}

impl LinkBuilder {
    pub(super) fn new(scheme: &str) -> Self {
        Self {
            scheme: scheme.to_owned(),
            antennas: None,
            streams: None,
            modulation: None,
            bits_per_use: None,
            pairing: Pairing::X,
            power: None,
            ofdm: None,
            active: None,
            sample_rate: None,
            channel: ChannelModel::rayleigh(),
            coherence: 1,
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

    /// Which subchannels are coded together. By default [`Pairing::X`].
    pub fn pairing(self, pairing: Pairing) -> Self {
        Self { pairing, ..self }
    }

    /// How the power is shared among pairs. By default [`Power::Optimal`] for `x-capacity`, and else [`Power::Equal`].
    pub fn power(self, power: Power) -> Self {
        Self { power: Some(power), ..self }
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

    /// Channel uses, or OFDM symbols, for each draw of a channel that fades. By default 1.
    pub fn coherence(self, coherence: u64) -> Self {
        Self { coherence, ..self }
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
        let link = self.build_for_study()?;
        link.check_runnable()?;
        Ok(link)
    }

    /// Also takes the schemes that are only bounds.
    pub(crate) fn build_for_study(mut self) -> Result<Link> {
        let scheme = Scheme::named(&self.scheme)?;
        self.sample_rate.map(|rate| within("ofdm.sample_rate", rate, 1.0..=1e12)).transpose()?;
        self.channel = self.channel.at_sample_rate(self.sample_rate);
        let shape = self.shape(scheme)?;
        self.channel.check(&shape)?;
        if self.pairing.searches() && scheme.pairs() && shape.slots() > limits::HUNGARIAN_SUBCHANNELS {
            refuse!(
                "link.pairing = \"{}\" takes at most {} subchannels, and subcarriers times streams is {}; use fewer, or pairing \"x\"",
                self.pairing,
                limits::HUNGARIAN_SUBCHANNELS,
                shape.slots()
            );
        }
        let ((qam, bits_per_use), noise_variance) =
            (self.rate(scheme, shape.streams)?, limits::noise_variance(self.snr_db)?);
        (scheme.check)(qam, shape.slots())?;
        let power = self.power.unwrap_or(if scheme.aim == Aim::Information { Power::Optimal } else { Power::Equal });
        let policy =
            Policy { scheme, qam, bits_per_use, pairing: self.pairing, power, noise_variance, seed: self.seed };
        Ok(Link { isa: Isa::chosen()?, shape, policy, channel: self.channel, snr_db: self.snr_db })
    }

    fn shape(&self, scheme: &Scheme) -> Result<Shape> {
        let (tx, rx) = self.antennas.or(self.channel.antennas()).unwrap_or((1, 1));
        let from_channel = self.antennas.is_none() && self.channel.antennas().is_some();
        if from_channel && tx.max(rx) > limits::ANTENNAS {
            refuse!(
                "{} has {rx} rx by {tx} tx antennas; use at most {} a side",
                self.channel.origin(),
                limits::ANTENNAS
            );
        }
        let (tx, rx) = (within("link.tx", tx, 1..=limits::ANTENNAS)?, within("link.rx", rx, 1..=limits::ANTENNAS)?);
        let streams = within("link.streams", self.streams.unwrap_or(tx.min(rx)), 1..=tx.min(rx))?;
        if scheme.beams != Beams::Singular && streams != rx {
            refuse!(
                "link.scheme = \"{}\" sends one stream to each receive antenna, but link.rx = {rx} with {streams} streams from link.tx = {tx}; use link.rx = {streams}",
                scheme.name
            );
        }
        let grid = self.grid()?;
        let response = self.channel.response(grid);
        let length = format!("the length in samples of {}", self.channel.taps_key());
        let mut sizes = vec![("ofdm.subcarriers", grid.map_or(1, |grid| grid.subcarriers))];
        if let Response::Taps(taps) = response {
            sizes.push((&length, within(&length, taps, 0..=limits::TAPS)?));
        }
        if let Some((key, size)) = sizes.into_iter().find(|(_, size)| size * tx * rx > limits::COEFFICIENTS) {
            refuse!(
                "{key} = {size} times {tx} by {rx} antennas is past the limit of {} coefficients; use at most {}, or fewer antennas",
                limits::COEFFICIENTS,
                limits::COEFFICIENTS / (tx * rx)
            );
        }
        let mut shape = Shape {
            tx,
            rx,
            streams,
            grid,
            coherence: within("channel.coherence", self.coherence, 1..=limits::COHERENCE)?,
            response,
            beams: scheme.beams,
            stale: self.channel.is_stale(),
        };
        if !self.channel.fades() {
            shape.coherence = (RESEND.0.div_ceil(shape.cells()) as u64).max(RESEND.1);
        }
        Ok(shape)
    }

    fn grid(&self) -> Result<Option<Grid>> {
        let Some((subcarriers, prefix)) = self.ofdm else {
            return match self.active {
                Some(active) => refuse!("ofdm.active = {active} needs OFDM; give ofdm.subcarriers too"),
                None => Ok(None),
            };
        };
        within("ofdm.subcarriers", subcarriers, 1..=limits::SUBCARRIERS)?;
        within("ofdm.cyclic_prefix", prefix, 0..=subcarriers)?;
        let origin = self.channel.origin();
        let active = match (self.channel.subcarriers(), self.active) {
            (Some(measured), _) if measured > subcarriers => {
                refuse!(
                    "ofdm.subcarriers = {subcarriers} is fewer than the {measured} subcarriers of {origin}; use {measured} or more"
                )
            }
            (Some(measured), Some(active)) if active != measured => {
                refuse!("ofdm.active = {active} differs from the {measured} subcarriers of {origin}; leave it out")
            }
            (measured, active) => within("ofdm.active", measured.or(active).unwrap_or(subcarriers), 1..=subcarriers)?,
        };
        Ok(Some(Grid { subcarriers, prefix, active }))
    }

    /// The constellation, and the bits in a use.
    fn rate(&self, scheme: &Scheme, streams: usize) -> Result<(Qam, usize)> {
        match (scheme.most_bits, self.bits_per_use, self.modulation) {
            (Some(most), Some(bits), None) if bits % 2 == 1 || !(2..=most * streams).contains(&bits) => {
                refuse!(
                    "link.bits_per_use = {bits} does not fit {} on {streams} streams; use an even number from 2 to {}",
                    scheme.name,
                    most * streams
                )
            }
            (Some(_), Some(bits), None) => Ok((Qam::QAM4, bits)),
            (most, ..) => {
                self.qam(streams).map(|qam| (if most.is_some() { Qam::QAM4 } else { qam }, streams * qam.bits()))
            }
        }
    }

    fn qam(&self, streams: usize) -> Result<Qam> {
        let Some(bits) = self.bits_per_use else { return Ok(self.modulation.unwrap_or(Qam::QAM16)) };
        let rates = Qam::ALL.map(|qam| streams * qam.bits());
        let streams_named = if streams == 1 { "one stream".to_owned() } else { format!("{streams} streams") };
        match (Qam::ALL.into_iter().find(|qam| streams * qam.bits() == bits), self.modulation) {
            (None, _) => {
                refuse!("link.bits_per_use = {bits} does not fit {streams_named} of square QAM; use {}", either(&rates))
            }
            (Some(qam), Some(named)) if qam != named => {
                refuse!(
                    "link.bits_per_use = {bits} means {qam} on {streams_named}, but link.modulation is {named}; keep one of the two keys"
                )
            }
            (Some(qam), _) => Ok(qam),
        }
    }
}
