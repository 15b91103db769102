//! The medium access layer (MAC): the whole protocol of one station, as a state machine with no I/O.
//!
//! It knows no samples, threads, sockets or wall clock. [`Station`] is given frames, reports, data and the time, and is polled
//! for frames to send and for events. docs/architecture.md follows a packet through it.

pub mod adaptation;
mod arq;
pub mod delivery;
pub mod duplex;
pub mod identification;
pub mod originator;
pub mod queue;
pub mod recipient;
pub mod report;
pub mod station;
pub mod supervision;
mod turnaround;
pub mod turns;

/// A time or a duration, counted in samples.
pub type Time = u64;
