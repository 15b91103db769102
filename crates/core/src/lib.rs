#![doc = include_str!("../README.md")]

#[doc(hidden)]
pub mod air;
#[doc(hidden)]
pub mod channel;
#[doc(hidden)]
pub mod closed_loop;
#[doc(hidden)]
pub mod fec;
#[doc(hidden)]
pub mod frame;
#[doc(hidden)]
pub mod link;
#[doc(hidden)]
pub mod math;
#[doc(hidden)]
pub mod modem;
#[doc(hidden)]
pub mod ofdm;
#[doc(hidden)]
pub mod open_loop;
#[doc(hidden)]
pub mod setting;
#[doc(hidden)]
pub mod stream;
#[doc(hidden)]
pub mod sync;
#[cfg(test)]
mod testing;

pub use channel::model::ChannelModel;
pub use closed_loop::plan::pairing::Pairing;
pub use closed_loop::plan::power::Power;
pub use closed_loop::schemes::custom::CustomScheme;
pub use closed_loop::schemes::rule::{PairDesign, PairGains};
pub use fec::ldpc::Fec;
pub use frame::ends::{FrameEvent, FrameReceiver, FrameTransmitter, ReceivedFrame};
pub use link::{
    CodeBlock, CodeOutline, FecDecoder, FecEncoder, Link, LinkBuilder, Ofdm, Plan, PlanOutline, PlannedPair,
    PlannedSubchannel, Planner, Receiver, Transmitter,
};
pub use modem::qam::Qam;
pub use modem::soft::LlrRule;
pub use modem::tally::Tally;
pub use num_complex::Complex32;
pub use open_loop::detector::Detection;
#[doc(inline)]
pub use pairwave_base::{Error, Result};
#[doc(hidden)]
pub use pairwave_base::{error, names};
#[doc(hidden)]
#[cfg(feature = "files")]
pub use pairwave_base::{figure, files};
pub use stream::{Coefficient, PlanItem};
