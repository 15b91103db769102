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
//! All that these pages show keeps working in later releases. Hidden items serve the command, and may change.

pub mod blocks;
mod channel;
mod diversity;
mod error;
mod files;
pub mod flowgraph;
mod frame;
#[doc(hidden)]
pub mod internals;
mod link;
mod math;
mod modem;
mod names;
mod ofdm;
mod plan;
pub mod radio;
mod schemes;
mod stream;
pub mod study;
#[cfg(test)]
mod testing;
mod transceiver;

pub use channel::model::ChannelModel;
pub use diversity::detector::Detection;
pub use error::{Error, Result};
pub use link::{CodeBlock, CodeOutline, Link, LinkBuilder, PlanOutline, PlannedPair, PlannedSubchannel};
pub use modem::ldpc::Fec;
pub use modem::qam::Qam;
pub use modem::soft::LlrRule;
pub use modem::tally::Tally;
pub use plan::pairing::Pairing;
pub use plan::power::Power;
pub use schemes::custom::CustomScheme;
pub use schemes::rule::{PairDesign, PairGains};
pub use stream::{Coefficient, PlanItem};
