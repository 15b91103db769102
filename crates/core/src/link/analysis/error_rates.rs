//! Averages the error probability of a pair over a link's plans and fading. `pairwave_study::theory` states the equations.

use crate::closed_loop::plan::allocation::Subchannel;
use crate::closed_loop::plan::pairing::Pairing;
use crate::closed_loop::schemes::codebook::Codebook;
use crate::closed_loop::schemes::rule::Survey;
use crate::closed_loop::schemes::{Coding, Diversity, Role};
use crate::link::Link;
use crate::math::seed::{Key, Purpose};
use crate::stream::{Beams, Response};

/// The diversity order that the link's scheme states for flat Rayleigh fading with perfect CSI. It is `None` on other channels.
pub fn diversity_order(link: &Link) -> Option<usize> {
    let shape = &link.shape;
    if link.is_open_loop() || !link.channel.is_white() || shape.imperfect_csit || shape.grid.is_some() {
        return None;
    }
    let deciding = match link.policy.scheme.diversity {
        Diversity::WeakestSubchannel => shape.streams,
        Diversity::StrongOfPair if link.policy.pairing == Pairing::Random => return None,
        Diversity::StrongOfPair | Diversity::StrongOfOwnPair => shape.streams.div_ceil(2),
        Diversity::LastRow => return Some(shape.tx - shape.streams + 1),
        Diversity::Unknown => return None,
    };
    Some((shape.tx - deciding + 1) * (shape.rx - deciding + 1))
}

/// A link with a sample of its channel's draws, over which error probabilities are averaged.
pub struct ErrorAverage {
    link: Link,
    survey: Survey,
}

impl ErrorAverage {
    /// Draws the sample.
    pub fn new(link: &Link) -> Self {
        Self { link: link.clone(), survey: link.survey(1, Key::new(0, Purpose::Survey)) }
    }

    /// Whether the link's pairs have the Y codebook.
    pub fn has_y_codebook(&self) -> bool {
        self.link.policy.scheme.codebook == Codebook::Y
    }

    /// The bit and the word error rate at an SNR. It is `None` unless the link has an X, Y or plain QAM codebook and perfect CSI.
    ///
    /// `axis` takes the received amplitudes and `[cos θ, sin θ]`, or `None` for an unpaired subchannel. It returns the
    /// error probability and the mean wrong bits of one real axis. It sums about so many `terms`, which limits the
    /// number of draws.
    pub fn mean(
        &self,
        snr_db: f64,
        terms: usize,
        axis: impl Fn([f64; 2], Option<[f64; 2]>) -> (f64, f64),
    ) -> Option<(f64, f64)> {
        let link = self.link.with_snr_db(snr_db).ok()?;
        let shape = &link.shape;
        let scheme = link.policy.scheme;
        let deviation = link.policy.noise_variance.sqrt();
        let interfering =
            matches!((shape.response, shape.grid), (Response::Taps(taps), Some(grid)) if taps > grid.prefix + 1);
        if link.is_open_loop()
            || shape.imperfect_csit
            || interfering
            || !matches!((scheme.coding, scheme.role), (Coding::Codebook, Role::Link))
            || shape.beams == Beams::Triangular
            || shape.beams.cancels_decisions()
        {
            return None;
        }
        let mut allocator = link.allocator();
        let own = link.draws_follow_snr().then(|| Self::new(&link));
        let draws = &own.as_ref().unwrap_or(self).survey.draws;
        let mut ber = 0.0;
        let mut wer = 0.0;
        let mut total = 0.0;
        for (index, gains) in
            draws.iter().step_by((draws.len() * shape.subchannels() * terms).div_ceil(1 << 21)).enumerate()
        {
            let (scale, weight) = Self::rescale(&link, index, gains);
            let gains: Vec<f64> = gains.iter().map(|gain| gain * scale).collect();
            let received = |subchannel: &Subchannel| gains[subchannel.rank] * subchannel.amplitude / deviation;
            let groups =
                allocator.allocate(&gains, &[index as f32]).chunks(if scheme.pairs() { 2 } else { 1 }).map(|group| {
                    match group {
                        [strong, weak] => {
                            axis([received(strong), received(weak)], Some([strong.rotation, weak.rotation]))
                        }
                        _ => axis([received(&group[0]), 0.0], None),
                    }
                });
            let (ln_right, bits) =
                groups.fold((0.0, 0.0), |sum, (word, bits)| (sum.0 + 2.0 * (-word).ln_1p(), sum.1 + 2.0 * bits));
            ber += weight * bits / link.word_bits() as f64;
            wer -= weight * ln_right.exp_m1();
            total += weight;
        }
        Some((ber / total, wer / total))
    }

    /// Importance sampling: a factor for a draw's gains, and the weight that compensates for it.
    ///
    /// For a Rayleigh matrix with `k = rx·tx` entries, `‖H‖²` has a gamma distribution and is independent of `H / ‖H‖`.
    /// So it is replaced by `k·eˣ`, with `x` spread evenly over a range, and the draw gets the weight
    /// `exp(k·(1 + x − eˣ))`.
    fn rescale(link: &Link, index: usize, gains: &[f64]) -> (f64, f64) {
        let shape = &link.shape;
        if !link.channel.is_white() || shape.beams != Beams::Singular || shape.streams < shape.rx.min(shape.tx) {
            return (1.0, 1.0);
        }
        let order = (shape.rx * shape.tx) as f64;
        let reach = (2.0 + 12.0 / order).min(link.policy.noise_variance.ln().abs() + 2.0);
        let low = (link.policy.noise_variance / order).ln().min(0.0) - reach;
        let high = (1.0 + 6.0 / order.sqrt() + 8.0 / order).ln();
        let ln_ratio = low + (high - low) * (index as f64 * 0.618_033_988_749_895).fract();
        let power = gains.iter().map(|gain| gain * gain).sum::<f64>() / shape.subcarriers() as f64;
        ((order * ln_ratio.exp() / power).sqrt(), (order * (1.0 + ln_ratio - ln_ratio.exp())).exp())
    }
}
