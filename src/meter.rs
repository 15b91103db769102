//! Counts what each block of a running graph moves, and the time that it takes.

use std::cell::RefCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

/// One block's counts. It fills a cache line.
#[derive(Debug, Default)]
#[repr(align(64))]
pub struct Meter {
    /// Grows once as each turn starts and once as it ends.
    pub turns: AtomicU64,
    pub nanoseconds: AtomicU64,
    /// Items on its first input and on its first output. Blocks that are not ours leave them at 0.
    pub items: [AtomicU64; 2],
}

thread_local! {
    /// The meter of the block whose turn it is on this thread, and the time up to which that has been booked.
static CURRENT: RefCell<Option<(Arc<Meter>, Instant)>> = const { RefCell::new(None) };
}

impl Meter {
    /// Runs one turn of the block.
    pub fn turn<R>(self: &Arc<Self>, work: impl FnOnce() -> R) -> R {
        self.turns.fetch_add(1, Ordering::Relaxed);
        CURRENT.set(Some((self.clone(), Instant::now())));
        let result = work();
        moved(0, 0);
        CURRENT.set(None);
        self.turns.fetch_add(1, Ordering::Relaxed);
        result
    }
}

/// Books items, and the time so far, to the block whose turn it is. The turn of the slowest block may never end.
pub fn moved(read: usize, written: usize) {
    CURRENT.with_borrow_mut(|current| {
        let Some((meter, booked)) = current else { return };
        let since = std::mem::replace(booked, Instant::now());
        meter.nanoseconds.fetch_add((*booked - since).as_nanos() as u64, Ordering::Relaxed);
        for (count, items) in meter.items.iter().zip([read, written]) {
            count.fetch_add(items as u64, Ordering::Relaxed);
        }
    });
}
