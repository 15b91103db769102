//! The receiver's side of the closed loop: soundings in, advice out.

use std::collections::VecDeque;

use num_complex::Complex32;

use super::adaptation::{Decision, Outcome, Outlook, RateControl, RateSelector};
use super::feedback::Advice;
use super::format::Format;
use super::header::PLAN_MASK;
use super::levels::Heard;
use super::plan::Plan;
use crate::Link;
use crate::closed_loop::plan::planning::Planning;

/// Frames for each plan of a fixed rate. The channel is averaged over about as many.
const FRAMES: u64 = 4;
/// Samples that may lie between the transmitter's choice of a plan and the frame's arrival. LimeSuite queues 2²² each way.
const QUEUED_SAMPLES: usize = 1 << 23;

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
}

impl Planner {
    pub fn new(format: &Format) -> Self {
        Self { format: format.clone(), link: format.link.clone(), planning: None, selector: None }
    }

    pub fn plan(&mut self, csi: &Csi) -> Option<Decision> {
        // Soundings are scaled for the SNR that the link began with, whatever it is now.
        if self.link.follow()
            && let Ok(link) = self.format.link.with_pairing(self.link.pairing())
        {
            self.format.link = link;
            self.planning = None;
            self.selector = None;
        }
        let format = &self.format;
        match csi {
            Csi::Forecast(outlook) => {
                self.selector.get_or_insert_with(|| Box::new(RateSelector::new(format))).decide(outlook)
            }
            Csi::Mean { channel, is_first_format } => {
                let values = self.planning.get_or_insert_with(|| format.link.planning()).plan_one(channel);
                let plan = match is_first_format {
                    true => Plan::of_first_format(format, &values),
                    false => Plan::quantised(format, &format.link, &values)?,
                };
                Some(Decision { advice: Advice::to_follow(plan), basis: None })
            }
        }
    }
}

/// The mean of the latest soundings, for a fixed rate.
struct Averaging {
    /// `[subcarrier][rx][tx]`
    channel: Vec<Complex32>,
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
        Some(Csi::Mean { channel: self.channel.clone(), is_first_format: heard.is_first_format })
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
                (Method::Fixed(Averaging { channel, frames: 0, next_plan: 0 }), frames / (FRAMES / 2) as usize)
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
