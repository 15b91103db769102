//! Finds a narrow interferer that comes, goes or hops within a payload, by the payload's pilots.
//!
//! Such an interferer is in neither the steady noise nor the level of a whole symbol. But the channel estimates of the pilot groups
//! that it hits stray from those of the others, on its subcarriers only. How far they stray is the noise there.

use num_complex::Complex32;

/// A payload with fewer pilot groups has too few that the interferer spares.
const FEWEST_GROUPS: usize = 5;
/// A group has been hit if the noise on some of its subcarriers is so many times that on most, and so many times the expected noise.
const NARROW: f32 = 12.0;
/// Noise of less than so many times the expected is taken as the expected, since its measurement scatters that much.
const RAISED: f32 = 2.0;
/// The noise is averaged over this share of the subcarriers on either side, and over one at least.
const NEIGHBOURS: usize = 64;

/// The estimates of a payload's pilot groups, as `[group][path][subcarrier]`.
pub struct Estimates<'a> {
    pub values: &'a mut [Complex32],
    /// The time of each group.
    pub times: &'a [f32],
    pub active: usize,
    /// The variance of the noise that is expected in a value.
    pub variance: f32,
}

/// By how much the noise is raised on each subcarrier of each pilot group.
pub struct HopMap {
    active: usize,
    times: Vec<f32>,
    /// `[group][subcarrier]`
    factors: Vec<f32>,
}

fn median(values: &mut [f32]) -> f32 {
    *values.select_nth_unstable_by(values.len() / 2, f32::total_cmp).1
}

impl Estimates<'_> {
    fn entries(&self) -> usize {
        self.values.len() / self.times.len()
    }

    fn group(&self, index: usize) -> &[Complex32] {
        &self.values[index * self.entries()..][..self.entries()]
    }

    /// Replaces `levels` with the power of these `errors` of one group on each subcarrier, over the expected variance.
    #[inline(always)]
    fn levels(&self, errors: &[Complex32], levels: &mut Vec<f32>) {
        let scale = self.active as f32 / (self.entries() as f32 * self.variance);
        levels.clear();
        levels.resize(self.active, 0.0);
        for path in errors.chunks(self.active) {
            levels.iter_mut().zip(path).for_each(|(level, error)| *level += scale * error.norm_sqr());
        }
    }

    /// Each level's mean with its neighbours.
    fn smoothed(&self, levels: &[f32]) -> Vec<f32> {
        let reach = (self.active / NEIGHBOURS).max(1);
        let near = |k: usize| &levels[k.saturating_sub(reach)..(k + reach + 1).min(self.active)];
        (0..self.active).map(|k| near(k).iter().sum::<f32>() / near(k).len() as f32).collect()
    }

    /// Whether any group lies off the line through its neighbours on a few subcarriers. A moving channel stays near that line.
    #[inline(always)]
    fn show_hop(&self) -> bool {
        let (mut errors, mut levels) = (vec![Complex32::ZERO; self.entries()], Vec::new());
        for (first, time) in self.times.windows(3).enumerate() {
            let share = (time[1] - time[0]) / (time[2] - time[0]);
            let scale = (1.0 + share * share + (1.0 - share).powi(2)).sqrt().recip();
            let three = self.group(first).iter().zip(self.group(first + 1)).zip(self.group(first + 2));
            for (error, ((before, middle), after)) in errors.iter_mut().zip(three) {
                *error = (middle - before - (after - before) * share) * scale;
            }
            self.levels(&errors, &mut levels);
            if !levels.iter().fold(false, |any, level| any | (*level > NARROW)) {
                continue;
            }
            let mut levels = self.smoothed(&levels);
            let usual = median(&mut levels).max(1.0);
            if levels.iter().any(|level| *level > NARROW * usual) {
                return true;
            }
        }
        false
    }

    /// The map of the interferer, if there is one. The estimates that it has hit are then drawn towards those that it has spared.
    #[inline(always)]
    pub fn find_hops(self) -> Option<HopMap> {
        (self.times.len() >= FEWEST_GROUPS && self.show_hop()).then(|| self.map_hops())
    }

    fn map_hops(self) -> HopMap {
        let (entries, active, groups) = (self.entries(), self.active, self.times.len());
        let over_time = |entry: usize| self.values[entry..].iter().step_by(entries);
        let part =
            |entry: usize, part: fn(&Complex32) -> f32| median(&mut over_time(entry).map(part).collect::<Vec<_>>());
        let medians: Vec<_> = (0..entries).map(|k| Complex32::new(part(k, |z| z.re), part(k, |z| z.im))).collect();
        let mut factors = Vec::with_capacity(groups * active);
        let mut levels = Vec::new();
        for group in 0..groups {
            let errors: Vec<_> = self.group(group).iter().zip(&medians).map(|(value, median)| value - median).collect();
            self.levels(&errors, &mut levels);
            factors.extend(self.smoothed(&levels));
        }
        let map = HopMap { active, times: self.times.to_vec(), factors };
        let weights: Vec<f32> = self.times.iter().flat_map(|time| map.factors_at(*time)).map(f32::recip).collect();
        for entry in 0..entries {
            let weights = || weights[entry % active..].iter().step_by(active);
            let values = self.values[entry..].iter().step_by(entries);
            let sum: Complex32 = values.zip(weights()).map(|(value, weight)| value * weight).sum();
            let mean = sum / weights().sum::<f32>();
            let values = self.values[entry..].iter_mut().step_by(entries);
            values.zip(weights()).for_each(|(value, weight)| *value = mean + (*value - mean) * weight);
        }
        map
    }
}

impl HopMap {
    /// By how much the noise is raised on each subcarrier at a time, where 1 means that it was not hit. It is a mean over the groups
    /// around that time, in which the nearer count more.
    pub fn factors_at(&self, time: f32) -> Vec<f32> {
        let spacing = (self.times[self.times.len() - 1] - self.times[0]) / (self.times.len() - 1) as f32;
        let nearest = self.times.iter().map(|group| (group - time).abs()).fold(f32::INFINITY, f32::min);
        let reach = (2.0 * spacing).max(nearest + spacing);
        let mut sums = vec![0.0; self.active];
        let mut total = 0.0;
        for (group, factors) in self.times.iter().zip(self.factors.chunks(self.active)) {
            let weight = 1.0 - (group - time).abs() / reach;
            if weight > 0.0 {
                sums.iter_mut().zip(factors).for_each(|(sum, factor)| *sum += weight * factor);
                total += weight;
            }
        }
        sums.into_iter().map(|sum| if sum > RAISED * total { (sum / total).min(1e12) } else { 1.0 }).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::gaussian;

    const ACTIVE: usize = 52;
    const VARIANCE: f32 = 1e-3;

    /// The map and the mended estimates of 20 groups, which are 10 symbols apart. Estimate `k` of a group is `channel(group, k)`.
    fn examine(channel: impl Fn(usize, usize) -> Complex32) -> (Option<HopMap>, Vec<Complex32>) {
        let times: Vec<f32> = (0..20).map(|group| 10.0 * group as f32).collect();
        let noise = gaussian(1, times.len() * ACTIVE).into_iter().enumerate();
        let mut values: Vec<_> =
            noise.map(|(n, noise)| channel(n / ACTIVE, n % ACTIVE) + noise * VARIANCE.sqrt()).collect();
        (Estimates { values: &mut values, times: &times, active: ACTIVE, variance: VARIANCE }.find_hops(), values)
    }

    #[test]
    fn neither_a_still_nor_a_moving_channel_shows_a_hop() {
        assert!(examine(|_, _| Complex32::ONE).0.is_none());
        assert!(examine(|group, k| Complex32::cis(0.002 * (group * k) as f32)).0.is_none());
    }

    #[test]
    fn a_hop_raises_the_noise_where_and_when_it_was_and_leaves_the_channel_estimate_whole() {
        let interferer = gaussian(2, 20 * ACTIVE);
        let is_hit = |group: usize, k: usize| (5..10).contains(&group) && (20..23).contains(&k);
        let (map, values) = examine(|group, k| 1.0 + interferer[group * ACTIVE + k] * f32::from(is_hit(group, k)));
        let map = map.unwrap();
        assert!(map.factors_at(70.0)[21] > 300.0);
        assert!(map.factors_at(70.0)[40] < 4.0 && map.factors_at(150.0)[21] < 4.0);
        assert!(values.iter().all(|value| (value - 1.0).norm() < 0.12));
    }
}
