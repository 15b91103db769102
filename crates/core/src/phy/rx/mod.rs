//! The PHY's receiver: an endless stream of samples to the frames in it.

pub mod acquisition;
mod channel_fit;
mod decoder;
mod demodulator;
mod known_plans;
pub mod levels;
pub mod link_quality;
mod offload;
pub mod payload;
mod phase_fit;
mod phase_ramp;
mod symbols;
mod tracking;

pub use self::decoder::Decoder;
pub use self::known_plans::reports_under_way;
pub use self::offload::{Job, Worker, Workers};
pub use self::tracking::Tracking;
