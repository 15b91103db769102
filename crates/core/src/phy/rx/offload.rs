//! Lets other threads read payloads, while the receiver goes on to the next frames. The threads are the caller's.

use std::collections::VecDeque;

use num_complex::Complex32;

use super::acquisition::Acquisition;
use super::payload::{Join, PayloadReader, Reading};
use crate::math::scratch::append;
use crate::phy::Antennas;
use crate::phy::format::Format;
use crate::phy::sync::preamble::{LONG_START, SHORT};
use crate::phy::sync::preamble_estimate::PreambleEstimate;
use crate::phy::sync::synchroniser::LATENCY;
use crate::phy::vectors::RxEvent;

/// A payload with a copy of its samples.
pub struct Job {
    reading: Reading,
    samples: Antennas,
    /// Once the job is done: whether the payload's plan was found.
    is_readable: bool,
}

/// What one thread needs to do jobs.
pub struct Worker {
    format: Format,
    reader: PayloadReader,
}

impl Worker {
    /// For frames of this format.
    pub fn new(format: &Format, join: Join) -> Self {
        Self { format: format.clone(), reader: PayloadReader::new(format).helped_by(join) }
    }

    /// Demodulates and decodes the job's payload.
    pub fn work(&mut self, job: &mut Job) {
        let antennas: Vec<&[Complex32]> = job.samples.iter().map(Vec::as_slice).collect();
        job.is_readable = self.reader.read(&self.format, &mut job.reading, &antennas);
    }
}

/// Threads that each have a [`Worker`].
pub trait Workers: Send {
    /// Hands a job to any of the threads. Jobs must be begun in this order, as one may wait for the plan in an earlier one.
    fn submit(&mut self, job: Box<Job>);

    /// The oldest job, if it is done. With `wait`, or while too many are under way, it is `None` only if there is no job.
    fn collect(&mut self, wait: bool) -> Option<Box<Job>>;
}

/// The payloads that are being read, the events that wait behind them, and the search for preambles meanwhile.
///
/// Only a frame's payload shows whether the frame has lost samples. But if the next preamble comes just where the frame should
/// end, it has lost none. So the search looks there first, and waits for the payload only if it finds no preamble.
///
/// The search takes the same steps without workers. So the events, and their order, depend on the samples alone.
pub struct Offload {
    pub workers: Option<Box<dyn Workers>>,
    /// It reads the payloads if there are no workers.
    reader: PayloadReader,
    /// The events in their order, with `None` for each job that has not come back.
    events: VecDeque<Option<RxEvent>>,
    /// The [end](Reading::end) of the latest frame and its last sample, while the search has skipped to that end on trust.
    trusted_end: Option<(u64, u64)>,
    /// Whether the latest payload that has been read lost no samples.
    was_whole: bool,
    /// The buffers of the jobs that have come back.
    spare: Vec<Antennas>,
}

impl Offload {
    pub fn new(format: &Format) -> Self {
        Self {
            workers: None,
            reader: PayloadReader::new(format),
            events: VecDeque::new(),
            trusted_end: None,
            was_whole: false,
            spare: Vec::new(),
        }
    }

    /// Queues an event behind the frames that the workers still have.
    pub fn emit(&mut self, event: RxEvent) {
        self.events.push_back(Some(event));
    }

    /// The oldest event, unless the workers still have it.
    pub fn next_event(&mut self) -> Option<RxEvent> {
        while self.collect(false) {}
        self.events.pop_front_if(|event| event.is_some())?
    }

    /// Reads a payload or gives the workers a copy of it, and skips the search to the frame's end.
    pub fn submit(&mut self, format: &Format, mut reading: Reading, acquisition: &mut Acquisition) {
        let end = reading.end;
        self.trusted_end = Some((end, reading.frame.signal.samples.end));
        self.events.push_back(None);
        let antennas = acquisition.samples(format, &reading.corrections);
        if let Some(workers) = &mut self.workers {
            let length = (end - reading.corrections.offset(format.grid, 0)) as usize;
            let mut samples = self.spare.pop().unwrap_or_else(|| vec![Vec::new(); antennas.len()]);
            for (copy, held) in samples.iter_mut().zip(antennas) {
                copy.clear();
                append(copy, &held[..length]);
            }
            workers.submit(Box::new(Job { reading, samples, is_readable: false }));
        } else {
            let is_readable = self.reader.read(format, &mut reading, &antennas);
            self.conclude(reading, is_readable);
            // No way back into a whole frame is needed.
            self.trusted_end.take_if(|_| self.was_whole);
        }
        if self.trusted_end.is_some() {
            acquisition.synchroniser.set_bookmark();
        }
        acquisition.synchroniser.skip_to(end);
    }

    /// Takes the oldest job back if it is done, or with `wait` once it is. It says whether there was one.
    pub fn collect(&mut self, wait: bool) -> bool {
        let Some(job) = self.workers.as_mut().and_then(|workers| workers.collect(wait)) else { return false };
        self.spare.push(job.samples);
        self.conclude(job.reading, job.is_readable);
        true
    }

    /// Puts the event of the oldest payload in its place.
    fn conclude(&mut self, reading: Reading, is_readable: bool) {
        self.was_whole = is_readable && reading.frame.is_whole();
        if let Some(place) = self.events.iter_mut().find(|event| event.is_none()) {
            *place = Some(if is_readable { RxEvent::Frame(Box::new(reading.frame)) } else { RxEvent::Unreadable });
        }
    }

    /// Waits for all jobs. If the latest frame has lost samples, the search goes back into it, and the result is true.
    pub fn settle(&mut self, acquisition: &mut Acquisition) -> bool {
        while self.collect(true) {}
        let Some((end, _)) = self.trusted_end.take() else { return false };
        acquisition.synchroniser.return_to_bookmark();
        if self.was_whole {
            acquisition.synchroniser.skip_to(end);
        }
        !self.was_whole
    }

    /// The next preamble in the first `length` samples, looked for first where the latest frame should end.
    pub fn search(&mut self, acquisition: &mut Acquisition, length: u64) -> Option<PreambleEstimate> {
        let Some((_, last)) = self.trusted_end else { return acquisition.synchroniser.search_within(length) };
        let due = last + LONG_START as u64;
        match acquisition.synchroniser.search_within(due + LATENCY as u64) {
            Some(preamble) if preamble.start.abs_diff(due) < SHORT as u64 / 2 => {
                self.trusted_end = None;
                acquisition.synchroniser.drop_bookmark();
                Some(preamble)
            }
            None if acquisition.synchroniser.length() < due + LATENCY as u64 => None,
            _ => {
                self.settle(acquisition);
                acquisition.synchroniser.search_within(length)
            }
        }
    }
}
