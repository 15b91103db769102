//! The search of samples for 802.11a preambles.

use std::path::PathBuf;
use std::sync::Mutex;

use numpy::{Complex32, IntoPyArray, PyArray1, PyReadonlyArrayDyn};
use pairwave_core::Error;
use pairwave_study::Destination;
use pairwave_study::internal::captures;
use pairwave_study::sounding::{self, SenderChoice, SoundOptions};
use pyo3::prelude::*;

use crate::errors::{OrRaise, lock, to_json};
use crate::waiting::interruptibly;

/// The samples of a NumPy, MATLAB or HDF5 file as `[time][antenna]`, its antennas, and any warning.
#[pyfunction]
pub fn read_capture(
    py: Python<'_>,
    path: PathBuf,
) -> PyResult<(Bound<'_, PyArray1<Complex32>>, usize, Option<String>)> {
    let capture =
        interruptibly(py, move || captures::read_capture(&path).map_err(|error| error.within(path.display())))?;
    Ok((capture.samples.into_pyarray(py), capture.antennas, capture.warning))
}

/// It is empty once it has finished.
#[pyclass(frozen, module = "pairwave._native")]
pub struct Sounder(Mutex<Option<sounding::Sounder>>);

fn finished() -> Error {
    Error::input("the search has finished; start another")
}

#[pymethods]
impl Sounder {
    /// The channels of all senders go to the `.npy` file `out`.
    #[new]
    fn new(
        sample_rate: f64,
        antennas: usize,
        offset_hz: f64,
        signal_rate: Option<f64>,
        out: PathBuf,
    ) -> PyResult<Self> {
        let mut options = SoundOptions::default();
        options.offset_hz = offset_hz;
        options.signal_rate = signal_rate;
        options.sender = SenderChoice::All;
        let out = Destination::new(out, &["npy"]).or_raise()?;
        Ok(Self(Mutex::new(Some(sounding::Sounder::new(sample_rate, antennas, Some(&out), options).or_raise()?))))
    }

    fn push(&self, py: Python<'_>, samples: PyReadonlyArrayDyn<'_, Complex32>) -> PyResult<()> {
        let samples = samples.as_slice()?;
        py.detach(|| lock(&self.0).as_mut().ok_or_else(finished)?.push(samples)).or_raise()
    }

    /// The report as JSON, and its warnings.
    fn finish(&self, py: Python<'_>) -> PyResult<(String, Vec<String>)> {
        let report = py.detach(|| lock(&self.0).take().ok_or_else(finished)?.finish()).or_raise()?;
        Ok((to_json(&report)?, report.warnings))
    }
}
