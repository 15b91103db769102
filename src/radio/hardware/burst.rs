//! Feeds a radio's transmit stream, on the stream's own thread.
//!
//! ```text
//! lead-in of zeros │ chunk │ chunk │ … │ tail of zeros │ end of burst │ wait until the air has it
//! ```
//! - The lead-in covers the amplifier's start, and the underflows that a driver reports before its queue has filled.
//! - The tail pushes out a buffer that is partly full, which SoapyHackRF would never send.
//! - The wait is for drivers that drop their queue when they are stopped, as LimeSuite and SoapyHackRF do.
//! - UHD aligns several channels only in a burst that begins at a time of the device's clock. After an underflow it goes
//!   on without one, so the burst is ended and another begun.

use std::sync::Arc;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, RecvTimeoutError};
use num_complex::Complex32;

use super::buffering::{Buffering, GRANULE};
use super::driver::{Cause, DriverError, Framing, Quirks, TxEvent, TxStream};
use super::switch::Switch;
use crate::probe::Probe;
use crate::radio::streamer::{STALL, WAIT, stalled};
use pairwave_core::internal::framed::phy::Antennas;
use pairwave_core::{Error, Result};

const KEY: &str = "radio.transmit";
/// From reading the device's clock to a timed start.
pub const START_DELAY: Duration = Duration::from_millis(100);
const LEAD_IN: Duration = Duration::from_millis(50);
const TAIL: Duration = Duration::from_millis(10);
/// The limit on the backlog grows at this rate, so that a radio whose clock is faster than the host's never runs dry.
const CLOCK_TOLERANCE: f64 = 200e-6;
/// What a driver holds beyond its own queue: some time, and the USB transfers under way, in units of its MTU.
const LATENCY: (Duration, usize) = (Duration::from_millis(100), 6);
/// Events that are read at once, in case a driver never stops giving them.
const MAX_EVENTS: usize = 256;

/// Samples for each channel, and whether a pause follows them.
pub struct TxChunk {
    pub antennas: Antennas,
    pub ends_burst: bool,
}

/// Why the thread ends before its samples do.
enum Halt {
    SwitchedOff,
    Failed(Error),
}

/// How much is queued in the driver, reckoned from the samples written and the host's clock.
struct Backlog {
    begun: Instant,
    /// When the last sample written so far leaves.
    end: Instant,
    /// The most that has been queued. It bounds the queue even after the two clocks have drifted apart.
    peak: Duration,
}

impl Backlog {
    fn starting_after(delay: Duration) -> Self {
        let now = Instant::now();
        Self { begun: now, end: now + delay, peak: delay }
    }

    fn add(&mut self, written: Duration) {
        let now = Instant::now();
        self.end = self.end.max(now) + written;
        self.peak = self.peak.max(self.end - now);
    }

    /// How long to wait until no more than `limit` is queued.
    fn excess(&self, limit: Duration) -> Duration {
        let allowed = limit + self.begun.elapsed().mul_f64(CLOCK_TOLERANCE);
        self.end.saturating_duration_since(Instant::now() + allowed)
    }
}

pub struct Bursts {
    stream: Box<dyn TxStream>,
    buffering: Buffering,
    mtu: usize,
    timed: bool,
    quirks: Quirks,
    switch: Arc<Switch>,
    underruns: Probe<Option<u64>>,
    zeros: Antennas,
    active: bool,
    in_burst: bool,
    /// The time for the burst's first write, until that has been taken.
    start_ns: Option<i64>,
    backlog: Backlog,
    /// What the driver has reported since each was last cleared.
    underflowed: bool,
    burst_ended: bool,
    status_error: Option<DriverError>,
}

impl Bursts {
    pub fn new(
        stream: Box<dyn TxStream>,
        quirks: Quirks,
        channels: usize,
        buffering: Buffering,
        switch: Arc<Switch>,
        underruns: Probe<Option<u64>>,
    ) -> Self {
        Self {
            // Some drivers answer with the size of their whole queue.
            mtu: stream.mtu().min(512 * GRANULE),
            stream,
            buffering,
            timed: quirks.needs_timed_start && channels > 1,
            quirks,
            switch,
            underruns,
            zeros: vec![vec![Complex32::ZERO; buffering.chunk_length]; channels],
            active: false,
            in_burst: false,
            start_ns: None,
            backlog: Backlog::starting_after(Duration::ZERO),
            underflowed: false,
            burst_ended: false,
            status_error: None,
        }
    }

    /// Sends the chunks until their sender is dropped, and switches off.
    pub fn run(mut self, chunks: Receiver<TxChunk>) -> Result<()> {
        let sent = self.send_all(&chunks);
        drop(chunks);
        let stopped = self.stop();
        self.switch.confirm_off();
        match sent {
            Err(Halt::Failed(error)) => Err(error),
            _ => stopped,
        }
    }

    fn send_all(&mut self, chunks: &Receiver<TxChunk>) -> Result<(), Halt> {
        loop {
            let next = chunks.recv_timeout(WAIT);
            self.check_switch()?;
            let chunk = match next {
                Ok(chunk) => chunk,
                Err(RecvTimeoutError::Timeout) => continue,
                Err(RecvTimeoutError::Disconnected) => break,
            };
            if !self.active {
                self.stream.start().map_err(|error| cannot_start(&error))?;
                self.active = true;
            }
            if !self.in_burst {
                self.begin()?;
            } else if self.count_underrun() && self.timed {
                self.end()?;
                self.begin()?;
            }
            self.write(&chunk.antennas, chunk.antennas[0].len(), false)?;
            if chunk.ends_burst {
                self.end()?;
            }
        }
        if self.in_burst {
            self.finish()?;
        }
        Ok(())
    }

    /// Ends the last burst. It fails if the radio was lost while it still had samples to send.
    fn finish(&mut self) -> Result<(), Halt> {
        self.write_zeros(TAIL)?;
        // An underflow drops packets, and with them perhaps the end of the burst.
        let expects_answer = !self.count_underrun() && self.quirks.acknowledges_bursts;
        self.status_error = None;
        self.flush(if expects_answer { STALL } else { Duration::ZERO })?;
        match self.status_error.take() {
            _ if self.burst_ended => Ok(()),
            Some(error) => Err(Halt::Failed(stalled(KEY, Some(&error.message)))),
            None if expects_answer => Err(Halt::Failed(stalled(KEY, Some("it does not confirm its last samples")))),
            None => Ok(()),
        }
    }

    /// Begins a burst, and tries again with a longer delay if its start was late.
    fn begin(&mut self) -> Result<(), Halt> {
        let mut delay = if self.timed { START_DELAY } else { Duration::ZERO };
        loop {
            let now = self.timed.then(|| self.stream.time_ns()).transpose().map_err(|error| cannot_start(&error))?;
            self.start_ns = now.map(|now| now + delay.as_nanos() as i64);
            self.backlog = Backlog::starting_after(delay);
            self.in_burst = true;
            self.write_zeros(LEAD_IN)?;
            self.read_events();
            if !(std::mem::take(&mut self.underflowed) && self.timed) {
                return Ok(());
            }
            delay *= 2;
            if delay > STALL {
                return Err(Halt::Failed(Error::failure(format!(
                    "{KEY}: every burst is late or runs dry at its start; lower radio.sample_rate, or free the processor"
                ))));
            }
            self.end()?;
        }
    }

    /// Ends the burst, and waits until the air has all of it.
    fn end(&mut self) -> Result<(), Halt> {
        self.write_zeros(TAIL)?;
        self.flush(Duration::ZERO)
    }

    /// Marks the end of the burst, and waits for its samples to leave, and for `grace` more if the driver does not say so.
    fn flush(&mut self, grace: Duration) -> Result<(), Halt> {
        self.burst_ended = false;
        self.write(&self.zeros.clone(), GRANULE, true)?;
        self.in_burst = false;
        let deadline = Instant::now() + grace + self.backlog.peak + LATENCY.0 + self.duration_of(LATENCY.1 * self.mtu);
        while !self.burst_ended && Instant::now() < deadline {
            self.check_switch()?;
            std::thread::sleep(Duration::from_millis(2));
            self.read_events();
        }
        // A burst's own end is no underrun.
        self.underflowed = false;
        Ok(())
    }

    fn stop(&mut self) -> Result<()> {
        if self.in_burst {
            // On UHD only the end of a burst stops the transmitter. Whether or not this works, it must go off.
            let zeros: Vec<_> = self.zeros.iter().map(|zeros| &zeros[..GRANULE]).collect();
            self.stream.write(&zeros, Framing { time_ns: None, ends_burst: true }, WAIT).ok();
        }
        let stopped = if self.active { self.stream.stop() } else { Ok(()) };
        stopped.map_err(|error| Error::failure(format!("{KEY} cannot be switched off ({error}); unplug the radio")))
    }

    fn duration_of(&self, samples: usize) -> Duration {
        Duration::from_secs_f64(samples as f64 / self.buffering.sample_rate)
    }

    fn check_switch(&self) -> Result<(), Halt> {
        if self.switch.is_off_requested() { Err(Halt::SwitchedOff) } else { Ok(()) }
    }

    /// For this long, and two of the driver's buffers more.
    fn write_zeros(&mut self, duration: Duration) -> Result<(), Halt> {
        let zeros = self.zeros.clone();
        let count = (duration.as_secs_f64() * self.buffering.sample_rate) as usize + 2 * self.mtu;
        (0..count.div_ceil(zeros[0].len())).try_for_each(|_| self.write(&zeros, zeros[0].len(), false))
    }

    /// Writes the first `count` samples of each channel, in as many calls as the driver needs.
    fn write(&mut self, chunk: &Antennas, count: usize, ends_burst: bool) -> Result<(), Halt> {
        let limit = self.buffering.max_backlog.max(self.duration_of(LATENCY.1 * self.mtu));
        while let excess = self.backlog.excess(limit)
            && !excess.is_zero()
        {
            self.check_switch()?;
            std::thread::sleep(excess.min(WAIT));
        }
        let mut done = 0;
        let mut moved = Instant::now();
        while done < count {
            self.check_switch()?;
            let rest: Vec<_> = chunk.iter().map(|samples| &samples[done..count]).collect();
            let taken = match self.stream.write(&rest, Framing { time_ns: self.start_ns, ends_burst }, WAIT) {
                Ok(taken) => taken.min(count - done),
                Err(error) if error.cause == Cause::Timeout => 0,
                Err(error) if matches!(error.cause, Cause::Underflow | Cause::SamplesLost) => {
                    self.underflowed = true;
                    self.start_ns = None;
                    0
                }
                Err(error) => return Err(Halt::Failed(stalled(KEY, Some(&error.message)))),
            };
            if taken > 0 {
                done += taken;
                moved = Instant::now();
                self.start_ns = None;
                self.backlog.add(self.duration_of(taken));
            } else if moved.max(self.backlog.end).elapsed() > STALL {
                return Err(Halt::Failed(stalled(KEY, None)));
            }
        }
        Ok(())
    }

    fn read_events(&mut self) {
        for _ in 0..MAX_EVENTS {
            let event = match self.stream.event() {
                Ok(event) => event,
                Err(error) if error.cause == Cause::Unsupported => return,
                Err(error) => {
                    self.status_error = Some(error);
                    return;
                }
            };
            if !self.quirks.hides_underruns {
                self.underruns.update(|count| *count = count.or(Some(0)));
            }
            match event {
                Some(TxEvent::Underflow) => self.underflowed = true,
                Some(TxEvent::BurstEnded) => self.burst_ended = true,
                None => return,
            }
        }
    }

    /// Says whether there has been an underrun. Those of all channels count as one.
    fn count_underrun(&mut self) -> bool {
        self.read_events();
        let underflowed = std::mem::take(&mut self.underflowed);
        if underflowed {
            self.underruns.update(|count| *count.get_or_insert(0) += 1);
        }
        underflowed
    }
}

fn cannot_start(error: &DriverError) -> Halt {
    Halt::Failed(Error::failure(format!("{KEY}: the driver cannot start the stream ({error})")))
}
