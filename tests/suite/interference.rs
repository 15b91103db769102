//! `channel.interferers`, `channel.rx_noise_db` and the transmitter's faults, as flowgraph files give them.

use pairwave::flowgraph::Description;
use pairwave::study::theory::Theory;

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

/// The five taps at 26 dB, on the ideal link.
const IDEAL: &str = "
link = { scheme = 'svd', modulation = '16qam' }
ofdm = { subcarriers = 64, cyclic_prefix = 16, active = 52, sample_rate = 20e6 }
[channel]
model = 'taps'
taps = [[-0.454, 0.145], [-0.258, 0.198], [0.0783, 0.069], [-0.408, -0.396], [-0.532, -0.224]]
snr_db = 26
";

fn ideal() -> Folder {
    let folder = Folder::new();
    folder.write("ideal.toml", IDEAL);
    folder
}

/// The Gaussian capacity at each SNR.
fn capacities(folder: &Folder, settings: &str, snrs: &str) -> Vec<f64> {
    let line = format!("capacity ideal.toml --json --snr {snrs} --set link.scheme=gaussian {}", sets(settings));
    let points = folder.pairwave(&line).json()["points"].as_array().unwrap().clone();
    points.iter().map(|point| point["mutual_information"].as_f64().unwrap()).collect()
}

/// The expected shares are those of NumPy's waterfilling, with the interferer's spectrum from an FFT of its tones.
#[test]
fn a_steady_interferer_takes_the_capacity_that_its_sidelobes_cover() {
    let folder = ideal();
    let clean = capacities(&folder, "", "26")[0];
    for (interferer, shares) in [
        ("kind='tone',offset_hz=3281250", [0.909, 0.485, 0.078]),
        ("kind='noise',offset_hz=3e6,bandwidth_hz=1e6", [0.918, 0.568, 0.110]),
        ("kind='noise',offset_hz=9.5e6,bandwidth_hz=0.8e6", [0.984, 0.645, 0.131]),
    ] {
        for (level_db, share) in [-20, 0, 20].into_iter().zip(shares) {
            let found =
                capacities(&folder, &format!("channel.interferers=[{{{interferer},level_db={level_db}}}]"), "26");
            assert!((found[0] / clean - share).abs() < 0.003, "{interferer} {level_db}: {}", found[0] / clean);
        }
    }
}

#[test]
fn an_interferer_keeps_its_level_along_a_curve_and_a_second_antenna_rejects_it() {
    let folder = ideal();
    let wideband = "channel.model=awgn channel.interferers=[{kind='noise',level_db=-10}]";
    let interference = 0.1 * 52.0 / 64.0;
    let one = capacities(&folder, wideband, "0,30,150");
    let two = capacities(&folder, &format!("{wideband} link.tx=1 link.rx=2"), "0,30,60");
    for (found, noise) in one.into_iter().zip([1.0, 1e-3, 1e-15f64]) {
        assert!((found - (1.0 + 1.0 / (noise + interference)).log2()).abs() < 1e-3, "{found}");
    }
    // The signal reaches the first antenna alone, so half of its power is orthogonal to the interferer.
    for (found, noise) in two.into_iter().zip([1.0, 1e-3, 1e-6f64]) {
        assert!((found - (1.0 + 0.5 / noise + 0.5 / (noise + 2.0 * interference)).log2()).abs() < 1e-3, "{found}");
    }
}

#[test]
fn sweeps_runs_and_theory_agree_beside_a_tone() {
    let folder = ideal();
    let settings = sets("channel.interferers=[{kind='tone',offset_hz=3.3e6,level_db=-28}]");
    let swept = folder.pairwave(&format!("sweep ideal.toml --json --snr 15,40 --bits 2e6 {settings}")).json();
    let point = &swept["points"][1];
    let ran = folder.pairwave(&format!("run ideal.toml --json --bits 2e6 --set channel.snr_db=40 {settings}")).json();
    assert!(ran["bit_errors"].as_u64() > Some(1000) && ran["bit_errors"] == point["bit_errors"], "{ran} {point}");

    let description = Description::load(folder.path("ideal.toml"), &[settings.trim_start_matches(" --set ")]).unwrap();
    let theory = Theory::new(description.link()).union_bound(40.0).unwrap().ber;
    assert!((0.98..1.2).contains(&(theory / ran["ber"].as_f64().unwrap())), "{theory} {ran}");
}

#[test]
fn a_noisier_antenna_is_a_weaker_one_on_a_flat_link() {
    let errors = |settings: &str| {
        let line = format!("run x-code --json --bits 1e6 --set channel.model=diagonal {}", sets(settings));
        Folder::new().pairwave(&line).json()["bit_errors"].as_u64().unwrap()
    };
    let noisier = errors("channel.gains=[1,1] channel.rx_noise_db=[0,20]");
    assert!(noisier > 1000 && noisier.abs_diff(errors("channel.gains=[1,0.1]")) < 5, "{noisier}");
}

#[test]
fn the_ideal_link_refuses_what_is_not_known_noise() {
    let folder = ideal();
    for (line, words) in [
        ("run ideal.toml --set channel.interferers=[{kind='clicks'}]", "[0] is not steady"),
        ("sweep ideal.toml --set channel.interferers=[{kind='tone',hops=2,period_ms=1}]", "[0] is not steady"),
        ("plan radio --set channel.interferers=[{kind='noise',on_ms=1,period_ms=2}]", "[0] is not steady"),
        ("capacity radio --set channel.interferers=[{kind='clicks'}]", "[0] is not steady"),
        ("plan ideal.toml --set channel.interferers=[{kind='tone'}] --set ofdm.cyclic_prefix=3", "a longer prefix"),
    ] {
        folder.pairwave(line).assert_refused(&[words]);
    }
}
