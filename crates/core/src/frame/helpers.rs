//! Lets other threads read payloads, while the receiver goes on to the next frames. The threads are the caller's.

use num_complex::Complex32;

use super::Antennas;
use super::format::Format;
use super::payload::{PayloadReader, Reading};

/// A payload with a copy of its samples.
pub struct Job {
    pub(super) reading: Reading,
    pub(super) samples: Antennas,
}

/// What one thread needs to do jobs.
pub struct Helper {
    format: Format,
    reader: PayloadReader,
}

impl Helper {
    pub fn new(format: &Format) -> Self {
        Self { format: format.clone(), reader: PayloadReader::new(format) }
    }

    pub fn work(&mut self, job: &mut Job) {
        let antennas: Vec<&[Complex32]> = job.samples.iter().map(Vec::as_slice).collect();
        self.reader.read(&self.format, &mut job.reading, &antennas);
    }
}

/// Threads that each have a [`Helper`].
pub trait Helpers: Send {
    fn submit(&mut self, job: Box<Job>);

    /// The oldest job, if it is done. With `wait`, or while too many are under way, it is `None` only if there is no job.
    fn collect(&mut self, wait: bool) -> Option<Box<Job>>;
}
