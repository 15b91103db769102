//! The blocks of a framed link: `Framer ► RadioSink` and `RadioSource ► Deframer`.
//!
//! A block that meets a fault notes it in the status and ends, so that the others can finish what they hold.

mod deframer;
mod framer;
mod sink;
mod source;

use std::task::Poll;

pub use deframer::Deframer;
pub use framer::Framer;
pub use sink::RadioSink;
pub use source::RadioSource;

use crate::blocks::frame_sender::ROOM;

/// Lets the other blocks of this thread have their turn before the next call that may wait.
async fn give_way() {
    let mut asked = false;
    let once = |context: &mut std::task::Context<'_>| {
        if std::mem::replace(&mut asked, true) {
            return Poll::Ready(());
        }
        context.waker().wake_by_ref();
        Poll::Pending
    };
    std::future::poll_fn(once).await;
}
