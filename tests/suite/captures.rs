//! The captures of tests/inputs, each held to its right result, and the containers that recordings come in.

use std::io::Write;
use std::process::Stdio;

use pairwave::radio::{Recording, Sounding};
use proptest::prelude::*;
use serde_json::{Value, json};

use crate::common::*;

fn sound(file: &str, flags: &str) -> Value {
    Folder::new().pairwave(&format!("sound {} {flags} --json", input(file))).json()
}

fn column(answer: &Value, field: &str) -> Vec<f64> {
    answer["frames"].as_array().unwrap().iter().map(|frame| frame[field].as_f64().unwrap()).collect()
}

/// The frames are those of the clean capture, in a recording of `ratio` times its rate.
#[track_caller]
fn assert_all_frames(answer: &Value, ratio: f64) {
    let clean = column(&sound("wifi_right.cf32", "--sample-rate 20M"), "ltf_start");
    let found = column(answer, "ltf_start");
    assert!(clean.len() == 8 && clean[0] == 592.0 && found.len() == 8, "{answer}");
    assert!(found.iter().zip(clean).all(|(found, clean)| (found / ratio - clean).abs() <= 1.0), "{answer}");
    assert!(column(answer, "snr_db").iter().all(|db| *db > 28.0), "{answer}");
}

#[test]
fn every_capture_gives_the_frames_of_the_clean_one() {
    for (file, flags, ratio, said) in [
        ("wifi_25msps", "", 1.25, "resampled"),
        ("wifi_40msps", "", 2.0, "resampled"),
        ("wifi_off_centre", "--offset 1M", 1.0, ""),
        ("wifi_iq_swapped", "", 1.0, "I and Q are swapped"),
        ("wifi_u8.wav", "", 1.0, ""),
        ("wifi_f32.wav", "", 1.0, ""),
        ("wifi_wrapped", "", 1.0, ""),
        ("wifi_cut_short_preamble.ci16", "--sample-rate 20M", 1.0, "long symbols"),
    ] {
        let answer = sound(file, flags);
        assert_all_frames(&answer, ratio);
        let comments = format!("{}{}", answer["warnings"], answer["notes"]);
        assert!(if said.is_empty() { comments == "[]null" } else { comments.contains(said) }, "{file}: {comments}");
        assert_eq!(answer["senders"].as_array().unwrap().len(), 1, "{file}");
    }
}

#[test]
fn eight_bit_samples_with_the_wrong_sign_get_a_warning() {
    assert!(sound("wifi_u8.wav", "--format ci8")["warnings"][0].as_str().unwrap().contains("try --format cu8"));
}

#[test]
fn of_two_senders_one_is_kept() {
    let folder = Folder::new();
    let ber = |file: &str| {
        let line = format!("run measured --set link.scheme=svd --set channel.file={file} --bits 4e6 --json");
        folder.pairwave(&line).json()["ber"].as_f64().unwrap()
    };
    let line = format!("sound {} --sample-rate 20M --json --out h.npy", input("wifi_two_senders.ci16"));
    let answer = folder.pairwave(&line).json();
    assert!(answer["senders"][0]["kept"] == true && answer["senders"][1]["kept"] == false, "{answer}");
    assert!(answer["warnings"][0].as_str().unwrap().contains("2 senders"));
    assert!((0.5..2.0).contains(&(ber("h.npy") / ber(&input("two_senders_first.npy")))));
    folder.pairwave(&format!("{line} --sender all")).json();
    assert!((0.8..1.25).contains(&(ber("h.npy") / ber(&input("two_senders.npy")))));
    folder.pairwave(&format!("{line} --sender 2")).assert_refused(&["0 to 1"]);
}

#[test]
fn with_no_frame_it_lists_what_it_tried() {
    let answer = sound("wifi_40msps", "--offset -12MHz");
    assert_eq!(answer["frames"], json!([]));
    let expected = json!({"signal_rate": 20e6, "offset_hz": -12e6, "iq_swapped": true, "frames": 0});
    assert!(answer["tried"].as_array().unwrap().contains(&expected), "{answer}");
    assert!(answer["warnings"][0].as_str().unwrap().contains("20 MS/s at -12 MHz with I and Q swapped"));
}

#[test]
fn flags_stand_in_for_metadata_that_cannot_be_read() {
    let folder = Folder::new();
    folder.write("r.sigmf-data", std::fs::read(input("wifi_wrapped.sigmf-data")).unwrap());
    folder.write("r.sigmf-meta", "{'global': ");
    folder.pairwave("sound r").assert_refused(&["no SigMF metadata", "--format"]);
    let answer = folder.pairwave("sound r --format ci16 --sample-rate 20MHz --json").json();
    assert_all_frames(&answer, 1.0);
    assert!(answer["warnings"][0].as_str().unwrap().contains("no SigMF metadata"));
}

fn chunk(name: &str, content: &[u8]) -> Vec<u8> {
    [name.as_bytes(), &(content.len() as u32).to_le_bytes(), content, &[0][..content.len() % 2]].concat()
}

/// 16-bit samples at 20 MS/s, by the name of their container.
fn containers(samples: &[u8]) -> Vec<(&'static str, Vec<u8>)> {
    let format = |tag: u16, bits: u16| {
        let rates = [20_000_000, 5_000_000 * u32::from(bits)].map(u32::to_le_bytes).concat();
        [[tag, 2].map(u16::to_le_bytes).concat(), rates, [bits / 4, bits].map(u16::to_le_bytes).concat()].concat()
    };
    let plain = [chunk("fmt ", &format(1, 16)), chunk("auxi", b"odd")].concat();
    let extensible = chunk("fmt ", &[&format(0xfffe, 24)[..], &[22, 0, 24, 0, 3, 0, 0, 0, 1], &[0; 15]].concat());
    let wide: Vec<u8> = samples.chunks(2).flat_map(|part| [0, part[0], part[1]]).collect();
    let sizes = chunk("ds64", &[[0, samples.len() as u64, 0].map(u64::to_le_bytes).concat(), vec![0; 4]].concat());
    let trailer = chunk("LIST", &[0x7f; 41]);

    let metadata = json!({"global": {"core:datatype": "ci16_le", "core:sample_rate": 20e6}}).to_string();
    let mut archive = tar::Builder::new(Vec::new());
    for (name, content) in [("r/r.sigmf-data", samples), ("r/r.sigmf-meta", metadata.as_bytes())] {
        let mut header = tar::Header::new_ustar();
        header.set_size(content.len() as u64);
        archive.append_data(&mut header, name, content).unwrap();
    }
    vec![
        ("plain.wav", chunk("RIFF", &[b"WAVE", &plain[..], &chunk("data", samples), &trailer].concat())),
        ("24-bit.wav", chunk("RIFF", &[b"WAVE", &extensible[..], &chunk("data", &wide)].concat())),
        (
            "rf64.wav",
            [b"RF64\xff\xff\xff\xffWAVE", &sizes[..], &plain, b"data\xff\xff\xff\xff", samples, &trailer].concat(),
        ),
        ("unfinished.wav", [b"RIFF\0\0\0\0WAVE", &plain[..], b"data\0\0\0\0", samples].concat()),
        ("r.sigmf", archive.into_inner().unwrap()),
    ]
}

fn with_input(folder: &Folder, line: &str, bytes: &[u8]) -> Output {
    let mut command = folder.command(line);
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    // A receiver may end before it has read the closing silence.
    child.stdin.take().unwrap().write_all(bytes).ok();
    child.wait_with_output().unwrap().into()
}

#[test]
fn the_same_capture_in_every_container_gives_the_same_frames() {
    let folder = Folder::new();
    let samples = std::fs::read(input("wifi_wrapped.sigmf-data")).unwrap();
    let expected = sound("wifi_wrapped", "");
    assert_eq!(with_input(&folder, "sound - --format ci16 --sample-rate 20M --json", &samples).json(), expected);
    for (name, bytes) in containers(&samples) {
        folder.write(name, &bytes);
        assert_eq!(folder.pairwave(&format!("sound {name} --json")).json(), expected, "{name}");
        if name.ends_with(".wav") {
            assert_eq!(with_input(&folder, "sound - --json", &bytes).json(), expected, "{name}");
        }
        folder.write(name, &bytes[..bytes.len() / 2 + 1]);
        let cut = folder.pairwave(&format!("sound {name}"));
        assert!(cut.status == 2 && cut.stderr.contains("truncated"), "{name}: {}", cut.stderr);
    }
}

#[test]
fn a_framed_link_receives_from_every_container_and_from_standard_input() {
    let folder = Folder::new();
    let message: Vec<u8> = (0..9000u32).map(|k| ((k * k) >> 5) as u8).collect();
    folder.write("in", &message);
    folder
        .pairwave(&format!(
            "run radio --json{}",
            sets("source.file=in radio.transmit=file:air.ci16 radio.receive=none")
        ))
        .json();
    for (name, bytes) in containers(&folder.read("air.ci16")) {
        let line = |file: &str| {
            format!("run radio --json{}", sets(&format!("sink.file=out radio.transmit=none radio.receive=file:{file}")))
        };
        folder.write(name, &bytes);
        folder.write("out", "");
        if name == "rf64.wav" { with_input(&folder, &line("-"), &bytes) } else { folder.pairwave(&line(name)) }.json();
        assert!(folder.read("out") == message, "{name}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 150, rng_seed: prop::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]
    #[test]
    fn a_mutated_wav_file_or_archive_is_read_or_refused(
        changes in prop::collection::vec((0.0..1.0, prop_oneof![any::<u8>(), Just(0), Just(255)]), 1..5),
        kept in prop_oneof![Just(1.0), 0.0..1.0],
    ) {
        let folder = Folder::new();
        for (name, mut bytes) in containers(&[3; 64]) {
            for (place, byte) in &changes {
                let index = (place * bytes.len() as f64) as usize;
                bytes[index] = *byte;
            }
            folder.write(name, &bytes[..(kept * bytes.len() as f64) as usize]);
            match Recording::open(folder.path(name), None, None) {
                Err(error) => prop_assert!(error.is_bad_input(), "{error}"),
                Ok(recording) => {
                    let mut sounding = Sounding::new(recording, None).unwrap();
                    while sounding.advance().unwrap() {}
                    prop_assert!(2 * sounding.finish().unwrap().samples <= bytes.len() as u64);
                }
            }
        }
    }
}
