//! The preamble of an OFDM frame: making it, finding it, and measuring the channel by it.

pub mod dc;
mod nulling;
mod packet_detector;
pub mod preamble;
pub mod preamble_estimate;
pub mod search;
pub mod synchroniser;
pub mod tuner;
