//! The encoder and detector of `auto` and `bit-loading`, for one channel use or OFDM symbol (a *word*) at a time.
//!
//! The plan's parameter of each subchannel is an index into the catalogue. A pair's mode takes two adjacent
//! subchannels. The bits come and go as 4-QAM symbols, which only carry them, two in each.

use std::ops::Range;

use num_complex::Complex32;

use super::batch::Batch;
use super::catalogue::{Entry, catalogue};
use super::transmission_mode::TransmissionMode;
use crate::closed_loop::schemes::Planned;
use crate::closed_loop::schemes::coder::{SubchannelCode, WordCoder};
use crate::closed_loop::schemes::information::Losses;
use crate::modem::soft::Demapper;

/// It accepts any parameters. An unknown mode, or one that runs past the last subchannel, counts as unused.
#[derive(Default)]
pub struct ModeCoder {
    /// One for each entry of the catalogue, once there have been LLRs.
    batches: Vec<Batch>,
    /// The bits of a run of words, the first one lowest.
    bits: Vec<u8>,
}

/// The transmission modes of a word of so many subchannels, each with its first and its last subchannel.
pub fn transmission_modes(
    subchannels: usize,
    parameter: impl Fn(usize) -> f32,
) -> impl Iterator<Item = (&'static TransmissionMode, [usize; 2])> {
    entries_of_word(subchannels, parameter).map(|(entry, ends)| (&entry.transmission_mode, ends))
}

/// The same with each mode's whole entry in the catalogue.
fn entries_of_word(
    subchannels: usize,
    parameter: impl Fn(usize) -> f32,
) -> impl Iterator<Item = (&'static Entry, [usize; 2])> {
    let entries = catalogue();
    let mut next = 0;
    std::iter::from_fn(move || {
        let named = entries.get((next < subchannels).then(|| parameter(next))? as usize);
        let entry =
            named.filter(|entry| next + entry.transmission_mode.subchannels() <= subchannels).unwrap_or(&entries[0]);
        next += entry.transmission_mode.subchannels();
        Some((entry, [next - entry.transmission_mode.subchannels(), next - 1]))
    })
}

impl WordCoder for ModeCoder {
    fn encode(&mut self, code: &[SubchannelCode], symbols: &[Complex32], subchannels: &mut [Complex32]) {
        let mut symbols = symbols.iter();
        for (transmission_mode, [first, last]) in
            transmission_modes(code.len(), |subchannel| code[subchannel].parameter)
        {
            let label = symbols
                .by_ref()
                .take(transmission_mode.steps())
                .fold(0, |label, symbol| label << 2 | u32::from(symbol.re > 0.0) << 1 | u32::from(symbol.im > 0.0));
            let [strong, weak] = transmission_mode.encode(label);
            subchannels[last] = weak;
            subchannels[first] = strong;
        }
    }

    /// It takes one mode after the other through all words, and looks each label up.
    fn encode_run(
        &mut self,
        code: &[SubchannelCode],
        word_symbols: usize,
        symbols: &[Complex32],
        subchannels: &mut [Complex32],
    ) {
        let entries = || entries_of_word(code.len(), |subchannel| code[subchannel].parameter);
        let words = symbols.len() / word_symbols;
        let is_worth_it =
            words > 1 && entries().map(|(entry, _)| entry.transmission_mode.steps()).sum::<usize>() <= word_symbols;
        let whole = if is_worth_it { words } else { 0 };
        let (run, rest) = subchannels.split_at_mut(whole * code.len());
        for (symbols, subchannels) in
            symbols[whole * word_symbols..].chunks(word_symbols).zip(rest.chunks_mut(code.len()))
        {
            self.encode(code, symbols, subchannels);
        }
        if !is_worth_it {
            return;
        }
        let signs =
            |parts: &[f32]| parts.iter().enumerate().fold(0, |byte, (bit, part)| byte | u8::from(*part > 0.0) << bit);
        let (eights, last) = bytemuck::cast_slice::<_, f32>(symbols).as_chunks::<8>();
        self.bits.clear();
        self.bits.extend(eights.iter().map(|parts| signs(parts)));
        self.bits.extend([signs(last), 0, 0, 0]);
        let mut first_bit = 0;
        for (entry, [first, last]) in entries() {
            let points = entry.points();
            for (word, subchannels) in run.chunks_exact_mut(code.len()).enumerate() {
                let bit = first_bit + 2 * word * word_symbols;
                let window = self.bits[bit / 8..].first_chunk().map_or(0, |bytes| u32::from_le_bytes(*bytes));
                let [strong, weak] = points[(window >> (bit % 8)) as usize & (points.len() - 1)];
                subchannels[last] = weak;
                subchannels[first] = strong;
            }
            first_bit += 2 * entry.transmission_mode.steps();
        }
    }

    fn detect(&mut self, code: &[SubchannelCode], subchannels: &[Complex32], labels: &mut [u8]) {
        let mut labels = labels.iter_mut();
        for (transmission_mode, places) in transmission_modes(code.len(), |subchannel| code[subchannel].parameter) {
            let label = transmission_mode.detect(
                places.map(|subchannel| code[subchannel].gain),
                places.map(|subchannel| subchannels[subchannel]),
            );
            (0..transmission_mode.steps())
                .rev()
                .zip(labels.by_ref())
                .for_each(|(k, two)| *two = (label >> (2 * k)) as u8 & 3);
        }
    }

    fn demap(
        &mut self,
        code: &[SubchannelCode],
        subchannels: &[Complex32],
        demapper: Demapper,
        mut place: usize,
        llrs: &mut [f32],
    ) {
        self.batches.resize_with(catalogue().len(), Batch::default);
        for (transmission_mode, ends) in transmission_modes(code.len(), |subchannel| code[subchannel].parameter)
            .filter(|transmission_mode| transmission_mode.0.steps() > 0)
        {
            if place + 2 * transmission_mode.steps() > llrs.len() {
                return;
            }
            let heard = (ends.map(|subchannel| code[subchannel].gain), ends.map(|subchannel| subchannels[subchannel]));
            self.batches[code[ends[0]].parameter as usize].push(transmission_mode, heard, place, demapper, llrs);
            place += 2 * transmission_mode.steps();
        }
    }

    /// It takes one mode after the other through all words.
    fn demap_run(
        &mut self,
        code: &[SubchannelCode],
        subchannels: &[Complex32],
        demapper: Demapper,
        places: Range<usize>,
        llrs: &mut [f32],
    ) {
        self.batches.resize_with(catalogue().len(), Batch::default);
        let mut place = places.start;
        let modes = transmission_modes(code.len(), |subchannel| code[subchannel].parameter);
        for (transmission_mode, ends) in modes.filter(|(transmission_mode, _)| transmission_mode.steps() > 0) {
            if place + 2 * transmission_mode.steps() > places.end {
                return;
            }
            let (batch, gains) =
                (&mut self.batches[code[ends[0]].parameter as usize], ends.map(|subchannel| code[subchannel].gain));
            for (word, subchannels) in subchannels.chunks_exact(code.len()).enumerate() {
                let heard = |end: usize| if gains[end] > 0.0 { subchannels[ends[end]] } else { Complex32::ZERO };
                batch.push(
                    transmission_mode,
                    (gains, [heard(0), heard(1)]),
                    place + word * places.len(),
                    demapper,
                    llrs,
                );
            }
            place += 2 * transmission_mode.steps();
        }
    }

    fn flush(&mut self, demapper: Demapper, llrs: &mut [f32]) {
        self.batches
            .iter_mut()
            .zip(catalogue())
            .for_each(|(batch, entry)| batch.flush(&entry.transmission_mode, demapper, llrs));
    }

    fn information(&mut self, losses: &mut Losses, planned: &[Planned], samples: usize) -> f64 {
        let each = transmission_modes(planned.len(), |subchannel| planned[subchannel].rotation as f32).map(
            |(transmission_mode, places)| {
                // The work for one sample grows with the mode's number of points, so larger modes get fewer samples.
                let samples =
                    (((samples / planned.len()) << 4 >> (2 * transmission_mode.steps())).max(1) * 8).min(1 << 16);
                2.0 * transmission_mode.steps() as f64
                    - transmission_mode.loss(losses, places.map(|subchannel| planned[subchannel].received()), samples)
            },
        );
        each.sum()
    }
}
