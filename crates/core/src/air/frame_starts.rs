//! Finds where frames begin in the samples that are sent, whichever blocks they have passed.

use std::collections::VecDeque;

use num_complex::Complex32;

use crate::phy::format::Format;
use crate::phy::sync::preamble::LONG_START;
use crate::phy::sync::synchroniser::{self, FrameSynchroniser};

/// A frame is known once so many samples have come after its first.
pub const LATENCY: usize = LONG_START + synchroniser::LATENCY;

pub struct FrameStarts {
    synchroniser: FrameSynchroniser,
    shortest_frame: u64,
    starts: VecDeque<u64>,
}

impl FrameStarts {
    pub fn new(format: &Format) -> Self {
        let synchroniser = FrameSynchroniser::new(format.link.isa, 1);
        Self { synchroniser, shortest_frame: format.empty_frame() as u64, starts: VecDeque::new() }
    }

    /// Takes more samples of the first antenna, whose preamble has no cyclic shift.
    pub fn push(&mut self, samples: &[Complex32]) {
        self.synchroniser.extend(&[samples]);
        while let Some(training) = self.synchroniser.search() {
            let start = training.start.saturating_sub(LONG_START as u64);
            self.starts.push_back(start);
            self.synchroniser.skip_to(start + self.shortest_frame);
        }
    }

    /// The first sample of the first frame that begins at `position` or later, if that is known. Earlier frames are forgotten.
    pub fn first_from(&mut self, position: u64) -> Option<u64> {
        while self.starts.pop_front_if(|start| *start < position).is_some() {}
        self.starts.front().copied()
    }
}
