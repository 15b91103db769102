//! A whole link's settings, checked once, from which every kernel and block is made.

mod adaptive;
pub mod analysis;
pub mod arrays;
pub mod buffers;
mod builder;
pub mod chain;
mod check;
mod codec;
mod coded_pattern;
mod fec;
mod fused_kernel;
mod kernels;
mod known_noise;
pub mod limits;
pub mod live;
pub mod needs;
mod noise_covariance;
#[cfg(test)]
mod noise_tests;
mod ofdm;
mod open;
pub mod outline;
mod planner;
mod receiver;
pub mod scheme;
pub mod scratch;
pub mod sizes;
#[cfg(test)]
mod slice_tests;
#[cfg(test)]
mod soft_tests;
mod steering;
pub mod tables;
#[cfg(test)]
mod tests;
mod transmitter;
mod warnings;

pub use builder::LinkBuilder;
pub use codec::{FecDecoder, FecEncoder};
pub use fec::CodeBlock;
pub use ofdm::Ofdm;
pub use open::CodeOutline;
pub use outline::{PlanOutline, PlannedPair, PlannedSubchannel};
pub use planner::{Plan, Planner};
pub use receiver::Receiver;
pub use transmitter::Transmitter;

use std::sync::Arc;

use self::builder::Choice;
use self::live::Live;
use crate::channel::background::ReadRecording;
use crate::channel::interferer::Interferer;
use crate::channel::model::ChannelModel;
use crate::closed_loop::plan::allocation::Policy;
use crate::closed_loop::plan::pairing::Pairing;
use crate::closed_loop::schemes::Role;
use crate::closed_loop::schemes::custom::{self, CustomRule, CustomScheme};
use crate::closed_loop::schemes::information::Measure;
use crate::closed_loop::schemes::rates::Rates;
use crate::closed_loop::schemes::rule::{PairDesign, PairGains};
use crate::error::{Result, refuse};
use crate::fec::ldpc::Ldpc;
use crate::math::isa::Isa;
use crate::modem::qam::Qam;
use crate::modem::soft::LlrRule;
use crate::open_loop::code::Code;
use crate::stream::{Response, Shape};

/// A checked link: scheme, antennas, rate, OFDM grid, channel, SNR and seed. All its blocks are made from it.
///
/// ```
/// use pairwave_core::{Link, Pairing, Qam};
///
/// let link = Link::builder("x-precoder")
///     .antennas(2, 2)
///     .modulation(Qam::QAM16)
///     .ofdm(64, 16)
///     .pairing(Pairing::Hungarian)
///     .snr_db(22.0)
///     .build()?;
/// assert_eq!(link.bits_per_use(), 8.0);
/// # Ok::<(), pairwave_core::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Link {
    pub(crate) isa: Isa,
    pub(crate) shape: Shape,
    name: &'static str,
    /// What its plans follow. An open-loop link has no use for plans, and any that are made for it are those of `svd`.
    pub(crate) policy: Policy,
    pub(crate) mode: Loop,
    /// Present if the link has an error-correcting code.
    pub(crate) ldpc: Option<Arc<Ldpc>>,
    llr: LlrRule,
    /// As in [`Demapper`](crate::modem::soft::Demapper).
    sums_in_full: bool,
    /// Present while it runs in a flowgraph, with the changes of settings that this copy has seen.
    live: Option<(Arc<Live>, u64)>,
    pub(crate) channel: ChannelModel,
    /// The mutual information that `capacity` shows.
    pub(crate) measure: Measure,
    snr_db: f64,
    /// What it was built from. The SNR and the pairing may have changed since.
    settings: Arc<LinkBuilder>,
}

/// Whether the transmitter has channel state information (CSI).
#[derive(Clone, Debug)]
pub enum Loop {
    /// It has, and follows a plan.
    Closed,
    /// It has not, and sends this code.
    Open(Arc<Code>),
}

impl Link {
    /// Starts a link with the scheme of this name. `pairwave list` shows the names.
    pub fn builder(scheme: &str) -> LinkBuilder {
        LinkBuilder::new(Choice::Named(scheme.to_owned()))
    }

    /// Starts a link with a scheme of your own.
    pub fn custom(scheme: &'static CustomScheme) -> LinkBuilder {
        let rule = CustomRule(Arc::new(scheme.rule));
        LinkBuilder::new(Choice::Custom { name: scheme.name, base: scheme.base, rule })
    }

    /// Starts a link with an X scheme of your own, as [`CustomScheme::x`] describes it, from a closure.
    ///
    /// ```
    /// use pairwave_core::{Link, PairDesign};
    ///
    /// for degrees in [10.0, 20.0_f64] {
    ///     let link = Link::custom_x("fixed", move |_qam, _gains| PairDesign::rotated(degrees.to_radians()));
    ///     let plan = link.antennas(2, 2).build()?.plan()?;
    ///     assert!((plan.pairs[0].angle_deg.unwrap() - degrees).abs() < 1e-9);
    /// }
    /// # Ok::<(), pairwave_core::Error>(())
    /// ```
    pub fn custom_x(
        name: &'static str,
        rule: impl Fn(Qam, PairGains) -> PairDesign + Send + Sync + 'static,
    ) -> LinkBuilder {
        LinkBuilder::new(Choice::Custom { name, base: &custom::X, rule: CustomRule(Arc::new(rule)) })
    }

    /// Starts a link with a Y scheme of your own, as [`CustomScheme::y`] describes it, from a closure.
    pub fn custom_y(
        name: &'static str,
        rule: impl Fn(Qam, PairGains) -> PairDesign + Send + Sync + 'static,
    ) -> LinkBuilder {
        LinkBuilder::new(Choice::Custom { name, base: &custom::Y, rule: CustomRule(Arc::new(rule)) })
    }

    /// The scheme's name.
    pub fn scheme(&self) -> &'static str {
        self.name
    }

    /// Transmit antennas.
    pub fn tx(&self) -> usize {
        self.shape.tx
    }

    /// Receive antennas.
    pub fn rx(&self) -> usize {
        self.shape.rx
    }

    /// The constellation of the mapper's symbols.
    pub fn modulation(&self) -> Qam {
        self.policy.qam
    }

    /// Bits in one channel use, parity included. In OFDM a use is one active subcarrier of one symbol.
    pub fn bits_per_use(&self) -> f64 {
        self.word_bits() as f64 / (self.shape.span * self.shape.uses()) as f64
    }

    /// Mean transmit power for each use, summed over antennas, over the noise variance at one receive antenna, in dB.
    pub fn snr_db(&self) -> f64 {
        self.snr_db
    }

    /// The same as energy for each information bit over the noise density, in dB.
    pub fn ebn0_db(&self) -> f64 {
        self.snr_db - 10.0 * (self.bits_per_use() * self.fec().map_or(1.0, CodeBlock::rate)).log10()
    }

    /// The seed of the test pattern, the fading, the noise and random pairings.
    pub fn seed(&self) -> u64 {
        self.policy.seed
    }

    /// The vector path in use: `avx512`, `avx2`, `neon` or `portable`. `PAIRWAVE_SIMD` forces one.
    pub fn simd(&self) -> &'static str {
        self.isa.name()
    }

    /// The same link at another SNR.
    pub fn with_snr_db(&self, snr_db: f64) -> Result<Self> {
        let policy = Policy { noise_variance: limits::noise_variance(snr_db)?, ..self.policy.clone() };
        Ok(Self { policy, snr_db, ..self.clone() })
    }

    /// Which subchannels are coded together.
    pub fn pairing(&self) -> Pairing {
        self.policy.pairing
    }

    /// Whether the pairing matters: the scheme has X or Y pairs, and a word more than two subchannels.
    pub(crate) fn has_pairing(&self) -> bool {
        self.shape.subchannels() > 2 && self.policy.scheme.pairs()
    }

    pub(crate) fn pairings(&self) -> Vec<Pairing> {
        Pairing::all().filter(|_| self.has_pairing()).collect()
    }

    pub(crate) fn isa(&self) -> Isa {
        self.isa
    }

    pub(crate) fn channel(&self) -> &ChannelModel {
        &self.channel
    }

    pub(crate) fn interferers(&self) -> &[Interferer] {
        &self.channel.background.interferers
    }

    /// The same link with the samples of its interferers' files.
    pub(crate) fn with_recordings(mut self, read: ReadRecording<'_>) -> Result<Self> {
        self.channel.background.load(read)?;
        Ok(self)
    }

    pub(crate) fn doppler_hz(&self) -> Option<f64> {
        self.channel.moving_doppler_hz(&self.shape)
    }

    /// The same link with another pairing. Only the plans depend on that.
    pub fn with_pairing(&self, pairing: Pairing) -> Result<Self> {
        if pairing.searches() && self.has_pairing() && self.shape.subchannels() > limits::MAX_HUNGARIAN_SUBCHANNELS {
            refuse!(
                "link.pairing = \"{pairing}\" takes at most {} subchannels, and subcarriers times streams is {}; use fewer, or pairing \"x\"",
                limits::MAX_HUNGARIAN_SUBCHANNELS,
                self.shape.subchannels()
            );
        }
        Ok(Self { policy: Policy { pairing, ..self.policy.clone() }, ..self.clone() })
    }

    /// The same link with a channel that is estimated on each subcarrier, and holds until further notice.
    pub(crate) fn with_estimates(&self) -> Self {
        let shape = Shape { response: Response::Subcarriers, coherence: 1 << 20, ..self.shape };
        Self { shape, channel: ChannelModel::estimated(), ..self.clone() }
    }

    /// The same link with the draws that the virtual radio plays: as taps where its model has them, and not whitened.
    pub(crate) fn on_air(&self) -> Self {
        let channel = self.channel.clone().on_air();
        Self { shape: Shape { response: channel.response(self.shape.grid), ..self.shape }, channel, ..self.clone() }
    }

    /// Refuses a scheme that is only a bound.
    pub(crate) fn check_runnable(&self) -> Result<()> {
        if let Role::Bound(_) = self.policy.scheme.role {
            refuse!(
                "link.scheme = \"{}\" is a bound for `pairwave capacity` only; to send bits, use x-capacity, mercury or waterfilling",
                self.scheme()
            );
        }
        Ok(())
    }

    /// Words in one independent trial of a channel that fades.
    pub(crate) fn trial_words(&self) -> Option<u64> {
        self.channel.fades().then(|| {
            let words = (self.shape.coherence / self.shape.span as u64).max(self.shape.repeats);
            words.saturating_mul(self.channel.draws_per_trial(&self.shape)).min(limits::MAX_COHERENCE)
        })
    }

    /// Bits in a word.
    pub(crate) fn word_bits(&self) -> u64 {
        let subcarriers = self.shape.span * self.shape.subcarriers();
        let bits = match &self.mode {
            Loop::Closed => self.policy.word_bits,
            Loop::Open(code) => subcarriers / code.family.sizes()[1] * code.bits(),
        };
        bits as u64
    }

    /// Information bits in a frame, where there are code blocks or the scheme has frames.
    pub(crate) fn frame_bits(&self) -> Option<u64> {
        match (self.fec(), &self.mode) {
            (Some(block), _) => Some(block.data_bits as u64),
            (None, Loop::Open(code)) => code.frame_bits().map(|bits| bits as u64),
            (None, Loop::Closed) => None,
        }
    }

    /// Whether its detector counts nodes.
    pub(crate) fn counts_nodes(&self) -> bool {
        self.ldpc.is_none() && matches!(&self.mode, Loop::Open(code) if code.detection.counts_nodes())
    }
}

impl Link {
    fn write_rate(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        if self.policy.scheme.rates == Rates::SquareQam {
            write!(f, ", {}", self.modulation())?;
        }
        write!(f, ", {} bits a use", (self.bits_per_use() * 1e3).round() / 1e3)?;
        self.fec().map_or(Ok(()), |block| write!(f, ", {}", block.fec))
    }
}

/// One line, such as `x-code, 2×2, 16qam, 8 bits a use, rayleigh channel`. With `{:#}` the channel is left out.
impl std::fmt::Display for Link {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}, {}×{}", self.scheme(), self.tx(), self.rx())?;
        if self.is_adaptive() {
            write!(f, ", adaptive rate")?;
        } else {
            self.write_rate(f)?;
        }
        if let Loop::Open(code) = &self.mode {
            write!(f, ", {} detector", code.detection)?;
        }
        if let Some(grid) = self.shape.grid {
            write!(f, ", OFDM {}+{}", grid.fft_size, grid.prefix)?;
        }
        if self.has_pairing() {
            write!(f, ", {} pairing, {} power", self.policy.pairing, self.policy.power)?;
        }
        if !f.alternate() {
            write!(f, ", {} channel", self.channel.name())?;
            match self.interferers().len() {
                0 => {}
                1 => write!(f, ", 1 interferer")?,
                count => write!(f, ", {count} interferers")?,
            }
        }
        if self.shape.imperfect_csit && self.channel.has_imperfect_csit() {
            write!(f, ", imperfect CSIT")?;
        }
        if let Some([phase, rotation]) = self.shape.feedback_bits {
            write!(f, ", feedback of {phase} and {rotation} bits")?;
        }
        if self.shape.imperfect_csir { write!(f, ", imperfect CSIR") } else { Ok(()) }
    }
}
