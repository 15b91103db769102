//! FutureSDR's scheduler, watched, so that a graph whose blocks all wait for each other is noticed.

use std::future::poll_fn;
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use futuresdr::prelude::{BlockId, Error};
use futuresdr::runtime::scheduler::dev::{NormalDomainSpec, NormalRunningDomain};
use futuresdr::runtime::scheduler::{Scheduler, SmolScheduler, Task};

use crate::meter::Meter;

/// How much the blocks of one graph have done.
#[derive(Clone)]
pub struct Activity(pub Arc<[(BlockId, Arc<Meter>)]>);

impl Activity {
    /// A number that grows with every turn of a block not in `except`, or `None` while one is at work.
    pub fn turns(&self, except: &[BlockId]) -> Option<u64> {
        let watched = self.0.iter().filter(|(id, _)| !except.contains(id));
        watched.map(|(_, meter)| Some(meter.turns.load(Ordering::Relaxed)).filter(|turns| turns % 2 == 0)).sum()
    }
}

#[derive(Clone)]
pub struct Watched {
    inner: SmolScheduler,
    activity: Activity,
}

impl Watched {
    pub fn new(threads: usize, activity: Activity) -> Self {
        Self { inner: SmolScheduler::with_config(threads, false), activity }
    }
}

impl Scheduler for Watched {
    fn start_normal_domain(&self, mut spec: NormalDomainSpec) -> Result<NormalRunningDomain, Error> {
        let mut blocks = Vec::new();
        for id in spec.blocks().collect::<Vec<_>>() {
            let block = spec.take_block(id)?;
            let meter =
                self.activity.0.iter().find(|entry| entry.0 == id).map(|entry| entry.1.clone()).unwrap_or_default();
            let stop = block.stop_handle();
            let watched = async move {
                let mut work = pin!(block.run());
                poll_fn(|context| meter.turn(|| work.as_mut().poll(context))).await
            };
            blocks.push((self.inner.spawn(watched), stop));
        }
        Ok(NormalRunningDomain::new(blocks))
    }

    fn spawn<T: Send + 'static>(&self, future: impl Future<Output = T> + Send + 'static) -> Task<T> {
        self.inner.spawn(future)
    }
}
