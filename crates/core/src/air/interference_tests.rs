//! The share of its goodput that an adaptive link keeps beside other transmitters, and with a large FFT.

use std::sync::LazyLock;

use super::test_bench::{Bench, five_taps, goodput, on_five_taps};
use crate::channel::interferer::{Hops, Interferer, Waveform};
use crate::{ChannelModel, Fec, LinkBuilder, Qam};

fn adaptive() -> LinkBuilder {
    on_five_taps("auto", 26.0).adaptive_rate()
}

fn beside(interferers: &[Interferer]) -> LinkBuilder {
    adaptive().channel(five_taps().interferers(interferers.to_vec()))
}

fn settled_goodput(link: LinkBuilder) -> f64 {
    let mut bench = Bench::new(link);
    bench.run(1_000_000);
    goodput(&bench.run(2_000_000))
}

static CLEAN: LazyLock<f64> = LazyLock::new(|| settled_goodput(adaptive()));

#[track_caller]
fn assert_keeps(share: f64, interferers: &[Interferer]) {
    let kept = settled_goodput(beside(interferers)) / *CLEAN;
    assert!(kept >= share, "{kept} beside {interferers:?}");
}

fn tone(level_db: f64, offset_hz: f64) -> Interferer {
    Interferer::steady(Waveform::Tone, level_db, offset_hz)
}

fn band(bandwidth_hz: f64, level_db: f64, offset_hz: f64) -> Interferer {
    Interferer::steady(Waveform::Noise { bandwidth_hz: Some(bandwidth_hz) }, level_db, offset_hz)
}

#[test]
fn a_tone_costs_little_on_a_subcarrier_between_two_beside_the_carrier_or_at_the_bands_edge() {
    assert!(*CLEAN > 4.2, "{}", *CLEAN);
    for offset_hz in [3.125e6, -5.47e6, 0.11e6, 8.2e6] {
        assert_keeps(0.9, &[tone(0.0, offset_hz)]);
    }
}

#[test]
fn two_tones_or_a_strong_one_cost_little() {
    assert_keeps(0.9, &[tone(0.0, 3.28e6), tone(0.0, -6.1e6)]);
    assert_keeps(0.9, &[tone(20.0, 3.28e6)]);
}

#[test]
fn a_band_of_noise_costs_little_more_than_its_own_subcarriers() {
    assert_keeps(0.75, &[band(1e6, -10.0, 3e6)]);
    assert_keeps(0.75, &[band(1e6, 10.0, -4e6)]);
    assert_keeps(0.9, &[band(0.8e6, 20.0, 9.5e6)]);
}

#[test]
fn bursts_cost_the_blocks_that_they_hit_and_do_not_lower_the_rate() {
    let bursts = Interferer { on_ms: Some(1.0), period_ms: Some(5.0), ..band(20e6, 0.0, 0.0) };
    assert_keeps(0.6, &[bursts]);
}

#[test]
fn clicks_are_erased_and_the_code_fills_them_in() {
    assert_keeps(0.85, &[Interferer::steady(Waveform::Clicks, 15.0, 0.0)]);
}

#[test]
fn a_narrow_hopper_is_found_by_the_pilots() {
    let hopper = Interferer { period_ms: Some(0.625), hops: Some(Hops::Count(16)), ..band(1e6, 0.0, 0.0) };
    assert_keeps(0.4, &[hopper]);
}

#[test]
fn a_second_antenna_rejects_wideband_noise_from_one_direction() {
    let on = |channel: ChannelModel| settled_goodput(adaptive().antennas(1, 2).channel(channel));
    let kept = on(five_taps().interferers(vec![band(20e6, 10.0, 0.0)])) / on(five_taps());
    assert!(kept > 0.6, "{kept}");
}

#[test]
fn a_tenth_of_a_second_after_an_interferer_comes_or_goes_the_goodput_is_at_its_new_level() {
    for interferer in [tone(20.0, 3.28e6), band(1e6, 10.0, 3e6), Interferer::steady(Waveform::Clicks, 15.0, 0.0)] {
        let link = beside(std::slice::from_ref(&interferer));
        let mut bench = Bench::new(link.clone());
        bench.live.switch_interferers(false);
        bench.run(1_000_000);
        let quiet = goodput(&bench.run(1_000_000));
        for (is_on, level) in [(true, settled_goodput(link)), (false, quiet)] {
            bench.live.switch_interferers(is_on);
            bench.run(1_400_000);
            let found = goodput(&bench.run(600_000));
            assert!(found > 0.9 * level, "{found} for {level} with {interferer:?} on: {is_on}");
        }
    }
}

#[test]
fn the_largest_fft_gives_no_less_than_a_fixed_rate_and_most_of_what_a_small_one_does() {
    let with_fft = |size: usize| {
        let link = on_five_taps("auto", 20.0).antennas(2, 2).channel(ChannelModel::awgn());
        link.ofdm(size, size / 16).active_subcarriers(size * 13 / 16)
    };
    let [small, large] = [256, 2048].map(|size| settled_goodput(with_fft(size).adaptive_rate()));
    let fixed = settled_goodput(with_fft(2048).modulation(Qam::QAM16).fec(Fec::LdpcThreeQuarters));
    // Only the small one's frames can be lengthened, which gains it 15%.
    assert!(large > 5.6 && large > 0.85 * small && large > fixed, "{large} for {small} and {fixed}");
}

#[test]
fn the_long_chirps_of_the_largest_fft_are_not_taken_for_bands_beside_a_tone() {
    let large = beside(&[tone(0.0, 3.28e6)]).ofdm(2048, 128).active_subcarriers(1664);
    assert!(settled_goodput(large) > *CLEAN);
}

#[test]
fn a_second_antenna_that_hears_only_noise_does_no_harm_at_any_level() {
    for noise_db in [28.0, 31.0] {
        let kept = settled_goodput(adaptive().antennas(1, 2).channel(five_taps().rx_noise_db(vec![0.0, noise_db])));
        assert!(kept > 0.9 * *CLEAN, "{noise_db}: {kept}");
    }
}
