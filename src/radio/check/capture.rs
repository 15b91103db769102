//! Reads a radio outside a flowgraph.

use num_complex::Complex32;

use crate::radio::hardware::receiver::DeviceReceiver;
use crate::radio::hardware::streams::Streams;
use crate::radio::streamer::{Arrival, RxStreamer};
use pairwave_core::internal::framed::phy::Antennas;
use pairwave_core::{Error, Result};

pub struct Capture {
    pub receiver: DeviceReceiver,
    samples: Antennas,
}

impl Capture {
    /// Takes the receiver of `streams`.
    pub fn new(streams: &mut Streams) -> Result<Self> {
        let receiver = streams.receiver.take().ok_or_else(|| Error::failure("the radio has no receiver"))?;
        Ok(Self { receiver, samples: Antennas::new() })
    }

    /// Waits for the next samples of each channel.
    pub fn next(&mut self) -> Result<Vec<&[Complex32]>> {
        loop {
            match self.receiver.read()? {
                Arrival::Samples(read) if read.count() > 0 => {
                    self.samples.resize(read.antennas.len(), Vec::new());
                    self.samples.iter_mut().zip(&read.antennas).for_each(|(to, from)| (*from).clone_into(to));
                    self.receiver.consume(self.samples[0].len());
                    return Ok(self.samples.iter().map(Vec::as_slice).collect());
                }
                Arrival::Samples(_) | Arrival::Starting => {}
                Arrival::End => return Err(Error::failure("the radio's stream has ended")),
            }
        }
    }
}
