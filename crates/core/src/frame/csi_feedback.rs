//! The receiver's side of the closed loop: soundings in, plans out.

use std::collections::VecDeque;

use num_complex::Complex32;

use super::format::Format;
use super::plan::Plan;
use crate::Link;
use crate::closed_loop::plan::planning::Planning;
use crate::stream::{PlanItem, Records, Stage};

/// Frames for each plan. The channel is averaged over about as many.
const FRAMES: u64 = 4;
/// Samples that may lie between the transmitter's choice of a plan and the frame's arrival. LimeSuite queues 2²² each way.
const QUEUED_SAMPLES: usize = 1 << 23;

/// Makes a plan from channel state information (CSI). That can take seconds, so it may be moved to another thread.
pub struct Planner {
    format: Format,
    /// Follows a change of the pairing.
    link: Link,
    planning: Planning,
}

impl Planner {
    pub fn new(format: &Format) -> Self {
        Self { format: format.clone(), link: format.link.clone(), planning: format.link.planning() }
    }

    /// `channel` is `[subcarrier][rx][tx]`.
    pub fn plan(&mut self, channel: &[Complex32]) -> Option<Plan> {
        // Soundings are scaled for the SNR that the link began with, whatever it is now.
        if self.link.follow()
            && let Ok(link) = self.format.link.with_pairing(self.link.pairing())
        {
            self.planning = link.planning();
        }
        let mut values = vec![PlanItem::default(); self.planning.output_items(1)];
        self.planning.process(1, Records::NONE, &[bytemuck::cast_slice(channel)], &mut [&mut values]);
        // The lanes past the last subcarrier hold anything.
        let values: &mut [f32] = bytemuck::cast_slice_mut(&mut values);
        values.iter_mut().filter(|value| !value.is_finite()).for_each(|value| *value = 0.0);
        Plan::new(&self.format, values)
    }
}

/// Averages the soundings, and keeps the plans that frames may still name.
pub struct CsiFeedback {
    /// `[subcarrier][rx][tx]`
    channel: Vec<Complex32>,
    frames: u64,
    /// The sample from which the next plan may be made. Short frames must not make plans faster than they can be kept.
    next_plan: u64,
    /// The newest comes first.
    plans: VecDeque<Plan>,
    most_plans: usize,
}

impl CsiFeedback {
    pub fn new(format: &Format) -> Self {
        let frames = 2 * super::transmitter::PLAN_LIFE as usize + QUEUED_SAMPLES / format.full_frame().start();
        Self {
            channel: vec![Complex32::ZERO; format.link.shape.coefficients()],
            frames: 0,
            next_plan: 0,
            plans: VecDeque::new(),
            most_plans: frames / (FRAMES / 2) as usize,
        }
    }

    /// Takes the sounding of the frame at a sample, scaled for the link's noise variance. When a plan is due, it gives the mean channel.
    pub fn hear(&mut self, format: &Format, sounding: &[Complex32], sample: u64) -> Option<&[Complex32]> {
        self.frames += 1;
        let weight = 1.0 / self.frames.min(FRAMES) as f32;
        let paths = format.link.tx() * format.link.rx();
        // Timing and carrier turn each matrix as a whole from frame to frame, which changes no plan.
        for (mean, matrix) in self.channel.chunks_mut(paths).zip(sounding.chunks(paths)) {
            let correlation: Complex32 = mean.iter().zip(matrix).map(|(mean, entry)| mean * entry.conj()).sum();
            let turn = Some(correlation / correlation.norm_sqr().sqrt()).filter(|turn| turn.is_finite());
            for (mean, entry) in mean.iter_mut().zip(matrix) {
                let next = *mean + (entry * turn.unwrap_or(Complex32::ONE) - *mean) * weight;
                *mean = if next.is_finite() { next } else { Complex32::ZERO };
            }
        }
        if self.frames % FRAMES != 1 || sample < self.next_plan {
            return None;
        }
        self.next_plan = sample + FRAMES / 2 * *format.full_frame().start() as u64;
        Some(&self.channel)
    }

    /// Keeps a plan that goes to the transmitter.
    pub fn remember(&mut self, plan: Plan) {
        self.plans.truncate(self.most_plans - 1);
        self.plans.push_front(plan);
    }

    /// The latest of its plans whose number has these bits under `mask`.
    pub fn find(&self, number: u32, mask: u32) -> Option<&Plan> {
        self.plans.iter().find(|plan| plan.number() & mask == number)
    }
}
