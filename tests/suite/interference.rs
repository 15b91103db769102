//! `channel.interferers`, `channel.rx_noise_db` and the transmitter's faults, as flowgraph files give them.

use crate::common::{Folder, sets};

#[test]
fn a_bad_interferer_is_refused_by_its_key() {
    let folder = Folder::new();
    folder.write("silent.cf32", [0; 80]);
    for (table, words) in [
        ("level_db=3", "[0].kind is missing"),
        ("kind='tome'", "tone"),
        ("kind='tone',level=3", "level_db"),
        ("kind='tone',level_db=99", "[0].level_db = 99 is out of range"),
        ("kind='tone',bandwidth_hz=1e6", "bandwidth_hz has no effect on kind \"tone\""),
        ("kind='tone',offset_hz='11M'", "reaches 11000000 Hz"),
        ("kind='noise',offset_hz=1e6", "reaches 11000000 Hz"),
        ("kind='noise',bandwidth_hz=0", "[0].bandwidth_hz = 0 is out of range"),
        ("kind='noise',on_ms=1", "period_ms is missing"),
        ("kind='noise',period_ms=1", "period_ms has no effect"),
        ("kind='noise',on_ms=2,period_ms=1", "at most period_ms"),
        ("kind='clicks',period_ms=0", "[0].period_ms = 0 is out of range"),
        ("kind='tone',hops=0,period_ms=1", "[0].hops = 0 is out of range"),
        ("kind='tone',hops=[],period_ms=1", "[0].hops = 0 is out of range"),
        ("kind='file'", "[0].file is missing"),
        ("kind='file',file='absent.cf32'", "absent.cf32"),
        ("kind='file',file='silent.cf32'", "silent"),
        ("kind='file',file='-'", "pipe"),
    ] {
        folder.pairwave(&format!("run adaptive --set channel.interferers=[{{{table}}}]")).assert_refused(&[words]);
    }
    for (line, words) in [
        ("interference --set channel.interferers[2].level_db=0", "has 2 entries"),
        ("interference --set channel.interferers.level_db=0", "interferers[0]"),
        ("adaptive --set channel.rx_noise_db=[0,3]", "one for each receive antenna"),
        ("x-code --set channel.interferers=[{kind='tone'}]", "needs OFDM and a sample rate"),
        ("x-code --set channel.carrier_leak_db=-20", "needs a framed link"),
    ] {
        folder.pairwave(&format!("run {line}")).assert_refused(&[words]);
    }
}

/// The SNR that the receiver measures.
fn measured_snr_db(folder: &Folder, flowgraph: &str, settings: &str) -> f64 {
    let report = folder.pairwave(&format!("run {flowgraph} --samples 3e5 --json {}", sets(settings))).json();
    report["radio"]["measured_snr_db"].as_f64().unwrap()
}

#[test]
fn a_recording_beside_its_flowgraph_interferes_at_its_level_and_is_never_overwritten() {
    let folder = Folder::new();
    let white = (0..50_000u64).map(|n| ((n * n * n % 100_003) as f32 * std::f32::consts::TAU / 1e5).sin_cos());
    let parts: Vec<f32> = white.flat_map(|(sin, cos)| [cos, sin]).collect();
    folder.write("scene/other.cf32", bytemuck::cast_slice(&parts));
    let flowgraph = include_str!("../../flowgraphs/adaptive.toml");
    folder.write("scene/link.toml", format!("{flowgraph}[[channel.interferers]]\nkind = 'file'\nfile = 'other.cf32'"));
    let [quiet, loud] = ["-60", "-25dB"].map(|level| {
        measured_snr_db(
            &folder,
            "scene/link.toml",
            &format!("channel.snr_db=40 channel.interferers[0].level_db={level}"),
        )
    });
    assert!(loud < quiet - 3.0, "{quiet} {loud}");
    folder.pairwave("run scene/link.toml --set sink.file=scene/other.cf32").assert_refused(&["interferers[0].file"]);
}
