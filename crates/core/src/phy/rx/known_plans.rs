//! The plans that frames may name without describing them.

use std::collections::VecDeque;

use crate::phy::format::Format;
use crate::phy::format::allocation::{Allocation, ReportId};

/// Samples that may lie between a transmitter's choice of a plan and the frame's arrival. LimeSuite queues 2²² each way.
const QUEUED_SAMPLES: usize = 1 << 23;

/// The most reports that a receiver can make before a frame that follows the first of them arrives.
pub fn reports_under_way(format: &Format) -> usize {
    160 + 2 * QUEUED_SAMPLES / format.full_frame().start()
}

pub struct KnownPlans {
    /// The plan of the latest planned frame.
    current: Option<Allocation>,
    /// Those that this end has reported, with the newest first.
    reported: VecDeque<Allocation>,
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

    pub fn add_reported(&mut self, plan: Allocation) {
        self.reported.truncate(self.max_reported - 1);
        self.reported.push_front(plan);
    }

    /// Takes a plan that a frame has described.
    pub fn set_current(&mut self, plan: Allocation) {
        self.current = Some(plan);
    }

    /// The plan that a frame names by this tag, and by its whole `id` if the frame has that. It becomes the current one.
    pub fn select(&mut self, tag: u16, id: Option<ReportId>) -> Option<&Allocation> {
        let is_named = |plan: &&Allocation| plan.id.tag() == tag && id.is_none_or(|id| plan.id == id);
        self.current = self.current.iter().chain(&self.reported).find(is_named).cloned();
        self.current.as_ref()
    }
}
