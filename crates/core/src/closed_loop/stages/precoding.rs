//! Precoding: from subchannels to antennas.
//!
//! ```text
//! x = Σₖ fₖ·zₖ       x is tx × 1; the sum is over the subchannels of one subcarrier
//! ```
//! `fₖ` is the plan's right vector, which includes the subchannel's amplitude. With SVD beams its direction is the
//! right singular vector. THP first replaces `zₖ` by `mod_W(zₖ − Σ_{j<k} (Lₖⱼ / Lₖₖ)·zⱼ)`, where `H = L·Q`.

use num_complex::Complex32;

use super::placement::{InverseMap, SYMBOLS_AT_ONCE, gather, placed_subchannels};
use crate::closed_loop::plan::layout::Layout;
use crate::closed_loop::schemes::codebook::Axes;
use crate::math::isa::{Isa, vectorized_for_sizes};
use crate::math::lanes::*;
use crate::math::scratch::Scratch;
use crate::math::transpose::{read_rows, write_samples};
use crate::modem::qam::Qam;
use crate::stream::{Beams, Pace, Records, Shape, Stage};

/// Gives each antenna one value for each subcarrier.
pub struct Precoding {
    isa: Isa,
    shape: Shape,
    layout: Layout,
    held: Rows,
    rows: Rows,
    /// The subchannels of some OFDM symbols, each as `[subcarrier][mode]`.
    placed: Scratch,
    inverse_map: InverseMap,
    /// With triangular beams, the width of the modulo.
    modulo: Option<f32>,
}

impl Precoding {
    /// For one link.
    pub fn new(isa: Isa, shape: &Shape, qam: Qam) -> Self {
        let modulo = (shape.beams == Beams::Triangular).then(|| Axes::new(qam).width());
        let held = Rows::new(2 * shape.streams * (shape.tx + shape.rx));
        let rows = Rows::new(2 * shape.streams);
        let placed = Scratch::default();
        Self {
            isa,
            shape: *shape,
            layout: Layout::new(shape),
            held,
            rows,
            placed,
            inverse_map: InverseMap::new(shape),
            modulo,
        }
    }

    #[inline(always)]
    fn run<S: Simd>(
        &mut self,
        simd: S,
        streams: usize,
        plans: Records<'_>,
        subchannels: &[Complex32],
        antennas: &mut [&mut [Complex32]],
    ) {
        let rows = &mut self.rows[..2 * streams];
        if self.shape.grid.is_none() {
            let fields = self.layout.right.start..if self.modulo.is_some() {
                self.layout.left.end
            } else {
                self.layout.right.end
            };
            let mut tiles = plans.tiles(fields, &mut self.held);
            for (group, subchannels) in subchannels.chunks(LANES * streams).enumerate() {
                let (beams, feedback) = tiles.advance(simd).split_at(2 * streams * antennas.len());
                read_rows(simd, bytemuck::cast_slice(subchannels), rows);
                if let Some(width) = self.modulo {
                    cancel(simd, feedback, width, rows);
                }
                precode(simd, beams, rows, antennas, group * LANES);
            }
            return;
        }
        let stride = placed_subchannels(&self.shape);
        let count = self.shape.subchannels();
        for (batch, subchannels) in subchannels.chunks(SYMBOLS_AT_ONCE * count).enumerate() {
            let placed = self.placed.first::<Complex32>(SYMBOLS_AT_ONCE * stride);
            let words = batch * SYMBOLS_AT_ONCE..batch * SYMBOLS_AT_ONCE + subchannels.len().div_ceil(count);
            for (word, (subchannels, placed)) in
                words.clone().zip(subchannels.chunks(count).zip(placed.chunks_exact_mut(stride)))
            {
                let map = &plans.of_word(word).as_chunks().0[self.layout.map.clone()];
                gather(self.inverse_map.of(map, count), subchannels, &mut placed[..count]);
            }
            for (word, placed) in words.zip(placed.chunks_exact(stride)) {
                let plan = plans.of_word(word).as_chunks().0;
                let beams = plan[self.layout.right.clone()].chunks_exact(2 * streams * antennas.len());
                for (group, (beams, subchannels)) in beams.zip(placed.chunks_exact(LANES * streams)).enumerate() {
                    read_rows(simd, bytemuck::cast_slice(subchannels), rows);
                    if let Some(width) = self.modulo {
                        cancel(simd, &plan[self.layout.left.start + group * 2 * streams * streams..], width, rows);
                    }
                    precode(simd, beams, rows, antennas, word * self.shape.subcarriers() + group * LANES);
                }
            }
        }
    }
}

/// THP's feedback: subtracts from each stream the interference of the earlier ones, modulo `width`.
#[inline(never)]
fn cancel<S: Simd>(simd: S, feedback: &[Row], width: f32, rows: &mut [Row]) {
    let streams = rows.len() / 2;
    enter(
        simd,
        #[inline(always)]
        || {
            for stream in 1..streams {
                let value =
                    Complexes::load(simd, rows, stream) - dot(simd, feedback, stream * streams, 1, rows, stream);
                let re = (value.re * width.recip()).round_ties_even();
                let im = (value.im * width.recip()).round_ties_even();
                (value - Complexes { re: re * width, im: im * width }).store(rows, stream);
            }
        },
    );
}

/// Sixteen subcarriers, from subcarrier `at` of the call.
#[inline(always)]
fn precode<S: Simd>(simd: S, beams: &[Row], rows: &[Row], antennas: &mut [&mut [Complex32]], at: usize) {
    let tx = antennas.len();
    let streams = rows.len() / 2;
    let beams = &beams[..2 * tx * streams];
    for (antenna, samples) in antennas.iter_mut().enumerate() {
        write_samples(dot(simd, beams, antenna, tx, rows, streams), samples, at);
    }
}

impl Stage for Precoding {
    type Input = Complex32;
    type Output = Complex32;

    fn pace(&self) -> Pace {
        Pace::per_word(
            self.shape.granule(),
            self.shape.subchannels(),
            self.shape.subcarriers(),
            Some(self.layout.format),
        )
    }

    fn process(&mut self, _: usize, plans: Records<'_>, inputs: &[&[Complex32]], outputs: &mut [&mut [Complex32]]) {
        let Shape { tx, streams, .. } = self.shape;
        vectorized_for_sizes!(self.isa, simd, [tx, streams] => {
            self.run(simd, streams, plans, inputs[0], &mut outputs[..tx])
        });
    }
}
