//! Makes the plans again that the receiver of an old recording reported to its sender.

use std::collections::VecDeque;
use std::sync::Arc;

use super::format_2::PLAN_MASK;
use crate::closed_loop::plan::planning::Planning;
use crate::mac::adaptation::adaptive::{AdaptiveControl, Tuning};
use crate::mac::adaptation::fixed::Averaging;
use crate::mac::adaptation::{Expectation, Outcome, PlanRequest, RateControl, ReportPlanner};
use crate::phy::format::Format;
use crate::phy::format::mcs::Mcs;
use crate::phy::format::mode::Load;
use crate::phy::rx::reports_under_way;
use crate::phy::vectors::{Csi, RxFrame};

const TUNING: Tuning =
    Tuning { length_exponents: 0..=0, first_caution: 0.5, slow_error: 0.0, unpredictable_share: f64::INFINITY };

/// A report that frames may name.
struct Made {
    number: u32,
    plan: Option<(Load, Arc<[f32]>)>,
    expected: Option<(Mcs, Expectation)>,
}

pub struct Replanning {
    control: Option<Box<dyn RateControl>>,
    planner: ReportPlanner,
    /// Format 1 planned for every mean, and its plans were not quantised. The planner is made at its first use.
    averaging: Averaging,
    planning: Option<Planning>,
    /// The newest comes first.
    made: VecDeque<Made>,
    max_made: usize,
}

impl Replanning {
    /// `frame` is the number of samples in a full frame.
    pub fn new(format: &Format, frame: u64) -> Self {
        // These are the rules of that release, whichever rule a link takes now.
        let control: Option<Box<dyn RateControl>> = match format.mcs_table.has_choice() {
            true => Some(Box::new(AdaptiveControl::new(format, frame, TUNING))),
            false => format.has_plans().then(|| Box::new(Averaging::new(format, frame)) as _),
        };
        let mut planner = ReportPlanner::new(format, 1);
        planner.trial_period = 1;
        Self {
            control,
            planner,
            averaging: Averaging::new(format, frame),
            planning: None,
            made: VecDeque::new(),
            max_made: reports_under_way(format),
        }
    }

    fn find(&self, number: u32, mask: u32) -> Option<&Made> {
        self.made.iter().find(|made| made.number & mask == number)
    }

    /// The load and the record of the plan that a frame names.
    pub fn plan(&self, number: u32, is_format_1: bool) -> Option<(Load, Arc<[f32]>)> {
        self.find(number, if is_format_1 { u32::MAX } else { PLAN_MASK })?.plan.clone()
    }

    pub fn on_csi(&mut self, format: &Format, csi: &Csi, begins_anew: bool, is_format_1: bool) {
        let made = if is_format_1 {
            self.plan_as_format_1(format, csi)
        } else {
            self.plan_as_format_2(format, csi, begins_anew)
        };
        if let Some(made) = made {
            self.made.truncate(self.max_made - 1);
            self.made.push_front(made);
        }
    }

    fn plan_as_format_1(&mut self, format: &Format, csi: &Csi) -> Option<Made> {
        format.has_plans().then(|| self.averaging.on_csi(format, csi, false))??;
        let planning = self.planning.get_or_insert_with(|| format.link.planning());
        // The number covers all bits of the plan's values, so they must come from the Jacobi SVD.
        planning.decompose_by_sweeps(true);
        let values = planning.plan_one(&self.averaging.mean);
        let number = crc32fast::hash(&values.iter().flat_map(|value| value.to_le_bytes()).collect::<Vec<_>>()) | 1;
        Some(Made { number, plan: Some((Load::of(&format.link), values.into())), expected: None })
    }

    fn plan_as_format_2(&mut self, format: &Format, csi: &Csi, begins_anew: bool) -> Option<Made> {
        let request = self.control.as_mut()?.on_csi(format, csi, begins_anew)?;
        let decision = self.planner.plan(&PlanRequest { session: csi.session, request })?;
        let plan = decision.report.plan;
        let of_time = decision.expectation.map_or(0, |expected| crc32fast::hash(&expected.sample.to_le_bytes()));
        Some(Made {
            number: (plan.as_ref().map_or(0, |plan| plan.digest()) ^ of_time) | 1,
            plan: plan.map(|plan| (plan.load, plan.values().into())),
            expected: decision.expectation.map(|expected| (decision.report.mcs, expected)),
        })
    }

    pub fn on_frame(&mut self, frame: &RxFrame, plan_number: u32) {
        let followed = self.find(plan_number, PLAN_MASK).and_then(|made| made.expected);
        self.control.iter_mut().for_each(|control| control.on_outcome(&Outcome::of(frame), followed));
    }
}
