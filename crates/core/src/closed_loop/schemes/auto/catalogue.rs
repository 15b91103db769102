//! The transmission modes that `auto` chooses among, each with a model of its power and its bit errors. The model is
//! our own.
//!
//! ```text
//! r    = d_min / (2σ)                                   σ² = N₀/2; r is the packing radius
//! E(r) = exp(−r²/2) · share(r)                          mean bit errors in one label
//! P(r) = r² · need · (1/s_strong + balance²/s_weak)     = r² · unit_power
//!
//! r(μ) = argmin  P(r) + μ·E(r)
//! ```
//! `d_min` is the received minimum distance, and `s` a subchannel's SNR at equal power. The *share* changes slowly, and
//! is measured at the [`RADII`]. `μ` is the Lagrange multiplier. `r(μ)` depends only on `μ / unit_power`, so one table
//! for each mode serves all channels.

use std::sync::{LazyLock, OnceLock};

use num_complex::Complex32;

use super::transmission_mode::TransmissionMode;
use crate::modem::qam::Pam;

/// The catalogue as CSV. After the header, line `k` (from 1) is plain QAM with `k` bits on an axis. The pairs follow.
pub const FILE: &str = include_str!("forms.csv");
/// The radii at which shares are listed.
pub const RADII: [f64; 13] = [0.0, 0.1, 0.25, 0.5, 1.0, 1.5, 2.0, 2.5, 3.0, 3.5, 4.0, 5.0, 6.5];
/// The grid of `ln(μ / unit_power)`: its first value, its step and its length.
pub const LN_MULTIPLIERS: (f64, f64, usize) = (-4.0, 0.25, 160);

/// A transmission mode with its received power split and its error model.
pub struct Entry {
    /// What is sent.
    pub transmission_mode: TransmissionMode,
    /// The received amplitude of the weak subchannel over that of the strong one.
    pub balance: f64,
    /// The SNR of the strong subchannel at a radius of 1.
    pub need: f64,
    /// The logarithm of the share at each of the [`RADII`].
    pub ln_shares: [f64; RADII.len()],
    optima: OnceLock<Vec<[f64; 2]>>,
    points: OnceLock<Vec<[Complex32; 2]>>,
}

/// A transmission mode's optimum for one Lagrange multiplier. A power of 1 is one subchannel's equal share.
#[derive(Clone, Copy, Debug)]
pub struct OperatingPoint {
    /// The power.
    pub power: f64,
    /// The Lagrangian `P + μ·E`.
    pub cost: f64,
}

impl Entry {
    /// From what a line of the file holds.
    pub fn new(transmission_mode: TransmissionMode, balance: f64, need: f64, ln_shares: [f64; RADII.len()]) -> Self {
        Self { transmission_mode, balance, need, ln_shares, optima: OnceLock::new(), points: OnceLock::new() }
    }

    /// What the mode sends for each label.
    pub fn points(&self) -> &[[Complex32; 2]] {
        let labels = 0..1 << (2 * self.transmission_mode.steps());
        self.points.get_or_init(|| labels.map(|label| self.transmission_mode.encode(label)).collect())
    }

    fn read(line: &str) -> Self {
        let mut fields = line.split(',').skip(1).map(|field| field.parse().unwrap_or(f64::NAN));
        let [first, second, angle, phase, balance, need, ln_shares @ ..]: [f64; 6 + RADII.len()] =
            std::array::from_fn(|_| fields.next().unwrap_or(f64::NAN));
        let transmission_mode = match line.split(',').next() {
            Some("x") => TransmissionMode::x([first as u32, second as u32], [angle, phase]),
            Some("y") => TransmissionMode::Y(Pam::new(first as u32)),
            _ => TransmissionMode::Plain(Pam::new(first as u32)),
        };
        Self::new(transmission_mode, balance, need, ln_shares)
    }

    /// Its line in the file.
    pub fn line(&self) -> String {
        let (name, [angle, phase]) = match self.transmission_mode {
            TransmissionMode::X { degrees, .. } => ("x", degrees),
            TransmissionMode::Y(_) => ("y", [0.0; 2]),
            _ => ("plain", [0.0; 2]),
        };
        let [first, second] = self.transmission_mode.sizes();
        let shares = self.ln_shares.map(|share| format!("{share:.3}")).join(",");
        format!("{name},{first},{second},{angle:.2},{phase:.2},{:.4},{:.4},{shares}\n", self.balance, self.need)
    }

    /// `E(r)`: the mean number of bit errors in one label.
    pub fn errors(&self, radius: f64) -> f64 {
        let at = RADII.partition_point(|node| *node <= radius).min(RADII.len() - 1) - 1;
        let past = ((radius - RADII[at]) / (RADII[at + 1] - RADII[at])).min(1.0);
        (self.ln_shares[at] + past * (self.ln_shares[at + 1] - self.ln_shares[at]) - 0.5 * radius * radius).exp()
    }

    /// The power that gives a radius of 1, on subchannels with these inverse SNRs.
    pub fn unit_power(&self, [strong, weak]: [f64; 2]) -> f64 {
        self.need * (strong + self.balance * self.balance * weak)
    }

    /// The optimum at a [`unit_power`](Self::unit_power). `ln_relative_multiplier` is `ln(μ / unit_power)`.
    #[inline]
    pub fn operating_point(&self, unit_power: f64, ln_relative_multiplier: f64) -> OperatingPoint {
        let optima = self.optima();
        let position = (ln_relative_multiplier - LN_MULTIPLIERS.0) / LN_MULTIPLIERS.1;
        if position < 0.0 {
            let fall = (ln_relative_multiplier - LN_MULTIPLIERS.0).exp();
            return OperatingPoint {
                power: unit_power * optima[0][0] * fall * fall,
                cost: unit_power * optima[0][1] * fall,
            };
        }
        let at = (position as i32 as usize).min(LN_MULTIPLIERS.2 - 2);
        let [power, cost] =
            [0, 1].map(|k| unit_power * (optima[at][k] + (position - at as f64) * (optima[at + 1][k] - optima[at][k])));
        OperatingPoint { power, cost }
    }

    /// For each point of [`LN_MULTIPLIERS`], the optimal `r²` and the cost there, both per unit power.
    #[inline]
    pub fn optima(&self) -> &[[f64; 2]] {
        self.optima.get_or_init(|| self.tabulate())
    }

    fn tabulate(&self) -> Vec<[f64; 2]> {
        let points: Vec<[f64; 2]> =
            (1..=450).map(|k| 0.02 * f64::from(k)).map(|radius| [radius * radius, self.errors(radius)]).collect();
        let mut best = 0;
        let optima = (0..LN_MULTIPLIERS.2).map(|k| {
            let multiplier = (LN_MULTIPLIERS.0 + LN_MULTIPLIERS.1 * k as f64).exp();
            let cost = |at: usize| points[at][0] + multiplier * points[at][1];
            best = (best..points.len().min(best + 100))
                .fold(best, |best, at| if cost(at) < cost(best) { at } else { best });
            [points[best][0], cost(best)]
        });
        optima.collect()
    }
}

/// Entry `k` is the plain transmission mode with `k` bits on an axis, from none to the most. The pairs follow.
pub fn catalogue() -> &'static [Entry] {
    static ENTRIES: LazyLock<Vec<Entry>> = LazyLock::new(|| {
        let unused = Entry::new(TransmissionMode::Unused, 0.0, 0.0, [f64::MIN; RADII.len()]);
        std::iter::once(unused).chain(FILE.lines().skip(1).map(Entry::read)).collect()
    });
    &ENTRIES
}

/// The transmission modes of a word of so many subchannels, each with its first and its last subchannel.
pub fn transmission_modes(
    subchannels: usize,
    parameter: impl Fn(usize) -> f32,
) -> impl Iterator<Item = (&'static TransmissionMode, [usize; 2])> {
    entries_of_word(subchannels, parameter).map(|(entry, ends)| (&entry.transmission_mode, ends))
}

/// The same with each mode's whole entry in the catalogue.
pub fn entries_of_word(
    subchannels: usize,
    parameter: impl Fn(usize) -> f32,
) -> impl Iterator<Item = (&'static Entry, [usize; 2])> {
    let entries = catalogue();
    let mut next = 0;
    std::iter::from_fn(move || {
        let named = entries.get((next < subchannels).then(|| parameter(next))? as usize);
        let entry =
            named.filter(|entry| next + entry.transmission_mode.subchannels() <= subchannels).unwrap_or(&entries[0]);
        next += entry.transmission_mode.subchannels();
        Some((entry, [next - entry.transmission_mode.subchannels(), next - 1]))
    })
}
