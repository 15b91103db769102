//! Threads that demodulate and decode payloads for a receiver.

use std::collections::VecDeque;

use crossbeam_channel::{Receiver, Sender, bounded, unbounded};
use pairwave_core::internal::framed::phy::{Format, Job, Worker, Workers};
use pairwave_core::{Error, Result};

/// The receiver's own thread takes a quarter to a third of the time for a frame, so it cannot keep more workers busy.
const MAX_THREADS: usize = 4;
/// The jobs that may be under way for each thread, the receiver's included.
const JOBS_PER_THREAD: usize = 4;

/// A job, and where it goes once it is done.
type Order = (Box<Job>, Sender<Box<Job>>);

/// Its threads end with it, after the jobs that are under way.
pub struct PayloadThreads {
    orders: Sender<Order>,
    /// The receiver's own thread does jobs too, rather than wait.
    open_orders: Receiver<Order>,
    own_worker: Worker,
    /// The oldest comes first.
    under_way: VecDeque<Receiver<Box<Job>>>,
    max_jobs: usize,
}

/// Runs `second` on a thread of its own, or if none can be started, after `first`.
fn join(first: &mut dyn FnMut(), second: &mut (dyn FnMut() + Send)) {
    let has_run = std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().name("payloads".to_owned()).spawn_scoped(scope, &mut *second);
        first();
        thread.is_ok()
    });
    if !has_run {
        second();
    }
}

fn fulfil(worker: &mut Worker, (mut job, done): Order) {
    worker.work(&mut job);
    // A receiver that has ended wants it no more.
    done.send(job).ok();
}

impl PayloadThreads {
    pub fn start(format: &Format, threads: usize) -> Result<Self> {
        let threads = threads.min(MAX_THREADS);
        let (orders, open_orders) = unbounded();
        for _ in 0..threads {
            let (mut worker, orders) = (Worker::new(format, join), open_orders.clone());
            let work = move || orders.iter().for_each(|order| fulfil(&mut worker, order));
            std::thread::Builder::new().name("payloads".to_owned()).spawn(work).map_err(Error::failure)?;
        }
        let max_jobs = JOBS_PER_THREAD * (threads + 1);
        Ok(Self { orders, open_orders, own_worker: Worker::new(format, join), under_way: VecDeque::new(), max_jobs })
    }
}

impl Workers for PayloadThreads {
    fn submit(&mut self, job: Box<Job>) {
        let (done, result) = bounded(1);
        self.orders.send((job, done)).ok();
        self.under_way.push_back(result);
    }

    fn collect(&mut self, wait: bool) -> Option<Box<Job>> {
        let oldest = self.under_way.front()?;
        if oldest.is_empty() && !wait && self.under_way.len() < self.max_jobs {
            return None;
        }
        while oldest.is_empty()
            && let Ok(order) = self.open_orders.try_recv()
        {
            fulfil(&mut self.own_worker, order);
        }
        self.under_way.pop_front()?.recv().ok()
    }
}
