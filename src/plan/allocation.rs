//! From a word's sorted gains to its slots: who is paired with whom, at what power and angle.

use std::cell::OnceCell;

use super::pairing::Pairing;
use super::prediction::Predictor;
use crate::math::assignment::assign;
use crate::math::isa::Isa;
use crate::math::seed::{Key, Purpose};
use crate::modem::qam::Qam;
use crate::schemes::Scheme;
use crate::schemes::codebook::Codebook;
use crate::schemes::rule::{PairGains, Rule, Setting, Survey};
use crate::stream::Shape;

/// The choices of a link that its plans follow.
#[derive(Clone, Copy, Debug)]
pub struct Policy {
    /// The scheme.
    pub scheme: &'static Scheme,
    /// The constellation of each symbol.
    pub qam: Qam,
    /// The pairing.
    pub pairing: Pairing,
    /// Complex noise variance at a receive antenna, at a transmit power of 1 for each cell.
    pub noise_variance: f64,
    /// Seeds random pairings.
    pub seed: u64,
}

/// One subchannel's part in a plan.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Slot {
    /// The subchannel's place in the order of falling gain.
    pub rank: usize,
    /// The root of its transmit power.
    pub amplitude: f64,
    /// The pair's cosine in a strong slot, its sine in a weak one.
    pub rotation: f64,
}

/// Makes the slots of one link's words.
pub struct Allocator {
    policy: Policy,
    rule: Rule,
    /// The amplitude of a slot at equal power.
    unit: f64,
    /// The rank of each slot's subchannel.
    ranks: Vec<usize>,
    slots: Vec<Slot>,
    predictor: Option<Predictor>,
    costs: Vec<f64>,
}

/// Puts each strong subchannel and its partner in neighbouring slots. The middle one of an odd count comes last.
fn arrange(partners: &[usize], ranks: &mut [usize]) {
    ranks.fill(partners.len());
    for (pair, (slots, partner)) in ranks.as_chunks_mut().0.iter_mut().zip(partners).enumerate() {
        *slots = [pair, *partner];
    }
}

impl Allocator {
    /// `survey` is called only if the scheme is fitted to the channel beforehand.
    pub fn new(isa: Isa, shape: &Shape, mut policy: Policy, survey: &dyn Fn() -> Survey) -> Self {
        let (count, codebook) = (shape.slots(), policy.scheme.codebook);
        if codebook == Codebook::Plain || count <= 2 {
            policy.pairing = Pairing::X;
        }
        let (looked, noise_variance) = (OnceCell::new(), policy.noise_variance * shape.streams as f64);
        let survey = || looked.get_or_init(survey);
        let rule_for = |partners: &[usize]| {
            (policy.scheme.rule)(&Setting {
                qam: policy.qam,
                pairs: count / 2,
                noise_variance,
                partners,
                survey: &|| survey(),
            })
        };
        let partners = policy.pairing.partners(count);
        let rule = rule_for(&partners);
        let mut ranks: Vec<usize> = (0..count).collect();
        if codebook != Codebook::Plain {
            arrange(&partners, &mut ranks);
        }
        let predictor = (policy.pairing == Pairing::Hungarian && count >= 4)
            .then(|| Predictor::new(isa, codebook, policy.qam, &rule));
        let unit = (shape.streams as f64).sqrt().recip();
        let slots = vec![Slot { rank: 0, amplitude: unit, rotation: 1.0 }; count];
        let mut allocator = Self { policy, rule, unit, ranks, slots, predictor, costs: Vec::new() };

        // A design that is fitted to a pairing suits only that one. Hungarian starts from the better of the two fixed ones.
        if let Some(survey) = looked.get().filter(|_| allocator.predictor.is_some()) {
            let (first, other) = (allocator.predicted_errors(survey, &partners), Pairing::Conjectured.partners(count));
            let rule = std::mem::replace(&mut allocator.rule, rule_for(&other));
            if allocator.predicted_errors(survey, &other) >= first {
                allocator.rule = rule;
            }
        }
        allocator
    }

    fn predicted_errors(&mut self, survey: &Survey, partners: &[usize]) -> f64 {
        let draws = survey.draws.iter().step_by(survey.draws.len().div_ceil(256));
        let pairs =
            draws.flat_map(|gains| partners.iter().enumerate().map(move |(pair, partner)| (gains, pair, *partner)));
        pairs.map(|(gains, pair, partner)| self.ln_ber(gains, pair, partner).exp()).sum()
    }

    /// The rank of each slot, the rule, and the amplitude at equal power, if no channel changes the pairing.
    pub fn fixed_pairing(&self) -> Option<(&[usize], &Rule, f64)> {
        (self.predictor.is_none() && self.policy.pairing != Pairing::Random).then_some((
            &self.ranks,
            &self.rule,
            self.unit,
        ))
    }

    /// The slots for these falling gains. `draw` is the channel that they come from.
    pub fn allocate(&mut self, gains: &[f64], draw: &[f32]) -> &[Slot] {
        if self.policy.pairing == Pairing::Random {
            self.pair_at_random(draw);
        } else if self.predictor.is_some() {
            self.pair_for_fewest_errors(gains);
        }
        for (slot, rank) in self.slots.iter_mut().zip(&self.ranks) {
            slot.rank = *rank;
        }
        for (pair, slots) in self.slots.as_chunks_mut::<2>().0.iter_mut().enumerate() {
            let design = self.rule.design(pair, PairGains::new(gains[slots[0].rank], gains[slots[1].rank]));
            for (k, slot) in slots.iter_mut().enumerate() {
                (slot.amplitude, slot.rotation) = (self.unit * design.amplitudes[k], design.rotation[k]);
            }
        }
        &self.slots
    }

    /// Seeded by the channel itself, so that two ends agree and a channel that stands still keeps its pairing.
    fn pair_at_random(&mut self, draw: &[f32]) {
        let start = Key::new(self.policy.seed, Purpose::Pairing);
        let key = draw.iter().take(64).fold(start, |key, value| key.child(value.to_bits().into()));
        self.ranks.iter_mut().enumerate().for_each(|(slot, rank)| *rank = slot);
        key.shuffle(&mut self.ranks);
        let pairs = self.ranks.as_chunks_mut::<2>().0;
        pairs.iter_mut().for_each(|pair| pair.sort_unstable());
        pairs.sort_unstable();
    }

    /// The logarithm of the bit error rate of strong subchannel `pair` with the one of rank `partner`.
    fn ln_ber(&mut self, gains: &[f64], pair: usize, partner: usize) -> f64 {
        let design = self.rule.design(pair, PairGains::new(gains[pair], gains[partner]));
        let scale = self.unit / self.policy.noise_variance.sqrt();
        let received = [scale * design.amplitudes[0] * gains[pair], scale * design.amplitudes[1] * gains[partner]];
        self.predictor.as_mut().map_or(0.0, |predictor| predictor.ln_ber(&self.rule, received))
    }

    fn pair_for_fewest_errors(&mut self, gains: &[f64]) {
        // Columns run from the weakest up, so that the diagonal is the X pairing, which then wins ties.
        let (pairs, weakest) = (gains.len() / 2, gains.len() - 1);
        self.costs.resize(pairs * pairs, 0.0);
        for (pair, column) in (0..pairs).flat_map(|pair| (0..pairs).map(move |column| (pair, column))) {
            self.costs[pair * pairs + column] = self.ln_ber(gains, pair, weakest - column);
        }
        // The rates span hundreds of decades. One above the whole diagonal cannot be chosen, so it is cut off there.
        let worst = self.costs.iter().step_by(pairs + 1).copied().fold(f64::MIN, f64::max);
        self.costs.iter_mut().for_each(|cost| *cost = (*cost - worst).exp().min(2.0 * pairs as f64));
        let mut partners = assign(pairs, &self.costs);
        partners.iter_mut().for_each(|column| *column = weakest - *column);
        arrange(&partners, &mut self.ranks);
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::stream::{Grid, Response};
    use crate::testing::{cases, permutations};

    fn allocator(scheme: &str, pairing: Pairing, count: usize, noise_variance: f64) -> Allocator {
        let grid = Some(Grid { subcarriers: count, prefix: 0, active: count });
        let shape = Shape { tx: 1, rx: 1, streams: 1, grid, coherence: 1, response: Response::Subcarriers };
        let policy =
            Policy { scheme: Scheme::named(scheme).unwrap(), qam: Qam::QAM16, pairing, noise_variance, seed: 1 };
        Allocator::new(Isa::available()[0], &shape, policy, &|| unreachable!())
    }

    fn ranks(allocator: &mut Allocator, gains: &[f64], draw: f32) -> Vec<usize> {
        allocator.allocate(gains, &[draw]).iter().map(|slot| slot.rank).collect()
    }

    #[test]
    fn the_fixed_pairings_are_the_papers() {
        let gains = [5.0, 4.0, 3.0, 2.0, 1.0];
        assert_eq!(ranks(&mut allocator("x-code", Pairing::X, 4, 0.1), &gains[..4], 0.0), [0, 3, 1, 2]);
        assert_eq!(ranks(&mut allocator("x-code", Pairing::Conjectured, 4, 0.1), &gains[..4], 0.0), [0, 2, 1, 3]);
        assert_eq!(ranks(&mut allocator("x-code", Pairing::X, 5, 0.1), &gains, 0.0), [0, 4, 1, 3, 2]);
        assert_eq!(ranks(&mut allocator("x-code", Pairing::Conjectured, 5, 0.1), &gains, 0.0), [0, 3, 1, 4, 2]);
    }

    #[test]
    fn random_pairing_reaches_every_pairing_and_follows_the_draw() {
        let (mut allocator, gains) = (allocator("x-code", Pairing::Random, 6, 0.1), [6.0, 5.0, 4.0, 3.0, 2.0, 1.0]);
        let seen: std::collections::BTreeSet<_> =
            (0..300).map(|draw| ranks(&mut allocator, &gains, draw as f32)).collect();
        assert_eq!(seen.len(), 15);
        assert_eq!(ranks(&mut allocator, &gains, 1.5), ranks(&mut allocator, &gains, 1.5));
    }

    proptest! {
        #![proptest_config(cases(40))]
        #[test]
        fn hungarian_equals_brute_force(
            mut gains in prop::collection::vec(prop_oneof![9 => 0.02..2.0f64, 1 => Just(0.0)], 4..12),
            scheme in prop::sample::select(vec!["x-code", "x-precoder", "y-precoder"]),
            snr_db in 5.0..32.0f64,
        ) {
            gains.sort_by(|a, b| b.total_cmp(a));
            let (pairs, first_weak) = (gains.len() / 2, gains.len().div_ceil(2));
            let mut allocator = allocator(scheme, Pairing::Hungarian, gains.len(), 10f64.powf(-snr_db / 10.0));
            let chosen = ranks(&mut allocator, &gains, 0.0);
            let mut total = |partner: &dyn Fn(usize) -> usize| -> f64 {
                (0..pairs).map(|pair| allocator.ln_ber(&gains, pair, partner(pair)).exp()).sum()
            };
            let ours = total(&|pair| chosen[2 * pair + 1]);
            for order in permutations(pairs) {
                prop_assert!(ours <= total(&|pair| first_weak + order[pair]) * (1.0 + 1e-9));
            }
        }
    }
}
