//! Makes `auto`'s catalogue, offline. The method is our own.
//!
//! 1. For a range of condition numbers, the angle, phase and balance of an X pair are chosen to minimise the union
//!    bound on its bit errors. Y pairs are tried at fourteen balances.
//! 2. Each candidate's errors are measured with its real detector, by importance sampling: the noise is drawn from
//!    outside the packing sphere alone.
//! 3. Candidates are kept greedily, while one lowers the Lagrangian cost by 0.4% on some channel.
//!
//! ```text
//! union bound = Σ_δ  (mean bits flipped by δ) · Q(‖G·δ‖ / (2σ))        δ is a difference of two points
//! share(r)    = E[ t/2 · bit errors ]                                  t = ‖noise‖²/σ² = r² + Exp(mean 2)
//! ```

use std::f64::consts::TAU;

use num_complex::Complex32;

use super::catalogue::{Entry, RADII};
use super::transmission_mode::{MAX_AXIS_BITS, TransmissionMode};
use crate::closed_loop::schemes::curve::PER_DB;
use crate::closed_loop::schemes::mix::Mix;
use crate::math::precision::widen;
use crate::math::seed::{Key, Purpose};
use crate::modem::qam::{Pam, gray_label};

/// Samples for each share.
pub const SAMPLES: u64 = 150_000;
/// A transmission mode stays if it saves this part of the cost somewhere.
const WORTHWHILE: f64 = 0.004;

/// For each distance in levels, from 0 up: the fraction of levels that have a neighbour so far up, and the bits that
/// differ from that neighbour, as a mean over all levels.
fn differences(pam: Pam) -> Vec<[f64; 2]> {
    let levels = pam.levels();
    let flips = |by: u32| (by..levels).map(|level| (gray_label(level) ^ gray_label(level - by)).count_ones()).sum();
    (0..levels).map(|by| [levels - by, flips(by)].map(|count| f64::from(count) / f64::from(levels))).collect()
}

/// Visits the short differences of an X pair, one of each four that differ by a quarter turn. It gives their squared
/// length, and their steps on the four real axes.
fn visit_differences(mix: &Mix, balance: f64, mut visit: impl FnMut(f64, [i32; 4])) {
    let [first, second] = [0, 1].map(|k| {
        [widen(&mix.matrix[0][k]) * mix.pams[k].step, widen(&mix.matrix[1][k]) * (balance * mix.pams[k].step)]
    });
    let unit = first[0].norm_sqr() + first[1].norm_sqr();
    let slide = (first[0].conj() * second[0] + first[1].conj() * second[1]) / unit;
    let rise = (first[0] * second[1] - first[1] * second[0]).norm_sqr() / unit;
    let [most, reach] = mix.pams.map(|pam| pam.levels() as i32 - 1);
    visit(unit, [1, 0, 0, 0]);
    for (c, d) in (1..=reach).flat_map(|c| (0..=reach).map(move |d| (c, d))) {
        let centre = -slide * num_complex::Complex64::new(c.into(), d.into());
        let near =
            |part: f64| (part.round() as i32 - 1).clamp(-most, most)..=(part.round() as i32 + 1).clamp(-most, most);
        for (a, b) in near(centre.re).flat_map(|a| near(centre.im).map(move |b| (a, b))) {
            let along = (f64::from(a) - centre.re).powi(2) + (f64::from(b) - centre.im).powi(2);
            visit(unit * along + rise * f64::from(c * c + d * d), [a, b, c, d]);
        }
    }
}

/// The squared least distance when the strong subchannel arrives with amplitude 1.
fn squared_distance(transmission_mode: &TransmissionMode, balance: f64) -> f64 {
    let mut least = f64::INFINITY;
    match transmission_mode {
        TransmissionMode::Unused => {}
        TransmissionMode::Plain(pam) => least = pam.step * pam.step,
        TransmissionMode::Y(pam) => {
            least = (pam.step * pam.step + 2.0 * balance * balance).min(4.0 * pam.step * pam.step)
        }
        TransmissionMode::X { mix, .. } => visit_differences(mix, balance, |length, _| least = least.min(length)),
    }
    least
}

/// Counts a transmission mode's errors, with noise that is drawn from outside the packing sphere alone.
pub fn measure(transmission_mode: TransmissionMode, balance: f64, samples: u64) -> Entry {
    let key = Key::new(0, Purpose::Survey);
    let distance = squared_distance(&transmission_mode, balance).sqrt();
    let mask = (1 << (2 * transmission_mode.steps())) - 1;
    let mut sums = [0.0; RADII.len()];
    for sample in 0..samples {
        let [share, first, second] = [2f64, 3.0, 5.0].map(|prime| ((sample + 1) as f64 * prime.sqrt()).fract());
        let direction = [(share, first), (1.0 - share, second)]
            .map(|(power, turn)| Complex32::from_polar(power.sqrt() as f32, (TAU * turn) as f32));
        let label = key.word(sample) as u32 & mask;
        let excess = -2.0 * ((sample as f64 + 0.5) / samples as f64).ln();
        let sent = transmission_mode.encode(label);
        for (sum, radius) in sums.iter_mut().zip(RADII).skip(1) {
            let gains = [1.0, balance].map(|gain| (gain * 2.0 * radius / distance) as f32);
            let squared = radius * radius + excess;
            let received = [0, 1]
                .map(|subchannel| sent[subchannel] * gains[subchannel] + direction[subchannel] * squared.sqrt() as f32);
            // The importance weight. In four dimensions the squared length t has the density (t/2)·e^(−t/2)/2, and it
            // was drawn from the exponential alone.
            *sum += 0.5 * squared * f64::from((transmission_mode.detect(gains, received) ^ label).count_ones());
        }
    }
    sums[0] = (transmission_mode.steps() as u64 * samples) as f64;
    Entry::new(transmission_mode, balance, 2.0 / (distance * distance), sums.map(|sum| (sum / samples as f64).ln()))
}

/// The plain sizes for so many steps that need the least power at a radius of 1, and that power.
fn plain_split(steps: usize, condition: f64) -> ([usize; 2], f64) {
    let need = |bits: usize| f64::from((1 << (2 * bits)) - 1) / 3.0;
    let splits = (0..=steps).map(|weak| ([steps - weak, weak], need(steps - weak) + condition * need(weak)));
    splits.fold(([steps, 0], f64::INFINITY), |best, next| if next.1 < best.1 { next } else { best })
}

/// Angle, phase and balance of the real X pair and of the complex one with the least union bound, where that is near
/// enough to plain QAM's at `radius`.
fn propose(sizes: [u32; 2], condition: f64, radius: f64) -> Vec<[f64; 3]> {
    const LAST: [i32; 3] = [72, 6, 24];
    let (split, need) = plain_split((sizes[0] + sizes[1]) as usize, condition);
    let tables = sizes.map(|bits| differences(Pam::new(bits)));
    let mut transmission_mode = Mix::new(sizes.map(Pam::new), Default::default());
    let tail =
        |squared: f64| if squared < radius * radius + 24.0 { 0.5 * libm::erfc((0.5 * squared).sqrt()) } else { 0.0 };
    let values = |[angle, phase, balance]: [f64; 3]| [1.25 * angle, 7.5 * phase, (-0.25 * balance).exp2()];
    let mut bound = |at: [f64; 3]| {
        let [angle, phase, balance] = values(at);
        let mut sum = 0.0;
        transmission_mode.matrix = TransmissionMode::x_matrix([angle, phase]);
        let snr = radius * radius * need / (1.0 + balance * balance * condition);
        visit_differences(&transmission_mode, balance, |length, steps| {
            let axes = [0, 1, 2, 3].map(|axis| tables[axis / 2][steps[axis].unsigned_abs() as usize]);
            let flips: f64 = axes.iter().map(|[share, flips]| flips / share).sum();
            sum += 4.0 * tail(0.5 * snr * length) * flips * axes.iter().map(|axis| axis[0]).product::<f64>();
        });
        sum
    };
    let plain: f64 = split.iter().map(|bits| 4.0 * (1.0 - 0.5f64.powi(*bits as i32)) * tail(radius * radius)).sum();
    let mut found = Vec::new();
    for phases in [0..=0, 1..=LAST[1]] {
        // Angles next to 0° and 90° are plain QAM.
        let grid = (3..=LAST[0] - 3)
            .flat_map(|a| phases.clone().flat_map(move |p| (0..=LAST[2]).map(move |b| [a, p, b].map(f64::from))));
        let mut best = grid
            .map(|at| (at, bound(at)))
            .fold(([0.0; 3], f64::INFINITY), |best, next| if next.1 < best.1 { next } else { best });
        for step in [0.5, 0.25, 0.125].into_iter().flat_map(|step| [step; 4]) {
            for (k, by) in
                [0, 1, 2].into_iter().filter(|k| *k != 1 || *phases.end() > 0).flat_map(|k| [(k, step), (k, -step)])
            {
                let mut at = best.0;
                at[k] = (at[k] + by).clamp(0.0, f64::from(LAST[k]));
                best = Some((at, bound(at))).filter(|tried| tried.1 < best.1).unwrap_or(best);
            }
        }
        let [angle, phase, balance] = values(best.0);
        let rounded = [(angle * 1e2).round() / 1e2, (phase * 1e2).round() / 1e2, (balance * 1e4).round() / 1e4];
        found.extend((best.1 < 1.5 * plain && (2.0..88.0).contains(&angle)).then_some(rounded));
    }
    found
}

fn candidates(steps: usize) -> Vec<Entry> {
    let pam = Pam::new(steps as u32);
    let balances = (1..=14).map(|k| (pam.step * 0.085 * f64::from(k) * 1e4).round() / 1e4);
    let mut entries: Vec<Entry> = balances.map(|balance| measure(TransmissionMode::Y(pam), balance, SAMPLES)).collect();
    for sizes in (1..=steps as u32 / 2).map(|second| [steps as u32 - second, second]) {
        let mut seen: Vec<[f64; 3]> = Vec::new();
        let cases = (0..=20).flat_map(|k| [2.6, 4.5].map(|radius| ((1.5 * f64::from(k) * PER_DB).exp(), radius)));
        for [angle, phase, balance] in cases.flat_map(|(condition, radius)| propose(sizes, condition, radius)) {
            let alike = |old: &[f64; 3]| {
                (old[0] - angle).abs() < 0.5 && (old[1] - phase).abs() < 1.5 && (old[2] / balance).ln().abs() < 0.04
            };
            if !seen.iter().any(alike) {
                seen.push([angle, phase, balance]);
                entries.push(measure(TransmissionMode::x(sizes, [angle, phase]), balance, SAMPLES));
            }
        }
    }
    entries
}

/// Takes the candidate that saves most over all channels and SNRs, for as long as one is worthwhile somewhere.
fn winners(plain: &[Entry], steps: usize, mut candidates: Vec<Entry>) -> Vec<Entry> {
    let conditions = (0..=66).map(|k| (0.5 * f64::from(k) * PER_DB).exp());
    let cases: Vec<(f64, f64)> = conditions
        .flat_map(|condition| {
            [3.0, 4.5, 6.0, 9.0, 15.0].map(|ln_relative_multiplier| {
                (condition, ln_relative_multiplier + plain_split(steps, condition).1.ln())
            })
        })
        .collect();
    let cost = |entry: &Entry, inverse_snr: [f64; 2], ln_multiplier: f64| {
        entry.operating_point(entry.unit_power(inverse_snr), ln_multiplier - entry.unit_power(inverse_snr).ln()).cost
    };
    let apart = |&(condition, ln_multiplier): &(f64, f64)| {
        let alone = |bits: usize, inverse_snr: f64| {
            bits.checked_sub(1).map_or(0.0, |at| cost(&plain[at], [inverse_snr, 0.0], ln_multiplier))
        };
        (0..=steps).map(|weak| alone(steps - weak, 1.0) + alone(weak, condition)).fold(f64::INFINITY, f64::min)
    };
    let mut least: Vec<f64> = cases.iter().map(apart).collect();
    let mut chosen = Vec::new();
    loop {
        let savings = |entry: &Entry| -> Vec<f64> {
            let each = cases.iter().zip(&least);
            each.map(|((condition, ln_multiplier), least)| {
                (1.0 - cost(entry, [1.0, *condition], *ln_multiplier) / least).max(0.0)
            })
            .collect()
        };
        let useful =
            candidates.iter().map(savings).enumerate().filter(|(_, saved)| saved.iter().any(|part| *part > WORTHWHILE));
        let Some((index, saved)) = useful.max_by(|a, b| a.1.iter().sum::<f64>().total_cmp(&b.1.iter().sum())) else {
            return chosen;
        };
        least.iter_mut().zip(saved).for_each(|(least, saved)| *least *= 1.0 - saved);
        chosen.push(candidates.swap_remove(index));
    }
}

/// The whole catalogue, as its file holds it.
pub fn table() -> String {
    let shares = RADII.map(|radius| format!("ln_share_{radius}")).join(",");
    let plain: Vec<Entry> = (1..=MAX_AXIS_BITS as u32)
        .map(|bits| measure(TransmissionMode::Plain(Pam::new(bits)), 0.0, 10 * SAMPLES))
        .collect();
    let pairs: Vec<Entry> = (2..=MAX_AXIS_BITS).flat_map(|steps| winners(&plain, steps, candidates(steps))).collect();
    let lines: String = plain.iter().chain(&pairs).map(Entry::line).collect();
    format!("codebook,first_bits,second_bits,angle_deg,phase_deg,balance,need,{shares}\n{lines}")
}
