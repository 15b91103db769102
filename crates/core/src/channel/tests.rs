//! The statistics of the draws, against theory.

use std::f64::consts::TAU;

use num_complex::{Complex32, Complex64};

use super::profile::paths;
use crate::{ChannelModel, Link, LinkBuilder};

fn draws(link: &Link, count: usize) -> Vec<Vec<Complex32>> {
    let mut all = vec![Complex32::ZERO; count * link.shape.draw_items()];
    link.draws().fill(&mut all);
    all.chunks(link.shape.draw_items()).map(<[_]>::to_vec).collect()
}

/// The mean of `a·conj(b)`.
fn mean(pairs: impl Iterator<Item = (Complex32, Complex32)>) -> Complex64 {
    let products: Vec<Complex64> =
        pairs.map(|(a, b)| a * b.conj()).map(|z| Complex64::new(z.re.into(), z.im.into())).collect();
    products.iter().sum::<Complex64>() / products.len() as f64
}

/// A symbol lasts 4 µs.
fn ofdm(channel: ChannelModel, prefix: usize) -> LinkBuilder {
    Link::builder("svd").ofdm(80 - prefix, prefix).sample_rate(20e6).channel(channel)
}

fn spread(profile: impl Iterator<Item = (f64, f64)> + Clone) -> f64 {
    let moment = |order| profile.clone().map(|(delay, power)| power * delay.powi(order)).sum::<f64>();
    (moment(2) / moment(0) - (moment(1) / moment(0)).powi(2)).sqrt()
}

#[test]
fn the_profiles_have_their_standard_delay_spreads() {
    for (name, asked, expected) in [
        ("TDL-A", Some(100.0), 100.0),
        ("tdl-b", Some(30.0), 30.0),
        ("tdl-c", Some(300.0), 300.0),
        ("epa", None, 43.1),
        ("eva", None, 356.7),
        ("etu", None, 990.9),
        ("etu", Some(50.0), 50.0),
    ] {
        let found = 1e9 * spread(paths(name, asked).unwrap().0.iter().map(|path| (path.delay, path.power)));
        assert!((found / expected - 1.0).abs() < 0.002, "{name}: {found}");
    }
}

#[test]
fn tdl_d_and_e_have_the_k_factors_and_the_doppler_shift_of_the_standard() {
    for (name, k_factor_db) in [("tdl-d", 13.3), ("tdl-e", 22.0)] {
        let (scattered, direct) = paths(name, Some(30.0)).unwrap();
        assert!((10.0 * (direct / scattered[0].power).log10() - k_factor_db).abs() < 0.01, "{name}");
        let all = scattered.iter().map(|path| (path.delay, path.power)).chain([(0.0, direct)]);
        assert!((spread(all) / 30e-9 - 1.0).abs() < 0.01, "{name}");

        let channel = ChannelModel::tdl(name, Some(30.0)).unwrap().doppler_hz(5000.0);
        let draws = draws(&ofdm(channel, 16).build().unwrap(), 20_000);
        let turning = |draw: usize| Complex32::cis((TAU * (0.7 * 5000.0 * 4e-6 * draw as f64).fract()) as f32);
        let found = mean(draws.iter().enumerate().map(|(number, draw)| (draw[9], turning(number))));
        // A scattered wave of nearly that frequency has an amplitude of up to 0.04.
        assert!((found - direct.sqrt()).norm() < 0.05, "{name}: {found}");
        assert!((mean(draws.iter().map(|draw| (draw[9], draw[9]))).re - 1.0).abs() < 0.04);
    }
}

#[test]
fn a_rician_channel_keeps_its_line_of_sight_in_the_copies_of_both_ends() {
    let channel = ChannelModel::rician(6.0).doppler_hz(100.0).age_ms(2.0).rx_estimation_error_db(-10.0);
    let draws = draws(&Link::builder("svd").antennas(2, 2).channel(channel).build().unwrap(), 40_000);
    let (k_factor, kept) = (10f64.powf(0.6), libm::j0(TAU * 0.2));
    let direct = k_factor / (k_factor + 1.0);
    // The truth, the receiver's copy and the transmitter's copy of one entry.
    for (entry, power, with_truth) in [(1, 1.0, 1.0), (5, 1.1, 1.0), (9, 1.0, direct + kept * (1.0 - direct))] {
        assert!((mean(draws.iter().map(|draw| (draw[entry], Complex32::ONE))) - direct.sqrt()).norm() < 0.01);
        assert!((mean(draws.iter().map(|draw| (draw[entry], draw[entry]))) - power).norm() < 0.015);
        assert!((mean(draws.iter().map(|draw| (draw[entry], draw[1]))) - with_truth).norm() < 0.015);
    }
}

#[test]
fn drawn_taps_have_the_delay_spread_that_was_asked_for() {
    let link = ofdm(ChannelModel::tdl("tdl-c", Some(1000.0)).unwrap(), 16).build().unwrap();
    let draws = draws(&link, 8000);
    let powers: Vec<f64> =
        (0..draws[0].len()).map(|tap| mean(draws.iter().map(|draw| (draw[tap], draw[tap]))).re).collect();
    assert!((powers.iter().sum::<f64>() - 1.0).abs() < 0.015 && !link.warnings().is_empty());
    assert!(
        (spread(powers.iter().enumerate().map(|(tap, power)| (50.0 * tap as f64, *power))) / 1000.0 - 1.0).abs() < 0.02
    );
}

#[test]
fn subcarriers_are_correlated_as_the_profile_says() {
    let draws = draws(&ofdm(ChannelModel::tdl("tdl-a", Some(70.0)).unwrap(), 16).build().unwrap(), 20_000);
    for apart in [0, 1, 5, 20, 50] {
        let each = paths("tdl-a", Some(70.0))
            .unwrap()
            .0
            .into_iter()
            .map(|path| Complex64::from_polar(path.power, -TAU * path.delay * 312_500.0 * apart as f64));
        assert!(
            (mean(draws.iter().map(|draw| (draw[3 + apart], draw[3]))) - each.sum::<Complex64>()).norm() < 0.025,
            "{apart}"
        );
    }
}

#[test]
fn a_moving_channel_has_the_bessel_autocorrelation_and_rayleigh_fades() {
    let link = ofdm(ChannelModel::tdl("epa", None).unwrap().doppler_hz(1000.0), 16)
        .active_subcarriers(1)
        .coherence(5)
        .build()
        .unwrap();
    let series: Vec<Complex32> = draws(&link, 400_000).concat();
    for lag in [0, 5, 12, 19, 30, 56, 150] {
        let found = mean(series[lag..].iter().copied().zip(series.iter().copied()));
        assert!((found - libm::j0(TAU * 1000.0 * 20e-6 * lag as f64)).norm() < 0.03, "{lag}: {found}");
    }
    let faded = series.iter().filter(|gain| gain.norm_sqr() < 0.01).count() as f64 / series.len() as f64;
    assert!((faded / 0.00995 - 1.0).abs() < 0.08, "{faded}");
}

#[test]
fn antennas_are_correlated_by_the_powers_of_their_coefficient() {
    let draws = draws(
        &Link::builder("svd").antennas(3, 2).channel(ChannelModel::rayleigh().correlation(0.8, 0.3)).build().unwrap(),
        60_000,
    );
    for (a, b) in (0..6).flat_map(|a| (0..6).map(move |b| (a, b))) {
        let expected = 0.8f64.powi((a % 3 - b % 3i32).abs()) * 0.3f64.powi((a / 3 - b / 3i32).abs());
        assert!((mean(draws.iter().map(|draw| (draw[a as usize], draw[b as usize]))) - expected).norm() < 0.015);
    }
}

#[test]
fn the_transmitters_copy_has_its_error_and_its_age() {
    let moving = ChannelModel::tdl("epa", None).unwrap().doppler_hz(500.0);
    let bessel = libm::j0(TAU * 500.0 * 4e-4);
    for (model, correlation, power) in [
        (ChannelModel::awgn().estimation_error_db(-10.0), 1.0, 1.1),
        (ChannelModel::rayleigh().doppler_hz(500.0).age_ms(0.4), bessel, 1.0),
        (ChannelModel::rayleigh().age(1), 0.0, 1.0),
        (moving.clone().age_ms(0.4).estimation_error_db(-7.0), bessel, 1.2),
        (moving.age(2), bessel, 1.0),
    ] {
        let draws = draws(&ofdm(model.clone(), 16).active_subcarriers(1).coherence(50).build().unwrap(), 50_000);
        assert!((mean(draws.iter().map(|draw| (draw[0], draw[1]))) - correlation).norm() < 0.025, "{model:?}");
        assert!((mean(draws.iter().map(|draw| (draw[1], draw[1]))) - power).norm() < 0.025, "{model:?}");
    }
}

#[test]
fn seeking_gives_the_draws_of_that_place() {
    let tdl = ChannelModel::tdl("eva", None).unwrap();
    for model in [
        ChannelModel::rayleigh(),
        tdl.clone().correlation(0.5, 0.0).age(1),
        tdl.doppler_hz(70.0).estimation_error_db(-9.0),
    ] {
        let link = ofdm(model, 16).antennas(3, 1).build().unwrap();
        let all = draws(&link, 3000);
        let mut source = link.draws();
        for place in [2999, 17, 18, 0, 1500] {
            let mut draw = all[1].clone();
            source.seek(place as u64);
            source.fill(&mut draw);
            assert_eq!(draw, all[place]);
        }
    }
}
