//! The interferers and the unequal noise, as the receiver's converter gives them.

use std::sync::Arc;

use rustfft::FftPlanner;

use super::*;
use crate::channel::interferer::{Hops, Interferer, Waveform};
use crate::link::live::Live;
use crate::mac::station::StationOptions;
use crate::transceiver::Transceiver;
use crate::{ChannelModel, LinkBuilder};

const RATE: f64 = 20e6;
const LENGTH: usize = 1 << 17;
/// The wanted signal's power on a channel of power 1.
const SIGNAL: f64 = 52.0 / 64.0;

fn builder(channel: ChannelModel) -> LinkBuilder {
    Link::builder("svd").ofdm(64, 16).active_subcarriers(52).sample_rate(RATE).channel(channel).snr_db(120.0)
}

fn beside(interferer: Interferer) -> Link {
    builder(ChannelModel::rayleigh().interferers(vec![interferer])).antennas(1, 2).build().unwrap()
}

fn air(link: &Link) -> Air {
    Air::new(link, Impairments::default(), RATE, 0).unwrap()
}

/// What arrives for `sent` in calls of `batch` samples, with the receiver's gain taken out.
fn carry(air: &mut Air, sent: &Antennas, batch: usize) -> Antennas {
    let mut heard = Vec::new();
    for first in (0..sent[0].len()).step_by(batch) {
        let end = sent[0].len().min(first + batch);
        air.carry(&sent.iter().map(|samples| &samples[first..end]).collect::<Vec<_>>(), &mut heard);
    }
    let gain = air.front_end.gains[0].norm() as f32;
    heard.iter_mut().flatten().for_each(|sample| *sample /= gain);
    heard
}

/// The first `LENGTH` samples of each antenna while nothing is sent.
fn listen(link: &Link, batch: usize) -> Antennas {
    let mut air = air(link);
    let silence = vec![vec![Complex32::ZERO; LENGTH + air.latency()]; link.tx()];
    let mut heard = carry(&mut air, &silence, batch);
    heard.iter_mut().for_each(|samples| samples.truncate(LENGTH));
    heard
}

fn power(samples: &[Complex32]) -> f64 {
    samples.iter().map(|sample| f64::from(sample.norm_sqr())).sum::<f64>() / samples.len() as f64
}

fn db(ratio: f64) -> f64 {
    10.0 * ratio.log10()
}

/// Each frequency in Hz with its share of the power, under a Hann window.
fn spectrum(samples: &[Complex32]) -> Vec<(f64, f64)> {
    let length = samples.len() as f64;
    let window = |n: usize| (0.5 * TAU * n as f64 / length).sin().powi(2) as f32;
    let mut bins: Vec<_> = samples.iter().enumerate().map(|(n, sample)| sample * window(n)).collect();
    FftPlanner::new().plan_fft_forward(bins.len()).process(&mut bins);
    let total = power(&bins) * length;
    let hertz = |bin: usize| ((bin as f64 / length + 0.5).fract() - 0.5) * RATE;
    bins.iter().enumerate().map(|(bin, value)| (hertz(bin), f64::from(value.norm_sqr()) / total)).collect()
}

fn share_within(samples: &[Complex32], centre: f64, width: f64) -> f64 {
    spectrum(samples).iter().filter(|(hz, _)| (hz - centre).abs() < width / 2.0).map(|(_, share)| share).sum()
}

fn peak(samples: &[Complex32]) -> f64 {
    spectrum(samples).into_iter().max_by(|a, b| a.1.total_cmp(&b.1)).unwrap().0
}

fn band(bandwidth_hz: f64, level_db: f64, offset_hz: f64) -> Interferer {
    Interferer::steady(Waveform::Noise { bandwidth_hz: Some(bandwidth_hz) }, level_db, offset_hz)
}

#[test]
fn a_level_is_against_the_frames_that_reach_the_strongest_antenna() {
    let taps = [0.1, 0.2, 0.9, 0.0, 0.1, 0.0, 0.8, 0.5].map(Complex32::from);
    let channel = ChannelModel::matrix_taps(2, 2, &taps);
    let link = builder(channel.clone()).build().unwrap();
    let mut transmitter = Transceiver::new(&link, StationOptions::default()).unwrap();
    let mut sent = vec![Vec::new(); 2];
    let mut data = vec![0; transmitter.station.capacity()];
    link.pattern().fill(0, &mut data);
    transmitter.station.send(data).unwrap();
    transmitter.transmit(&mut sent).unwrap();
    sent.iter_mut().flatten().for_each(|sample| *sample *= BACK_OFF);
    let wanted = power(&carry(&mut air(&link), &sent, 2048)[1]);

    let tone = Interferer::steady(Waveform::Tone, -7.0, 1e6);
    for samples in listen(&builder(channel.interferers(vec![tone])).build().unwrap(), 2048) {
        let level = db(power(&samples) / wanted);
        assert!((level + 7.0).abs() < 0.3, "{level}");
    }
}

#[test]
fn a_tone_is_pure_across_calls() {
    let heard = listen(&beside(Interferer::steady(Waveform::Tone, 20.0, -3.3e6)), 777);
    assert!((db(power(&heard[0]) / SIGNAL) - 20.0).abs() < 0.01);
    assert!(db(1.0 - share_within(&heard[0], -3.3e6, 20e3)) < -80.0);
}

#[test]
fn a_band_of_noise_is_flat_with_steep_edges_and_comes_from_one_direction() {
    for (bandwidth, offset) in [(1e6, 3e6), (0.8e6, -9.5e6), (16e6, 0.0)] {
        let heard = listen(&beside(band(bandwidth, 10.0, offset)), 2048);
        assert!((db(power(&heard[0]) / SIGNAL) - 10.0).abs() < 0.2, "{bandwidth}");
        assert!((share_within(&heard[0], offset + bandwidth / 4.0, bandwidth / 2.0) - 0.5).abs() < 0.04, "{bandwidth}");
        let outside = db(1.0 - share_within(&heard[0], offset, bandwidth + 100e3));
        assert!(outside < -60.0, "{bandwidth}: {outside}");

        let ratio = heard[1][0] / heard[0][0];
        let rest: Vec<_> = heard[0].iter().zip(&heard[1]).map(|(first, second)| second - first * ratio).collect();
        assert!((ratio.norm() - 1.0).abs() < 1e-3 && power(&rest) < 1e-6, "{ratio}");
    }
}

#[test]
fn bursts_begin_with_their_period_and_have_their_level_while_on() {
    let bursts = Interferer { on_ms: Some(0.2), period_ms: Some(1.0), ..band(RATE, 3.0, 0.0) };
    for period in listen(&beside(bursts), 2048)[0].chunks_exact(20_000) {
        assert!((db(power(&period[..4000]) / SIGNAL) - 3.0).abs() < 0.3 && power(&period[4000..]) < 1e-9);
    }
}

#[test]
fn each_period_has_one_click_at_a_time_of_its_own() {
    let heard = listen(&beside(Interferer::steady(Waveform::Clicks, 15.0, 0.0)), 2048).remove(0);
    let mut starts = std::collections::BTreeSet::new();
    for period in heard.chunks_exact(2500) {
        let hit: Vec<_> = (0..2500).filter(|n| period[*n].norm() > 1e-3).collect();
        assert_eq!((hit.len(), hit[7] - hit[0]), (8, 7));
        starts.insert(hit[0]);
    }
    assert!(starts.len() > 45 && (db(power(&heard) * 2500.0 / 8.0 / SIGNAL) - 15.0).abs() < 0.6);
}

#[test]
fn a_hopper_follows_its_list_or_visits_all_its_channels() {
    let visited = |hops| {
        let hopper =
            Interferer { hops: Some(hops), period_ms: Some(0.1), ..Interferer::steady(Waveform::Tone, 0.0, 1e5) };
        listen(&beside(hopper), 2048)[0]
            .chunks_exact(2000)
            .map(|hop| (peak(hop) / 1e4).round() as i32)
            .collect::<Vec<_>>()
    };
    assert_eq!(visited(Hops::List(vec![-4e6, 0.0, 2e6]))[..5], [-390, 10, 210, -390, 10]);
    let channels = std::collections::BTreeSet::from_iter(visited(Hops::Count(5)));
    assert_eq!(Vec::from_iter(channels), [-640, -315, 10, 335, 660]);
}

#[test]
fn a_recording_is_scaled_to_its_level_and_played_in_a_loop() {
    let file = Waveform::File { path: "ramp".to_owned(), samples: Arc::default() };
    let link = beside(Interferer::steady(file, 0.0, 0.0));
    assert!(Air::new(&link, Impairments::default(), RATE, 0).is_err());
    assert!(link.clone().with_recordings(&|_, _| Ok(vec![Complex32::ZERO; 3])).is_err());
    let link = link.with_recordings(&|_, _| Ok([1.0, 2.0, 3.0].map(Complex32::from).to_vec())).unwrap();
    let heard = listen(&link, 1000).remove(0);
    assert!(db(power(&heard) / SIGNAL).abs() < 0.01);
    assert!(heard.iter().enumerate().all(|(n, sample)| (sample - heard[0] * (1 + n % 3) as f32).norm() < 1e-3));
}

#[test]
fn the_samples_do_not_depend_on_the_length_of_the_calls() {
    let hopper =
        Interferer { hops: Some(Hops::Count(4)), on_ms: Some(0.1), period_ms: Some(0.13), ..band(1e6, 0.0, 0.0) };
    let link = beside(hopper);
    let [long, short] = [LENGTH, 333].map(|batch| listen(&link, batch).concat());
    assert!(long.iter().zip(&short).all(|(long, short)| (long - short).norm() < 1e-4));
}

#[test]
fn the_gain_leaves_room_for_a_strong_interferer_and_stays_when_it_is_switched_off() {
    let live = Arc::<Live>::default();
    let mut air = air(&beside(band(1e6, 30.0, 0.0)).shared_with(&live));
    assert!(air.latency() > excision::BLOCK);
    let powers = [true, false, true].map(|on| {
        live.switch_interferers(on);
        let mut converted = Vec::new();
        air.carry(&[vec![Complex32::ZERO; 50_000]], &mut converted);
        power(&converted[0]) / f64::from(BACK_OFF).powi(2)
    });
    assert!(db(powers[0]).abs() < 0.3 && db(powers[1]) < -140.0 && db(powers[2]).abs() < 0.3, "{powers:?}");
}

#[test]
fn each_antenna_has_its_own_noise_also_after_a_change_of_the_snr() {
    let live = Arc::<Live>::default();
    let link = builder(ChannelModel::awgn().rx_noise_db(vec![0.0, 13.0])).antennas(1, 2).build().unwrap();
    let mut air = air(&link.shared_with(&live));
    for snr_db in [120.0, 5.0] {
        if snr_db != link.snr_db() {
            live.announce(&link.with_snr_db(snr_db).unwrap());
        }
        let heard = carry(&mut air, &vec![vec![Complex32::ZERO; 20_000]], 2048);
        assert!((db(power(&heard[0])) + snr_db).abs() < 0.1 && (db(power(&heard[1])) + snr_db - 13.0).abs() < 0.1);
    }
}
