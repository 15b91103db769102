use std::f64::consts::TAU;

use num_complex::Complex64;
use proptest::prelude::*;

use super::*;
use crate::Link;
use crate::math::precision::narrow;
use crate::testing::{cases, gaussian};

const LENGTH: usize = 200_000;

fn excise(samples: &[Complex32], piece: usize) -> Vec<Complex32> {
    let link = Link::builder("svd").antennas(1, 1).ofdm(64, 16).active_subcarriers(52).build().unwrap();
    let mut excisor = Excisor::new(&Format::new(&link).unwrap());
    let mut cleaned = Vec::new();
    samples.chunks(piece).for_each(|piece| excisor.push(&[piece], |antennas| cleaned.extend(antennas[0])));
    assert!(cleaned.len() + BLOCK >= samples.len());
    excisor.flush(|antennas| cleaned.extend(antennas[0]));
    cleaned
}

fn with_tone(signal: &[Complex32], amplitude: f32, frequency: f64) -> Vec<Complex32> {
    let tone = |n: usize| amplitude * narrow(Complex64::cis(TAU * frequency * n as f64));
    signal.iter().enumerate().map(|(n, sample)| sample + tone(n)).collect()
}

#[test]
fn clean_air_and_the_dc_pass_unchanged() {
    let samples = with_tone(&gaussian(1, LENGTH), 3.0, 0.0);
    assert_eq!(excise(&samples, 5000), samples);
}

#[test]
fn samples_that_are_not_finite_do_not_spread() {
    let mut samples = with_tone(&gaussian(1, LENGTH), 3.0, 0.2);
    samples[50_000] = Complex32::new(f32::NAN, f32::INFINITY);
    assert!(excise(&samples, 5000).iter().all(|sample| sample.is_finite()));
}

proptest! {
    #![proptest_config(cases(12))]
    #[test]
    fn a_tone_is_cancelled_to_30_db_under_the_signal_however_the_stream_is_cut(
        seed: u64, frequency in 0.01f64..0.99, amplitude in 0.5f32..10.0, piece in 1usize..50_000,
    ) {
        let signal = gaussian(seed, LENGTH);
        let samples = with_tone(&signal, amplitude, frequency);
        let cleaned = excise(&samples, piece);
        prop_assert!(cleaned == excise(&samples, LENGTH));
        let settled = LENGTH / 2..LENGTH - BLOCK;
        let error = settled.clone().map(|n| (cleaned[n] - signal[n]).norm_sqr()).sum::<f32>() / settled.len() as f32;
        prop_assert!(error < 1e-3, "{error}");
    }
}
