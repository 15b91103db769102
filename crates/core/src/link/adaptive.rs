//! The variants of a link that an adaptive rate chooses among.

use super::builder::{Choice, LinkBuilder};
use super::{Link, Loop};
use crate::channel::model::ChannelModel;
use crate::closed_loop::plan::allocation::Policy;
use crate::modem::qam::Qam;
use crate::open_loop::code::Family;
use crate::open_loop::detector::Detection;
use crate::open_loop::schemes as open_loop;
use crate::stream::Shape;

/// Joint detection tries all values of some bits. Past so many in a codeword, or in a channel use, MMSE takes its place.
const JOINT_BITS_IN_CODEWORD: usize = 8;
const JOINT_BITS_IN_USE: usize = 6;

impl Link {
    /// Whether its frames [choose their own rate](LinkBuilder::adaptive_rate).
    pub fn is_adaptive(&self) -> bool {
        self.settings.is_adaptive
    }

    /// Refuses an adaptive rate, for uses that have no frames.
    pub(crate) fn check_fixed_rate(&self) -> crate::Result<()> {
        if self.is_adaptive() {
            crate::error::refuse!(
                "link.rate = \"adaptive\" needs a framed link; give link.modulation or link.bits_per_use instead"
            );
        }
        Ok(())
    }

    /// The same closed-loop OFDM link on so many of its streams, with so many coded bits in a symbol, if its scheme can send that.
    pub(crate) fn with_load(&self, streams: usize, word_bits: usize) -> Option<Self> {
        let shape = Shape { streams, ..self.shape };
        let subchannels = shape.subchannels();
        let qam =
            self.policy.scheme.rates.mapper(word_bits, subchannels).filter(|_| word_bits >= shape.subcarriers())?;
        let is_allowed = !self.is_open_loop() && (1..=self.shape.streams).contains(&streams);
        (is_allowed && (self.policy.scheme.check)(qam, subchannels).is_ok()).then(|| Self {
            shape,
            policy: Policy { qam, word_bits, ..self.policy.clone() },
            ..self.clone()
        })
    }

    /// One QAM symbol in each channel use, with no feedback: plain on one antenna, and else by Alamouti's code on the first two.
    pub(crate) fn single_stream(&self, qam: Qam) -> Option<Self> {
        match self.tx() {
            1 => self.open_loop_variant(Choice::OpenLoop(&open_loop::PLAIN), 1, qam),
            _ => self.open_loop_variant(Choice::Named("alamouti".to_owned()), 2, qam),
        }
    }

    /// Its own scheme if that is open-loop, and else spatial multiplexing on as many antennas as it has streams.
    pub(crate) fn faster_without_feedback(&self, qam: Qam) -> Option<Self> {
        match self.mode {
            Loop::Open(_) => self.open_loop_variant(self.settings.scheme.clone(), self.tx(), qam),
            Loop::Closed => self.open_loop_variant(Choice::Named("multiplex".to_owned()), self.shape.streams, qam),
        }
    }

    fn open_loop_variant(&self, scheme: Choice, tx: usize, qam: Qam) -> Option<Self> {
        let builder = LinkBuilder {
            scheme,
            antennas: Some((tx, self.rx())),
            modulation: Some(qam),
            is_adaptive: false,
            fec: None,
            active: Some(self.shape.subcarriers()),
            channel: ChannelModel::estimated(),
            snr_db: self.snr_db,
            ..(*self.settings).clone()
        };
        let is_affordable = |link: &Self| match &link.mode {
            Loop::Open(code) if let Family::Linear(linear) = &code.family => {
                let tried = linear.searched_levels() * qam.bits() / 2;
                tried <= JOINT_BITS_IN_CODEWORD.min(JOINT_BITS_IN_USE * linear.positions)
            }
            _ => true,
        };
        let given = builder.clone().build().ok().filter(is_affordable);
        let link = given.or_else(|| builder.detector(Detection::Mmse).build().ok())?;
        Some(link.with_estimates().with_code_of(self).watched_with(self))
    }
}
