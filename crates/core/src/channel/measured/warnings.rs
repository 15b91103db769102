//! What real channel logs hold besides the channel, and the warnings that name it. The thresholds are our own.

use num_complex::Complex32;

use super::axes::Axis;
use super::indices::Indices;
use super::reading::{Reading, SubcarrierOrder};
use crate::channel::matrices::Matrices;

/// Junk lies in at most one bin of so many.
const JUNK_SHARE: usize = 6;
/// The power ratios that set junk apart: 6 dB over the next strongest bin, or 15 dB over the median.
const OVER_NEXT: f64 = 4.0;
const OVER_MEDIAN: f64 = 32.0;
/// Bins that lie 10 dB over the next are junk even if they hold less than half of the power.
const FAR_OVER_NEXT: f64 = 10.0;
/// A bin is faint if it lies 25 dB under the upper quartile.
const FAINT: f64 = 3e-3;
/// A fade may take a few bins, so faint ones are named only if there are this many, and one in 32.
const FAINT_BINS: usize = 4;
const FAINT_SHARE: usize = 32;
/// A signal that is narrower than its log has at least so many bins, which lie 10 dB or more over the median.
const BAND_BINS: usize = 24;
const OVER_NOISE: f64 = 10.0;
/// Rayleigh fading on one antenna has 13 dB between its 10th and 90th percentile. More than this is path loss.
const PATH_LOSS_DB: f64 = 20.0;
/// Fewer values than this may be an example that was written by hand, and need not have all phases.
const JUDGED_VALUES: usize = 256;

/// The warning about indices that are zero throughout. `needed_by` is the link's key that keeps them, if any.
pub fn empty(axis: Axis, indices: &Indices, needed_by: Option<&str>) -> String {
    let count = indices.len();
    let (is, it) = if count == 1 { ("is", "it") } else { ("are", "them") };
    let fact = format!("{} {indices} {is} zero throughout", axis.noun(count));
    match needed_by {
        None => format!("{fact} and {is} dropped; channel.keep_empty=true keeps {it}"),
        Some(key) => {
            format!("{fact}, so bits sent there are lost; {key} keeps {it}, so leave that key out to drop {it}")
        }
    }
}

/// The bins of a narrow signal and those around it, if most of `bins` hold only noise. The signal's bins then lie side by side, round the circle.
fn around_a_band(energies: &[f64], bins: impl Iterator<Item = usize>) -> Option<(Vec<usize>, Indices)> {
    let bins: Vec<usize> = bins.filter(|bin| energies[*bin] > 0.0).collect();
    let mut rising: Vec<f64> = bins.iter().map(|bin| energies[*bin]).collect();
    rising.sort_by(f64::total_cmp);
    let median = *rising.get(rising.len() / 2)?;
    let (band, noise): (Vec<usize>, Vec<usize>) = bins.iter().partition(|bin| energies[**bin] > OVER_NOISE * median);
    let steps = band.windows(2).map(|two| two[1] - two[0]);
    let width = energies.len() - steps.chain([band.first()? + energies.len() - band.last()?]).max()?;
    // The skirts of a real channel's peak lie between the two levels.
    let between = noise.iter().filter(|bin| energies[**bin] > OVER_NEXT * median).count();
    let is_band = band.len() >= BAND_BINS && 4 * width <= 5 * band.len() && 8 * between <= band.len();
    is_band.then(|| (band, noise.into_iter().collect()))
}

/// The bins that are junk, and those that hold only noise, with the dB by which those lie under the others.
fn unused(energies: &[f64], bins: impl Iterator<Item = usize> + Clone) -> (Indices, Indices, u32) {
    if let Some((band, noise)) = around_a_band(energies, bins.clone()) {
        return (junk(energies, band.into_iter()), noise, 10);
    }
    let junk = junk(energies, bins.clone());
    let mut is_junk = vec![false; energies.len()];
    junk.iter().for_each(|bin| is_junk[bin] = true);
    let faint = faint(energies, bins.filter(|bin| energies[*bin] > 0.0 && !is_junk[*bin]));
    (junk, faint, 25)
}

/// The few of `bins` that hold most of the energy and stand far above the rest. Cards leave such values in their null
/// subcarriers.
fn junk(energies: &[f64], bins: impl Iterator<Item = usize>) -> Indices {
    let mut falling: Vec<usize> = bins.filter(|bin| energies[*bin] > 0.0).collect();
    falling.sort_by(|a, b| energies[*b].total_cmp(&energies[*a]));
    let energy = |rank: usize| energies[falling[rank]];
    let sum = |count: usize| (0..count).map(energy).sum::<f64>();
    let most = falling.len() / JUNK_SHARE;
    let above_a_step = (1..=most).rfind(|count| energy(count - 1) > OVER_NEXT * energy(*count));
    let above_the_median = (1..=most).find(|count| energy(*count) <= OVER_MEDIAN * energy(falling.len() / 2));
    let count = above_a_step.or(above_the_median.filter(|_| energy(0) > OVER_MEDIAN * energy(falling.len() / 2)));
    let holds_most = count.filter(|count| sum(*count) > 0.5 * sum(falling.len()));
    let far_above = (1..=most).rfind(|count| energy(count - 1) > FAR_OVER_NEXT * energy(*count));
    falling[..holds_most.or(far_above).unwrap_or(0)].iter().copied().collect()
}

/// Those of `bins` that hold only noise, if they are too many to be a fade.
fn faint(energies: &[f64], bins: impl Iterator<Item = usize> + Clone) -> Indices {
    let mut rising: Vec<f64> = bins.clone().map(|bin| energies[bin]).collect();
    rising.sort_by(f64::total_cmp);
    let upper_quartile = rising.get(rising.len() * 3 / 4).copied().unwrap_or(0.0);
    let faint: Indices = bins.filter(|bin| energies[*bin] > 0.0 && energies[*bin] < FAINT * upper_quartile).collect();
    if faint.len() >= FAINT_BINS.max(rising.len() / FAINT_SHARE) { faint } else { Indices::default() }
}

/// Going by the bins that are zero, junk or faint. An OFDM symbol has a wide guard band at its edges and a narrow gap at the
/// carrier, and FFT order puts the guard band in the middle.
pub fn likely_order(energies: &[f64]) -> SubcarrierOrder {
    let count = energies.len();
    let (junk, faint, _) = unused(energies, 0..count);
    let mut unused: Vec<bool> = energies.iter().map(|energy| *energy == 0.0 || energy.is_nan()).collect();
    junk.iter().chain(faint.iter()).for_each(|bin| unused[bin] = true);
    // The length of the run of unused bins that lies about a bin, round the circle.
    let gap = |bin: usize| {
        let upwards = (0..count).take_while(|step| unused[(bin + step) % count]).count();
        let downwards = (1..count).take_while(|step| unused[(bin + count - step) % count]).count();
        upwards + downwards
    };
    let (at_start, in_middle) = (gap(0), gap(count.div_ceil(2)));
    let is_guard_band = in_middle >= 3 && in_middle > at_start && (at_start > 0 || 8 * in_middle >= count);
    if is_guard_band { SubcarrierOrder::Fft } else { SubcarrierOrder::Centered }
}

/// Warnings about played subcarriers that are junk, or that hold only noise.
pub fn odd_subcarriers(energies: &[f64], played: &Indices, reading: &Reading) -> Vec<String> {
    let without = |odd: &Indices| {
        let mut keeps: Vec<bool> = energies.iter().map(|energy| *energy > 0.0 || reading.keep_empty).collect();
        odd.iter().for_each(|bin| keeps[bin] = false);
        played.iter().filter(|bin| keeps[*bin]).collect::<Indices>()
    };
    let sum = |bins: &Indices| bins.iter().map(|bin| energies[bin]).sum::<f64>();
    let mut warnings = Vec::new();
    let (junk, faint, under_db) = unused(energies, played.iter());
    let rest = without(&Indices::union(vec![junk.clone(), faint.clone()]));
    if !junk.is_empty() {
        warnings.push(format!(
            "{:.0}% of the power lies in {} {junk}, which is likely a card's junk and no channel; channel.subcarriers={rest:#} leaves that out",
            100.0 * sum(&junk) / sum(played),
            Axis::Subcarrier.noun(junk.len()),
        ));
    }
    if !faint.is_empty() {
        warnings.push(format!(
            "subcarriers {faint} lie {under_db} dB or more under the others, as unused ones that hold only noise do; if they are unused, channel.subcarriers={rest:#} leaves them out"
        ));
    }
    warnings
}

/// A warning if the values cannot be a channel's, as its phases go all round the circle.
pub fn missing_phases(matrices: &Matrices) -> Option<String> {
    let values = &matrices.values;
    let has_imaginary_part = values.iter().any(|value| value.im != 0.0);
    let has_negative_part = values.iter().any(|value| value.re < 0.0 || value.im < 0.0);
    match (has_imaginary_part, has_negative_part) {
        _ if values.iter().filter(|value| **value != values[0]).take(JUDGED_VALUES).count() < JUDGED_VALUES => None,
        (false, true) => Some("no value has an imaginary part, so that may have been lost; save both parts".to_owned()),
        (true, false) => Some(
            "no real or imaginary part is negative, so these may be magnitudes, or integers with the wrong sign; check the export"
                .to_owned(),
        ),
        _ => None,
    }
}

/// A warning if the snapshots differ in power as users at different distances do.
pub fn path_loss(matrices: &Matrices) -> Option<String> {
    let snapshots = matrices.values.chunks(matrices.per_snapshot * matrices.rx * matrices.tx);
    let energies = snapshots.map(|snapshot| snapshot.iter().map(Complex32::norm_sqr).sum::<f32>());
    let mut rising: Vec<f32> = energies.filter(|energy| *energy > 0.0).collect();
    rising.sort_unstable_by(f32::total_cmp);
    let tenth = Some(rising.len() / 10).filter(|tenth| *tenth > 0)?;
    let spread_db = 10.0 * f64::from(rising[rising.len() - 1 - tenth] / rising[tenth]).log10();
    (spread_db > PATH_LOSS_DB).then(|| format!(
        "the snapshots' powers spread over {spread_db:.0} dB, as path loss makes them, so the weakest decide the error rate; scale each to one power before saving, or select some with channel.snapshots"
    ))
}

/// Warnings about antennas that are zero in some snapshots, as in a log whose packets differ in their streams.
pub fn intermittent_antennas(matrices: &Matrices, kept: &[Indices; 4]) -> impl Iterator<Item = String> {
    let Matrices { values, per_snapshot, rx, tx, .. } = matrices;
    let snapshots = values.chunks(per_snapshot * rx * tx);
    let total = snapshots.len();
    // A bit for each antenna, of which there are at most 64.
    let mut silent = [0u64; 2];
    let mut incomplete = [0usize; 2];
    for snapshot in snapshots {
        let mut heard = [0u64; 2];
        for (row, entries) in snapshot.chunks(*tx).enumerate() {
            for t in (0..*tx).filter(|t| entries[*t] != Complex32::ZERO) {
                heard[0] |= 1 << (row % rx);
                heard[1] |= 1 << t;
            }
        }
        for (side, antennas) in [*rx, *tx].into_iter().enumerate() {
            let missing = !heard[side] & u64::MAX >> (64 - antennas);
            silent[side] |= missing;
            incomplete[side] += usize::from(missing != 0);
        }
    }
    // One that is silent in all snapshots has its own warning.
    let sides =
        [Axis::Rx, Axis::Tx].into_iter().enumerate().filter(move |side| (1..total).contains(&incomplete[side.0]));
    sides.map(move |(side, axis)| {
        let in_file = kept[axis as usize].iter().enumerate();
        let antennas: Indices =
            in_file.filter(|(bit, _)| silent[side] >> bit & 1 == 1).map(|antenna| antenna.1).collect();
        format!(
            "{} of the {total} snapshots are zero at {} {antennas}; select with channel.{} or channel.snapshots",
            incomplete[side],
            axis.noun(antennas.len()),
            axis.key()
        )
    })
}
