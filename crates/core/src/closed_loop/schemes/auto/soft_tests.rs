//! Holds the demappers and the modulator of the transmission modes to plain ones.

use num_complex::Complex32;
use proptest::prelude::*;

use super::batch::Batch;
use super::catalogue::{Entry, catalogue};
use super::coder::ModeCoder;
use super::shared_plan::SharedModes;
use crate::closed_loop::schemes::coder::{SharedPlanCoder, SubchannelCode, WordCoder};
use crate::math::isa::Isa;
use crate::math::lanes::LANES;
use crate::math::seed::{Key, Purpose};
use crate::modem::qam::Qam;
use crate::modem::soft::{Demapper, LlrRule};
use crate::testing::{cases, gaussian};

fn llrs_of(entry: &Entry, demapper: Demapper, gains: [f32; 2], uses: &[[Complex32; 2]]) -> Vec<f32> {
    let (mode, mut batch) = (&entry.transmission_mode, Batch::default());
    let mut llrs = vec![f32::NAN; uses.len() * 2 * mode.steps()];
    for (index, received) in uses.iter().enumerate() {
        batch.push(mode, (gains, *received), index * 2 * mode.steps(), demapper, &mut llrs);
    }
    batch.flush(mode, demapper, &mut llrs);
    llrs
}

#[test]
fn the_llrs_of_every_mode_equal_those_from_all_its_points() {
    for (seed, entry) in (0..).zip(&catalogue()[1..]) {
        let gains = [1.0, entry.balance as f32];
        let noise = gaussian(seed, 2);
        let received = [noise[0] * 0.7, noise[1] * gains[1]];
        for precision in [0.05, 1.0, (1 + seed % 9) as f64].map(|factor| (entry.need * factor) as f32) {
            let distance = |point: &[Complex32; 2]| {
                let each = |k: usize| f64::from(precision * (received[k] - point[k] * gains[k]).norm_sqr());
                (0..entry.transmission_mode.subchannels()).map(each).sum()
            };
            let distances: Vec<f64> = entry.points().iter().map(distance).collect();
            let ln_likelihood = |rule: LlrRule, bit: usize, value: usize| {
                let class = || {
                    distances.iter().enumerate().filter(|(label, _)| label >> bit & 1 == value).map(|found| *found.1)
                };
                let least = class().fold(f64::INFINITY, f64::min);
                let sum = class().map(|distance| (least - distance).exp()).sum::<f64>();
                if rule == LlrRule::Exact { sum.ln() - least } else { -least }
            };
            for rule in [LlrRule::Exact, LlrRule::MaxLog] {
                let bits = (0..2 * entry.transmission_mode.steps()).rev();
                let expected: Vec<f64> =
                    bits.map(|bit| ln_likelihood(rule, bit, 0) - ln_likelihood(rule, bit, 1)).collect();
                for (isa, sums_in_full) in Isa::available().into_iter().flat_map(|isa| [(isa, false), (isa, true)]) {
                    let llrs = llrs_of(entry, Demapper { isa, rule, precision, sums_in_full }, gains, &[received]);
                    for (found, expected) in llrs.into_iter().zip(&expected) {
                        let error = (f64::from(found) - expected).abs();
                        assert!(error < 0.01 + 1e-3 * expected.abs(), "{}{found} for {expected}", entry.line());
                    }
                }
            }
        }
    }
}

/// A decoder that takes LLRs at their face value gets `1 − E[log₂(1 + e^∓L)]` of each bit.
#[test]
fn the_fast_rule_keeps_the_information_of_the_exact_one() {
    const USES: usize = 1024;
    for (seed, entry) in (0..).zip(&catalogue()[1..]) {
        let (gains, bits) = ([1.0, entry.balance as f32], 2 * entry.transmission_mode.steps());
        let label = |index: usize| Key::new(seed, Purpose::Survey).word(index as u64) as usize % entry.points().len();
        let noise = gaussian(seed, 2 * USES);
        // These packing radii suit code rates of about 0.6 and 0.85.
        for (radius, most_lost) in [(0.75f64, 0.01), (1.3, 0.003)] {
            let precision = (entry.need * radius * radius) as f32;
            let heard = |index: usize| {
                [0, 1].map(|k| entry.points()[label(index)][k] * gains[k] + noise[2 * index + k] / precision.sqrt())
            };
            let uses: Vec<_> = (0..USES).map(heard).collect();
            let information = |isa: Isa, rule: LlrRule| {
                let llrs = llrs_of(entry, Demapper { isa, rule, precision, sums_in_full: false }, gains, &uses);
                let against = |(k, llr): (usize, &f32)| {
                    if label(k / bits) >> (bits - 1 - k % bits) & 1 == 0 { -llr } else { *llr }
                };
                let doubt: f64 = llrs.iter().enumerate().map(|one| f64::from(against(one)).exp().ln_1p()).sum();
                1.0 - doubt * std::f64::consts::LOG2_E / llrs.len() as f64
            };
            let exact = information(Isa::available()[0], LlrRule::Exact);
            for isa in Isa::available() {
                let fast = information(isa, LlrRule::Fast);
                assert!(exact - fast < most_lost, "{}{fast} for {exact}", entry.line());
            }
        }
    }
}

proptest! {
    #![proptest_config(cases(100))]

    /// The parameters need not be a plan's: some name no mode, and the modes may have more or fewer bits than a word.
    #[test]
    fn words_that_share_a_plan_are_coded_as_each_word_is_alone(
        seed: u64, entries in prop::collection::vec(0..catalogue().len() + 2, 1..40), word_symbols in 1usize..200, is_fast: bool, first_bit in 0usize..20,
    ) {
        let gain = |subchannel: usize, word: usize| ((subchannel + 1) % 4) as f32 * (1.0 + 0.1 * word as f32);
        let code_of = |word: usize| -> Vec<_> {
            entries.iter().enumerate().map(|(index, entry)| SubchannelCode { gain: gain(index, word), parameter: *entry as f32 }).collect()
        };
        let (code, word_bits) = (code_of(0), 2 * word_symbols);
        let (mut coder, mut shared) = (ModeCoder::default(), SharedModes::default());

        // A word of 12 bits for each subchannel is long enough for any modes.
        let (long_word, words) = (12 * code.len(), LANES + 3);
        let bytes: Vec<u8> = (0..(first_bit + words * long_word).div_ceil(8)).map(|byte| Key::new(seed, Purpose::Survey).word(byte as u64) as u8).collect();
        let bit = |index: usize| bytes[(first_bit + index) / 8] >> (7 - (first_bit + index) % 8) & 1;
        let symbols: Vec<_> = (0..words * long_word / 2).map(|index| Qam::QAM4.point(bit(2 * index) << 1 | bit(2 * index + 1))).collect();
        let [mut together, mut alone] = [(); 2].map(|()| vec![Complex32::ZERO; words * code.len()]);
        shared.encode(&code, &bytes, first_bit, long_word, &mut together);
        symbols.chunks(long_word / 2).zip(alone.chunks_mut(code.len())).for_each(|(symbols, sent)| coder.encode(&code, symbols, sent));
        prop_assert_eq!(&together, &alone);

        let mut received = gaussian(seed, LANES * code.len());
        received[seed as usize % (LANES * code.len())].re = f32::NAN;
        let gains: Vec<_> = (0..code.len()).map(|subchannel| std::array::from_fn(|word| gain(subchannel, word))).collect();
        for isa in Isa::available() {
            let rule = if is_fast { LlrRule::Fast } else { LlrRule::Exact };
            let demapper = Demapper { isa, rule, precision: 3.0, sums_in_full: false };
            let (mut together, mut alone) = (vec![f32::NAN; LANES * word_bits], vec![0.0; LANES * word_bits]);
            shared.demap(&code, &gains, &received, demapper, &mut together);
            for (word, received) in received.chunks(code.len()).enumerate() {
                coder.demap(&code_of(word), received, demapper, word * word_bits, &mut alone[..(word + 1) * word_bits]);
            }
            coder.flush(demapper, &mut alone);
            prop_assert_eq!(together, alone);
        }
    }
}
