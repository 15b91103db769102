//! The LDPC encoder and decoder.

use numpy::{IntoPyArray, PyArray1, PyReadonlyArrayDyn};
use pairwave_core::fec::ldpc::{Ldpc, decoder::LdpcDecoding, encoder::LdpcEncoding};
use pairwave_core::math::isa::Isa;
use pyo3::prelude::*;

use crate::errors::OrRaise;

type Array<'py, T> = Bound<'py, PyArray1<T>>;

/// Bits are packed. What fills no whole block is left out.
#[pyclass(frozen, module = "pairwave._native")]
pub struct Code {
    isa: Isa,
    code: Ldpc,
}

#[pymethods]
impl Code {
    #[new]
    fn new(fec: &str, data_bits: Option<usize>, iterations: Option<usize>) -> PyResult<Self> {
        let code = fec.parse().and_then(|fec| Ldpc::new(fec, data_bits, iterations)).or_raise()?;
        Ok(Self { isa: Isa::chosen().or_raise()?, code })
    }

    /// Its name, a block's data bits and coded bits, and the most iterations.
    fn facts(&self) -> (String, usize, usize, usize) {
        (self.code.fec.to_string(), self.code.data_bits, self.code.coded_bits, self.code.iterations)
    }

    fn encode<'py>(&self, py: Python<'py>, packed: PyReadonlyArrayDyn<'_, u8>) -> PyResult<Array<'py, u8>> {
        let packed = packed.as_slice()?;
        let blocks = packed.len() / (self.code.data_bits / 8);
        let mut coded = vec![0; blocks * self.code.coded_bits / 8];
        py.detach(|| {
            LdpcEncoding::new(self.isa, &self.code).encode(&packed[..blocks * self.code.data_bits / 8], &mut coded)
        });
        Ok(coded.into_pyarray(py))
    }

    /// The data, and whether each block meets its parity checks.
    fn decode<'py>(
        &self,
        py: Python<'py>,
        llrs: PyReadonlyArrayDyn<'_, f32>,
    ) -> PyResult<(Array<'py, u8>, Array<'py, bool>)> {
        let blocks = llrs.as_slice()?.chunks_exact(self.code.coded_bits);
        let mut data = vec![0; blocks.len() * self.code.data_bits / 8];
        let valid: Vec<bool> = py.detach(|| {
            let mut decoder = LdpcDecoding::new(self.isa, &self.code);
            blocks
                .zip(data.chunks_mut(self.code.data_bits / 8))
                .map(|(llrs, data)| decoder.decode(llrs, data))
                .collect()
        });
        Ok((data.into_pyarray(py), valid.into_pyarray(py)))
    }
}
