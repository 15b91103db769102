//! Reads a radio outside a flowgraph.

use num_complex::Complex32;

use crate::radio::hardware::receiver::DeviceReceiver;
use crate::radio::hardware::streams::Streams;
use crate::radio::ports::{Arrival, Inlet};
use pairwave_core::frame::Antennas;
use pairwave_core::{Error, Result};

const AT_ONCE: usize = 1 << 15;

pub struct Capture {
    pub receiver: DeviceReceiver,
    buffers: Antennas,
}

impl Capture {
    /// Takes the receiver of `streams`, which has so many channels.
    pub fn new(streams: &mut Streams, channels: usize) -> Result<Self> {
        let receiver = streams.receiver.take().ok_or_else(|| Error::failure("the radio has no receiver"))?;
        Ok(Self { receiver, buffers: vec![vec![Complex32::ZERO; AT_ONCE]; channels] })
    }

    /// Waits for the next samples of each channel.
    pub fn next(&mut self) -> Result<Vec<&[Complex32]>> {
        loop {
            match self.receiver.read(&mut self.buffers.iter_mut().map(Vec::as_mut_slice).collect::<Vec<_>>())? {
                Arrival::Samples(0) | Arrival::Starting => {}
                Arrival::Samples(count) => return Ok(self.buffers.iter().map(|samples| &samples[..count]).collect()),
                Arrival::End => return Err(Error::failure("the radio's stream has ended")),
            }
        }
    }
}
