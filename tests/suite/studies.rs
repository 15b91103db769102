//! What a study needs of the command: the two ends' CSI, any code rate, block fading, and results that say what was done.

use pairwave::flowgraph::Description;
use pairwave::study::StopRule;

use crate::common::*;

fn demo(settings: &str) -> Description {
    load("demo", &Vec::from_iter(settings.split_whitespace()))
}

/// A `.npy` file of so many 2×2 draws with this amplitude.
fn draws(count: usize, amplitude: f32) -> Vec<u8> {
    let mut values = vec![0.0; 8 * count];
    let key = pairwave_core::internal::math::Key::new(5, pairwave_core::internal::math::Purpose::Fading);
    let isa = pairwave_core::internal::math::Isa::available()[0];
    pairwave_core::internal::math::Noise::new(isa, key, 0.5 * f64::from(amplitude).powi(2)).fill(&mut values);
    npy(&format!("{count}, 2, 2"), &values)
}

#[test]
fn the_graph_and_the_sweep_count_alike_with_every_key_of_a_study() {
    let ofdm = "ofdm.subcarriers=20 ofdm.cyclic_prefix=6 ofdm.sample_rate=5e6";
    for settings in [
        "link.scheme=ucd channel.feedback_bits=[4,2] channel.rx_estimation_error_db=-20".to_owned(),
        "link.scheme=gmd channel.model=rician channel.k_factor_db=3 channel.coherence=5".to_owned(),
        "link.scheme=multiplex channel.rx_estimation_error_db=-15".to_owned(),
        "link.fec=ldpc-658/1024 link.fec_bits=200 channel.coherence=block".to_owned(),
        "link.fec=ldpc-1/20 link.fec_bits=3000 channel.snr_db=-5".to_owned(),
        format!("{ofdm} link.scheme=ucd channel.model=tdl channel.profile=tdl-d channel.delay_spread_ns=50"),
        format!(
            "{ofdm} link.scheme=alamouti link.bits_per_use=4 link.fec=ldpc-3/4 channel.coherence=block channel.rx_estimation_error_db=-8"
        ),
    ] {
        let settings = format!("channel.snr_db=14 {settings}");
        let ran = run(&demo(&settings), 600_000);
        let swept = &sweep(&curves("demo", &settings, ""), &[], StopRule::exactly(600_000)).points[0].report;
        assert!(ran.bit_errors > 0 && ran.ber < 0.4, "{settings}: {}", ran.ber);
        assert_eq!((ran.bit_errors, ran.fer_high), (swept.bit_errors, swept.fer_high), "{settings}");
    }
}

#[test]
fn worse_csi_at_either_end_costs_errors_and_very_good_csi_costs_none() {
    let spread = "link.scheme=hadamard link.tx=1 link.rx=1 link.bits_per_use=4 channel.coherence=3";
    for link in ["link.scheme=x-precoder", "link.scheme=ucd", "link.scheme=multiplex", spread] {
        let ber = |more: &str| run(&demo(&format!("channel.snr_db=22 {link} {more}")), 2_000_000).ber;
        let perfect = ber("");
        let fine = ber("channel.rx_estimation_error_db=-70 channel.feedback_bits=[14,12]");
        assert!((fine / perfect - 1.0).abs() < 0.03, "{link}: {fine} for {perfect}");
        assert!(ber("channel.rx_estimation_error_db=-20") > 1.5 * perfect, "{link}");
    }
    let ber = |bits: &str| {
        run(&demo(&format!("link.scheme=x-precoder channel.snr_db=24 channel.feedback_bits={bits}")), 2_000_000).ber
    };
    assert!(ber("[2,1]") > 1.5 * ber("[4,2]") && ber("[4,2]") > 1.1 * ber("[9,7]"));
}

#[test]
fn a_rounded_block_and_a_coherence_that_nearly_fits_it_are_named() {
    let coded = "link.scheme=svd link.fec=ldpc-3/4 link.fec_bits=1000 channel.snr_db=25 channel.coherence";
    let warnings = demo(&format!("{coded}=167")).warnings().join("\n");
    assert!(warnings.contains("1008 information bits") && warnings.contains("168 channel uses"), "{warnings}");
    let [block, whole] = ["block", "168"].map(|coherence| demo(&format!("{coded}={coherence}")));
    assert!(block.warnings().len() == 1 && whole.warnings().len() == 1);
    assert_eq!(run(&block, 1_000_000).bit_errors, run(&whole, 1_000_000).bit_errors);
    // A symbol of 52 subcarriers has 416 bits, so a block is made to fill three of them.
    let ofdm = demo(&format!("{coded}=block ofdm.subcarriers=64 ofdm.active=52 ofdm.cyclic_prefix=16"));
    assert_eq!(ofdm.link().fec().map(|block| (block.data_bits, block.coded_bits)), Some((936, 1248)));
}

#[test]
fn a_looped_file_says_that_its_draws_limit_it_through_shards_and_both_formats() {
    let folder = Folder::new();
    folder.write("h.npy", draws(300, 2.0));
    let sweep =
        format!("sweep demo {} --snr 25 --bits 4e6", sets("link.scheme=svd channel.model=measured channel.file=h.npy"));
    let whole = folder.pairwave(&format!("{sweep} --json"));
    assert!(whole.stderr.contains("300 distinct draws") && whole.stderr.contains("scaled by -"), "{}", whole.stderr);
    let point = &whole.json()["points"][0];
    let width = |suffix: &str| {
        point[format!("ber_high{suffix}")].as_f64().unwrap() - point[format!("ber_low{suffix}")].as_f64().unwrap()
    };
    assert!(point["limited_by"] == "draws" && width("") > 10.0 * width("_given_draws"), "{point}");
    assert!((point["channel_scaled_db"].as_f64().unwrap() + 6.0).abs() < 0.3);

    folder.pairwave(&format!("{sweep} --shard 1/2 --out a.csv --json")).json();
    folder.pairwave(&format!("{sweep} --shard 2/2 --out b.json --json")).json();
    assert_eq!(folder.pairwave("merge a.csv b.json --json").json()["points"][0]["ber_high"], point["ber_high"]);

    let own_scale = &folder.pairwave(&format!("{sweep} --set channel.normalize=false --json")).json()["points"][0];
    assert!(
        own_scale["channel_scaled_db"].is_null()
            && own_scale["ber"].as_f64() < point["ber"].as_f64().map(|ber| ber / 2.0)
    );
}

#[test]
fn the_noise_bins_around_a_narrow_signal_are_named() {
    let folder = Folder::new();
    for bins in [256, 512] {
        let value = |k: usize| (k as f32 * 1.7).sin() * if (6..59).contains(&(k / 2 % bins)) { 1.0 } else { 0.01 };
        folder.write("wide.npy", npy(&format!("20, {bins}"), &Vec::from_iter((0..40 * bins).map(value))));
        let settings = format!("link.scheme=svd channel.file=wide.npy ofdm.subcarriers={bins}");
        let errors = folder.pairwave(&format!("run measured {} --bits 1e4", sets(&settings))).stderr;
        assert!(errors.contains("channel.subcarriers=6-58 leaves them out") && !errors.contains("junk"), "{errors}");
    }
}

#[test]
fn keys_that_cannot_hold_together_are_refused() {
    let folder = Folder::new();
    for (base, settings, words) in [
        ("demo", "channel.coherence=block", "link.fec"),
        ("demo", "channel.feedback_bits=[0,2]", "channel.feedback_bits"),
        ("demo", "channel.feedback_bits=4", "[6, 4]"),
        ("demo", "link.scheme=thp channel.feedback_bits=[4,2]", "channel.feedback_bits"),
        ("demo", "channel.model=rician", "channel.k_factor_db"),
        ("demo", "link.fec=ldpc-9/8", "ldpc-K/N"),
        ("demo", "link.fec=ldpc-1/40 link.fec_bits=8000", "link.fec_bits"),
        ("radio", "link.fec=ldpc-658/1024", "[radio]"),
        ("radio", "link.scheme=ucd", "[radio]"),
    ] {
        folder.pairwave(&format!("run {base} {} --bits 1e4", sets(settings))).assert_refused(&[words]);
    }
}
