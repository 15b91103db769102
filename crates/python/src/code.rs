//! The LDPC encoder and decoder.

use numpy::{IntoPyArray, PyArray1, PyReadonlyArrayDyn};
use pairwave_core::internal::arrays::ArrayCode;
use pyo3::prelude::*;

use crate::errors::OrRaise;

type Array<'py, T> = Bound<'py, PyArray1<T>>;

/// Bits are packed, and zeros fill each block's last byte. What fills no whole block is left out.
#[pyclass(frozen, module = "pairwave._native")]
pub struct Code(pub ArrayCode);

#[pymethods]
impl Code {
    #[new]
    fn new(fec: &str, data_bits: usize, bits_per_symbol: usize, iterations: usize) -> PyResult<Self> {
        fec.parse().and_then(|fec| ArrayCode::new(fec, data_bits, bits_per_symbol, iterations)).map(Self).or_raise()
    }

    #[staticmethod]
    fn standard(k: usize, n: usize, bits_per_symbol: usize, iterations: usize) -> PyResult<Self> {
        ArrayCode::standard(k, n, bits_per_symbol, iterations).map(Self).or_raise()
    }

    /// Its name, a block's data bits and coded bits, and the most iterations.
    fn facts(&self) -> (String, usize, usize, usize) {
        let block = self.0.block();
        (block.fec.to_string(), block.data_bits, block.coded_bits, self.0.iterations())
    }

    fn encode<'py>(&self, py: Python<'py>, packed: PyReadonlyArrayDyn<'_, u8>) -> PyResult<Array<'py, u8>> {
        let packed = packed.as_slice()?;
        Ok(py.detach(|| self.0.encode(packed)).into_pyarray(py))
    }

    /// The data, and whether each block meets its parity checks.
    fn decode<'py>(
        &self,
        py: Python<'py>,
        llrs: PyReadonlyArrayDyn<'_, f32>,
    ) -> PyResult<(Array<'py, u8>, Array<'py, bool>)> {
        let llrs = llrs.as_slice()?;
        let (data, valid) = py.detach(|| self.0.decode(llrs));
        Ok((data.into_pyarray(py), valid.into_pyarray(py)))
    }
}
