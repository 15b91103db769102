//! The links that a study compares, one for each curve.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use pairwave_core::internal::errors::refuse;
use pairwave_core::internal::link::LinkExt;
use pairwave_core::{Error, Link, Result};
use serde_json::{Map, Value};

use crate::settings;

/// The most threads of a run or a study.
pub const MAX_THREADS: usize = 1024;

/// One link of a study.
#[derive(Clone, Debug)]
pub struct Curve {
    /// Its name in tables and legends.
    pub label: String,
    /// What errors call it.
    pub origin: String,
    /// The link.
    pub link: Link,
    /// The varied keys and their values.
    pub settings: Map<String, Value>,
    /// The tables that decide its counts, as result files hold them.
    pub tables: Value,
    /// Why it cannot be swept, if it cannot.
    pub objection: Option<Error>,
}

/// The links that a study compares, one for each curve. [`Sweep`](crate::Sweep) and [`Capacity`](crate::Capacity) take it.
#[derive(Clone, Debug)]
pub struct Comparison {
    pub(crate) curves: Vec<Curve>,
    pub(crate) threads: usize,
    stop: Arc<AtomicBool>,
}

impl Default for Comparison {
    fn default() -> Self {
        Self::new()
    }
}

impl Comparison {
    /// One without curves, to be run with a thread for each core.
    pub fn new() -> Self {
        Self::of_curves(Vec::new(), std::thread::available_parallelism().map_or(1, usize::from))
    }

    /// Adds a link, with its name in tables and legends.
    ///
    /// A result file records the link's settings. A custom scheme and a channel array are recorded by a digest, so that a
    /// sweep does not carry on from the counts of another rule or array. Their curves get no theory in plots.
    #[must_use]
    pub fn curve(mut self, label: impl Into<String>, link: &Link) -> Self {
        let label = label.into();
        self.curves.push(Curve {
            origin: label.clone(),
            link: link.clone(),
            settings: Map::new(),
            tables: settings::tables_of(link),
            objection: link.check_runnable().map_err(|error| error.within(&label)).err(),
            label,
        });
        self
    }

    /// Runs it on so many threads, from 1 to 1,024. The counts do not depend on them.
    #[must_use]
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: threads.clamp(1, MAX_THREADS), ..self }
    }

    /// Refuses a comparison without curves, or with two that tables could not tell apart.
    pub(crate) fn check(&self) -> Result<()> {
        if self.curves.is_empty() {
            refuse!("the comparison has no curve; add a link with Comparison::curve");
        }
        // The curves of a flowgraph differ in their settings.
        let alike = |a: &Curve, b: &Curve| a.label == b.label && a.settings == b.settings;
        for (index, curve) in self.curves.iter().enumerate() {
            if curve.label.trim().is_empty() || self.curves[..index].iter().any(|earlier| alike(earlier, curve)) {
                refuse!("the label {:?} is empty or given twice; give each curve its own", curve.label);
            }
        }
        Ok(())
    }

    pub(crate) fn of_curves(curves: Vec<Curve>, threads: usize) -> Self {
        Self { curves, threads, stop: Arc::default() }
    }

    pub(crate) fn stop_flag(&self) -> Arc<AtomicBool> {
        self.stop.clone()
    }

    /// Fails once the [flag](Self::stop_flag) is set.
    pub(crate) fn check_wanted(&self) -> Result<()> {
        if self.stop.load(Ordering::Relaxed) { Err(Error::failure("the study was stopped")) } else { Ok(()) }
    }

    pub(crate) fn curves(&self) -> &[Curve] {
        &self.curves
    }

    /// Each curve's index with its link at each of `snrs`, or at its own SNR if there are none.
    pub(crate) fn points(&self, snrs: &[f64]) -> Result<Vec<(usize, Link)>> {
        self.check()?;
        let varied =
            ["channel.snr_db", "channel.ebn0_db"].into_iter().find(|key| self.curves[0].settings.contains_key(*key));
        if let Some(key) = varied.filter(|_| !snrs.is_empty()) {
            refuse!("--vary {key} and --snr both set the SNR; use --snr alone");
        }
        let mut points = Vec::new();
        for (index, link) in self.curves.iter().map(|curve| &curve.link).enumerate() {
            for snr_db in if snrs.is_empty() { vec![link.snr_db()] } else { snrs.to_vec() } {
                points.push((index, link.with_snr_db(snr_db)?));
            }
        }
        Ok(points)
    }
}
