//! The flowgraph's side of a radio's transmit stream. It gathers samples into chunks for the stream's own thread.
//!
//! That thread gives a *credit* for each chunk that it has room for, and no sample is taken without one.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::thread::JoinHandle;

use num_complex::Complex32;

use super::buffering::{Buffering, GRANULE};
use super::burst::{Bursts, TxChunk, TxSetup, ends_in_pause};
use super::switch::Switch;
use crate::probe::Probe;
use crate::radio::streamer::{TxStreamer, WAIT};
use pairwave_core::internal::framed::phy::Antennas;
use pairwave_core::{Error, Result};

/// Peaks are cut off here. A bladeRF turns +1.0 into 2,048, which its converter of 12 bits takes for the most negative value.
const HIGHEST: f32 = 2047.0 / 2048.0;
/// A turn begins with zeros for so many seconds, in which the amplifier comes up.
const TURN_LEAD_IN: f64 = 100e-6;

/// It stays off until the first samples come.
pub struct DeviceTransmitter {
    /// Absent once all samples have been handed over.
    chunks: Option<Sender<TxChunk>>,
    credits: Receiver<()>,
    /// The next chunk. Present once it has the credit for it.
    gathered: Option<Antennas>,
    channels: usize,
    buffering: Buffering,
    /// On a prompt link, a chunk is handed over at the end of a frame once it has so many samples.
    min_chunk_length: usize,
    /// Present until the first chunk of a turn has been handed over: the earliest time at which that turn may leave.
    turn: Option<u64>,
    time: u64,
    switch: Arc<Switch>,
    underruns: Probe<Option<u64>>,
    thread: Option<JoinHandle<Result<()>>>,
}

impl DeviceTransmitter {
    pub fn new(setup: TxSetup) -> Result<Self> {
        let TxSetup { channels, buffering, .. } = setup;
        let min_chunk_length =
            if setup.tr_switch.is_some() { buffering.min_turn_chunk_length() } else { buffering.chunk_length };
        let (chunks, queue) = channel();
        let (give_credit, credits) = channel();
        let switch = Switch::registered();
        let underruns = Probe::default();
        let bursts = Bursts::new(setup, switch.clone(), underruns.clone());
        let thread =
            std::thread::Builder::new().name("transmit".to_owned()).spawn(move || bursts.run(queue, give_credit));
        Ok(Self {
            chunks: Some(chunks),
            credits,
            gathered: None,
            channels,
            buffering,
            min_chunk_length,
            turn: None,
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
            chunks.send(TxChunk { antennas, ends_burst, earliest: self.turn.take().unwrap_or(0) }).ok();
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

    fn begin_burst(&mut self, earliest: u64) {
        self.turn = Some(earliest);
    }

    fn write(&mut self, antennas: &[&[Complex32]], ends_burst: bool) -> Result<bool> {
        if self.gathered.is_none() {
            match self.credits.recv_timeout(WAIT) {
                Ok(()) => {}
                Err(RecvTimeoutError::Timeout) => return Ok(true),
                Err(RecvTimeoutError::Disconnected) => return self.join().map(|()| false),
            }
        }
        let Buffering { sample_rate, is_prompt, .. } = self.buffering;
        let lead_in = self.turn.map_or(0, |_| GRANULE.max((TURN_LEAD_IN * sample_rate) as usize));
        let gathered = self.gathered.get_or_insert_with(|| vec![vec![Complex32::ZERO; lead_in]; self.channels]);
        let saturated = |sample: &Complex32| Complex32::new(sample.re.min(HIGHEST), sample.im.min(HIGHEST));
        let room = self.buffering.max_chunk_length() - gathered[0].len();
        let count = antennas[0].len().min(room);
        gathered.iter_mut().zip(antennas).for_each(|(to, from)| to.extend(from[..count].iter().map(saturated)));
        self.time += count as u64;
        let ends_burst = ends_burst && count == antennas[0].len();
        // A frame that is handed over whole cannot be torn apart by a late host.
        let is_whole = is_prompt && gathered[0].len() >= self.min_chunk_length && ends_in_pause(gathered);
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
