//! Runs a scheme's own [`WordCoder`], on one channel use or OFDM symbol at a time.

use num_complex::Complex32;

use crate::closed_loop::plan::layout::Layout;
use crate::closed_loop::schemes::coder::{SubchannelCode, WordCoder};
use crate::math::lanes::{LANES, Rows};
use crate::modem::soft::Demapper;
use crate::stream::Records;

pub struct WholeWords {
    coder: Box<dyn WordCoder>,
    /// Where each subchannel's gain and parameter lie in a plan.
    fields: Vec<[usize; 2]>,
    code: Vec<SubchannelCode>,
    /// Each subchannel's gain in sixteen words.
    gains: Rows,
    heard: Vec<Complex32>,
    symbols: usize,
}

#[inline(always)]
fn is_heard(subchannel: &Complex32) -> bool {
    (subchannel.re.abs() < f32::INFINITY)
        & (subchannel.im.abs() < f32::INFINITY)
        & ((subchannel.re != 0.0) | (subchannel.im != 0.0))
}

impl WholeWords {
    /// A word has so many QAM `symbols`.
    pub fn new(coder: Box<dyn WordCoder>, layout: &Layout, symbols: usize) -> Self {
        let fields: Vec<_> = (0..layout.subchannels).map(|subchannel| layout.code_fields(subchannel)).collect();
        Self {
            coder,
            code: vec![SubchannelCode::default(); fields.len()],
            gains: Rows::new(fields.len()),
            heard: vec![Complex32::ZERO; fields.len()],
            fields,
            symbols,
        }
    }

    fn read(&mut self, plans: Records<'_>, word: usize) {
        let (plan, stride) = plans.strided(word);
        for (code, [gain, parameter]) in self.code.iter_mut().zip(&self.fields) {
            *code = SubchannelCode { gain: plan[gain * stride], parameter: plan[parameter * stride] };
        }
    }

    pub fn encode(&mut self, plans: Records<'_>, symbols: &[Complex32], subchannels: &mut [Complex32]) {
        for (word, (symbols, subchannels)) in
            symbols.chunks(self.symbols).zip(subchannels.chunks_mut(self.code.len())).enumerate()
        {
            self.read(plans, word);
            self.coder.encode(&self.code, symbols, subchannels);
        }
    }

    /// Does the work of the mapper and of [`encode`](Self::encode) at once, for words of so many bits. It returns false, and does
    /// nothing, unless the coder has a way for words that share a plan.
    pub fn encode_bytes(
        &mut self,
        plans: Records<'_>,
        bytes: &[u8],
        word_bits: usize,
        subchannels: &mut [Complex32],
    ) -> bool {
        let count = self.code.len();
        if !plans.are_shared() {
            return false;
        }
        for words in plans.runs(subchannels.len() / count) {
            self.read(plans, words.start);
            let Some(coder) = self.coder.for_shared_plans() else { return false };
            let subchannels = &mut subchannels[words.start * count..words.end * count];
            coder.encode(&self.code, bytes, words.start * word_bits, word_bits, subchannels);
        }
        true
    }

    /// Bits that a plan has no place for get 0.
    pub fn demap(
        &mut self,
        plans: Records<'_>,
        demapper: Demapper,
        subchannels: &[Complex32],
        word_bits: usize,
        llrs: &mut [f32],
    ) {
        let count = self.code.len();
        for (tile, first) in subchannels.chunks(LANES * count).zip((0..).step_by(LANES)) {
            let own = first * word_bits..(first + tile.len() / count) * word_bits;
            if tile.len() == LANES * count
                && self.read_tile(plans.skip(first))
                && let Some(coder) = self.coder.for_shared_plans()
            {
                coder.demap(&self.code, &self.gains, tile, demapper, &mut llrs[own]);
                continue;
            }
            llrs[own].fill(0.0);
            for (word, subchannels) in (first..).zip(tile.chunks(count)) {
                self.read(plans, word);
                // An erased subchannel is given a gain of 0, so that it adds nothing to the LLRs.
                for ((code, heard), subchannel) in self.code.iter_mut().zip(&mut self.heard).zip(subchannels) {
                    let alive = is_heard(subchannel) && code.gain > 0.0;
                    (code.gain, *heard) = if alive { (code.gain, *subchannel) } else { Default::default() };
                }
                self.coder.demap(
                    &self.code,
                    &self.heard,
                    demapper,
                    word * word_bits,
                    &mut llrs[..(word + 1) * word_bits],
                );
            }
        }
        self.coder.flush(demapper, llrs);
    }

    /// Reads the plans of the first sixteen words, and says whether all of those have the same parameters.
    fn read_tile(&mut self, plans: Records<'_>) -> bool {
        if !plans.are_shared() {
            return false;
        }
        self.read(plans, 0);
        for (row, code) in self.gains.iter_mut().zip(&self.code) {
            *row = [code.gain; LANES];
        }
        for words in plans.runs(LANES).skip(1) {
            let plan = plans.of_word(words.start);
            let is_later: [bool; LANES] = std::array::from_fn(|lane| lane >= words.start);
            for ((row, code), [gain, parameter]) in self.gains.iter_mut().zip(&self.code).zip(&self.fields) {
                if plan[*parameter] != code.parameter {
                    return false;
                }
                let gain = plan[*gain];
                *row = std::array::from_fn(|lane| if is_later[lane] { gain } else { row[lane] });
            }
        }
        true
    }

    pub fn detect(&mut self, plans: Records<'_>, subchannels: &[Complex32], labels: &mut [u8]) {
        for (word, (subchannels, labels)) in
            subchannels.chunks(self.code.len()).zip(labels.chunks_mut(self.symbols)).enumerate()
        {
            self.read(plans, word);
            self.coder.detect(&self.code, subchannels, labels);
        }
    }
}
