//! The threads of a sweep.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use crossbeam_channel::{Receiver, unbounded};

use super::rule::{Fragment, Position, Schedule};
use pairwave_core::internal::counting::{Chain, Counted};
use pairwave_core::{Error, Link, Result};

/// Threads that work through a point's fragments. They end soon after this is dropped.
pub struct Workers {
    /// Each fragment and its counts, by where it begins, in any order.
    pub counted: Receiver<(Position, (Fragment, Counted))>,
    stop: Arc<AtomicBool>,
}

impl Workers {
    pub fn start(threads: usize, link: &Link, schedule: &Arc<Schedule>, first: Position) -> Result<Self> {
        let (send, counted) = unbounded();
        let stop = Arc::new(AtomicBool::new(false));
        let next = Arc::new(Mutex::new(first));
        let workers = Self { counted, stop };
        for _ in
            std::iter::successors(schedule.fragment(first), |fragment| schedule.fragment(fragment.next)).take(threads)
        {
            let link = link.clone();
            let schedule = schedule.clone();
            let send = send.clone();
            let stop = workers.stop.clone();
            let next = next.clone();
            let work = move || -> Option<()> {
                let mut chain = Chain::new(&link);
                loop {
                    let (position, fragment) = {
                        let mut next = next.lock().ok()?;
                        let fragment = schedule.fragment(*next)?;
                        (std::mem::replace(&mut *next, fragment.next), fragment)
                    };
                    let counted =
                        chain.count(fragment.first_word, fragment.end_bit, || !stop.load(Ordering::Relaxed))?;
                    send.send((position, (fragment, counted))).ok()?;
                }
            };
            std::thread::Builder::new().spawn(work).map_err(Error::failure)?;
        }
        Ok(workers)
    }
}

impl Drop for Workers {
    fn drop(&mut self) {
        self.stop.store(true, Ordering::Relaxed);
    }
}
