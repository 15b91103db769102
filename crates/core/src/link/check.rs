//! Checks a link's settings together, and works out what follows from them.

use std::sync::Arc;

use super::builder::Choice;
use super::limits;
use super::scheme::{Definition, Scheme};
use super::{Link, LinkBuilder, Loop};
use crate::channel::interferer::Interferer;
use crate::closed_loop::plan::allocation::Policy;
use crate::closed_loop::plan::power::Power;
use crate::closed_loop::schemes::information::Measure;
use crate::closed_loop::schemes::rates::Rates;
use crate::closed_loop::schemes::{self as closed_loop, Aim};
use crate::error::within;
use crate::error::{Result, refuse};
use crate::fec::ldpc::{BLOCK_BITS, BlockFit, Fec, Ldpc};
use crate::math::isa::Isa;
use crate::modem::qam::Qam;
use crate::modem::soft::LlrRule;
use crate::ofdm::Grid;
use crate::open_loop::code::{Code, Family, Options};
use crate::open_loop::detector::Detection;
use crate::open_loop::schemes as open_loop;
use crate::stream::{Response, Shape};

/// A channel that stands still is sent again after this many subcarriers, or this many words if that is more.
const RESEND: (usize, u64) = (8192, 64);

impl LinkBuilder {
    /// Like [`build`](Self::build), but it also takes `gaussian` and `full-precoder`. These are bounds on the mutual
    /// information, and carry no bits.
    pub fn build_for_capacity(mut self) -> Result<Link> {
        let (name, chosen, custom) = match self.scheme.clone() {
            Choice::Named(typed) => Scheme::named(&typed).map(|scheme| (scheme.name(), scheme.0, None))?,
            Choice::OpenLoop(scheme) => (scheme.name, Definition::OpenLoop(scheme), None),
            Choice::Custom { name, base, rule } => (name, Definition::ClosedLoop(base), Some(rule)),
        };
        if self.is_adaptive {
            self.modulation = (!Scheme(chosen).has_own_rate()).then_some(Qam::QAM4);
            self.bits_per_use = None;
            self.fec = Some(Fec::LdpcOneHalf);
            self.fec_bits.get_or_insert(*BLOCK_BITS.end());
        }
        self.sample_rate.map(|rate| within("ofdm.sample_rate", rate, limits::HERTZ)).transpose()?;
        self.channel = self.channel.at_sample_rate(self.sample_rate).fitted(self.antennas, self.active)?;
        let (scheme, mode) = match chosen {
            // Under an adaptive rate, the detector is that of the frames without a plan.
            Definition::ClosedLoop(scheme) if self.is_adaptive && self.detection == Detection::Mmse => {
                (scheme, Loop::Closed)
            }
            Definition::ClosedLoop(_) if self.detection != Detection::Ml => {
                refuse!("link.detector = \"{}\" does not apply to {name}; use \"ml\"", self.detection)
            }
            Definition::ClosedLoop(scheme) => (scheme, Loop::Closed),
            Definition::OpenLoop(scheme) => (&closed_loop::svd::SCHEME, Loop::Open(Arc::new(self.code(scheme)?))),
        };
        let shape = self.shape(scheme, &mode)?;
        self.channel.check(&Shape { response: self.channel.response(shape.grid), ..shape })?;
        shape.grid.into_iter().for_each(|grid| self.channel.background.fit(grid, Interferer::spectrum));

        let (qam, bits_per_use) = match &mode {
            Loop::Closed => self.rate(scheme, shape.streams)?,
            Loop::Open(code) => (code.qam, shape.streams * code.qam.bits()),
        };
        let noise_variance = limits::noise_variance(self.snr_db)?;
        (scheme.check)(qam, shape.subchannels())?;
        let power = self.power.unwrap_or(if scheme.aim == Aim::Information { Power::Optimal } else { Power::Equal });
        if let (Loop::Open(code), Some(_)) = (&mode, self.fec) {
            code.check_soft()?;
        }
        let is_searched = matches!(&mode, Loop::Open(code) if matches!(code.family, Family::Linear(_)));
        let measure = if self.fec.is_some() { Measure::Bits } else { Measure::Symbols };
        let policy = Policy {
            scheme,
            custom,
            qam,
            word_bits: bits_per_use * shape.subcarriers(),
            pairing: self.pairing,
            power,
            noise_variance,
            measure,
            seed: self.seed,
        };
        let link = Link {
            isa: Isa::chosen()?,
            shape,
            policy,
            name,
            mode,
            sums_in_full: false,
            llr: self.llr.unwrap_or(if is_searched && self.fec.is_some() { LlrRule::Fast } else { LlrRule::Exact }),
            ldpc: None,
            live: None,
            channel: self.channel.clone(),
            measure: self.measure.unwrap_or(measure),
            snr_db: self.snr_db,
            settings: Arc::new(self.clone()),
        };
        let link = link.with_pairing(self.pairing)?;
        self.add_fec(link)
    }

    /// Gives a link its error-correcting code, and the coherence that follows from that.
    fn add_fec(mut self, mut link: Link) -> Result<Link> {
        let word_bits = self.has_draw_for_each_block.then(|| link.word_bits() as usize);
        let fit = BlockFit { bits_per_symbol: link.modulation().bits(), word_bits };
        link.ldpc =
            self.fec.map(|fec| Ldpc::fitted(fec, self.fec_bits, self.fec_iterations, fit)).transpose()?.map(Arc::new);
        if !self.has_draw_for_each_block {
            return Ok(link);
        } else if self.fec.is_none() {
            refuse!(
                "channel.coherence = \"block\" gives each code block one draw, and there is no code; set link.fec, or give a number"
            );
        }
        let span = if link.shape.grid.is_some() { link.shape.span as u64 } else { 1 };
        self.coherence = link.sent_bits() / link.word_bits() * span;
        Ok(Link { shape: self.shape(link.policy.scheme, &link.mode)?, settings: Arc::new(self), ..link })
    }

    /// An open-loop scheme's code. It also settles the antennas.
    fn code(&mut self, scheme: &open_loop::Scheme) -> Result<Code> {
        let given = self.antennas.or(self.channel.antennas());
        let family = (scheme.make)(&Options { tx: given.map_or(2, |given| given.0), ..self.options.clone() })?;
        let needed = family.sizes()[0];
        let (tx, rx) = given.unwrap_or((needed, needed));
        if tx != needed {
            refuse!(
                "link.tx = {tx} does not fit {}; use link.tx = {needed}, with a channel of as many transmit antennas",
                scheme.name
            );
        }
        self.antennas = Some((tx, within("link.rx", rx, 1..=limits::MAX_ANTENNAS)?));
        self.streams = None;
        let qam = super::open::constellation(scheme.name, &family, self.modulation, self.bits_per_use)?;
        Code::new(scheme.name, family, qam, rx, self.detection, self.sphere_levels)
    }

    fn shape(&self, scheme: &closed_loop::Scheme, mode: &Loop) -> Result<Shape> {
        let (tx, rx) = self.antennas.or(self.channel.antennas()).unwrap_or((1, 1));
        let from_channel = self.antennas.is_none() && self.channel.antennas().is_some();
        if from_channel && tx.max(rx) > limits::MAX_ANTENNAS {
            refuse!(
                "{} has {rx} rx by {tx} tx antennas; use at most {} a side",
                self.channel.origin(),
                limits::MAX_ANTENNAS
            );
        }
        let tx = within("link.tx", tx, 1..=limits::MAX_ANTENNAS)?;
        let rx = within("link.rx", rx, 1..=limits::MAX_ANTENNAS)?;
        let streams = within("link.streams", self.streams.unwrap_or(tx.min(rx)), 1..=tx.min(rx))?;
        let (feedback_bits, imperfect_csir) = (self.channel.quantiser_bits(), self.channel.has_imperfect_csir());
        if !scheme.beams.has_combiner() && (feedback_bits.is_some() || imperfect_csir) {
            refuse!(
                "link.scheme = \"{}\" feeds no singular vectors back, and its receiver has no CSI of its own; remove channel.feedback_bits and channel.rx_estimation_error_db, or use a scheme on the SVD",
                scheme.name
            );
        } else if !scheme.beams.has_combiner() && streams != rx {
            refuse!(
                "link.scheme = \"{}\" sends one stream to each receive antenna, but link.rx = {rx} with {streams} streams from link.tx = {tx}; use link.rx = {streams}",
                scheme.name
            );
        }
        let grid = self.grid()?;
        let response = self.channel.response(grid);
        let length = format!("the length in samples of {}", self.channel.taps_key());
        let mut sizes = vec![("ofdm.subcarriers", grid.map_or(1, |grid| grid.fft_size))];
        if let Response::Taps(taps) = response {
            sizes.push((&length, within(&length, taps, 0..=limits::MAX_TAPS)?));
        }
        if let Some((key, size)) = sizes.into_iter().find(|(_, size)| size * tx * rx > limits::MAX_COEFFICIENTS) {
            refuse!(
                "{key} = {size} times {tx} by {rx} antennas is past the limit of {} coefficients; use at most {}, or fewer antennas",
                limits::MAX_COEFFICIENTS,
                limits::MAX_COEFFICIENTS / (tx * rx)
            );
        }
        let is_mismatched = self.channel.has_imperfect_csit() || imperfect_csir || feedback_bits.is_some();
        let mut shape = Shape {
            tx,
            rx,
            streams,
            grid,
            coherence: within("channel.coherence", self.coherence, 1..=limits::MAX_COHERENCE)?,
            response: if grid.is_some() && self.channel.background.is_coloured() {
                Response::Subcarriers
            } else {
                response
            },
            beams: scheme.beams,
            imperfect_csit: is_mismatched && matches!(mode, Loop::Closed),
            imperfect_csir,
            feedback_bits: feedback_bits.filter(|_| matches!(mode, Loop::Closed)),
            span: 1,
            repeats: 1,
            idle: 0,
        };
        if !self.channel.fades() {
            shape.coherence = (RESEND.0.div_ceil(shape.subcarriers()) as u64).max(RESEND.1);
        }
        if let Loop::Open(code) = mode {
            self.fit_codewords(&mut shape, code)?;
        }
        Ok(shape)
    }

    /// Makes each draw hold for whole codewords; on a flat link, a spread's positions each get their own.
    fn fit_codewords(&self, shape: &mut Shape, code: &Code) -> Result<()> {
        let positions = code.family.sizes()[1];
        let spreads = code.family.spreads();
        shape.span = if spreads && shape.grid.is_some() { 1 } else { positions };
        match shape.grid {
            Some(grid) if spreads && grid.active < positions => {
                refuse!("ofdm.subcarriers has {} active, and a codeword needs {positions}; use more", grid.active)
            }
            Some(grid) if spreads => shape.idle = grid.active % positions,
            Some(_) => shape.coherence = shape.coherence.next_multiple_of(positions as u64),
            None if spreads && self.channel.fades() => (shape.repeats, shape.coherence) = (shape.coherence, 1),
            None => shape.coherence *= positions as u64,
        }
        Ok(())
    }

    fn grid(&self) -> Result<Option<Grid>> {
        let Some((subcarriers, prefix)) = self.ofdm else {
            return match self.active {
                Some(active) => refuse!("ofdm.active = {active} needs OFDM; give ofdm.subcarriers too"),
                None => Ok(None),
            };
        };
        within("ofdm.subcarriers", subcarriers, 1..=limits::MAX_SUBCARRIERS)?;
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
        Ok(Some(Grid { fft_size: subcarriers, prefix, active }))
    }

    /// The constellation, and the bits in a use.
    fn rate(&self, scheme: &closed_loop::Scheme, streams: usize) -> Result<(Qam, usize)> {
        let bits = self.bits_per_use.unwrap_or(streams * self.modulation.unwrap_or(Qam::QAM16).bits());
        if let Some(named) = self.modulation {
            let qam = Rates::SquareQam.check(bits, streams)?;
            if qam != named {
                refuse!(
                    "link.bits_per_use = {bits} means {qam} on each stream, but link.modulation is {named}; keep one of the two keys"
                );
            }
        }
        Ok((scheme.rates.check(bits, streams)?, bits))
    }
}
