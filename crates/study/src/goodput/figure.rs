//! Goodput and capacity over the SNR, or over a varied key.

use serde_json::Value;

use super::{GoodputPoint, GoodputResults};
use crate::Figure;
use pairwave_core::internal::figure::{Chart, Mark, Series};

/// A curve's name without one of its varied keys.
fn label_without(point: &GoodputPoint, key: &str) -> String {
    let word = |(name, value): (&String, &Value)| {
        let value = value.as_str().map_or(value.to_string(), str::to_owned);
        if name == "link.scheme" { value } else { format!("{}={value}", name.rsplit('.').next().unwrap_or(name)) }
    };
    let words: Vec<String> = point.setup.settings.iter().filter(|setting| setting.0 != key).map(word).collect();
    if words.is_empty() { point.report.scheme.clone() } else { words.join(" ") }
}

impl GoodputResults {
    /// Where each curve has one SNR: the last varied key whose values are all numbers.
    fn key_along_the_bottom(&self) -> Option<&str> {
        let has_one_snr = self.points.windows(2).all(|pair| pair[0].setup.curve != pair[1].setup.curve);
        let is_numeric = |key: &&String| {
            self.points.iter().all(|point| point.setup.settings.get(*key).is_some_and(Value::is_number))
        };
        self.points.first()?.setup.settings.keys().rfind(is_numeric).filter(|_| has_one_snr).map(String::as_str)
    }

    /// Each curve's goodput and capacity against the SNR.
    pub fn figure(&self) -> Figure {
        let key = self.key_along_the_bottom();
        // Each curve's goodput and its capacity.
        let mut curves: Vec<[Series; 2]> = Vec::new();
        for point in &self.points {
            let label = key.map_or(point.setup.curve.clone(), |key| label_without(point, key));
            let x = key.and_then(|key| point.setup.settings[key].as_f64()).unwrap_or(point.report.snr_db);
            let index = curves.iter().position(|curve| curve[0].label == label).unwrap_or(curves.len());
            if index == curves.len() {
                curves.push(
                    [label.clone(), format!("capacity, {label}")].map(|label| Series { label, ..Series::default() }),
                );
            }
            let values = [point.report.goodput_bits_per_sample.unwrap_or(0.0), point.capacity_bits_per_sample];
            curves[index].iter_mut().zip(values).for_each(|(series, y)| series.marks.push(Mark::at(x, y)));
        }
        curves.iter_mut().flatten().for_each(|series| series.marks.sort_by(|a, b| a.x.total_cmp(&b.x)));

        let (mut series, mut capacities): (Vec<_>, Vec<_>) =
            curves.into_iter().map(|[own, bound]| (own, bound)).unzip();
        // Runs on one channel differ a little in length, and so in the draws that they meet.
        let is_alike =
            |a: &Series, b: &Series| a.marks.iter().zip(&b.marks).all(|(a, b)| (a.y - b.y).abs() <= 0.01 * a.y);
        capacities.dedup_by(|a, b| is_alike(a, b));
        if let [only] = &mut capacities[..] {
            only.label = "capacity".to_owned();
        }
        series.extend(capacities);
        let x_label = key.unwrap_or("SNR (dB)").to_owned();
        Chart { x_label, y_label: "goodput (bits per sample)".to_owned(), series, ..Chart::default() }.draw()
    }
}
