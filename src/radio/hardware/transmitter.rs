//! The flowgraph's side of a radio's transmit stream. It gathers samples into chunks for the stream's own thread.

use std::sync::Arc;
use std::thread::JoinHandle;

use crossbeam_channel::{SendTimeoutError, Sender, bounded};
use num_complex::Complex32;

use super::buffering::{Buffering, GRANULE};
use super::burst::{Bursts, TxChunk};
use super::driver::{Quirks, TxStream};
use super::switch::Switch;
use crate::probe::Probe;
use crate::radio::streamer::{TxStreamer, WAIT};
use pairwave_core::internal::framed::phy::Antennas;
use pairwave_core::{Error, Result};

/// It stays off until the first samples come.
pub struct DeviceTransmitter {
    /// Absent once all samples have been handed over.
    chunks: Option<Sender<TxChunk>>,
    gathered: Antennas,
    chunk_length: usize,
    time: u64,
    switch: Arc<Switch>,
    underruns: Probe<Option<u64>>,
    thread: Option<JoinHandle<Result<()>>>,
}

impl DeviceTransmitter {
    pub fn new(stream: Box<dyn TxStream>, quirks: Quirks, channels: usize, buffering: Buffering) -> Result<Self> {
        let (chunks, queue) = bounded(buffering.chunks);
        let switch = Switch::registered();
        let underruns = Probe::default();
        let bursts = Bursts::new(stream, quirks, channels, buffering, switch.clone(), underruns.clone());
        let thread = std::thread::Builder::new().name("transmit".to_owned()).spawn(move || bursts.run(queue));
        Ok(Self {
            chunks: Some(chunks),
            gathered: vec![Vec::new(); channels],
            chunk_length: buffering.chunk_length,
            time: 0,
            switch,
            underruns,
            thread: Some(thread.map_err(Error::failure)?),
        })
    }

    /// Queues what has been gathered, if there is room soon. It says whether the stream still takes samples.
    fn hand_over(&mut self, ends_burst: bool) -> bool {
        let Some(chunks) = &self.chunks else { return false };
        let length = self.gathered[0].len().next_multiple_of(GRANULE);
        self.gathered.iter_mut().for_each(|samples| samples.resize(length, Complex32::ZERO));
        let empty = self.gathered.iter().map(|_| Vec::with_capacity(self.chunk_length)).collect();
        match chunks.send_timeout(TxChunk { antennas: std::mem::replace(&mut self.gathered, empty), ends_burst }, WAIT)
        {
            Ok(()) => {}
            Err(SendTimeoutError::Timeout(chunk)) => self.gathered = chunk.antennas,
            Err(SendTimeoutError::Disconnected(_)) => return false,
        }
        true
    }

    /// Waits for the thread, and gives its failure.
    fn join(&mut self) -> Result<()> {
        let outcome = self.thread.take().map_or(Ok(Ok(())), JoinHandle::join);
        outcome.unwrap_or_else(|_| Err(Error::failure("radio.transmit: its thread has panicked")))
    }
}

impl TxStreamer for DeviceTransmitter {
    fn time(&self) -> u64 {
        self.time
    }

    fn write(&mut self, antennas: &[&[Complex32]], ends_burst: bool) -> Result<bool> {
        if self.gathered[0].len() == self.chunk_length && !self.hand_over(false) {
            return self.join().map(|()| false);
        }
        let before = self.gathered[0].len();
        let mut count = antennas[0].len().min(self.chunk_length - before);
        self.gathered.iter_mut().zip(antennas).for_each(|(to, from)| to.extend_from_slice(&from[..count]));
        if ends_burst && count == antennas[0].len() {
            if !self.hand_over(true) {
                return self.join().map(|()| false);
            } else if !self.gathered[0].is_empty() {
                // The queue had no room, so the caller must offer the burst's end again.
                self.gathered.iter_mut().for_each(|samples| samples.truncate(before));
                count = 0;
            }
        }
        self.time += count as u64;
        Ok(true)
    }

    fn drain(&mut self) -> Result<bool> {
        if !self.gathered[0].is_empty() && self.hand_over(false) {
            return Ok(false);
        }
        self.chunks = None;
        if self.thread.as_ref().is_some_and(|thread| !thread.is_finished()) {
            std::thread::sleep(WAIT / 10);
            return Ok(false);
        }
        self.join().map(|()| true)
    }

    fn close(&mut self) -> Result<()> {
        self.switch.request_off();
        self.chunks = None;
        self.join()
    }

    fn is_switched_off(&self) -> bool {
        self.switch.is_off_requested()
    }

    fn underruns(&self) -> Option<u64> {
        self.underruns.get()
    }
}

impl Drop for DeviceTransmitter {
    fn drop(&mut self) {
        self.close().ok();
    }
}
