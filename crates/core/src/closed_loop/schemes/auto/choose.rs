//! Assigns transmission modes and powers to the subchannels of one channel use or OFDM symbol.
//!
//! This heuristic is our own. It minimises the Lagrangian `Σ (Pᵢ + μ·Eᵢ)` of power and bit errors:
//!
//! 1. Run plain bit loading, and find the multiplier `μ` at which its powers meet the budget, `Σ Pᵢ(μ) = n`.
//! 2. With `μ` fixed, pair the subchannels. Up to four subchannels, every pairing is tried. Beyond, the pairs that
//!    lower the cost most are taken first.
//! 3. Move two bits at a time from one pair to another while the cost falls, for up to three rounds.
//! 4. Solve for `μ` again with the chosen modes. That gives the powers.

use super::choose_lanes::load_lanes;
use super::costs::{Costs, Match};
use super::limits::{HOPELESS, PAIRINGS, ROUNDS, SQUARED_RADII};
use super::transmission_mode::MAX_AXIS_BITS;
use crate::closed_loop::schemes::bit_loading::Greedy;
use crate::closed_loop::schemes::rule::{LoadedLanes, Loading};
use crate::math::isa::{Isa, vectorized};
use crate::math::lanes::Row;
use crate::math::search::crossing;

/// Partners that each subchannel tries, where there are too many to try all pairings.
const PARTNERS: usize = 16;

/// The loading of `auto`.
pub struct Chooser {
    greedy: Greedy,
    costs: Costs,
    /// Each subchannel's bits per axis under plain loading. A last 0 is the dummy partner of an unpaired subchannel.
    sizes: Vec<usize>,
    matches: Vec<Match>,
    trial: Vec<Match>,
    /// Candidate pairs, or candidate moves of a step up and down, each with its change of cost, the best first.
    candidates: [Vec<(f64, [usize; 2])>; 2],
    taken: Vec<bool>,
    /// For each subchannel in use: its catalogue entry, its own part of the mode's unit power, and the logarithm of the
    /// mode's whole unit power.
    chosen: Vec<(usize, f64, f64)>,
    order: Vec<usize>,
}

impl Chooser {
    /// For `2 · steps` bits in a channel use or OFDM symbol.
    pub fn new(steps: usize) -> Self {
        Self {
            greedy: Greedy::new(steps),
            costs: Costs::new(),
            sizes: Vec::new(),
            matches: Vec::new(),
            trial: Vec::new(),
            candidates: Default::default(),
            taken: Vec::new(),
            chosen: Vec::new(),
            order: Vec::new(),
        }
    }

    /// `ln μ` at which the chosen transmission modes use exactly the power budget.
    fn solve_multiplier(&self, start: f64) -> f64 {
        let power = |ln_multiplier: f64| {
            let points = self.chosen.iter().map(|(entry, unit_power, ln_unit_power)| {
                self.costs.entries[*entry].operating_point(*unit_power, ln_multiplier - ln_unit_power)
            });
            points.map(|point| point.power).sum::<f64>() / self.costs.inverse_snrs.len() as f64 - 1.0
        };
        crossing(start, start - 60.0..=start + 60.0, 0.05, power).unwrap_or(start)
    }

    fn joined(&self, ranks: [usize; 2]) -> Match {
        Match { ranks, steps: self.sizes[ranks[0]] + self.sizes[ranks[1]] }
    }

    /// Pairs subchannels greedily, the largest saving first. A pair may gain or lose a step, which is valued at the
    /// marginal cost of a step under plain loading.
    fn match_greedily(&mut self) {
        let count = self.costs.inverse_snrs.len();
        let used = self.sizes.partition_point(|size| *size > 0);
        let last_step = |(alone, size): (&[f64; MAX_AXIS_BITS + 1], &usize)| alone[*size] - alone[size - 1];
        let next_step = |(alone, size): (&[f64; MAX_AXIS_BITS + 1], &usize)| {
            alone.get(size + 1).map_or(f64::INFINITY, |more| more - alone[*size])
        };
        let each = || self.costs.alone.iter().zip(&self.sizes);
        let last_step_cost = each().take(used).map(last_step).fold(0.0, f64::max);
        let step_cost = 0.5 * (last_step_cost + each().map(next_step).fold(2.0 * last_step_cost, f64::min));
        let reach = count.min(used + used / 2 + 2);
        let net = |[less, same, more]: [f64; 3]| (less + step_cost).min(same).min(more - step_cost);
        let alone = |rank: usize| net(self.costs.around(Match { ranks: [rank, count], steps: self.sizes[rank] }));
        let apart: Vec<f64> = (0..reach).map(alone).collect();
        self.candidates[0].clear();
        for strong in 0..used.min(reach - 1) {
            let stride = (reach - strong - 1).div_ceil(PARTNERS);
            for weak in (strong + 1 + strong * 7 % stride..reach).step_by(stride) {
                let ranks = [strong, weak];
                let excess = net(self.costs.around(self.joined(ranks))) - (apart[strong] + apart[weak]);
                self.candidates[0].extend((excess < -1e-6 * step_cost).then_some((excess, ranks)));
            }
        }
        self.candidates[0].sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        self.taken.clear();
        self.taken.resize(count, false);
        self.trial.clear();
        for &(_, ranks) in &self.candidates[0] {
            if !self.taken[ranks[0]] && !self.taken[ranks[1]] {
                self.taken[ranks[0]] = true;
                self.taken[ranks[1]] = true;
                self.trial.push(self.joined(ranks));
            }
        }
        for rank in (0..count).filter(|rank| !self.taken[*rank]) {
            self.trial.push(self.joined([rank, count]));
        }
    }

    /// Moves single steps between the matches on trial while that lowers their cost, and returns it.
    fn rebalance(&mut self) -> f64 {
        let mut total = 0.0;
        for _ in 0..ROUNDS {
            let [ups, downs] = &mut self.candidates;
            total = 0.0;
            ups.clear();
            downs.clear();
            for (index, one) in self.trial.iter().enumerate() {
                let [less, same, more] = self.costs.around(*one);
                total += same;
                ups.push((more - same, [index; 2]));
                downs.push((less - same, [index; 2]));
            }
            ups.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
            downs.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
            self.taken.clear();
            self.taken.resize(self.trial.len(), false);
            let before = total;
            let mut rest = &downs[..];
            for &(cost, [up, _]) in &*ups {
                rest = &rest[rest.iter().take_while(|down| self.taken[down.1[0]]).count()..];
                let candidate = rest.iter().find(|down| !self.taken[down.1[0]] && down.1[0] != up);
                if let Some(&(saving, [down, _])) = candidate.filter(|down| !self.taken[up] && cost + down.0 < 0.0) {
                    self.taken[up] = true;
                    self.taken[down] = true;
                    total = total + cost + saving;
                    self.trial[up].steps += 1;
                    self.trial[down].steps -= 1;
                }
            }
            if total == before {
                break;
            }
        }
        total
    }

    fn find_matches(&mut self) {
        let pairings: &[&[[usize; 2]]] = match self.costs.inverse_snrs.len() {
            1 | 2 => &[&[[0, 1]]],
            3 | 4 => &[&PAIRINGS[0], &PAIRINGS[1], &PAIRINGS[2]],
            _ => &[&[]],
        };
        let mut least = f64::NAN;
        for pairing in pairings {
            self.trial.clear();
            for ranks in *pairing {
                self.trial.push(self.joined(*ranks));
            }
            if pairing.is_empty() {
                self.match_greedily();
            }
            let cost = self.rebalance();
            if cost < least || least.is_nan() {
                least = cost;
                self.matches.clone_from(&self.trial);
            }
        }
    }
}

impl Loading for Chooser {
    fn load(&mut self, values: &mut [f64], parameters: &mut [f64]) {
        let count = values.len();
        let entries = self.costs.entries;
        self.greedy.load_sizes(values, parameters);
        self.sizes.clear();
        self.sizes.extend(parameters.iter().map(|size| *size as usize).chain([0]));
        let squared_radius = |most: f64| {
            count as f64
                / values
                    .iter()
                    .zip(&self.sizes)
                    .map(|(inverse_snr, size)| inverse_snr.min(most) * entries[*size].need)
                    .sum::<f64>()
        };
        let exact = squared_radius(f64::INFINITY);
        let hopeful = squared_radius(HOPELESS * values[0]);
        let scale = (exact / SQUARED_RADII.1).max((hopeful / SQUARED_RADII.0).min(1.0));
        self.costs.inverse_snrs.clear();
        self.costs
            .inverse_snrs
            .extend(values.iter().map(|inverse_snr| (inverse_snr * scale, (inverse_snr * scale).ln())));
        let used = self.sizes.iter().zip(&self.costs.inverse_snrs).filter(|used| *used.0 > 0);
        self.chosen.clear();
        self.chosen.extend(used.map(|(size, inverse_snr)| {
            (*size, entries[*size].need * inverse_snr.0, self.costs.ln_needs[*size] + inverse_snr.1)
        }));
        self.costs.set_multiplier(self.solve_multiplier(0.5 * exact.clamp(SQUARED_RADII.0, SQUARED_RADII.1)));
        self.find_matches();

        self.chosen.clear();
        self.order.clear();
        for Match { ranks, steps } in &self.matches {
            for (subchannel, (rank, entry)) in ranks
                .iter()
                .zip(self.costs.best(*ranks, *steps).1)
                .enumerate()
                .filter(|subchannel| *subchannel.1.0 < count)
            {
                let inverse_snr = self.costs.inverse_snrs[*rank].0;
                let own = entries[entry].unit_power(if entry > MAX_AXIS_BITS && subchannel == 1 {
                    [0.0, inverse_snr]
                } else {
                    [inverse_snr, 0.0]
                });
                let whole = if entry > MAX_AXIS_BITS {
                    entries[entry].unit_power(ranks.map(|rank| self.costs.inverse_snrs[rank].0))
                } else {
                    own
                };
                self.chosen.push((entry, own, whole.max(f64::MIN_POSITIVE).ln()));
                self.order.push(*rank);
            }
        }
        let ln_multiplier = self.solve_multiplier(self.costs.ln_multiplier);
        for ((value, parameter), (entry, unit_power, ln_unit_power)) in
            values.iter_mut().zip(parameters).zip(&self.chosen)
        {
            *value = entries[*entry].operating_point(*unit_power, ln_multiplier - ln_unit_power).power;
            *parameter = *entry as f64;
        }
        let scale = count as f64 / values.iter().sum::<f64>();
        values.iter_mut().for_each(|value| *value *= scale);
    }

    fn load_lanes(&mut self, isa: Isa, snrs: &[Row]) -> Option<LoadedLanes> {
        let steps = self.greedy.steps();
        (snrs.len() > 1).then(|| vectorized!(isa, simd => load_lanes(simd, &mut self.costs, steps, snrs)))
    }

    fn set_word_bits(&mut self, word_bits: usize) {
        self.greedy.set_word_bits(word_bits);
    }

    fn order(&self) -> Option<&[usize]> {
        Some(&self.order)
    }
}
