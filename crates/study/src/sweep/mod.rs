//! Error-rate curves that can be resumed, and shared among machines.
//!
//! A point's stream is cut into *chunks* of whole trials. Each chunk's counts follow from the seed and its place alone,
//! and chunks are added up in order. So threads, interruptions and shards change nothing. A long chunk, as a long
//! coherence makes, is counted and saved in *fragments*, which add up to the same counts.

mod crossing;
mod figure;
mod identity;
mod merge;
mod parallel_run;
mod point;
mod results;
mod rule;
mod runner;
mod shard;
mod workers;

pub use crossing::Crossing;
pub use figure::PlotOptions;
pub use parallel_run::ParallelRun;
pub use point::SweepPoint;
pub use results::SweepResults;
pub use rule::StopRule;
pub use runner::{Progress, Sweep};
pub use shard::Shard;
