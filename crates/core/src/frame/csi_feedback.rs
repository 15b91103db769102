//! The receiver's side of the closed loop: soundings in, advice out.

use std::collections::VecDeque;

use num_complex::{Complex32, Complex64};

use super::adaptation::{Decision, Outcome, Outlook, RateControl, RateSelector};
use super::feedback::Advice;
use super::format::Format;
use super::header::PLAN_MASK;
use super::levels::Heard;
use super::plan::Plan;
use crate::Link;
use crate::closed_loop::plan::planning::Planning;
use crate::math::precision::widen;

/// Frames for each plan of a fixed rate. The channel is averaged over about as many.
const FRAMES: u64 = 4;
/// Samples that may lie between the transmitter's choice of a plan and the frame's arrival. LimeSuite queues 2²² each way.
const QUEUED_SAMPLES: usize = 1 << 23;

/// The mean counts as unchanged if it differs by less than this share of the noise in each entry, which is about twice what its
/// own noise gives, and if its power differs by less than this factor.
const STILL_ERROR: f64 = 0.25;
const STILL_POWER: f64 = 1.07;

/// Channel state information (CSI): what advice is made from.
pub enum Csi {
    /// For a fixed rate: `[subcarrier][rx][tx]`, scaled for the link's noise variance.
    Mean {
        channel: Vec<Complex32>,
        is_first_format: bool,
    },
    Forecast(Outlook),
}

/// Makes advice from CSI. That can take seconds, so it may be moved to another thread.
pub struct Planner {
    format: Format,
    /// Follows a change of the pairing.
    link: Link,
    /// Each is made at its first use.
    planning: Option<Planning>,
    selector: Option<Box<RateSelector>>,
    /// The latest mean channel of format 2, and its advice.
    latest: Option<(Vec<Complex32>, Advice)>,
}

impl Planner {
    pub fn new(format: &Format) -> Self {
        Self { format: format.clone(), link: format.link.clone(), planning: None, selector: None, latest: None }
    }

    pub fn plan(&mut self, csi: &Csi) -> Option<Decision> {
        // Soundings are scaled for the SNR that the link began with, whatever it is now.
        if self.link.follow()
            && let Ok(link) = self.format.link.with_pairing(self.link.pairing())
        {
            self.format.link = link;
            self.planning = None;
            self.selector = None;
            self.latest = None;
        }
        let format = &self.format;
        match csi {
            Csi::Forecast(outlook) => {
                self.selector.get_or_insert_with(|| Box::new(RateSelector::new(format))).decide(outlook)
            }
            Csi::Mean { channel, is_first_format } => {
                let planning = self.planning.get_or_insert_with(|| format.link.planning());
                // Format 1 names a plan by all bits of its values, so they must be made as they were then.
                planning.decompose_by_sweeps(*is_first_format);
                let advice = match &self.latest {
                    _ if *is_first_format => {
                        Advice::to_follow(Plan::of_first_format(format, &planning.plan_one(channel)))
                    }
                    Some((latest, advice)) if latest == channel => advice.clone(),
                    _ => {
                        let plan = Plan::quantised(format, &format.link, &planning.plan_one(channel))?;
                        self.latest.insert((channel.clone(), Advice::to_follow(plan))).1.clone()
                    }
                };
                Some(Decision { advice, basis: None })
            }
        }
    }
}

/// The mean of the latest soundings, for a fixed rate.
struct Averaging {
    /// `[subcarrier][rx][tx]`
    channel: Vec<Complex32>,
    /// The mean when it last counted as changed. Plans are for this one, so a still channel is planned once.
    planned: Vec<Complex32>,
    frames: u64,
    /// The sample from which the next plan may be made. Short frames must not make plans faster than they can be kept.
    next_plan: u64,
}

impl Averaging {
    fn hear(&mut self, format: &Format, heard: &Heard<'_>) -> Option<Csi> {
        self.frames = if heard.begins_anew { 1 } else { self.frames + 1 };
        let weight = 1.0 / self.frames.min(FRAMES) as f32;
        let paths = format.link.tx() * format.link.rx();
        let gain = (format.link.policy.noise_variance / heard.noise_variance).sqrt() as f32;
        let sounding: Vec<_> = heard.channel.iter().map(|entry| entry * gain).collect();
        // Timing and carrier turn each matrix as a whole from frame to frame, which changes no plan.
        for (mean, matrix) in self.channel.chunks_mut(paths).zip(sounding.chunks(paths)) {
            let correlation: Complex32 = mean.iter().zip(matrix).map(|(mean, entry)| mean * entry.conj()).sum();
            let turn = Some(correlation / correlation.norm_sqr().sqrt()).filter(|turn| turn.is_finite());
            for (mean, entry) in mean.iter_mut().zip(matrix) {
                let next = *mean + (entry * turn.unwrap_or(Complex32::ONE) - *mean) * weight;
                *mean = if next.is_finite() { next } else { Complex32::ZERO };
            }
        }
        if self.frames % FRAMES != 1 || heard.sample < self.next_plan {
            return None;
        }
        self.next_plan = heard.sample + FRAMES / 2 * *format.full_frame().start() as u64;
        if heard.is_first_format || self.has_changed(format) {
            self.planned.clone_from(&self.channel);
        }
        Some(Csi::Mean { channel: self.planned.clone(), is_first_format: heard.is_first_format })
    }

    /// Compares the mean with the one planned for, up to a common gain and the phase of each matrix.
    fn has_changed(&self, format: &Format) -> bool {
        let paths = format.link.tx() * format.link.rx();
        let inner = |a: &[Complex32], b: &[Complex32]| -> f64 {
            a.iter().zip(b).map(|(a, b)| widen(a) * widen(b).conj()).sum::<Complex64>().norm_sqr().sqrt()
        };
        let (now, then) = (inner(&self.channel, &self.channel), inner(&self.planned, &self.planned));
        let overlap: f64 = self.channel.chunks(paths).zip(self.planned.chunks(paths)).map(|(a, b)| inner(a, b)).sum();
        let error = (now - overlap * overlap / then) / self.channel.len() as f64;
        let is_still = error < STILL_ERROR * format.link.policy.noise_variance
            && (STILL_POWER.recip()..STILL_POWER).contains(&(now / then));
        !is_still
    }
}

enum Method {
    Fixed(Averaging),
    Adaptive(Box<RateControl>),
}

/// Turns soundings into CSI, and keeps the advice that frames may still name.
pub struct CsiFeedback {
    method: Method,
    /// The newest comes first.
    decisions: VecDeque<Decision>,
    most_decisions: usize,
}

impl CsiFeedback {
    pub fn new(format: &Format) -> Self {
        let queued_frames = QUEUED_SAMPLES / format.full_frame().start();
        let (method, most_decisions) = match format.link.is_adaptive() {
            true => (Method::Adaptive(Box::new(RateControl::new(format))), 64 + 2 * queued_frames),
            false => {
                let channel = vec![Complex32::ZERO; format.link.shape.coefficients()];
                let frames = 2 * super::transmitter::PLAN_LIFE as usize + queued_frames;
                (
                    Method::Fixed(Averaging { planned: channel.clone(), channel, frames: 0, next_plan: 0 }),
                    frames / (FRAMES / 2) as usize,
                )
            }
        };
        Self { method, decisions: VecDeque::new(), most_decisions }
    }

    /// Takes a sounding, and gives the CSI if new advice is due.
    pub fn hear(&mut self, format: &Format, heard: &Heard<'_>) -> Option<Csi> {
        match &mut self.method {
            Method::Fixed(averaging) => averaging.hear(format, heard),
            Method::Adaptive(control) => control.hear(format, heard).map(Csi::Forecast),
        }
    }

    /// Takes what has become of a frame.
    pub fn learn(&mut self, outcome: &Outcome) {
        if let Method::Adaptive(control) = &mut self.method {
            let followed =
                self.decisions.iter().find(|decision| decision.advice.number & PLAN_MASK == outcome.header.plan);
            control.learn(outcome, followed.and_then(|decision| Some((decision.advice.rate, decision.basis?))));
        }
    }

    /// Keeps a decision whose advice goes to the transmitter.
    pub fn remember(&mut self, decision: Decision) {
        self.decisions.truncate(self.most_decisions - 1);
        self.decisions.push_front(decision);
    }

    /// The latest of its decisions whose number has these bits under `mask`.
    pub fn find(&self, number: u32, mask: u32) -> Option<&Decision> {
        self.decisions.iter().find(|decision| decision.advice.number & mask == number)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Qam;
    use crate::testing::gaussian;

    fn format() -> Format {
        let link =
            Link::builder("x-precoder").antennas(4, 4).modulation(Qam::QAM16).ofdm(64, 16).active_subcarriers(52);
        Format::new(&link.snr_db(20.0).build().unwrap()).unwrap()
    }

    #[test]
    fn plans_of_the_first_format_come_from_the_jacobi_sweeps() {
        let format = format();
        let channel = gaussian(1, 52 * 16);
        let number = |by_sweeps: bool| {
            let mut planning = format.link.planning();
            planning.decompose_by_sweeps(by_sweeps);
            Advice::to_follow(Plan::of_first_format(&format, &planning.plan_one(&channel))).number
        };
        let decision =
            Planner::new(&format).plan(&Csi::Mean { channel: channel.clone(), is_first_format: true }).unwrap();
        assert!(decision.advice.number == number(true) && number(true) != number(false));
    }

    #[test]
    fn a_still_channel_keeps_its_plan_and_a_change_below_the_noise_is_followed() {
        let format = format();
        let noise_variance = format.link.policy.noise_variance;
        let (mut csi_feedback, mut planner) = (CsiFeedback::new(&format), Planner::new(&format));
        let [still, change] = [1, 2].map(|seed| gaussian(seed, 52 * 16));
        let power = still.iter().map(Complex32::norm_sqr).sum::<f32>() / still.len() as f32;
        let deviation = (noise_variance as f32 / power).sqrt();
        let mut plan_after = |frame: u64| {
            let noise = gaussian(frame + 3, still.len());
            let moved = if frame < 100 { 0.0 } else { 0.8 * deviation };
            let entry = |k: usize| still[k] + change[k] * moved + noise[k] * deviation * 0.5f32.sqrt();
            let channel: Vec<_> = (0..still.len()).map(|k| entry(k) * Complex32::cis(frame as f32)).collect();
            let heard = Heard {
                channel: &channel,
                noise_variance,
                sample: frame << 20,
                is_first_format: false,
                begins_anew: false,
            };
            Some(planner.plan(&csi_feedback.hear(&format, &heard)?)?.advice.number)
        };
        let numbers: Vec<u32> = (0..120).filter_map(&mut plan_after).collect();
        assert!(numbers.len() == 30 && numbers[5..25].iter().all(|number| *number == numbers[5]), "{numbers:?}");
        assert_ne!(numbers[27], numbers[24]);
    }
}
