//! Simulates and computes what the exhibits ask for, each point once.

use std::collections::HashMap;
use std::ops::ControlFlow;

use super::line::{Line, Scenario};
use crate::Report;
use crate::{Capacity, Comparison, Shard, StopRule, Sweep};
use pairwave_core::internal::figure::{Chart, Mark, Series};
use pairwave_core::internal::link::LinkExt;
use pairwave_core::{Link, LinkBuilder, Result};

/// A curve goes on for so many dB at most.
const SPAN_DB: f64 = 36.0;

/// Where the search for the SNR of a mutual information starts.
const START_DB: f64 = 10.0;

pub fn series(label: impl ToString, points: impl IntoIterator<Item = (f64, f64)>) -> Series {
    let marks = points.into_iter().map(|(x, y)| Mark::at(x, y)).collect();
    Series { label: label.to_string(), marks, theory_of: None }
}

pub fn chart(x_label: &str, y_label: &str, log: bool, series: Vec<Series>) -> Chart {
    Chart { x_label: x_label.to_owned(), y_label: y_label.to_owned(), log, level: None, series }
}

/// What a curve shows.
#[derive(Clone, Copy, PartialEq)]
pub enum ErrorRate {
    Bits,
    /// Of channel uses: the papers' word error probability.
    Words,
    Frames,
    /// The sphere decoder's visited nodes, which are plotted at the points of the bit error rate.
    Nodes,
}

impl ErrorRate {
    fn of(self, report: &Report) -> f64 {
        match self {
            Self::Bits => report.ber,
            Self::Words => report.wer,
            Self::Frames => report.fer.unwrap_or(0.0),
            Self::Nodes => report.visited_nodes.unwrap_or(0.0),
        }
    }

    pub fn label(self) -> &'static str {
        ["bit error rate", "word error rate", "frame error rate", "visited nodes for each codeword"][self as usize]
    }
}

/// All that decides a point's counts.
#[derive(PartialEq, Eq, Hash)]
struct PointKey {
    /// The `Debug` text of the link's settings. It holds the gains and taps of the channels that the papers use.
    link: String,
    snr_db_bits: u64,
    errors: u64,
    max_bits: u64,
}

pub struct Lab {
    pub quick: bool,
    seed: u64,
    threads: usize,
    points: HashMap<PointKey, Report>,
}

impl Lab {
    pub fn new(quick: bool, seed: u64, threads: Option<usize>) -> Self {
        let threads = threads.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from));
        Self { quick, seed, threads, points: HashMap::new() }
    }

    /// The first in a quick reproduction, and else the second.
    pub fn either<T>(&self, quick: T, whole: T) -> T {
        if self.quick { quick } else { whole }
    }

    /// The link, with this reproduction's seed.
    pub fn build(&self, link: &LinkBuilder) -> Result<Link> {
        link.clone().seed(self.seed).snr_db(START_DB).build_for_capacity()
    }

    fn comparison(&self, link: &LinkBuilder) -> Result<Comparison> {
        let link = self.build(link)?;
        Ok(Comparison::new().curve(link.to_string(), &link).threads(self.threads))
    }

    fn count(&mut self, link: &LinkBuilder, snr_db: f64, errors: u64, max_bits: u64) -> Result<Report> {
        let key = PointKey { link: format!("{link:?}"), snr_db_bits: snr_db.to_bits(), errors, max_bits };
        if let Some(report) = self.points.get(&key) {
            return Ok(report.clone());
        }
        let rule = StopRule { min_errors: Some(errors), max_bits, ..StopRule::default() };
        let mut sweep = Sweep::new(&self.comparison(link)?, &[snr_db], rule, Shard::WHOLE)?;
        sweep.run(|_| ControlFlow::Continue(()))?;
        let report = sweep.results().points[0].report.clone();
        self.points.insert(key, report.clone());
        Ok(report)
    }

    /// A point that is good enough for a plot.
    pub fn point(&mut self, link: &LinkBuilder, snr_db: f64) -> Result<Report> {
        self.count(link, snr_db, self.either(200, 1000), self.either(3_000_000, 40_000_000))
    }

    /// Points by rising SNR, up to the first that is `enough`.
    fn walk(&mut self, link: &LinkBuilder, enough: impl Fn(&Report) -> bool) -> Result<Vec<Report>> {
        let built = self.build(link)?;
        let step = if built.sizes().trial_words.is_some() { self.either(3.0, 2.0) } else { 1.0 };
        let start = (3.0 * (built.bits_per_use() / built.tx() as f64 - 1.0) / step).floor() * step;
        let mut points: Vec<Report> = Vec::new();
        while points.last().is_none_or(|last| !enough(last) && last.snr_db < start + SPAN_DB) {
            points.push(self.point(link, start + step * points.len() as f64)?);
        }
        Ok(points)
    }

    /// The points of a plotted curve.
    pub fn curve(&mut self, link: &LinkBuilder) -> Result<Vec<Report>> {
        let floor = self.either(2e-4, 3e-5);
        let mut points = self.walk(link, |point| point.ber < floor)?;
        points.retain(|point| point.bit_errors > 0);
        Ok(points)
    }

    /// The lines' curves against the SNR, or against Eb/N0.
    pub fn plot(&mut self, lines: &[Line], measure: ErrorRate, ebn0: bool) -> Result<Chart> {
        let point = |report: &Report| (if ebn0 { report.ebn0_db } else { report.snr_db }, measure.of(report));
        let curves = lines.iter().map(|line| Ok(series(line, self.curve(&line.link)?.iter().map(point))));
        Ok(chart(if ebn0 { "Eb/N0 (dB)" } else { "SNR (dB)" }, measure.label(), true, curves.collect::<Result<_>>()?))
    }

    /// The SNR at which a curve falls through `level`, or NaN if it never does.
    ///
    /// The two plotted points about the level give the slope `s`, in dB for a factor of e. A point with the error rate
    /// `P` then puts the crossing at `snr_db + s·ln(P / level)`. The point above gives a first estimate, and a longer
    /// count at that estimate gives the result.
    pub fn snr_at(&mut self, link: &LinkBuilder, measure: ErrorRate, level: f64) -> Result<f64> {
        let points = self.walk(link, |point| measure.of(point) < level)?;
        let [.., above, below] = &points[..] else { return Ok(f64::NAN) };
        let slope = (below.snr_db - above.snr_db) / (measure.of(above) / measure.of(below)).ln();
        if !(measure.of(below) < level && slope > 0.0) {
            return Ok(f64::NAN);
        }
        let crossing = |point: &Report| point.snr_db + slope * (measure.of(point) / level).ln();
        // A flat curve takes more errors for the same accuracy in dB.
        let errors = self.either(1500.0, 16_000.0) * slope.clamp(1.0, 2.5).powi(2);
        Ok(crossing(&self.count(link, crossing(above), errors as u64, self.either(20_000_000, 400_000_000))?))
    }

    /// The SNR for a bit error rate of 10⁻³.
    pub fn required_snr(&mut self, link: &LinkBuilder) -> Result<f64> {
        self.snr_at(link, ErrorRate::Bits, 1e-3)
    }

    /// The SNR gain of the first over the second at an error rate, in dB.
    pub fn gain_at(&mut self, first: &Line, second: &Line, measure: ErrorRate, level: f64) -> Result<f64> {
        Ok(self.snr_at(&second.link, measure, level)? - self.snr_at(&first.link, measure, level)?)
    }

    /// The SNR gain of the first over the second at a bit error rate of 10⁻³, in dB.
    pub fn gain(&mut self, first: &Line, second: &Line, scenario: impl Scenario) -> Result<f64> {
        Ok(self.required_snr(&second.on(scenario))? - self.required_snr(&first.on(scenario))?)
    }

    /// Mutual information against SNR.
    pub fn information(&self, lines: &[Line], from_db: i32, to_db: i32) -> Result<Chart> {
        let snrs: Vec<f64> = (from_db..=to_db).step_by(self.either(3, 1)).map(f64::from).collect();
        let curve = |line: &Line| {
            let points = Capacity::at(&self.comparison(&line.link)?, &snrs)?.points;
            Ok(series(line, points.iter().map(|point| (point.snr_db, point.mutual_information))))
        };
        Ok(chart("SNR (dB)", INFORMATION, false, lines.iter().map(curve).collect::<Result<_>>()?))
    }

    /// The SNR for a mutual information of so many bits per channel use.
    pub fn snr_for_rate(&self, link: &LinkBuilder, bits: f64) -> Result<f64> {
        Ok(Capacity::to_reach(&self.comparison(link)?, bits)?.points[0].snr_db)
    }

    /// The SNR gain of the first over the second at that mutual information, in dB.
    pub fn gain_at_rate(&self, bits: f64, first: &Line, second: &Line, scenario: impl Scenario) -> Result<f64> {
        Ok(self.snr_for_rate(&second.on(scenario), bits)? - self.snr_for_rate(&first.on(scenario), bits)?)
    }
}

pub const INFORMATION: &str = "mutual information (bits per channel use)";
