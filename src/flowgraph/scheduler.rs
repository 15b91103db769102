//! FutureSDR's scheduler, watched, so that a graph whose blocks all wait for each other is noticed.

use std::future::poll_fn;
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use futuresdr::prelude::{BlockId, Error};
use futuresdr::runtime::scheduler::dev::{NormalDomainSpec, NormalRunningDomain};
use futuresdr::runtime::scheduler::{Scheduler, SmolScheduler, Task};

/// Counts a block's turns, once as each starts and once as it ends. It fills a cache line.
#[derive(Default)]
#[repr(align(64))]
struct Turns(AtomicU64);

/// How much the blocks of one graph have done.
#[derive(Clone)]
pub struct Activity(Arc<[Turns]>);

impl Activity {
    pub fn new(blocks: usize) -> Self {
        Self((0..blocks).map(|_| Turns::default()).collect())
    }

    /// A number that grows with every turn of a block not in `except`, or `None` while one is at work.
    pub fn turns(&self, except: &[BlockId]) -> Option<u64> {
        let watched = self.0.iter().enumerate().filter(|(index, _)| !except.contains(&BlockId(*index)));
        watched.map(|(_, turns)| Some(turns.0.load(Ordering::Relaxed)).filter(|turns| turns % 2 == 0)).sum()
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
            let (block, activity) = (spec.take_block(id)?, self.activity.clone());
            let stop = block.stop_handle();
            let watched = async move {
                let (mut work, turns) = (pin!(block.run()), &activity.0[id.0].0);
                poll_fn(|context| {
                    turns.fetch_add(1, Ordering::Relaxed);
                    let state = work.as_mut().poll(context);
                    turns.fetch_add(1, Ordering::Relaxed);
                    state
                })
                .await
            };
            blocks.push((self.inner.spawn(watched), stop));
        }
        Ok(NormalRunningDomain::new(blocks))
    }

    fn spawn<T: Send + 'static>(&self, future: impl Future<Output = T> + Send + 'static) -> Task<T> {
        self.inner.spawn(future)
    }
}
