//! `link.rate = "adaptive"`, and sweeps of goodput.

use serde_json::Value;

use crate::common::*;

const MOVING: &str =
    "link.tx=2 link.rx=2 channel.model=tdl channel.profile=tdl-a channel.delay_spread_ns=50 channel.snr_db=18";

fn points(line: &str) -> Vec<Value> {
    Folder::new().pairwave(&format!("sweep adaptive --json {line}")).json()["points"].as_array().unwrap().clone()
}

fn goodput(report: &Value) -> f64 {
    report["goodput_bits_per_sample"].as_f64().unwrap()
}

#[test]
fn on_five_taps_it_reaches_three_quarters_of_the_capacity_and_then_four_fifths() {
    // The capacities are those of NumPy's waterfilling on the 52 subcarriers, times 52/80.
    for (snr_db, samples, capacity, share) in [(8, "6M", 1.730, 0.74), (14, "8M", 2.791, 0.79), (32, "6M", 6.584, 0.82)]
    {
        let point = &points(&format!("--snr {snr_db} --samples {samples}"))[0];
        assert!((point["capacity_bits_per_sample"].as_f64().unwrap() - capacity).abs() < 0.002, "{point}");
        assert!(goodput(point) > share * capacity, "{point}");
    }
}

#[test]
fn on_a_slow_channel_it_is_within_two_percent_of_the_release_that_first_adapted() {
    // These are the goodputs of release 6d99e14 with the seeds 1 to 4. It convolved circularly, so single seeds differ by up to 7%.
    let released: f64 = [4.490, 4.927, 4.588, 4.133].iter().sum();
    let run =
        |seed: u32| points(&format!("--samples 8M{}", sets(&format!("{MOVING} channel.doppler_hz=5 run.seed={seed}"))));
    let found: f64 = (1..=4).map(|seed| goodput(&run(seed)[0])).sum();
    assert!(found > 0.98 * released, "{found}");
}

#[test]
fn under_doppler_it_keeps_up_with_the_best_fixed_setting_of_either_kind() {
    let run = |settings: &str| goodput(&points(&format!("--samples 3M{}", sets(&format!("{MOVING} {settings}"))))[0]);
    let fixed =
        run("channel.doppler_hz=200 link.rate=fixed link.scheme=multiplex link.modulation=16qam link.fec=ldpc-3/4");
    let fast = run("channel.doppler_hz=200");
    assert!(fixed > 2.5 && fast > 0.95 * fixed, "{fast} for {fixed}");
}

#[test]
fn under_doppler_it_gives_up_the_stream_that_an_interferer_from_one_direction_takes() {
    let settings = "channel.doppler_hz=30 channel.interferers=[{kind='noise',level_db=10}]";
    let point = &points(&format!("--snr 26 --samples 4M{}", sets(&format!("{MOVING} {settings}"))))[0];
    assert!(goodput(point) > 2.7 && point["fer"].as_f64() < Some(0.2), "{point}");
}

#[test]
fn every_family_adapts_and_says_at_which_rate() {
    let still = "link.tx=2 link.rx=2 channel.model=rayleigh channel.coherence=1000000 channel.snr_db=14";
    for scheme in ["svd", "x-precoder", "y-precoder", "x-capacity", "mercury", "bit-loading", "alamouti", "multiplex"] {
        let line = format!("run adaptive --json --samples 500k{}", sets(&format!("{still} link.scheme={scheme}")));
        let report = Folder::new().pairwave(&line).json();
        let rate = &report["radio"]["rate"];
        let bits = rate["bits_per_use"].as_f64().unwrap() * rate["code_rate"].as_f64().unwrap();
        assert!(rate["scheme"] == scheme && bits > 2.0 && goodput(&report) > 0.35 * bits, "{report}");
    }
}

#[test]
fn its_counts_follow_from_the_seed() {
    let counts = || {
        let point =
            points(&format!("--samples 1M{}", sets(&format!("{MOVING} channel.doppler_hz=15 channel.snr_db=10"))))
                .remove(0);
        ["bits", "bit_errors", "frames_failed", "goodput_bits_per_sample"].map(|key| point[key].clone())
    };
    assert_eq!(counts(), counts());
}

#[test]
fn its_counts_are_the_same_on_any_number_of_threads() {
    let moving = format!("{MOVING} channel.doppler_hz=10");
    let with_faults = format!("{moving} radio.retransmit=true radio.overrun_every=170k radio.feedback_loss=0.2");
    for settings in [&moving, &with_faults, "channel.snr_db=14 radio.retransmit=true", "radio.feedback_delay_ms=0.3"] {
        let counts = |threads: usize| {
            let report = Folder::new()
                .pairwave(&format!("run adaptive --json --samples 1.5M --threads {threads}{}", sets(settings)))
                .json();
            assert!(goodput(&report) > 1.0, "{report}");
            ["bits", "bit_errors", "frames_sent", "frames_failed", "frames_lost", "goodput_bits_per_sample"]
                .map(|key| report[key].clone())
        };
        assert!(counts(1) == counts(2) && counts(1) == counts(5), "{settings}");
    }
}

#[test]
fn at_a_kilohertz_of_doppler_it_shortens_its_frames_and_keeps_up_with_a_fixed_rate() {
    let run = |settings: &str| {
        goodput(&points(&format!("--samples 5M{}", sets(&format!("{MOVING} channel.doppler_hz=1000 {settings}"))))[0])
    };
    let (fixed, adaptive) =
        (run("link.rate=fixed link.scheme=multiplex link.modulation=16qam link.fec=ldpc-2/3"), run(""));
    assert!(fixed > 2.3 && adaptive > 0.92 * fixed, "{adaptive} for {fixed}");
}

#[test]
fn phase_noise_between_the_pilots_is_tracked_in_every_symbol() {
    let hackrf =
        "radio.transmit=virtual radio.receive=virtual channel.snr_db=35 channel.phase_noise_hz=100 channel.adc_bits=8";
    let report = Folder::new().pairwave(&format!("run hackrf --json --samples 3M{}", sets(hackrf))).json();
    assert!(report["fer"].as_f64().unwrap() < 0.02 && report["frames_sent"].as_u64().unwrap() > 200, "{report}");
}

#[test]
fn a_sweep_of_goodput_is_kept_carried_on_and_drawn_over_a_varied_key() {
    let folder = Folder::new();
    for out in ["kept.json", "kept.csv"] {
        let line = format!("sweep adaptive --vary radio.feedback_delay_ms=0,10 --samples 400k --out {out} --json");
        let first = folder.pairwave(&line).json();
        assert!(
            first["complete"] == true && goodput(&first["points"][0]) > 1.3 * goodput(&first["points"][1]),
            "{first}"
        );
        let again = folder.pairwave(&line);
        assert!(
            again.stderr.contains("resuming") && again.json()["points"][1]["seconds"] == first["points"][1]["seconds"]
        );
        let kept = folder.read(out);
        folder.pairwave(&line.replace("400k", "300k")).assert_refused(&["another study"]);
        folder.pairwave(&format!("sweep x-code --bits 1000 --out {out}")).assert_refused(&["goodput"]);
        folder.pairwave(&format!("capacity x-code --out {out}")).assert_refused(&["sweep"]);
        assert_eq!(folder.read(out), kept);

        folder.pairwave(&format!("plot {out} --json")).json();
        let figure = String::from_utf8(folder.read("kept.svg")).unwrap();
        assert!(["radio.feedback_delay_ms", "goodput", ">capacity<"].iter().all(|text| figure.contains(text)));
    }
}

#[test]
fn what_cannot_adapt_is_refused_or_warned_of() {
    for (line, word) in [
        ("run x-code --set link.rate=adaptive", "framed link"),
        ("run adaptive --set link.rate=adaptiv", "adaptive"),
        ("run adaptive --set channel.ebn0_db=5", "fixed rate"),
        ("sweep adaptive --shard 1/2 --json", "--shard"),
        ("sweep x-code --samples 1M", "framed link"),
    ] {
        Folder::new().pairwave(line).assert_refused(&[word]);
    }
    let folder = Folder::new();
    let sent = folder.pairwave("run adaptive --bits 1e5 --set radio.transmit=file:air --set radio.receive=none");
    assert!(sent.stderr.contains("lowest rate"), "{}", sent.stderr);
    let heard = folder.pairwave("run adaptive --json --set radio.receive=file:air --set radio.transmit=none").json();
    assert!(heard["bits"] == 100_000 && heard["bit_errors"] == 0, "{heard}");
}
