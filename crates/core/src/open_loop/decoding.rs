//! The antennas of an open-loop link, and the channel's draws, to packed bytes.

use num_complex::Complex32;

use super::code::Code;
use super::codeword_detector::CodewordDetector;
use super::gathering::Gathering;
use super::placement::Placement;
use super::scope::SymbolScope;
use crate::math::isa::{Isa, vectorized};
use crate::math::lanes::LANES;
use crate::modem::packing::{bytes_granule, pack};
use crate::modem::qam::Qam;
use crate::stream::{Pace, Records, Shape, Stage};

/// About this many labels are found before they are packed.
const LABELS_AT_ONCE: usize = 2048;

/// Bits at the end of a stream that fill no byte are padding, and are dropped.
pub struct Decoding {
    isa: Isa,
    qam: Qam,
    gathering: Gathering,
    detector: Box<dyn CodewordDetector>,
    labels: Vec<u8>,
    batch: usize,
    nodes: u64,
    codewords: u64,
}

impl Decoding {
    /// For one link.
    pub(crate) fn new(isa: Isa, shape: &Shape, code: &Code, noise_variance: f64, scope: Option<SymbolScope>) -> Self {
        let gathering = Gathering::new(shape, code, scope);
        let Placement { codewords, symbols, .. } = gathering.placement;
        let batch = LABELS_AT_ONCE.div_ceil(codewords * symbols).next_multiple_of(LANES);
        Self {
            isa,
            qam: code.qam,
            gathering,
            detector: code.detector(isa, shape.rx, noise_variance),
            labels: vec![0; (batch * codewords + LANES) * symbols],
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
        self.gathering.placement.codewords * self.gathering.placement.symbols * self.qam.bits()
    }
}

impl Stage for Decoding {
    type Input = Complex32;
    type Output = u8;

    fn pace(&self) -> Pace {
        let Gathering { shape, placement, format, .. } = self.gathering;
        let granule = shape.granule().max(bytes_granule(self.word_bits()));
        Pace { granule, input: placement.subcarriers, output: self.output_items(granule), records: Some(format) }
    }

    fn output_items(&self, words: usize) -> usize {
        words * self.word_bits() / 8
    }

    fn process(&mut self, words: usize, draws: Records<'_>, inputs: &[&[Complex32]], outputs: &mut [&mut [u8]]) {
        let Placement { codewords, symbols, .. } = self.gathering.placement;
        for first in (0..words).step_by(self.batch) {
            let words = first..words.min(first + self.batch);
            let draws = draws.skip(first);
            let bytes = &mut outputs[0][self.output_items(words.start)..self.output_items(words.end)];
            vectorized!(self.isa, simd => {
                self.gathering.visit(simd, draws, inputs, words, #[inline(always)] |group| {
                    let labels = &mut self.labels[group.first * symbols..][..LANES * symbols];
                    self.nodes += self.detector.detect(group.channel, group.received, group.count, labels);
                });
                pack(self.qam, &self.labels, bytes);
            });
        }
        self.codewords += (words * codewords) as u64;
    }
}
