//! Goodput, and the limits and delays under which it is measured.

use serde_json::Value;

use crate::common::*;

fn run_for_a_million_samples(settings: &str) -> Value {
    Folder::new().pairwave(&format!("run radio --json --samples 1M{}", sets(settings))).json()
}

fn goodput(report: &Value) -> f64 {
    report["goodput_bits_per_sample"].as_f64().unwrap()
}

#[test]
fn goodput_is_the_intact_frames_bits_over_all_samples() {
    // The frame of docs/frame.md.
    let (frame_bits, frame_samples) = (8.0 * 3324.0, 12_320.0);
    for (settings, intact_share) in
        [("channel.snr_db=40", 1.0..=1.0), ("channel.snr_db=40 radio.overrun_every=70001", 0.5..=0.95)]
    {
        let report = run_for_a_million_samples(settings);
        let [sent, intact] = ["frames_sent", "frames_received"].map(|key| report[key].as_f64().unwrap());
        assert!((81.0..=82.0).contains(&sent) && intact_share.contains(&(intact / sent)), "{report}");
        let air_samples = report["radio"]["air_samples"].as_f64().unwrap();
        assert!((goodput(&report) * air_samples / (intact * frame_bits) - 1.0).abs() < 1e-9, "{report}");
        // The rest of the air time goes to the silence at both ends, and to the descriptions of the plans.
        assert!((1.0..1.018).contains(&(air_samples / (sent * frame_samples))), "{report}");
    }
    assert_eq!(goodput(&run_for_a_million_samples("channel.snr_db=8")), 0.0);
}

#[test]
fn a_longer_feedback_delay_keeps_the_first_plan_away_for_so_long() {
    let without_plan = |milliseconds: u32| {
        let report = run_for_a_million_samples(&format!("channel.snr_db=40 radio.feedback_delay_ms={milliseconds}"));
        report["frames_sent"].as_u64().unwrap() - report["radio"]["frames_planned"].as_u64().unwrap()
    };
    // 20 ms are 400,000 samples, or 32.5 frames.
    assert!(without_plan(0) <= 2 && (32..=33).contains(&(without_plan(20) - without_plan(0))));
}

#[test]
fn a_receiver_alone_ends_after_its_samples_too() {
    let folder = Folder::new();
    let sent = folder
        .pairwave(&format!("run radio --json --samples 1M{}", sets("radio.transmit=file:air radio.receive=none")));
    assert!(sent.json().get("goodput_bits_per_sample").is_none());
    let line = format!("run radio --json --samples 300k{}", sets("radio.receive=file:air radio.transmit=none"));
    let report = folder.pairwave(&line).json();
    assert!((24..=30).contains(&report["frames_received"].as_u64().unwrap()) && goodput(&report) > 2.0, "{report}");
}

#[test]
fn they_are_refused_where_they_have_no_meaning() {
    for (line, word) in [
        ("x-code --samples 1M", "framed link"),
        ("radio --set radio.feedback_delay_ms=-1", "radio.feedback_delay_ms"),
        (
            "radio --set radio.feedback_delay_ms=1 --set radio.transmit=file:air --set radio.receive=none",
            "virtual radio",
        ),
    ] {
        Folder::new().pairwave(&format!("run {line}")).assert_refused(&[word]);
    }
}
