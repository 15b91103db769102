//! The antennas of an open-loop link, and the channel's draws, to packed bytes.

use num_complex::Complex32;

use super::code::{Code, CodewordDetector};
use super::placement::Placement;
use crate::math::isa::{Isa, vectorized};
use crate::math::lanes::*;
use crate::math::transpose::{read_rows, read_samples};
use crate::modem::packing::{bytes_granule, pack};
use crate::modem::qam::Qam;
use crate::stream::{Pace, RecordFormat, Records, Shape, Spectrum, Stage};

/// About this many labels are found before they are packed.
const LABELS_AT_ONCE: usize = 2048;

/// Bits at the end of a stream that fill no byte are padding, and are dropped.
pub struct Decoding {
    isa: Isa,
    shape: Shape,
    placement: Placement,
    qam: Qam,
    detector: Box<dyn CodewordDetector>,
    format: RecordFormat,
    spectrum: Spectrum,
    /// Complex `[rx][tx]`, once or for each position.
    channel: Rows,
    /// Complex `[position][rx]`.
    received: Rows,
    /// One antenna's positions.
    antenna: Rows,
    labels: Vec<u8>,
    batch: usize,
    nodes: u64,
    codewords: u64,
}

impl Decoding {
    /// For one link.
    pub fn new(isa: Isa, shape: &Shape, code: &Code, noise_variance: f64) -> Self {
        let (placement, draws, span) = (Placement::new(shape, code), shape.draws(), shape.span);
        // A codeword has one draw, or one for each of its positions.
        let format = match draws.coherence / span as u64 {
            0 => RecordFormat { width: span * draws.width, ..draws },
            coherence => RecordFormat { coherence, ..draws },
        };
        let matrices = if shape.grid.is_some() && code.family.spreads() {
            placement.positions
        } else {
            format.width / draws.width
        };
        let per_word = placement.codewords * placement.symbols;
        let batch = LABELS_AT_ONCE.div_ceil(per_word).next_multiple_of(LANES);
        Self {
            isa,
            shape: *shape,
            placement,
            qam: code.qam,
            detector: code.detector(isa, shape.rx, noise_variance),
            format,
            spectrum: Spectrum::new(shape),
            channel: Rows::new(2 * matrices * shape.rx * shape.tx),
            received: Rows::new(2 * placement.positions * shape.rx),
            antenna: Rows::new(2 * placement.positions),
            labels: vec![0; batch * per_word + LANES * placement.symbols],
            batch,
            nodes: 0,
            codewords: 0,
        }
    }

    /// The nodes visited and the codewords decided since the last call.
    pub fn take_effort(&mut self) -> (u64, u64) {
        (std::mem::take(&mut self.nodes), std::mem::take(&mut self.codewords))
    }

    fn word_bits(&self) -> usize {
        self.placement.codewords * self.placement.symbols * self.qam.bits()
    }

    #[inline(always)]
    fn flat<S: Simd>(&mut self, simd: S, draws: Records<'_>, antennas: &[&[Complex32]], words: std::ops::Range<usize>) {
        let (Placement { positions, symbols, .. }, rx) = (self.placement, antennas.len());
        let mut tiles = draws.tiles(0..self.format.width, &mut self.channel);
        for (first, labels) in words.clone().step_by(LANES).zip(self.labels.chunks_exact_mut(LANES * symbols)) {
            for (r, samples) in antennas.iter().enumerate() {
                read_rows(simd, bytemuck::cast_slice(&samples[first * positions..]), &mut self.antenna);
                for position in 0..positions {
                    Complexes::load(simd, &self.antenna, position)
                        .finite_or_zero()
                        .store(&mut self.received, position * rx + r);
                }
            }
            self.nodes +=
                self.detector.detect(tiles.advance(simd), &self.received, LANES.min(words.end - first), labels);
        }
    }

    #[inline(always)]
    fn ofdm<S: Simd>(&mut self, simd: S, draws: Records<'_>, antennas: &[&[Complex32]], words: std::ops::Range<usize>) {
        let (Placement { positions, codewords, cells, symbols }, rx, size) =
            (self.placement, antennas.len(), self.shape.rx * self.shape.tx);
        for (index, word) in words.enumerate() {
            let matrices = self.spectrum.of(bytemuck::cast_slice(draws.of_word(index)));
            for first in (0..codewords).step_by(LANES) {
                for (position, rows) in self.channel.chunks_mut(2 * size).enumerate() {
                    read_rows(simd, bytemuck::cast_slice(&matrices[(position * codewords + first) * size..]), rows);
                }
                for (r, samples) in antennas.iter().enumerate() {
                    for position in 0..positions {
                        let at = word * cells + position * codewords + first;
                        read_samples(simd, samples, at).finite_or_zero().store(&mut self.received, position * rx + r);
                    }
                }
                let labels = &mut self.labels[(index * codewords + first) * symbols..][..LANES * symbols];
                self.nodes += self.detector.detect(&self.channel, &self.received, LANES.min(codewords - first), labels);
            }
        }
    }
}

impl Stage for Decoding {
    type Input = Complex32;
    type Output = u8;

    fn pace(&self) -> Pace {
        let granule = self.shape.granule().max(bytes_granule(self.word_bits()));
        Pace { granule, input: self.placement.cells, output: self.output_items(granule), records: Some(self.format) }
    }

    fn output_items(&self, words: usize) -> usize {
        words * self.word_bits() / 8
    }

    fn process(&mut self, words: usize, draws: Records<'_>, inputs: &[&[Complex32]], outputs: &mut [&mut [u8]]) {
        for first in (0..words).step_by(self.batch) {
            let (words, draws) = (first..words.min(first + self.batch), draws.skip(first));
            let bytes = &mut outputs[0][self.output_items(words.start)..self.output_items(words.end)];
            vectorized!(self.isa, simd => {
                if self.shape.grid.is_some() { self.ofdm(simd, draws, inputs, words) } else { self.flat(simd, draws, inputs, words) }
                pack(self.qam, &self.labels, bytes);
            });
        }
        self.codewords += (words * self.placement.codewords) as u64;
    }
}
