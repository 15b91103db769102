//! The channel files of tests/inputs, each held to its right result, and `pairwave inspect`.

use serde_json::Value;

use crate::common::*;

/// The JSON of `run FLOWGRAPH` on a file of tests/inputs.
fn run_on(flowgraph: &str, file: &str, settings: &str, bits: &str) -> Value {
    let line = format!("run {flowgraph} --json --bits {bits} --set channel.file={}{}", input(file), sets(settings));
    Folder::new().pairwave(&line).json()
}

fn svd(file: &str, settings: &str) -> Value {
    run_on("measured", file, &format!("link.scheme=svd {settings}"), "1e6")
}

#[track_caller]
fn assert_warns(answer: &Value, words: &[&str]) {
    let warnings = answer["warnings"].to_string();
    assert!(words.iter().all(|word| warnings.contains(word)), "{words:?} are not all in {warnings}");
}

/// The two count alike at an SNR that is low enough to give errors. The right one has no warning.
#[track_caller]
fn assert_counts_as(file: &str, settings: &str, right: &str) {
    let [ours, right] =
        [(file, settings), (right, "")].map(|(file, more)| svd(file, &format!("channel.snr_db=12 {more}")));
    assert!(right["bit_errors"].as_u64() > Some(1000) && right["warnings"] == serde_json::json!([]), "{right}");
    assert_eq!(ours["bit_errors"], right["bit_errors"], "{file}");
}

#[test]
fn what_is_zero_throughout_is_dropped_with_a_warning() {
    for (file, right, snr_db, named) in [
        ("nulls_fft_order.npy", "nulls_right.npy", 30, "subcarriers 0,27-37"),
        ("zero_snapshots.npy", "nulls_right.npy", 30, "snapshots"),
        ("padded_tx.npy", "padded_right.npy", 19, "transmit antenna 1"),
    ] {
        let answer = svd(file, &format!("channel.snr_db={snr_db}"));
        assert_eq!(answer["bit_errors"], 0, "{file}");
        assert_warns(&answer, &[named, "channel.keep_empty"]);
        assert!(answer["notes"][0].as_str().unwrap().contains("read as [snapshot, subcarrier, rx, tx]"));
        if file == "zero_snapshots.npy" {
            // It has only some of the other's snapshots.
            let [ours, right] = [file, right].map(|file| svd(file, "channel.snr_db=12")["ber"].as_f64().unwrap());
            assert!((ours / right - 1.0).abs() < 0.05);
        } else {
            assert_counts_as(file, "", right);
        }
        assert!(svd(file, &format!("channel.snr_db={snr_db} channel.keep_empty=true"))["ber"].as_f64() > Some(0.05));
    }
}

#[test]
fn junk_bins_are_named_with_the_selection_that_leaves_them_out() {
    let answer = svd("nulls_constant_junk.npy", "channel.snr_db=30");
    assert_warns(&answer, &["% of the power lies in subcarriers 0,28-30,34,35"]);
    let warning = answer["warnings"].to_string();
    let advice = warning.split(' ').rfind(|word| word.starts_with("channel.subcarriers=")).unwrap();
    assert_counts_as("nulls_constant_junk.npy", advice, "nulls_right.npy");
    assert_eq!(svd("nulls_constant_junk.npy", &format!("channel.snr_db=30 {advice}"))["bit_errors"], 0);
}

#[test]
fn another_order_of_axes_gets_a_warning_whose_advice_is_right() {
    for (file, axes, right) in [
        ("squeezed_snapshot_subcarrier_rx.npy", "snapshot,subcarrier,rx", "padded_right.npy"),
        ("axes_user_rx_tx_subcarrier.npy", "snapshot,rx,tx,subcarrier", "axes_right.npy"),
        ("axes_rx_tx_subcarrier_snapshot.npy", "rx,tx,subcarrier,snapshot", "axes_right.npy"),
    ] {
        let advice = format!("channel.axes={axes}");
        assert_warns(&run_on("measured", file, "link.scheme=svd", "1e3"), &[&advice]);
        assert_counts_as(file, &advice, right);
    }
    let ber = svd("axes_right.npy", "channel.snr_db=19")["ber"].as_f64().unwrap();
    assert!((0.8e-4..1.6e-4).contains(&ber), "{ber}");
}

#[test]
fn other_containers_and_shapes_are_read() {
    for file in ["channel_v5.mat", "channel.npz"] {
        assert_counts_as(file, "", "channel_re_im.npy");
    }
    assert_counts_as("channel_2d.npy", "", "nulls_right.npy");
}

#[test]
fn snapshots_with_their_own_phase_get_a_warning_under_age_and_can_be_aligned() {
    let aged = "link.scheme=zero-forcing channel.age=1 channel.snr_db=30";
    assert_warns(&run_on("measured", "own_phase.npy", aged, "1e5"), &["own phase", "channel.align_phases"]);
    let aligned = run_on("measured", "own_phase.npy", &format!("{aged} channel.align_phases=true"), "1e6");
    assert!(aligned["bit_errors"] == 0 && aligned["warnings"] == serde_json::json!([]), "{aligned}");
}

#[test]
fn measured_channels_carry_every_frame_over_the_virtual_radio() {
    for (file, coherence) in [("radio_delay8.npy", "1M"), ("radio_flat30.npy", "1M"), ("own_phase.npy", "1")] {
        let settings = format!("channel.model=measured channel.snr_db=35 channel.coherence={coherence}");
        let answer = run_on("radio", file, &settings, "1e6");
        assert!(
            answer["frames_sent"].as_u64() > Some(30) && answer["frames_received"] == answer["frames_sent"],
            "{answer}"
        );
    }
}

#[test]
#[ignore = "needs the channels in PAIRWAVE_TEST_DATA"]
fn a_real_two_by_two_channel_carries_every_frame_over_the_virtual_radio() {
    let settings = "channel.model=measured channel.snr_db=35 channel.coherence=1M link.tx=2 link.rx=2";
    let answer = run_on("radio", data().join("channels/walk_2x2.npy").to_str().unwrap(), settings, "1e6");
    assert!(
        answer["frames_sent"].as_u64() > Some(30) && answer["frames_received"] == answer["frames_sent"],
        "{answer}"
    );
}

#[test]
#[ignore = "needs the MATLAB files in PAIRWAVE_TEST_DATA"]
fn real_matlab_files_are_read_or_named() {
    let [nexmon, cells] = ["nexmon_80mhz.mat", "intel_cells.mat"].map(|name| data().join("matlab").join(name));
    let answer = run_on("measured", nexmon.to_str().unwrap(), "ofdm.subcarriers=256", "1e5");
    assert_warns(&answer, &["93% of the power", "0,1,128,129,131", "subcarriers 3-124"]);
    let refused = Folder::new().pairwave(&format!("inspect {} --variable csi_scaled", cells.display()));
    refused.assert_refused(&["cell array", "c = s.csi_scaled", "channel.axes=snapshot,tx,rx,subcarrier"]);
}

#[test]
fn inspect_shows_how_a_file_is_read_and_the_gain_that_a_sweep_finds() {
    let folder = Folder::new();
    let file = input("nulls_fft_order.npy");
    let answer = folder.pairwave(&format!("inspect {file} --plot h.svg --json")).json();
    assert!(
        answer["order"] == "fft" && answer["subcarriers"] == 52 && answer["dropped"]["subcarriers"][1] == 27,
        "{answer}"
    );
    assert!(String::from_utf8(folder.read("h.svg")).unwrap().contains("gain of eigenmode 1"));

    let line = format!("sweep measured --set channel.file={file} --vary link.scheme=svd,x-precoder --snr 14:26 --json");
    let swept = folder.pairwave(&format!("{line} --bits 5e5")).json();
    for (curve, field) in ["baseline_snr_db", "paired_snr_db"].into_iter().enumerate() {
        let miss =
            answer["pairing"][0][field].as_f64().unwrap() - swept["crossings"][curve]["snr_db"].as_f64().unwrap();
        assert!(miss.abs() < 0.2, "{field}: {miss}");
    }
    assert!(answer["pairing"][2]["fec"] == "ldpc-3/4" && answer["pairing"][2]["gain_db"].is_f64());
}

#[test]
fn inspect_gives_the_condition_number_of_a_known_matrix() {
    let folder = Folder::new();
    folder.write("h.npy", npy("1, 2, 2", &[0.0, 0.0, 0.0, 1.0, 0.1, 0.0, 0.0, 0.0]));
    let text = folder.pairwave("inspect h.npy").stdout;
    assert!(text.contains("condition    20.0 dB") && text.contains("x-capacity"), "{text}");
}
