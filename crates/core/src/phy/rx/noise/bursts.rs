//! Finds the OFDM symbols that a burst or a click has hit, by their noise levels.

/// A symbol counts as hit if its level is so many times the usual one: at least, and at most. The more the quiet symbols' levels
/// scatter, the higher the threshold.
const THRESHOLDS: (f32, f32) = (3.5, 16.0);
/// A level is measured on few samples, and an interferer may show in only half of them. So its excess is counted twice.
const CAUTION: f32 = 2.0;
/// A frame's usual level is taken as at most so many times that of earlier frames, since a burst may cover the whole frame.
const MAX_RISE: f32 = 2.0;

/// The level below which this share of the `levels` lie.
fn quantile(levels: &mut [f32], share: f32) -> f32 {
    *levels.select_nth_unstable_by((share * levels.len() as f32) as usize, f32::total_cmp).1
}

/// The level of the symbols that nothing has hit. There must be a symbol.
pub fn usual_level(levels: &[f32]) -> f32 {
    quantile(&mut levels.to_vec(), 0.3)
}

/// What the levels of a frame's symbols are compared with.
#[derive(Clone, Copy)]
pub struct Quiet {
    /// The usual level in earlier frames.
    pub level: f32,
    /// A level that harms no symbol.
    pub negligible: f32,
    /// A narrow interferer's level scatters widely from symbol to symbol, though the interferer is steady.
    pub has_narrow_interferer: bool,
}

impl Quiet {
    /// By how much the noise of each symbol is raised, where 1 means that it was not hit.
    pub fn noise_factors(self, levels: &[f32]) -> Vec<f32> {
        if self.level.is_finite() && !levels.iter().fold(false, |any, level| any | (*level > THRESHOLDS.0 * self.level))
        {
            return vec![1.0; levels.len()];
        }
        let mut sorted = levels.to_vec();
        let usual = quantile(&mut sorted, 0.3);
        let scatter =
            if self.has_narrow_interferer { f32::INFINITY } else { (usual / quantile(&mut sorted, 0.1)).powi(5) };
        let usual = usual.min(MAX_RISE * self.level).max(self.negligible);
        // The scatter of levels that are all 0 is NaN.
        let threshold = usual * if scatter > THRESHOLDS.0 { scatter.min(THRESHOLDS.1) } else { THRESHOLDS.0 };
        let factor = |level: &f32| (1.0 + CAUTION * (level / usual - 1.0)).min(1e12);
        levels.iter().map(|level| if *level > threshold { factor(level) } else { 1.0 }).collect()
    }
}

/// The share of a symbol's information that is lost when the noise rises by `factor` at this SNR.
pub fn erased_share(factor: f32, snr: f32) -> f32 {
    if factor > 1.0 { (1.0 - (snr / factor).ln_1p() / snr.ln_1p()).max(0.0) } else { 0.0 }
}

#[cfg(test)]
mod tests {
    use super::*;

    const QUIET: Quiet = Quiet { level: 1.0, negligible: 1e-3, has_narrow_interferer: false };

    #[test]
    fn only_the_symbols_that_stand_out_are_weighed_down() {
        let factors = QUIET.noise_factors(&[1.0, 1.0, 1.4, 101.0, 1.0, 2.0, 1.0, 1.0]);
        assert_eq!(factors, [1.0, 1.0, 1.0, 201.0, 1.0, 1.0, 1.0, 1.0]);
    }

    #[test]
    fn a_burst_over_a_whole_frame_is_found_by_the_level_of_earlier_frames() {
        assert!(QUIET.noise_factors(&[400.0; 8]).iter().all(|factor| *factor > 200.0));
    }

    #[test]
    fn a_recording_without_noise_has_no_bursts() {
        assert_eq!(Quiet { level: 0.0, ..QUIET }.noise_factors(&[0.0, 0.0, 1e-9, 0.0]), [1.0; 4]);
    }
}
