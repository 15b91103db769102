//! Selective-repeat ARQ by code block, with the LLRs of a block's transmissions combined (hybrid ARQ).
//!
//! The [`ArqSender`] numbers its blocks, and keeps each until it is acknowledged. An acknowledgement names
//! the latest frame that the receiver has heard. Frames arrive in order, so a block that was sent by then and is missing is
//! sent again at once, with no timer. Each acknowledgement tells all that the receiver has, so any number of them may be lost.
//!
//! The [`ArqReceiver`] gives the blocks out in order.

mod receiver;
mod sender;
#[cfg(test)]
mod tests;

pub use self::receiver::ArqReceiver;
pub use self::sender::ArqSender;
use crate::phy::format::Format;
use crate::phy::format::header::SEQUENCE_BITS;

/// The blocks from the oldest that is missing to the newest, at most. They are under half of what 16 bits can number.
fn window_blocks(format: &Format) -> usize {
    const MAX_BYTES: usize = 16 << 20;
    (MAX_BYTES / format.block_bytes).clamp(2, 1 << 14)
}

/// Whether the sequence number `a` is `b` or an earlier one. The numbers wrap around.
fn is_no_later(a: u32, b: u32) -> bool {
    b.wrapping_sub(a) % (1 << SEQUENCE_BITS) < 1 << (SEQUENCE_BITS - 1)
}
