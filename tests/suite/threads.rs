//! More threads change nothing but the speed.

use serde_json::Value;

use crate::common::*;

/// A run's JSON without what depends on time, or on the order in which powers are added up.
fn counts(folder: &Folder, line: &str, threads: usize) -> Value {
    let mut report: Value =
        serde_json::from_str(&folder.pairwave(&format!("{line} --threads {threads} --json")).stdout).unwrap();
    for field in ["seconds", "mbit_per_s", "msamples_per_s"] {
        report[field].take();
    }
    report["tx_power"] = report["tx_power"].as_f64().map(|power| (power * 1e3).round()).into();
    report
}

/// One thread runs the flowgraph's blocks. More run the whole link each, on pieces of the stream.
#[test]
fn an_ideal_link_reports_the_same_on_any_number_of_threads() {
    let folder = Folder::new();
    for (flowgraph, settings) in [
        ("x-code", "channel.snr_db=15"),
        ("x-code", "link.tx=3 link.rx=3 link.bits_per_use=18 channel.coherence=777"),
        ("x-code", "channel.coherence=1e9 channel.snr_db=12"),
        ("auto", "channel.snr_db=14"),
        ("bench-ofdm", "channel.snr_db=20 ofdm.cyclic_prefix=2"),
        ("tdl", "channel.snr_db=15"),
        ("coded", "channel.snr_db=13.2"),
        ("space-time", "channel.snr_db=12"),
        ("mds", "channel.snr_db=12"),
    ] {
        let line = format!("run {flowgraph} --bits 2000003{}", sets(settings));
        let one = counts(&folder, &line, 1);
        assert!(one["bit_errors"].as_u64().unwrap() > 0, "{line}");
        assert_eq!([&one, &one], [&counts(&folder, &line, 2), &counts(&folder, &line, 16)], "{line}");
    }
}

#[test]
fn a_run_that_is_stopped_has_counted_the_start_of_the_stream() {
    let folder = Folder::new();
    let stopped = counts(&folder, "run bench-ofdm --set channel.snr_db=20 --seconds 0.3", 3);
    let bits = stopped["bits"].as_u64().unwrap();
    assert!(
        bits == 0 || stopped == counts(&folder, &format!("run bench-ofdm --set channel.snr_db=20 --bits {bits}"), 1)
    );
}

#[test]
fn a_damaged_recording_gives_the_same_frames_with_threads_for_the_payloads() {
    let folder = Folder::new();
    let data: Vec<u8> = (0..400_000u32).map(|k| (k.wrapping_mul(k) >> 11) as u8).collect();
    folder.write("in", &data);
    let send = sets("source.file=in radio.transmit=file:air.cf32 radio.receive=none");
    folder.pairwave(&format!("run bench-modem --json{send}")).json();

    // Samples are lost, silenced and put in, at places that fall anywhere in the frames.
    let mut damaged = Vec::new();
    let sample = 2 * size_of::<[f32; 2]>();
    for (index, stretch) in folder.read("air.cf32").chunks(30_011 * sample).enumerate() {
        let cut = [1, 80, 700, 3000, 0][index % 5] * sample;
        damaged.extend(&stretch[cut.min(stretch.len())..]);
        damaged.resize(damaged.len() + [0, 0, cut, 900 * sample][index % 4], 0);
    }
    folder.write("damaged.cf32", damaged);
    let receive = |threads: usize| {
        let settings = sets("sink.file=out radio.transmit=none radio.receive=file:damaged.cf32");
        let report = counts(&folder, &format!("run bench-modem{settings}"), threads);
        let frames = ["frames_received", "frames_failed", "frames_lost"].map(|field| report[field].as_u64().unwrap());
        (frames, report["radio"]["frames_unreadable"].clone(), report["radio"]["gaps"].clone(), folder.read("out"))
    };
    let one = receive(1);
    assert!(one.0[0] > 500 && one.0[1] > 20, "{:?}", one.0);
    assert!(receive(2) == one && receive(5) == one);
}
