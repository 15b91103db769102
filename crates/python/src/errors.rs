//! pairwave's errors as Python's.

use std::sync::{Mutex, MutexGuard, PoisonError};

use pairwave_core::Error;
use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;

pub trait OrRaise<T> {
    /// Bad input raises `ValueError`, and a failure `RuntimeError`.
    fn or_raise(self) -> PyResult<T>;
}

impl<T> OrRaise<T> for Result<T, Error> {
    fn or_raise(self) -> PyResult<T> {
        self.map_err(|error| match error.is_bad_input() {
            true => PyValueError::new_err(error.to_string()),
            false => PyRuntimeError::new_err(error.to_string()),
        })
    }
}

pub fn to_json(value: &impl serde::Serialize) -> PyResult<String> {
    serde_json::to_string(value).map_err(Error::failure).or_raise()
}

pub fn from_json<T: serde::de::DeserializeOwned>(text: &str) -> PyResult<T> {
    serde_json::from_str(text).map_err(Error::input).or_raise()
}

/// Python may share any object among threads. The GIL must be released while this waits.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
