//! The physical layer (PHY): frames to samples, and samples to frames. docs/frame.md specifies the frame.
//!
//! The PHY keeps no history other than its estimates and the plans that frames may still name. It meets the MAC in the
//! types of [`vectors`]: [`tx::Encoder`] takes a `TxFrame`, and [`rx::Decoder`] gives `RxEvent`s.

pub mod antennas;
pub mod coding;
pub mod format;
pub mod recent;
pub mod rx;
pub mod sync;
pub mod tx;
pub mod vectors;

pub use self::antennas::Antennas;
