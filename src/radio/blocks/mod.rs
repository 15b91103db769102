//! The blocks that join a framed link to its radios: `PacketSender ► RadioSink` and `RadioSource ► PacketReceiver`.
//!
//! A block that meets a fault notes it in the status and ends, so that the others can finish what they hold.

mod sink;
mod source;

pub use sink::RadioSink;
pub use source::RadioSource;

use crate::blocks::sending::ROOM;
