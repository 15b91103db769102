//! One link's stream, counted by several threads in the way of a sweep's point.
//!
//! Each thread runs the whole link on fragments of its own. Only their counts cross between the cores.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use crossbeam_channel::TryRecvError;
use pairwave_core::internal::counting::Counted;
use pairwave_core::{Error, Link, Result};

use super::point::{Place, SweepPoint};
use super::rule::{Fragment, Position, Schedule};
use super::workers::Workers;
use super::{Shard, StopRule};
use crate::Report;
use crate::comparison::Curve;

/// A run without a limit ends after so many bits, which takes years.
const ENDLESS: u64 = 1 << 62;

/// One link's stream, counted by several threads. Dropping it stops the threads.
pub struct ParallelRun {
    link: Link,
    schedule: Arc<Schedule>,
    workers: Workers,
    /// The counts from the start of the stream up to the first fragment that is missing, and the fragments after that.
    point: SweepPoint,
    waiting: BTreeMap<Position, (Fragment, Counted)>,
    /// The time up to which the point's seconds go.
    booked: Instant,
}

impl ParallelRun {
    /// It ends after exactly `bits` bits.
    pub fn start(link: &Link, threads: usize, bits: Option<u64>) -> Result<Self> {
        let rule = StopRule::exactly(bits.unwrap_or(ENDLESS));
        let schedule = Arc::new(Schedule::new(link, rule, Shard::WHOLE).starting_small());
        let curve = Curve {
            label: String::new(),
            origin: String::new(),
            link: link.clone(),
            settings: Default::default(),
            tables: Default::default(),
            objection: None,
        };
        let point = SweepPoint::new(&curve, link, Place::new(String::new(), 1, rule, Shard::WHOLE));
        let booked = Instant::now();
        let workers = Workers::start(threads, link, &schedule, point.position())?;
        Ok(Self { link: link.clone(), schedule, workers, point, waiting: BTreeMap::new(), booked })
    }

    /// The counts as of the latest [`wait`](Self::wait).
    pub fn report(&self) -> Report {
        self.point.report.clone()
    }

    /// Waits for the end, for at most about `timeout`, and says whether it has come.
    pub fn wait(&mut self, timeout: Duration) -> Result<bool> {
        let begun = Instant::now();
        loop {
            // A thread pays for waking this one, so the fragments are left to gather.
            let nap = Duration::from_secs_f64((self.point.report.seconds / 200.0).clamp(1e-4, 0.02));
            std::thread::sleep(nap.min(timeout));
            self.waiting.extend(self.workers.counted.try_iter());
            let next = self.workers.counted.try_recv();
            let have_ended = matches!(next, Err(TryRecvError::Disconnected));
            self.waiting.extend(next.ok());
            while let Some((fragment, counted)) = self.waiting.remove(&self.point.position()) {
                self.point.add_fragment(&self.link, &fragment, &counted, 0.0);
            }
            let since = std::mem::replace(&mut self.booked, Instant::now());
            self.point.add_seconds(&self.link, (self.booked - since).as_secs_f64());
            if self.schedule.fragment(self.point.position()).is_none() {
                return Ok(true);
            } else if have_ended {
                return Err(Error::failure("the run's threads ended before their work did"));
            } else if begun.elapsed() >= timeout {
                return Ok(false);
            }
        }
    }
}
