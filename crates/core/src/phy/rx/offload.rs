//! Lets other threads read payloads, while the receiver goes on to the next frames. The threads are the caller's.

use std::collections::VecDeque;

use num_complex::Complex32;

use super::acquisition::Acquisition;
use super::payload::{PayloadReader, Reading};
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
}

/// What one thread needs to do jobs.
pub struct Worker {
    format: Format,
    reader: PayloadReader,
}

impl Worker {
    /// For frames of this format.
    pub fn new(format: &Format) -> Self {
        Self { format: format.clone(), reader: PayloadReader::new(format) }
    }

    /// Demodulates and decodes the job's payload.
    pub fn work(&mut self, job: &mut Job) {
        let antennas: Vec<&[Complex32]> = job.samples.iter().map(Vec::as_slice).collect();
        self.reader.read(&self.format, &mut job.reading, &antennas);
    }
}

/// Threads that each have a [`Worker`].
pub trait Workers: Send {
    /// Hands a job to any of the threads.
    fn submit(&mut self, job: Box<Job>);

    /// The oldest job, if it is done. With `wait`, or while too many are under way, it is `None` only if there is no job.
    fn collect(&mut self, wait: bool) -> Option<Box<Job>>;
}

/// The search for preambles, while workers may still have the frames before.
///
/// Only a frame's payload shows whether the frame has lost samples. But if the next preamble comes just where the frame should
/// end, it has lost none. So the search looks there first, and waits for the workers only if it finds no preamble.
#[derive(Default)]
pub struct Offload {
    pub workers: Option<Box<dyn Workers>>,
    /// The [end](Reading::end) of the latest frame and its last sample, while the search has skipped to that end on trust.
    trusted_end: Option<(u64, u64)>,
    /// Whether the latest job that has come back lost no samples.
    was_whole: bool,
    /// The jobs that have not come back, and the buffers of those that have.
    under_way: usize,
    spare: Vec<Antennas>,
}

impl Offload {
    pub fn is_busy(&self) -> bool {
        self.under_way > 0 || self.trusted_end.is_some()
    }

    /// Gives the workers a copy of a frame, and skips the search to the frame's end.
    pub fn submit(&mut self, format: &Format, reading: Reading, acquisition: &mut Acquisition) {
        let Some(workers) = &mut self.workers else { return };
        let end = reading.end;
        let length = (end - reading.corrections.offset(format.grid, 0)) as usize;
        let antennas = acquisition.samples(format, &reading.corrections);
        let mut samples = self.spare.pop().unwrap_or_else(|| vec![Vec::new(); antennas.len()]);
        samples.iter_mut().zip(antennas).for_each(|(copy, held)| held[..length].clone_into(copy));
        self.trusted_end = Some((end, reading.frame.signal.samples.end));
        workers.submit(Box::new(Job { reading, samples }));
        self.under_way += 1;
        acquisition.synchroniser.set_bookmark();
        acquisition.synchroniser.skip_to(end);
    }

    /// Turns the jobs that are done into events.
    pub fn collect(&mut self, wait: bool, events: &mut VecDeque<RxEvent>) {
        while let Some(job) = self.workers.as_mut().and_then(|workers| workers.collect(wait)) {
            self.under_way -= 1;
            self.was_whole = job.reading.frame.is_whole();
            self.spare.push(job.samples);
            events.push_back(RxEvent::Frame(Box::new(job.reading.frame)));
        }
    }

    /// Waits for all jobs. The search is then where it would be without workers.
    pub fn settle(&mut self, acquisition: &mut Acquisition, events: &mut VecDeque<RxEvent>) {
        self.collect(true, events);
        let Some((end, _)) = self.trusted_end.take() else { return };
        acquisition.synchroniser.return_to_bookmark();
        if self.was_whole {
            acquisition.synchroniser.skip_to(end);
        }
    }

    /// The next preamble in the first `length` samples, looked for first where the latest frame should end.
    pub fn search(
        &mut self,
        acquisition: &mut Acquisition,
        events: &mut VecDeque<RxEvent>,
        length: u64,
    ) -> Option<PreambleEstimate> {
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
                self.settle(acquisition, events);
                acquisition.synchroniser.search_within(length)
            }
        }
    }
}
