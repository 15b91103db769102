//! The channels that only Python can give: an array, or a function that makes draws.

use std::sync::Arc;

use numpy::{Complex32, PyReadonlyArrayDyn};
use pairwave_core::internal::channel::{Array, BatchSeed, ChannelModelExt, Number, NumberKind, Part};
use pairwave_core::{ChannelModel, Error, Result};
use pairwave_study::internal::settings::SuppliedChannel;
use pyo3::prelude::*;

use crate::errors::OrRaise;

#[derive(FromPyObject)]
pub enum Given<'py> {
    Array(PyReadonlyArrayDyn<'py, Complex32>),
    /// It takes a seed and a count. Each of its draws has the sizes `[subcarriers, rx, tx]`.
    Function(Py<PyAny>, [usize; 3]),
}

fn array(values: &PyReadonlyArrayDyn<'_, Complex32>) -> PyResult<Array> {
    let shape: Vec<u64> = values.as_array().shape().iter().map(|length| *length as u64).collect();
    let number = Number::new(NumberKind::Float, size_of::<f32>(), cfg!(target_endian = "big"));
    let number = number.ok_or_else(|| Error::failure("f32 is no known type of number")).or_raise()?;
    let part = |offset: usize| Part { number, offset, stride: size_of::<Complex32>() };
    let bytes = bytemuck::cast_slice(values.as_slice()?).to_vec();
    Array::new(&shape, part(0), Some(part(size_of::<f32>())), bytes)
        .map_err(|error| error.about("the channel array"))
        .or_raise()
}

impl Given<'_> {
    pub fn supplied(self, py: Python<'_>) -> PyResult<SuppliedChannel> {
        let (function, sizes) = match self {
            Self::Array(values) => return array(&values).map(SuppliedChannel::Array),
            Self::Function(function, sizes) => (function, sizes),
        };
        let draw = move |seed: BatchSeed, count: usize| -> Result<Arc<[Complex32]>> {
            let call = |py: Python<'_>| -> PyResult<Arc<[Complex32]>> {
                let draws = function.bind(py).call1((seed, count))?;
                Ok(draws.extract::<PyReadonlyArrayDyn<'_, Complex32>>()?.as_slice()?.into())
            };
            Python::attach(|py| {
                call(py).map_err(|error| Error::input(format!("the channel function has failed with {error}")))
            })
        };
        py.detach(|| ChannelModel::supplied(Box::new(draw), sizes)).map(SuppliedChannel::Model).or_raise()
    }
}
