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
//! - On a prompt link, the thread lengthens a pause between two frames whenever the flowgraph is late with the next chunk.
//!
//! A radio that takes [turns] has shorter bursts, with no such lead-in and tail.

mod turns;

use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender};
use std::time::{Duration, Instant};

use num_complex::Complex32;

use self::turns::TurnTaking;
use super::backlog::Backlog;
use super::buffering::{Buffering, GRANULE};
use super::driver::{Cause, DriverError, Framing, Quirks, TxEvent, TxStream};
use super::gain::GainKnob;
use super::lead::Lead;
use super::switch::Switch;
use super::tr_switch::TrSwitch;
use crate::probe::Probe;
use crate::radio::streamer::{FRAME_END, STALL, WAIT, stalled};
use pairwave_core::internal::framed::phy::Antennas;
use pairwave_core::{Error, Result};

const KEY: &str = "radio.transmit";
/// From reading the device's clock to a timed start.
pub const START_DELAY: Duration = Duration::from_millis(100);
const LEAD_IN: Duration = Duration::from_millis(50);
const TAIL: Duration = Duration::from_millis(10);
/// The seconds between two readings of the radio's clock.
const CLOCK_PERIOD: f64 = 1.0;
/// What a driver holds beyond its own queue: some time, and the USB transfers under way, in units of its MTU.
const LATENCY: (Duration, usize) = (Duration::from_millis(100), 6);
/// Events that are read at once, in case a driver never stops giving them.
const MAX_EVENTS: usize = 256;

/// Samples for each channel, and whether a pause follows them.
pub struct TxChunk {
    pub antennas: Antennas,
    pub ends_burst: bool,
    /// If it begins a turn: the time of the receive stream before which it must not leave.
    pub earliest: u64,
}

/// A transmit stream, and what it takes to feed it.
pub struct TxSetup {
    pub stream: Box<dyn TxStream>,
    pub quirks: Quirks,
    pub channels: usize,
    pub buffering: Buffering,
    pub gain: Option<GainKnob>,
    /// Present if the radio takes turns.
    pub tr_switch: Option<Arc<TrSwitch>>,
}

/// Whether no frame is under way at the end of these samples.
pub fn ends_in_pause(antennas: &Antennas) -> bool {
    let is_silent = |end: &[Complex32; FRAME_END]| *end == [Complex32::ZERO; FRAME_END];
    antennas.iter().all(|samples| samples.last_chunk().is_some_and(is_silent))
}

/// Why the thread ends before its samples do.
enum Halt {
    SwitchedOff,
    Failed(Error),
}

pub struct Bursts {
    stream: Box<dyn TxStream>,
    buffering: Buffering,
    mtu: usize,
    timed: bool,
    quirks: Quirks,
    switch: Arc<Switch>,
    underruns: Probe<Option<u64>>,
    gain: Option<GainKnob>,
    turns: Option<TurnTaking>,
    zeros: Arc<Antennas>,
    active: bool,
    in_burst: bool,
    /// The samples in the driver's buffer that is being filled.
    written: usize,
    /// The time for the burst's first write, until that has been taken.
    start_ns: Option<i64>,
    /// The time from which the seconds of the next three count.
    epoch: Instant,
    backlog: Backlog,
    lead: Lead,
    clock_read: f64,
    /// The seconds in the latest write, and whether it may write zeros after that by itself.
    latest_write: f64,
    may_fill: bool,
    /// What the driver has reported since each was last cleared.
    underflowed: bool,
    burst_ended: bool,
    status_error: Option<DriverError>,
}

impl Bursts {
    pub fn new(setup: TxSetup, switch: Arc<Switch>, underruns: Probe<Option<u64>>) -> Self {
        let TxSetup { stream, quirks, channels, buffering, gain, tr_switch } = setup;
        // Some drivers answer with the size of their whole queue.
        let mtu = stream.mtu().min(512 * GRANULE);
        let under_way = (LATENCY.1 * mtu) as f64 / buffering.sample_rate;
        Self {
            mtu,
            stream,
            buffering,
            timed: quirks.needs_timed_start && channels > 1,
            quirks,
            switch,
            underruns,
            gain,
            turns: tr_switch.map(|switch| TurnTaking::new(switch, quirks.acknowledges_bursts)),
            zeros: vec![vec![Complex32::ZERO; buffering.chunk_length]; channels].into(),
            active: false,
            in_burst: false,
            written: 0,
            start_ns: None,
            epoch: Instant::now(),
            backlog: Backlog::starting_after(0.0, 0.0),
            lead: Lead::new(buffering.lead.map(|lead| lead.max(under_way))),
            clock_read: 0.0,
            latest_write: 0.0,
            may_fill: false,
            underflowed: false,
            burst_ended: false,
            status_error: None,
        }
    }

    /// Sends the chunks until their sender is dropped, and switches off. It gives one of the `credits` for each chunk that it wants.
    pub fn run(mut self, chunks: Receiver<TxChunk>, credits: Sender<()>) -> Result<()> {
        (0..self.buffering.chunks).for_each(|_| _ = credits.send(()));
        let sent = self.send_all(&chunks, &credits);
        drop(credits);
        let stopped = self.stop();
        self.switch.confirm_off();
        match sent {
            Err(Halt::Failed(error)) => Err(error),
            _ => stopped,
        }
    }

    fn send_all(&mut self, chunks: &Receiver<TxChunk>, credits: &Sender<()>) -> Result<(), Halt> {
        loop {
            let patience = self.patience();
            let next = self.timing(patience, || chunks.recv_timeout(patience));
            self.check_switch()?;
            // A half-duplex radio's directions share an amplifier, so a gain is set only while its own stream runs.
            if self.active || self.turns.is_none() {
                self.gain.iter_mut().for_each(GainKnob::follow_user);
            }
            match next {
                Ok(chunk) => {
                    self.send(&chunk)?;
                    self.wait_for_room()?;
                    credits.send(()).ok();
                }
                Err(RecvTimeoutError::Timeout) if self.may_fill => {
                    self.prepare()?;
                    self.fill_lead(0)?;
                }
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) if self.turns.is_some() => {
                    if self.in_burst {
                        self.end()?;
                    }
                    return self.finish_turns();
                }
                Err(RecvTimeoutError::Disconnected) => return if self.in_burst { self.finish() } else { Ok(()) },
            }
        }
    }

    fn send(&mut self, chunk: &TxChunk) -> Result<(), Halt> {
        let length = chunk.antennas[0].len();
        self.turns.iter_mut().for_each(|turns| turns.earliest = chunk.earliest);
        let has_run_dry = self.prepare()?;
        let is_pause = || chunk.antennas.iter().flatten().all(|sample| *sample == Complex32::ZERO);
        // UHD drops the packet after an underflow, which had better not be a frame's.
        if self.may_fill && (has_run_dry || is_pause()) {
            self.fill_lead(if has_run_dry { 0 } else { length })?;
        }
        self.write(&chunk.antennas, length, false)?;
        self.may_fill = self.buffering.is_prompt && !chunk.ends_burst && ends_in_pause(&chunk.antennas);
        if chunk.ends_burst { self.end() } else { Ok(()) }
    }

    /// Makes sure that a burst is under way, and says whether the radio has run dry since the last call.
    fn prepare(&mut self) -> Result<bool, Halt> {
        if !self.active && self.turns.is_none() {
            self.stream.start().map_err(|error| cannot_start(&error))?;
            self.active = true;
        }
        let has_run_dry = self.in_burst && self.count_underrun();
        if has_run_dry {
            self.lead.on_underrun(self.now());
            self.backlog.on_underrun(self.now(), self.latest_write + self.pipeline());
        }
        if has_run_dry && self.timed {
            self.end()?;
        }
        if !self.in_burst {
            self.begin()?;
        }
        if self.now() >= self.clock_read + CLOCK_PERIOD {
            let radio_ns = self.stream.time_ns().unwrap_or(0);
            self.clock_read = self.now();
            self.backlog.on_clock(self.clock_read, 1e-9 * radio_ns as f64);
        }
        Ok(has_run_dry)
    }

    fn now(&self) -> f64 {
        self.epoch.elapsed().as_secs_f64()
    }

    /// The seconds of the buffers that are always under way to the radio.
    fn pipeline(&self) -> f64 {
        self.seconds_of(self.quirks.buffers_under_way * self.mtu)
    }

    /// Calls one of the methods of a radio that takes turns. `None` if this radio does not.
    fn in_turns(&mut self, call: fn(&mut Self, &mut TurnTaking) -> Result<(), Halt>) -> Option<Result<(), Halt>> {
        let mut turns = self.turns.take()?;
        let outcome = call(self, &mut turns);
        self.turns = Some(turns);
        Some(outcome)
    }

    /// The lead, and the seconds that are queued in the driver.
    fn lead_and_backlog(&mut self) -> (f64, f64) {
        let now = self.now();
        (self.lead.at(now), self.backlog.at(now))
    }

    /// How long to wait for the next chunk. Between frames, that is until half of the lead is gone.
    fn patience(&mut self) -> Duration {
        let (lead, backlog) = self.lead_and_backlog();
        if self.may_fill { Duration::from_secs_f64((backlog - lead / 2.0).max(lead / 4.0)).min(WAIT) } else { WAIT }
    }

    /// Makes a call that should wait for at most `planned`, and tells the lead by how much it has overslept.
    fn timing<T>(&mut self, planned: Duration, wait: impl FnOnce() -> T) -> T {
        let due = self.now() + planned.as_secs_f64();
        let outcome = wait();
        self.lead.on_late(self.now(), self.now() - due);
        outcome
    }

    /// Waits until no more than the lead is queued.
    fn wait_for_room(&mut self) -> Result<(), Halt> {
        while let (lead, backlog) = self.lead_and_backlog()
            && backlog > lead
        {
            self.check_switch()?;
            let excess = Duration::from_secs_f64(backlog - lead).min(WAIT);
            self.timing(excess, || std::thread::sleep(excess));
        }
        Ok(())
    }

    /// Writes the zeros that the lead lacks, less so many samples that are about to be written.
    fn fill_lead(&mut self, coming: usize) -> Result<(), Halt> {
        let (lead, backlog) = self.lead_and_backlog();
        self.write_silence((((lead - backlog) * self.buffering.sample_rate) as usize).saturating_sub(coming))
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
        if let Some(outcome) = self.in_turns(Self::begin_turn) {
            return outcome;
        }
        let mut delay = if self.timed { START_DELAY } else { Duration::ZERO };
        loop {
            let now = self.timed.then(|| self.stream.time_ns()).transpose().map_err(|error| cannot_start(&error))?;
            self.start_ns = now.map(|now| now + delay.as_nanos() as i64);
            self.backlog = Backlog::starting_after(self.now(), delay.as_secs_f64());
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
        if let Some(outcome) = self.in_turns(Self::end_turn) {
            return outcome;
        }
        self.write_zeros(TAIL)?;
        self.flush(Duration::ZERO)
    }

    /// Marks the end of the burst, and waits for its samples to leave, and for `grace` more if the driver does not say so.
    fn flush(&mut self, grace: Duration) -> Result<(), Halt> {
        self.burst_ended = false;
        self.write(&self.zeros.clone(), GRANULE, true)?;
        self.in_burst = false;
        let deadline = Instant::now()
            + grace
            + LATENCY.0
            + Duration::from_secs_f64(self.backlog.peak + self.seconds_of(LATENCY.1 * self.mtu));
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

    fn seconds_of(&self, samples: usize) -> f64 {
        samples as f64 / self.buffering.sample_rate
    }

    fn check_switch(&self) -> Result<(), Halt> {
        if self.switch.is_off_requested() { Err(Halt::SwitchedOff) } else { Ok(()) }
    }

    /// For this long, and two of the driver's buffers more.
    fn write_zeros(&mut self, duration: Duration) -> Result<(), Halt> {
        self.write_silence((duration.as_secs_f64() * self.buffering.sample_rate) as usize + 2 * self.mtu)
    }

    /// At least `count` zeros.
    fn write_silence(&mut self, count: usize) -> Result<(), Halt> {
        let (zeros, count) = (self.zeros.clone(), count.next_multiple_of(GRANULE));
        let mut firsts = (0..count).step_by(zeros[0].len());
        firsts.try_for_each(|first| self.write(&zeros, zeros[0].len().min(count - first), false))
    }

    /// Writes the first `count` samples of each channel, in as many calls as the driver needs.
    fn write(&mut self, chunk: &Antennas, count: usize, ends_burst: bool) -> Result<(), Halt> {
        // A burst's first write names its time, and must not be late for it.
        if self.start_ns.is_none() {
            self.wait_for_room()?;
        }
        self.latest_write = self.seconds_of(count);
        let mut done = 0;
        let mut moved = self.now();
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
                self.start_ns = None;
                self.written = (self.written + taken) % self.mtu.max(1);
                // A write has until the first of the buffers under way has left.
                let in_time = self.seconds_of(self.quirks.buffers_under_way.saturating_sub(1) * self.mtu);
                self.backlog.add(self.now(), in_time..=self.pipeline(), self.seconds_of(taken));
            }
            if taken > 0 || self.lead_and_backlog().1 > 0.0 {
                moved = self.now();
            } else if self.now() - moved > STALL.as_secs_f64() {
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
