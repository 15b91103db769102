//! The plans that frames may name without describing them.

use std::collections::VecDeque;
use std::sync::{Arc, OnceLock};

use crate::phy::format::Format;
use crate::phy::format::allocation::{Allocation, ReportId};
use crate::phy::format::description::DescriptionFormat;
use crate::phy::format::mode::Load;

/// Samples that may lie between a transmitter's choice of a plan and the frame's arrival. LimeSuite queues 2²² each way.
const QUEUED_SAMPLES: usize = 1 << 23;

/// The most reports that a receiver can make before a frame that follows the first of them arrives.
pub fn reports_under_way(format: &Format) -> usize {
    160 + 2 * QUEUED_SAMPLES / format.full_frame().start()
}

/// The record of a plan. It is unset while some thread reads the plan's description, and `None` if that did not decode.
type SharedRecord = Arc<OnceLock<Option<Arc<[f32]>>>>;

/// A frame's duty to tell the later frames what its description holds. If it is dropped first, they learn of no plan.
struct Promise(SharedRecord);

impl Drop for Promise {
    fn drop(&mut self) {
        self.0.get_or_init(|| None);
    }
}

/// Where a frame's plan comes from: a report, an earlier frame's description, or else the frame's own description.
pub struct PlanSource {
    pub load: Load,
    earlier: Option<SharedRecord>,
    own: Option<(DescriptionFormat, Promise)>,
}

impl PlanSource {
    /// For a plan whose record is at hand.
    pub fn known((load, record): (Load, Arc<[f32]>)) -> Self {
        Self { load, earlier: Some(Arc::new(Some(record).into())), own: None }
    }

    /// The plan's record. It waits if another thread is still reading an earlier frame's description. If that gives no plan,
    /// `read` is asked for this frame's description.
    pub fn resolve(self, read: impl FnOnce(DescriptionFormat) -> Option<Arc<[f32]>>) -> Option<Arc<[f32]>> {
        let earlier = self.earlier.and_then(|record| record.wait().clone());
        let Some((how, promise)) = self.own else { return earlier };
        promise.0.get_or_init(|| earlier.or_else(|| read(how))).clone()
    }
}

#[derive(Clone)]
struct NamedPlan {
    id: ReportId,
    load: Load,
    record: SharedRecord,
}

pub struct KnownPlans {
    /// The plan of the latest planned frame.
    current: Option<NamedPlan>,
    /// Those that this end has reported, with the newest first.
    reported: VecDeque<NamedPlan>,
    max_reported: usize,
}

impl KnownPlans {
    pub fn new(format: &Format) -> Self {
        Self { current: None, reported: VecDeque::new(), max_reported: reports_under_way(format) }
    }

    /// Whether the newest reported plan has this ID.
    pub fn is_newest(&self, id: ReportId) -> bool {
        self.reported.front().is_some_and(|plan| plan.id == id)
    }

    pub fn add_reported(&mut self, Allocation { id, load, values, .. }: Allocation) {
        self.reported.truncate(self.max_reported - 1);
        self.reported.push_front(NamedPlan { id, load, record: Arc::new(Some(values).into()) });
    }

    /// The plan that a frame names by this tag, and by its `description` if the frame has one. It becomes the current one.
    pub fn select(&mut self, tag: u16, description: Option<DescriptionFormat>) -> Option<PlanSource> {
        let is_named = |plan: &&NamedPlan| {
            plan.id.tag() == tag && description.is_none_or(|how| (plan.id, plan.load) == (how.id(tag), how.load))
        };
        let named = self.current.iter().chain(&self.reported).find(is_named).cloned();
        let described = description.map(|how| NamedPlan { id: how.id(tag), load: how.load, record: Arc::default() });
        let own = description.zip(described.as_ref().map(|plan| Promise(plan.record.clone())));
        self.current = described.or(named.clone());
        let load = self.current.as_ref()?.load;
        Some(PlanSource { load, earlier: named.map(|plan| plan.record), own })
    }
}
