//! The kernels of a link, chained as the standard graph chains them.

use num_complex::Complex32;
use proptest::prelude::*;

use super::*;
use crate::closed_loop::plan::pairing::Pairing;
use crate::closed_loop::plan::power::Power;
use crate::closed_loop::schemes::{SCHEMES, Scheme};
use crate::internal::stages;
use crate::stream::{Coefficient, Stage};
use crate::testing::{cases, gaussian, run_stage};

fn runnable() -> Vec<&'static Scheme> {
    SCHEMES.iter().filter(|scheme| matches!(scheme.role, Role::Link)).collect()
}

struct Trace {
    sent: Vec<u8>,
    antennas: Vec<Vec<Complex32>>,
    arrived: Vec<Vec<Complex32>>,
    received: Vec<u8>,
    tx_power: f64,
}

fn trace(link: &Link, words: usize, chunks: &[usize]) -> Trace {
    let shape = link.shape;
    let mut draws = vec![Coefficient::default(); words.div_ceil(shape.coherence as usize) * shape.draw_items()];
    link.draws().fill(bytemuck::cast_slice_mut(&mut draws));
    let plans = run_stage(&mut link.planning(), &[], std::slice::from_ref(&draws), 1, chunks).remove(0);
    let plans: &[f32] = bytemuck::cast_slice(&plans);
    let mut sent = vec![0; (words * link.word_bits() as usize).div_ceil(8)];
    link.pattern().fill(0, &mut sent);
    let mut symbols = run_stage(&mut link.mapping(), &[], std::slice::from_ref(&sent), 1, chunks);
    symbols[0].truncate(words * link.encoding().pace().input);
    let subchannels = run_stage(&mut link.encoding(), plans, &symbols, 1, chunks);
    let mut antennas = run_stage(&mut link.precoding(), plans, &subchannels, shape.tx, chunks);
    if let Ok(mut transform) = stages::ofdm_modulator(link) {
        antennas = run_stage(&mut *transform, &[], &antennas, shape.tx, chunks);
    }
    let mut propagation = link.propagation();
    let arrived = run_stage(&mut propagation, bytemuck::cast_slice(&draws), &antennas, shape.rx, chunks);
    let subcarriers = match stages::ofdm_demodulator(link) {
        Ok(mut transform) => run_stage(&mut *transform, &[], &arrived, shape.rx, chunks),
        Err(_) => arrived.clone(),
    };
    let subchannels = run_stage(&mut link.combining(), plans, &subcarriers, 1, chunks);
    let received = run_stage(&mut link.detection(), plans, &subchannels, 1, chunks).remove(0);
    sent.truncate(words * link.word_bits() as usize / 8);
    Trace { sent, antennas, arrived, received, tx_power: propagation.tx_power() }
}

fn any_link() -> impl Strategy<Value = Link> {
    let antennas = prop_oneof![Just((2, 2, 0)), Just((4, 4, 0)), Just((1, 1, 0)), (1usize..7, 1usize..7, 0usize..3)];
    let choices =
        (0..runnable().len(), 0..Qam::ALL.len(), 0..Pairing::NAMES.len() * Power::NAMES.len(), 0..3, any::<u64>());
    let coherence = prop_oneof![Just(1u64), 1u64..40];
    (antennas, choices, coherence, prop::option::of((4usize..40, 0usize..4))).prop_map(
        |((tx, rx, unused), (scheme, qam, pairing, channel, seed), coherence, ofdm)| {
            let per_antenna = !runnable()[scheme].beams.has_combiner();
            let (rx, unused) = if per_antenna { (rx.min(tx), 0) } else { (rx, unused) };
            let mut link = Link::builder(runnable()[scheme].name)
                .antennas(tx, rx)
                .streams(tx.min(rx).saturating_sub(unused).max(1))
                .modulation(if runnable()[scheme].name == "x-capacity" { Qam::ALL[qam % 3] } else { Qam::ALL[qam] })
                .pairing(Pairing::NAMES[pairing / 3].1)
                .power(Power::NAMES[pairing % 3].1)
                .coherence(coherence)
                .seed(seed);
            let taps = if ofdm.is_some() { 3 } else { 1 };
            if let Some((subcarriers, idle)) = ofdm {
                link = link.ofdm(subcarriers, 2).active_subcarriers(subcarriers - idle);
            }
            let fixed = ChannelModel::matrix_taps(tx, rx, &gaussian(seed, taps * tx * rx));
            link.channel([ChannelModel::rayleigh(), ChannelModel::estimated(), fixed][channel as usize].clone())
                .build()
                .unwrap()
        },
    )
}

fn power(streams: &[Vec<Complex32>]) -> f64 {
    streams.iter().flatten().map(|sample| f64::from(sample.norm_sqr())).sum::<f64>() / streams[0].len() as f64
}

proptest! {
    #![proptest_config(cases(96))]

    #[test]
    fn without_noise_every_bit_arrives_on_every_path(link in any_link(), words in 1usize..70) {
        for isa in Isa::available() {
            let trace = trace(&Link { isa, ..link.with_snr_db(150.0).unwrap() }, words, &[3]);
            prop_assert_eq!(trace.sent, trace.received, "{}", isa.name());
        }
    }

    #[test]
    fn any_chunking_gives_the_same_output(link in any_link(), chunks in prop::collection::vec(1usize..5, 1..6), path in 0usize..12) {
        let paths = Isa::available();
        let link = Link { isa: paths[path % paths.len()], ..link.with_snr_db(12.0).unwrap() };
        let (whole, pieces) = (trace(&link, 101, &[1000]), trace(&link, 101, &chunks));
        prop_assert_eq!(whole.arrived, pieces.arrived);
        prop_assert_eq!(whole.received, pieces.received);
        prop_assert_eq!(whole.tx_power, pieces.tx_power);
    }

    #[test]
    fn the_fused_kernel_gives_what_the_stages_give(
        scheme in prop::sample::select(vec!["x-code", "x-precoder", "y-code", "y-precoder", "svd"]),
        qam in prop::sample::select(Qam::ALL.to_vec()),
        (seed, tiles, snr_db) in (any::<u64>(), 1usize..20, 0.0..30.0f64),
    ) {
        let link = Link::builder(scheme).antennas(2, 2).modulation(qam).channel(ChannelModel::rayleigh()).seed(seed);
        let (link, words) = (link.snr_db(snr_db).build().unwrap(), 16 * tiles);
        for link in Isa::available().into_iter().map(|isa| Link { isa, ..link.clone() }) {
            let (stages, mut propagation) = (trace(&link, words, &[3]), link.propagation());
            let symbols = run_stage(&mut link.mapping(), &[], std::slice::from_ref(&stages.sent), 1, &[3]).remove(0);
            let [mut draws, mut first, mut second] = [4, 1, 1].map(|each| vec![Complex32::ZERO; each * words]);
            link.draws().fill(&mut draws);
            propagation.take_noise([&mut first, &mut second]);
            let (mut fused_kernel, mut bytes) = (fused_kernel::FusedKernel::new(&link, words).unwrap(), vec![0; stages.sent.len()]);
            fused_kernel.carry(&mut propagation, &symbols, bytemuck::cast_slice(&draws), [&first, &second], &mut bytes);
            prop_assert_eq!((bytes, propagation.tx_power()), (stages.received, stages.tx_power), "{}", link.isa.name());
        }
    }

    #[test]
    fn transmit_power_is_one_and_the_snr_is_as_set(link in any_link(), snr_db in 0.0..30.0f64) {
        let link = link.with_snr_db(snr_db).unwrap();
        // One subchannel may take most of a word's power, and then only the words average.
        let unequal = matches!(link.policy.scheme.design, crate::closed_loop::schemes::Design::Powers(_));
        let words = (24_000 / link.shape.subcarriers()).max(if unequal { 12_000 } else { 0 });
        let noisy = trace(&link, words, &[64]);
        let occupied = link.shape.grid.map_or(1.0, |grid| grid.active as f64 / grid.fft_size as f64);
        let prefix = link.shape.grid.map_or(0, |grid| grid.prefix);
        let bodies = |stream: &Vec<Complex32>| stream.chunks(link.shape.samples()).flat_map(|word| word[prefix..].to_vec()).collect();
        let sent = power(&noisy.antennas.iter().map(bodies).collect::<Vec<_>>()) / occupied;
        // THP is defined to scale all streams for a modulo that leaves some of them as they are.
        let least = if link.scheme() == "thp" { 0.73 } else { 0.98 };
        prop_assert!((least..1.02).contains(&sent) && (noisy.tx_power - sent).abs() < 1e-4, "{sent} {}", noisy.tx_power);

        let mut draws = vec![Complex32::ZERO; words * link.shape.draw_items()];
        link.draws().fill(&mut draws);
        let mut quiet = link.with_snr_db(200.0).unwrap().propagation();
        let clean = run_stage(&mut quiet, bytemuck::cast_slice(&draws), &noisy.antennas, link.rx(), &[64]);
        for (noisy, clean) in noisy.arrived.iter().zip(clean) {
            let noise = power(&[noisy.iter().zip(clean).map(|(noisy, clean)| noisy - clean).collect()]);
            prop_assert!((10.0 * noise.log10() + snr_db).abs() < 0.12);
        }
    }
}

#[test]
fn nan_and_dead_channels_give_finite_output() {
    for scheme in runnable() {
        let link = Link::builder(scheme.name)
            .channel(ChannelModel::diagonal(&[1.0, 0.0, 0.0, 0.0]))
            .pairing(Pairing::Hungarian)
            .build()
            .unwrap();
        assert!(power(&trace(&link, 50, &[1]).arrived).is_finite());
        let draw = vec![Coefficient(Complex32::new(f32::NAN, 1.0)); 16];
        let plans = run_stage(&mut link.planning(), &[], &[draw], 1, &[1]).remove(0);
        assert!(bytemuck::cast_slice::<_, f32>(&plans).iter().all(|value| value.is_finite()));
        let samples = vec![vec![Complex32::new(f32::NAN, f32::INFINITY); 5]; 4];
        assert!(power(&run_stage(&mut link.combining(), bytemuck::cast_slice(&plans), &samples, 1, &[1])).is_finite());
    }
}

#[test]
fn the_vector_planner_equals_the_scalar_one() {
    for (scheme, isa) in runnable()
        .into_iter()
        .filter(|scheme| scheme.pairs())
        .flat_map(|scheme| Isa::available().into_iter().map(move |isa| (scheme, isa)))
    {
        let link = Link { isa, ..Link::builder(scheme.name).antennas(6, 5).coherence(2).build().unwrap() };
        let mut draw = vec![Coefficient::default(); 30];
        link.draws().fill(bytemuck::cast_slice_mut(&mut draw));
        let plan = run_stage(&mut link.planning(), &[], &[draw], 1, &[1]).remove(0);
        let (plan, outline): (&[f32], _) = (bytemuck::cast_slice(&plan), link.plan().unwrap());
        let subchannels = outline.pairs.iter().flat_map(|pair| [&pair.strong, &pair.weak]).chain(&outline.singles);
        for (gain, subchannel) in plan.iter().zip(subchannels) {
            assert!((f64::from(*gain) - subchannel.gain * subchannel.power.sqrt()).abs() < 1e-5, "{}", scheme.name);
        }
    }
}
