use super::catalogue::transmission_modes;
use super::catalogue::{Entry, RADII, catalogue};
use super::choose::Chooser;
use super::search::{SAMPLES, measure};
use super::transmission_mode::{MAX_AXIS_BITS, TransmissionMode};
use crate::closed_loop::schemes::bit_loading::Greedy;
use crate::closed_loop::schemes::rule::Loading;
use crate::math::isa::Isa;
use crate::testing::{cases, gaussian};
use proptest::prelude::*;

#[test]
fn the_shipped_entries_are_what_is_measured() {
    for entry in catalogue().iter().skip(MAX_AXIS_BITS + 1).step_by(9) {
        let again = measure(entry.transmission_mode.clone(), entry.balance, SAMPLES);
        assert!((again.need / entry.need - 1.0).abs() < 1e-4, "{}", entry.line());
        assert!(again.ln_shares.iter().zip(entry.ln_shares).all(|(a, b)| (a - b).abs() < 0.01), "{}", entry.line());
    }
}

#[test]
fn plain_modes_err_as_the_closed_form_says() {
    for (bits, entry) in catalogue()[..=MAX_AXIS_BITS].iter().enumerate().skip(1) {
        assert!(matches!(entry.transmission_mode, TransmissionMode::Plain(pam) if pam.bits as usize == bits));
        for radius in [1.7, 2.2, 3.1, 4.4, RADII[12]] {
            let exact = 2.0 * (1.0 - 0.5f64.powi(bits as i32)) * libm::erfc(radius / 2f64.sqrt());
            assert!((entry.errors(radius) / exact - 1.0).abs() < 0.03, "{bits} bits at {radius}");
        }
    }
}

#[test]
fn every_mode_has_unit_power_its_listed_distance_and_an_exact_detector() {
    for entry in &catalogue()[1..] {
        let transmission_mode = &entry.transmission_mode;
        let gains = [1.0, entry.balance as f32];
        let points: Vec<_> =
            (0..1 << (2 * transmission_mode.steps())).map(|label| transmission_mode.encode(label)).collect();
        for subchannel in 0..transmission_mode.subchannels() {
            assert!(
                (points.iter().map(|point| point[subchannel].norm_sqr()).sum::<f32>() / points.len() as f32 - 1.0)
                    .abs()
                    < 1e-3
            );
        }
        let distance = |a: &[num_complex::Complex32], b: &[num_complex::Complex32]| {
            (0..2).map(|k| (a[k] - b[k] * gains[k]).norm_sqr()).sum::<f32>()
        };
        let pairs = points.iter().enumerate().flat_map(|(k, a)| points[..k].iter().map(move |b| (a, b)));
        let least = pairs.map(|(a, b)| distance(&[a[0], a[1] * gains[1]], b)).fold(f32::INFINITY, f32::min);
        assert!((f64::from(least) * entry.need / 2.0 - 1.0).abs() < 1e-3, "{}", entry.line());
        for noise in gaussian(7, 60).chunks(2) {
            let received = [noise[0], noise[1] * gains[1]];
            let least = points.iter().map(|point| distance(&received, point)).fold(f32::INFINITY, f32::min);
            assert!(
                distance(&received, &points[transmission_mode.detect(gains, received) as usize])
                    <= least * 1.0001 + 1e-7,
                "{}",
                entry.line()
            );
        }
    }
}

/// The bit errors of a word under a loading, which must be a whole one.
fn predicted(loading: &mut dyn Loading, snrs: &[f64], steps: usize) -> f64 {
    let mut powers = snrs.to_vec();
    let mut parameters = vec![0.0; snrs.len()];
    loading.load(&mut powers, &mut parameters);
    let mut order = loading.order().map_or((0..snrs.len()).collect(), <[_]>::to_vec);
    let mut sums = (0, 0.0);
    for (transmission_mode, [first, last]) in transmission_modes(snrs.len(), |subchannel| parameters[subchannel] as f32)
        .filter(|transmission_mode| transmission_mode.0.steps() > 0)
    {
        let entry: &Entry = &catalogue()[parameters[first] as usize];
        let [strong, weak] = [first, last].map(|subchannel| powers[subchannel] * snrs[order[subchannel]]);
        assert!(first == last || ((weak / strong).sqrt() / entry.balance - 1.0).abs() < 1e-6);
        sums = (sums.0 + transmission_mode.steps(), sums.1 + entry.errors((strong / entry.need).sqrt()));
    }
    order.sort_unstable();
    assert!(sums.0 == steps && order.into_iter().eq(0..snrs.len()));
    assert!((powers.iter().sum::<f64>() / snrs.len() as f64 - 1.0).abs() < 1e-9);
    sums.1
}

proptest! {
    #![proptest_config(cases(400))]

    #[test]
    fn it_spends_the_bits_and_the_power_and_errs_no_more_than_bit_loading(
        count in prop_oneof![1usize..5, 5usize..90], load in 0.1..4.5f64, margin_db in 0.0..14.0f64, seed: u64,
    ) {
        let steps = ((load * count as f64) as usize).max(1);
        let snr = 4f64.powf(steps as f64 / count as f64) * 10f64.powf(0.1 * margin_db);
        let mut snrs: Vec<f64> = gaussian(seed, count).iter().map(|gain| snr * f64::from(gain.norm_sqr())).collect();
        snrs.sort_by(|a, b| b.total_cmp(a));
        let auto = predicted(&mut Chooser::new(steps), &snrs, steps);
        let loaded = predicted(&mut Greedy::new(steps), &snrs, steps);
        prop_assert!(auto <= 1.03 * loaded || !(1e-9..0.05).contains(&(loaded / steps as f64)), "{auto} {loaded}");
    }

    #[test]
    fn sixteen_draws_at_once_are_loaded_as_each_is_alone(seed: u64, count in 2usize..=4, load in 0.0..=6.0f64, snr_db in -5.0..45.0f32) {
        let steps = ((load * count as f64) as usize).max(1);
        let mut rows = vec![[0.0; 16]; count];
        for (lane, gains) in gaussian(seed, 16 * count).chunks(count).enumerate() {
            let mut snrs: Vec<f32> = gains.iter().map(|gain| gain.norm_sqr().powi(2) * 10f32.powf(snr_db / 10.0)).collect();
            snrs.sort_by(|a, b| b.total_cmp(a));
            rows.iter_mut().zip(snrs).for_each(|(row, snr)| row[lane] = snr);
        }
        let mut chooser = Chooser::new(steps);
        for isa in Isa::available() {
            let loaded = chooser.load_lanes(isa, &rows).unwrap();
            let mut unlike = 0;
            for lane in (0..16).filter(|lane| loaded.good >> lane & 1 == 1) {
                let of_lane = |rows: &[[f32; 16]]| rows[..count].iter().map(|row| f64::from(row[lane])).collect::<Vec<_>>();
                let (mut powers, mut parameters) = (of_lane(&rows), vec![0.0; count]);
                chooser.load(&mut powers, &mut parameters);
                // Pairings that send the same differ only by rounding, so the subchannels are compared by rank.
                let ranks = of_lane(&loaded.ranks);
                let is_alike = chooser.order().unwrap().iter().enumerate().all(|(own, rank)| {
                    let place = ranks.iter().position(|other| *other == *rank as f64).unwrap();
                    of_lane(&loaded.parameters)[place] == parameters[own] && (of_lane(&loaded.powers)[place] - powers[own]).abs() < 0.01
                });
                unlike += u32::from(!is_alike);
                prop_assert_eq!(transmission_modes(count, |k| loaded.parameters[k][lane]).map(|mode| mode.0.steps()).sum::<usize>(), steps);
            }
            prop_assert!(unlike <= 2 && loaded.good.count_ones() >= 6, "{unlike} unlike, {:016b} loaded", loaded.good);
        }
    }

    #[test]
    fn any_channel_gives_a_whole_plan(snrs in prop::collection::vec(prop_oneof![Just(0.0), (-25.0..25.0f64).prop_map(|power| 10f64.powf(power))], 1..12), load in 0.0..=6.0f64) {
        let steps = ((load * snrs.len() as f64).round() as usize).max(1);
        let mut powers = snrs.clone();
        let mut parameters = snrs;
        powers.sort_by(|a, b| b.total_cmp(a));
        Chooser::new(steps).load(&mut powers, &mut parameters);
        prop_assert!((powers.iter().sum::<f64>() / powers.len() as f64 - 1.0).abs() < 1e-9, "{powers:?}");
        prop_assert_eq!(transmission_modes(powers.len(), |subchannel| parameters[subchannel] as f32).map(|transmission_mode| transmission_mode.0.steps()).sum::<usize>(), steps);
    }
}

#[test]
fn bits_that_must_go_on_a_dead_subchannel_do_not_starve_the_live_one() {
    for snrs in [[5e4, 0.0, 0.0], [3e5, 3e-3, 0.0], [1e9, 0.0, 0.0]] {
        let errors = predicted(&mut Chooser::new(7), &snrs, 7);
        assert!((0.9..1.02).contains(&errors), "{snrs:?}: {errors}");
    }
}
