#![doc = include_str!("../README.md")]

mod asymptote;
mod capacity;
mod channel_file;

mod comparison;
mod csv;
mod draws;

mod goodput;
pub mod information;
mod inspection;
// Clippy sees it, and so insists on a doc for each of its items.
#[cfg_attr(not(clippy), doc(hidden))]
pub mod internal;
mod parallel;
mod report;
pub mod reproduce;
mod settings;
mod snrs;
pub mod sounding;
mod sweep;
mod tabulated;
pub mod theory;

pub use capacity::{Capacity, CapacityPoint};
pub use channel_file::ChannelFile;
pub use comparison::Comparison;
pub use pairwave_core::internal::channel::{Axis, SubcarrierOrder};
pub use pairwave_core::internal::figure::Figure;
pub use pairwave_core::internal::files::Destination;
pub use pairwave_core::{Error, Link, Result};
pub use report::gaps::Gap;
pub use report::radio::{DirectionReport, RadioReport, RateReport, TransferReport};
pub use report::{Change, Report};
pub use snrs::parse_snrs;
pub use sweep::{Crossing, PlotOptions, Progress, Shard, StopRule, Sweep, SweepPoint, SweepResults};
