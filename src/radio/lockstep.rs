//! Feedback over the virtual radio, with a delay that is fixed in samples. The counts of a run then follow from its seed,
//! however its two threads are scheduled.

use async_channel::{Receiver, Sender, unbounded};

use pairwave_core::frame::plan::Plan;

/// The samples that cross the virtual air at once.
pub const PIECE: usize = 1 << 14;
/// The samples that the receiver takes at once.
pub const STEP: usize = 1 << 12;
/// The pieces by which feedback is late. They are what the two threads can work on side by side.
const DELAY: u64 = 6;
pub const DELAY_SAMPLES: u64 = DELAY * PIECE as u64;

/// The transmitter's end. It runs no more than the delay ahead, which bounds both queues.
pub struct Lockstep {
    /// For each piece, the samples that the receiver has got up to its end. Overruns and the clock's offset make them differ
    /// from those sent.
    arrivals: Receiver<u64>,
    /// For each step, the plan that came of it.
    feedback: Receiver<Option<Plan>>,
    pieces: u64,
    steps: u64,
}

impl Lockstep {
    /// With the ends of the radio and of the receiver.
    pub fn new() -> (Self, Sender<u64>, Sender<Option<Plan>>) {
        let (radio, arrivals) = unbounded();
        let (receiver, feedback) = unbounded();
        (Self { arrivals, feedback, pieces: 0, steps: 0 }, radio, receiver)
    }

    /// The newest plan that has come since the last call, once `sent` samples are out. It waits for the receiver to get that
    /// far, or to end.
    pub async fn newest(&mut self, sent: u64) -> Option<Plan> {
        let mut newest = None;
        while self.pieces + DELAY < sent / PIECE as u64
            && let Ok(arrived) = self.arrivals.recv().await
        {
            self.pieces += 1;
            while self.steps < arrived / STEP as u64
                && let Ok(plan) = self.feedback.recv().await
            {
                self.steps += 1;
                newest = plan.or(newest);
            }
        }
        newest
    }
}
