//! How a receiver leaves payloads to helpers and goes on to the next frame.

use std::ops::Range;

use num_complex::Complex32;

use super::{Event, Receiver};
use crate::frame::Antennas;
use crate::frame::helpers::{Helpers, Job};
use crate::frame::payload::Reading;
use crate::sync::preamble::{LONG_START, SHORT};
use crate::sync::preamble_estimate::PreambleEstimate;
use crate::sync::synchroniser::LATENCY;

/// The state of a receiver that has helpers.
///
/// Only a frame's payload shows whether it has lost samples. But if the next preamble comes just where the frame should end, it
/// has not. So the receiver looks there first, and waits for the helpers only if it finds none.
pub(super) struct Sharing {
    helpers: Box<dyn Helpers>,
    /// The end of the latest frame, while the search has skipped to it on trust.
    trusted_end: Option<u64>,
    /// Of the latest job that has come back.
    was_whole: bool,
    /// The jobs that have not come back, and the buffers of those that have.
    under_way: usize,
    spare: Vec<Antennas>,
}

impl Sharing {
    /// Gives the helpers a copy of the frame at `place` in the stream. Each of `antennas` begins at its start.
    pub(super) fn submit(&mut self, reading: Reading, antennas: &[&[Complex32]], place: Range<u64>) {
        let length = (place.end - place.start) as usize;
        let mut samples = self.spare.pop().unwrap_or_else(|| vec![Vec::new(); antennas.len()]);
        samples.iter_mut().zip(antennas).for_each(|(copy, held)| held[..length].clone_into(copy));
        self.helpers.submit(Box::new(Job { reading, samples }));
        self.under_way += 1;
        self.trusted_end = Some(place.end);
    }
}

impl Receiver {
    /// Leaves those payloads to `helpers` on which nothing waits: at a fixed rate, without retransmission or feedback in them.
    /// Frames then come later, but the same and in the same order.
    pub fn share_payloads(&mut self, helpers: Box<dyn Helpers>) {
        self.sharing = Some(Sharing { helpers, trusted_end: None, was_whole: true, under_way: 0, spare: Vec::new() });
    }

    /// Whether helpers have frames that [`poll`](Self::poll) has not given yet.
    pub fn awaits_helpers(&self) -> bool {
        self.sharing.as_ref().is_some_and(|sharing| sharing.under_way > 0 || sharing.trusted_end.is_some())
    }

    /// Waits until the helpers have finished all their frames. The search is then where it would be without them.
    pub fn wait_for_helpers(&mut self) {
        self.collect(true);
        let Some(sharing) = &mut self.sharing else { return };
        let Some(end) = sharing.trusted_end.take() else { return };
        self.synchroniser.return_to_bookmark();
        if sharing.was_whole {
            self.synchroniser.skip_to(end);
        }
    }

    /// The next preamble, looked for first where the latest frame should end.
    pub(super) fn search(&mut self) -> Option<PreambleEstimate> {
        let Some((sharing, end)) =
            self.sharing.as_mut().and_then(|sharing| sharing.trusted_end.map(|end| (sharing, end)))
        else {
            return self.synchroniser.search();
        };
        let due = end + (self.symbols.early() + LONG_START) as u64;
        match self.synchroniser.search_within(due + LATENCY as u64) {
            Some(training) if training.start.abs_diff(due) < SHORT as u64 / 2 => {
                sharing.trusted_end = None;
                self.synchroniser.drop_bookmark();
                Some(training)
            }
            None if self.synchroniser.length() < due + LATENCY as u64 => None,
            _ => {
                self.wait_for_helpers();
                self.synchroniser.search()
            }
        }
    }

    /// Turns the jobs that are done into events.
    pub(super) fn collect(&mut self, wait: bool) {
        let Some(sharing) = &mut self.sharing else { return };
        while let Some(job) = sharing.helpers.collect(wait) {
            sharing.under_way -= 1;
            sharing.was_whole = job.reading.is_whole();
            sharing.spare.push(job.samples);
            self.events.push_back(Event::Frame(job.reading.frame));
        }
    }
}
