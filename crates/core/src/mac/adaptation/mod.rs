//! Link adaptation: from the CSI of received frames to the CSI reports that set the sender's plan and MCS.
//!
//! It works in two steps. A [`RateControl`] sees every frame, and says when a new report is due. The [`ReportPlanner`] then makes
//! that report. Planning can take seconds, so it may be moved to another thread.
//!
//! | rule | control | planner |
//! | --- | --- | --- |
//! | a fixed rate | [`fixed::Averaging`] | [`fixed::FixedPlanner`] |
//! | an adaptive rate | [`adaptive::AdaptiveControl`] | [`selection::McsSelector`] |

pub mod adaptive;
mod code_model;
mod control;
mod erasures;
pub mod fixed;
mod prediction;
pub mod selection;

use std::collections::VecDeque;

use self::adaptive::AdaptiveControl;
pub use self::control::{Decision, Expectation, Outcome, PlanRequest, RateControl, Request};
use self::fixed::{Averaging, FixedPlanner};
use self::selection::McsSelector;
use super::report::{CsiReport, Report};
use crate::Link;
use crate::phy::format::Format;
use crate::phy::format::mcs::Mcs;
use crate::phy::rx::reports_under_way;
use crate::phy::vectors::Csi;

/// The rule of a link. `frame` is the number of samples in a full frame. `None` if the link has nothing to report.
fn rate_control(format: &Format, frame: u64) -> Option<Box<dyn RateControl>> {
    if format.mcs_table.has_choice() {
        return Some(Box::new(AdaptiveControl::new(format, frame)));
    }
    format.has_plans().then(|| Box::new(Averaging::new(format, frame)) as _)
}

/// Runs a link's rule, and keeps what that rule expected of the reports which frames may still follow.
pub struct LinkAdaptation {
    control: Option<Box<dyn RateControl>>,
    /// The session ID of the sender that was heard last.
    session: Option<u32>,
    /// Each report's tag, its MCS and what was expected of it, with the newest first.
    reported: VecDeque<(u16, Mcs, Expectation)>,
    max_reported: usize,
}

impl LinkAdaptation {
    pub fn new(format: &Format) -> Self {
        let control = rate_control(format, *format.full_frame().start() as u64);
        Self { control, session: None, reported: VecDeque::new(), max_reported: reports_under_way(format) }
    }

    /// Takes a frame's CSI, and gives a request if a new report is due.
    pub fn on_csi(&mut self, format: &Format, csi: &Csi) -> Option<PlanRequest> {
        let is_new_session = self.session.replace(csi.session) != Some(csi.session);
        let begins_anew = is_new_session || csi.has_noise_stepped;
        if csi.is_disturbed && !begins_anew {
            return None;
        }
        let request = self.control.as_mut()?.on_csi(format, csi, begins_anew)?;
        Some(PlanRequest { session: csi.session, request })
    }

    /// Takes what has become of a frame.
    pub fn on_outcome(&mut self, outcome: &Outcome) {
        let followed = self.reported.iter().find(|(tag, ..)| *tag == outcome.header.report_tag);
        let followed = followed.map(|(_, mcs, expectation)| (*mcs, *expectation));
        self.control.iter_mut().for_each(|control| control.on_outcome(outcome, followed));
    }

    /// The report for a decision.
    pub fn adopt(&mut self, decision: Decision) -> Report {
        let Decision { session, report, expectation } = decision;
        let CsiReport { id, mcs, .. } = report;
        self.reported.truncate(self.max_reported - 1);
        expectation.into_iter().for_each(|expectation| self.reported.push_front((id.tag(), mcs, expectation)));
        Report { session, csi: Some(report), ..Report::default() }
    }
}

/// Makes the CSI report that a [`PlanRequest`] asks for.
pub struct ReportPlanner {
    format: Format,
    /// A copy of the link that follows a change of the pairing while it runs.
    link: Link,
    /// An MCS is chosen for the chance that so many blocks in a row arrive.
    blocks_in_a_row: i32,
    /// Each is made at its first use.
    fixed: Option<FixedPlanner>,
    adaptive: Option<Box<McsSelector>>,
}

impl ReportPlanner {
    pub(crate) fn new(format: &Format, blocks_in_a_row: i32) -> Self {
        Self { format: format.clone(), link: format.link.clone(), blocks_in_a_row, fixed: None, adaptive: None }
    }

    /// `None` if the channel can carry nothing.
    pub fn plan(&mut self, request: &PlanRequest) -> Option<Decision> {
        // CSI is scaled for the SNR that the link began with, whatever its SNR is now.
        if self.link.follow()
            && let Ok(link) = self.format.link.with_pairing(self.link.pairing())
        {
            self.format.link = link;
            self.fixed = None;
            self.adaptive = None;
        }
        let format = &self.format;
        let (report, expectation) = match &request.request {
            Request::Mean(channel) => {
                (self.fixed.get_or_insert_with(|| FixedPlanner::new(format)).plan(format, channel)?, None)
            }
            Request::Predicted(prediction) => {
                let selector = self
                    .adaptive
                    .get_or_insert_with(|| Box::new(McsSelector::new(format).for_runs_of(self.blocks_in_a_row)));
                selector.select(prediction).map(|(report, expectation)| (report, Some(expectation)))?
            }
        };
        Some(Decision { session: request.session, report, expectation })
    }
}
