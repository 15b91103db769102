//! The driver loop, which joins a station to a radio and to a host. It moves samples, frames and reports, and decides nothing
//! about the protocol.
//!
//! ```text
//! Host ──data──► Transceiver ──samples──► TxStreamer
//!      ◄─events─             ◄──samples── RxStreamer
//! ```
//! One loop serves devices, recordings and the virtual medium. A two-way link has one driver with both streamers. A one-way link
//! has a driver at each end, whose [reports] go by another way than the air.

pub mod host;
mod overload;
pub mod payload_threads;
mod planner_thread;
pub mod receiving;
pub mod reports;
pub mod sending;
pub mod station_pair;
pub mod stop;
#[cfg(test)]
mod tests;
#[cfg(test)]
mod turn_tests;
pub mod udp_reports;
#[cfg(test)]
mod week_tests;

use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;
use std::time::SystemTime;

use pairwave_core::Result;
use pairwave_core::internal::framed::Transceiver;

use self::host::{Host, Turn};
use self::receiving::Receiving;
use self::sending::Sending;
use crate::meter::Meter;
use crate::radio::streamer::{Arrival, RxStreamer, TxStreamer};

/// A session ID that no earlier run is likely to have had.
pub fn random_session() -> u32 {
    // The standard library seeds these hashers from the system's random source.
    RandomState::new().hash_one(SystemTime::now()) as u32
}

/// One station, and what it takes to run it on a radio.
pub struct Driver {
    pub transceiver: Transceiver,
    /// Each half is absent if the station does not have it, or once it has ended.
    sending: Option<Sending>,
    receiving: Option<Receiving>,
    /// They time the two halves, the sending one first.
    pub meters: [Arc<Meter>; 2],
}

impl Driver {
    pub fn new(
        mut transceiver: Transceiver,
        mut sending: Option<Sending>,
        mut receiving: Option<Receiving>,
        sample_rate: f64,
    ) -> Self {
        receiving.iter_mut().for_each(|receiving| receiving.start(sample_rate));
        sending.iter_mut().for_each(|sending| sending.start(&mut transceiver, sample_rate, receiving.is_some()));
        Self { transceiver, sending, receiving, meters: Default::default() }
    }

    /// Takes the samples that have come, and sends the next frame or a part of it. It returns soon.
    pub fn turn(&mut self, rx: &mut dyn RxStreamer, tx: &mut dyn TxStreamer, host: &mut dyn Host) -> Result<Turn> {
        let Self { transceiver, sending, receiving, meters: [tx_meter, rx_meter] } = self;
        let received = match receiving {
            Some(receiving) => rx_meter.turn(|| receiving.turn(transceiver, rx, host))?,
            None => discard(rx)?,
        };
        receiving.take_if(|_| received == Turn::Ended);
        let Some(half) = sending else { return Ok(received) };
        if let Some(receiving) = receiving.as_ref().filter(|_| half.is_real_time()) {
            // A radio fills the pauses of a late host by itself, so the samples that were sent can fall behind the time.
            transceiver.catch_up(receiving.samples);
        }
        let sent = match half.take_reports(transceiver, tx) {
            Some(waiting) => waiting,
            None => tx_meter.turn(|| half.turn(transceiver, tx, host, received))?,
        };
        sending.take_if(|_| sent == Turn::Ended);
        Ok(received.max(sent))
    }

    pub fn is_receiving(&self) -> bool {
        self.receiving.is_some()
    }

    /// Ends both halves at once.
    pub fn end(&mut self) {
        self.sending = None;
        self.receiving = None;
    }
}

/// Drops the samples of a receiver that has ended, so that its peer is not held up while the other direction goes on.
fn discard(rx: &mut dyn RxStreamer) -> Result<Turn> {
    let count = if let Arrival::Samples(read) = rx.read()? { read.count() } else { 0 };
    rx.consume(count);
    Ok(Turn::Ended)
}
