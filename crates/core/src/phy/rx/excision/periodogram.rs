//! Tells an interferer's bins from the wanted signal's, by their power alone.
//!
//! The wanted signal's spectrum is smooth, and its peaks lie a few times above its usual level. So a tone stands out against its
//! neighbours, and a band against the usual level.

use super::{BLOCK, near};

/// The spectrum's levels are taken from the means of groups of so many bins.
pub const GROUP: usize = 32;
pub const GROUPS: usize = BLOCK / GROUP;
/// A single block shows a tone if a bin is so many times the level near it.
const TONE: f32 = 30.0;
/// A bin holds an interferer if its mean power is so many times the level near it.
const RAISED: f32 = 8.0;
/// A level of so many times the usual one is an interferer's own, and no peak of the wanted signal.
pub const BAND: f32 = 7.0;
/// A frame has begun if the usual level rises by this factor from one block to the next.
const ONSET: f32 = 2.0;

/// A power spectrum, summed over the antennas.
pub struct Periodogram {
    /// Each bin's power in the latest block.
    pub powers: Vec<f32>,
    /// Its mean over recent blocks, against the usual level.
    means: Vec<f32>,
    /// The usual level of the block that was averaged last.
    usual: f32,
}

fn group_means(powers: &[f32]) -> [f32; GROUPS] {
    std::array::from_fn(|group| powers[group * GROUP..][..GROUP].iter().sum::<f32>() / GROUP as f32)
}

/// What each group's bins are compared with: the median of the five nearest groups, or the `usual` level where that median is lower
/// or is a band's.
fn local_levels(powers: &[f32], usual: f32) -> [f32; GROUPS] {
    let means = group_means(powers);
    std::array::from_fn(|group| {
        let mut nearest: [f32; 5] = std::array::from_fn(|k| means[(group + GROUPS + k - 2) % GROUPS]);
        let median = *nearest.select_nth_unstable_by(2, f32::total_cmp).1;
        if (usual..BAND * usual).contains(&median) { median } else { usual }
    })
}

impl Periodogram {
    pub fn new() -> Self {
        Self { powers: vec![0.0; BLOCK], means: vec![0.0; BLOCK], usual: 0.0 }
    }

    /// The level in the latest block of the wanted signal, which fills this `share` of the band. Without it, that of the noise.
    pub fn usual_level(&self, share: f32) -> f32 {
        let rank = GROUPS - 1 - (share * GROUPS as f32 / 3.0) as usize;
        *group_means(&self.powers).select_nth_unstable_by(rank, f32::total_cmp).1
    }

    /// Whether the latest block alone shows an interferer.
    pub fn shows_interferer(&self, usual: f32) -> bool {
        let shows_band = group_means(&self.powers).iter().any(|mean| *mean > 1.5 * BAND * usual);
        // No local level is below the usual one, so most blocks need none.
        if !self.powers.iter().fold(false, |any, power| any | (*power > TONE * usual)) {
            return shows_band;
        }
        let mut groups = self.powers.chunks(GROUP).zip(local_levels(&self.powers, usual));
        shows_band || groups.any(|(powers, local)| powers.iter().any(|power| *power > TONE * local))
    }

    /// Takes the latest block into the means, with the weight `newest`.
    pub fn average(&mut self, usual: f32, newest: f32) {
        let scale = usual.max(f32::MIN_POSITIVE).recip();
        // What has stood out in a silence need not stand out against the frame that follows it.
        let kept = if usual > ONSET * self.usual { self.usual * scale } else { 1.0 };
        self.usual = usual;
        for (mean, power) in self.means.iter_mut().zip(&self.powers) {
            *mean *= kept;
            // The bound lets the mean forget a very strong interferer soon, and it replaces NaN.
            *mean += newest * ((power * scale).min(100.0 * RAISED) - *mean);
        }
    }

    /// The bins within `skirt` of one whose mean is raised, if one of them has at least the power `least` in the latest block.
    pub fn raised(&self, skirt: usize, least: f32) -> Vec<bool> {
        let levels = local_levels(&self.means, 1.0);
        let mut raised = vec![false; BLOCK];
        for bin in (0..BLOCK).filter(|bin| self.means[*bin] > RAISED * levels[bin / GROUP]) {
            if near(bin, skirt).any(|k| self.powers[k] >= least) {
                near(bin, skirt).for_each(|k| raised[k] = true);
            }
        }
        raised
    }
}
