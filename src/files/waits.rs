//! What the blocks of a run wait for at their pipes, so that the run can say so.

use std::time::{Duration, Instant};

use crate::probe::Probe;

/// A shorter wait is not worth a word.
const LASTING: Duration = Duration::from_millis(300);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Awaited {
    /// The first bytes of an input.
    Writer,
    /// A process that opens an output.
    Reader,
    /// Room in an output that is open.
    Room,
}

#[derive(Clone, Debug)]
struct Wait {
    subject: String,
    awaited: Awaited,
    since: Instant,
}

#[derive(Clone, Debug, Default)]
pub struct Waits(Probe<Vec<Wait>>);

impl Waits {
    /// Makes a call that may wait for the pipe that `subject` names.
    pub fn during<T>(&self, subject: &str, awaited: Awaited, call: impl FnOnce() -> T) -> T {
        self.0.update(|waits| waits.push(Wait { subject: subject.to_owned(), awaited, since: Instant::now() }));
        let outcome = call();
        self.0.update(|waits| waits.retain(|wait| wait.subject != subject));
        outcome
    }

    fn lasting(&self) -> impl Iterator<Item = Wait> {
        self.0.get().into_iter().filter(|wait| wait.since.elapsed() >= LASTING)
    }

    /// A warning for each pipe that has no other end yet.
    pub fn warnings(&self) -> impl Iterator<Item = String> {
        self.lasting().filter_map(|Wait { subject, awaited, .. }| match awaited {
            Awaited::Writer => Some(format!("{subject} is a pipe that has given nothing yet; waiting for its writer")),
            Awaited::Reader => Some(format!("{subject} is a pipe that nobody has opened yet; waiting for its reader")),
            Awaited::Room => None,
        })
    }

    /// Once the run has been stopped: why an output has not got all that was meant for it, if one has not.
    pub fn held_up(&self) -> Option<String> {
        self.lasting().find_map(|Wait { subject, awaited, .. }| match awaited {
            Awaited::Writer => None,
            Awaited::Reader => Some(format!("{subject} got nothing, as nobody opened that pipe for reading")),
            Awaited::Room => Some(format!("{subject} ends early, as the reader of that pipe stopped reading")),
        })
    }
}
