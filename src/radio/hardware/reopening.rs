//! A modem's radio, which is opened again when it is lost.
//!
//! When either stream fails, both are closed, and a thread tries to open the radio again. Meanwhile zeros are received, and what is
//! sent is dropped, both at the pace of the air. So the station above sees only a link that is down.

use std::sync::Arc;
use std::time::Duration;

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender, bounded, unbounded};
use num_complex::Complex32;
use pairwave_core::{Error, Result};

use super::receiver::DeviceReceiver;
use super::streams::Streams;
use super::switch::Switch;
use super::transmitter::DeviceTransmitter;
use crate::probe::Probe;
use crate::radio::streamer::{Arrival, Chunk, Read, RxStreamer, TxStreamer, WAIT};

/// The waits before the first attempt and before the later ones. Each wait is twice the one before.
const BACK_OFF: (Duration, Duration) = (Duration::from_millis(500), Duration::from_secs(8));

/// What has become of the radio.
#[derive(Clone, Debug, Default)]
pub struct Outage {
    /// Why it was lost, until it is open again.
    pub cause: Option<String>,
    pub reopenings: u64,
}

/// An open stream, with the channel for its fault. That channel closes once both streams have been dropped.
type Lease<S> = (S, Sender<Error>);

/// One of the two streams, while it is open.
struct Slot<S> {
    open: Option<Lease<S>>,
    next: Receiver<Lease<S>>,
    outage: Probe<Outage>,
    /// How often the streams before this one have lost samples.
    losses_before: Option<u64>,
    count_losses: fn(&S) -> Option<u64>,
    /// The thread that opens the radio gives up once both slots have dropped this.
    _wanted: Sender<()>,
}

impl<S> Slot<S> {
    fn stream(&mut self) -> Option<&mut S> {
        if self.open.is_none() {
            self.open = self.next.try_recv().ok();
        }
        if self.outage.update(|outage| outage.cause.is_some()) {
            self.close();
        }
        self.open.as_mut().map(|(stream, _)| stream)
    }

    fn fail(&mut self, fault: Error) {
        self.open.iter().for_each(|(_, faults)| _ = faults.send(fault.clone()));
        self.close();
    }

    fn close(&mut self) {
        self.losses_before = self.losses();
        self.open = None;
    }

    /// The overruns or the underruns of all its streams, if the driver can tell.
    fn losses(&self) -> Option<u64> {
        let own = self.open.as_ref().and_then(|(stream, _)| (self.count_losses)(stream));
        own.into_iter().chain(self.losses_before).reduce(|own, before| own + before)
    }
}

pub struct ReopeningTransmitter {
    slot: Slot<DeviceTransmitter>,
    sample_rate: f64,
    time: u64,
    rx_origin: Probe<u64>,
    /// It stands for the transmitters that are yet to be opened, so that none of them sends after Ctrl-C.
    switch: Arc<Switch>,
}

pub struct ReopeningReceiver {
    slot: Slot<DeviceReceiver>,
    /// The time of the next sample, and that of the present stream's first.
    time: u64,
    origin: Probe<u64>,
    /// What it gives after each wait without a radio.
    zeros: Chunk,
}

/// What the thread needs to open the radio again.
struct Reopener<F> {
    open: F,
    outage: Probe<Outage>,
    to_transmitter: Sender<Lease<DeviceTransmitter>>,
    to_receiver: Sender<Lease<DeviceReceiver>>,
    wanted: Receiver<()>,
}

impl<F: Fn() -> Result<Streams>> Reopener<F> {
    /// Gives the slots their streams, and returns the channel on which those report a fault.
    fn lend(&self, streams: Streams) -> Receiver<Error> {
        let (report, faults) = unbounded();
        streams.receiver.into_iter().for_each(|stream| _ = self.to_receiver.send((stream, report.clone())));
        streams.transmitter.into_iter().for_each(|stream| _ = self.to_transmitter.send((stream, report.clone())));
        faults
    }

    fn run(self, mut faults: Receiver<Error>) {
        while let Ok(fault) = faults.recv() {
            self.outage.update(|outage| outage.cause = Some(fault.to_string()));
            // A driver opens a radio only once it has been closed.
            faults.iter().for_each(drop);
            let Some(streams) = self.open_again() else { return };
            self.outage.update(|outage| *outage = Outage { cause: None, reopenings: outage.reopenings + 1 });
            faults = self.lend(streams);
        }
    }

    /// `None` once the radio is no longer wanted.
    fn open_again(&self) -> Option<Streams> {
        let mut wait = BACK_OFF.0;
        while self.wanted.recv_timeout(wait) == Err(RecvTimeoutError::Timeout) {
            if let Ok(streams) = (self.open)() {
                return Some(streams);
            }
            wait = BACK_OFF.1.min(2 * wait);
        }
        None
    }
}

/// Streamers that begin with these `streams`, and call `open` for new ones. They write to `outage`.
pub fn start(
    streams: Streams,
    open: impl Fn() -> Result<Streams> + Send + 'static,
    sample_rate: f64,
    rx_channels: usize,
    outage: &Probe<Outage>,
) -> Result<(ReopeningTransmitter, ReopeningReceiver)> {
    fn slot<S>(
        outage: &Probe<Outage>,
        wanted: &Sender<()>,
        count_losses: fn(&S) -> Option<u64>,
    ) -> (Sender<Lease<S>>, Slot<S>) {
        let (lend, next) = bounded(1);
        (
            lend,
            Slot {
                open: None,
                next,
                outage: outage.clone(),
                losses_before: None,
                count_losses,
                _wanted: wanted.clone(),
            },
        )
    }
    let (is_wanted, wanted) = bounded(0);
    let (to_transmitter, tx_slot) = slot(outage, &is_wanted, DeviceTransmitter::underruns);
    let (to_receiver, rx_slot) = slot(outage, &is_wanted, DeviceReceiver::overruns);
    let reopener = Reopener { open, outage: outage.clone(), to_transmitter, to_receiver, wanted };
    let faults = reopener.lend(streams);
    std::thread::Builder::new()
        .name("reopen".to_owned())
        .spawn(move || reopener.run(faults))
        .map_err(Error::failure)?;
    let switch = Switch::registered();
    switch.confirm_off();
    let origin = Probe::default();
    let mut transmitter =
        ReopeningTransmitter { slot: tx_slot, sample_rate, time: 0, rx_origin: origin.clone(), switch };
    let count = (WAIT.as_secs_f64() * sample_rate).ceil() as usize;
    let zeros =
        Chunk { antennas: vec![vec![Complex32::ZERO; count]; rx_channels], consumed: count, ..Chunk::default() };
    let mut receiver = ReopeningReceiver { slot: rx_slot, time: 0, origin, zeros };
    transmitter.slot.stream();
    receiver.slot.stream();
    Ok((transmitter, receiver))
}

impl TxStreamer for ReopeningTransmitter {
    fn time(&self) -> u64 {
        self.time
    }

    fn begin_burst(&mut self, earliest: u64) {
        let earliest = earliest.saturating_sub(self.rx_origin.get());
        self.slot.stream().into_iter().for_each(|stream| stream.begin_burst(earliest));
    }

    fn write(&mut self, antennas: &[&[Complex32]], ends_burst: bool) -> Result<bool> {
        if self.is_switched_off() {
            return Ok(false);
        }
        let Some(stream) = self.slot.stream() else {
            let count = antennas[0].len().min((WAIT.as_secs_f64() * self.sample_rate).ceil() as usize);
            std::thread::sleep(Duration::from_secs_f64(count as f64 / self.sample_rate));
            self.time += count as u64;
            return Ok(true);
        };
        let before = stream.time();
        let written = stream.write(antennas, ends_burst);
        self.time += stream.time() - before;
        written.or_else(|fault| {
            self.slot.fail(fault);
            Ok(true)
        })
    }

    fn drain(&mut self) -> Result<bool> {
        self.slot.open.as_mut().map_or(Ok(true), |(stream, _)| stream.drain())
    }

    /// A run that ends without its radio has failed.
    fn close(&mut self) -> Result<()> {
        match (self.slot.outage.get().cause, &mut self.slot.open) {
            (Some(cause), _) => Err(Error::failure(cause)),
            (None, open) => open.as_mut().map_or(Ok(()), |(stream, _)| stream.close()),
        }
    }

    fn is_switched_off(&self) -> bool {
        self.switch.is_off_requested()
    }

    fn underruns(&self) -> Option<u64> {
        self.slot.losses()
    }
}

impl RxStreamer for ReopeningReceiver {
    fn read(&mut self) -> Result<Arrival<'_>> {
        if self.zeros.left() > 0 {
            return Ok(self.zeros.lend(usize::MAX, None));
        }
        match self.slot.stream().map(DeviceReceiver::wait) {
            Some(Ok(Some(arrival))) => return Ok(arrival),
            Some(Ok(None)) => {}
            Some(Err(fault)) => self.slot.fail(fault),
            None => std::thread::sleep(WAIT),
        }
        let Some(Arrival::Samples(read)) = self.slot.open.as_ref().map(|(stream, _)| stream.lend()) else {
            self.zeros.time = self.time;
            self.zeros.consumed = 0;
            self.origin.set(self.time + self.zeros.left() as u64);
            return Ok(self.zeros.lend(usize::MAX, None));
        };
        self.time = self.origin.get() + read.time;
        Ok(Arrival::Samples(Read { time: self.time, ..read }))
    }

    fn consume(&mut self, count: usize) {
        match self.zeros.left() {
            0 => self.slot.open.iter_mut().for_each(|(stream, _)| stream.consume(count)),
            _ => self.zeros.consumed += count,
        }
        self.time += count as u64;
    }

    fn backlog(&self) -> u64 {
        self.slot.open.as_ref().map_or(0, |(stream, _)| stream.backlog())
    }

    fn overruns(&self) -> Option<u64> {
        self.slot.losses()
    }
}
