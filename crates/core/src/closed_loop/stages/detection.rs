//! Hard detection: from received subchannels to packed bytes.
//!
//! ```text
//! û = argmin ‖r − G·z(u)‖²       for each pair or unpaired subchannel; G holds the plan's received gains
//! ```
//! [`Codebook`] solves this exactly. A scheme with a coder of its own uses that coder's detector instead, which for
//! `arith-mber` is linear.

use num_complex::Complex32;

use super::whole_words::WholeWords;
use crate::closed_loop::plan::allocation::Policy;
use crate::closed_loop::plan::layout::{Layout, PAIR_ROWS};
use crate::closed_loop::schemes::codebook::{Axes, Codebook};
use crate::math::isa::{Isa, vectorized, vectorized_for_sizes};
use crate::math::lanes::*;
use crate::math::transpose::read_rows;
use crate::modem::packing::{bytes_granule, pack};
use crate::modem::qam::Qam;
use crate::stream::{Pace, Records, Shape, Stage};

/// About this many labels are found before they are packed.
const LABELS_AT_ONCE: usize = 2048;

/// Bits at the end of a stream that fill no byte are padding, and are dropped.
pub struct PairDetection {
    isa: Isa,
    shape: Shape,
    layout: Layout,
    codebook: Codebook,
    qam: Qam,
    whole: Option<WholeWords>,
    /// QAM symbols in a word.
    symbols: usize,
    held: Rows,
    rows: Rows,
    /// The labels of `batch` words, with room for a last group to run over.
    labels: Vec<u8>,
    batch: usize,
}

impl PairDetection {
    /// For one link.
    pub fn new(isa: Isa, shape: &Shape, policy: &Policy) -> Self {
        let layout = Layout::new(shape);
        let codebook = policy.scheme.codebook;
        let qam = policy.qam;
        let symbols = policy.symbols();
        let whole = policy.coder(shape).map(|coder| WholeWords::new(coder, &layout, symbols));
        let held = Rows::new(2 * shape.streams);
        let rows = Rows::new(2 * shape.streams.max(2));
        let batch = LABELS_AT_ONCE.div_ceil(shape.subchannels()).next_multiple_of(LANES);
        let labels = vec![0; batch * symbols + 2 * LANES];
        Self { isa, shape: *shape, layout, whole, symbols, codebook, qam, held, rows, labels, batch }
    }

    fn word_bits(&self) -> usize {
        self.symbols * self.qam.bits()
    }

    #[inline(always)]
    fn flat<S: Simd>(&mut self, simd: S, streams: usize, plans: Records<'_>, subchannels: &[f32]) {
        let mut tiles = plans.tiles(0..2 * streams, &mut self.held);
        let rows = &mut self.rows[..2 * streams];
        let axes = Axes::new(self.qam);
        for (subchannels, labels) in
            subchannels.chunks(2 * streams * LANES).zip(self.labels.chunks_exact_mut(streams * LANES))
        {
            detect(simd, self.codebook, axes, tiles.advance(simd), rows, subchannels, labels);
        }
    }

    #[inline(always)]
    fn pooled<S: Simd>(&mut self, simd: S, plans: Records<'_>, subchannels: &[f32]) {
        let count = self.shape.subchannels();
        let axes = Axes::new(self.qam);
        let rows = &mut [[0.0; LANES]; 4];
        for words in plans.runs(subchannels.len() / (2 * count)) {
            let (groups, alone) =
                plans.of_word(words.start).as_chunks().0[self.layout.code.clone()].as_chunks::<PAIR_ROWS>();
            // What follows from the plan alone is worked out once for all its words.
            for (group, code) in groups.iter().copied().enumerate() {
                let length = (count / 2 * 2 - group * 2 * LANES).min(2 * LANES);
                for at in words.clone().map(|word| word * count + group * 2 * LANES) {
                    let mut labels = [0; 2 * LANES];
                    match (self.codebook, self.qam) {
                        // With constants, the commonest case has no branches.
                        (Codebook::X, Qam::QAM16) if const { specialises::<S>() } => detect(
                            simd,
                            Codebook::X,
                            axes.of_16_qam(),
                            &code,
                            rows,
                            &subchannels[2 * at..],
                            &mut labels,
                        ),
                        _ => detect(simd, self.codebook, axes, &code, rows, &subchannels[2 * at..], &mut labels),
                    }
                    match length == labels.len() {
                        true => self.labels[at..][..2 * LANES].copy_from_slice(&labels),
                        false => self.labels[at..][..length].copy_from_slice(&labels[..length]),
                    }
                }
            }
            for at in words.map(|word| (word + 1) * count - 1).filter(|_| !alone.is_empty()) {
                let mut labels = [0; LANES];
                detect(simd, self.codebook, axes, alone, &mut rows[..2], &subchannels[2 * at..], &mut labels);
                self.labels[at] = labels[0];
            }
        }
    }
}

/// Sixteen sets of as many subchannels as `rows` has room for.
#[inline(always)]
fn detect<S: Simd>(
    simd: S,
    codebook: Codebook,
    axes: Axes,
    code: &[Row],
    rows: &mut [Row],
    subchannels: &[f32],
    labels: &mut [u8],
) {
    let count = rows.len() / 2;
    let code = &code[..2 * count];
    let labels = &mut labels[..count * LANES];
    read_rows(simd, subchannels, rows);
    let mut first_two = Ints::splat(simd, 0);
    for pair in 0..count / 2 {
        let (strong, weak) = (2 * pair, 2 * pair + 1);
        let gains = [load(simd, &code[strong]), load(simd, &code[weak])];
        let rotation = [load(simd, &code[count + strong]), load(simd, &code[count + weak])];
        let received = [Complexes::load(simd, rows, strong), Complexes::load(simd, rows, weak)];
        let [first, second] = codebook.detect(axes, gains, rotation, received);
        let both = first | (second << 8);
        match (count, pair) {
            (3 | 4, 0) => first_two = both,
            (4, _) => {
                for (four, lane) in labels.as_chunks_mut().0.iter_mut().zip((first_two | (both << 16)).to_array()) {
                    *four = lane.to_le_bytes();
                }
            }
            _ => {
                for (set, lane) in labels.chunks_exact_mut(count).zip(both.to_array()) {
                    set[strong..=weak].copy_from_slice(&(lane as u16).to_le_bytes());
                }
            }
        }
    }
    if count % 2 == 1 {
        let alone = axes.detect_single(codebook, load(simd, &code[count - 1]), Complexes::load(simd, rows, count - 1));
        if count == 3 {
            // Two sets are joined in 64 bits. Each store's spare bytes are overwritten by the next.
            let sets: [u64; LANES / 2] = bytemuck::cast((first_two | (alone << 16)).to_array().map(u32::to_le));
            for (k, two) in sets.into_iter().map(u64::from_le).enumerate() {
                let length = if k + 1 < sets.len() { 8 } else { 6 };
                labels[6 * k..][..length].copy_from_slice(&(two & 0xff_ffff | two >> 32 << 24).to_le_bytes()[..length]);
            }
            return;
        }
        for (set, lane) in labels.chunks_exact_mut(count).zip(alone.to_array()) {
            set[count - 1] = lane as u8;
        }
    }
}

impl Stage for PairDetection {
    type Input = Complex32;
    type Output = u8;

    fn pace(&self) -> Pace {
        let granule = self.shape.granule().max(bytes_granule(self.word_bits()));
        Pace {
            granule,
            input: self.shape.subchannels(),
            output: self.output_items(granule),
            records: Some(self.layout.format),
        }
    }

    fn output_items(&self, words: usize) -> usize {
        words * self.word_bits() / 8
    }

    fn process(&mut self, _: usize, plans: Records<'_>, inputs: &[&[Complex32]], outputs: &mut [&mut [u8]]) {
        let streams = self.shape.streams;
        let qam = self.qam;
        let batches = inputs[0]
            .chunks(self.batch * self.shape.subchannels())
            .zip(outputs[0].chunks_mut(self.output_items(self.batch)));
        for (index, (subchannels, bytes)) in batches.enumerate() {
            let plans = plans.skip(index * self.batch);
            let subchannels = bytemuck::cast_slice(subchannels);
            if let Some(whole) = &mut self.whole {
                whole.detect(plans, bytemuck::cast_slice(subchannels), &mut self.labels);
            } else if self.shape.grid.is_some() {
                vectorized!(self.isa, simd => self.pooled(simd, plans, subchannels));
            } else {
                vectorized_for_sizes!(self.isa, simd, [streams] => self.flat(simd, streams, plans, subchannels));
            }
            vectorized!(self.isa, _simd => pack(qam, &self.labels, bytes));
        }
    }
}
