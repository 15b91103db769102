//! A channel's gains over its subcarriers, and its condition numbers.
//!
//! With `σ₁ ≥ … ≥ σₙ` the singular values of a matrix, eigenmode `i` has the gain `20·log₁₀ σᵢ`, and the condition number is
//! `20·log₁₀(σ₁/σₙ)`. The file is scaled so that its entries have a mean power of 1, which is 0 dB.

use pairwave_core::internal::channel::Matrices;
use pairwave_core::internal::figure::{Chart, Figure, Mark, Series};
use serde::Serialize;

use super::spread_evenly;

/// Entries of the matrices that are decomposed. A larger file is sampled evenly over its snapshots.
const ENTRIES: usize = 1 << 19;
/// What stands for a gain of zero: the resolution of `f32`.
const FLOOR_DB: f64 = -140.0;
/// The eigenmodes that a plot shows at most, and the points of each.
const PLOTTED_MODES: usize = 6;
const PLOTTED_POINTS: usize = 512;

/// The 10th, 50th and 90th percentile, in dB.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Spread {
    /// The 10th percentile.
    pub p10: f64,
    /// The 50th percentile.
    pub median: f64,
    /// The 90th percentile.
    pub p90: f64,
}

impl Spread {
    /// Of one or more values.
    fn of(values: impl Iterator<Item = f64>) -> Self {
        let mut rising: Vec<f64> = values.collect();
        rising.sort_by(f64::total_cmp);
        let [p10, median, p90] =
            [0.1, 0.5, 0.9].map(|share| rising[(share * (rising.len() - 1) as f64).round() as usize]);
        Self { p10, median, p90 }
    }
}

/// A channel's gains over its subcarriers and its eigenmodes.
#[derive(Clone, Debug, Serialize)]
pub struct Gains {
    /// The file's index of each subcarrier, by rising frequency.
    pub subcarrier_indices: Vec<usize>,
    /// Each one's mean |h|² over all snapshots and antennas.
    pub subcarrier_gains_db: Vec<f64>,
    /// From the strongest.
    pub eigenmode_gains_db: Vec<Spread>,
    /// Absent with one antenna on either side.
    pub condition_number_db: Option<Spread>,
    /// The eigenmodes' gains at each place along the plot: a subcarrier, or a snapshot of a flat channel.
    #[serde(skip)]
    places: Vec<(usize, Vec<Vec<f64>>)>,
}

fn decibels(power: f64) -> f64 {
    (10.0 * power.log10()).max(FLOOR_DB)
}

fn condition_number(modes_db: &[f64]) -> f64 {
    modes_db[0] - modes_db[modes_db.len() - 1]
}

impl Gains {
    pub(super) fn new(matrices: &Matrices, subcarrier_indices: &[usize]) -> Self {
        let subcarriers = matrices.per_snapshot;
        let entries = matrices.rx * matrices.tx;
        let snapshots = matrices.values.len() / (subcarriers * entries);
        let mut energies = vec![0.0; subcarriers];
        for (index, matrix) in matrices.values.chunks(entries).enumerate() {
            energies[index % subcarriers] += matrix.iter().map(|entry| f64::from(entry.norm_sqr())).sum::<f64>();
        }

        let modes_db = |matrix: usize| -> Vec<f64> {
            matrices.singular_values(matrix).iter().map(|value| decibels(value * value)).collect()
        };
        let max_matrices = ENTRIES / entries;
        let places: Vec<(usize, Vec<Vec<f64>>)> = if subcarriers == 1 {
            spread_evenly(snapshots, max_matrices).map(|snapshot| (snapshot, vec![modes_db(snapshot)])).collect()
        } else {
            let sampled = spread_evenly(snapshots, max_matrices / subcarriers);
            let over_snapshots =
                |k: usize| sampled.clone().map(|snapshot| modes_db(snapshot * subcarriers + k)).collect();
            spread_evenly(subcarriers, max_matrices).map(|k| (k, over_snapshots(k))).collect()
        };
        let all = || places.iter().flat_map(|place| &place.1);
        let modes = matrices.rx.min(matrices.tx);
        Self {
            subcarrier_indices: subcarrier_indices.to_vec(),
            subcarrier_gains_db: energies
                .iter()
                .map(|energy| decibels(energy / (snapshots * entries) as f64))
                .collect(),
            eigenmode_gains_db: (0..modes).map(|mode| Spread::of(all().map(|modes| modes[mode]))).collect(),
            condition_number_db: (modes > 1).then(|| Spread::of(all().map(|modes| condition_number(modes)))),
            places,
        }
    }

    /// The medians over the snapshots, with bars from the 10th to the 90th percentile.
    pub fn figure(&self) -> Figure {
        let series = |label: String, value: &dyn Fn(&[f64]) -> f64| {
            let shown = spread_evenly(self.places.len(), PLOTTED_POINTS).map(|index| &self.places[index]);
            let bars_apart = self.places.len().min(PLOTTED_POINTS).div_ceil(64);
            let marks = shown.enumerate().map(|(index, (place, matrices))| {
                let Spread { p10, median, p90 } = Spread::of(matrices.iter().map(|modes| value(modes)));
                let has_bar = matrices.len() > 1 && index % bars_apart == 0;
                Mark { interval: has_bar.then_some((p10, p90)), ..Mark::at(*place as f64, median) }
            });
            Series { label, marks: marks.collect(), theory_of: None }
        };
        let gain = |mode: usize| series(format!("gain of eigenmode {}", mode + 1), &|modes| modes[mode]);
        let gains = (0..self.eigenmode_gains_db.len().min(PLOTTED_MODES)).map(gain);
        let condition = self.condition_number_db.map(|_| series("condition number".to_owned(), &condition_number));
        let (x_label, y_label) = match self.subcarrier_indices.len() {
            1 => ("snapshot", "dB"),
            _ => ("subcarrier, by rising frequency", "dB: median, and 10% to 90% of the snapshots"),
        };
        let series = gains.chain(condition).collect();
        Chart { x_label: x_label.to_owned(), y_label: y_label.to_owned(), series, ..Chart::default() }.draw()
    }
}
