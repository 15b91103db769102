//! Recordings, and `pairwave sound`.

use pairwave::radio::{Recording, Sounding};
use proptest::prelude::*;
use serde_json::{Value, json};

use crate::common::*;

fn metadata(global: Value, captures: Value) -> String {
    json!({"global": global, "captures": captures, "annotations": []}).to_string()
}

fn assert_frames(answer: &Value, name: &str) {
    let table = std::fs::read_to_string(data().join("recordings").join(format!("{name}.frames.csv"))).unwrap();
    let frames = answer["frames"].as_array().unwrap();
    assert_eq!(frames.len(), table.lines().count() - 1, "{name}");
    for (frame, line) in frames.iter().zip(table.lines().skip(1)) {
        for ((field, tolerance), expected) in
            [("ltf_start", 2.0), ("cfo_hz", 2e3), ("snr_db", 3.0)].into_iter().zip(line.split(','))
        {
            let miss = frame[field].as_f64().unwrap() - expected.parse::<f64>().unwrap();
            assert!(miss.abs() <= tolerance, "{name}: {frame} for {line}");
        }
    }
}

#[test]
#[ignore = "needs the recordings in PAIRWAVE_TEST_DATA"]
fn the_frames_of_real_captures_are_found_and_their_channel_plays() {
    let (folder, recordings) = (Folder::new(), data().join("recordings"));
    for name in ["conducted_dot11a_6mbps", "conducted_dot11a_24mbps"] {
        let line = format!("sound {}/{name}.ci16 --sample-rate 20e6 --out h.npy --json", recordings.display());
        assert_frames(&folder.pairwave(&line).json(), name);
        let settings = "--set link.tx=1 --set link.rx=1 --set link.modulation=4qam --set channel.snr_db=18";
        let ran =
            folder.pairwave(&format!("run measured --set channel.file=h.npy {settings} --bits 1e6 --json")).json();
        assert!(ran["ber"].as_f64().unwrap() < 1e-3, "{ran}");
    }
    let other = folder.pairwave(&format!("sound {}/V16-beacon-NB-IoT-uplink --json", recordings.display())).json();
    assert_eq!(
        (&other["samples"], &other["sample_rate"], &other["frames"]),
        (&json!(512_000), &json!(640e3), &json!([]))
    );
}

#[test]
#[ignore = "needs the recordings in PAIRWAVE_TEST_DATA"]
fn a_capture_reads_the_same_on_two_channels_and_keeps_its_frames_when_cut() {
    let (folder, name) = (Folder::new(), "conducted_dot11a_24mbps");
    let bytes = std::fs::read(data().join("recordings").join(format!("{name}.ci16"))).unwrap();
    let both: Vec<u8> = bytes.chunks(4).flat_map(|s| [s[1], s[0], s[3], s[2]].repeat(2)).collect();
    let global = json!({"core:datatype": "ci16_be", "core:sample_rate": 20_000_000, "core:num_channels": 2});
    folder.write("r.sigmf-meta", metadata(global, json!([])));
    folder.write("r.sigmf-data", &both);
    assert_frames(&folder.pairwave("sound r.sigmf-data --out h.npy --json").json(), name);
    assert_eq!(folder.read("h.npy").len(), 128 + 19 * 52 * 2 * 8);

    folder.write("r.sigmf-data", &both[..8 * 3000 + 3]);
    let cut = folder.pairwave("sound r --out h.npy");
    assert!(cut.status == 2 && cut.stderr.contains("truncated") && cut.stdout.contains("3 frames"), "{}", cut.stderr);
    assert_eq!(folder.read("h.npy").len(), 128 + 3 * 52 * 2 * 8);
}

fn read_whole(folder: &Folder) -> (Vec<i32>, Option<String>) {
    let (mut recording, mut reals) = (Recording::open(folder.path("r"), None, None).unwrap(), Vec::new());
    while let samples @ [_, ..] = recording.read().unwrap() {
        reals.extend(samples.iter().map(|sample| (sample.re * 128.0) as i32));
    }
    (reals, recording.damage().map(str::to_owned))
}

#[test]
fn headers_and_trailers_are_skipped_and_damage_is_seen() {
    let folder = Folder::new();
    let global =
        json!({"core:datatype": "ci8", "core:sample_rate": 1e6, "core:dataset": "x.bin", "core:trailing_bytes": 3});
    let captures =
        json!([{"core:sample_start": 0, "core:header_bytes": 1}, {"core:sample_start": 2, "core:header_bytes": 2}]);
    folder.write("r.sigmf-meta", metadata(global, captures));
    folder.write("x.bin", [9, 1, 0, 2, 0, 9, 9, 3, 0, 9, 9, 9]);
    assert_eq!(read_whole(&folder), (vec![1, 2, 3], None));
    folder.write("x.bin", [9, 1, 0, 9, 9, 9]);
    assert!(read_whole(&folder).1.unwrap().contains("speaks of sample 2"));

    // The oldest metadata, with the digest of no bytes.
    let empty = "cf83e1357eefb8bdf1542850d66d8007d620e4050b5715dc83f4a921d36ce9ce47d0d13c5d85f2b0ff8318d2877eec2f63b931bd47417a81a538327af927da3e";
    let global = json!({"core:datatype": "cu8", "core:sample_rate": 1, "core:version": "0.0.1", "core:extensions": {"a": "optional"}, "core:sha512": empty});
    folder.write("r.sigmf-meta", json!({"global": global, "capture": [{}]}).to_string());
    folder.write("r.sigmf-data", []);
    assert_eq!(read_whole(&folder), (vec![], None));
    folder.write("r.sigmf-data", [130, 0]);
    assert!(read_whole(&folder).1.unwrap().contains("sha512"));
}

#[test]
fn bad_recordings_are_refused_with_the_way_out() {
    let folder = Folder::new();
    folder.write("a.bin", [0; 64]);
    folder.write("a.sigmf", [0; 64]);
    folder.write("broken.sigmf-meta", "{\"global\": {");
    folder.write("alone.sigmf-meta", metadata(json!({"core:datatype": "cf32_le"}), json!([])));
    for (line, word) in [
        ("nothing.cf32", "check the path"),
        (".", "folder"),
        ("a.bin", "--format"),
        ("a.bin --format cu8", "--sample-rate"),
        ("a.bin --format rf32_le", "ci16"),
        ("a.bin --format cu8 --sample-rate nan", "sample rate"),
        ("a.bin --format cu8 --sample-rate 1e6 --offset 1M", "--offset"),
        ("a.bin --format cu8 --sample-rate 1e6 --out h.txt", ".npy"),
        ("a.sigmf", "tar"),
        ("broken", "no SigMF metadata"),
        ("alone.sigmf-meta", "alone.sigmf-data"),
    ] {
        folder.pairwave(&format!("sound {line}")).assert_refused(&[word]);
    }
    let none = folder.pairwave("sound a.bin --format cu8 --sample-rate 1e6 --out h.npy");
    assert!(none.status == 1 && std::fs::read_dir(folder.path("")).unwrap().count() == 4);
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 200, rng_seed: prop::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]
    #[test]
    fn any_metadata_and_samples_give_finite_frames_or_an_error(
        datatype in "c[fiu](8|16|32|64)(_le|_be)?",
        numbers in prop::collection::vec(prop_oneof![0u64..5, 0u64..5000, Just(u64::MAX)], 5),
        bytes in prop::collection::vec(any::<u8>(), 0..20_000),
    ) {
        let folder = Folder::new();
        let global = json!({"core:datatype": datatype, "core:sample_rate": 1e6, "core:num_channels": numbers[0], "core:trailing_bytes": numbers[1], "core:offset": numbers[2], "core:sha512": ""});
        folder.write("r.sigmf-meta", metadata(global, json!([{"core:sample_start": numbers[3], "core:header_bytes": numbers[4]}])));
        folder.write("r.sigmf-data", &bytes);
        match Recording::open(folder.path("r"), None, None) {
            Err(error) => prop_assert!(error.is_bad_input()),
            Ok(recording) => {
                let mut sounding = Sounding::new(recording, None).unwrap();
                while sounding.advance().unwrap() {}
                let report = sounding.finish().unwrap();
                prop_assert!(2 * report.samples <= bytes.len() as u64 && report.damage.is_some());
                prop_assert!(report.frames.iter().all(|frame| frame.cfo_hz.is_finite() && frame.snr_db.is_finite()));
            }
        }
    }
}
