//! A radio in software, behind Seify's device traits. What it sends arrives at its own receiver, as fast as that reads.

mod air;
mod clock;

use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use air::Air;
use crossbeam_channel::{Receiver, RecvTimeoutError, SendTimeoutError, Sender, bounded, unbounded};
use num_complex::Complex32;
use seify::{Args, Direction, Error, Range, RangeItem};

use super::lockstep::PIECE;
use super::settings::{Impairments, Settings};
use crate::Link;
use crate::frame::Antennas;

/// The pieces that may be under way.
const QUEUE: usize = 4;

#[derive(Clone)]
pub struct VirtualRadio {
    /// Transmit and receive.
    antennas: (usize, usize),
    sample_rate: f64,
    /// Each can be had once.
    streamers: Arc<Mutex<(Option<Transmit>, Option<Receive>)>>,
}

pub struct Transmit {
    air: Air,
    /// Absent once it is off.
    queue: Option<Sender<Antennas>>,
    /// What the queue had no room for.
    pending: Option<Antennas>,
    /// What is too short to go yet, and the least that goes. In lockstep all pieces have one size, which makes the air's
    /// rounding and the overruns the same in every run.
    gathered: Antennas,
    least: usize,
    /// For what it still holds when it goes off, so that it need not wait for the receiver.
    rest: Sender<Antennas>,
}

pub struct Receive {
    queue: Receiver<Antennas>,
    rest: Receiver<Antennas>,
    /// Is told the samples given in all, at the end of each piece.
    arrivals: Option<async_channel::Sender<u64>>,
    impairments: Impairments,
    /// The piece at hand, and how much of it has been read.
    piece: (Antennas, usize),
    /// Samples given in all, and since the last overrun.
    given: (u64, u64),
}

impl VirtualRadio {
    pub fn new(link: &Link, settings: &Settings, arrivals: Option<async_channel::Sender<u64>>) -> Self {
        let (queue, rest, impairments) = (bounded(QUEUE), unbounded(), settings.impairments);
        let transmit = Transmit {
            air: Air::new(link, impairments, settings.sample_rate),
            queue: Some(queue.0),
            pending: None,
            gathered: vec![Vec::new(); link.tx()],
            least: if arrivals.is_some() { PIECE } else { 1 },
            rest: rest.0,
        };
        let receive = Receive {
            queue: queue.1,
            rest: rest.1,
            arrivals,
            impairments,
            piece: (vec![Vec::new()], 0),
            given: (0, 0),
        };
        let streamers = Arc::new(Mutex::new((Some(transmit), Some(receive))));
        Self { antennas: (link.tx(), link.rx()), sample_rate: settings.sample_rate, streamers }
    }
}

fn microseconds(timeout_us: i64) -> Duration {
    Duration::from_micros(timeout_us.unsigned_abs())
}

impl seify::DeviceInfo for VirtualRadio {
    fn driver(&self) -> seify::Driver {
        seify::Driver::Dummy
    }

    fn id(&self) -> Result<String, Error> {
        Ok("virtual".to_owned())
    }

    fn info(&self) -> Result<Args, Error> {
        Args::from("driver=virtual")
    }

    fn num_channels(&self, direction: Direction) -> Result<usize, Error> {
        Ok(if direction == Direction::Tx { self.antennas.0 } else { self.antennas.1 })
    }

    fn full_duplex(&self) -> Result<bool, Error> {
        Ok(true)
    }
}

/// It has one rate, and like a real radio it goes to the nearest that it has.
impl seify::SampleRateControl for VirtualRadio {
    fn sample_rate(&self, _: Direction, _: usize) -> Result<f64, Error> {
        Ok(self.sample_rate)
    }

    fn set_sample_rate(&self, _: Direction, _: usize, _: f64) -> Result<(), Error> {
        Ok(())
    }

    fn get_sample_rate_range(&self, _: Direction, _: usize) -> Result<Range, Error> {
        Ok(Range::new(vec![RangeItem::Value(self.sample_rate)]))
    }
}

impl seify::TxDevice for VirtualRadio {
    type TxStreamer = Transmit;

    fn tx_streamer(&self, _: &[usize], _: Args) -> Result<Transmit, Error> {
        self.streamers.lock().unwrap_or_else(PoisonError::into_inner).0.take().ok_or(Error::Busy)
    }
}

impl seify::RxDevice for VirtualRadio {
    type RxStreamer = Receive;

    fn rx_streamer(&self, _: &[usize], _: Args) -> Result<Receive, Error> {
        self.streamers.lock().unwrap_or_else(PoisonError::into_inner).1.take().ok_or(Error::Busy)
    }
}

seify::impl_dyn_device_backend!(VirtualRadio => [rx, tx, sample_rate]);

impl Transmit {
    fn carry(&mut self) -> Antennas {
        let piece = self.air.carry(&self.gathered);
        self.gathered.iter_mut().for_each(Vec::clear);
        piece
    }

    fn flush(&mut self, timeout_us: i64) -> Result<(), Error> {
        let queue = self.queue.as_ref().ok_or(Error::StreamInactive)?;
        match self.pending.take().map(|piece| queue.send_timeout(piece, microseconds(timeout_us))) {
            Some(Err(SendTimeoutError::Timeout(piece))) => {
                self.pending = Some(piece);
                Err(Error::Timeout)
            }
            Some(Err(SendTimeoutError::Disconnected(_))) => Err(Error::StreamClosed),
            _ => Ok(()),
        }
    }
}

impl seify::TxStreamer for Transmit {
    fn mtu(&self) -> Result<usize, Error> {
        Ok(PIECE)
    }

    fn activate_at(&mut self, _: Option<i64>) -> Result<(), Error> {
        self.queue.as_ref().map(drop).ok_or(Error::StreamClosed)
    }

    fn deactivate_at(&mut self, _: Option<i64>) -> Result<(), Error> {
        for piece in self.pending.take().into_iter().chain([self.carry()]) {
            // A receiver that has gone needs nothing more.
            self.rest.send(piece).ok();
        }
        self.queue = None;
        Ok(())
    }

    fn write(&mut self, buffers: &[&[Complex32]], _: Option<i64>, _: bool, timeout_us: i64) -> Result<usize, Error> {
        self.flush(timeout_us)?;
        let count = buffers[0].len().min(PIECE - self.gathered[0].len());
        self.gathered.iter_mut().zip(buffers).for_each(|(to, from)| to.extend_from_slice(&from[..count]));
        if self.gathered[0].len() >= self.least {
            self.pending = Some(self.carry());
            // What does not fit now goes first at the next call.
            self.flush(0).ok();
        }
        Ok(count)
    }

    fn write_all(
        &mut self,
        buffers: &[&[Complex32]],
        at: Option<i64>,
        end: bool,
        timeout_us: i64,
    ) -> Result<(), Error> {
        let mut done = 0;
        while done < buffers[0].len() {
            done +=
                self.write(&buffers.iter().map(|samples| &samples[done..]).collect::<Vec<_>>(), at, end, timeout_us)?;
        }
        Ok(())
    }
}

impl seify::RxStreamer for Receive {
    fn mtu(&self) -> Result<usize, Error> {
        Ok(PIECE)
    }

    fn activate_at(&mut self, _: Option<i64>) -> Result<(), Error> {
        Ok(())
    }

    fn deactivate_at(&mut self, _: Option<i64>) -> Result<(), Error> {
        Ok(())
    }

    fn read(&mut self, buffers: &mut [&mut [Complex32]], timeout_us: i64) -> Result<usize, Error> {
        let Impairments { overrun_every, stall_after, .. } = self.impairments;
        if stall_after.is_some_and(|samples| self.given.0 >= samples) {
            // The transmitter is kept going, so that only this end stalls.
            self.queue.try_recv().ok();
            std::thread::sleep(microseconds(timeout_us));
            return Err(Error::Timeout);
        }
        if self.piece.1 == self.piece.0[0].len() {
            self.piece = match self.queue.recv_timeout(microseconds(timeout_us)) {
                Ok(piece) => (piece, 0),
                Err(RecvTimeoutError::Timeout) => return Err(Error::Timeout),
                Err(RecvTimeoutError::Disconnected) => (self.rest.try_recv().map_err(|_| Error::StreamClosed)?, 0),
            };
        }
        let (piece, read) = &mut self.piece;
        let before_overrun = overrun_every.map_or(u64::MAX, |samples| samples - self.given.1);
        let count = (buffers[0].len().min(piece[0].len() - *read) as u64).min(before_overrun) as usize;
        buffers.iter_mut().zip(&*piece).for_each(|(to, from)| to[..count].copy_from_slice(&from[*read..][..count]));
        (*read, self.given) = (*read + count, (self.given.0 + count as u64, self.given.1 + count as u64));
        if before_overrun == 0 {
            (*read, self.given.1) = (piece[0].len(), 0);
        }
        if let Some(arrivals) = self.arrivals.as_ref().filter(|_| *read == piece[0].len()) {
            arrivals.try_send(self.given.0).ok();
        }
        if before_overrun == 0 { Err(Error::Overrun) } else { Ok(count) }
    }
}
