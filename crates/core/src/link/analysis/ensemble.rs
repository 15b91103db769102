//! The ergodic mutual information of a link: its mean over the channel's draws, by stratified sampling.
//!
//! Drawing a channel is fast, and computing its mutual information is slow. So `D` draws are sorted by a proxy, their
//! Gaussian capacity at equal power, and cut into `S` equal strata. Only the middle draw of each stratum is evaluated,
//! which gives `I₁ … I_S`:
//!
//! ```text
//! proxy   = Σₖ ln(1 + λₖ² / (streams·N₀))
//! mean    = Σ Iᵢ / S
//! stderr² = B / D + W·(1/S − 1/D)
//!
//! B = Σ (Iᵢ − mean)² / S              the variance among draws; 0 if the D draws are all there are
//! W = Σ (Iᵢ₊₁ − Iᵢ)² / (2S)           the variance within a stratum, from successive differences
//! ```
//! This estimator is our own. Results are divided by the number of subcarriers, to give bits per channel use.

use crate::closed_loop::plan::allocation::{Allocator, Subchannel};
use crate::closed_loop::plan::pairing::Pairing;
use crate::closed_loop::schemes::coder::WordCoder;
use crate::closed_loop::schemes::information::{Losses, Measure};
use crate::closed_loop::schemes::rule::Survey;
use crate::closed_loop::schemes::{Bound, Planned, Role};
use crate::error::{Result, refuse};
use crate::link::Link;
use crate::math::seed::{Key, Purpose};
use crate::stream::{Beams, Response, Shape};

/// Pairs that are worked out for one mean, with 16-QAM.
const EFFORT: usize = 1 << 14;
/// Random pairings in a mean, at least.
const PAIRINGS: usize = 50;

/// A mean with its standard error.
#[derive(Clone, Copy, Debug)]
pub struct Mean {
    /// The mean.
    pub value: f64,
    /// The standard error that comes from sampling the draws.
    pub stderr: f64,
}

/// A sample of the draws of one link's channel, over which its mutual information is averaged.
pub struct Ensemble {
    survey: Survey,
    /// Subcarriers that share each gain of the survey.
    repeats: usize,
    /// The noise variance that the survey holds for.
    noise_variance: f64,
}

impl Ensemble {
    /// Refuses a link whose mutual information is not worked out.
    pub fn check(link: &Link) -> Result<()> {
        if link.shape.imperfect_csit || link.shape.imperfect_csir {
            refuse!(
                "`capacity` assumes that the channel is known; remove channel.estimation_error_db, channel.age, channel.rx_estimation_error_db and channel.feedback_bits, or use `sweep`"
            );
        } else if link.shape.beams == Beams::Triangular || link.is_open_loop() {
            refuse!(
                "link.scheme = \"{}\" is not built on the SVD, so `capacity` does not cover it; use `sweep`",
                link.scheme()
            );
        }
        link.check_known_noise()?;
        (link.policy.scheme.check_information)(link.modulation(), link.measure)
    }

    /// Whether the link's mutual information stays below its bits for each use. That of Gaussian inputs does not.
    pub fn is_limited_by_constellation(link: &Link) -> bool {
        match link.policy.scheme.role {
            Role::Link => true,
            Role::Bound(bound) => bound.needs_constellation(),
        }
    }

    /// Which mutual information is worked out for the link.
    pub fn measure(link: &Link) -> Measure {
        link.measure
    }

    /// Draws the sample, for a link that has passed [`check`](Self::check).
    pub fn new(link: &Link) -> Self {
        let mut surveyed = link.clone();
        if link.shape.response == Response::Taps(1) {
            surveyed.shape = Shape { grid: None, ..link.shape };
        }
        Self {
            survey: surveyed.survey(8, Key::new(link.seed(), Purpose::Fading)),
            repeats: link.shape.subcarriers() / surveyed.shape.subcarriers(),
            noise_variance: link.policy.noise_variance,
        }
    }

    /// In bits for each channel use. `link` differs from the one that was surveyed in its SNR at most.
    pub fn information(&self, link: &Link) -> Mean {
        if link.draws_follow_snr() && link.policy.noise_variance != self.noise_variance {
            return Self::new(link).information(link);
        }
        let snr = (link.policy.noise_variance * link.shape.streams as f64).recip();
        let proxy = |gains: &Vec<f64>| gains.iter().map(|gain| ((1.0 + snr * gain * gain) as f32).ln()).sum::<f32>();
        let mut order: Vec<(f32, &Vec<f64>)> = self.survey.draws.iter().map(|gains| (proxy(gains), gains)).collect();
        order.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));

        let mut word = Word {
            link,
            repeats: self.repeats,
            allocator: link.allocator(),
            losses: Losses::new(link.isa, link.modulation(), link.measure),
            coder: link.policy.coder(&link.shape),
            samples: 0,
            pairings: 0,
        };
        let searching = if link.policy.pairing == Pairing::Best { 8 } else { 1 };
        let work = link.shape.subchannels().div_ceil(2) * (1usize << link.modulation().bits()).div_ceil(16) * searching;
        let strata = (EFFORT / work).max(24) * if self.survey.complete { 4 } else { 1 };
        word.samples = (1 << (28 - 2 * link.modulation().bits()).min(19)) / strata.min(order.len());
        let over = |count: usize, value: &mut dyn FnMut(&[f64]) -> f64| {
            let count = count.min(order.len());
            let values: Vec<f64> =
                (0..count).map(|k| value(order[(2 * k + 1) * order.len() / (2 * count)].1)).collect();
            self.mean(&values, link.shape.subcarriers() as f64)
        };
        let Role::Bound(bound) = link.policy.scheme.role else {
            let tries =
                if link.policy.pairing == Pairing::Random { PAIRINGS.div_ceil(strata.min(order.len())) } else { 1 };
            return over(strata, &mut |gains| (0..tries).map(|_| word.bits(gains, None)).sum::<f64>() / tries as f64);
        };
        let Some(affordable) = bound.affordable_draws() else {
            return over(8 * strata, &mut |gains| word.bits(gains, Some(bound)));
        };
        // For a slow bound, the scheme's own design is a control variate. The bound's lead over it varies little, so a
        // few draws suffice for that.
        let own = over(strata, &mut |gains| word.bits(gains, None));
        let lead = over(affordable, &mut |gains| (word.bits(gains, Some(bound)) - word.bits(gains, None)).max(0.0));
        Mean { value: own.value + lead.value, stderr: own.stderr.hypot(lead.stderr) }
    }

    /// The mean of one value for each stratum and its standard error, both divided by `subcarriers`.
    fn mean(&self, values: &[f64], subcarriers: f64) -> Mean {
        let count = values.len() as f64;
        let draws = self.survey.draws.len() as f64;
        let mean = values.iter().sum::<f64>() / count;
        let between = if self.survey.complete {
            0.0
        } else {
            values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / count
        };
        let within = values.windows(2).map(|two| 0.5 * (two[0] - two[1]).powi(2)).sum::<f64>() / count;
        Mean {
            value: mean / subcarriers,
            stderr: (between / draws + within * (1.0 / count - 1.0 / draws)).sqrt() / subcarriers,
        }
    }
}

/// Evaluates one word (a channel use of a flat link, or an OFDM symbol) for one draw at a time.
struct Word<'a> {
    link: &'a Link,
    repeats: usize,
    allocator: Allocator,
    losses: Losses,
    coder: Option<Box<dyn WordCoder>>,
    /// Random samples that one word may take.
    samples: usize,
    /// Counts the plans, so that each random pairing is another.
    pairings: u32,
}

impl Word<'_> {
    /// The mutual information of a word, or its `bound`.
    fn bits(&mut self, gains: &[f64], bound: Option<&dyn Bound>) -> f64 {
        let gains: Vec<f64> = gains.iter().flat_map(|gain| std::iter::repeat_n(*gain, self.repeats)).collect();
        self.pairings += 1;
        let policy = &self.link.policy;
        let subchannels = self.allocator.allocate(&gains, &[self.pairings as f32]);
        let plan = |subchannel: &Subchannel| Planned {
            gain: gains[subchannel.rank] / policy.noise_variance.sqrt(),
            amplitude: subchannel.amplitude,
            rotation: subchannel.rotation,
        };
        let planned: Vec<Planned> = subchannels.iter().map(plan).collect();
        if let Some(bound) = bound {
            return bound.bits(self.link.isa, policy.qam, &planned);
        }
        if let Some(coder) = &mut self.coder {
            return coder.information(&mut self.losses, &planned, self.samples);
        }
        let (pairs, alone) = planned.as_chunks::<2>();

        let paired: f64 = pairs
            .iter()
            .map(|pair| {
                self.losses.pair(
                    policy.scheme.codebook,
                    pair.map(|subchannel| subchannel.received()),
                    pair.map(|subchannel| subchannel.rotation),
                )
            })
            .sum();
        self.link.word_bits() as f64
            - paired
            - alone.first().map_or(0.0, |subchannel| self.losses.single(subchannel.received()))
    }
}
