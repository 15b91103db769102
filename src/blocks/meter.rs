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
    /// The meter of the block whose turn it is on this thread.
    static CURRENT: RefCell<Option<Arc<Meter>>> = const { RefCell::new(None) };
}

impl Meter {
    /// Runs one turn of the block.
    pub fn turn<R>(self: &Arc<Self>, work: impl FnOnce() -> R) -> R {
        self.turns.fetch_add(1, Ordering::Relaxed);
        CURRENT.set(Some(self.clone()));
        let (start, result) = (Instant::now(), work());
        self.nanoseconds.fetch_add(start.elapsed().as_nanos() as u64, Ordering::Relaxed);
        CURRENT.set(None);
        self.turns.fetch_add(1, Ordering::Relaxed);
        result
    }
}

/// Books items to the block whose turn it is, if it has a meter.
pub fn moved(read: usize, written: usize) {
    CURRENT.with_borrow(|meter| {
        for (count, items) in meter.iter().flat_map(|meter| &meter.items).zip([read, written]) {
            count.fetch_add(items as u64, Ordering::Relaxed);
        }
    });
}
