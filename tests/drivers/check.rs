//! `pairwave check`

use serde_json::Value;

use crate::bench::*;

/// The host's link is made slow, so that the search for the highest rate stays at low ones.
fn check(model: Model, more: &str) -> String {
    let limit = 1.5e6 * model.antennas as f64;
    format!("check {},usb_rate={limit}{more}", model.device(1))
}

fn sending(model: Model, tx_gain: u32, rx_gain: u32) -> String {
    format!(" --json --frequency 915e6 --sample-rate {} --tx-gain {tx_gain} --rx-gain {rx_gain}", model.sample_rate)
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is no number"))
}

#[test]
fn without_a_gain_it_describes_the_radio_and_sends_nothing() {
    for (model, words) in [
        (B210, ["TX/RX, RX2", "gain 0 to 76 dB", "external"]),
        (PLUTO, ["A_BALANCED", "gain 0 to 89 dB", "full duplex"]),
    ] {
        let bench = Bench::new();
        let output = bench.run(&check(model, ""));
        assert!(output.status == 0 && bench.times("tx-on").is_empty(), "{}", output.stderr);
        for words in words.into_iter().chain(["floor -", "DC -", "spur", "busy", "samples are lost", "--tx-gain"]) {
            assert!(output.stdout.contains(words), "{words}: {}", output.stdout);
        }
    }
}

#[test]
fn over_a_cable_it_measures_what_the_model_does() {
    let bench = &Bench::new();
    let report = bench.run(&check(B210, &(",cfo=3000".to_owned() + &sending(B210, 40, 30)))).json();
    let loopback = &report["loopback"];
    assert!(
        number(&report["highest_rate"]) <= 1.5e6 && loopback["frames_received"] == loopback["frames_sent"],
        "{report}"
    );
    assert!(
        (number(&loopback["snr_db"]) - 38.0).abs() < 3.0 && (number(&loopback["evm_db"]) + 37.0).abs() < 3.0,
        "{report}"
    );
    assert!((number(&loopback["cfo_hz"]).abs() - 3000.0).abs() < 50.0 && loopback["skew_samples"] == 0.0, "{report}");
    assert!((number(&loopback["level_dbfs"]) + 20.0).abs() < 3.0, "{report}");
    assert!((number(&report["noise"]["channels"][0]["level_dbfs"]) + 58.0).abs() < 2.0, "{report}");
    assert!(report["advice"].to_string().contains("The gains are good"), "{report}");
}

#[test]
fn it_says_which_way_the_gains_must_go() {
    for (tx_gain, rx_gain, words) in [(40, 60, "lower the receive gain"), (20, 30, "raise the transmit gain")] {
        let bench = &Bench::new();
        let report = report(&bench.run(&check(B210, &sending(B210, tx_gain, rx_gain))));
        assert!(report["advice"].to_string().contains(words), "{report}");
    }
}

#[test]
fn a_half_duplex_radio_needs_a_second_one() {
    for model in [HACKRF, BUILT_IN_HACKRF] {
        let line = format!("check {}{}", model.device(1), sending(model, model.tx_gain, model.rx_gain));
        Bench::new().run(&line).assert_refused(&["--receive", "radio.duplex = \"time\""]);
        let bench = &Bench::new();
        let report = bench.run(&format!("{line} --receive {},usb_rate=3e6", model.device(2))).json();
        assert!(report["loopback"]["frames_received"] == 24 && report["receiver"]["full_duplex"] == false, "{report}");
    }
}

#[test]
fn noise_under_one_step_of_the_converter_calls_for_receive_gain_and_not_for_transmit_gain() {
    let line = format!("check {} --receive {},usb_rate=3e6", HACKRF.device(1), HACKRF.device(2));
    let report = report(&Bench::new().run(&(line + &sending(HACKRF, 20, 32))));
    let advice = report["advice"].to_string();
    assert!(advice.contains("raise the receive gain") && !advice.contains("raise the transmit gain"), "{report}");
}

#[test]
fn a_b210_is_tried_at_rates_that_its_other_channels_would_rule_out() {
    let bench = &Bench::new();
    // After 10 MS/s has failed, 2 and 1 MS/s are tried. The rate of 3.84 MS/s that was given shares no master clock with those.
    let report = bench.run(&check(B210, " --json --sample-rate 3.84e6")).json();
    let rates: Vec<_> = report["rates"].as_array().unwrap().iter().map(|trial| number(&trial["sample_rate"])).collect();
    assert!(rates.contains(&10e6) && rates.contains(&2e6), "{rates:?}");
}

#[test]
fn bad_arguments_are_refused() {
    let device = B210.device(1);
    for (line, words) in [
        ("check b210".to_owned(), "is no radio"),
        (format!("check {} --receive {}", PLUTO.device(1), PLUTO.device(2)), "two Plutos"),
        (format!("check {device} --tx-gain 10"), "--frequency"),
        (format!("check {device} --frequency high"), "radio.frequency"),
        (format!("check {device} --set radio.gain=3"), "not a known key"),
        (format!("check {device} --frequency 915e6 --tx-gain 200"), "out of the radio's range"),
    ] {
        let bench = Bench::new();
        bench.run(&line).assert_refused(&[words]);
        assert!(bench.times("tx-on").is_empty());
    }
}
