//! The flowgraph `two-way`: two stations on the virtual medium.

use serde_json::Value;

use crate::common::Folder;

fn run(arguments: &str) -> Value {
    Folder::new().pairwave(&format!("run two-way --json {arguments}")).json()
}

/// A figure of the forward direction, and the same of the reverse one.
fn of_both(report: &Value, field: &str) -> [f64; 2] {
    [0, 1]
        .map(|side| report["radio"]["directions"][side][field].as_f64().unwrap_or_else(|| panic!("{field}: {report}")))
}

#[test]
fn it_reports_the_goodput_and_the_delay_of_each_direction_and_they_follow_from_the_seed() {
    let [report, again] = [(); 2].map(|()| run("--samples 4M --set traffic.reverse=50k"));
    assert_eq!(report["radio"]["directions"], again["radio"]["directions"]);
    let [forward, reverse] = of_both(&report, "goodput_mbit_per_s");
    assert!(forward > 4.5 && (0.04..0.051).contains(&reverse), "{report}");
    // A packet of the light direction waits for half of the other's turn of 100 ms, in the mean.
    assert!((30.0..90.0).contains(&of_both(&report, "delay_ms")[1]), "{report}");
    assert!((5.0..7.0).contains(&report["radio"]["turnaround_ms"].as_f64().unwrap()), "{report}");
}

#[test]
fn a_longer_turnaround_costs_delay_and_two_frequencies_cost_none() {
    let light = "--samples 10M --set traffic.forward=10k --set traffic.reverse=0";
    let delays = ["radio.duplex=frequency", "radio.turnaround_ms=5", "radio.turnaround_ms=50"].map(|setting| {
        run(&format!("{light} --set {setting}"))["radio"]["directions"][0]["delay_ms"].as_f64().unwrap()
    });
    assert!(delays[0] + 2.0 < delays[1] && delays[1] + 40.0 < delays[2], "{delays:?}");
}

#[test]
fn a_file_crosses_though_a_fifth_of_the_frames_are_lost_and_a_limit_in_bits_ends_the_run() {
    let folder = Folder::new();
    let data: Vec<u8> = (0..700_000u32).map(|k| (k.wrapping_mul(k) >> 7) as u8).collect();
    folder.write("in", &data);
    let settings = "--set source.file=in --set sink.file=out --set radio.frame_loss=0.2 --set radio.call_sign=n0call";
    let report = folder.pairwave(&format!("run two-way --json {settings}")).json();
    assert!(folder.read("out") == data && report["radio"]["sent_file"]["verified"] == true, "{report}");
    assert!(report["radio"]["frames_resent"].as_u64() > Some(0) && report["radio"]["peer_call_sign"] == "N0CALL");
    assert_eq!(run("--bits 1e6")["bits"], 1_000_000);
}

#[test]
fn stations_that_hear_nothing_of_each_other_give_up() {
    let output = Folder::new().pairwave("run two-way --set radio.frame_loss=1");
    assert!(output.status == 1 && output.stderr.contains("radio.frame_loss"), "{}", output.stderr);
}
