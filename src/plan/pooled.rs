//! Writes the plans of an OFDM link, whose pairs reach across subcarriers.

use num_complex::Complex32;

use super::allocation::Allocator;
use super::layout::{Layout, PAIR_ROWS};
use super::pool::Pool;
use crate::math::isa::Isa;
use crate::math::lanes::{LANES, Rows};
use crate::stream::Shape;

pub struct PooledPlanner {
    shape: Shape,
    layout: Layout,
    pool: Pool,
    /// `[cell / 16][mode]`
    amplitudes: Rows,
}

impl PooledPlanner {
    pub fn new(isa: Isa, shape: &Shape) -> Self {
        let amplitudes = Rows::new(shape.cells().div_ceil(LANES) * shape.streams);
        Self { shape: *shape, layout: Layout::new(shape), pool: Pool::new(isa, shape), amplitudes }
    }

    pub fn plan(&mut self, allocator: &mut Allocator, draw: &[Complex32], plan: &mut [f32]) {
        let (Shape { tx, streams, .. }, layout) = (self.shape, &self.layout);
        let (rows, amplitudes) = (plan.as_chunks_mut::<LANES>().0, &mut *self.amplitudes);
        self.pool.decompose(draw);
        let slots = allocator.allocate(self.pool.gains(), bytemuck::cast_slice(draw));
        rows[layout.code.clone()].fill([0.0; LANES]);
        rows[layout.map.clone()].fill([0.0; LANES]);
        for (index, slot) in slots.iter().enumerate() {
            let place = self.pool.place(slot.rank);
            let (cell, mode) = (place / streams, place % streams);
            amplitudes[cell / LANES * streams + mode][cell % LANES] = slot.amplitude as f32;
            rows[layout.map.start + index / LANES][index % LANES] = f32::from_bits(place as u32);
            let gain = (slot.amplitude * self.pool.gains()[slot.rank]) as f32;
            if index ^ 1 < slots.len() {
                let (row, lane) = (index / (2 * LANES) * PAIR_ROWS + index % 2, index / 2 % LANES);
                (rows[row][lane], rows[row + 2][lane]) = (gain, slot.rotation as f32);
            } else {
                rows[layout.code.end - 2][0] = gain;
            }
        }
        let vectors = rows[layout.right.clone()].chunks_mut(2 * tx).zip(self.pool.right.chunks(2 * tx));
        for ((beam, vector), amplitude) in vectors.zip(&*amplitudes) {
            for (beam, vector) in beam.iter_mut().zip(vector) {
                *beam = std::array::from_fn(|lane| vector[lane] * amplitude[lane]);
            }
        }
        rows[layout.left.clone()].copy_from_slice(&self.pool.left);
    }
}
