//! The stage that turns a stream of draws into a stream of plans.

use std::sync::Arc;

use num_complex::Complex32;

use super::allocation::Allocator;
use super::flat::FlatPlanner;
use super::layout::Layout;
use super::leakage::Equaliser;
use super::pooled::PooledPlanner;
use crate::math::isa::Isa;
use crate::math::lanes::LANES;
use crate::stream::{Coefficient, Pace, PlanItem, RecordFormat, Records, Shape, Stage, Tap};

/// The most bytes spent on remembering the plans of a channel that repeats.
const MEMORY: usize = 48 << 20;

enum Writer {
    Flat(Box<FlatPlanner>),
    Pooled(Box<PooledPlanner>),
}

/// The planner as a stage. It counts its work in draws.
pub struct Planning {
    shape: Shape,
    format: RecordFormat,
    allocator: Allocator,
    writer: Writer,
    /// The latest draw and its plan for each place in the channel's period. Empty if nothing is remembered.
    known: Vec<(Vec<Complex32>, Vec<f32>)>,
    place: usize,
    /// Where to leave the latest draw, if it is wanted.
    pub tap: Option<Arc<Tap<Vec<Complex32>>>>,
}

impl Planning {
    /// `period` is the number of draws after which the channel repeats, if it does.
    pub fn new(isa: Isa, shape: &Shape, allocator: Allocator, period: Option<usize>) -> Self {
        let format = Layout::new(shape).format;
        // Only a receiver that combines its antennas can suppress the interference that imperfect CSIT causes.
        let is_mismatched = shape.imperfect_csit || shape.feedback_bits.is_some();
        let equaliser = (is_mismatched && shape.beams.has_combiner() || shape.beams.cancels_decisions())
            .then(|| Equaliser::new(isa, shape, allocator.noise_variance()));
        let (writer, worth_it) = match shape.grid {
            Some(_) => (Writer::Pooled(Box::new(PooledPlanner::new(isa, shape, &allocator, equaliser))), true),
            None => (
                Writer::Flat(Box::new(FlatPlanner::new(isa, shape, &allocator, equaliser))),
                period == Some(1) && !format.tiled,
            ),
        };
        let period = period.filter(|period| {
            worth_it && !shape.imperfect_csit && period * 4 * (format.width + shape.draws().width) <= MEMORY
        });
        Self {
            shape: *shape,
            format,
            allocator,
            writer,
            known: vec![Default::default(); period.unwrap_or(0)],
            place: 0,
            tap: None,
        }
    }

    /// Says that draw number `draw` comes next.
    pub fn seek(&mut self, draw: u64) {
        self.place = draw.checked_rem(self.known.len() as u64).unwrap_or(0) as usize;
    }

    /// See [`Allocator::load_bits`].
    pub fn load_bits(&mut self, word_bits: usize) {
        self.allocator.load_bits(word_bits);
        self.known.clear();
    }

    /// Whether the SVDs of an OFDM link are all made by Jacobi sweeps, which is slower at 3×3 and 4×4 and rounds differently.
    pub(crate) fn decompose_by_sweeps(&mut self, by_sweeps: bool) {
        if let Writer::Pooled(writer) = &mut self.writer {
            writer.pool.decomposer.svd.always_sweeps = by_sweeps;
        }
    }

    /// The plan for one draw of an OFDM link, with 0 for what is not finite.
    pub fn plan_one(&mut self, draw: &[Complex32]) -> Vec<f32> {
        let mut items = vec![PlanItem::default(); self.output_items(1)];
        self.process(1, Records::NONE, &[bytemuck::cast_slice(draw)], &mut [&mut items]);
        // The lanes past the last subcarrier hold anything.
        let values: &[f32] = bytemuck::cast_slice(&items);
        values.iter().map(|value| if value.is_finite() { *value } else { 0.0 }).collect()
    }

    fn write(&mut self, draws: &[Complex32], plans: &mut [f32]) {
        match &mut self.writer {
            Writer::Flat(writer) => writer.plan(&mut self.allocator, bytemuck::cast_slice(draws), plans),
            Writer::Pooled(writer) => {
                for (draw, plan) in draws.chunks(self.shape.draw_items()).zip(plans.chunks_mut(self.format.width)) {
                    writer.plan(&mut self.allocator, draw, plan);
                }
            }
        }
    }
}

impl Stage for Planning {
    type Input = Coefficient;
    type Output = PlanItem;

    fn pads_last_word(&self) -> bool {
        false
    }

    fn pace(&self) -> Pace {
        Pace::per_word(if self.format.tiled { LANES } else { 1 }, self.shape.draw_items(), self.format.width, None)
    }

    fn output_items(&self, draws: usize) -> usize {
        draws.next_multiple_of(self.pace().granule) * self.format.width
    }

    fn process(&mut self, _: usize, _: Records<'_>, inputs: &[&[Coefficient]], outputs: &mut [&mut [PlanItem]]) {
        let draws: &[Complex32] = bytemuck::cast_slice(inputs[0]);
        let plans: &mut [f32] = bytemuck::cast_slice_mut(outputs[0]);
        if let (Some(tap), Some(latest)) = (&self.tap, draws.rchunks(self.shape.draw_items()).next()) {
            tap.offer(|held| {
                latest.clone_into(held);
                true
            });
        }
        if self.known.is_empty() {
            return self.write(draws, plans);
        }
        for (draw, plan) in draws.chunks(self.shape.draw_items()).zip(plans.chunks_mut(self.format.width)) {
            if self.known[self.place].0 == draw {
                plan.copy_from_slice(&self.known[self.place].1);
            } else {
                self.write(draw, plan);
                draw.clone_into(&mut self.known[self.place].0);
                plan.clone_into(&mut self.known[self.place].1);
            }
            self.place = (self.place + 1) % self.known.len();
        }
    }
}
