//! Planning on a thread of its own. The air does not wait, so a receiver that stopped to plan would lose samples.

use crossbeam_channel::{Receiver, Sender, bounded, unbounded};

use pairwave_core::internal::framed::mac::{Decision, PlanRequest, ReportPlanner};
use pairwave_core::{Error, Result};

/// Its thread ends with it, after the plan at hand.
pub struct PlannerThread {
    requests: Sender<PlanRequest>,
    /// To take back a request that a newer one replaces.
    waiting: Receiver<PlanRequest>,
    plans: Receiver<Decision>,
}

impl PlannerThread {
    pub fn start(mut planner: ReportPlanner) -> Result<Self> {
        let (requests, waiting) = bounded::<PlanRequest>(1);
        let (made, plans) = unbounded();
        let queue = waiting.clone();
        let work =
            move || queue.iter().filter_map(|request| planner.plan(&request)).all(|plan| made.send(plan).is_ok());
        std::thread::Builder::new().name("planner".to_owned()).spawn(work).map_err(Error::failure)?;
        Ok(Self { requests, waiting, plans })
    }

    /// Asks for a plan. Only the newest request waits for its turn.
    pub fn request(&self, request: PlanRequest) {
        self.waiting.try_recv().ok();
        self.requests.try_send(request).ok();
    }

    /// A plan that is ready.
    pub fn poll(&self) -> Option<Decision> {
        self.plans.try_recv().ok()
    }
}
