//! Runs a scheme's own [`WordCoder`], on one channel use or OFDM symbol at a time.

use num_complex::Complex32;

use crate::closed_loop::plan::layout::Layout;
use crate::closed_loop::schemes::coder::{SubchannelCode, WordCoder};
use crate::modem::soft::Demapper;
use crate::stream::Records;

pub struct WholeWords {
    coder: Box<dyn WordCoder>,
    /// Where each subchannel's gain and parameter lie in a plan.
    fields: Vec<[usize; 2]>,
    code: Vec<SubchannelCode>,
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
        let count = self.code.len();
        for words in plans.runs(symbols.len().div_ceil(self.symbols).min(subchannels.len() / count)) {
            self.read(plans, words.start);
            let symbols = &symbols[words.start * self.symbols..symbols.len().min(words.end * self.symbols)];
            self.coder.encode_run(
                &self.code,
                self.symbols,
                symbols,
                &mut subchannels[words.start * count..words.end * count],
            );
        }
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
        llrs.fill(0.0);
        let count = self.code.len();
        for words in plans.runs(subchannels.len() / count) {
            let run = &subchannels[words.start * count..words.end * count];
            if words.len() > 1 && self.read_unless_erased(plans, words.start, run) {
                self.coder.demap_run(
                    &self.code,
                    run,
                    demapper,
                    words.start * word_bits..(words.start + 1) * word_bits,
                    llrs,
                );
                continue;
            }
            for (word, subchannels) in words.zip(run.chunks(count)) {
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

    /// Reads the plan of a `run` of words, and says whether all of its subchannels that have a gain were heard in every word.
    fn read_unless_erased(&mut self, plans: Records<'_>, first: usize, run: &[Complex32]) -> bool {
        self.read(plans, first);
        let is_sound = |(code, subchannel): (&SubchannelCode, &Complex32)| {
            (code.gain >= 0.0) & ((code.gain == 0.0) | is_heard(subchannel))
        };
        run.chunks(self.code.len())
            .all(|word| self.code.iter().zip(word).fold(true, |so_far, one| so_far & is_sound(one)))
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
