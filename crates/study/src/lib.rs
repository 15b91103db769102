#![doc = include_str!("../README.md")]

mod capacity;
mod channel_file;
mod chart;
mod comparison;
mod csv;
#[doc(hidden)]
pub mod draws;
mod ensemble;
#[doc(hidden)]
pub mod goodput;
pub mod information;
#[doc(hidden)]
pub mod inspection;
mod parallel;
#[doc(hidden)]
pub mod report;
pub mod reproduce;
#[doc(hidden)]
pub mod settings;
mod snrs;
pub mod sounding;
mod sweep;
#[doc(hidden)]
pub mod tabulated;
pub mod theory;

pub use capacity::{Capacity, CapacityPoint};
pub use channel_file::ChannelFile;
pub use comparison::Comparison;
#[doc(hidden)]
pub use comparison::{Curve, MAX_THREADS};
pub use pairwave_core::channel::measured::{Axis, SubcarrierOrder};
pub use pairwave_core::figure::Figure;
pub use pairwave_core::files::Destination;
pub use pairwave_core::{Error, Link, Result};
pub use report::gaps::Gap;
pub use report::radio::{RadioReport, RateReport};
pub use report::{Change, Report};
pub use snrs::parse_snrs;
#[doc(hidden)]
pub use sweep::ParallelRun;
pub use sweep::{Crossing, PlotOptions, Progress, Shard, StopRule, Sweep, SweepPoint, SweepResults};
