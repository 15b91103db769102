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
mod change;
mod code_model;
mod control;
mod erasures;
pub mod fixed;
mod frame_length;
mod header_size;
mod prediction;
pub mod selection;

use std::collections::VecDeque;

use self::adaptive::{AdaptiveControl, Tuning};
use self::change::Tolerance;
use self::control::PredictedLink;
pub use self::control::{Decision, Expectation, Outcome, PlanRequest, RateControl, Request};
use self::fixed::{Averaging, FixedPlanner};
use self::selection::{McsSelector, TRIAL_PERIOD};
use super::report::Report;
use crate::Link;
use crate::phy::format::Format;
use crate::phy::format::mcs::Mcs;
use crate::phy::rx::reports_under_way;
use crate::phy::vectors::Csi;

/// A report stands while the predicted channel, with its margin, stays as close as this to the one that it was made for.
const UNCHANGED: Tolerance = Tolerance { error: 0.03, power: 1.02 };

/// What a frame's CSI calls for.
pub enum Due {
    Plan(PlanRequest),
    /// The latest report once more, since nothing has changed.
    Repeat(Report),
}

/// What the latest report was made for, and that report once it has been made.
struct Standing {
    predicted: PredictedLink,
    report: Option<Report>,
}

/// Runs a link's rule, and keeps what that rule expected of the reports which frames may still follow.
pub struct LinkAdaptation {
    /// Absent if the link has nothing to report.
    control: Option<Box<dyn RateControl>>,
    /// The session ID of the sender that was heard last.
    session: Option<u32>,
    /// Each report's tag, its MCS and what was expected of it, with the newest first.
    reported: VecDeque<(u16, Mcs, Expectation)>,
    max_reported: usize,
    standing: Option<Standing>,
    /// Reports are made for an SNR that is lower by so many dB, since a lower rate takes less time to decode.
    pub handicap_db: f64,
}

impl LinkAdaptation {
    /// `may_lengthen` says that nothing but data waits behind the sender's frames.
    pub fn new(format: &Format, may_lengthen: bool) -> Self {
        let frame = *format.full_frame().start() as u64;
        let length_exponents =
            if may_lengthen { format.length_exponents() } else { *format.length_exponents().start()..=0 };
        let control: Option<Box<dyn RateControl>> = match format.mcs_table.has_choice() {
            true => Some(Box::new(AdaptiveControl::new(format, frame, Tuning::new(length_exponents)))),
            false => format.has_plans().then(|| Box::new(Averaging::new(format, frame)) as _),
        };
        let max_reported = reports_under_way(format);
        Self { control, session: None, reported: VecDeque::new(), max_reported, standing: None, handicap_db: 0.0 }
    }

    /// Takes a frame's CSI, and says if a report is due.
    pub fn on_csi(&mut self, format: &Format, csi: &Csi) -> Option<Due> {
        let is_new_session = self.session.replace(csi.session) != Some(csi.session);
        let begins_anew = is_new_session || csi.has_noise_stepped;
        if csi.is_disturbed && !begins_anew {
            return None;
        }
        let mut request = self.control.as_mut()?.on_csi(format, csi, begins_anew)?;
        if let Request::Predicted(predicted) = &mut request {
            predicted.weaken(self.handicap_db);
            let standing = self.standing.as_ref().filter(|standing| !begins_anew && standing.suits(format, predicted));
            if let Some(report) = standing.and_then(|standing| standing.report.clone()) {
                self.reported.front_mut().into_iter().for_each(|(.., expected)| expected.is_repeated = true);
                return Some(Due::Repeat(report));
            }
            self.standing = Some(Standing { predicted: predicted.clone(), report: None });
        }
        Some(Due::Plan(PlanRequest { session: csi.session, request }))
    }

    /// Takes what has become of a frame. If a long frame has mostly failed, it gives the latest report again for frames of the
    /// usual length, whose openings show sooner what has changed.
    pub fn on_outcome(&mut self, outcome: &Outcome) -> Option<Report> {
        let followed = self.reported.iter().find(|(tag, ..)| *tag == outcome.header.report_tag);
        let followed = followed.map(|(_, mcs, expectation)| (*mcs, *expectation));
        self.control.iter_mut().for_each(|control| control.on_outcome(outcome, followed));
        let standing =
            self.standing.take_if(|standing| standing.predicted.length_exponent > 0 && outcome.has_mostly_failed());
        let mut report = standing?.report?;
        let framing = &mut report.csi.as_mut()?.framing;
        framing.pilot_spacing = (framing.pilot_spacing >> std::mem::take(&mut framing.length_exponent)).max(2);
        Some(report)
    }

    /// The report for a decision.
    pub fn adopt(&mut self, decision: Decision) -> Report {
        let Decision { session, report: csi, expectation } = decision;
        self.reported.truncate(self.max_reported - 1);
        expectation.into_iter().for_each(|expectation| self.reported.push_front((csi.id.tag(), csi.mcs, expectation)));
        let report = Report { session, csi: Some(csi), ..Report::default() };
        let is_for =
            |standing: &&mut Standing| expectation.is_some_and(|expected| expected.sample == standing.predicted.sample);
        self.standing.as_mut().filter(is_for).into_iter().for_each(|standing| standing.report = Some(report.clone()));
        report
    }
}

impl Standing {
    /// Whether a report for `predicted` would be much the same.
    fn suits(&self, format: &Format, predicted: &PredictedLink) -> bool {
        let earlier = &self.predicted;
        (predicted.pilot_spacing, predicted.length_exponent) == (earlier.pilot_spacing, earlier.length_exponent)
            && (predicted.erased - earlier.erased).abs() < UNCHANGED.power - 1.0
            && (predicted.error - earlier.error).abs() < UNCHANGED.error
            && UNCHANGED.holds(format, &predicted.channel, &earlier.channel)
    }
}

/// Makes the CSI report that a [`PlanRequest`] asks for.
pub struct ReportPlanner {
    format: Format,
    /// A copy of the link that follows a change of the pairing while it runs.
    link: Link,
    /// An MCS is chosen for the chance that so many blocks in a row arrive.
    blocks_in_a_row: i32,
    /// All modes are tried once in so many reports.
    pub(crate) trial_period: usize,
    /// Each is made at its first use.
    fixed: Option<FixedPlanner>,
    adaptive: Option<Box<McsSelector>>,
}

impl ReportPlanner {
    pub(crate) fn new(format: &Format, blocks_in_a_row: i32) -> Self {
        Self {
            format: format.clone(),
            link: format.link.clone(),
            blocks_in_a_row,
            trial_period: TRIAL_PERIOD,
            fixed: None,
            adaptive: None,
        }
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
                    .get_or_insert_with(|| Box::new(McsSelector::new(format, self.blocks_in_a_row, self.trial_period)));
                selector.select(prediction).map(|(report, expectation)| (report, Some(expectation)))?
            }
        };
        Some(Decision { session: request.session, report, expectation })
    }
}
