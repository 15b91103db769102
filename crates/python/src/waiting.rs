//! Lets Ctrl-C through while a call that cannot be stopped is at work.

use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use pairwave_core::{Error, Result};
use pyo3::prelude::*;

use crate::errors::OrRaise;

const TICK: Duration = Duration::from_millis(50);

/// Runs `work` on a thread of its own. After a signal, that thread still runs to its end, and its result is dropped.
pub fn interruptibly<T: Send + 'static>(
    py: Python<'_>,
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> PyResult<T> {
    let (send, result) = channel();
    std::thread::Builder::new().spawn(move || send.send(work()).ok())?;
    py.detach(move || {
        loop {
            match result.recv_timeout(TICK) {
                Ok(result) => return result.or_raise(),
                Err(RecvTimeoutError::Timeout) => Python::attach(|py| py.check_signals())?,
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(Error::failure("the work ended without a result")).or_raise();
                }
            }
        }
    })
}
