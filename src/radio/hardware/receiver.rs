//! A radio's receive stream. A thread of its own reads it into a queue, so a pause of the flowgraph loses nothing.
//!
//! A bad read loses samples and is counted. Only a radio that gives none for two seconds ends the run.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, SyncSender, channel, sync_channel};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use num_complex::Complex32;

use super::buffering::Buffering;
use super::burst::START_DELAY;
use super::driver::{Cause, DriverError, Quirks, Received, RxStream};
use super::gain::{GainState, RxGain};
use super::tr_switch::{Gate, TrSwitch};
use crate::probe::Probe;
use crate::radio::streamer::{Arrival, Chunk, RxStreamer, STALL, WAIT, read_ahead, stalled};
use pairwave_core::internal::framed::phy::Antennas;
use pairwave_core::{Error, Result};

const KEY: &str = "radio.receive";
/// Seconds of samples that are dropped at the start, while the DC correction and the filters settle.
const SETTLING: f64 = 0.02;
/// The same after each burst of a half-duplex radio: so many seconds, but at least so many samples.
const SETTLING_AFTER_BURST: (f64, usize) = (0.25e-3, 1024);
/// The longest that a read holds up a half-duplex radio's transmitter.
const HALF_DUPLEX_WAIT: Duration = Duration::from_millis(1);

/// Finds lost samples by the gaps in a stream's timestamps, which is all that a Lime shows of them.
#[derive(Default)]
struct Timestamps {
    /// The time that the next read should have.
    expected_ns: Option<i64>,
    /// Whether the latest read had the time that was expected.
    consistent: bool,
}

impl Timestamps {
    /// The samples that were lost before this read, if the timestamps can be trusted.
    fn lost_samples(&mut self, received: &Received, sample_rate: f64) -> Option<u64> {
        let sample_ns = 1e9 / sample_rate;
        let next = received.time_ns.map(|time| time.wrapping_add((received.count as f64 * sample_ns) as i64));
        let error = std::mem::replace(&mut self.expected_ns, next)?.abs_diff(received.time_ns?);
        let consistent = error as f64 <= 4.0 * sample_ns + 2.0;
        let lost = if consistent { 0 } else { (error as f64 / sample_ns).round() as u64 };
        (std::mem::replace(&mut self.consistent, consistent) || consistent).then_some(lost)
    }
}

/// The thread's side.
struct Reader {
    stream: Box<dyn RxStream>,
    gain: RxGain,
    /// Present if the radio takes turns.
    tr_switch: Option<Arc<TrSwitch>>,
    /// After a burst: the samples from its end to the next one that is queued.
    recovery: Option<u64>,
    channels: usize,
    sample_rate: f64,
    chunk_length: usize,
    /// From reading the device's clock to a timed start, for a stream that needs one.
    delay: Option<Duration>,
    chunks: SyncSender<Chunk>,
    /// The samples that have entered the queue.
    queued: Arc<AtomicU64>,
    /// Chunks that have been read, for their memory.
    spares: Receiver<Antennas>,
    overruns: Probe<Option<u64>>,
    stop: Arc<AtomicBool>,
    /// Samples that are still to be dropped.
    unsettled: usize,
    /// Samples have been lost since the last that were queued.
    losing: bool,
    /// The time of the next sample. It counts lost samples too, where their number is known.
    time: u64,
}

impl Reader {
    fn run(mut self) -> Result<()> {
        let outcome = self.start().and_then(|()| self.read_all());
        // Nothing depends on it any more.
        self.stream.stop().ok();
        self.tr_switch.iter().for_each(|switch| switch.abandon());
        outcome
    }

    fn is_half_duplex(&self) -> bool {
        self.tr_switch.as_ref().is_some_and(|switch| switch.is_half_duplex)
    }

    fn start(&mut self) -> Result<()> {
        if self.is_half_duplex() {
            self.gain.restore();
        }
        let started = self.stream.start(self.delay);
        started.map_err(|error| Error::failure(format!("{KEY}: the driver cannot start the stream ({error})")))
    }

    /// Stops a half-duplex radio's stream for a burst, and starts it again afterwards.
    fn give_way(&mut self, switch: &TrSwitch) -> Result<()> {
        let stopped = Instant::now();
        self.stream.stop().map_err(|error| stalled(KEY, Some(&error.message)))?;
        while !self.stop.load(Ordering::Relaxed) {
            let Some(burst_end) = switch.give_way() else { continue };
            self.start()?;
            let samples_since = |instant: Instant| (instant.elapsed().as_secs_f64() * self.sample_rate) as u64;
            let settling = SETTLING_AFTER_BURST.1.max((SETTLING_AFTER_BURST.0 * self.sample_rate) as usize);
            self.time += samples_since(stopped) + settling as u64;
            self.recovery = Some(samples_since(burst_end) + settling as u64);
            self.unsettled = settling;
            break;
        }
        Ok(())
    }

    fn read_all(&mut self) -> Result<()> {
        let mut timestamps = Timestamps::default();
        let mut chunk = self.spare();
        let mut moved = Instant::now();
        let mut complaint = None;
        let patience = if self.is_half_duplex() { HALF_DUPLEX_WAIT } else { WAIT };
        while !self.stop.load(Ordering::Relaxed) {
            if let Some(switch) = self.tr_switch.clone().filter(|switch| switch.is_requested()) {
                self.give_way(&switch)?;
                moved = Instant::now();
                continue;
            }
            match self.stream.read(&mut chunk.iter_mut().map(Vec::as_mut_slice).collect::<Vec<_>>(), patience) {
                Ok(received) if received.count > 0 => {
                    match timestamps.lost_samples(&received, self.sample_rate) {
                        Some(0) => self.overruns.update(|count| *count = count.or(Some(0))),
                        Some(lost) => {
                            self.time += lost;
                            self.count_loss();
                        }
                        None => {}
                    }
                    chunk.iter_mut().for_each(|samples| samples.truncate(received.count));
                    self.queue(std::mem::replace(&mut chunk, self.spare()), timestamps.consistent);
                    moved = Instant::now();
                    complaint = None;
                    continue;
                }
                // A Pluto that has been unplugged times out at once.
                Ok(_) | Err(DriverError { cause: Cause::Timeout, .. }) => std::thread::sleep(Duration::from_millis(1)),
                Err(error) => {
                    self.count_loss();
                    // UHD and LimeSuite drop a stream command that came late, and then give nothing more.
                    if error.cause != Cause::SamplesLost {
                        self.restart();
                    }
                    // The first error is the cause, and those of the restarted stream follow from it.
                    complaint =
                        complaint.filter(|first: &DriverError| first.cause != Cause::SamplesLost).or(Some(error));
                }
            }
            if moved.elapsed() > STALL {
                return Err(match complaint {
                    Some(error) if error.cause == Cause::SamplesLost => Error::failure(format!(
                        "{KEY}: every read fails ({error}); lower radio.sample_rate, or use a faster port"
                    )),
                    other => stalled(KEY, other.as_ref().map(|error| error.message.as_str())),
                });
            }
        }
        Ok(())
    }

    /// If this fails, the reads that follow do too, and the stall is reported.
    fn restart(&mut self) {
        self.stream.stop().ok();
        std::thread::sleep(WAIT);
        self.stream.start(self.delay.map(|delay| 2 * delay)).ok();
    }

    fn spare(&self) -> Antennas {
        let mut chunk = self.spares.try_recv().unwrap_or_else(|_| vec![Vec::new(); self.channels]);
        chunk.iter_mut().for_each(|samples| samples.resize(self.chunk_length, Complex32::ZERO));
        chunk
    }

    /// Drops those of the samples that have not settled, or that the radio's own burst covers.
    fn drop_unusable(&mut self, antennas: &mut Antennas, has_timestamps: bool) {
        let unsettled = self.unsettled.min(antennas[0].len());
        let count = antennas[0].len() - unsettled;
        self.unsettled -= unsettled;
        let covered = match self.tr_switch.as_ref().map(|switch| switch.on_read(self.time, count, has_timestamps)) {
            None | Some(Gate::Open) => 0,
            Some(Gate::Closed) => count,
            Some(Gate::Opens { dropped, recovery }) => {
                self.recovery = Some(recovery);
                dropped
            }
        };
        self.time += covered as u64;
        antennas.iter_mut().for_each(|samples| drop(samples.drain(..unsettled + covered)));
    }

    fn queue(&mut self, mut antennas: Antennas, has_timestamps: bool) {
        self.drop_unusable(&mut antennas, has_timestamps);
        if antennas[0].is_empty() {
            return;
        }
        self.gain.on_samples(&antennas);
        let recovery = self.recovery.take();
        let chunk =
            Chunk { antennas, time: self.time, follows_gap: self.losing || recovery.is_some(), recovery, consumed: 0 };
        let count = chunk.left() as u64;
        self.time += count;
        if self.chunks.try_send(chunk).is_ok() {
            self.queued.fetch_add(count, Ordering::Relaxed);
            self.losing = false;
        } else {
            self.count_loss();
        }
    }

    /// Losses in a row count as one.
    fn count_loss(&mut self) {
        if self.unsettled == 0 && !std::mem::replace(&mut self.losing, true) {
            self.overruns.update(|count| *count.get_or_insert(0) += 1);
        }
    }
}

/// The flowgraph's side. The stream starts at the first read.
pub struct DeviceReceiver {
    /// Until it is started.
    reader: Option<Reader>,
    thread: Option<JoinHandle<Result<()>>>,
    chunks: Receiver<Chunk>,
    /// The samples that have entered the queue, and those that have been consumed.
    queued: Arc<AtomicU64>,
    consumed: u64,
    spares: Sender<Antennas>,
    chunk: Chunk,
    gain: Probe<GainState>,
    overruns: Probe<Option<u64>>,
    stop: Arc<AtomicBool>,
}

impl DeviceReceiver {
    pub fn new(
        stream: Box<dyn RxStream>,
        quirks: Quirks,
        channels: usize,
        buffering: Buffering,
        gain: RxGain,
        tr_switch: Option<Arc<TrSwitch>>,
    ) -> Self {
        let Buffering { sample_rate, chunk_length, .. } = buffering;
        let samples = read_ahead(sample_rate);
        // SoapyHackRF loses count of its buffers if it is started again while one of them is partly read.
        let is_half_duplex = tr_switch.as_ref().is_some_and(|switch| switch.is_half_duplex);
        let chunk_length = if is_half_duplex && stream.mtu() > 0 { stream.mtu() } else { chunk_length };
        let (to_flowgraph, chunks) = sync_channel(samples.div_ceil(chunk_length));
        let (spares, from_flowgraph) = channel();
        let overruns = Probe::default();
        overruns.set(quirks.reports_overruns.then_some(0));
        let stop = Arc::<AtomicBool>::default();
        let queued = Arc::<AtomicU64>::default();
        let gain_state = gain.state();
        let reader = Reader {
            stream,
            gain,
            tr_switch,
            recovery: None,
            channels,
            sample_rate,
            chunk_length,
            delay: (quirks.needs_timed_start && channels > 1).then_some(START_DELAY),
            chunks: to_flowgraph,
            queued: queued.clone(),
            spares: from_flowgraph,
            overruns: overruns.clone(),
            stop: stop.clone(),
            unsettled: (SETTLING * sample_rate) as usize,
            losing: false,
            time: 0,
        };
        let chunk = Chunk { antennas: vec![Vec::new(); channels], ..Chunk::default() };
        Self {
            reader: Some(reader),
            thread: None,
            chunks,
            queued,
            consumed: 0,
            spares,
            chunk,
            gain: gain_state,
            overruns,
            stop,
        }
    }

    fn join(&mut self) -> Result<()> {
        let outcome = self.thread.take().map_or(Ok(Ok(())), JoinHandle::join);
        outcome.unwrap_or_else(|_| Err(Error::failure(format!("{KEY}: its thread has panicked"))))
    }

    /// Waits a little for samples. It gives what a read comes to, unless that is what it can [lend](Self::lend).
    pub fn wait(&mut self) -> Result<Option<Arrival<'static>>> {
        if let Some(reader) = self.reader.take() {
            let thread = std::thread::Builder::new().name("receive".to_owned()).spawn(move || reader.run());
            self.thread = Some(thread.map_err(Error::failure)?);
        }
        if self.chunk.left() == 0 {
            match self.chunks.recv_timeout(WAIT) {
                Ok(next) => drop(self.spares.send(std::mem::replace(&mut self.chunk, next).antennas)),
                Err(RecvTimeoutError::Timeout) if self.chunk.consumed == 0 => return Ok(Some(Arrival::Starting)),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return self.join().map(|()| Some(Arrival::End)),
            }
        }
        Ok(None)
    }

    /// The samples that it holds.
    pub fn lend(&self) -> Arrival<'_> {
        self.chunk.lend(usize::MAX, self.gain.get().db)
    }
}

impl RxStreamer for DeviceReceiver {
    fn read(&mut self) -> Result<Arrival<'_>> {
        Ok(self.wait()?.unwrap_or_else(|| self.lend()))
    }

    fn consume(&mut self, count: usize) {
        self.chunk.consumed += count;
        self.consumed += count as u64;
    }

    fn backlog(&self) -> u64 {
        self.queued.load(Ordering::Relaxed).saturating_sub(self.consumed)
    }

    fn overruns(&self) -> Option<u64> {
        self.overruns.get()
    }
}

impl Drop for DeviceReceiver {
    fn drop(&mut self) {
        self.stop.store(true, Ordering::Relaxed);
        self.join().ok();
    }
}
