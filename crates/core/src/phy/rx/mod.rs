//! The PHY's receiver: an endless stream of samples to the frames in it.

mod acquisition;
mod beacon;
pub mod carrier;
mod channel_fit;
pub mod clear_channel;
mod dc_tracking;
mod decoder;
mod demodulator;
pub mod excision;
mod image;
pub mod known_plans;
pub mod link_quality;
pub mod noise;
mod offload;
mod opening;
pub mod payload;
mod phase_fit;
mod phase_ramp;
mod smoothing;
pub mod symbols;
mod tracking;
pub mod window;

pub use self::decoder::Decoder;
pub use self::known_plans::reports_under_way;
pub use self::offload::{Job, Worker, Workers};
pub use self::tracking::Tracking;
