//! FutureSDR blocks for MIMO and OFDM links that code a strong and a weak subchannel together, so that the weak one
//! stops deciding the error rate.
//!
//! Describe a [`Link`], then make its [`blocks`] and wire them yourself, or let [`flowgraph`] do so from a file.
//!
//! ```
//! use futuresdr::prelude::*;
//! use pairwave::blocks::*;
//! use pairwave::{Link, Qam};
//!
//! let link = Link::builder("x-precoder").antennas(2, 2).modulation(Qam::QAM16).snr_db(24.0).build()?;
//! let (fading, planner, channel) = (Fading::new(&link), Planner::new(&link), Channel::new(&link));
//! let (source, mapper) = (Source::new(&link).limit(1_000_000), Mapper::new(&link));
//! let (encoder, precoder) = (PairEncoder::new(&link), Precoder::new(&link));
//! let (combiner, detector, sink) = (Combiner::new(&link), Detector::new(&link), BerSink::new(&link));
//! let counts = sink.probe();
//!
//! let mut fg = Flowgraph::new();
//! connect!(fg,
//!     source > mapper > encoder > precoder;
//!     precoder.outputs[0] > inputs[0].channel.outputs[0] > inputs[0].combiner;
//!     precoder.outputs[1] > inputs[1].channel.outputs[1] > inputs[1].combiner;
//!     combiner > detector > sink;
//!     fading.draws > draws.planner; fading.draws > draws.channel;
//!     planner.plans > plans.encoder; planner.plans > plans.precoder;
//!     planner.plans > plans.combiner; planner.plans > plans.detector
//! );
//! Runtime::new().run(fg)?;
//! assert!(counts.get().ber() < 2e-3);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! All that these pages show keeps working in later releases. The hidden module `internal` serves the command, and may change.

pub mod blocks;
mod driver;
mod files;
pub mod flowgraph;
mod host;
// Clippy sees it, and so insists on a doc for each of its items.
#[cfg_attr(not(clippy), doc(hidden))]
pub mod internal;
mod meter;
mod probe;
pub mod radio;
pub mod study;
#[cfg(test)]
mod testing;

/// The version of FutureSDR that the blocks are built on.
pub use futuresdr;
/// The signal processing on slices, without a flowgraph.
pub use pairwave_core as dsp;
pub use pairwave_core::{
    ChannelModel, CodeBlock, CodeOutline, Coefficient, CustomScheme, Detection, Error, Fec, Link, LinkBuilder, LlrRule,
    PairDesign, PairGains, Pairing, PlanItem, PlanOutline, PlannedPair, PlannedSubchannel, Power, Qam, Result, Tally,
};
