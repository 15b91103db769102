//! Tells the senders of a recording's frames apart, by gaps in their carrier offsets and then in their levels.
//!
//! The method and its thresholds are our own. At the linear SNR `γ`, the offset that two long symbols give has the deviation
//!
//! ```text
//! σ = rate / (2π·64·√(64·γ))
//! ```

use std::f64::consts::TAU;

use super::report::{Sender, SoundedFrame};

/// Two senders' offsets differ by at least 3 kHz at 20 MS/s, which is more than one oscillator wanders, and by 4σ.
const OFFSET_GAP: f64 = 3e3 / 20e6;
const DEVIATIONS: f64 = 4.0;
/// Or their levels differ by so many dB, and by more than either varies.
const LEVEL_GAP_DB: f64 = 6.0;
/// One frame in so many may be a stray, which neither fills a gap nor makes a sender.
const STRAYS: usize = 200;

fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut rising: Vec<f64> = values.collect();
    rising.sort_by(f64::total_cmp);
    rising.get(rising.len() / 2).copied().unwrap_or(0.0)
}

/// The widest gap among rising values that leaves `least` of them on each side: the count below it, and its width.
fn widest_gap(rising: &[f64], least: usize) -> Option<(usize, f64)> {
    let strays = rising.len() / STRAYS;
    let least = least.max(2 * strays + 1);
    let width = |below: usize| rising[below + strays] - rising[below - 1];
    let first = (least..=rising.len().checked_sub(least)?).max_by(|a, b| width(*a).total_cmp(&width(*b)))?;
    let step = |below: &usize| rising[*below] - rising[*below - 1];
    Some(((first..=first + strays).max_by(|a, b| step(a).total_cmp(&step(b)))?, width(first)))
}

/// Splits groups of frames by `value` for as long as `cut` finds a place, given a group and its rising values.
fn split(
    mut waiting: Vec<Vec<usize>>,
    value: impl Fn(usize) -> f64,
    cut: impl Fn(&[usize], &[f64]) -> Option<usize>,
) -> Vec<Vec<usize>> {
    let mut groups = Vec::new();
    while let Some(mut group) = waiting.pop() {
        group.sort_by(|a, b| value(*a).total_cmp(&value(*b)));
        match cut(&group, &group.iter().map(|frame| value(*frame)).collect::<Vec<_>>()) {
            Some(below) => waiting.extend([group.split_off(below), group]),
            None => groups.push(group),
        }
    }
    groups
}

/// Gives each frame its sender, and returns the senders in the order of their first frames.
pub fn assign(frames: &mut [SoundedFrame], signal_rate: f64) -> Vec<Sender> {
    let cut_offsets = |group: &[usize], rising: &[f64]| {
        let (below, width) = widest_gap(rising, 1)?;
        // The weaker side scatters more.
        let [lower, upper] =
            [&group[..below], &group[below..]].map(|side| median(side.iter().map(|frame| frames[*frame].snr_db)));
        let deviation = signal_rate / (TAU * 64.0 * (64.0 * 10f64.powf(0.1 * lower.min(upper))).sqrt());
        (width > (OFFSET_GAP * signal_rate).max(DEVIATIONS * deviation)).then_some(below)
    };
    let cut_levels = |_: &[usize], rising: &[f64]| {
        let (below, width) = widest_gap(rising, 2)?;
        let spread = |side: &[f64]| side[side.len() - 1 - side.len() / 10] - side[side.len() / 10];
        (width > LEVEL_GAP_DB.max(spread(&rising[..below])).max(spread(&rising[below..]))).then_some(below)
    };
    let all = Vec::from_iter((!frames.is_empty()).then(|| (0..frames.len()).collect()));
    let by_offset = split(all, |frame| frames[frame].cfo_hz, cut_offsets);
    let mut groups = split(by_offset, |frame| frames[frame].level_dbfs, cut_levels);
    groups.sort_by_cached_key(|group| group.iter().copied().min());

    let describe = |(index, group): (usize, Vec<usize>)| {
        group.iter().for_each(|frame| frames[*frame].sender = index);
        Sender {
            frames: group.len(),
            cfo_hz: median(group.iter().map(|frame| frames[*frame].cfo_hz)),
            level_dbfs: median(group.iter().map(|frame| frames[*frame].level_dbfs)),
            kept: false,
        }
    };
    groups.into_iter().enumerate().map(describe).collect()
}

#[cfg(test)]
mod tests {
    use pairwave_core::internal::math::Isa;
    use pairwave_core::internal::math::Noise;
    use pairwave_core::internal::math::{Key, Purpose};

    use super::*;

    /// The senders' frames by turns, each as `(offset, level)`, scattered as at an SNR of 10 dB.
    fn counts(senders: &[(f64, f64)], frames: usize) -> Vec<usize> {
        let mut noise = vec![[0.0; 2]; frames];
        Noise::new(Isa::available()[0], Key::new(3, Purpose::Noise), 1.0).add_to(noise.as_flattened_mut());
        let frame = |(k, (cfo_hz, level_dbfs)): (usize, &(f64, f64))| SoundedFrame {
            ltf_start: k as u64,
            cfo_hz: cfo_hz + 2000.0 * f64::from(noise[k][0]),
            snr_db: 10.0,
            level_dbfs: level_dbfs + 0.4 * f64::from(noise[k][1]),
            sender: 0,
            long_symbols_only: false,
        };
        let mut frames: Vec<_> = senders.iter().cycle().take(frames).enumerate().map(frame).collect();
        assign(&mut frames, 20e6).iter().map(|sender| sender.frames).collect()
    }

    #[test]
    fn senders_are_told_apart_in_short_and_long_recordings_and_one_stays_one() {
        for frames in [6, 60, 60_000] {
            assert_eq!(counts(&[(4e4, -20.0)], frames), [frames]);
            assert_eq!(counts(&[(4e4, -20.0), (1.5e4, -20.0), (4e4, -32.0)], frames), [frames / 3; 3]);
        }
    }
}
