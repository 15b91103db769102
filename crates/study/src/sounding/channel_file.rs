//! Writes the channels of the frames as a `.npy` file, as they are found.

use num_complex::Complex32;
use pairwave_core::Result;
use pairwave_core::internal::files::{Destination, Spool};
use pairwave_core::internal::framed::sync::GRID;

/// The header has a fixed length, so that it can be written last.
const HEADER_BYTES: usize = 128;

/// Complex64 values as `[frame, subcarrier, rx, 1]`.
pub struct ChannelWriter {
    spool: Spool,
    rx: usize,
}

impl ChannelWriter {
    pub fn new(out: &Destination, rx: usize) -> Result<Self> {
        let mut spool = out.spool()?;
        spool.append(&[0; HEADER_BYTES])?;
        Ok(Self { spool, rx })
    }

    pub fn append(&mut self, channel: &[Complex32]) -> Result<()> {
        let parts = channel.iter().flat_map(|value| [value.re, value.im]);
        self.spool.append(&parts.flat_map(f32::to_le_bytes).collect::<Vec<_>>())
    }

    /// Puts the file in place, with only the frames of these rising numbers.
    pub fn complete(mut self, kept: &[usize]) -> Result<()> {
        self.spool.retain(HEADER_BYTES, GRID.active * self.rx * size_of::<Complex32>(), kept)?;
        let shape = format!("({}, {}, {}, 1)", kept.len(), GRID.active, self.rx);
        let fields = format!("{{'descr': '<c8', 'fortran_order': False, 'shape': {shape}, }}");
        let length = HEADER_BYTES - 10;
        let padded = format!("{fields:<0$}\n", length - 1);
        self.spool.complete(&[b"\x93NUMPY\x01\x00", &(length as u16).to_le_bytes()[..], padded.as_bytes()].concat())
    }
}
