//! How a block that may wait inside its turn shares its thread.

use std::task::{Context, Poll};

/// In a local domain, a task of FutureSDR's first passes the notice of new items on, and only then is their reader woken.
const TURNS_TO_WAKE_A_READER: usize = 3;
/// A local domain looks at its messages only after every 200 turns of its tasks. One of those messages starts each block.
const TURNS_TO_TAKE_A_MESSAGE: usize = 200;

/// Lets the other blocks of this thread have their turn before the next call that may wait.
///
/// After a turn that `was_idle`, and so has waited in vain, it also lets the runtime's messages through.
pub async fn give_way(was_idle: bool) {
    let mut turns = if was_idle { TURNS_TO_TAKE_A_MESSAGE } else { TURNS_TO_WAKE_A_READER };
    let yield_turns = |context: &mut Context<'_>| {
        if turns == 0 {
            return Poll::Ready(());
        }
        turns -= 1;
        context.waker().wake_by_ref();
        Poll::Pending
    };
    std::future::poll_fn(yield_turns).await;
}
