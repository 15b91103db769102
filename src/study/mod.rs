//! Studies of a flowgraph over SNR and other settings: error rates, mutual information, theory, and plots.
//!
//! ```
//! use pairwave::study::{Capacity, Curves};
//!
//! let curves = Curves::load("capacity-2x2", &[""; 0], &["link.scheme=mercury,x-capacity"])?;
//! let needed = Capacity::to_reach(&curves, 3.0)?;
//! assert!(needed.points[0].snr_db - needed.points[1].snr_db > 0.9);
//! # Ok::<(), pairwave::Error>(())
//! ```

mod curves;

pub use curves::Curves;
pub use pairwave_study::{
    Axis, Capacity, CapacityPoint, ChannelFile, Comparison, Crossing, Destination, Figure, PlotOptions, Progress,
    Shard, StopRule, SubcarrierOrder, Sweep, SweepPoint, SweepResults, information, parse_snrs, reproduce, theory,
};
