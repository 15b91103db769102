//! A link from its tables, its plans, and its two ends.

use std::collections::{BTreeSet, HashMap};
use std::sync::{Arc, Mutex};

use numpy::{Complex32, IntoPyArray, PyArray1, PyReadonlyArrayDyn, PyReadwriteArrayDyn};
use pairwave_core::internal::arrays::{ArrayCode, ArrayEnds, ArrayLink, ArrayPlanner, Fragment};
use pairwave_core::internal::channel::ChannelModelExt;
use pairwave_core::internal::link::LinkExt;
use pairwave_core::{LinkBuilder, Result};
use pairwave_study::internal::settings::{LinkTables, Supplied, Table};
use pairwave_study::internal::sweeps::TabulatedRule;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::channel::Given;
use crate::code::Code;
use crate::errors::{OrRaise, from_json, lock, to_json};
use crate::waiting::interruptibly;

/// The keys of each table.
#[pyfunction]
pub fn link_keys() -> HashMap<String, Vec<&'static str>> {
    let mut tables = HashMap::<_, Vec<_>>::new();
    LinkTables::keys("").into_iter().for_each(|key| tables.entry(key.table).or_default().push(key.name));
    tables
}

/// The strong and the weak gain by turns, for each point at which a user's rule is asked.
#[pyfunction]
pub fn rule_grid(py: Python<'_>) -> Bound<'_, PyArray1<f64>> {
    TabulatedRule::grid().flatten().collect::<Vec<_>>().into_pyarray(py)
}

/// A user's scheme.
#[pyclass(frozen, module = "pairwave._native")]
pub struct Rule(LinkBuilder);

#[pymethods]
impl Rule {
    /// `answers` has the angle and the share by turns.
    #[new]
    fn new(name: &str, is_y: bool, answers: PyReadonlyArrayDyn<'_, f32>) -> PyResult<Self> {
        // A link's name lives as long as the process, so each is kept once.
        static NAMES: Mutex<BTreeSet<&'static str>> = Mutex::new(BTreeSet::new());
        let rule = Arc::new(TabulatedRule::new(answers.as_slice()?.as_chunks().0).or_raise()?);
        let mut names = lock(&NAMES);
        let name = names.get(name).copied().unwrap_or_else(|| name.to_owned().leak());
        names.insert(name);
        let design = move |_, gains| rule.design(gains);
        Ok(Self(if is_y {
            pairwave_core::Link::custom_y(name, design)
        } else {
            pairwave_core::Link::custom_x(name, design)
        }))
    }
}

#[pyclass(frozen, module = "pairwave._native")]
pub struct Link {
    pub link: pairwave_core::Link,
    arrays: Result<ArrayLink>,
    /// Those that no thread is using. Making one may take milliseconds.
    planners: Mutex<Vec<ArrayPlanner>>,
}

impl Link {
    fn arrays(&self) -> PyResult<&ArrayLink> {
        self.arrays.as_ref().map_err(Clone::clone).or_raise()
    }
}

#[pymethods]
impl Link {
    /// `tables` are those of a flowgraph file, as JSON.
    #[new]
    fn new(py: Python<'_>, tables: &str, rule: Option<&Rule>, channel: Option<Given<'_>>) -> PyResult<Self> {
        let tables: LinkTables = from_json(tables)?;
        let supplied = Supplied {
            scheme: rule.map(|rule| rule.0.clone()),
            channel: channel.map(|channel| channel.supplied(py)).transpose()?,
        };
        let link = interruptibly(py, move || tables.build(supplied))?;
        Ok(Self { arrays: ArrayLink::new(&link), link, planners: Mutex::default() })
    }

    /// What Python shows of it, as JSON.
    fn facts(&self) -> PyResult<String> {
        let link = &self.link;
        let sizes = link.sizes();
        to_json(&serde_json::json!({
            "text": link.to_string(),
            "scheme": link.scheme(),
            "tx": link.tx(),
            "rx": link.rx(),
            "streams": sizes.streams,
            "subcarriers": sizes.subcarriers,
            "bits_per_use": link.bits_per_use(),
            "word_bits": sizes.word_bits,
            "word_uses": sizes.span,
            "snr_db": link.snr_db(),
            "warnings": link.warnings(),
        }))
    }

    fn code(&self) -> Option<Code> {
        ArrayCode::of_link(&self.link).map(Code)
    }

    fn channel_shape(&self) -> PyResult<Vec<usize>> {
        Ok(self.arrays()?.channel_shape())
    }

    fn draws_in_tile(&self) -> PyResult<usize> {
        Ok(self.arrays()?.draws_in_tile())
    }

    fn record_length(&self, draws: usize) -> PyResult<usize> {
        Ok(self.arrays()?.record_length(draws))
    }

    /// If it `adapts`, the records are plans already, and the channels are the receiver's own CSI.
    fn plan(
        &self,
        py: Python<'_>,
        channels: PyReadonlyArrayDyn<'_, Complex32>,
        mut records: PyReadwriteArrayDyn<'_, f32>,
        adapts: bool,
    ) -> PyResult<()> {
        let (arrays, channels, records) = (self.arrays()?, channels.as_slice()?, records.as_slice_mut()?);
        let plan = || {
            let idle = lock(&self.planners).pop();
            let mut planner = idle.unwrap_or_else(|| arrays.planner());
            let planned = if adapts { planner.adapt(channels, records) } else { planner.plan(channels, records) };
            lock(&self.planners).push(planner);
            planned.and(self.link.channel().take_failure())
        };
        py.detach(plan).or_raise()
    }

    /// For each noise covariance, the matrix that turns that noise into the link's white noise.
    fn whiteners<'py>(
        &self,
        py: Python<'py>,
        covariances: PyReadonlyArrayDyn<'_, Complex32>,
    ) -> PyResult<Bound<'py, PyArray1<Complex32>>> {
        let (arrays, covariances) = (self.arrays()?, covariances.as_slice()?);
        Ok(py.detach(|| arrays.whiteners(covariances)).or_raise()?.into_pyarray(py))
    }

    /// Flat arrays, by name.
    fn describe<'py>(
        &self,
        py: Python<'py>,
        records: PyReadonlyArrayDyn<'_, f32>,
        draws: usize,
    ) -> PyResult<Bound<'py, PyDict>> {
        let (arrays, records) = (self.arrays()?, records.as_slice()?);
        let plans = py.detach(|| arrays.describe(records, draws)).or_raise()?;
        let named = PyDict::new(py);
        named.set_item("precoders", plans.precoders.into_pyarray(py))?;
        named.set_item("combiners", plans.combiners.into_pyarray(py))?;
        named.set_item("powers", plans.powers.into_pyarray(py))?;
        named.set_item("gains", plans.gains.into_pyarray(py))?;
        named.set_item("bits", plans.bits.into_pyarray(py))?;
        named.set_item("pairs", plans.pairs.into_flattened().into_pyarray(py))?;
        named.set_item("angles", plans.angles.into_pyarray(py))?;
        Ok(named)
    }

    fn ends(&self, py: Python<'_>, words_per_draw: usize) -> PyResult<Ends> {
        let arrays = self.arrays()?;
        Ok(Ends(Mutex::new(py.detach(|| arrays.ends(words_per_draw)))))
    }
}

/// The records of all draws, the first draw and the end of a fragment, and its words.
type Place<'py> = (PyReadonlyArrayDyn<'py, f32>, usize, usize, usize);

fn fragment<'a>((records, first, end, words): &'a Place<'_>) -> PyResult<Fragment<'a>> {
    Ok(Fragment { records: records.as_slice()?, draws: *first..*end, words: *words })
}

#[pyclass(frozen, module = "pairwave._native")]
pub struct Ends(Mutex<ArrayEnds>);

#[pymethods]
impl Ends {
    fn transmit(
        &self,
        py: Python<'_>,
        place: Place<'_>,
        packed: PyReadonlyArrayDyn<'_, u8>,
        mut sent: PyReadwriteArrayDyn<'_, Complex32>,
    ) -> PyResult<()> {
        let (fragment, packed, sent) = (fragment(&place)?, packed.as_slice()?, sent.as_slice_mut()?);
        py.detach(|| lock(&self.0).transmit(&fragment, packed, sent)).or_raise()
    }

    fn detect(
        &self,
        py: Python<'_>,
        place: Place<'_>,
        received: PyReadonlyArrayDyn<'_, Complex32>,
        mut packed: PyReadwriteArrayDyn<'_, u8>,
    ) -> PyResult<()> {
        let (fragment, received, packed) = (fragment(&place)?, received.as_slice()?, packed.as_slice_mut()?);
        py.detach(|| lock(&self.0).detect(&fragment, received, packed)).or_raise()
    }

    fn llrs(
        &self,
        py: Python<'_>,
        place: Place<'_>,
        received: PyReadonlyArrayDyn<'_, Complex32>,
        mut llrs: PyReadwriteArrayDyn<'_, f32>,
    ) -> PyResult<()> {
        let (fragment, received, llrs) = (fragment(&place)?, received.as_slice()?, llrs.as_slice_mut()?);
        py.detach(|| lock(&self.0).llrs(&fragment, received, llrs)).or_raise()
    }
}
