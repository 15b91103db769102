//! The rule for a fixed rate: plan for the mean of the latest channel estimates, and keep the plan while that mean holds still.

use num_complex::Complex32;

use super::change::Tolerance;
use super::control::{RateControl, Request};
use crate::closed_loop::plan::planning::Planning;
use crate::mac::report::{CsiReport, Framing};
use crate::phy::format::Format;
use crate::phy::format::allocation::ReportId;
use crate::phy::format::mcs::{Mcs, SpatialMode};
use crate::phy::format::plan::Plan;
use crate::phy::vectors::Csi;

/// Frames for each report. The channel is averaged over about as many.
const FRAMES: u64 = 4;
/// That error is about twice what the mean's own noise gives.
const STILL: Tolerance = Tolerance { error: 0.25, power: 1.07 };

pub struct Averaging {
    /// The mean, as `[subcarrier][rx][tx]`.
    pub mean: Vec<Complex32>,
    /// The mean when it last counted as changed. Plans are for this one, so a still channel is planned once.
    planned: Vec<Complex32>,
    frames: u64,
    /// The samples in a full frame.
    frame: u64,
    /// The sample from which the next report may be made. Short frames must not make plans faster than they can be kept.
    next_report: u64,
}

impl Averaging {
    pub fn new(format: &Format, frame: u64) -> Self {
        let mean = vec![Complex32::ZERO; format.link.shape.coefficients()];
        Self { planned: mean.clone(), mean, frames: 0, frame, next_report: 0 }
    }
}

impl RateControl for Averaging {
    fn on_csi(&mut self, format: &Format, csi: &Csi, begins_anew: bool) -> Option<Request> {
        self.frames = if begins_anew { 1 } else { self.frames + 1 };
        let weight = 1.0 / self.frames.min(FRAMES) as f32;
        let paths = format.link.tx() * format.link.rx();
        let gain = (format.link.policy.noise_variance / csi.noise_variance).sqrt() as f32;
        let estimate: Vec<_> = csi.channel.iter().map(|entry| entry * gain).collect();
        // Timing and carrier turn each matrix as a whole from frame to frame, which changes no plan.
        for (mean, matrix) in self.mean.chunks_mut(paths).zip(estimate.chunks(paths)) {
            let correlation: Complex32 = mean.iter().zip(matrix).map(|(mean, entry)| mean * entry.conj()).sum();
            let turn = Some(correlation / correlation.norm_sqr().sqrt()).filter(|turn| turn.is_finite());
            for (mean, entry) in mean.iter_mut().zip(matrix) {
                let next = *mean + (entry * turn.unwrap_or(Complex32::ONE) - *mean) * weight;
                *mean = if next.is_finite() { next } else { Complex32::ZERO };
            }
        }
        if self.frames % FRAMES != 1 || csi.sample < self.next_report {
            return None;
        }
        self.next_report = csi.sample + FRAMES / 2 * self.frame;
        if !STILL.holds(format, &self.mean, &self.planned) {
            self.planned.clone_from(&self.mean);
        }
        Some(Request::Mean(self.planned.clone()))
    }
}

pub struct FixedPlanner {
    planning: Planning,
    /// The latest channel, and its report.
    latest: Option<(Vec<Complex32>, CsiReport)>,
}

impl FixedPlanner {
    pub fn new(format: &Format) -> Self {
        Self { planning: format.link.planning(), latest: None }
    }

    pub fn plan(&mut self, format: &Format, channel: &[Complex32]) -> Option<CsiReport> {
        if let Some((_, report)) = self.latest.as_ref().filter(|(latest, _)| latest == channel) {
            return Some(report.clone());
        }
        let report = CsiReport::of_fixed_rate(Plan::quantised(format, &format.link, &self.planning.plan_one(channel))?);
        self.latest = Some((channel.to_vec(), report.clone()));
        Some(report)
    }
}

impl CsiReport {
    /// Asks for this plan under the link's own code.
    pub fn of_fixed_rate(plan: Plan) -> Self {
        let mcs = Mcs { mode: SpatialMode::Planned, code: None };
        Self { id: ReportId::from_digest(plan.digest()), mcs, framing: Framing::default(), plan: Some(plan) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::gaussian;
    use crate::{Link, Qam};

    #[test]
    fn a_still_channel_keeps_its_plan_and_a_change_below_the_noise_is_followed() {
        let link =
            Link::builder("x-precoder").antennas(4, 4).modulation(Qam::QAM16).ofdm(64, 16).active_subcarriers(52);
        let format = Format::new(&link.snr_db(20.0).build().unwrap()).unwrap();
        let noise_variance = format.link.policy.noise_variance;
        let mut averaging = Averaging::new(&format, 1 << 14);
        let mut planner = FixedPlanner::new(&format);
        let [still, change] = [1, 2].map(|seed| gaussian(seed, 52 * 16));
        let power = still.iter().map(Complex32::norm_sqr).sum::<f32>() / still.len() as f32;
        let deviation = (noise_variance as f32 / power).sqrt();
        let mut plan_after = |frame: u64| {
            let noise = gaussian(frame + 3, still.len());
            let moved = if frame < 100 { 0.0 } else { 0.8 * deviation };
            let entry = |k: usize| still[k] + change[k] * moved + noise[k] * deviation * 0.5f32.sqrt();
            let channel = (0..still.len()).map(|k| entry(k) * Complex32::cis(frame as f32)).collect();
            let csi = Csi { channel, noise_variance, sample: frame << 20, ..Csi::default() };
            let Request::Mean(mean) = averaging.on_csi(&format, &csi, false)? else { return None };
            Some(planner.plan(&format, &mean)?.id)
        };
        let ids: Vec<_> = (0..120).filter_map(&mut plan_after).collect();
        assert!(ids.len() == 30 && ids[5..25].iter().all(|id| *id == ids[5]), "{ids:?}");
        assert_ne!(ids[27], ids[24]);
    }
}
