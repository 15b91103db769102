//! The kernels that follow a plan: encoding and precoding at one end, combining and detection at the other.
//!
//! ```text
//! u ─ encoding → z ─ precoding → x = V·P·z ─ channel → y ─ combining → r = Uᴴ·y ─ detection → bits or LLRs
//! ```
//! A *word* here is one channel use of a flat link, or one OFDM symbol. Symbols and subchannel values each travel as
//! one stream, word after word, in subchannel order. In OFDM a group of sixteen may run past the end of its word. What
//! it writes there is overwritten by the next word.

pub mod combining;
pub mod detection;
pub mod encoding;
mod placement;
pub mod precoding;
pub mod scope;
pub mod soft_detection;
mod whole_words;
