//! Helpers of the unit tests.

use num_complex::Complex32;
use proptest::test_runner::{Config, RngSeed};

use crate::closed_loop::schemes::codebook::Codebook;
use crate::closed_loop::schemes::rule::{Adaptive, PairDesign, PairGains, Rule, Setting};
use crate::closed_loop::schemes::{Design, Scheme};
use crate::math::isa::Isa;
use crate::math::lanes::{LANES, Row};
use crate::math::noise::Noise;
use crate::math::seed::{Key, Purpose};
use crate::modem::qam::Qam;
use crate::stream::{Beams, Records, Response, Shape, Stage};

/// A property test of so many cases, the same ones on every run.
pub fn cases(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, max_shrink_iters: 20, ..Config::default() }
}

pub fn key(seed: u64) -> Key {
    Key::new(seed, Purpose::Survey)
}

/// Complex Gaussian values of variance 1.
pub fn gaussian(seed: u64, count: usize) -> Vec<Complex32> {
    let mut values = vec![Complex32::ZERO; count];
    Noise::new(Isa::available()[0], key(seed), 0.5).fill(bytemuck::cast_slice_mut(&mut values));
    values
}

/// Every order of `0..size`.
pub fn permutations(size: usize) -> Vec<Vec<usize>> {
    (0..size).fold(vec![vec![]], |shorter, item| {
        let insert = |order: &Vec<usize>, at| [&order[..at], &[item], &order[at..]].concat();
        shorter.iter().flat_map(|order| (0..=item).map(move |at| insert(order, at))).collect()
    })
}

/// The received points of one real axis, written out from the papers, by the axis labels of both symbols joined.
pub fn plain_codebook(codebook: Codebook, qam: Qam, gains: [f64; 2], [cos, sin]: [f64; 2]) -> Vec<[f64; 2]> {
    let levels = 1usize << (qam.bits() / 2);
    let points = 1usize << qam.bits();
    let level = |label: usize, count: usize| {
        let index = (0..count).find(|index| index ^ (index >> 1) == label).unwrap();
        (index, (2.0 * index as f64 + 1.0 - count as f64) * (1.5 / ((count * count - 1) as f64)).sqrt())
    };
    let point = |label: usize| {
        let first = level(label / levels, levels).1;
        let second = level(label % levels, levels).1;
        let (index, along) = level(label, points);
        match codebook {
            Codebook::Plain | Codebook::Modulo => [first, second],
            Codebook::X => [cos * first + sin * second, cos * second - sin * first],
            Codebook::Y => [along, (-1f64).powi(index as i32 + 1) * 0.5f64.sqrt()],
        }
    };
    (0..points).map(point).map(|point| [gains[0] * point[0], gains[1] * point[1]]).collect()
}

pub fn assert_lanes_match_scalar(rule: &dyn Adaptive) {
    for (isa, start) in Isa::available().into_iter().flat_map(|isa| (0..20).map(move |start| (isa, start))) {
        let mut strong = [1.7; LANES];
        let mut weak: Row = std::array::from_fn(|lane| 1.7 * 0.979f32.powi(start + 20 * lane as i32));
        strong[15] = 0.0;
        weak[15] = 0.0;
        weak[14] = 0.0;
        let mut rows = [[f32::NAN; LANES]; 4];
        rule.design_lanes(isa, 1.0, &strong, &weak, &mut rows);
        for lane in 0..LANES {
            let design = rule.design(PairGains::new(strong[lane].into(), weak[lane].into()));
            for (row, expected) in rows.iter().zip([design.amplitudes, design.rotation].concat()) {
                assert!(
                    (f64::from(row[lane]) - expected).abs() < 2e-5,
                    "{} for {expected} at {}",
                    row[lane],
                    weak[lane]
                );
            }
        }
    }
}

pub fn plain_setting(qam: Qam) -> Setting<'static> {
    let isa = Isa::available()[0];
    Setting {
        isa,
        qam,
        measure: crate::closed_loop::schemes::information::Measure::Symbols,
        pairs: 8,
        word_bits: 0,
        noise_variance: 1.0,
        antenna_noise_variance: 1.0,
        partners: &[],
        survey: &|| unreachable!(),
    }
}

/// The rule of a scheme that needs no survey.
pub fn plain_rule(scheme: &str, qam: Qam) -> Rule {
    let setting = plain_setting(qam);
    match closed_loop_scheme(scheme).design {
        Design::Pairs(make) => make(&setting),
        Design::Powers(_) => Rule::Fixed(vec![PairDesign::PLAIN; setting.pairs]),
    }
}

pub fn closed_loop_scheme(name: &str) -> &'static Scheme {
    crate::closed_loop::schemes::SCHEMES.iter().find(|scheme| scheme.name == name).unwrap()
}

/// Runs a stage over whole streams, in calls of so many granules each, round and round.
pub fn run_stage<K: Stage + ?Sized>(
    stage: &mut K,
    records: &[f32],
    inputs: &[Vec<K::Input>],
    ports: usize,
    chunks: &[usize],
) -> Vec<Vec<K::Output>> {
    let pace = stage.pace();
    let total = inputs[0].len() / pace.input;
    let mut done = 0;
    let mut outputs = vec![vec![K::Output::default(); stage.output_items(total)]; ports];
    for chunk in chunks.iter().cycle() {
        let words = (chunk * pace.granule).min(total - done);
        if words == 0 {
            break;
        }
        let records = pace.records.map_or(Records::NONE, |format| Records::new(format, records, done as u64));
        let from: Vec<_> = inputs.iter().map(|input| &input[done * pace.input..][..words * pace.input]).collect();
        let written = stage.output_items(done)..stage.output_items(done + words);
        let mut to: Vec<_> = outputs.iter_mut().map(|output| &mut output[written.clone()]).collect();
        stage.process(words, records, &from, &mut to);
        done += words;
    }
    outputs
}

/// One lane of complex rows, as a matrix whose rows have `columns` entries.
pub fn lane_matrix(rows: &[Row], lane: usize, columns: usize) -> nalgebra::DMatrix<Complex32> {
    nalgebra::DMatrix::from_row_iterator(
        rows.len() / 2 / columns,
        columns,
        rows.chunks(2).map(|z| Complex32::new(z[0][lane], z[1][lane])),
    )
}

impl Shape {
    pub(crate) fn flat(tx: usize, rx: usize) -> Self {
        Self {
            tx,
            rx,
            streams: tx.min(rx),
            grid: None,
            coherence: 1,
            response: Response::Taps(1),
            beams: Beams::Singular,
            imperfect_csit: false,
            imperfect_csir: false,
            feedback_bits: None,
            span: 1,
            repeats: 1,
            idle: 0,
        }
    }
}
