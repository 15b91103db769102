//! The files that releases c76148c and 6d99e14 wrote still open, and their counts still hold. See tests/formats/README.md.

use std::path::{Path, PathBuf};

use pairwave::study::SweepResults;
use serde_json::Value;

use crate::common::*;

const STUDY: &str = "sweep flowgraphs/x-code.toml --snr 14,20 --vary link.scheme=svd,y-precoder --bits 2e7";

fn stored(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/formats/c76148c").join(name)
}

fn names_in(subfolder: &str) -> Vec<String> {
    let entries = std::fs::read_dir(stored(subfolder)).unwrap();
    entries.map(|entry| format!("{subfolder}/{}", entry.unwrap().file_name().to_str().unwrap())).collect()
}

/// A copy of the stored files, for the command to work in.
fn copy() -> Folder {
    let folder = Folder::new();
    for name in ["flowgraphs", "results", "recordings"].into_iter().flat_map(names_in) {
        folder.write(&name, std::fs::read(stored(&name)).unwrap());
    }
    folder
}

fn portable(folder: &Folder, line: &str) -> Output {
    Output::of(folder.command(line).env("PAIRWAVE_SIMD", "portable"))
}

/// The counts are equal on the kind of machine that made the files. Others round differently.
#[track_caller]
fn assert_same_counts(now: &Value, then: &Value) {
    assert_counts_within(now, then, 0.01);
    if cfg!(all(target_arch = "x86_64", target_os = "linux")) {
        assert_eq!((&now["bit_errors"], &now["wer"]), (&then["bit_errors"], &then["wer"]), "{then}");
    }
}

/// The errors differ by no more than this share, or by five.
#[track_caller]
fn assert_counts_within(now: &Value, then: &Value, share: f64) {
    assert_eq!(now["bits"], then["bits"], "{then}");
    let [errors, expected] = [now, then].map(|report| report["bit_errors"].as_f64().unwrap());
    assert!((errors - expected).abs() <= (share * expected).max(5.0), "{errors} errors for {then}");
}

fn points(result: &Value) -> &[Value] {
    result["points"].as_array().unwrap()
}

fn stored_result(name: &str) -> Value {
    serde_json::to_value(SweepResults::load(stored(name)).unwrap()).unwrap()
}

#[track_caller]
fn assert_same_study(now: &Value, then: &Value) {
    assert_eq!((&now["complete"], points(now).len()), (&Value::Bool(true), points(then).len()));
    for (now, then) in points(now).iter().zip(points(then)) {
        assert_eq!((&now["study"], &now["curve"]), (&then["study"], &then["curve"]));
        assert_same_counts(now, then);
    }
}

#[test]
fn stored_and_built_in_flowgraphs_count_what_the_release_did() {
    let folder = copy();
    for row in std::fs::read_to_string(stored("counts.jsonl")).unwrap().lines() {
        let then: Value = serde_json::from_str(row).unwrap();
        let line = then["run"].as_str().unwrap().replace("sounded.npy", "flowgraphs/sounded.npy");
        let built_in = (line != "printed.toml").then(|| line.replace(".toml", ""));
        for flowgraph in built_in.into_iter().chain([format!("flowgraphs/{line}")]) {
            let now = portable(&folder, &format!("run {flowgraph} --bits 1e6 --json")).json();
            // The LDPC decoder and `auto`'s planner round more coarsely than the release's. At these SNRs, 3% of a
            // coded link's errors is about 0.005 dB.
            match line.split('.').next().unwrap() {
                "coded" | "bench-coded" => assert_counts_within(&now, &then, 0.03),
                "auto" => assert_counts_within(&now, &then, 0.005),
                _ => assert_same_counts(&now, &then),
            }
        }
    }
}

#[test]
fn stored_flowgraphs_with_a_radio_run_on_the_virtual_one() {
    let folder = copy();
    for name in ["radio", "bench-framed", "hackrf", "usrp"] {
        let ends = "--set radio.transmit=virtual --set radio.receive=virtual";
        let report = folder.pairwave(&format!("run flowgraphs/{name}.toml {ends} --bits 1e6 --json")).json();
        assert!(report["bits"] == 1_000_000 && report["ber"].as_f64().unwrap() < 0.02, "{name}: {report}");
    }
}

#[test]
fn stored_results_plot() {
    let folder = copy();
    for name in names_in("results") {
        let output = folder.pairwave(&format!("plot {name} --out figure.svg"));
        assert_eq!(output.status, 0, "{name}: {}", output.stderr);
        let svg = String::from_utf8(folder.read("figure.svg")).unwrap();
        assert!(points(&stored_result(&name)).iter().all(|point| svg.contains(point["curve"].as_str().unwrap())));
    }
}

#[test]
fn stored_shards_merge_with_each_other_and_with_new_ones() {
    let (folder, whole) = (copy(), stored_result("results/whole.json"));
    portable(&folder, &format!("{STUDY} --shard 2/2 --out new.json --json")).json();
    for second in ["results/shard-2.csv", "new.json"] {
        assert_same_study(&folder.pairwave(&format!("merge results/shard-1.json {second} --json")).json(), &whole);
    }
}

/// A file is resumed only if its digest of the study is the one that today's code makes.
#[test]
fn stored_sweeps_resume() {
    let measured = "sweep flowgraphs/measured.toml --set channel.file=flowgraphs/sounded.npy --set link.fec=ldpc-1/2 \
        --snr 4,5 --min-errors 100 --min-draws 10 --max-bits 1e6";
    assert!(!SweepResults::load(stored("results/interrupted.json")).unwrap().is_complete());
    let folder = copy();
    for (study, file, finished) in [
        (STUDY, "results/interrupted.json", "results/whole.json"),
        (STUDY, "results/whole.json", "results/whole.json"),
        (measured, "results/measured.csv", "results/measured.csv"),
    ] {
        let output = portable(&folder, &format!("{study} --out {file} --json"));
        assert!(output.stderr.contains("resuming"), "{file}: {}", output.stderr);
        assert_same_study(&output.json(), &stored_result(finished));
    }
}

fn play(folder: &Folder, name: &str, file: &str) -> Output {
    let settings = format!("--set radio.receive=file:recordings/{file} --set sink.file=out");
    portable(folder, &format!("run recordings/{name}.toml {settings} --json"))
}

#[test]
fn stored_recordings_without_feedback_decode() {
    let folder = copy();
    // With a code, the count is of code blocks.
    for (name, frames) in [("open-loop", 1), ("coded", 14)] {
        let report = play(&folder, name, name).json();
        assert!(report["frames_received"] == frames && report["frames_failed"] == 0, "{report}");
        assert!(folder.read("out") == folder.read("recordings/message.bin"), "{name}");
    }
}

/// The FFT picks its own instructions, and those without AVX2 and FMA round differently.
fn rounds_as_the_recording_machine() -> bool {
    #[cfg(all(target_arch = "x86_64", target_os = "linux"))]
    return is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma");
    #[cfg(not(all(target_arch = "x86_64", target_os = "linux")))]
    false
}

#[test]
fn stored_planned_frames_are_read_where_the_release_reads_them() {
    const FRAME_BYTES: usize = 764;
    let folder = copy();
    let output = play(&folder, "planned", "planned.ci8");
    let report: Value = serde_json::from_str(&output.stdout).unwrap();
    let (message, received) = (folder.read("recordings/message.bin"), folder.read("out"));
    if rounds_as_the_recording_machine() || report["radio"]["frames_planned"] == 3 {
        assert!(output.status == 0 && received == message, "{report}");
    } else {
        assert!(output.status == 1 && report["radio"]["frames_unreadable"] == 3, "{report}");
        assert!(received == message[..FRAME_BYTES] && report["gaps"][0]["start"] == FRAME_BYTES, "{report}");
    }
}

#[test]
fn stored_closed_loop_recordings_of_format_2_decode_whole() {
    let recordings = stored("../6d99e14/recordings");
    // With a code, the counts are of code blocks.
    for (name, bytes, received, planned) in [
        ("planned", 20_000, 7, 5),
        ("planned-256", 20_000, 7, 5),
        ("adaptive", 50_000, 48, 48),
        ("adaptive-2x2", 40_000, 39, 39),
    ] {
        let folder = Folder::new();
        for extension in ["toml", "ci8"] {
            folder.write(
                &format!("stored.{extension}"),
                std::fs::read(recordings.join(name).with_extension(extension)).unwrap(),
            );
        }
        let output =
            portable(&folder, "run stored.toml --set radio.receive=file:stored.ci8 --set sink.file=out --json");
        let report: Value = serde_json::from_str(&output.stdout).unwrap();
        if rounds_as_the_recording_machine() || output.status == 0 {
            assert!(report["frames_received"] == received && report["radio"]["frames_planned"] == planned, "{report}");
            assert!(
                output.status == 0 && folder.read("out").into_iter().eq((0..bytes).map(|k| (k % 251) as u8)),
                "{name}"
            );
        } else {
            assert!(report["radio"]["frames_unreadable"].as_u64() > Some(0), "{report}");
        }
    }
}

#[test]
fn a_stored_recording_is_sounded_where_its_annotations_are() {
    let folder = copy();
    let metadata: Value = serde_json::from_slice(&folder.read("recordings/coded.sigmf-meta")).unwrap();
    let starts = |list: &Value, key: &str, shift: u64| -> Vec<u64> {
        list.as_array().unwrap().iter().map(|entry| entry[key].as_u64().unwrap() + shift).collect()
    };
    let found = starts(&folder.pairwave("sound recordings/coded --json").json()["frames"], "ltf_start", 0);
    // The first long training symbol begins 192 samples into a frame.
    assert!(found.len() == 2 && found == starts(&metadata["annotations"], "core:sample_start", 192));
}
