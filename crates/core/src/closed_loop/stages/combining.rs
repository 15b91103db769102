//! Receive combining: from antennas to subchannels.
//!
//! ```text
//! rₖ = wₖᴴ·y         y is rx × 1, on the subcarrier of subchannel k
//! ```
//! `wₖ` is the plan's left vector: the left singular vector, or the MMSE combiner under imperfect CSIT. With
//! zero-forcing and THP, each antenna is one subchannel. `gmd` and `ucd` then [cancel their decisions](decision_feedback).

use num_complex::Complex32;

use super::placement::{SYMBOLS_AT_ONCE, gather, placed_subchannels};
use super::scope::Scope;
use crate::closed_loop::plan::decision_feedback;
use crate::closed_loop::plan::layout::Layout;
use crate::math::isa::{Isa, vectorized_for_sizes};
use crate::math::lanes::*;
use crate::math::scratch::Scratch;
use crate::math::transpose::{read_samples, write_rows};
use crate::modem::qam::{Pam, Qam};
use crate::stream::{Beams, Pace, Records, Shape, Stage};

/// Takes one value for each subcarrier from each antenna. A sample that is not finite leaves zeros in its subcarrier.
pub struct Combining {
    isa: Isa,
    shape: Shape,
    layout: Layout,
    held: Rows,
    rows: Rows,
    /// The subchannels of some OFDM symbols, each as `[subcarrier][mode]`.
    placed: Scratch,
    /// Present if each antenna is one subchannel whatever the plan's left vectors say.
    identity: Option<Rows>,
    /// Present if it cancels its own decisions: the levels that it decides on.
    decided: Option<Pam>,
    scope: Option<Scope>,
}

impl Combining {
    /// For one link.
    pub fn new(isa: Isa, shape: &Shape, qam: Qam, scope: Option<Scope>) -> Self {
        let held = Rows::new(shape.combiner_fields());
        let rows = Rows::new(2 * (shape.streams + shape.rx));
        let placed = Scratch::default();
        let identity = (shape.beams == Beams::Triangular).then(|| Rows::identity(shape.rx));
        let decided = shape.beams.cancels_decisions().then(|| qam.pam());
        Self { isa, shape: *shape, identity, decided, layout: Layout::new(shape), held, rows, placed, scope }
    }

    #[inline(always)]
    fn run<S: Simd>(
        &mut self,
        simd: S,
        streams: usize,
        plans: Records<'_>,
        antennas: &[&[Complex32]],
        subchannels: &mut [Complex32],
    ) {
        let rows = &mut self.rows[..2 * (streams + antennas.len())];
        let identity = self.identity.as_deref();
        if self.shape.grid.is_none() {
            let mut tiles = plans.tiles(self.layout.left.clone(), &mut self.held);
            for (group, subchannels) in subchannels.chunks_mut(LANES * streams).enumerate() {
                combine(
                    simd,
                    identity.unwrap_or(tiles.advance(simd)),
                    self.decided,
                    rows,
                    antennas,
                    group * LANES,
                    subchannels,
                );
            }
            return;
        }
        let stride = placed_subchannels(&self.shape);
        let count = self.shape.subchannels();
        for (batch, subchannels) in subchannels.chunks_mut(SYMBOLS_AT_ONCE * count).enumerate() {
            let placed = self.placed.first::<Complex32>(SYMBOLS_AT_ONCE * stride);
            let words = batch * SYMBOLS_AT_ONCE..batch * SYMBOLS_AT_ONCE + subchannels.len().div_ceil(count);
            for (word, placed) in words.clone().zip(placed.chunks_exact_mut(stride)) {
                let beams = plans.of_word(word).as_chunks().0[self.layout.left.clone()]
                    .chunks_exact(self.shape.combiner_fields());
                for (group, (beams, placed)) in beams.zip(placed.chunks_exact_mut(LANES * streams)).enumerate() {
                    let at = word * self.shape.subcarriers() + group * LANES;
                    combine(simd, identity.unwrap_or(beams), self.decided, rows, antennas, at, placed);
                }
            }
            for (word, (subchannels, placed)) in
                words.zip(subchannels.chunks_mut(count).zip(placed.chunks_exact(stride)))
            {
                gather(&plans.of_word(word).as_chunks().0[self.layout.map.clone()], placed, subchannels);
            }
        }
    }
}

/// Sixteen subcarriers, from subcarrier `at` of the call.
#[inline(always)]
fn combine<S: Simd>(
    simd: S,
    beams: &[Row],
    decided: Option<Pam>,
    rows: &mut [Row],
    antennas: &[&[Complex32]],
    at: usize,
    subchannels: &mut [Complex32],
) {
    let rx = antennas.len();
    let (received, combined) = rows.split_at_mut(2 * rx);
    let (beams, feedback) = beams.split_at(rx * combined.len());
    // uᴴy is the conjugate of uᵀ times the conjugate of y.
    for (antenna, samples) in antennas.iter().enumerate() {
        read_samples(simd, samples, at).conj().store(received, antenna);
    }
    for subchannel in 0..combined.len() / 2 {
        dot(simd, beams, subchannel * rx, 1, received, rx).conj().finite_or_zero().store(combined, subchannel);
    }
    if let Some(pam) = decided {
        decision_feedback::cancel(simd, pam, feedback, combined, received);
    }
    write_rows(simd, combined, bytemuck::cast_slice_mut(subchannels));
}

impl Stage for Combining {
    type Input = Complex32;
    type Output = Complex32;

    fn pace(&self) -> Pace {
        Pace::per_word(
            self.shape.granule(),
            self.shape.subcarriers(),
            self.shape.subchannels(),
            Some(self.layout.format),
        )
    }

    fn process(&mut self, _: usize, plans: Records<'_>, inputs: &[&[Complex32]], outputs: &mut [&mut [Complex32]]) {
        let Shape { rx, streams, .. } = self.shape;
        vectorized_for_sizes!(self.isa, simd, [rx, streams] => {
            self.run(simd, streams, plans, &inputs[..rx], outputs[0])
        });
        self.scope.iter().for_each(|scope| scope.offer(&self.layout, plans, outputs[0]));
    }
}
