//! The matcher: chooses the pairs among the `n` subchannels of a channel use or OFDM symbol, and their powers.
//!
//! ```text
//! minimise  Σ L(g, p_g)   over the groups g,   subject to   Σ |g|·p_g = n
//! ```
//! A group is a pair, or one unpaired subchannel. `|g|` is its size and `p_g` its mean power per subchannel. The loss
//! `L` comes from a [`PairingMetric`]: predicted bit errors, or mutual information lost.
//!
//! - `hungarian` solves the assignment of the weak half to the strong half, with the costs `L({i, j}, 1)`. This is
//!   section VII of the paper below. Using it with bit errors as the cost is our extension.
//! - `best` is our own, and may pair any two subchannels. Up to 8 subchannels it tries every pairing. Beyond, it starts
//!   from the Hungarian, X and conjectured pairings, and swaps members between groups while the loss falls.
//! - Waterfilling among pairs follows the same section: a pair's total power is `(level − 1/(s_strong + s_weak))⁺`,
//!   where `s` is a subchannel's SNR at equal power.
//!
//! Reference: Mohammed, Viterbo, Hong and Chockalingam, "Precoding by Pairing Subchannels to Increase MIMO Capacity
//! with Discrete Input Alphabets".

use super::metric::{ALONE, Case, Group, PairingMetric, size};
use super::pairing::Pairing;
use super::power::Power;
use crate::math::assignment::assign;
use crate::math::isa::Isa;
use crate::math::seed::Key;
use crate::math::waterfilling::waterfill;

/// Up to so many subchannels, `best` tries every pairing.
const ENUMERATED: usize = 8;
/// `best` ranks pairings by the approximate loss, and then evaluates at most this many of them exactly.
const FINALISTS: usize = 12;
const MAX_ROUNDS: usize = 12;

/// A pairing with its powers. The groups are sorted by the rank of their strong subchannel, with an unpaired one last.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Matching {
    /// The groups.
    pub groups: Vec<Group>,
    /// Each one's mean power for each subchannel. Equal power is 1.
    pub powers: Vec<f64>,
}

impl Matching {
    /// Each strong subchannel with its partner, at equal power. The middle one of an odd `count` stays alone.
    pub fn new(count: usize, partners: impl IntoIterator<Item = usize>) -> Self {
        let pairs = partners.into_iter().enumerate().map(|(rank, partner)| [rank, partner]);
        Self::of(pairs.chain((count % 2 == 1).then_some([count / 2, ALONE])).collect())
    }

    fn of(mut groups: Vec<Group>) -> Self {
        groups.iter_mut().for_each(|group| group.sort_unstable());
        groups.sort_unstable_by_key(|group| (group[1] == ALONE, group[0]));
        Self { powers: vec![1.0; groups.len()], groups }
    }

    fn members(count: usize) -> Vec<usize> {
        (0..count).chain((count % 2 == 1).then_some(ALONE)).collect()
    }

    /// Any of the pairings of `count` subchannels, all equally likely.
    pub fn random(count: usize, key: Key) -> Self {
        let mut members = Self::members(count);
        key.shuffle(&mut members);
        Self::of(members.as_chunks().0.to_vec())
    }

    /// Every pairing of `count` subchannels.
    pub fn all(count: usize) -> Vec<Self> {
        fn extend(members: &mut [usize], done: usize, found: &mut Vec<Matching>) {
            if done == members.len() {
                found.push(Matching::of(members.as_chunks().0.to_vec()));
            }
            for partner in done + 1..members.len() {
                members.swap(done + 1, partner);
                extend(members, done + 2, found);
                members.swap(done + 1, partner);
            }
        }
        let mut found = Vec::new();
        extend(&mut Self::members(count), 0, &mut found);
        found
    }

    /// Waterfilling among the groups, each with the sum of its power gains.
    pub fn waterfill(&mut self, gains: &[f64]) {
        for (power, group) in self.powers.iter_mut().zip(&self.groups) {
            *power = group.iter().filter_map(|rank| gains.get(*rank)).map(|gain| gain * gain).sum();
        }
        waterfill(&mut self.powers, gains.len() as f64);
        self.powers.iter_mut().zip(&self.groups).for_each(|(power, group)| *power /= size(*group));
    }
}

/// Searches for the pairing and the powers that minimise a pairing metric.
pub struct Matcher {
    isa: Isa,
    metric: Box<dyn PairingMetric>,
    power: Power,
    costs: Vec<f64>,
}

impl Matcher {
    /// For one link.
    pub fn new(isa: Isa, metric: Box<dyn PairingMetric>, power: Power) -> Self {
        Self { isa, metric, power, costs: Vec::new() }
    }

    /// Replaces the pairs of `matching` if the pairing is one that searches, and sets its powers.
    pub fn complete(&mut self, case: Case<'_>, pairing: Pairing, matching: &mut Matching) {
        self.metric.begin(case);
        match pairing {
            Pairing::Hungarian => *matching = self.hungarian(case),
            Pairing::Best => *matching = self.best(case),
            _ => {}
        }
        self.share(case, matching);
    }

    fn share(&mut self, case: Case<'_>, matching: &mut Matching) {
        match self.power {
            Power::Equal => {}
            Power::Waterfilling => matching.waterfill(case.gains),
            Power::Optimal => self.metric.optimise(case, &matching.groups, &mut matching.powers),
        }
    }

    /// Sets the powers and returns the approximate loss.
    fn rate(&mut self, case: Case<'_>, matching: &mut Matching) -> f64 {
        self.share(case, matching);
        matching.groups.iter().zip(&matching.powers).map(|(group, power)| self.metric.loss(case, *group, *power)).sum()
    }

    /// The exact loss, at the powers that `matching` has.
    pub fn exact_loss(&mut self, case: Case<'_>, matching: &Matching) -> f64 {
        matching
            .groups
            .iter()
            .zip(&matching.powers)
            .map(|(group, power)| self.metric.exact_loss(case, *group, *power))
            .sum()
    }

    /// The weak half assigned to the strong half, by their losses at equal power.
    fn hungarian(&mut self, case: Case<'_>) -> Matching {
        // Columns run from the weakest up, so that the diagonal is the X pairing, which then wins ties.
        let count = case.gains.len();
        let pairs = case.gains.len() / 2;
        self.costs.clear();
        for rank in 0..pairs {
            self.costs.extend((0..pairs).map(|column| self.metric.loss(case, [rank, count - 1 - column], 1.0)));
        }
        // A loss above that of the whole diagonal is never chosen. Cut off, it cannot swamp the small ones in rounding.
        let ceiling = 2.0 * self.costs.iter().step_by(pairs + 1).sum::<f64>();
        self.costs.iter_mut().for_each(|cost| *cost = cost.min(ceiling));
        Matching::new(count, assign(self.isa, pairs, &self.costs).into_iter().map(|column| count - 1 - column))
    }

    /// Any subchannel with any other, together with the powers. It is never worse than the three other pairings.
    fn best(&mut self, case: Case<'_>) -> Matching {
        let count = case.gains.len();
        let mut known = vec![self.hungarian(case)];
        known.extend([Pairing::X, Pairing::Conjectured].map(|pairing| Matching::new(count, pairing.partners(count))));
        let mut found: Vec<(f64, Matching)> = if count <= ENUMERATED {
            Matching::all(count).into_iter().map(|mut matching| (self.rate(case, &mut matching), matching)).collect()
        } else {
            known.iter().map(|start| self.improve(case, start.clone())).collect()
        };
        found.sort_by(|a, b| a.0.total_cmp(&b.0));
        let near = found[0].0 + 0.005 * count as f64;
        for (_, matching) in found.into_iter().take(FINALISTS).take_while(|(loss, _)| *loss <= near) {
            if known.iter().all(|other| other.groups != matching.groups) {
                known.push(matching);
            }
        }
        let rated = known.into_iter().map(|mut matching| {
            self.share(case, &mut matching);
            (self.exact_loss(case, &matching), matching)
        });
        rated.min_by(|a, b| a.0.total_cmp(&b.0)).map(|best| best.1).unwrap_or_default()
    }

    /// Rounds of exchanges between every two groups, each followed by new powers, for as long as they help.
    fn improve(&mut self, case: Case<'_>, mut matching: Matching) -> (f64, Matching) {
        let mut loss = self.rate(case, &mut matching);
        for _ in 0..MAX_ROUNDS {
            let mut next = self.exchange(case, matching.clone());
            let next_loss = self.rate(case, &mut next);
            if next_loss >= loss {
                break;
            }
            loss = next_loss;
            matching = next;
        }
        (loss, matching)
    }

    fn exchange(&mut self, case: Case<'_>, Matching { mut groups, powers }: Matching) -> Matching {
        let mut cost = |group: Group, power: f64| {
            let lagrangian = if self.power == Power::Optimal { self.metric.lagrangian(case, group) } else { None };
            lagrangian.unwrap_or_else(|| self.metric.loss(case, group, power))
        };
        let mut losses: Vec<f64> = groups.iter().zip(&powers).map(|(group, power)| cost(*group, *power)).collect();
        for (a, b) in (0..groups.len()).flat_map(|a| (0..a).map(move |b| (a, b))) {
            // Which member of the first group changes places with which of the second.
            for (from, to) in [(1, 1), (1, 0), (0, 1), (0, 0)] {
                let mut first = groups[a];
                let mut second = groups[b];
                std::mem::swap(&mut first[from], &mut second[to]);
                first.sort_unstable();
                second.sort_unstable();
                let after = [cost(first, powers[a]), cost(second, powers[b])];
                if after[0] + after[1] < (losses[a] + losses[b]) * (1.0 - 1e-6) {
                    groups[a] = first;
                    groups[b] = second;
                    losses[a] = after[0];
                    losses[b] = after[1];
                }
            }
        }
        Matching::of(groups)
    }
}

#[cfg(test)]
mod tests;
