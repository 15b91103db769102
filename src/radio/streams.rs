//! A radio's streams, watched for stalls, and switched off on every way out.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError, Weak};
use std::time::{Duration, Instant};

use num_complex::Complex32;
use seify::{DynDevice, DynRxStreamer, DynTxStreamer};

use super::ports::{Arrival, Inlet, Outlet};
use crate::error::{Error, Result};

/// The longest that one call waits, in microseconds.
const WAIT_US: i64 = 100_000;
/// A radio that has moved no sample for this long has stalled.
const PATIENCE: Duration = Duration::from_secs(2);

/// A transmit stream, until it is switched off.
struct Switch {
    streamer: Mutex<Option<DynTxStreamer>>,
    /// Keeps the writer from taking the lock again, which it would otherwise always win.
    barred: AtomicBool,
}

static TRANSMITTERS: Mutex<Vec<Weak<Switch>>> = Mutex::new(Vec::new());

/// Switches off every transmitter of this process, for good. A run does so itself when it ends or is dropped; call this
/// before an exit that drops nothing.
pub fn switch_off() {
    let all = std::mem::take(&mut *TRANSMITTERS.lock().unwrap_or_else(PoisonError::into_inner));
    for switch in all.iter().filter_map(Weak::upgrade) {
        switch.barred.store(true, Ordering::Relaxed);
        // The caller may be the very thread that holds it, so the wait is bounded.
        let asked = Instant::now();
        while asked.elapsed() < Duration::from_secs(1) {
            if let Ok(mut streamer) = switch.streamer.try_lock() {
                streamer.take().map(|mut streamer| streamer.deactivate());
                break;
            }
            std::thread::yield_now();
        }
    }
}

/// Tells a pause from a stall.
struct Watch {
    key: &'static str,
    /// Since when nothing has moved.
    idle: Option<Instant>,
}

impl Watch {
    fn failure(&self, why: impl std::fmt::Display) -> Error {
        Error::failure(format!("{}: the radio has stopped ({why}); check its cable and its power", self.key))
    }

    fn moved(&mut self, count: usize) -> Result<usize> {
        self.idle = if count > 0 { None } else { self.idle.or(Some(Instant::now())) };
        match self.idle.is_some_and(|since| since.elapsed() > PATIENCE) {
            true => Err(self.failure(format_args!("it stalled for {} s", PATIENCE.as_secs()))),
            false => Ok(count),
        }
    }
}

pub struct Sending {
    switch: Arc<Switch>,
    antennas: usize,
    active: bool,
    /// Whether a closed stream is a plain end, as it is for the virtual radio.
    ends: bool,
    watch: Watch,
}

impl Sending {
    /// It stays off until the first samples come.
    pub fn new(device: &DynDevice, antennas: usize, ends: bool) -> Result<Self> {
        let watch = Watch { key: "radio.transmit", idle: None };
        let streamer = device.tx_streamer(&Vec::from_iter(0..antennas)).map_err(|error| watch.failure(error))?;
        let (switch, mut all) = (
            Arc::new(Switch { streamer: Mutex::new(Some(streamer)), barred: AtomicBool::new(false) }),
            TRANSMITTERS.lock().unwrap_or_else(PoisonError::into_inner),
        );
        all.retain(|other| other.strong_count() > 0);
        all.push(Arc::downgrade(&switch));
        Ok(Self { switch, antennas, active: false, ends, watch })
    }
}

impl Outlet for Sending {
    fn write(&mut self, antennas: &[&[Complex32]]) -> Result<Option<usize>> {
        if self.switch.barred.load(Ordering::Relaxed) {
            return Ok(None);
        }
        let mut switch = self.switch.streamer.lock().unwrap_or_else(PoisonError::into_inner);
        let Some(streamer) = switch.as_mut() else { return Ok(None) };
        if !std::mem::replace(&mut self.active, true) {
            streamer.activate().map_err(|error| self.watch.failure(error))?;
        }
        match streamer.write(antennas, None, false, WAIT_US) {
            Ok(count) => self.watch.moved(count).map(Some),
            Err(seify::Error::Timeout | seify::Error::Underrun) => self.watch.moved(0).map(Some),
            Err(seify::Error::StreamClosed) if self.ends => Ok(None),
            Err(error) => Err(self.watch.failure(error)),
        }
    }

    fn close(&mut self) -> Result<()> {
        // The lock is held until it is off, so that `switch_off` waits for that.
        let mut switch = self.switch.streamer.lock().unwrap_or_else(PoisonError::into_inner);
        let Some(mut streamer) = switch.take().filter(|_| self.active) else { return Ok(()) };
        // The end of a burst makes the driver send what it holds. Whether or not that works, it must go off.
        streamer.write(&vec![&[Complex32::ZERO][..]; self.antennas], None, true, WAIT_US).ok();
        streamer.deactivate().map_err(|error| self.watch.failure(error))
    }
}

impl Drop for Sending {
    fn drop(&mut self) {
        self.close().ok();
    }
}

pub struct Receiving {
    streamer: DynRxStreamer,
    active: bool,
    ends: bool,
    watch: Watch,
}

impl Receiving {
    pub fn new(device: &DynDevice, antennas: usize, ends: bool) -> Result<Self> {
        let watch = Watch { key: "radio.receive", idle: None };
        let streamer = device.rx_streamer(&Vec::from_iter(0..antennas)).map_err(|error| watch.failure(error))?;
        Ok(Self { streamer, active: false, ends, watch })
    }
}

impl Inlet for Receiving {
    fn read(&mut self, antennas: &mut [&mut [Complex32]]) -> Result<Arrival> {
        if !std::mem::replace(&mut self.active, true) {
            self.streamer.activate().map_err(|error| self.watch.failure(error))?;
        }
        match self.streamer.read(antennas, WAIT_US) {
            Ok(count) => self.watch.moved(count).map(Arrival::Samples),
            Err(seify::Error::Timeout) => self.watch.moved(0).map(Arrival::Samples),
            Err(seify::Error::Overrun) => self.watch.moved(0).map(|_| Arrival::Overrun),
            Err(seify::Error::StreamClosed) if self.ends => Ok(Arrival::End),
            Err(error) => Err(self.watch.failure(error)),
        }
    }
}

impl Drop for Receiving {
    fn drop(&mut self) {
        if self.active {
            self.streamer.deactivate().ok();
        }
    }
}
