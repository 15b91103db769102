//! A fixed-rate link through the faults of real front ends. The faults share no code with the virtual radio.

use std::f64::consts::TAU;

use num_complex::{Complex32, Complex64};

use crate::math::precision::narrow;

use crate::phy::Antennas;
use crate::testing::gaussian;
use crate::{Fec, FrameEvent, FrameReceiver, FrameTransmitter, Link, Qam};

const FRAMES: usize = 24;
const SILENCE: usize = 10_000;

/// `frequency` is a part of the sample rate.
fn tone(frequency: f64, n: usize) -> Complex32 {
    narrow(Complex64::cis(TAU * frequency * n as f64))
}

/// The share of the frames that arrive at 64-QAM, rate 3/4 and 30 dB. `fault` gets the sent samples at a power of 1, and gives
/// what a receive antenna hears as sample `n`.
fn arriving(rx: usize, fault: impl Fn(&[Complex32], usize, usize) -> Complex32) -> f64 {
    let link = Link::builder("x-precoder").antennas(1, rx).ofdm(64, 16).active_subcarriers(52);
    let link = link.modulation(Qam::QAM64).fec(Fec::LdpcThreeQuarters).build().unwrap();
    let mut transmitter = FrameTransmitter::new(&link).unwrap();
    let mut data = vec![0; transmitter.capacity()];
    let mut sent = vec![Complex32::ZERO; SILENCE];
    for frame in 0..FRAMES {
        link.pattern().fill((frame * data.len()) as u64, &mut data);
        sent.extend(transmitter.send(&data).unwrap()[0].iter().map(|sample| sample * (64f32 / 52.0).sqrt()));
    }
    sent.resize(sent.len() + SILENCE, Complex32::ZERO);
    let hear = |antenna: usize| {
        let noise = gaussian(antenna as u64, sent.len());
        (16..sent.len()).map(|n| 0.05 * (fault(&sent, antenna, n) + noise[n] * 10f32.powf(-1.5))).collect()
    };
    let mut receiver = FrameReceiver::new(&link).unwrap();
    receiver.push(&(0..rx).map(hear).collect::<Antennas>()).unwrap();
    let events = std::iter::from_fn(|| receiver.poll());
    events.filter(|event| matches!(event, FrameEvent::Frame(frame) if frame.intact)).count() as f64 / FRAMES as f64
}

#[track_caller]
fn assert_arrives(fault: impl Fn(&[Complex32], usize) -> Complex32) {
    let share = arriving(1, |x, _, n| fault(x, n));
    assert!(share > 0.95, "{share}");
}

#[test]
fn the_window_takes_in_a_first_path_that_is_weaker_than_its_echo() {
    assert_arrives(|x, n| 0.447 * x[n] + 0.894 * x[n - 8]);
    assert_arrives(|x, n| 0.3 * x[n] + 0.95 * x[n - 13]);
}

#[test]
fn the_pilots_survive_an_amplifier_at_6_db_of_back_off() {
    assert_arrives(|x, n| x[n] / (1.0 + (x[n].norm() / 2.0).powi(6)).powf(1.0 / 6.0));
}

#[test]
fn the_pilots_survive_the_transmitters_image() {
    assert_arrives(|x, n| x[n] + 0.1 * x[n].conj());
}

#[test]
fn the_receivers_own_image_is_corrected() {
    assert_arrives(|x, n| x[n] * tone(0.003, n) + Complex32::new(0.0, 0.178) * (x[n] * tone(0.003, n)).conj());
}

#[test]
fn carrier_leakage_is_removed_at_any_offset() {
    for offset in [0.0, 0.0005, 0.3 / 64.0, -1.5 / 64.0, 0.1] {
        println!("offset {offset}");
        assert_arrives(|x, n| (x[n] + 0.4) * tone(offset, n));
    }
}

#[test]
fn a_carrier_offset_of_15_percent_of_the_sample_rate_is_found() {
    for offset in [-0.15, 0.123, 0.15] {
        assert_arrives(|x, n| x[n] * tone(offset, n));
    }
}

#[test]
fn a_tone_is_cancelled() {
    assert_arrives(|x, n| x[n] + 0.316 * tone(0.164, n));
}

#[test]
fn clicks_are_erased() {
    let clicks = gaussian(7, 4999);
    assert_arrives(|x, n| x[n] + clicks[n % clicks.len()] * if n % 5000 < 10 { 5.6 } else { 0.0 });
}

#[test]
fn a_noisy_second_antenna_does_no_harm() {
    let noise = gaussian(7, 100_003);
    let share = arriving(2, |x, antenna, n| x[n] + noise[n % noise.len()] * 0.447 * antenna as f32);
    assert!(share > 0.95, "{share}");
}

#[test]
fn short_frames_between_silences_arrive_beside_a_spur_of_any_level() {
    let link = Link::builder("x-precoder").antennas(1, 1).ofdm(64, 16).active_subcarriers(52);
    let link = link.modulation(Qam::QAM16).build().unwrap();
    let mut transmitter = FrameTransmitter::new(&link).unwrap();
    let mut sent = vec![Complex32::ZERO; SILENCE];
    for frame in 0..200 {
        sent.extend(&transmitter.send(&vec![frame as u8; 20 + frame * 37 % 400]).unwrap()[0]);
        sent.resize(sent.len() + frame * 1237 % SILENCE, Complex32::ZERO);
    }
    sent.resize(sent.len() + SILENCE, Complex32::ZERO);
    let noise = gaussian(1, sent.len());
    let arriving = |spur: f32| {
        let hear = |n: usize| sent[n] + 0.03 * noise[n] + spur * tone(0.164, n) + Complex32::new(0.1, -0.05);
        let mut receiver = FrameReceiver::new(&link).unwrap();
        receiver.push(&[(0..sent.len()).map(hear).collect::<Vec<_>>()]).unwrap();
        let events = std::iter::from_fn(|| receiver.poll());
        events.filter(|event| matches!(event, FrameEvent::Frame(frame) if frame.intact)).count()
    };
    let counts = [0.0, 0.01, 0.03, 0.1, 0.3, 1.0, 10.0].map(arriving);
    assert!(counts[0] == 200 && counts.iter().all(|count| *count >= 190), "{counts:?}");
}
