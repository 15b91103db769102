//! The two ends of a framed link.

use std::sync::Mutex;

use numpy::{Complex32, IntoPyArray, PyArray1, PyReadonlyArrayDyn};
use pairwave_core::{FrameEvent, FrameTransmitter, Result};
use pyo3::prelude::*;

use crate::errors::{OrRaise, lock};
use crate::link::Link;

#[pyclass(frozen, module = "pairwave._native")]
pub struct FrameSender(Mutex<FrameTransmitter>);

#[pymethods]
impl FrameSender {
    #[new]
    fn new(py: Python<'_>, link: &Link) -> PyResult<Self> {
        Ok(Self(Mutex::new(py.detach(|| FrameTransmitter::new(&link.link)).or_raise()?)))
    }

    fn capacity(&self, py: Python<'_>) -> usize {
        py.detach(|| lock(&self.0).capacity())
    }

    /// One frame, as `[antenna][sample]`.
    fn send<'py>(&self, py: Python<'py>, data: &[u8]) -> PyResult<Bound<'py, PyArray1<Complex32>>> {
        Ok(py.detach(|| lock(&self.0).send(data).map(|antennas| antennas.concat())).or_raise()?.into_pyarray(py))
    }

    fn follow(&self, py: Python<'_>, feedback: &[u8]) -> PyResult<()> {
        py.detach(|| lock(&self.0).follow(feedback)).or_raise()
    }
}

/// The fields of `pairwave.Frame`.
type Frame = (u32, u64, Vec<u8>, bool, bool, f64, f64);

#[pyclass(frozen, module = "pairwave._native")]
pub struct FrameReceiver {
    antennas: usize,
    receiver: Mutex<pairwave_core::FrameReceiver>,
}

#[pymethods]
impl FrameReceiver {
    #[new]
    fn new(py: Python<'_>, link: &Link) -> PyResult<Self> {
        let receiver = py.detach(|| pairwave_core::FrameReceiver::new(&link.link)).or_raise()?;
        Ok(Self { antennas: link.link.rx(), receiver: Mutex::new(receiver) })
    }

    /// Takes `[sample][antenna]`. It gives the frames, the feedback, and the number of frames that could not be read.
    fn receive(
        &self,
        py: Python<'_>,
        samples: PyReadonlyArrayDyn<'_, Complex32>,
    ) -> PyResult<(Vec<Frame>, Vec<Vec<u8>>, usize)> {
        let samples = samples.as_slice()?;
        let receive = || -> Result<_> {
            let of_antenna =
                |antenna: usize| samples.chunks_exact(self.antennas).map(|row| row[antenna]).collect::<Vec<_>>();
            let mut receiver = lock(&self.receiver);
            receiver.push(&(0..self.antennas).map(of_antenna).collect::<Vec<_>>())?;
            let (mut frames, mut feedback, mut unreadable) = (Vec::new(), Vec::new(), 0);
            while let Some(event) = receiver.poll() {
                match event {
                    FrameEvent::Frame(frame) => frames.push((
                        frame.number,
                        frame.sample,
                        frame.data,
                        frame.intact,
                        frame.planned,
                        frame.offset,
                        frame.snr_db,
                    )),
                    FrameEvent::Feedback(bytes) => feedback.push(bytes),
                    _ => unreadable += 1,
                }
            }
            Ok((frames, feedback, unreadable))
        };
        py.detach(receive).or_raise()
    }
}
