//! Feedback over the virtual radio, with a delay that is fixed in samples. The counts of a run then follow from its seed,
//! however its two threads are scheduled.

use async_channel::{Receiver, Sender, unbounded};

use pairwave_core::frame::feedback::Feedback;

/// The samples that cross the virtual air at once.
pub const PIECE: usize = 1 << 14;
/// The samples that the receiver takes at once.
pub const STEP: usize = 1 << 12;
/// The samples by which feedback is late, unless the user says. They are what the two threads can work on side by side.
pub const DELAY_SAMPLES: u64 = 6 * PIECE as u64;
/// The receiver keeps its plans for no longer than this.
pub const MOST_DELAY_SAMPLES: u64 = 1 << 23;

/// The transmitter's end. It runs no more than the delay ahead, which bounds both queues.
pub struct Lockstep {
    /// For each piece, the samples that the receiver has got up to its end. Overruns and the clock's offset make them differ
    /// from those sent.
    arrivals: Receiver<u64>,
    /// For each step, the feedback that came of it.
    feedback: Receiver<Option<Feedback>>,
    delay_samples: u64,
    pieces: u64,
    steps: u64,
}

impl Lockstep {
    /// With the ends of the radio and of the receiver.
    pub fn new(delay_samples: u64) -> (Self, Sender<u64>, Sender<Option<Feedback>>) {
        let (radio, arrivals) = unbounded();
        let (receiver, feedback) = unbounded();
        // The radio may hold a piece back until a sample follows it.
        let delay_samples = delay_samples.max(1);
        (Self { arrivals, feedback, delay_samples, pieces: 0, steps: 0 }, radio, receiver)
    }

    /// The feedback that has come since the last call, once `sent` samples are out. It waits for the receiver to get that
    /// far, or to end.
    pub async fn newest(&mut self, sent: u64) -> Option<Feedback> {
        let mut newest = None;
        while (self.pieces + 1) * PIECE as u64 + self.delay_samples <= sent
            && let Ok(arrived) = self.arrivals.recv().await
        {
            self.pieces += 1;
            while self.steps < arrived / STEP as u64
                && let Ok(feedback) = self.feedback.recv().await
            {
                self.steps += 1;
                newest = newest.into_iter().chain(feedback).reduce(Feedback::updated);
            }
        }
        newest
    }
}
