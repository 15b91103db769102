//! A radio in software. What it sends arrives at its own receiver, as fast as that reads.
//!
//! Each end waits for the other as long as it takes, so a slow receiver is no stall.

use std::time::Instant;

use crossbeam_channel::{Receiver, RecvTimeoutError, SendTimeoutError, Sender, bounded, unbounded};
use num_complex::Complex32;
use pairwave_core::Result;
use pairwave_core::air::Air;
use pairwave_core::frame::Antennas;
use pairwave_core::frame::format::Format;

use super::lockstep::PIECE;
use super::ports::{Arrival, Inlet, Outlet, STALL, WAIT, stalled};
use super::settings::{Faults, Settings};
use crate::Link;

/// The pieces that may be under way.
const QUEUE: usize = 4;
/// The samples that go through all steps of the air at once. So few stay in the cache.
const STRETCH: usize = PIECE / 8;

pub struct VirtualTransmitter {
    air: Air,
    /// Absent once it is off.
    queue: Option<Sender<Antennas>>,
    /// What the queue had no room for.
    pending: Option<Antennas>,
    /// In lockstep all stretches and all pieces have one size, which makes the air's rounding and the overruns the same in
    /// every run.
    is_in_lockstep: bool,
    /// What is too short for a stretch.
    gathered: Antennas,
    /// What has crossed the air of the piece at hand, and the samples that were taken for it.
    piece: Antennas,
    taken: usize,
    /// For what it still holds when it goes off, so that it need not wait for the receiver.
    rest: Sender<Antennas>,
}

pub struct VirtualReceiver {
    queue: Receiver<Antennas>,
    rest: Receiver<Antennas>,
    /// Is told the samples given in all, at the end of each piece.
    arrivals: Option<async_channel::Sender<u64>>,
    faults: Faults,
    /// The piece at hand, and how much of it has been read.
    piece: Antennas,
    read: usize,
    given: u64,
    since_overrun: u64,
    overruns: u64,
    stalled_since: Option<Instant>,
}

/// Both ends. `link` has the channel model.
pub fn open(
    link: &Link,
    format: &Format,
    settings: &Settings,
    arrivals: Option<async_channel::Sender<u64>>,
) -> (VirtualTransmitter, VirtualReceiver) {
    let (to_queue, queue) = bounded(QUEUE);
    let (to_rest, rest) = unbounded();
    let transmitter = VirtualTransmitter {
        air: Air::new(link, format, settings.impairments, settings.sample_rate),
        queue: Some(to_queue),
        pending: None,
        gathered: vec![Vec::new(); link.tx()],
        is_in_lockstep: arrivals.is_some(),
        piece: vec![Vec::new(); link.rx()],
        taken: 0,
        rest: to_rest,
    };
    let receiver = VirtualReceiver {
        queue,
        rest,
        arrivals,
        faults: settings.faults,
        piece: vec![Vec::new()],
        read: 0,
        given: 0,
        since_overrun: 0,
        overruns: 0,
        stalled_since: None,
    };
    (transmitter, receiver)
}

impl VirtualTransmitter {
    /// Takes the first `count` samples of each antenna, and carries all whole stretches.
    fn take(&mut self, antennas: &[&[Complex32]], count: usize) {
        let mut first = 0;
        while first < count {
            let end = count.min(first + STRETCH - self.gathered[0].len());
            let stretch: Vec<_> = antennas.iter().map(|samples| &samples[first..end]).collect();
            if end - first == STRETCH || !self.is_in_lockstep {
                self.air.carry(&stretch, &mut self.piece);
            } else {
                self.gathered.iter_mut().zip(stretch).for_each(|(to, from)| to.extend_from_slice(from));
            }
            if self.gathered[0].len() == STRETCH {
                self.carry_gathered();
            }
            first = end;
        }
        self.taken += count;
    }

    fn carry_gathered(&mut self) {
        self.air.carry(&self.gathered, &mut self.piece);
        self.gathered.iter_mut().for_each(Vec::clear);
    }

    fn finish_piece(&mut self) -> Antennas {
        let room = std::mem::take(&mut self.taken) + self.air.latency();
        self.piece.iter_mut().map(|samples| std::mem::replace(samples, Vec::with_capacity(room))).collect()
    }
}

impl Outlet for VirtualTransmitter {
    fn write(&mut self, antennas: &[&[Complex32]]) -> Result<Option<usize>> {
        let Some(queue) = self.queue.clone() else { return Ok(None) };
        match self.pending.take().map_or(Ok(()), |piece| queue.send_timeout(piece, WAIT)) {
            Ok(()) => {}
            Err(SendTimeoutError::Timeout(piece)) => {
                self.pending = Some(piece);
                return Ok(Some(0));
            }
            Err(SendTimeoutError::Disconnected(_)) => return Ok(None),
        }
        let count = antennas[0].len().min(PIECE - self.taken);
        self.take(antennas, count);
        if self.taken >= if self.is_in_lockstep { PIECE } else { 1 } {
            // What does not fit now goes first at the next call.
            self.pending = queue.try_send(self.finish_piece()).err().map(|full| full.into_inner());
        }
        Ok(Some(count))
    }

    fn close(&mut self) -> Result<()> {
        let length = self.gathered[0].len() + self.air.latency();
        self.gathered.iter_mut().for_each(|samples| samples.resize(length, Complex32::ZERO));
        self.carry_gathered();
        for piece in self.pending.take().into_iter().chain([self.finish_piece()]) {
            // A receiver that has gone needs nothing more.
            self.rest.send(piece).ok();
        }
        self.queue = None;
        Ok(())
    }
}

impl VirtualReceiver {
    /// Plays `radio.stall_after`.
    fn stall(&mut self) -> Result<Arrival> {
        // The transmitter is kept going, so that only this end stalls.
        self.queue.try_recv().ok();
        std::thread::sleep(WAIT);
        let given_up = self.stalled_since.get_or_insert_with(Instant::now).elapsed() > STALL;
        if given_up { Err(stalled("radio.receive", None)) } else { Ok(Arrival::Samples(0)) }
    }
}

impl Inlet for VirtualReceiver {
    fn read(&mut self, antennas: &mut [&mut [Complex32]]) -> Result<Arrival> {
        let Faults { overrun_every, stall_after } = self.faults;
        if stall_after.is_some_and(|samples| self.given >= samples) {
            return self.stall();
        }
        if self.read == self.piece[0].len() {
            self.piece = match self.queue.recv_timeout(WAIT) {
                Ok(piece) => piece,
                Err(RecvTimeoutError::Timeout) => return Ok(Arrival::Samples(0)),
                Err(RecvTimeoutError::Disconnected) => match self.rest.try_recv() {
                    Ok(piece) => piece,
                    Err(_) => return Ok(Arrival::End),
                },
            };
            self.read = 0;
        }
        let before_overrun = overrun_every.map_or(u64::MAX, |samples| samples - self.since_overrun);
        let count = (antennas[0].len().min(self.piece[0].len() - self.read) as u64).min(before_overrun) as usize;
        for (to, from) in antennas.iter_mut().zip(&self.piece) {
            to[..count].copy_from_slice(&from[self.read..][..count]);
        }
        self.read += count;
        self.given += count as u64;
        self.since_overrun += count as u64;
        if before_overrun == 0 {
            self.read = self.piece[0].len();
            self.since_overrun = 0;
            self.overruns += 1;
        }
        if let Some(arrivals) = self.arrivals.as_ref().filter(|_| self.read == self.piece[0].len()) {
            arrivals.try_send(self.given).ok();
        }
        Ok(Arrival::Samples(count))
    }

    fn overruns(&self) -> Option<u64> {
        Some(self.overruns)
    }
}
