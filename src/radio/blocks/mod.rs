//! The blocks of a framed link: `Framer ► RadioSink` and `RadioSource ► Deframer`.
//!
//! A block that meets a fault notes it in the status and ends, so that the others can finish what they hold.

mod deframer;
mod framer;
mod sink;
mod source;

pub use deframer::Deframer;
pub use framer::Framer;
pub use sink::RadioSink;
pub use source::RadioSource;

/// Samples in each buffer.
const ROOM: usize = 1 << 15;
