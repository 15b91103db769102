//! The convolution with a tapped delay line between all antennas, by FFTs: the overlap-save method.
//!
//! A block of samples is transformed with the `taps − 1` samples before it. Only that many outputs of the circular convolution
//! differ from the linear one, and they are dropped. The work then grows with the antennas, and hardly with the taps.

use std::ops::Range;
use std::sync::Arc;

use num_complex::Complex32;
use rustfft::{Fft, FftPlanner};

use crate::math::interleaved::{Factors, NUMBERS, read, write};
use crate::math::isa::{Isa, vectorized};
use crate::math::lanes::*;
use crate::phy::Antennas;

/// The least size of the FFT. It holds a usual OFDM symbol with its echoes.
const LEAST_SIZE: usize = 128;

pub struct OverlapSave {
    isa: Isa,
    forward: Arc<dyn Fft<f32>>,
    inverse: Arc<dyn Fft<f32>>,
    /// The samples before a block that echo into it.
    memory: usize,
    /// For each transmit antenna: those samples, and then the block at hand.
    lines: Antennas,
    /// The lines' spectra, one after the other. Then one receive antenna's spectrum, and its samples.
    spectra: Vec<Complex32>,
    sum: Vec<Complex32>,
    samples: Vec<Complex32>,
    scratch: Vec<Complex32>,
}

impl OverlapSave {
    pub fn new(isa: Isa, tx: usize, taps: usize) -> Self {
        let size = (3 * taps).next_power_of_two().max(LEAST_SIZE);
        let mut planner = FftPlanner::new();
        let (forward, inverse) = (planner.plan_fft_forward(size), planner.plan_fft_inverse(size));
        let zeros = |count: usize| vec![Complex32::ZERO; count];
        Self {
            isa,
            memory: taps - 1,
            lines: vec![zeros(size); tx],
            spectra: zeros(tx * size),
            sum: zeros(size),
            samples: zeros(size),
            scratch: zeros(forward.get_immutable_scratch_len().max(inverse.get_immutable_scratch_len())),
            forward,
            inverse,
        }
    }

    pub fn size(&self) -> usize {
        self.sum.len()
    }

    /// Writes the frequency `response` of `taps`. The taps are `[delay][rx][tx]`, and the response is `[rx][tx][bin]`.
    pub fn transform(&mut self, taps: &[Complex32], response: &mut [Complex32]) {
        let size = self.size();
        let paths = response.len() / size;
        self.samples.fill(Complex32::ZERO);
        for (path, response) in response.chunks_mut(size).enumerate() {
            // The inverse FFT leaves the division by its size to this.
            self.samples
                .iter_mut()
                .zip(taps[path..].iter().step_by(paths))
                .for_each(|(to, tap)| *to = tap / size as f32);
            self.forward.process_immutable_with_scratch(&self.samples, response, &mut self.scratch);
        }
    }

    /// Passes the samples `part` of the `inputs`, which follow those of the call before, through a `response`.
    pub fn apply(
        &mut self,
        response: &[Complex32],
        inputs: &[&[Complex32]],
        outputs: &mut [&mut [Complex32]],
        part: Range<usize>,
    ) {
        let (size, memory) = (self.size(), self.memory);
        for first in part.clone().step_by(size - memory) {
            let block = first..part.end.min(first + size - memory);
            for ((line, input), spectrum) in self.lines.iter_mut().zip(inputs).zip(self.spectra.chunks_mut(size)) {
                line[memory..][..block.len()].copy_from_slice(&input[block.clone()]);
                self.forward.process_immutable_with_scratch(line, spectrum, &mut self.scratch);
                line.copy_within(block.len()..block.len() + memory, 0);
            }
            for (output, responses) in outputs.iter_mut().zip(response.chunks(self.spectra.len())) {
                vectorized!(self.isa, simd => add_products(simd, &self.spectra, responses, &mut self.sum));
                self.inverse.process_immutable_with_scratch(&self.sum, &mut self.samples, &mut self.scratch);
                output[block.clone()].copy_from_slice(&self.samples[memory..][..block.len()]);
            }
        }
    }
}

/// Writes the `sum` over the transmit antennas of each one's spectrum times its response.
#[inline(always)]
fn add_products<S: Simd>(simd: S, spectra: &[Complex32], responses: &[Complex32], sum: &mut [Complex32]) {
    let size = sum.len();
    for (antenna, (spectrum, response)) in spectra.chunks_exact(size).zip(responses.chunks_exact(size)).enumerate() {
        let factors = spectrum.chunks_exact(NUMBERS).zip(response.chunks_exact(NUMBERS));
        for (sum, (spectrum, response)) in sum.chunks_exact_mut(NUMBERS).zip(factors) {
            let product = Factors::new(read(simd, response)).apply(read(simd, spectrum));
            write(if antenna == 0 { product } else { product + read(simd, sum) }, sum);
        }
    }
}
