//! The channel's draws, and the plans for them, that go with each batch of a simulated link.

use std::ops::Range;

use super::scratch::step;
use super::{Link, Loop};
use crate::channel::fading::Draws;
use crate::closed_loop::plan::layout::Layout;
use crate::closed_loop::plan::planning::Planning;
use crate::math::lanes::LANES;
use crate::math::scratch::Scratch;
use crate::stream::{RecordFormat, Records, Stage};

/// What the two ends follow.
enum Followed {
    Plans(Box<Planning>, Scratch),
    /// The detector of an open-loop link reads the draws themselves.
    Draws,
}

pub struct Steering {
    source: Draws,
    draws: Scratch,
    draw_format: RecordFormat,
    followed: Followed,
    followed_format: RecordFormat,
    /// Channel uses or OFDM symbols in a word.
    span: u64,
    /// Draws that are made at a time: those of a batch, or a vector of them if that costs no more.
    count: usize,
    /// The numbers of the draws that are held.
    held: Range<u64>,
}

impl Steering {
    /// For batches of up to so many words.
    pub fn new(link: &Link, batch: usize) -> Self {
        let shape = &link.shape;
        let (followed, followed_format) = match link.mode {
            Loop::Closed => (Followed::Plans(Box::new(link.planning()), Scratch::default()), Layout::new(shape).format),
            Loop::Open(_) => (Followed::Draws, shape.draws_by_word()),
        };
        let least = if shape.grid.is_none() && link.period() != Some(1) { LANES } else { 1 };
        let in_batch = ((batch * shape.span) as u64).div_ceil(shape.coherence) as usize;
        Self {
            source: link.draws(),
            draws: Scratch::default(),
            draw_format: shape.draws(),
            followed,
            followed_format,
            span: shape.span as u64,
            count: (in_batch + usize::from(shape.coherence > 1)).max(least),
            held: 0..0,
        }
    }

    /// Just the draws from number `first` on.
    pub fn draw(&mut self, first: u64, count: usize) -> &[f32] {
        let draws: &mut [f32] = self.draws.first(count * self.draw_format.width);
        self.source.seek(first);
        self.source.fill(bytemuck::cast_slice_mut(draws));
        draws
    }

    /// For so many words from word `start` on: the draws, and what the two ends follow.
    pub fn cover(&mut self, start: u64, words: usize) -> (Records<'_>, Records<'_>) {
        let coherence = self.draw_format.coherence;
        let uses = start * self.span..(start + words as u64) * self.span;
        let needed = uses.start / coherence..uses.end.div_ceil(coherence);
        let reals = self.count * self.draw_format.width;
        if self.followed_format.tiled || needed.start < self.held.start || needed.end > self.held.end {
            self.draw(needed.start, self.count);
            if let Followed::Plans(planning, plans) = &mut self.followed {
                planning.seek(needed.start);
                step(&mut **planning, self.count, Records::NONE, &[self.draws.written(reals / 2)], plans);
            }
            self.held = needed.start..needed.start + self.count as u64;
        }
        let draws = self.draws.written(reals);
        let followed = match &self.followed {
            Followed::Plans(planning, plans) => plans.written(planning.output_items(self.count)),
            Followed::Draws => draws,
        };
        let offset = uses.start - self.held.start * coherence;
        (
            Records::new(self.draw_format, draws, offset),
            Records::new(self.followed_format, followed, offset / self.span),
        )
    }
}
