//! The LLRs of every scheme, from the antennas on.

use num_complex::Complex32;
use proptest::prelude::*;

use super::scheme::{Definition, Scheme};
use super::*;
use crate::internal::stages;
use crate::open_loop::detector::Detection;
use crate::stream::{Coefficient, Stage};
use crate::testing::{cases, gaussian, run_stage};

type Antennas = Vec<Vec<Complex32>>;

/// A link with the draws and plans of so many words.
struct Bench {
    link: Link,
    words: usize,
    draws: Vec<f32>,
    plans: Vec<f32>,
}

impl Bench {
    fn new(link: Link, words: usize) -> Self {
        let count = (words * link.shape.span).div_ceil(link.shape.coherence as usize);
        let mut draws = vec![Coefficient::default(); count * link.shape.draw_items()];
        link.draws().fill(bytemuck::cast_slice_mut(&mut draws));
        let plans = run_stage(&mut link.planning(), &[], std::slice::from_ref(&draws), 1, &[99]).remove(0);
        Self { link, words, draws: bytemuck::cast_vec(draws), plans: bytemuck::cast_vec(plans) }
    }

    /// The subcarriers that arrive, at an SNR.
    fn send(&self, bits: &[bool], snr_db: f64) -> Antennas {
        let (link, qam) = (&self.link, self.link.modulation());
        let symbols = [bits
            .chunks(qam.bits())
            .map(|bits| qam.point(bits.iter().fold(0, |label, bit| label << 1 | u8::from(*bit))))
            .collect()];
        let mut subcarriers = if link.is_open_loop() {
            run_stage(&mut *stages::diversity_encoder(link).unwrap(), &[], &symbols, link.tx(), &[99])
        } else {
            let subchannels = run_stage(&mut link.encoding(), &self.plans, &symbols, 1, &[99]);
            run_stage(&mut link.precoding(), &self.plans, &subchannels, link.tx(), &[99])
        };
        if let Ok(mut transform) = stages::ofdm_modulator(link) {
            subcarriers = run_stage(&mut *transform, &[], &subcarriers, link.tx(), &[99]);
        }
        subcarriers = run_stage(
            &mut link.with_snr_db(snr_db).unwrap().propagation(),
            &self.draws,
            &subcarriers,
            link.rx(),
            &[99],
        );
        stages::ofdm_demodulator(link).map_or(subcarriers.clone(), |mut transform| {
            run_stage(&mut *transform, &[], &subcarriers, link.rx(), &[99])
        })
    }

    fn receive<K, L>(&self, subcarriers: &Antennas, open: Result<K>, mut planned: L, chunks: &[usize]) -> Vec<K::Output>
    where
        K: Stage<Input = Complex32>,
        L: Stage<Input = Complex32, Output = K::Output>,
    {
        if self.link.is_open_loop() {
            return run_stage(&mut open.unwrap(), &self.draws, subcarriers, 1, chunks).remove(0);
        }
        let subchannels = run_stage(&mut self.link.combining(), &self.plans, subcarriers, 1, chunks);
        run_stage(&mut planned, &self.plans, &subchannels, 1, chunks).remove(0)
    }

    fn llrs(&self, subcarriers: &Antennas, llr: LlrRule, isa: Isa, chunks: &[usize]) -> Vec<f32> {
        let link = Link { llr, isa, ..self.link.clone() };
        self.receive(
            subcarriers,
            link.open_code().map(|code| link.soft_decoding_of(code)),
            link.soft_detection(),
            chunks,
        )
    }

    fn random_bits(&self) -> Vec<bool> {
        gaussian(self.link.seed(), self.words * self.link.word_bits() as usize)
            .iter()
            .map(|value| value.re > 0.0)
            .collect()
    }
}

/// Every scheme that can run, at a size that it takes.
fn builder(index: usize, qam: Qam, rx: usize) -> LinkBuilder {
    let scheme = runnable()[index % scheme_count()];
    let link = Link::builder(scheme.name()).mds(4, 8, 3).spread(4, true);
    let tx = scheme.transmit_antennas().unwrap_or(if scheme.name() == "multiplex" { 2 } else { rx });
    (if scheme.has_own_rate() { link } else { link.modulation(qam) }).antennas(tx, rx)
}

fn runnable() -> Vec<Scheme> {
    let is_bound =
        |scheme: &Scheme| matches!(scheme.0, Definition::ClosedLoop(scheme) if matches!(scheme.role, Role::Bound(_)));
    Scheme::all().filter(|scheme| !is_bound(scheme)).collect()
}

fn scheme_count() -> usize {
    runnable().len()
}

proptest! {
    #![proptest_config(cases(260))]

    /// The truth is taken from what the real transmitter and channel make of every word.
    #[test]
    fn llrs_equal_brute_force(scheme in 0..scheme_count(), qam in 0usize..4, rx in 1usize..4, ofdm in 0usize..5, snr_db in -5.0..30.0f64, seed: u64) {
        let small = |qam: usize, rx: usize, ofdm: usize| {
            let link = builder(scheme, Qam::ALL[qam], rx).snr_db(snr_db);
            let (tx, rx) = link.antennas?;
            let taps = ChannelModel::matrix_taps(tx, rx, &gaussian(seed, tx * rx * if ofdm > 1 { 2 } else { 1 }));
            (if ofdm > 1 { link.ofdm(ofdm, 1) } else { link }).channel(taps).build().ok().filter(|link| link.word_bits() <= 16)
        };
        let link = small(qam, rx, ofdm).or_else(|| small(qam, 2, 0)).or_else(|| small(0, 2, 0)).unwrap();
        // These two do not claim to demap whole words; `llrs_tell_how_often_they_err` covers them.
        prop_assume!(!["thp", "arith-mber"].contains(&link.scheme()));
        // A receiver that cancels its decisions demaps one stream at a time.
        prop_assume!(!link.shape.beams.cancels_decisions());
        let (bits, precision) = (link.word_bits() as usize, link.policy.noise_variance.recip());
        let all = Bench::new(link.clone(), 1 << bits);
        let every_word: Vec<bool> = (0..1 << bits).flat_map(|word| (0..bits).rev().map(move |bit| word >> bit & 1 == 1)).collect();
        let (clean, few) = (all.send(&every_word, 200.0), Bench::new(link.with_snr_db(snr_db).unwrap(), 3));
        let (noisy, subcarriers) = (few.send(&few.random_bits(), snr_db), clean[0].len() >> bits);
        for word in 0..3 {
            let distance = |other: usize| {
                let pairs = noisy.iter().zip(&clean).flat_map(|(noisy, clean)| noisy[word * subcarriers..][..subcarriers].iter().zip(&clean[other * subcarriers..]));
                precision * pairs.map(|(noisy, clean)| f64::from((noisy - clean).norm_sqr())).sum::<f64>()
            };
            let distances: Vec<f64> = (0..1 << bits).map(distance).collect();
            for rule in [LlrRule::Exact, LlrRule::MaxLog] {
                let ln_likelihood = |bit: usize, value: bool| {
                    let class = || (0..1 << bits).filter(|other| every_word[other * bits + bit] == value).map(|other| distances[other]);
                    let least = class().fold(f64::INFINITY, f64::min);
                    let rest = || class().filter(|distance| *distance < least + 30.0).map(|distance| (least - distance).exp()).sum::<f64>().ln();
                    if rule == LlrRule::Exact { rest() - least } else { -least }
                };
                let expected: Vec<f64> = (0..bits).map(|bit| ln_likelihood(bit, false) - ln_likelihood(bit, true)).collect();
                for isa in Isa::available() {
                    for (found, expected) in few.llrs(&noisy, rule, isa, &[1])[word * bits..].iter().zip(&expected) {
                        prop_assert!((f64::from(*found) - expected).abs() < 5e-3 + 5e-4 * expected.abs(), "{link}, {rule}: {found} for {expected}");
                    }
                }
            }
        }
    }

    #[test]
    fn max_log_signs_are_the_hard_decisions_in_any_chunking(
        scheme in 0..scheme_count(), qam in 0usize..2, rx in 2usize..6, ofdm in prop::option::of(4usize..40), coherence in 1u64..20, chunk in 1usize..4, seed: u64,
    ) {
        let link = builder(scheme, Qam::ALL[qam], rx).coherence(coherence).snr_db(12.0).seed(seed);
        let bench = Bench::new(ofdm.map_or(link.clone(), |size| link.ofdm(size, 1)).build().unwrap(), if ofdm.is_some() { 4 } else { 40 });
        let (link, subcarriers) = (&bench.link, bench.send(&bench.random_bits(), 12.0));
        let llrs = bench.llrs(&subcarriers, LlrRule::MaxLog, link.isa, &[chunk, 1]);
        prop_assert_eq!(&llrs, &bench.llrs(&subcarriers, LlrRule::MaxLog, link.isa, &[99]));
        let bytes = bench.receive(&subcarriers, link.open_code().map(|code| link.decoding_of(code)), link.detection(), &[99]);
        prop_assert_eq!(llrs.len(), 8 * bytes.len());
        for (index, llr) in llrs.iter().enumerate().filter(|llr| llr.1.abs() > 1e-3) {
            prop_assert_eq!(*llr < 0.0, bytes[index / 8] >> (7 - index % 8) & 1 == 1, "{}", link);
        }
    }
}

/// An LLR of size `x` is wrong with a chance of `1 / (1 + eˣ)`.
#[test]
fn llrs_tell_how_often_they_err() {
    let linear = [Detection::Zf, Detection::Mmse].into_iter().flat_map(|detector| {
        ["multiplex", "golden", "vandermonde"].map(|scheme| Link::builder(scheme).detector(detector))
    });
    let imperfect_csit =
        Link::builder("x-precoder").antennas(2, 2).channel(ChannelModel::rayleigh().estimation_error_db(-15.0));
    for link in ["thp", "arith-mber"]
        .map(|scheme| Link::builder(scheme).antennas(4, 4))
        .into_iter()
        .chain(linear)
        .chain([imperfect_csit])
    {
        let bench = Bench::new(link.snr_db(14.0).build().unwrap(), 20_000);
        let bits = bench.random_bits();
        let llrs = bench.llrs(&bench.send(&bits, 14.0), LlrRule::Exact, bench.link.isa, &[99]);
        let wrong = llrs.iter().zip(&bits).filter(|(llr, bit)| (**llr < 0.0) != **bit).count() as f64;
        let foretold: f64 = llrs.iter().map(|llr| 1.0 / (1.0 + f64::from(llr.abs()).exp())).sum();
        assert!(wrong > 3000.0 && (foretold / wrong - 1.0).abs() < 0.05, "{}: {foretold} for {wrong}", bench.link);
    }
}

/// The information that LLRs carry about each bit, if they are taken at their word.
fn information(llrs: &[f32], bits: &[bool]) -> f64 {
    let doubt = |(llr, bit): (&f32, &bool)| f64::from(if *bit { *llr } else { -llr }).exp().ln_1p();
    1.0 - llrs.iter().zip(bits).map(doubt).sum::<f64>() / (bits.len() as f64 * std::f64::consts::LN_2)
}

#[test]
fn fast_llrs_lose_under_a_tenth_of_a_db_on_every_path_and_in_any_chunks() {
    for (qam, snr_db, words) in [(Qam::QAM4, 5.0, 4000), (Qam::QAM16, 13.0, 2000), (Qam::QAM64, 20.0, 300)] {
        for scheme in 0..scheme_count() {
            let bench =
                |snr_db: f64| builder(scheme, qam, 2).snr_db(snr_db).build().map(|link| Bench::new(link, words));
            let (Ok(own), Ok(weaker)) = (bench(snr_db), bench(snr_db - 0.1)) else { continue };
            // `gmd` and `ucd` have the demapper of `svd`, and their wrong decisions would swamp a tenth of a dB.
            let has_no_llrs = own.link.is_open_loop() && stages::soft_diversity_detector(&own.link).is_err();
            if has_no_llrs || own.link.shape.beams.cancels_decisions() {
                continue;
            }
            let bits = own.random_bits();
            let exact = weaker.llrs(&weaker.send(&bits, snr_db - 0.1), LlrRule::Exact, own.link.isa, &[99]);
            let received = own.send(&bits, snr_db);
            for isa in Isa::available() {
                let fast = own.llrs(&received, LlrRule::Fast, isa, &[99]);
                assert!(fast == own.llrs(&received, LlrRule::Fast, isa, &[3, 1]), "{}", own.link);
                let (found, least) = (information(&fast, &bits), information(&exact, &bits));
                assert!(found > least - 2e-4, "{}: {found} for {least}", own.link);
            }
        }
    }
}

#[test]
fn a_dead_channel_and_a_nan_give_llrs_of_zero() {
    [LlrRule::Exact, LlrRule::Fast].into_iter().for_each(check_erasures);
}

fn check_erasures(rule: LlrRule) {
    let linear =
        [Detection::Zf, Detection::Mmse].map(|detector| Link::builder("golden").antennas(2, 2).detector(detector));
    for link in (0..scheme_count()).map(|scheme| builder(scheme, Qam::QAM16, 2)).chain(linear) {
        let mut bench = Bench::new(link.build().unwrap(), 16);
        let (subcarriers, isa) = (bench.send(&bench.random_bits(), 20.0), bench.link.isa);
        let mut spoilt = subcarriers.clone();
        spoilt[0][..bench.link.shape.span].fill(Complex32::new(f32::NAN, 0.0));
        let llrs = bench.llrs(&spoilt, rule, isa, &[1]);
        let (first, rest) = llrs.split_at(bench.link.word_bits() as usize);
        assert!(
            first.iter().all(|llr| *llr == 0.0) && rest.iter().all(|llr| llr.is_finite()),
            "{}: {first:?}",
            bench.link
        );
        assert!(rest.iter().any(|llr| llr.abs() > 1.0));

        bench.draws.fill(0.0);
        let plans = run_stage(&mut bench.link.planning(), &[], &[bytemuck::cast_slice(&bench.draws).to_vec()], 1, &[1]);
        bench.plans = bytemuck::cast_slice(&plans[0]).to_vec();
        assert!(bench.llrs(&subcarriers, rule, isa, &[1]).iter().all(|llr| *llr == 0.0), "{}", bench.link);
    }
}

#[test]
fn a_dead_subchannel_erases_its_own_bits_alone() {
    let bench = Bench::new(Link::builder("svd").channel(ChannelModel::diagonal(&[1.0, 0.0])).build().unwrap(), 16);
    for word in bench.llrs(&bench.send(&bench.random_bits(), 20.0), LlrRule::Exact, bench.link.isa, &[1]).chunks(8) {
        assert!(word[..4].iter().all(|llr| *llr != 0.0) && word[4..] == [0.0; 4]);
    }
}
