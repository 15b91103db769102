//! Selective repeat by code block, with the LLRs of the tries combined (hybrid ARQ).
//!
//! The transmitter numbers its blocks, and keeps each in its [`SendWindow`] until it is acknowledged. An acknowledgement names
//! the latest frame that the receiver has heard. Frames arrive in order, so a block that was sent by then and is missing is
//! sent again at once, with no timer. Each acknowledgement tells all that the receiver has, so any number of them may be lost.
//!
//! The [`ReceiveWindow`] gives the blocks out in order.

mod receive_window;
mod send_window;
#[cfg(test)]
mod tests;

pub use receive_window::ReceiveWindow;
pub use send_window::SendWindow;

use super::format::Format;

/// The blocks from the oldest that is missing to the newest, at most. They are under half of what 16 bits can number.
fn window_blocks(format: &Format) -> usize {
    const MOST_BYTES: usize = 16 << 20;
    (MOST_BYTES / format.block_bytes).clamp(2, 1 << 14)
}

/// Whether frame `a` is `b` or an earlier one. The numbers wrap around.
fn is_no_later(a: u32, b: u32) -> bool {
    b.wrapping_sub(a) < 1 << 31
}
