//! What a run says about its link is so: whether it is up, what is old, what clips, what differs and what is dropped.

use std::net::UdpSocket;
use std::process::{Command, Stdio};
use std::time::Duration;

use serde_json::Value;

use crate::common::*;

/// A folder with the recording `air.cf32` of the flowgraph `radio` at 1 MS/s, and that recording's real and imaginary parts.
fn recorded(settings: &str) -> (Folder, Vec<f32>) {
    let folder = Folder::new();
    let settings = sets(&format!("radio.sample_rate=1e6 radio.transmit=file:air.cf32 radio.receive=none {settings}"));
    folder.pairwave(&format!("run radio --json --samples 200k{settings}")).json();
    let parts = bytemuck::pod_collect_to_vec(&folder.read("air.cf32"));
    (folder, parts)
}

fn play(folder: &Folder, parts: &[f32], flags: &str) -> Output {
    folder.write("played.cf32", bytemuck::cast_slice(parts));
    folder.pairwave(&format!(
        "run radio {flags}{}",
        sets("radio.sample_rate=1e6 radio.receive=file:played.cf32 radio.transmit=none")
    ))
}

fn radio_of(output: &Output) -> Value {
    serde_json::from_str::<Value>(&output.stdout).unwrap()["radio"].take()
}

#[test]
fn a_link_is_down_after_a_second_without_a_frame_and_its_figures_are_then_old() {
    let (folder, parts) = recorded("");
    for (seconds, is_up) in [(0.9, true), (1.1, false)] {
        let parts = [&parts[..], &vec![0.0; (2e6 * seconds) as usize]].concat();
        let radio = radio_of(&play(&folder, &parts, "--json"));
        assert!(radio["link_up"] == is_up && radio["last_heard_seconds"].as_f64().unwrap() > seconds - 0.01, "{radio}");
        let summary = play(&folder, &parts, "").stdout;
        assert!(
            summary.contains("state   down, last heard") != is_up && summary.contains("signal  old") != is_up,
            "{summary}"
        );
    }
    let radio = radio_of(&play(&folder, &[0.0; 1000], "--json"));
    assert!(radio["link_up"] == false && radio["last_heard_seconds"].is_null(), "{radio}");
}

#[test]
fn a_receiver_that_clips_says_so_and_a_loud_recording_of_floats_does_not() {
    let (folder, parts) = recorded("");
    for (gain, limit, clips) in [(1.0, 1.0, false), (6.0, 1.0, true), (6.0, f32::MAX, false)] {
        let parts: Vec<f32> = parts.iter().map(|part| (gain * part).clamp(-limit, limit)).collect();
        let output = play(&folder, &parts, "--json");
        let radio = radio_of(&output);
        assert!(radio["rx_clipping"] == clips && (radio["rx_clips"].as_u64().unwrap() > 1000) == clips, "{radio}");
        assert_eq!(output.stderr.contains("the receiver clips"), clips, "{}", output.stderr);
    }
}

#[test]
fn a_sender_with_other_settings_is_named_with_what_differs() {
    for (settings, words) in [
        ("link.scheme=svd", "link.scheme is svd there and x-precoder here"),
        ("link.fec=ldpc-3/4", "link.fec is ldpc-3/4 there and none here"),
        ("ofdm.subcarriers=256", "ofdm.subcarriers is 256 there and 64 here"),
    ] {
        let (folder, parts) = recorded(settings);
        let output = play(&folder, &parts[..120_000], "");
        assert!(output.status == 1 && output.stderr.contains(words), "{}", output.stderr);
    }
}

#[test]
fn a_burst_of_datagrams_is_sent_or_counted_as_dropped() {
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    socket.set_read_timeout(Some(Duration::from_millis(200))).unwrap();
    let port = UdpSocket::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
    let folder = Folder::new();
    let settings = sets(&format!("source.udp={port} sink.udp={} radio.retransmit=true", socket.local_addr().unwrap()));
    let run = crate::served::Served::pairwave(folder.command(&format!("run adaptive{settings}")));
    run.state_when(|state| state["report"]["radio"]["link_up"] == true);
    (0..500).for_each(|_| _ = socket.send_to(&[1; 1400], ("127.0.0.1", port)).unwrap());
    run.state_when(|state| {
        let counts =
            ["packets_received", "packets_dropped"].map(|field| state["report"]["radio"][field].as_u64().unwrap_or(0));
        counts[0] + counts[1] == 500
    });
}

#[test]
fn a_sweep_of_goodput_refuses_to_resume_after_its_channel_file_has_changed() {
    for out in ["f.json", "f.csv"] {
        let folder = Folder::new();
        let sweep = |gain: f32| {
            let values: Vec<f32> = (0..52).flat_map(|k| [1.0 + gain * k as f32, 0.0]).collect();
            folder.write("h.npy", npy("1, 52, 1, 1", &values));
            let settings = sets("channel.model=measured channel.file=h.npy");
            folder.pairwave(&format!("sweep adaptive --snr 20 --samples 100k --out {out}{settings}"))
        };
        assert!(sweep(0.0).status == 0 && sweep(0.0).stderr.contains("resuming"));
        sweep(0.1).assert_refused(&["has changed"]);
    }
}

#[test]
fn control_codes_in_a_file_or_its_name_never_reach_the_terminal() {
    let folder = Folder::new();
    let name = "\u{1b}[31m\u{9b}2J\u{7}";
    folder.write(
        "a.sigmf-meta",
        r#"{"global": {"core:datatype": "cf32_le", "core:sample_rate": 2e7, "core:dataset": "\u001b[31m\u009b"}}"#,
    );
    folder.write(&format!("{name}.npy"), npy("1, 4, 1, 1", &[1.0; 8]));
    folder.write(&format!("{name}.toml"), folder.pairwave("graph x-code").stdout);
    for line in [
        "sound a.sigmf-meta".to_owned(),
        format!("inspect {name}.npy"),
        format!("graph {name}.toml --dot --set link.tx=0"),
        format!("inspect {name}.absent"),
        format!("run {name}.toml --bits 1000 --set link.bits_per_use=3"),
        format!("run x-code {name}.toml"),
    ] {
        let output = folder.pairwave(&line);
        let text = output.stdout + &output.stderr;
        assert!(text.contains("2J") || text.contains("[31m"), "{text}");
        assert!(!text.chars().any(|character| character.is_control() && character != '\n'), "{text:?}");
    }
}

#[test]
fn quiet_leaves_out_the_progress_and_keeps_the_warnings_and_the_result() {
    let output =
        Folder::new().pairwave("run radio --quiet --bits 1e6 --set radio.sample_rate=20 --set channel.cfo_hz=0");
    assert!(
        output.stderr.lines().all(|line| line.starts_with("warning") || line.starts_with("error")),
        "{}",
        output.stderr
    );
    assert!(output.stderr.contains("warning") && output.stdout.contains("frames"), "{}", output.stderr);
}

#[test]
#[ignore = "needs systemd-analyze"]
fn the_systemd_unit_is_valid() {
    let folder = Folder::new();
    let unit = include_str!("../../packaging/pairwave-modem.service");
    folder.write("pairwave-modem.service", unit.replace("/usr/local/bin/pairwave", env!("CARGO_BIN_EXE_pairwave")));
    let mut verify = Command::new("systemd-analyze");
    let output = Output::of(verify.arg("verify").arg(folder.path("pairwave-modem.service")).stdin(Stdio::null()));
    assert!(output.status == 0 && !output.stderr.contains("pairwave-modem"), "{}", output.stderr);
}
