//! The receiver's side of the closed loop: soundings in, plans out.

use std::collections::VecDeque;

use num_complex::Complex32;

use super::format::Format;
use super::plan::Plan;
use crate::Link;
use crate::plan::planning::Planning;
use crate::stream::{PlanItem, Records, Stage};

/// Frames for each plan. The channel is averaged over about as many.
const FRAMES: u64 = 4;
/// Plans that are kept: twice the time for which a transmitter uses one.
const KEPT: usize = 2 * (super::transmitter::PLAN_LIFE / FRAMES) as usize;

pub struct Adviser {
    link: Link,
    planning: Planning,
    /// `[cell][rx][tx]`
    channel: Vec<Complex32>,
    frames: u64,
    plans: VecDeque<Plan>,
}

impl Adviser {
    pub fn new(format: &Format) -> Self {
        let channel = vec![Complex32::ZERO; format.link.shape.coefficients()];
        Self { link: format.link.clone(), planning: format.link.planning(), channel, frames: 0, plans: VecDeque::new() }
    }

    /// Takes one frame's sounding, scaled for the link's noise variance. Now and then it gives a plan to send.
    pub fn hear(&mut self, format: &Format, sounding: &[Complex32]) -> Option<Plan> {
        self.frames += 1;
        let (weight, paths) = (1.0 / self.frames.min(FRAMES) as f32, format.link.tx() * format.link.rx());
        // Timing and carrier turn each matrix as a whole from frame to frame, which changes no plan.
        for (mean, matrix) in self.channel.chunks_mut(paths).zip(sounding.chunks(paths)) {
            let likeness: Complex32 = mean.iter().zip(matrix).map(|(mean, entry)| mean * entry.conj()).sum();
            let turn = Some(likeness / likeness.norm_sqr().sqrt()).filter(|turn| turn.is_finite());
            for (mean, entry) in mean.iter_mut().zip(matrix) {
                let next = *mean + (entry * turn.unwrap_or(Complex32::ONE) - *mean) * weight;
                *mean = if next.is_finite() { next } else { Complex32::ZERO };
            }
        }
        if self.frames % FRAMES != 1 {
            return None;
        }
        // Soundings are scaled for the SNR that the link began with, whatever it is now.
        if self.link.follow()
            && let Ok(link) = format.link.with_pairing(self.link.pairing())
        {
            self.planning = link.planning();
        }
        let mut values = vec![PlanItem::default(); self.planning.output_items(1)];
        self.planning.process(1, Records::NONE, &[bytemuck::cast_slice(&self.channel)], &mut [&mut values]);
        // The lanes past the last cell hold anything.
        let values: &mut [f32] = bytemuck::cast_slice_mut(&mut values);
        values.iter_mut().filter(|value| !value.is_finite()).for_each(|value| *value = 0.0);
        let plan = Plan::new(format, values)?;
        self.plans.truncate(KEPT - 1);
        self.plans.push_front(plan.clone());
        Some(plan)
    }

    /// A plan that it gave lately.
    pub fn find(&self, number: u32) -> Option<&Plan> {
        self.plans.iter().find(|plan| plan.number() == number)
    }
}
