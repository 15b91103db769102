#![doc = include_str!("../README.md")]

mod air;
mod channel;
mod closed_loop;
mod extension;
mod fec;
// Clippy sees it, and so insists on a doc for each of its items.
#[cfg_attr(not(clippy), doc(hidden))]
pub mod internal;
mod legacy;
mod link;
mod mac;
mod math;
mod modem;
mod ofdm;
mod open_loop;
mod phy;
mod setting;
mod stream;
#[cfg(test)]
mod testing;
mod transceiver;

pub use channel::model::ChannelModel;
pub use closed_loop::plan::pairing::Pairing;
pub use closed_loop::plan::power::Power;
pub use closed_loop::schemes::custom::CustomScheme;
pub use closed_loop::schemes::rule::{PairDesign, PairGains};
pub use fec::ldpc::Fec;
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
use pairwave_base::{error, names};
#[cfg(feature = "files")]
use pairwave_base::{figure, files};
pub use stream::{Coefficient, PlanItem};
pub use transceiver::ends::{FrameEvent, FrameReceiver, FrameTransmitter, ReceivedFrame};
