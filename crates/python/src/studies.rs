//! Sweeps and capacity. Results cross as the JSON of their files.

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::Mutex;
use std::sync::atomic::Ordering;

use pairwave_core::Result;
use pairwave_core::internal::link::LinkExt;
use pairwave_study::internal::sweeps::{ComparisonExt, SweepResultsExt, few_draws_warning, unequal_scales_warning};
use pairwave_study::{Capacity, Comparison, Destination, PlotOptions, Shard, StopRule, SweepResults};
use pyo3::prelude::*;

use crate::errors::{OrRaise, from_json, lock, to_json};
use crate::link::Link;
use crate::waiting::interruptibly;

type Curves<'py> = Vec<(String, PyRef<'py, Link>)>;

fn comparison(curves: &Curves<'_>, threads: Option<usize>) -> PyResult<Comparison> {
    let mut comparison = threads.map_or_else(Comparison::new, |threads| Comparison::new().threads(threads));
    for (label, link) in curves {
        link.link.check_fixed_rate().or_raise()?;
        comparison = comparison.curve(label, &link.link);
    }
    Ok(comparison)
}

/// As `--snr` reads them.
#[pyfunction]
pub fn parse_snrs(text: &str) -> PyResult<Vec<f64>> {
    pairwave_study::parse_snrs(text).or_raise()
}

#[pyclass(frozen, module = "pairwave._native")]
pub struct Sweep {
    links: Vec<pairwave_core::Link>,
    sweep: Mutex<pairwave_study::Sweep>,
}

#[pymethods]
impl Sweep {
    /// `limits` are the exact bits, the least errors, the least draws and the most bits.
    #[new]
    fn new(
        curves: Curves<'_>,
        snrs: Vec<f64>,
        limits: [Option<u64>; 4],
        threads: Option<usize>,
        out: Option<PathBuf>,
    ) -> PyResult<Self> {
        let [bits, min_errors, min_draws, max_bits] = limits;
        let mut rule = bits.map_or_else(StopRule::default, StopRule::exactly);
        rule.min_errors = min_errors.or(rule.min_errors);
        rule.min_draws = min_draws.unwrap_or(rule.min_draws);
        rule.max_bits = max_bits.unwrap_or(rule.max_bits);
        let mut sweep =
            pairwave_study::Sweep::new(&comparison(&curves, threads)?, &snrs, rule, Shard::WHOLE).or_raise()?;
        if let Some(out) = out {
            sweep.keep_in(Destination::new(out, SweepResults::FORMATS).or_raise()?).or_raise()?;
        }
        Ok(Self { links: curves.iter().map(|curve| curve.1.link.clone()).collect(), sweep: Mutex::new(sweep) })
    }

    /// `watch` hears ten times a second of the points that are done, of all points, and of the bits of the one at hand.
    fn run(&self, py: Python<'_>, watch: Py<PyAny>) -> PyResult<()> {
        let mut raised = Ok(());
        let counted = py.detach(|| {
            lock(&self.sweep).run(|progress| {
                let figures =
                    (progress.index + usize::from(progress.point.done), progress.count, progress.point.report.bits);
                raised = Python::attach(|py| py.check_signals().and_then(|()| watch.call1(py, figures).map(drop)));
                if raised.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
            })
        });
        raised.and(counted.or_raise())
    }

    /// What has been counted so far, and the warnings that it has earned.
    fn results(&self, py: Python<'_>) -> PyResult<(String, Vec<String>)> {
        let results = py.detach(|| lock(&self.sweep).results().clone());
        let fewest = results.curves().map(|points| points.iter().map(|point| point.report.bits).min().unwrap_or(0));
        let of_draws = self.links.iter().zip(fewest).filter_map(|(link, bits)| few_draws_warning(link, bits));
        Ok((to_json(&results)?, of_draws.chain(unequal_scales_warning(self.links.iter())).collect()))
    }
}

#[pyfunction]
pub fn load_sweep(py: Python<'_>, path: PathBuf) -> PyResult<String> {
    to_json(&interruptibly(py, move || SweepResults::load(path))?)
}

#[pyfunction]
pub fn save_sweep(results: &str, path: PathBuf) -> PyResult<()> {
    let results: SweepResults = from_json(results)?;
    Destination::new(path, SweepResults::FORMATS).and_then(|out| results.save(&out.claimed()?)).or_raise()
}

/// Writes the text that the path's extension names, of JSON and CSV.
#[pyfunction]
pub fn save(json: &str, csv: &str, path: PathBuf) -> PyResult<()> {
    let write = |out: Destination| {
        SweepResults::check_none_in(&out)?;
        out.write(if out.extension() == "csv" { csv } else { json }.as_bytes())
    };
    Destination::new(path, SweepResults::FORMATS).and_then(write).or_raise()
}

/// As SVG.
#[pyfunction]
pub fn sweep_figure(results: &str, of_frames: bool) -> PyResult<String> {
    let mut options = PlotOptions::default();
    options.frame_errors = of_frames;
    Ok(from_json::<SweepResults>(results)?.figure(options).or_raise()?.svg().to_owned())
}

/// Each curve's crossing of a bit error rate, or else of a frame error rate, as JSON.
#[pyfunction]
pub fn crossings(results: &str, rate: f64, of_frames: bool) -> PyResult<String> {
    let results: SweepResults = from_json(results)?;
    let crossings = if of_frames { results.frame_crossings(rate) } else { results.crossings(rate) };
    to_json(&crossings)
}

/// The result as JSON, as CSV and as SVG.
#[pyfunction]
pub fn capacity(
    py: Python<'_>,
    curves: Curves<'_>,
    snrs: Vec<f64>,
    target: Option<f64>,
    threads: Option<usize>,
) -> PyResult<(String, String, String)> {
    let curves = comparison(&curves, threads)?;
    let stop = curves.stop_flag();
    let work = move || -> Result<Capacity> {
        target.map_or_else(|| Capacity::at(&curves, &snrs), |bits| Capacity::to_reach(&curves, bits))
    };
    let capacity = interruptibly(py, work).inspect_err(|_| stop.store(true, Ordering::Relaxed))?;
    Ok((to_json(&capacity)?, capacity.to_csv(), capacity.figure(target).svg().to_owned()))
}
