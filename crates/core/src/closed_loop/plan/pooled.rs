//! Writes the plans of an OFDM link, whose pairs reach across subcarriers.

use num_complex::Complex32;

use super::allocation::Allocator;
use super::layout::Layout;
use super::leakage::Equaliser;
use super::pool::Pool;
use crate::math::isa::Isa;
use crate::math::lanes::{LANES, Rows};
use crate::stream::Shape;

pub struct PooledPlanner {
    shape: Shape,
    layout: Layout,
    pub pool: Pool,
    /// `[subcarrier / 16][mode]`
    amplitudes: Rows,
    /// The received gains, laid out the same.
    gains: Rows,
    equaliser: Option<Equaliser>,
}

impl PooledPlanner {
    pub fn new(isa: Isa, shape: &Shape, allocator: &Allocator, equaliser: Option<Equaliser>) -> Self {
        let amplitudes = Rows::new(shape.subcarriers().div_ceil(LANES) * shape.streams);
        Self {
            shape: *shape,
            layout: Layout::new(shape),
            pool: Pool::new(isa, shape, allocator.noise_variance()),
            gains: amplitudes.clone(),
            amplitudes,
            equaliser,
        }
    }

    pub fn plan(&mut self, allocator: &mut Allocator, draw: &[Complex32], plan: &mut [f32]) {
        let Shape { tx, streams, .. } = self.shape;
        let layout = &self.layout;
        let rows = plan.as_chunks_mut::<LANES>().0;
        let amplitudes = &mut *self.amplitudes;
        let gains = &mut *self.gains;
        let position = |place: usize| (place / streams / LANES * streams + place % streams, place / streams % LANES);
        let csir = &draw[self.shape.csir_start()..][..self.shape.coefficients()];
        let known = &draw[draw.len() - self.shape.coefficients()..];
        self.pool.decompose(known);
        let subchannels = allocator.allocate(self.pool.gains(), bytemuck::cast_slice(known));
        rows[layout.code.clone()].fill([0.0; LANES]);
        rows[layout.map.clone()].fill([0.0; LANES]);
        for (index, subchannel) in subchannels.iter().enumerate() {
            let place = self.pool.place(subchannel.rank);
            let (row, lane) = position(place);
            amplitudes[row][lane] = subchannel.amplitude as f32;
            gains[row][lane] = (subchannel.amplitude * self.pool.gains()[subchannel.rank]) as f32;
            rows[layout.map.start + index / LANES][index % LANES] = f32::from_bits(place as u32);
        }
        let vectors = rows[layout.right.clone()].chunks_mut(2 * tx).zip(self.pool.right.chunks(2 * tx));
        for ((beam, vector), amplitude) in vectors.zip(&*amplitudes) {
            for (beam, vector) in beam.iter_mut().zip(vector) {
                *beam = std::array::from_fn(|lane| vector[lane] * amplitude[lane]);
            }
        }
        if let Some(equaliser) = &mut self.equaliser {
            let (right, left) = rows[layout.right.start..].split_at_mut(layout.right.len());
            self.pool.visit(csir, |tile, matrices| {
                equaliser.adapt(
                    matrices,
                    &right[tile * 2 * streams * tx..],
                    &mut left[tile * self.shape.combiner_fields()..],
                    &mut gains[tile * streams..],
                );
            });
        } else {
            rows[layout.left.clone()].copy_from_slice(&self.pool.left);
        }
        for (index, subchannel) in subchannels.iter().enumerate() {
            let [gain, rotation] = layout.code_fields(index);
            let (row, lane) = position(self.pool.place(subchannel.rank));
            plan[gain] = gains[row][lane];
            plan[rotation] = subchannel.rotation as f32;
        }
    }
}
