//! Error-rate curves as a figure, with the theory over them if it is asked for.

use super::{SweepPoint, SweepResults};
use crate::Figure;
use crate::settings::{can_be_rebuilt, stored_link};
use crate::theory::{self, Theory};
use pairwave_core::internal::figure::{Chart, Mark, Series};
use pairwave_core::{Link, Result};

/// What a figure of error rates shows.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct PlotOptions {
    /// The word error rate, instead of the bit error rate.
    pub word_errors: bool,
    /// The frame error rate instead, for the curves that have one.
    pub frame_errors: bool,
    /// Eb/N0 along the bottom, instead of the SNR.
    pub ebn0: bool,
    /// Dashed lines from the [`theory`], for the curves that it covers. It knows no code.
    pub theory: bool,
    /// An error rate to draw a line across at.
    pub level: Option<f64>,
}

impl PlotOptions {
    fn mark(self, point: &SweepPoint) -> Mark {
        let report = &point.report;
        let counts = point.counts();
        let x = if self.ebn0 { report.ebn0_db } else { report.snr_db };
        let (wrong, whole) =
            if self.frame_errors { (report.fer.unwrap_or(0.0), counts.frames) } else { (report.wer, counts.words) };
        if let Some((_, high)) = point.tally().fer_interval().filter(|_| self.frame_errors && point.upper_bound) {
            return Mark { upper_bound: true, ..Mark::at(x, high) };
        }
        match (point.upper_bound, self.word_errors || self.frame_errors) {
            // Each wrong word has at least one wrong bit, and spoils a trial, of which none was spoilt.
            (true, true) => Mark {
                upper_bound: true,
                ..Mark::at(
                    x,
                    (report.ber_high * counts.bits as f64 / whole.max(1) as f64)
                        .min(3.7 / counts.trials as f64)
                        .min(1.0),
                )
            },
            (true, false) => Mark { upper_bound: true, ..Mark::at(x, report.ber_high) },
            (false, true) => {
                Mark { interval: point.tally().fer_interval().filter(|_| self.frame_errors), ..Mark::at(x, wrong) }
            }
            (false, false) => Mark { interval: Some((report.ber_low, report.ber_high)), ..Mark::at(x, report.ber) },
        }
    }

    /// The theory's lines for curve number `index`.
    fn overlays(self, index: usize, curve: &Series, points: &[SweepPoint]) -> Result<Vec<Series>> {
        if !can_be_rebuilt(&points[0].flowgraph) {
            return Ok(Vec::new());
        }
        let link = &stored_link(&points[0].flowgraph).map_err(|error| error.within(&curve.label))?;
        let theory = Theory::new(link);
        if link.fec().is_some() {
            return Ok(Vec::new());
        }
        let first = points[0].report.snr_db;
        let last = points[points.len() - 1].report.snr_db;
        let offset = if self.ebn0 { link.ebn0_db() - link.snr_db() } else { 0.0 };
        let line = |name: &str, rate: &dyn Fn(f64) -> Option<f64>| {
            let marks = (0..=24)
                .map(|k| first + (last - first) * f64::from(k) / 24.0)
                .map(|snr_db| Some(Mark::at(snr_db + offset, rate(snr_db)?)));
            Some(Series {
                label: format!("{}, {name}", curve.label),
                marks: marks.collect::<Option<_>>()?,
                theory_of: Some(index),
            })
        };
        let exact = self.word_errors.then(|| line("exact", &|snr_db| theory.y_word_error(snr_db))).flatten();
        let bound = || {
            line("union bound", &|snr_db| {
                theory.union_bound(snr_db).map(|bound| if self.word_errors { bound.wer } else { bound.ber })
            })
        };
        Ok(exact.or_else(bound).into_iter().chain(slope(link, index, curve)).collect())
    }
}

/// A short line with the slope of the diversity order, under the curve's last point with errors.
fn slope(link: &Link, index: usize, curve: &Series) -> Option<Series> {
    let order = theory::diversity_order(link)?;
    let end = curve.marks.iter().rfind(|mark| !mark.upper_bound)?;
    let length = (0.25 * (end.x - curve.marks[0].x)).min(10.0 / order as f64);
    let marks =
        [length, 0.0].map(|back| Mark::at(end.x - back - 0.6 * length, end.y * 10f64.powf(0.1 * order as f64 * back)));
    Some(Series {
        label: format!("{}, slope of diversity {order}", curve.label),
        marks: marks.into(),
        theory_of: Some(index),
    })
}

impl SweepResults {
    /// The curves on a logarithmic axis, with their intervals. A point without errors is an arrow from its upper bound.
    pub fn figure(&self, options: PlotOptions) -> Result<Figure> {
        let curve = |points: &[SweepPoint]| {
            let marks = points
                .iter()
                .filter(|point| point.report.bits > 0 && (point.report.fer.is_some() || !options.frame_errors))
                .map(|point| options.mark(point))
                .collect();
            Series { label: points[0].curve.clone(), marks, theory_of: None }
        };
        let mut series: Vec<Series> = self.curves().map(curve).collect();
        for (index, points) in self.curves().enumerate().filter(|_| options.theory && !options.frame_errors) {
            series.extend(options.overlays(index, &series[index], points)?);
        }
        let x_label = if options.ebn0 { "Eb/N0 (dB)" } else { "SNR (dB)" }.to_owned();
        let y_label = if options.frame_errors {
            "frame error rate"
        } else if options.word_errors {
            "word error rate"
        } else {
            "bit error rate"
        }
        .to_owned();
        Ok(Chart { x_label, y_label, log: true, level: options.level, series }.draw())
    }
}
