//! Plans for the user's own noise covariances, and for the receiver's own CSI.

use num_complex::Complex32;

use crate::testing::gaussian;
use crate::{Link, LinkBuilder, Planner, Receiver, Transmitter};

const CHANNELS: usize = 20;
const COHERENCE: u64 = 4;

/// The share of wrong bytes beside a strong interferer from one direction for each channel, and the same if the receiver alone knows
/// its covariance, and if nobody does.
fn wrong_bytes(builder: LinkBuilder) -> [f64; 3] {
    let link: Link = builder.coherence(COHERENCE).snr_db(40.0).build().unwrap();
    let (tx, rx) = (link.tx(), link.rx());
    let channels = gaussian(1, CHANNELS * link.channel_entries());
    let directions = gaussian(2, CHANNELS * rx);
    let covariance = |g: &[Complex32]| -> Vec<Complex32> {
        (0..rx * rx).map(|k| g[k / rx] * g[k % rx].conj() + if k / rx == k % rx { 1e-4 } else { 0.0 }).collect()
    };
    let covariances: Vec<Complex32> = directions.chunks(rx).flat_map(covariance).collect();
    let bytes: Vec<u8> = (0..CHANNELS * link.words_per_channel() as usize * link.word_bits() as usize / 8)
        .map(|k| (k * k / 3) as u8)
        .collect();
    let values = link.values_for(8 * bytes.len());
    let (interferer, matrices) = (gaussian(3, values), link.channel_entries() / (rx * tx));

    let mut planner = Planner::new(&link).unwrap();
    let known = planner.plan_with_noise(&channels, &covariances).unwrap();
    let unknown = planner.plan(&channels).unwrap();
    let mut adapted = unknown.clone();
    planner.adapt_with_noise(&mut adapted, &channels, &covariances).unwrap();
    [planner.read_plan(&known.to_bytes()).unwrap(), adapted, unknown].map(|plan| {
        let mut sent = vec![vec![Complex32::ZERO; values]; tx];
        Transmitter::new(&link).unwrap().transmit(&plan, &bytes, &mut sent).unwrap();
        let arrives = |r: usize, value: usize| {
            let channel = value / (values / CHANNELS);
            let row = &channels[((channel * matrices + value % matrices) * rx + r) * tx..][..tx];
            let signal: Complex32 = row.iter().zip(&sent).map(|(gain, antenna)| gain * antenna[value]).sum();
            signal + directions[channel * rx + r] * interferer[value]
        };
        let received: Vec<Vec<Complex32>> =
            (0..rx).map(|r| (0..values).map(|value| arrives(r, value)).collect()).collect();
        let mut found = vec![0; bytes.len()];
        Receiver::new(&link).unwrap().detect(&plan, &received, &mut found).unwrap();
        found.iter().zip(&bytes).filter(|(found, sent)| found != sent).count() as f64 / bytes.len() as f64
    })
}

#[test]
fn an_interferer_whose_covariance_is_known_does_no_harm() {
    for scheme in ["x-precoder", "auto", "ucd", "multiplex", "alamouti"] {
        for builder in [Link::builder(scheme), Link::builder(scheme).ofdm(20, 4)] {
            let [known, adapted, unknown] = wrong_bytes(builder.antennas(2, 4));
            assert!(known == 0.0 && adapted == 0.0 && unknown > 0.1, "{scheme}: {known} {adapted} {unknown}");
        }
    }
}

#[test]
fn what_is_no_covariance_is_refused() {
    let mut planner = Planner::new(&Link::builder("svd").antennas(2, 2).build().unwrap()).unwrap();
    let wrong: [&[f32]; 5] =
        [&[1.0, 0.0, 0.0], &[1.0, 0.5, 0.0, 1.0], &[1.0, 2.0, 2.0, 1.0], &[0.0; 4], &[f32::NAN, 0.0, 0.0, 1.0]];
    for entries in wrong {
        let covariance: Vec<Complex32> = entries.iter().map(Complex32::from).collect();
        let error = planner.plan_with_noise(&gaussian(1, 4), &covariance).unwrap_err();
        assert!(error.to_string().contains("noise covariance"), "{error}");
    }
}
