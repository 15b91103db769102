//! The [catalogue](super::catalogue)'s operating points, laid out so that each SIMD lane can look up another entry.

use std::sync::LazyLock;

use super::catalogue::{LN_MULTIPLIERS, catalogue};
use super::transmission_mode::MAX_AXIS_BITS;
use crate::math::elementary::exp;
use crate::math::lanes::*;

/// Room for the entries, and for the grid of each. They are powers of two, so that a mask keeps an index in bounds.
const ENTRIES: usize = 128;
const POINTS: usize = 256;

pub struct LaneTables {
    /// For each entry, the factors of the strong and of the weak subchannel's inverse SNR in its unit power.
    needs: Vec<[f32; 2]>,
    /// `[entry][point]`: the value per unit power, and its rise to the next point.
    powers: Vec<[f32; 2]>,
    costs: Vec<[f32; 2]>,
}

impl LaneTables {
    pub fn get() -> &'static Self {
        static TABLES: LazyLock<LaneTables> = LazyLock::new(LaneTables::new);
        &TABLES
    }

    fn new() -> Self {
        let mut needs = vec![[0.0; 2]; ENTRIES];
        let [mut powers, mut costs] = [0; 2].map(|_| vec![[0.0; 2]; ENTRIES * POINTS]);
        for (index, entry) in catalogue().iter().enumerate().skip(1) {
            let of_weak = if index > MAX_AXIS_BITS { entry.unit_power([0.0, 1.0]) } else { 0.0 };
            needs[index] = [entry.need as f32, of_weak as f32];
            for (point, two) in entry.optima().windows(2).enumerate() {
                let [power, cost] = [0, 1].map(|k| [two[0][k] as f32, (two[1][k] - two[0][k]) as f32]);
                powers[index * POINTS + point] = power;
                costs[index * POINTS + point] = cost;
            }
        }
        Self { needs, powers, costs }
    }

    /// The factors of the strong and of the weak subchannel's inverse SNR in the unit power.
    #[inline(always)]
    pub fn needs<S: Simd>(&self, entry: Ints<S>) -> (Reals<S>, Reals<S>) {
        gather::<S, ENTRIES>(&self.needs, entry)
    }

    /// The optimal power per unit power at `ln(μ / unit_power)`, and its slope there.
    #[inline(always)]
    pub fn power<S: Simd>(&self, entry: Ints<S>, ln_relative_multiplier: Reals<S>) -> (Reals<S>, Reals<S>) {
        let (value, rise, below) = interpolate(&self.powers, entry, ln_relative_multiplier);
        let is_below = below.simd_lt(0.0);
        let value = if is_below.any_true() { value * exp(below + below) } else { value };
        (value, is_below.select(value + value, rise * (1.0 / LN_MULTIPLIERS.1 as f32)))
    }

    /// The least cost per unit power.
    #[inline(always)]
    pub fn cost<S: Simd>(&self, entry: Ints<S>, ln_relative_multiplier: Reals<S>) -> Reals<S> {
        let (value, _, below) = interpolate(&self.costs, entry, ln_relative_multiplier);
        if below.simd_lt(0.0).any_true() { value * exp(below) } else { value }
    }
}

/// The value, its rise over one point, and how far `x` lies below the grid, as a negative number or 0.
#[inline(always)]
fn interpolate<S: Simd>(table: &[[f32; 2]], entry: Ints<S>, x: Reals<S>) -> (Reals<S>, Reals<S>, Reals<S>) {
    let past_first = x - LN_MULTIPLIERS.0 as f32;
    let position = past_first.max(0.0) * (1.0 / LN_MULTIPLIERS.1 as f32);
    let point = nearest(position - 0.5, (LN_MULTIPLIERS.2 - 2) as f32);
    let index = (entry << POINTS.ilog2()) | wrapped_index(point, POINTS as u32);
    let (value, rise) = gather::<S, { ENTRIES * POINTS }>(table, index);
    (rise.mul_add(position - point, value), rise, past_first.min(0.0))
}

#[inline(always)]
fn gather<S: Simd, const LENGTH: usize>(table: &[[f32; 2]], indices: Ints<S>) -> (Reals<S>, Reals<S>) {
    let table: &[[u8; 8]] = bytemuck::cast_slice(&table[..LENGTH]);
    let mut found = [0u64; LANES];
    for (found, index) in found.iter_mut().zip(indices.to_array()) {
        *found = u64::from_ne_bytes(table[index as usize % LENGTH]);
    }
    let [low, high]: [Row; 2] = bytemuck::cast(found);
    load(indices.simd, &low).deinterleave(load(indices.simd, &high))
}
