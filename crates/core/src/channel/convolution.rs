//! A tapped delay line between all antennas, on a continuous stream. Echoes run on into the next symbol.

use std::ops::Range;

use num_complex::Complex32;

use crate::math::interleaved::{self, NUMBERS, times_j};
use crate::math::lanes::*;
use crate::stream::Shape;

/// Reals that are worked out at a time: enough independent sums to keep the multipliers busy. Where the registers cannot
/// hold them all, they take two passes over the taps.
const SPAN: usize = 5 * LANES;

pub struct Convolution {
    taps: usize,
    /// For each transmit antenna: the last `taps − 1` samples, the current symbol, and padding.
    lines: Vec<Vec<Complex32>>,
}

impl Convolution {
    pub fn new(shape: &Shape, taps: usize) -> Self {
        let line = vec![Complex32::ZERO; taps - 1 + shape.samples() + SPAN / 2];
        Self { taps, lines: vec![line; shape.tx] }
    }

    pub fn clear(&mut self) {
        self.lines.iter_mut().for_each(|line| line.fill(Complex32::ZERO));
    }

    /// All samples of the call, through taps that do not change.
    #[inline(always)]
    pub fn apply_to_all<S: Simd>(
        &mut self,
        simd: S,
        draw: &[Complex32],
        inputs: &[&[Complex32]],
        outputs: &mut [&mut [Complex32]],
    ) {
        const ROWS: usize = 3;
        let (memory, length) = (self.taps - 1, inputs[0].len());
        let (tx, rx) = (inputs.len(), outputs.len());
        let most = self.lines[0].len() - memory - SPAN / 2;
        // The first samples need the echoes of the call before, and the last ones fill no whole rows.
        let first = memory.min(length);
        let end = length - (length - first) % (ROWS * NUMBERS);
        for start in (0..first).step_by(most) {
            self.apply(simd, draw, inputs, outputs, start..first.min(start + most));
        }
        for (r, output) in outputs.iter_mut().enumerate() {
            let path = |(t, delay): (usize, usize)| (draw[(delay * rx + r) * tx + t], &inputs[t][memory - delay..]);
            let delays = (0..tx).flat_map(|t| (0..self.taps).map(move |delay| (t, delay))).filter(|_| end > first);
            let paths: Vec<_> = delays.map(path).filter(|path| path.0 != Complex32::ZERO).collect();
            for (block, output) in output[first..end].chunks_exact_mut(ROWS * NUMBERS).enumerate() {
                let mut sums = [Complexes::zero(simd); ROWS];
                for (tap, input) in &paths {
                    add_echo(
                        simd,
                        *tap,
                        bytemuck::cast_slice(&input[block * ROWS * NUMBERS..][..ROWS * NUMBERS]),
                        &mut sums,
                    );
                }
                for (sum, output) in sums.iter().zip(output.chunks_exact_mut(NUMBERS)) {
                    interleaved::write(sum.re + times_j(sum.im), output);
                }
            }
        }
        for (line, input) in self.lines.iter_mut().zip(inputs).filter(|_| end > first) {
            line[..memory].copy_from_slice(&input[end - memory..end]);
        }
        for start in (end..length).step_by(most) {
            self.apply(simd, draw, inputs, outputs, start..length.min(start + most));
        }
    }

    /// The samples `part` of the call, which are one symbol or fewer. `draw` is `[delay][rx][tx]`.
    #[inline(always)]
    pub fn apply<S: Simd>(
        &mut self,
        simd: S,
        draw: &[Complex32],
        inputs: &[&[Complex32]],
        outputs: &mut [&mut [Complex32]],
        part: Range<usize>,
    ) {
        let memory = self.taps - 1;
        let samples = part.len();
        let tx = inputs.len();
        let rx = outputs.len();
        // Within a call, the echoes and the padding can be read from the input itself.
        let is_inside = part.start >= memory && part.start + samples.next_multiple_of(SPAN / 2) <= inputs[0].len();
        if !is_inside {
            for (line, input) in self.lines.iter_mut().zip(inputs) {
                line[memory..memory + samples].copy_from_slice(&input[part.clone()]);
            }
        }
        for (r, output) in outputs.iter_mut().enumerate() {
            let output: &mut [f32] = bytemuck::cast_slice_mut(&mut output[part.clone()]);
            for (span, output) in output.chunks_mut(SPAN).enumerate() {
                let paths = Paths {
                    taps: &draw[r * tx..],
                    stride: rx * tx,
                    memory,
                    lines: &self.lines,
                    inside: is_inside.then(|| (inputs, part.start - memory)),
                };
                let mut rows = [[0.0; LANES]; SPAN / LANES];
                if const { fits_one_register::<S>() } {
                    rows = paths.sum(simd, span * SPAN);
                } else {
                    rows[..3].copy_from_slice(&paths.sum::<S, 3>(simd, span * SPAN));
                    rows[3..].copy_from_slice(&paths.sum::<S, 2>(simd, span * SPAN + 3 * LANES));
                }
                match output.as_mut_array::<SPAN>() {
                    Some(whole) => whole.copy_from_slice(rows.as_flattened()),
                    None => output.copy_from_slice(&rows.as_flattened()[..output.len()]),
                }
            }
        }
        for (line, input) in self.lines.iter_mut().zip(inputs) {
            match is_inside {
                true => line[..memory].copy_from_slice(&input[part.end - memory..part.end]),
                false => line.copy_within(samples..samples + memory, 0),
            }
        }
    }
}

/// All that reaches one receive antenna.
struct Paths<'a> {
    /// `[delay · stride + tx]`
    taps: &'a [Complex32],
    stride: usize,
    memory: usize,
    lines: &'a [Vec<Complex32>],
    /// If they stand in for the lines: the inputs, and the sample at which a line would begin.
    inside: Option<(&'a [&'a [Complex32]], usize)>,
}

impl Paths<'_> {
    /// So many rows of the output, from real number `first`.
    #[inline(always)]
    fn sum<S: Simd, const ROWS: usize>(&self, simd: S, first: usize) -> [Row; ROWS] {
        let mut sums = [Complexes::zero(simd); ROWS];
        for (t, line) in self.lines.iter().enumerate() {
            let line: &[f32] = bytemuck::cast_slice(self.inside.map_or(line, |(inputs, start)| &inputs[t][start..]));
            for delay in 0..self.memory + 1 {
                let tap = self.taps[delay * self.stride + t];
                if tap != Complex32::ZERO {
                    add_echo(simd, tap, &line[2 * (self.memory - delay) + first..][..ROWS * LANES], &mut sums);
                }
            }
        }
        let mut rows = [[0.0; LANES]; ROWS];
        for (row, sum) in rows.iter_mut().zip(sums) {
            *row = (sum.re + times_j(sum.im)).to_array();
        }
        rows
    }
}

/// The samples stay interleaved: one sum takes the tap's real part, and the other its imaginary part.
#[inline(always)]
fn add_echo<S: Simd>(simd: S, tap: Complex32, samples: &[f32], sums: &mut [Complexes<S>]) {
    for (sum, row) in sums.iter_mut().zip(samples.as_chunks().0) {
        let row = load(simd, row);
        *sum = Complexes { re: row.mul_add(tap.re, sum.re), im: row.mul_add(tap.im, sum.im) };
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::math::isa::{Isa, vectorized};
    use crate::ofdm::Grid;
    use crate::testing::{cases, gaussian};

    proptest! {
        #![proptest_config(cases(60))]
        #[test]
        fn calls_of_any_length_give_the_plain_convolution(tx in 1usize..3, taps in 1usize..50, lengths in prop::collection::vec(0usize..200, 1..6)) {
            let shape = Shape { grid: Some(Grid { fft_size: 16, prefix: 3, active: 16 }), ..Shape::flat(tx, 1) };
            let draw = gaussian(9, taps * tx);
            let inputs: Vec<_> = (0..tx as u64).map(|t| gaussian(t, lengths.iter().sum())).collect();
            for isa in Isa::available() {
                let mut convolution = Convolution::new(&shape, taps);
                let mut output = vec![Complex32::ZERO; inputs[0].len()];
                let mut first = 0;
                for length in &lengths {
                    let inputs: Vec<_> = inputs.iter().map(|input| &input[first..][..*length]).collect();
                    vectorized!(isa, simd => convolution.apply_to_all(simd, &draw, &inputs, &mut [&mut output[first..][..*length]]));
                    first += length;
                }
                for (time, found) in output.iter().enumerate() {
                    let paths = (0..taps.min(time + 1)).flat_map(|delay| (0..tx).map(move |t| (delay, t)));
                    let sum: Complex32 = paths.map(|(delay, t)| draw[delay * tx + t] * inputs[t][time - delay]).sum();
                    prop_assert!((found - sum).norm() < 1e-4);
                }
            }
        }
    }
}
