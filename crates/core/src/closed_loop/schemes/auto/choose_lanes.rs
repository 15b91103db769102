//! The choice of [`choose`](super::choose) for sixteen draws of a flat link at once, with two to four subchannels.
//!
//! It takes the same four steps, without branches. Missing subchannels are dummies, which can carry no bits. A lane whose SNRs
//! do not fit `f32`, or whose multiplier is not found in a few steps of Newton's method, is left to `choose`.

use super::costs::Costs;
use super::lane_tables::LaneTables;
use super::limits::{HOPELESS, PAIRINGS, ROUNDS, SQUARED_RADII};
use super::transmission_mode::MAX_AXIS_BITS;
use crate::closed_loop::schemes::rule::{LANE_SUBCHANNELS as COUNT, LoadedLanes};
use crate::math::elementary::ln;
use crate::math::lanes::*;

/// The cost of what cannot be done.
const NEVER: f32 = 1e30;
/// The most steps that two subchannels can carry.
const MAX_STEPS: usize = 2 * MAX_AXIS_BITS;
const NEWTON_STEPS: usize = 8;
/// The share of the power by which a multiplier may miss the budget before its last step.
const TOLERANCE: f32 = 2e-3;

/// One subchannel's transmission mode.
#[derive(Clone, Copy)]
struct Chosen<S: Simd> {
    entry: Ints<S>,
    /// Its own part of the mode's unit power, and the logarithm of the whole.
    unit_power: Reals<S>,
    ln_unit_power: Reals<S>,
}

/// The least cost of two subchannels for each number of steps, and their two entries, a byte each.
type Table<S> = [(Reals<S>, Ints<S>); MAX_STEPS + 1];

/// What is known of sixteen channels once plain bit loading has run.
struct Channels<'a, S: Simd> {
    tables: &'a LaneTables,
    count: usize,
    inverse_snrs: [Reals<S>; COUNT],
    ln_inverse_snrs: [Reals<S>; COUNT],
    sizes: [Reals<S>; COUNT],
    ln_multiplier: Reals<S>,
}

/// `snrs` are falling. A word has so many `steps`.
#[inline(always)]
pub fn load_lanes<S: Simd>(simd: S, costs: &mut Costs, steps: usize, snrs: &[Row]) -> LoadedLanes {
    let count = snrs.len();
    let strongest = load(simd, &snrs[0]);
    let mut good =
        strongest.simd_gt(1e-9) & strongest.simd_lt(1e12) & load(simd, &snrs[count - 1]).simd_gt(strongest * 1e-9);
    let mut inverse_snrs = [splat(simd, 1.0); COUNT];
    for (inverse_snr, snr) in inverse_snrs.iter_mut().zip(snrs) {
        *inverse_snr = good.select(load(simd, snr).recip(), *inverse_snr);
    }
    let channels = Channels::loaded_plainly(count, steps, inverse_snrs, &mut good);
    let (ranks, chosen) = channels.choose(costs, steps);
    let ln_multiplier = solve_multiplier(channels.tables, &chosen[..count], channels.ln_multiplier, &mut good);

    let mut powers = [splat(simd, 0.0); COUNT];
    let mut sum = splat(simd, 0.0);
    for (power, mode) in powers.iter_mut().zip(&chosen[..count]) {
        *power = channels.tables.power(mode.entry, ln_multiplier - mode.ln_unit_power).0 * mode.unit_power;
        sum += *power;
    }
    let mut loaded = LoadedLanes { good: good.to_bitmask(), ..LoadedLanes::default() };
    for subchannel in 0..count {
        loaded.powers[subchannel] = (powers[subchannel] * count as f32 / sum).to_array();
        loaded.parameters[subchannel] = to_reals(chosen[subchannel].entry).to_array();
        loaded.ranks[subchannel] = ranks[subchannel].to_array();
    }
    loaded
}

/// `ln μ` at which the modes use exactly the power budget. It clears the lanes of `good` in which that is not found.
#[inline(always)]
fn solve_multiplier<S: Simd>(
    tables: &LaneTables,
    chosen: &[Chosen<S>],
    start: Reals<S>,
    good: &mut Mask<S>,
) -> Reals<S> {
    let simd = start.simd;
    let budget = chosen.len() as f32;
    let mut ln_multiplier = start;
    let mut is_open = *good;
    for _ in 0..NEWTON_STEPS {
        let mut excess = splat(simd, -budget);
        let mut slope = splat(simd, 1e-9);
        for mode in chosen {
            let (power, rise) = tables.power(mode.entry, ln_multiplier - mode.ln_unit_power);
            excess = power.mul_add(mode.unit_power, excess);
            slope = rise.mul_add(mode.unit_power, slope);
        }
        ln_multiplier = is_open.select(ln_multiplier - (excess / slope).max(-4.0).min(4.0), ln_multiplier);
        is_open &= !excess.abs().simd_lt(TOLERANCE * budget);
        if is_open.all_false() {
            break;
        }
    }
    *good &= !is_open;
    ln_multiplier
}

impl<S: Simd> Channels<'_, S> {
    /// Step 1.
    #[inline(always)]
    fn loaded_plainly(count: usize, steps: usize, mut inverse_snrs: [Reals<S>; COUNT], good: &mut Mask<S>) -> Self {
        let simd = inverse_snrs[0].simd;
        let tables = LaneTables::get();
        let sizes = greedy_sizes(count, steps, inverse_snrs);
        let mut needs = sizes;
        let [mut exact, mut hopeful] = [splat(simd, 0.0); 2];
        for rank in 0..count {
            needs[rank] = tables.needs(wrapped_index(sizes[rank], 8)).0;
            exact = inverse_snrs[rank].mul_add(needs[rank], exact);
            hopeful = inverse_snrs[rank].min(inverse_snrs[0] * HOPELESS as f32).mul_add(needs[rank], hopeful);
        }
        let (exact, hopeful) = (exact.recip() * count as f32, hopeful.recip() * count as f32);
        let (least, most) = (SQUARED_RADII.0 as f32, SQUARED_RADII.1 as f32);
        let scale = (exact / most).max((hopeful / least).min(1.0));
        let mut ln_inverse_snrs = inverse_snrs;
        let mut chosen = [Chosen { entry: Ints::splat(simd, 0), unit_power: scale, ln_unit_power: scale }; COUNT];
        for rank in 0..count {
            inverse_snrs[rank] *= scale;
            ln_inverse_snrs[rank] = ln(inverse_snrs[rank]);
            let unit_power = needs[rank] * inverse_snrs[rank];
            chosen[rank] = Chosen::new(wrapped_index(sizes[rank], 8), unit_power, unit_power);
        }
        let ln_multiplier = solve_multiplier(tables, &chosen[..count], exact.max(least).min(most) * 0.5, good);
        Self { tables, count, inverse_snrs, ln_inverse_snrs, sizes, ln_multiplier }
    }

    /// Each subchannel's cost with plain QAM of each size.
    #[inline(always)]
    fn alone(&self, costs: &Costs) -> [[Reals<S>; MAX_AXIS_BITS + 1]; COUNT] {
        let simd = self.ln_multiplier.simd;
        let mut alone = [[splat(simd, NEVER); MAX_AXIS_BITS + 1]; COUNT];
        for (rank, alone) in alone.iter_mut().enumerate() {
            alone[0] = splat(simd, 0.0);
            for (bits, cost) in alone.iter_mut().enumerate().skip(1).filter(|_| rank < self.count) {
                let ln_relative = self.ln_multiplier - self.ln_inverse_snrs[rank] - costs.ln_needs[bits] as f32;
                let unit_power = self.inverse_snrs[rank] * costs.entries[bits].need as f32;
                *cost = self.tables.cost(Ints::splat(simd, bits as u32), ln_relative) * unit_power;
            }
        }
        alone
    }

    /// For no more than `max_steps`.
    #[inline(always)]
    fn table(
        &self,
        costs: &mut Costs,
        alone: &[[Reals<S>; MAX_AXIS_BITS + 1]; COUNT],
        [strong, weak]: [usize; 2],
        max_steps: usize,
    ) -> Table<S> {
        let simd = self.ln_multiplier.simd;
        let mut table = [(splat(simd, NEVER), Ints::splat(simd, 0)); MAX_STEPS + 1];
        for (steps, best) in table.iter_mut().enumerate().take(max_steps + 1) {
            // Costs sort as their bit patterns do, and the weak subchannel's steps ride in the lowest bits.
            let mut least = Ints::splat(simd, u32::MAX);
            for own in steps.saturating_sub(MAX_AXIS_BITS)..=steps.min(MAX_AXIS_BITS) {
                least = least.min(((alone[strong][steps - own] + alone[weak][own]).to_bits() & !7) | own as u32);
            }
            *best = (Reals::from_bits(least), ((least & 7) << 8) + steps as u32 - (least & 7));
        }
        if weak >= self.count {
            return table;
        }
        let ln_ratios = (self.ln_inverse_snrs[weak] - self.ln_inverse_snrs[strong]).to_array();
        let ln_multipliers = (self.ln_multiplier - self.ln_inverse_snrs[strong]).to_array();
        let mut cells = [0; LANES];
        for lane in 0..LANES {
            cells[lane] = costs.best_pairs(ln_ratios[lane].into(), ln_multipliers[lane].into());
        }
        let [mut low, mut high] = [[0; LANES]; 2];
        for lane in 0..LANES {
            (low[lane], high[lane]) = (cells[lane] as u32, (cells[lane] >> 32) as u32);
        }
        for (steps, best) in table.iter_mut().enumerate().take(max_steps.min(MAX_AXIS_BITS) + 1).skip(2) {
            let entry = (Ints::load_array(simd, if steps < 4 { low } else { high }) >> (8 * (steps as u32 % 4))) & 0xff;
            let (of_strong, of_weak) = self.tables.needs(entry);
            let unit_power = of_strong.mul_add(self.inverse_snrs[strong], of_weak * self.inverse_snrs[weak]);
            let cost = self.tables.cost(entry, self.ln_multiplier - ln(unit_power)) * unit_power;
            let is_better = cost.simd_lt(best.0) & entry.simd_gt(0);
            *best = (is_better.select(cost, best.0), is_better.select(entry | (entry << 8), best.1));
        }
        table
    }

    /// Steps 2 and 3. It gives each subchannel's rank and mode.
    #[inline(always)]
    fn choose(&self, costs: &mut Costs, steps: usize) -> ([Reals<S>; COUNT], [Chosen<S>; COUNT]) {
        let simd = self.ln_multiplier.simd;
        let alone = self.alone(costs);
        let mut least = splat(simd, f32::INFINITY);
        let mut places = [Place { rank: least, entry: Ints::splat(simd, 0), own: least, partner: least }; COUNT];
        for pairing in &PAIRINGS[if self.count == 2 { 2 } else { 0 }..] {
            let mut tables = [[(least, Ints::splat(simd, 0)); MAX_STEPS + 1]; 2];
            for (table, ranks) in tables.iter_mut().zip(pairing) {
                *table = self.table(costs, &alone, *ranks, steps);
            }
            let (cost, entries) = rebalance(&tables, steps, self.sizes[pairing[0][0]] + self.sizes[pairing[0][1]]);
            let is_better = cost.simd_lt(least);
            least = least.min(cost);
            let real = (0..COUNT).filter(|index| pairing[index / 2][index % 2] < self.count);
            for (place, index) in places.iter_mut().zip(real) {
                let [rank, partner] = [index, index ^ 1].map(|index| pairing[index / 2][index % 2]);
                place.rank = is_better.select(splat(simd, rank as f32), place.rank);
                place.entry = is_better.select((entries >> (8 * index as u32)) & 0xff, place.entry);
                place.own = is_better.select(self.inverse_snrs[rank], place.own);
                // The sign tells the weak subchannel of a pair from the strong one.
                let sign = if rank < partner { 1.0 } else { -1.0 };
                place.partner = is_better.select(self.inverse_snrs[partner] * sign, place.partner);
            }
        }
        let mut ranks = [least; COUNT];
        let mut chosen = [Chosen { entry: places[0].entry, unit_power: least, ln_unit_power: least }; COUNT];
        for (index, place) in places[..self.count].iter().enumerate() {
            let (of_strong, of_weak) = self.tables.needs(place.entry);
            let is_weak = place.partner.simd_lt(0.0) & place.entry.simd_gt(MAX_AXIS_BITS as u32);
            let own = is_weak.select(of_weak, of_strong) * place.own;
            ranks[index] = place.rank;
            chosen[index] =
                Chosen::new(place.entry, own, is_weak.select(of_strong, of_weak).mul_add(place.partner.abs(), own));
        }
        (ranks, chosen)
    }
}

/// A subchannel of the best pairing so far, with its own inverse SNR and its partner's.
#[derive(Clone, Copy)]
struct Place<S: Simd> {
    rank: Reals<S>,
    entry: Ints<S>,
    own: Reals<S>,
    partner: Reals<S>,
}

impl<S: Simd> Chosen<S> {
    #[inline(always)]
    fn new(entry: Ints<S>, own: Reals<S>, whole: Reals<S>) -> Self {
        Self { entry, unit_power: own, ln_unit_power: ln(whole.max(1e-30)) }
    }
}

/// Plain bit loading's bits on an axis of each subchannel.
#[inline(always)]
fn greedy_sizes<S: Simd>(count: usize, steps: usize, mut next_costs: [Reals<S>; COUNT]) -> [Reals<S>; COUNT] {
    let simd = next_costs[0].simd;
    let never = splat(simd, NEVER);
    next_costs[count..].fill(never);
    let mut sizes = [splat(simd, 0.0); COUNT];
    for _ in 0..steps {
        let cheapest = next_costs[0].min(next_costs[1]).min(next_costs[2].min(next_costs[3]));
        let mut is_open = Mask::splat(simd, true);
        for (size, cost) in sizes.iter_mut().zip(&mut next_costs) {
            let takes = is_open & cost.simd_eq(cheapest);
            is_open &= !takes;
            *size = takes.select(*size + 1.0, *size);
            *cost = takes.select(size.simd_lt(MAX_AXIS_BITS as f32).select(*cost * 4.0, never), *cost);
        }
    }
    sizes
}

/// Shares the steps between two matches. From `start` steps in the first, it moves one at a time while the cost falls. It gives
/// the cost and the four entries.
#[inline(always)]
fn rebalance<S: Simd>([first, second]: &[Table<S>; 2], steps: usize, start: Reals<S>) -> (Reals<S>, Ints<S>) {
    let simd = start.simd;
    let shares = steps.saturating_sub(MAX_STEPS)..=steps.min(MAX_STEPS);
    let mut best = (splat(simd, f32::INFINITY), Ints::splat(simd, 0));
    for direction in [1.0, -1.0] {
        let mut next = start;
        let mut latest = splat(simd, f32::INFINITY);
        let end = start + direction * (ROUNDS + 1) as f32;
        for index in shares.clone() {
            let share = if direction > 0.0 { index } else { shares.start() + shares.end() - index };
            let cost = first[share].0 + second[steps - share].0;
            let moves = next.simd_eq(share as f32) & !next.simd_eq(end) & cost.simd_lt(latest);
            next = moves.select(next + direction, next);
            latest = moves.select(cost, latest);
            let is_best = moves & cost.simd_lt(best.0);
            best = (
                is_best.select(cost, best.0),
                is_best.select(first[share].1 | (second[steps - share].1 << 16), best.1),
            );
        }
    }
    best
}
