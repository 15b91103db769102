//! Finds the interferers that are too wide to stand out against their neighbouring bins.
//!
//! A band of noise is judged by whole groups of bins, whose power scatters little even in one block. So a band that hops is masked
//! from its first block. It takes less to keep a group masked than to mask it, so that the mask of a steady band is steady too.

use super::periodogram::{BAND, GROUP, GROUPS};

/// A group stays masked while its level, or its mean level, is so many times the usual one.
const HOLD: f32 = BAND / 2.0;
/// A band has come or gone if its level differs from its mean by this factor. A peak of the wanted signal never does that.
const SUDDEN: f32 = 3.0;
/// A bin counts as at most so many times the usual level, so that a few strong bins do not make a band.
const CEILING: f32 = 4.0 * BAND;

pub struct Bands {
    /// Each group's mean level over recent blocks.
    means: [f32; GROUPS],
    is_masked: [bool; GROUPS],
}

impl Bands {
    pub fn new() -> Self {
        Self { means: [0.0; GROUPS], is_masked: [false; GROUPS] }
    }

    pub fn masks_any(&self) -> bool {
        self.is_masked.contains(&true)
    }

    /// Takes the `powers` of the latest block's bins into the means, with the weight `newest`. It adds the bands' bins to `mask`.
    pub fn add_to(&mut self, mask: &mut [bool], powers: &[f32], usual: f32, newest: f32) {
        let scale = usual.max(f32::MIN_POSITIVE).recip();
        let level_of = |group: usize| {
            powers[group * GROUP..][..GROUP].iter().map(|power| (power * scale).min(CEILING)).sum::<f32>()
                / GROUP as f32
        };
        let levels: [f32; GROUPS] = std::array::from_fn(level_of);
        let is_band = |group: usize| {
            levels[group] > BAND && (self.means[group] > BAND || levels[group] > SUDDEN * self.means[group])
        };
        for (group, bins) in mask.chunks_mut(GROUP).enumerate() {
            // A band's edge fills only a part of its group.
            let touches_band = (GROUPS - 1..=GROUPS + 1).any(|step| is_band((group + step) % GROUPS));
            let (level, mean) = (levels[group], self.means[group]);
            let stays = self.is_masked[group] && (level > HOLD || mean > HOLD && SUDDEN * level > mean);
            self.is_masked[group] = stays || touches_band && level > HOLD;
            if self.is_masked[group] {
                bins.fill(true);
            }
        }
        self.means.iter_mut().zip(levels).for_each(|(mean, level)| *mean += newest * (level - *mean));
    }
}
