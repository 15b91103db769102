//! The threads of a sweep.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;

use crossbeam_channel::{Receiver, unbounded};

use super::rule::{Fragment, Position, Schedule};
use pairwave_core::internal::channel::ChannelModelExt;
use pairwave_core::internal::counting::{Chain, Counted};
use pairwave_core::internal::link::LinkExt;
use pairwave_core::{Error, Link, Result};

/// Threads that work through a point's fragments. They end soon after this is dropped.
pub struct Workers {
    /// Each fragment and its counts, by where it begins, in any order.
    pub counted: Receiver<(Position, (Fragment, Counted))>,
    stop: Arc<AtomicBool>,
    /// The threads that call a function of the user's. They are waited for, as that function must not run after the sweep has returned.
    callers: Vec<JoinHandle<Option<()>>>,
}

impl Workers {
    pub fn start(threads: usize, link: &Link, schedule: &Arc<Schedule>, first: Position) -> Result<Self> {
        let (send, counted) = unbounded();
        let stop = Arc::new(AtomicBool::new(false));
        let next = Arc::new(Mutex::new(first));
        let mut workers = Self { counted, stop, callers: Vec::new() };
        let calls_user = link.channel().is_supplied();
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
            let thread = std::thread::Builder::new().spawn(work).map_err(Error::failure)?;
            workers.callers.extend(calls_user.then_some(thread));
        }
        Ok(workers)
    }
}

impl Drop for Workers {
    fn drop(&mut self) {
        self.stop.store(true, Ordering::Relaxed);
        self.callers.drain(..).for_each(|thread| drop(thread.join()));
    }
}
