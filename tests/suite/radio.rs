//! Framed links, over the virtual radio and over recordings.

use std::process::{Command, Stdio};

use pairwave::flowgraph::Report;
use serde_json::Value;

use crate::common::*;

/// A well-conditioned 2×2 channel with an echo.
const TWO_BY_TWO: &str = "link.tx=2 link.rx=2 channel.taps=[[[[0.9,0.1],[0.2,-0.3]],[[-0.1,0.3],[0.7,0.4]]],[[[0.1,0],[0,0.1]],[[0,-0.1],[0.1,0.1]]]]";

fn framed(settings: &str, bits: u64) -> Report {
    run(&load("radio", &settings.split_whitespace().collect::<Vec<_>>()), bits)
}

fn with_file(bytes: u32) -> (Folder, Vec<u8>) {
    let (folder, data): (_, Vec<u8>) =
        (Folder::new(), (0..bytes).map(|k| (k.wrapping_mul(k) >> 11) as u8 * u8::from(k > 9000)).collect());
    folder.write("in", &data);
    (folder, data)
}

#[test]
fn ten_megabytes_arrive_byte_for_byte_through_all_impairments() {
    let (folder, data) = with_file(10_000_000);
    for link in ["channel.taps=[[0.9,0.1],[0.2,-0.2]]", TWO_BY_TWO] {
        for offsets in ["channel.cfo_hz=100e3 channel.clock_ppm=-40", "channel.cfo_hz=-100e3 channel.clock_ppm=40"] {
            let settings = sets(&format!("{link} {offsets} channel.snr_db=35 source.file=in sink.file=out"));
            let report = folder.pairwave(&format!("run radio --json{settings}")).json();
            assert!(folder.read("out") == data, "{settings}: {report}");
            assert!((report["radio"]["cfo_hz"].as_f64().unwrap().abs() - 1e5).abs() < 500.0, "{report}");
        }
    }
}

#[test]
fn the_counts_of_a_virtual_link_follow_from_its_seed() {
    for settings in [
        "channel.snr_db=16",
        "channel.snr_db=4",
        "channel.snr_db=16 radio.overrun_every=70001",
        "link.fec=ldpc-3/4 link.scheme=x-capacity channel.snr_db=13",
        "link.tx=2 link.rx=2 channel.model=tdl channel.profile=tdl-a channel.delay_spread_ns=30 channel.doppler_hz=20",
    ] {
        let counts = || {
            let report = framed(settings, 2_000_000);
            let radio = report.radio.unwrap();
            (report.bit_errors, report.frames_failed, report.frames_lost, radio.frames_planned, radio.cfo_hz)
        };
        // Four at once keep each other's threads waiting.
        let (alone, crowded) = (
            counts(),
            std::thread::scope(|scope| [(); 4].map(|()| scope.spawn(counts)).map(|run| run.join().unwrap())),
        );
        assert!(alone.0 > 0 && alone.3 > 0, "{settings}: {alone:?}");
        assert_eq!(crowded, [alone; 4], "{settings}");
    }
}

#[test]
fn a_block_before_the_deframer_may_drop_samples_without_holding_up_the_feedback() {
    let folder = Folder::new();
    let graph = folder.pairwave("graph radio").stdout;
    let late = graph.replace("radio_source.outputs > ", "radio_source > late > ");
    assert!(late != graph, "{graph}");
    folder.write("late.toml", late + "\n[blocks.late]\ntype = \"delay\"\ncount = -300000\n");
    let report = folder.pairwave("run late.toml --bits 1e7 --json").json();
    assert!(
        report["frames_lost"].as_u64() > Some(10) && report["radio"]["frames_planned"].as_u64() > Some(100),
        "{report}"
    );
}

#[test]
fn own_estimates_cost_less_than_a_decibel_and_a_half() {
    for (link, snr_db) in [("", 18.7), (TWO_BY_TWO, 21.7)] {
        let ideal = format!("{link} ofdm.active=52 channel.snr_db={snr_db}");
        let ideal = run(&load("bench-ofdm", &ideal.split_whitespace().collect::<Vec<_>>()), 20_000_000).ber;
        let real = framed(&format!("{link} channel.snr_db={}", snr_db + 1.5), 20_000_000);
        assert!((5e-4..2e-3).contains(&ideal) && real.ber < ideal, "{link}: {} for {ideal}", real.ber);
        assert_eq!((real.bits, real.frames_lost), (20_000_000, Some(0)));
    }
}

#[test]
fn pairing_on_its_own_estimates_has_a_twentieth_of_the_errors() {
    let [paired, plain] = ["x-precoder", "svd"].map(|scheme| framed(&format!("link.scheme={scheme}"), 30_000_000));
    assert!(20.0 * paired.ber_high < plain.ber_low, "{} for {}", paired.ber, plain.ber);
    assert!(
        (paired.tx_power - 1.0).abs() < 0.01 && (paired.radio.unwrap().measured_snr_db.unwrap() - 22.0).abs() < 1.5
    );
}

#[test]
fn other_schemes_and_sizes_arrive() {
    for settings in [
        "link.scheme=y-precoder ofdm.subcarriers=256 ofdm.cyclic_prefix=32",
        "link.scheme=x-capacity link.modulation=4qam link.rx=2 ofdm.subcarriers=100 ofdm.cyclic_prefix=12",
        "link.scheme=x-code link.tx=4 link.rx=4 link.streams=3",
        "link.scheme=svd link.tx=3 link.rx=1 ofdm.subcarriers=1024 ofdm.cyclic_prefix=64",
        "link.scheme=golden link.tx=2 link.rx=2 ofdm.subcarriers=16 ofdm.cyclic_prefix=8",
        "link.scheme=tcjm-beta link.modulation=64qam",
        "link.modulation=4qam ofdm.subcarriers=2048 ofdm.cyclic_prefix=128",
        "link.tx=2 link.rx=2 link.streams=1 channel.model=diagonal channel.gains=[0,1]",
        "link.tx=2 link.rx=2 channel.model=tdl channel.profile=tdl-a channel.delay_spread_ns=30 channel.doppler_hz=5",
    ] {
        let model = if settings.contains("model") { "" } else { "channel.model=awgn" };
        let report = framed(&format!("{model} channel.snr_db=32 {settings}"), 3_000_001);
        assert!(
            report.bits == 3_000_001 && report.ber < 1e-4 && report.frames_lost == Some(0),
            "{settings}: {report:?}"
        );
    }
}

#[test]
fn a_carrier_offset_of_up_to_five_subcarriers_costs_no_frame() {
    for subcarriers in [-5.0, -4.0, -2.0, 2.1, 3.0, 4.0, 4.5, 5.0] {
        for link in ["", TWO_BY_TWO] {
            let report =
                framed(&format!("{link} channel.snr_db=35 channel.cfo_hz={}", subcarriers * 312.5e3), 1_000_000);
            assert_eq!((report.bits, report.fer), (1_000_000, Some(0.0)), "{subcarriers} {link}");
            assert!((report.radio.unwrap().cfo_hz.unwrap() / 312.5e3 - subcarriers).abs() < 0.01);
        }
    }
}

/// A file of `[snapshot, subcarrier, 1, 1]`, from each snapshot's delay in samples and phase.
fn delays(folder: &Folder, subcarriers: i32, snapshots: &[(f32, f32)]) -> String {
    let frequencies = || (-subcarriers / 2..=subcarriers / 2).filter(|frequency| *frequency != 0);
    let response = |&(delay, phase): &(f32, f32)| {
        frequencies().map(move |frequency| phase - std::f32::consts::TAU * delay * frequency as f32 / 64.0)
    };
    let parts: Vec<f32> = snapshots.iter().flat_map(response).flat_map(|angle| [angle.cos(), angle.sin()]).collect();
    folder.write("h.npy", npy(&format!("{}, {subcarriers}, 1, 1", snapshots.len()), &parts));
    format!("channel.model=measured channel.file={}", folder.path("h.npy").display())
}

#[test]
fn measured_channels_deliver_every_frame_whatever_their_delay_band_and_phase() {
    let changing: Vec<_> = (0..20).map(|k| (1.7 * k as f32 - 12.0, (k * k) as f32)).collect();
    for (subcarriers, snapshots, more) in [
        (52, &[(8.0, 0.0)][..], "channel.coherence=1000000"),
        (30, &[(0.0, 0.0)], "channel.coherence=1000000"),
        (52, &changing, ""),
        (30, &changing, "channel.coherence=200"),
        (52, &changing, "ofdm.subcarriers=100 ofdm.cyclic_prefix=25"),
        (30, &changing, "ofdm.subcarriers=256 ofdm.cyclic_prefix=32"),
    ] {
        let folder = Folder::new();
        let report =
            framed(&format!("{} channel.snr_db=35 {more}", delays(&folder, subcarriers, snapshots)), 1_000_000);
        assert_eq!((report.bits, report.fer), (1_000_000, Some(0.0)), "{subcarriers} {more}");
        // The impairments take up to 1 dB, and on 30 subcarriers the estimate has a deviation of 0.35 dB.
        assert!((33.0..36.0).contains(&report.radio.unwrap().measured_snr_db.unwrap()), "{subcarriers} {more}");
    }
}

#[test]
#[ignore = "needs the measured channels in PAIRWAVE_TEST_DATA"]
fn a_real_two_by_two_channel_delivers_every_frame() {
    let file = data().join("channels/walk_2x2.npy");
    let settings = "channel.model=measured link.tx=2 link.rx=2 channel.snr_db=38 channel.coherence=1000000";
    let report = framed(&format!("{settings} channel.file={}", file.display()), 20_000_000);
    assert_eq!((report.bits, report.fer), (20_000_000, Some(0.0)));
}

#[test]
fn tdl_channels_play_at_every_ofdm_size() {
    for (subcarriers, prefix) in [(16, 8), (32, 8), (100, 25), (128, 32), (1024, 72)] {
        for doppler_hz in [0, 2] {
            let channel = format!(
                "channel.model=tdl channel.profile=tdl-a channel.delay_spread_ns=30 channel.doppler_hz={doppler_hz}"
            );
            let link = format!(
                "link.rx=2 link.modulation=4qam link.pairing=x ofdm.subcarriers={subcarriers} ofdm.cyclic_prefix={prefix}"
            );
            let report = framed(&format!("{channel} {link} channel.snr_db=38"), 500_000);
            assert_eq!((report.bits, report.fer), (500_000, Some(0.0)), "{subcarriers} {doppler_hz}");
        }
    }
}

#[test]
fn the_evm_shows_the_noise_the_image_and_the_phase_noise() {
    let evm_db = |settings: &str| {
        let radio = framed(&format!("channel.model=awgn {settings}"), 200_000).radio.unwrap();
        assert!((radio.level_dbfs.unwrap() + 12.9).abs() < 0.5, "{radio:?}");
        radio.evm_db.unwrap()
    };
    assert!((evm_db("channel.snr_db=25 channel.cfo_hz=0") + 25.0).abs() < 1.0);
    let clean = evm_db("channel.snr_db=50");
    let imaged = evm_db("channel.snr_db=50 channel.tx_iq_image_db=-25");
    // The EVM is that of one header, and under phase noise it varies by 10 dB from header to header.
    let with_seed = |seed: u32| evm_db(&format!("channel.snr_db=50 channel.phase_noise_hz=1000 run.seed={seed}"));
    let jittered = (1..=6).map(with_seed).sum::<f64>() / 6.0;
    // A linewidth of Δf leaks π·Δf·T/3 of the power between subcarriers: −24.7 dB. That bounds the EVM, as the receiver takes each
    // symbol's delay out too, and leaves out the worst symbols as bursts.
    assert!(
        clean < -38.0 && (imaged + 25.0).abs() < 2.0 && (-29.7..-24.7).contains(&jittered),
        "{clean} {imaged} {jittered}"
    );
}

#[test]
fn slow_planning_is_no_stall() {
    let report = framed(
        "link.tx=2 link.rx=2 channel.model=awgn channel.snr_db=35 channel.clock_ppm=0 ofdm.subcarriers=2048 ofdm.cyclic_prefix=128",
        1_000_000,
    );
    assert_eq!((report.bits, report.fer, report.radio.unwrap().fault), (1_000_000, Some(0.0), None));
}

#[test]
fn after_overruns_the_link_recovers_and_a_file_says_where_its_gaps_are() {
    let faults = "channel.snr_db=35 radio.overrun_every=500000";
    let report = framed(faults, 20_000_000);
    let (lost, failed, overruns) =
        (report.frames_lost.unwrap(), report.frames_failed.unwrap(), report.radio.unwrap().overruns);
    assert!(
        overruns > 10 && lost > 0 && lost + failed <= 3 * overruns && failed <= overruns,
        "{lost} {failed} {overruns}"
    );
    assert_eq!(report.frames_sent, report.frames_received.map(|received| received + lost + failed));

    let (folder, data) = with_file(1_000_000);
    let output =
        folder.pairwave(&format!("run radio --json{}", sets(&format!("{faults} source.file=in sink.file=out"))));
    assert!(output.status == 1 && output.stderr.contains("gaps, at bytes"), "{}", output.stderr);
    let (report, mut mended): (Value, _) = (serde_json::from_str(&output.stdout).unwrap(), folder.read("out"));
    mended.resize(data.len(), 0);
    for gap in report["gaps"].as_array().unwrap() {
        let bytes = gap["start"].as_u64().unwrap() as usize..gap["end"].as_u64().map_or(data.len(), |end| end as usize);
        assert!(bytes.len() < 15_000, "{gap}");
        mended[bytes.clone()].copy_from_slice(&data[bytes]);
    }
    assert!(mended == data);
}

fn record(folder: &Folder, link: &str, name: &str) -> Value {
    let settings = format!("{link} source.file=in radio.transmit=file:{name} radio.receive=none");
    folder.pairwave(&format!("run radio --json{}", sets(&settings))).json()
}

fn play(folder: &Folder, link: &str, name: &str) -> Output {
    folder.pairwave(&format!(
        "run radio{}",
        sets(&format!("{link} sink.file=out radio.transmit=none radio.receive=file:{name}"))
    ))
}

#[test]
fn a_file_arrives_through_a_recording_and_a_cut_one_says_so() {
    for (link, name, bytes) in [
        ("", "a.cu8", 0),
        (TWO_BY_TWO, "a.ci8", 100_000),
        ("radio.format=ci16_be", "a.sigmf-meta", 3324),
        ("", "a", 300_000),
    ] {
        let (folder, data) = with_file(bytes);
        let frames = record(&folder, link, name)["frames_sent"].as_u64().unwrap();
        assert!(play(&folder, link, name).status == 0 && folder.read("out") == data, "{name}");
        if name == "a" {
            let metadata: Value = serde_json::from_slice(&folder.read("a.sigmf-meta")).unwrap();
            let starts = |list: &Value, key: &str, shift| {
                list.as_array().unwrap().iter().map(|one| one[key].as_u64().unwrap() + shift).collect::<Vec<_>>()
            };
            let found = starts(&folder.pairwave("sound a --json").json()["frames"], "ltf_start", 0);
            assert!(
                found.len() as u64 == frames && found == starts(&metadata["annotations"], "core:sample_start", 192)
            );
            play(&folder, "radio.sample_rate=1e6", name).assert_refused(&["20000000"]);
            assert!(play(&folder, "link.modulation=4qam", name).stderr.contains("same [link]"));

            folder.write("a.sigmf-data", &folder.read("a.sigmf-data")[..4_000_000]);
            let cut = play(&folder, link, name);
            assert!(
                cut.status == 1 && cut.stderr.contains("truncated") && cut.stderr.contains("to the end"),
                "{}",
                cut.stderr
            );
            assert!(folder.read("out").len() > 100_000 && data.starts_with(&folder.read("out")));
        }
    }
}

#[test]
#[ignore = "needs a Python with the sigmf package in PAIRWAVE_TEST_PYTHON"]
fn pythons_sigmf_validates_and_reads_a_recording() {
    let (folder, _) = with_file(20_000);
    let frames = record(&folder, &format!("{TWO_BY_TWO} radio.frequency=2.4e9 radio.format=ci16"), "a")["frames_sent"]
        .to_string();
    let script = "import sigmf, sys; r = sigmf.sigmffile.fromfile(sys.argv[1]); r.validate(); print(len(r.get_annotations()), r.read_samples().shape[1])";
    let python = std::env::var("PAIRWAVE_TEST_PYTHON").unwrap_or("python3".to_owned());
    let output = Output::of(Command::new(python).args(["-c", script]).arg(folder.path("a.sigmf-meta")));
    assert_eq!(output.stdout.trim(), format!("{frames} 2"), "{}", output.stderr);
}

#[test]
#[cfg(unix)]
fn two_processes_close_the_loop_over_udp_only_with_one_key() {
    let (folder, data) = with_file(1_000_000);
    assert!(Command::new("mkfifo").arg(folder.path("air.cf32")).status().unwrap().success());
    for (key, closed) in [("secret", true), ("wrong", false)] {
        let port = std::net::UdpSocket::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
        let settings = format!(
            "radio.feedback={port} radio.feedback_key=secret source.file=in radio.transmit=file:air.cf32 radio.receive=none"
        );
        let sender =
            folder.command(&format!("run radio --json{}", sets(&settings))).stdout(Stdio::piped()).spawn().unwrap();
        let heard = play(&folder, &format!("radio.feedback={port} radio.feedback_key={key}"), "air.cf32");
        let sent = Output::from(sender.wait_with_output().unwrap()).json();
        assert!(heard.status == 0 && folder.read("out") == data, "{}", heard.stderr);
        assert_eq!(sent["radio"]["frames_planned"].as_u64().unwrap() > 0, closed, "{sent}");
    }
}

#[test]
#[cfg(unix)]
fn a_pipe_that_gives_or_takes_nothing_does_not_hold_the_run() {
    for key in ["source.file", "source.file=in sink.file"] {
        let (folder, _) = with_file(1_000_000);
        assert!(Command::new("mkfifo").arg(folder.path("pipe")).status().unwrap().success());
        let _idle = std::fs::File::options().read(true).write(true).open(folder.path("pipe")).unwrap();
        let output =
            folder.pairwave(&format!("run radio --seconds 1{}", sets(&format!("channel.snr_db=35 {key}=pipe"))));
        assert_eq!(output.status, 1, "{key}: {}", output.stderr);
    }
}

#[test]
#[cfg(unix)]
fn a_pipe_as_the_sink_gets_zeros_for_lost_frames() {
    let (folder, _) = with_file(300_000);
    assert!(Command::new("mkfifo").arg(folder.path("pipe")).status().unwrap().success());
    let run = |sink: &str| {
        let settings = format!("channel.snr_db=6 source.file=in sink.file={sink}");
        folder.pairwave(&format!("run radio --json{}", sets(&settings)))
    };
    let report: serde_json::Value = serde_json::from_str(&run("out").stdout).unwrap();
    assert!(report["frames_lost"].as_u64() > Some(0) && report["frames_failed"].as_u64() > Some(0), "{report}");
    let path = folder.path("pipe");
    let reader = std::thread::spawn(move || std::fs::read(path).unwrap());
    run("pipe");
    assert!(reader.join().unwrap() == folder.read("out"));
}

#[test]
fn a_file_that_a_limit_cuts_short_has_a_gap() {
    let (folder, data) = with_file(100_000);
    let output =
        folder.pairwave(&format!("run radio --bits 1e5{}", sets("channel.snr_db=35 source.file=in sink.file=out")));
    assert!(output.status == 1 && output.stderr.contains("13296 to the end"), "{}", output.stderr);
    assert!(folder.read("out") == data[..13_296]);
}

#[test]
fn an_ideal_link_carries_a_file_and_names_each_wrong_byte() {
    let (folder, data) = with_file(100_001);
    for base in ["x-code", "ofdm-mimo", "mds"] {
        let report = folder
            .pairwave(&format!("run {base} --json{}", sets("channel.snr_db=70 source.file=in sink.file=out")))
            .json();
        assert!(folder.read("out") == data && report["bits"] == 800_008 && report["bit_errors"] == 0, "{report}");
        assert!((report["tx_power"].as_f64().unwrap() - 1.0).abs() < 0.02);
    }
    let output =
        folder.pairwave(&format!("run x-code --json{}", sets("channel.snr_db=27 source.file=in sink.file=out")));
    let (report, out): (Value, _) = (serde_json::from_str(&output.stdout).unwrap(), folder.read("out"));
    let named = report["gaps"]
        .as_array()
        .unwrap()
        .iter()
        .flat_map(|gap| gap["start"].as_u64().unwrap()..gap["end"].as_u64().unwrap());
    assert!(output.status == 1 && named.eq((0..data.len()).filter(|k| out[*k] != data[*k]).map(|k| k as u64)));
    assert_eq!(report["bit_errors"], out.iter().zip(&data).map(|(a, b)| (a ^ b).count_ones()).sum::<u32>());
}

#[test]
fn a_stall_and_a_dead_link_fail_with_their_reason() {
    for (settings, word) in [("radio.stall_after=200000", "stalled"), ("channel.snr_db=-20", "no frame arrived")] {
        let output = Folder::new().pairwave(&format!("run radio --bits 1e7{}", sets(settings)));
        assert!(output.status == 1 && output.stderr.contains(word), "{}", output.stderr);
    }
}

#[test]
fn bad_radio_settings_are_refused_before_anything_is_touched() {
    let (folder, data) = with_file(10);
    let hackrf = if cfg!(feature = "hackrf") { "radio.frequency" } else { "--features hackrf" };
    for (base, settings, word) in [
        ("hackrf", "", "names no end"),
        ("hackrf", "radio.transmit=driver=hackrf", hackrf),
        ("radio", "radio.transmit=usrp", "is no radio"),
        ("radio", "radio.transmit=file:a", "hears only itself"),
        ("radio", "radio.feedback=192.0.2.1:5000", "feedback_key"),
        ("radio", "source.file=in sink.file=./in", "same file"),
        ("radio", "source.file=absent sink.file=in", "check the path"),
        ("radio", "link.scheme=thp", "does not run"),
        ("radio", "ofdm.active=64", "52"),
        ("radio", "channel.adc_bits=0", "adc_bits"),
        ("radio", "channel.iq_image_db=25", "-200 to 0"),
        ("radio", "channel.phase_noise_hz=-1", "phase_noise_hz"),
        ("x-code", "radio.transmit=virtual radio.receive=virtual", "[ofdm]"),
        ("x-code", "channel.cfo_hz=5", "[radio]"),
    ] {
        folder.pairwave(&format!("run {base} --bits 1{}", sets(settings))).assert_refused(&[word]);
    }
    folder.pairwave("sweep radio --set radio.transmit=file:air --set radio.receive=none").assert_refused(&["virtual"]);
    assert_eq!(folder.read("in"), data);
}

/// The receiver's own samples on the virtual radio, as `[time][antenna]`, and the run's report.
fn tap_receiver(folder: &Folder, settings: &str, antennas: usize) -> (Vec<u8>, Value) {
    let mut graph = folder.pairwave(&format!("graph adaptive{}", sets(settings))).stdout;
    for antenna in 0..antennas {
        graph =
            graph.replace("connect = [", &format!("connect = [\n\"radio_source.outputs[{antenna}] > tap{antenna}\","));
        graph += &format!("\n[blocks.tap{antenna}]\ntype = \"file-sink\"\nfile = \"tap{antenna}\"\n");
    }
    folder.write("tapped.toml", graph);
    let report = folder.pairwave("run tapped.toml --samples 2M --json").json();
    let taps: Vec<_> = (0..antennas).map(|antenna| folder.read(&format!("tap{antenna}"))).collect();
    let sample = |time: usize| taps.iter().flat_map(move |tap| &tap[8 * time..][..8]);
    ((0..taps.iter().map(Vec::len).min().unwrap() / 8).flat_map(sample).copied().collect(), report)
}

#[test]
fn a_raw_recording_of_an_adaptive_link_decodes_from_within_eight_frames_of_a_cut() {
    let moving =
        "link.tx=2 link.rx=2 channel.model=tdl channel.profile=tdl-a channel.delay_spread_ns=50 channel.doppler_hz=5";
    for (settings, antennas) in [("", 1), ("radio.retransmit=true channel.snr_db=10", 1), (moving, 2)] {
        let folder = Folder::new();
        let (samples, live) = tap_receiver(&folder, settings, antennas);
        let count = |report: &Value, key: &str| report[key].as_u64().unwrap();
        let replay = |first: usize| {
            folder.write("heard.cf32", &samples[first * 8 * antennas..]);
            let ends = "radio.transmit=none radio.receive=file:heard.cf32";
            folder.pairwave(&format!("run adaptive --json{}", sets(&format!("{settings} {ends}")))).json()
        };
        let whole = replay(0);
        assert_eq!(whole["radio"]["frames_unreadable"], 0, "{whole}");
        assert_eq!(count(&whole, "frames_received"), count(&live, "frames_received"), "{whole}");

        // The frames that cannot be read come before the first description, and none is lost after that.
        let cut = replay(samples.len() / (8 * antennas) / 4);
        assert!(count(&cut["radio"], "frames_unreadable") < 8 && cut["frames_lost"] == 0, "{cut}");
        assert!(count(&cut["radio"], "frames_planned") > count(&live, "frames_received") * 6 / 10, "{cut}");
        assert!(count(&cut, "frames_received") > count(&live, "frames_received") * 5 / 10, "{cut}");
    }
}

/// A message in frames with retransmission, and the samples that its receiver heard.
fn heard_with_retransmission() -> (Folder, Vec<u8>, Vec<u8>) {
    let (folder, data) = with_file(400_000);
    let (samples, _) = tap_receiver(&folder, "radio.retransmit=true source.file=in", 1);
    (folder, data, samples)
}

const PLAY_HEARD: &str =
    "run adaptive --set radio.transmit=none --set radio.receive=file:heard.cf32 --set sink.file=out";

#[test]
fn a_cut_recording_with_retransmission_gives_the_rest_of_its_file() {
    let (folder, data, samples) = heard_with_retransmission();
    folder.write("heard.cf32", &samples[samples.len() / 8 / 4 * 8..]);
    let played = folder.pairwave(PLAY_HEARD);
    assert!(played.status == 1 && played.stderr.contains("gaps"), "{}", played.stderr);
    // The first quarter of the samples holds less than a quarter of the bytes, and eight frames hold less than a third.
    let out = folder.read("out");
    assert!(out.len() == data.len() && out[data.len() / 2..] == data[data.len() / 2..]);
}

#[test]
fn a_sender_that_begins_again_in_frames_of_other_sizes_leaves_no_gap() {
    let (folder, data, first) = heard_with_retransmission();
    for snr_db in [14, 17] {
        let settings = format!("radio.retransmit=true source.file=in channel.snr_db={snr_db} run.seed={snr_db}");
        let (second, _) = tap_receiver(&folder, &settings, 1);
        folder.write("heard.cf32", [&first[..first.len() / 8 / 2 * 8], &second].concat());
        let played = folder.pairwave(PLAY_HEARD);
        assert!(played.status == 0 && folder.read("out") == data, "{}", played.stderr);
    }
}
