//! x
mod channel;
mod error;
mod link;
mod math;
mod modem;
mod names;
mod ofdm;
mod plan;
mod schemes;
mod stream;
#[cfg(test)]
mod testing;
mod transceiver;

pub use channel::model::ChannelModel;
pub use error::{Error, Result};
pub use link::{Link, LinkBuilder, PlanOutline, PlannedPair, PlannedSubchannel};
pub use modem::qam::Qam;
pub use modem::tally::Tally;
pub use plan::pairing::Pairing;
pub use stream::{Coefficient, PlanItem};
