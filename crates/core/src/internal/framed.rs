//! The framed link: the PHY, the MAC, and the transceiver that joins them. docs/architecture.md describes the layers.

pub use crate::air::Air;
pub use crate::transceiver::{Sent, Transceiver, seeded_session};

/// The physical layer.
pub mod phy {
    pub use crate::phy::Antennas;
    pub use crate::phy::format::call_sign::CallSign;
    pub use crate::phy::format::control::Prefix;
    pub use crate::phy::format::header::Content;
    pub use crate::phy::format::{Format, PILOT_SPACING, default_active};
    pub use crate::phy::rx::{Job, Worker, Workers};
    pub use crate::phy::tx::back_off::back_off;
    pub use crate::phy::vectors::{Details, RateInUse, Signal};
}

/// The preamble, and the search for it in any capture.
pub mod sync {
    pub use crate::phy::sync::preamble::{GRID, LONG, samples as preamble};
    pub use crate::phy::sync::preamble_estimate::PreambleEstimate;
    pub use crate::phy::sync::search::{Found, PreambleSearch};
    pub use crate::phy::sync::synchroniser::FrameSynchroniser;
    pub use crate::phy::sync::tuner::{Downconverter, MAX_RATIO};
}

/// The protocol of one station.
pub mod mac {
    pub use crate::mac::adaptation::{Decision, PlanRequest, ReportPlanner};
    pub use crate::mac::delivery::Delivery;
    pub use crate::mac::duplex::Duplex;
    pub use crate::mac::identification::Identification;
    pub use crate::mac::originator::TxOptions;
    pub use crate::mac::queue::{MAX_PACKET_BYTES, Refusal};
    pub use crate::mac::recipient::Holding;
    pub use crate::mac::report::{Offer, Report};
    pub use crate::mac::station::{Event, Stall, Station, StationOptions};
    pub use crate::mac::supervision::keep_alive_period;
}
