//! The flowgraph's side of a radio's transmit stream. It gathers samples into chunks for the stream's own thread.
//!
//! That thread gives a *credit* for each chunk that it has room for, and no sample is taken without one.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::thread::JoinHandle;

use num_complex::Complex32;

use super::buffering::{Buffering, GRANULE};
use super::burst::{Bursts, TxChunk, ends_in_pause};
use super::driver::{Quirks, TxStream};
use super::gain::GainKnob;
use super::switch::Switch;
use crate::probe::Probe;
use crate::radio::streamer::{TxStreamer, WAIT};
use pairwave_core::internal::framed::phy::Antennas;
use pairwave_core::{Error, Result};

/// It stays off until the first samples come.
pub struct DeviceTransmitter {
    /// Absent once all samples have been handed over.
    chunks: Option<Sender<TxChunk>>,
    credits: Receiver<()>,
    /// The next chunk. Present once it has the credit for it.
    gathered: Option<Antennas>,
    channels: usize,
    buffering: Buffering,
    time: u64,
    switch: Arc<Switch>,
    underruns: Probe<Option<u64>>,
    thread: Option<JoinHandle<Result<()>>>,
}

impl DeviceTransmitter {
    pub fn new(
        stream: Box<dyn TxStream>,
        quirks: Quirks,
        channels: usize,
        buffering: Buffering,
        gain: Option<GainKnob>,
    ) -> Result<Self> {
        let (chunks, queue) = channel();
        let (give_credit, credits) = channel();
        let switch = Switch::registered();
        let underruns = Probe::default();
        let bursts = Bursts::new(stream, quirks, channels, buffering, gain, switch.clone(), underruns.clone());
        let thread =
            std::thread::Builder::new().name("transmit".to_owned()).spawn(move || bursts.run(queue, give_credit));
        Ok(Self {
            chunks: Some(chunks),
            credits,
            gathered: None,
            channels,
            buffering,
            time: 0,
            switch,
            underruns,
            thread: Some(thread.map_err(Error::failure)?),
        })
    }

    /// Queues what has been gathered. If the thread has ended, the next wait for a credit shows it.
    fn hand_over(&mut self, ends_burst: bool) {
        if let Some((mut antennas, chunks)) = self.gathered.take().zip(self.chunks.as_ref()) {
            let length = antennas[0].len().next_multiple_of(GRANULE);
            antennas.iter_mut().for_each(|samples| samples.resize(length, Complex32::ZERO));
            chunks.send(TxChunk { antennas, ends_burst }).ok();
        }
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
        if self.gathered.is_none() {
            match self.credits.recv_timeout(WAIT) {
                Ok(()) => {}
                Err(RecvTimeoutError::Timeout) => return Ok(true),
                Err(RecvTimeoutError::Disconnected) => return self.join().map(|()| false),
            }
        }
        let Buffering { chunk_length, is_prompt, .. } = self.buffering;
        let gathered =
            self.gathered.get_or_insert_with(|| (0..self.channels).map(|_| Vec::with_capacity(chunk_length)).collect());
        let room = self.buffering.max_chunk_length() - gathered[0].len();
        let count = antennas[0].len().min(room);
        gathered.iter_mut().zip(antennas).for_each(|(to, from)| to.extend_from_slice(&from[..count]));
        self.time += count as u64;
        let ends_burst = ends_burst && count == antennas[0].len();
        // A frame that is handed over whole cannot be torn apart by a late host.
        let is_whole = is_prompt && gathered[0].len() >= chunk_length && ends_in_pause(gathered);
        if ends_burst || is_whole || count == room {
            self.hand_over(ends_burst);
        }
        Ok(true)
    }

    fn drain(&mut self) -> Result<bool> {
        self.hand_over(false);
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
