//! What a scheme decides for a pair, and what it may know when it does.
//!
//! A *word* here is one channel use of a flat link, or one OFDM symbol.

use super::information::Measure;
use crate::math::isa::Isa;
use crate::math::lanes::{LANES, Row};
use crate::modem::qam::Qam;

/// The amplitude gains of two subchannels. Their squares are the SNRs at which each would arrive, if the pair split its
/// power equally.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PairGains {
    strong: f64,
    weak: f64,
}

impl PairGains {
    /// In either order.
    pub fn new(a: f64, b: f64) -> Self {
        Self { strong: a.max(b), weak: a.min(b) }
    }

    /// The larger gain.
    pub fn strong(self) -> f64 {
        self.strong
    }

    /// The smaller gain.
    pub fn weak(self) -> f64 {
        self.weak
    }

    /// Weak over strong: the inverse of the condition number. 0 for a dead pair.
    pub fn ratio(self) -> f64 {
        self.weak / self.strong.max(f64::MIN_POSITIVE)
    }
}

/// How a pair is sent.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PairDesign {
    /// Amplitudes on the strong and the weak subchannel. Their squares have a mean of 1.
    pub(crate) amplitudes: [f64; 2],
    /// Cosine and sine of the X codebook's angle.
    pub(crate) rotation: [f64; 2],
}

impl PairDesign {
    /// The same in every lane, as [`Adaptive::design_lanes`] lays it out.
    pub(crate) fn rows(&self) -> [Row; 4] {
        let [strong, weak] = self.amplitudes;
        let [cos, sin] = self.rotation;
        [strong, weak, cos, sin].map(|value| [value as f32; LANES])
    }

    /// Equal power and no rotation.
    pub const PLAIN: Self = Self { amplitudes: [1.0; 2], rotation: [1.0, 0.0] };

    /// Equal power and a rotation by `angle` radians, or none if that is not finite.
    pub fn rotated(angle: f64) -> Self {
        let angle = if angle.is_finite() { angle } else { 0.0 };
        Self { rotation: [angle.cos(), angle.sin()], ..Self::PLAIN }
    }

    /// The same rotation, with this share of the pair's power on the weak subchannel. The share is kept within 0 to 1,
    /// and NaN counts as a half.
    #[must_use]
    pub fn with_weak_share(self, share: f64) -> Self {
        let weak = if share.is_nan() { 0.5 } else { share.clamp(0.0, 1.0) };
        Self { amplitudes: [(2.0 * (1.0 - weak)).sqrt(), (2.0 * weak).sqrt()], ..self }
    }

    /// No rotation, and the share `weak` of the power on the weak subchannel.
    pub(crate) fn split(weak: f64) -> Self {
        Self::PLAIN.with_weak_share(weak)
    }
}

/// A scheme's choice of design.
pub enum Rule {
    /// The same for every channel: one design for each pair, by the rank of its strong subchannel.
    Fixed(Vec<PairDesign>),
    /// Made for each channel.
    Adaptive(Box<dyn Adaptive>),
}

impl Rule {
    /// The design of the pair whose strong subchannel has this rank. `gains` are over the root of the noise variance,
    /// times the root of the pair's mean power for each subchannel.
    pub fn design(&self, rank: usize, gains: PairGains) -> PairDesign {
        match self {
            Self::Fixed(designs) => designs[rank.min(designs.len() - 1)],
            Self::Adaptive(rule) => rule.design(gains),
        }
    }
}

/// A design that follows the channel.
pub trait Adaptive: Send {
    /// The design for one pair.
    fn design(&self, gains: PairGains) -> PairDesign;

    /// The same for sixteen pairs, as rows of strong amplitude, weak amplitude, cosine and sine.
    /// The gains are still to be multiplied by `scale`.
    fn design_lanes(&self, _isa: Isa, scale: f64, strong: &Row, weak: &Row, designs: &mut [Row; 4]) {
        for (lane, (strong, weak)) in strong.iter().zip(weak).enumerate() {
            let design = self.design(PairGains::new(scale * f64::from(*strong), scale * f64::from(*weak)));
            for (row, value) in designs.iter_mut().zip([design.amplitudes, design.rotation].as_flattened()) {
                row[lane] = *value as f32;
            }
        }
    }

    /// The values of [`PairGains::ratio`] at which the rotation may jump.
    fn jumps(&self) -> Vec<f64> {
        Vec::new()
    }
}

/// The most subchannels of a link whose loading can be done for sixteen draws at once.
pub const LANE_SUBCHANNELS: usize = 4;

/// What a [`Loading`] has given the subchannels of sixteen draws.
#[derive(Default)]
pub struct LoadedLanes {
    /// A bit for each lane that it could load.
    pub good: u64,
    /// 1 is equal power.
    pub powers: [Row; LANE_SUBCHANNELS],
    /// For the scheme's coder.
    pub parameters: [Row; LANE_SUBCHANNELS],
    /// Each subchannel's place in the order of falling gain.
    pub ranks: [Row; LANE_SUBCHANNELS],
}

/// Powers for subchannels that are not paired.
pub trait Loading: Send {
    /// Replaces each subchannel's SNR at equal power with its power, where 1 is equal power. It also sets any
    /// parameters that the scheme's coder needs. With SVD beams, the SNRs come in falling order.
    fn load(&mut self, values: &mut [f64], parameters: &mut [f64]);

    /// The same for sixteen draws of up to [`LANE_SUBCHANNELS`], if it can do that.
    fn load_lanes(&mut self, _isa: Isa, _snrs: &[Row]) -> Option<LoadedLanes> {
        None
    }

    /// Changes the bits in a word, if it is a loading that shares those out.
    fn set_word_bits(&mut self, _word_bits: usize) {}

    /// If the latest load put the subchannels in another order, the rank of each.
    fn order(&self) -> Option<&[usize]> {
        None
    }
}

impl<F: FnMut(&mut [f64], &mut [f64]) + Send> Loading for F {
    fn load(&mut self, values: &mut [f64], parameters: &mut [f64]) {
        self(values, parameters);
    }
}

/// The gains that a link meets, for designs that are fitted beforehand.
pub struct Survey {
    /// For each draw, the gains of a word's subchannels, falling.
    pub draws: Vec<Vec<f64>>,
    /// Whether these are all the draws there are, rather than a sample.
    pub complete: bool,
}

/// What is known of a link when its rule is made.
pub struct Setting<'a> {
    /// The vector path.
    pub isa: Isa,
    /// The constellation of each symbol.
    pub qam: Qam,
    /// The mutual information that a scheme for capacity is to maximise.
    pub measure: Measure,
    /// Pairs in a word.
    pub pairs: usize,
    /// Bits in a word.
    pub word_bits: usize,
    /// Complex noise variance at an antenna.
    pub antenna_noise_variance: f64,
    /// Complex noise variance over the mean power of one subchannel.
    pub noise_variance: f64,
    /// The pairing to fit to: the rank of the weak partner of each strong subchannel.
    pub partners: &'a [usize],
    /// Samples the channel's draws. The first call takes some milliseconds.
    pub survey: &'a dyn Fn() -> &'a Survey,
}
