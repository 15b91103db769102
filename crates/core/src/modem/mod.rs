//! Bits to symbols and back: constellations, Gray labels, packing, LLRs, the test pattern and the counting of its
//! errors.

pub mod counter;
pub mod draw_loop;
pub mod interval;
pub mod mapper;
pub mod packing;
pub mod pattern;
pub mod qam;
pub mod soft;
pub mod tally;
