//! From the sorted gains of one channel use or OFDM symbol to each subchannel's partner, power and angle.
//!
//! ```text
//! gain given to a scheme   λₖ / √(streams · N₀)       its square is the SNR sₖ at equal power
//! transmit amplitude       √(p / streams) · aₖ
//! ```
//! `p` is the mean power per subchannel of the pair that subchannel `k` is in, with 1 for equal power. `aₖ` splits it
//! within the pair, and `a_strong² + a_weak² = 2`. A scheme without pairs sets `p` for each subchannel, with `aₖ = 1`.

use std::cell::OnceCell;

use super::matching::{Matcher, Matching};
use super::metric::errors::ErrorMetric;
use super::metric::information::InformationMetric;
use super::metric::{ALONE, Case, PairingMetric};
use super::pairing::Pairing;
use super::power::Power;
use crate::closed_loop::schemes::coder::WordCoder;
use crate::closed_loop::schemes::custom::CustomRule;
use crate::closed_loop::schemes::information::Measure;
use crate::closed_loop::schemes::rule::{LANE_SUBCHANNELS, LoadedLanes, Loading, PairDesign, Rule, Setting, Survey};
use crate::closed_loop::schemes::{Aim, Design, Scheme};
use crate::math::isa::Isa;
use crate::math::lanes::{LANES, Row};
use crate::math::seed::{Key, Purpose};
use crate::modem::qam::Qam;
use crate::stream::Shape;

/// The choices of a link that its plans follow.
#[derive(Clone, Debug)]
pub struct Policy {
    /// The scheme.
    pub scheme: &'static Scheme,
    /// The user's rule, which takes the place of the scheme's own.
    pub custom: Option<CustomRule>,
    /// The constellation of each symbol.
    pub qam: Qam,
    /// Bits in one channel use of a flat link, or in one OFDM symbol.
    pub word_bits: usize,
    /// The pairing.
    pub pairing: Pairing,
    /// The power among pairs.
    pub power: Power,
    /// Complex noise variance `N₀` at a receive antenna, for a total transmit power of 1 in each channel use.
    pub noise_variance: f64,
    /// The mutual information that a scheme for capacity is to maximise.
    pub measure: Measure,
    /// Seeds random pairings.
    pub seed: u64,
}

impl Policy {
    /// QAM symbols in one channel use of a flat link, or in one OFDM symbol.
    pub fn symbols(&self) -> usize {
        self.word_bits / self.qam.bits()
    }

    /// The scheme's own coder, if it has one.
    pub fn coder(&self, shape: &Shape) -> Option<Box<dyn WordCoder>> {
        self.scheme.coder(self.qam, shape.subchannels())
    }
}

/// One subchannel's part in a plan.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Subchannel {
    /// The subchannel's place in the order of falling gain.
    pub rank: usize,
    /// The root of its transmit power.
    pub amplitude: f64,
    /// A number whose meaning depends on the scheme:
    ///
    /// - with pairs, `cos θ` in the strong subchannel and `sin θ` in the weak one (1 and 0 where nothing is rotated);
    /// - for `bit-loading` and `auto`, the index of the transmission mode in the catalogue;
    /// - for `e-dmin`, in a strong subchannel, 1 if the pair uses both subchannels and 0 if not;
    /// - for `arith-mber`, the noise variance.
    pub rotation: f64,
}

/// A pairing and powers that do not depend on the channel, so that sixteen draws can be planned at once.
pub struct Steady<'a> {
    /// Their ranks.
    pub subchannels: &'a [Subchannel],
    /// The rule of each pair.
    pub rule: &'a Rule,
    /// The amplitude of a subchannel at equal power.
    pub unit: f64,
    /// Multiplies a singular value to give the root of the SNR at equal power, which is what the rule expects.
    pub scale: f64,
}

enum Method {
    Pairs {
        rule: Rule,
        matching: Matching,
        matcher: Option<Matcher>,
    },
    /// A power loading, and a buffer for the parameter that it gives each subchannel.
    Powers(Box<dyn Loading>, Vec<f64>),
}

/// Chooses the pairing, powers and pair designs of one link, draw by draw.
pub struct Allocator {
    policy: Policy,
    method: Method,
    unit: f64,
    scale: f64,
    scaled: Vec<f64>,
    subchannels: Vec<Subchannel>,
}

/// The pairing metric that suits a scheme's aim.
pub fn metric_for(isa: Isa, scheme: &Scheme, qam: Qam, measure: Measure, rule: &Rule) -> Box<dyn PairingMetric> {
    match scheme.aim {
        Aim::Errors => Box::new(ErrorMetric::new(isa, scheme.codebook, qam, rule)),
        Aim::Information => Box::new(InformationMetric::new(isa, qam, measure)),
    }
}

/// The bit errors that a rule and a fixed pairing can expect over a survey, up to a factor.
fn expected_errors(metric: &mut ErrorMetric, rule: &Rule, partners: &[usize], survey: &Survey, scale: f64) -> f64 {
    let draws = survey.draws.iter().step_by(survey.draws.len().div_ceil(256)).map(|gains| {
        let gains: Vec<f64> = gains.iter().map(|gain| gain * scale).collect();
        let pairs = partners.iter().enumerate();
        pairs
            .map(|(rank, partner)| metric.ln_ber(Case { rule, gains: &gains }, [rank, *partner], 1.0).exp())
            .sum::<f64>()
    });
    draws.sum()
}

impl Allocator {
    /// `survey` is called only if the scheme is fitted to the channel beforehand.
    pub fn new(isa: Isa, shape: &Shape, mut policy: Policy, survey: &dyn Fn() -> Survey) -> Self {
        let count = shape.subchannels();
        let Policy { scheme, qam, measure, .. } = policy;
        if !scheme.pairs() || count <= 2 {
            policy.pairing = Pairing::X;
            policy.power = Power::Equal;
        }
        let unit = (shape.streams as f64).sqrt().recip();
        let scale = unit / policy.noise_variance.sqrt();
        let looked = OnceCell::new();
        let partners = policy.pairing.partners(count);
        let look = || looked.get_or_init(survey);
        let setting = Setting {
            isa,
            qam,
            measure,
            pairs: count / 2,
            word_bits: policy.word_bits,
            antenna_noise_variance: policy.noise_variance,
            noise_variance: scale.powi(-2),
            partners: &partners,
            survey: &look,
        };
        let method = match scheme.design {
            Design::Powers(make) => Method::Powers(make(&setting), vec![1.0; count]),
            Design::Pairs(own) => {
                let make =
                    |setting: &Setting<'_>| policy.custom.as_ref().map_or_else(|| own(setting), |rule| rule.at(qam));
                let mut rule = make(&setting);
                // A design that is fitted to a pairing suits only that one. A search starts from the better fixed one.
                if let Some(survey) = looked.get().filter(|_| policy.pairing.searches()) {
                    let others = Pairing::Conjectured.partners(count);
                    let other = make(&Setting { partners: &others, ..setting });
                    let mut metric = ErrorMetric::new(isa, scheme.codebook, qam, &rule);
                    if expected_errors(&mut metric, &other, &others, survey, scale)
                        < expected_errors(&mut metric, &rule, &partners, survey, scale)
                    {
                        rule = other;
                    }
                }
                let needs_metric = policy.pairing.searches() || policy.power == Power::Optimal;
                let matcher =
                    needs_metric.then(|| Matcher::new(isa, metric_for(isa, scheme, qam, measure, &rule), policy.power));
                Method::Pairs { rule, matching: Matching::new(count, partners.iter().copied()), matcher }
            }
        };
        let mut subchannels: Vec<Subchannel> =
            (0..count).map(|rank| Subchannel { rank, amplitude: unit, rotation: 1.0 }).collect();
        if let (Method::Pairs { matching, .. }, true) = (&method, scheme.pairs()) {
            subchannels
                .iter_mut()
                .zip(matching.groups.as_flattened())
                .for_each(|(subchannel, rank)| subchannel.rank = *rank);
        }
        Self { policy, method, unit, scale, scaled: vec![0.0; count], subchannels }
    }

    /// The noise variance that it plans for.
    pub fn noise_variance(&self) -> f64 {
        self.policy.noise_variance
    }

    /// Makes a scheme that loads bits plan for so many in a word. Any other scheme has no use for it.
    pub fn load_bits(&mut self, word_bits: usize) {
        if let Method::Powers(loading, _) = &mut self.method {
            loading.set_word_bits(word_bits);
        }
    }

    /// The subchannels, if no channel changes their pairing and powers.
    pub fn steady(&self) -> Option<Steady<'_>> {
        let Method::Pairs { rule, matcher: None, .. } = &self.method else { return None };
        let steady = self.policy.pairing != Pairing::Random && self.policy.power == Power::Equal;
        steady.then_some(Steady { subchannels: &self.subchannels, rule, unit: self.unit, scale: self.scale })
    }

    /// The loading of sixteen draws with these falling gains, if the scheme can do them at once.
    pub fn allocate_lanes(&mut self, isa: Isa, gains: &[Row]) -> Option<LoadedLanes> {
        let (Method::Powers(loading, _), ..=LANE_SUBCHANNELS) = (&mut self.method, gains.len()) else { return None };
        let mut snrs = [[0.0; LANES]; LANE_SUBCHANNELS];
        for (snrs, gains) in snrs.iter_mut().zip(gains) {
            *snrs = gains.map(|gain| (gain * self.scale as f32).powi(2));
        }
        loading.load_lanes(isa, &snrs[..gains.len()])
    }

    /// The subchannels for these falling gains. `draw` is the channel that they come from.
    pub fn allocate(&mut self, gains: &[f64], draw: &[f32]) -> &[Subchannel] {
        self.scaled.iter_mut().zip(gains).for_each(|(scaled, gain)| *scaled = gain * self.scale);
        match &mut self.method {
            Method::Powers(loading, parameters) => {
                self.scaled.iter_mut().for_each(|value| *value *= *value);
                loading.load(&mut self.scaled, parameters);
                for ((subchannel, power), parameter) in self.subchannels.iter_mut().zip(&self.scaled).zip(&*parameters)
                {
                    subchannel.amplitude = self.unit * power.sqrt();
                    subchannel.rotation = *parameter;
                }
                self.subchannels
                    .iter_mut()
                    .zip(loading.order().unwrap_or_default())
                    .for_each(|(subchannel, rank)| subchannel.rank = *rank);
            }
            Method::Pairs { .. } if !self.policy.scheme.pairs() => {}
            Method::Pairs { rule, matching, matcher } => {
                let case = Case { rule, gains: &self.scaled };
                if self.policy.pairing == Pairing::Random {
                    // Seeded by the channel itself, so that two ends agree and a still channel keeps its pairing.
                    let start = Key::new(self.policy.seed, Purpose::Pairing);
                    *matching = Matching::random(
                        gains.len(),
                        draw.iter().take(64).fold(start, |key, value| key.child(value.to_bits().into())),
                    );
                }
                match matcher {
                    Some(matcher) => matcher.complete(case, self.policy.pairing, matching),
                    None if self.policy.power == Power::Waterfilling => matching.waterfill(case.gains),
                    None => {}
                }
                for ((subchannels, group), power) in
                    self.subchannels.chunks_mut(2).zip(&matching.groups).zip(&matching.powers)
                {
                    let design = if group[1] == ALONE { PairDesign::PLAIN } else { case.design(*group, *power).0 };
                    for (k, subchannel) in subchannels.iter_mut().enumerate() {
                        *subchannel = Subchannel {
                            rank: group[k],
                            amplitude: self.unit * power.sqrt() * design.amplitudes[k],
                            rotation: design.rotation[k],
                        };
                    }
                }
            }
        }
        &self.subchannels
    }
}
