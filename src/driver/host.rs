//! The seam above the driver loop, and what a turn of the loop comes to.

use std::ops::Range;
use std::time::Duration;

use pairwave_core::internal::framed::Sent;
use pairwave_core::internal::framed::mac::{Event, Station};

/// Where a station's data come from and go to, and who says when it is to end.
pub trait Host {
    /// Queues the data that are waiting, and waits for some for at most `patience`. `time` is that of the next sample to be sent.
    /// It returns false if no further frame is to be sent.
    fn supply(&mut self, station: &mut Station, time: u64, patience: Duration) -> bool;

    /// A frame has been made, and takes these samples. `power` is the mean transmit power so far.
    fn on_sent(&mut self, sent: &Sent, samples: Range<u64>, power: f64);

    /// So many more samples have passed at the receiver. It returns false if those are to be the last.
    fn on_samples(&mut self, _count: u64) -> bool {
        true
    }

    /// Takes an event of the `station`. It returns false if it wants no more.
    fn on_event(&mut self, event: Event, station: &mut Station) -> bool;

    /// Ends the receiver's turn. `is_last` says that no more samples will be read. It returns false if the receiver is to end.
    fn keeps_receiving(&mut self, is_last: bool) -> bool {
        !is_last
    }
}

/// What a turn has come to, from the least active.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Turn {
    /// The station has ended.
    Ended,
    /// Nothing can be done until a streamer has samples or room.
    Blocked,
    /// It has waited in vain, and wants another turn.
    Idle,
    /// It has moved something, and wants another turn.
    Busy,
}
