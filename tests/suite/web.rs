//! `run --web` over plain HTTP, and the blocks' figures.

use std::io::Write;
use std::process::Command;

use serde_json::{Value, json};

use crate::common::*;
use crate::served::Served;

/// The error rate of the next bits, after those that may be under way.
fn next_ber(run: &Served) -> f64 {
    let counts = |least: f64| {
        let state = run.state_when(|state| state["report"]["bits"].as_f64() > Some(least));
        ["bits", "bit_errors"].map(|field| state["report"][field].as_f64().unwrap())
    };
    let from = counts(counts(0.0)[0] + 1e7);
    let to = counts(from[0] + 3e6);
    (to[1] - from[1]) / (to[0] - from[0])
}

#[test]
fn the_snr_and_the_pairing_change_while_it_runs() {
    for name in ["ofdm-hungarian", "radio"] {
        let folder = Folder::new();
        let mut run = Served::pairwave(folder.command(&format!("run {name}")));
        // The strongest subchannel's partner is the weakest with the first pairing, and a middling one with the second.
        let shows = |state: &Value, pairing: &str, partners: std::ops::Range<u64>| {
            let rank = |pair: &Value, side: &str| pair[side]["rank"].as_u64().unwrap();
            let strongest =
                state["plan"]["pairs"].as_array().into_iter().flatten().min_by_key(|pair| rank(pair, "strong"));
            state["plan"]["pairing"] == pairing && strongest.is_some_and(|pair| partners.contains(&rank(pair, "weak")))
        };
        run.state_when(|state| {
            shows(state, "hungarian", 45..64) && state["constellations"][3]["index"].as_u64() > Some(24)
        });
        let before = next_ber(&run);
        assert_eq!(run.ask("POST /settings", &json!({"snr_db": 15, "pairing": "conjectured"})).0, 204);
        run.state_when(|state| shows(state, "conjectured", 20..40) && state["snr_db"] == 15.0);
        let noisy = next_ber(&run);
        assert_eq!(run.ask("POST /settings", &json!({"snr_db": 22})).0, 204);
        let conjectured = next_ber(&run);
        assert!(
            before < 2e-4 && noisy > 1e-2 && conjectured > 2.0 * before && conjectured < 4e-3,
            "{name}: {before} {noisy} {conjectured}"
        );

        Command::new("kill").args(["-INT", &run.child.id().to_string()]).status().unwrap();
        let report: Value = serde_json::from_reader(run.child.stdout.take().unwrap()).unwrap();
        assert_eq!(
            (&report["snr_db"], &report["changes"][1]["setting"]),
            (&json!(22.0), &json!("link.pairing=conjectured"))
        );
    }
}

#[test]
fn a_framed_link_shows_its_spectrum_and_level() {
    let folder = Folder::new();
    let run = Served::pairwave(folder.command("run radio --set channel.model=awgn --set channel.snr_db=30"));
    let state =
        run.state_when(|state| state["spectra"][0].is_object() && state["report"]["radio"]["evm_db"].is_number());
    let (spectrum, number) = (&state["spectra"][0], |value: &Value| value.as_f64().unwrap());
    assert!((number(&spectrum["level_dbfs"]) + 13.0).abs() < 2.0, "{spectrum}");
    assert!(number(&spectrum["bins_dbfs"][64]) > number(&spectrum["bins_dbfs"][2]) + 15.0, "{spectrum}");
}

#[test]
fn the_noise_shows_a_band_that_can_be_switched_off_and_on() {
    let folder = Folder::new();
    let band = "channel.interferers=[{kind='noise',level_db=-15,offset_hz=4e6,bandwidth_hz=3e6}]";
    let run = Served::pairwave(folder.command(&format!(
        "run adaptive --set channel.model=awgn --set link.tx=2 --set link.rx=2 --set channel.snr_db=30 --set {band}"
    )));
    // Each antenna gets half of the power, so the SNR is 27 dB. Within the band the SINR is 15 dB less 10·log₁₀(52/64 · 20/3).
    let shows = |state: &Value, subcarrier: usize, sinr_db: f64| {
        let [signal, noise] = ["signal_db", "noise_db"].map(|field| state["subcarriers"][subcarrier][field].as_f64());
        signal.zip(noise).is_some_and(|(signal, noise)| (signal - noise - sinr_db).abs() < 2.0)
    };
    for (on, within_db) in [(true, 7.7), (false, 27.0), (true, 7.7)] {
        assert_eq!(run.ask("POST /settings", &json!({"interferers": on})).0, 204);
        run.state_when(|state| {
            state["interferers"] == on && shows(state, 38, within_db) && (on || shows(state, 5, 27.0))
        });
    }
    let changes = &run.state_when(|_| true)["report"]["changes"];
    assert!(changes[0]["setting"] == "channel.interferers=off" && changes[2].is_null(), "{changes}");
}

#[test]
fn a_new_snr_leaves_the_ideal_links_interferer_at_its_level() {
    let folder = Folder::new();
    let noise = "channel.interferers=[{kind='noise',level_db=-14}]";
    let run = Served::pairwave(folder.command(&format!(
        "run ofdm-hungarian --set channel.model=awgn --set ofdm.sample_rate=20e6 --set channel.snr_db=40 --set {noise}"
    )));
    let before = next_ber(&run);
    assert_eq!(run.ask("POST /settings", &json!({"snr_db": 60})).0, 204);
    let after = next_ber(&run);
    assert!(before > 1e-3 && (after / before - 1.0).abs() < 0.1, "{before} {after}");
}

#[test]
fn open_loop_links_show_their_equalised_symbols() {
    let framed = "radio --set link.scheme=golden --set link.tx=2 --set link.rx=2 --set channel.model=awgn";
    let alamouti = "space-time --set link.scheme=alamouti --set link.rx=1 --set link.fec=ldpc-1/2";
    for line in [framed, alamouti, "mds --set mds.m=2 --set mds.n=4 --set mds.d=2"] {
        let folder = Folder::new();
        let modulation = if line.starts_with("mds") { "" } else { "--set link.modulation=16qam" };
        let run = Served::pairwave(folder.command(&format!("run {line} {modulation} --set channel.snr_db=45")));
        let state = run.state_when(|state| state["constellations"][0]["points"][500].is_array());
        let points = state["constellations"][0]["points"].as_array().unwrap();
        let on_level = |part: &Value| {
            [1.0, 3.0].iter().any(|level| (part.as_f64().unwrap().abs() * 10f64.sqrt() - level).abs() < 0.3)
        };
        let near = points.iter().filter(|point| on_level(&point[0]) && on_level(&point[1])).count();
        assert!(10 * near > 9 * points.len() && state["plan"].is_null(), "{line}: {near} of {}", points.len());
    }
}

#[test]
fn other_hosts_other_pages_and_bad_settings_change_nothing() {
    let folder = Folder::new();
    let run = Served::pairwave(folder.command("run x-code"));
    let (own, json) = (format!("Host: localhost:{}\r\n", run.port), "Content-Type: application/json\r\n");
    for headers in [
        "Host: pairwave.example\r\n".to_owned(),
        format!("Host: localhost.example:{}\r\n", run.port),
        format!("{own}Origin: http://pairwave.example\r\n"),
        format!("{own}Origin: http://localhost:1\r\n"),
        format!("{own}Origin: null\r\n"),
        String::new(),
    ] {
        assert_eq!(run.raw("GET /state", &headers, "").0, 403, "{headers}");
        assert_eq!(run.raw("POST /settings", &format!("{headers}{json}"), r#"{"snr_db":1}"#).0, 403, "{headers}");
    }
    assert_eq!(run.raw("POST /settings", &format!("{own}Content-Type: text/plain\r\n"), r#"{"snr_db":1}"#).0, 415);
    for (settings, status, words) in [
        (json!({"snr_db": 999}), 400, "channel.snr_db = 999"),
        (json!({"snr_db": 1, "pairing": "hungry"}), 400, "hungarian"),
        (json!({"pairing": "best"}), 400, "no effect"),
        (json!({"snr_db": 1, "interferers": false}), 400, "no interferers"),
        (json!({"snr_db": 1, "rx_gain": "auto"}), 400, "no such radio"),
        (json!({"tx_gain": true}), 400, "is no gain"),
        (json!({"scheme": "svd"}), 422, "scheme"),
        (json!({"pairing": "x".repeat(2000)}), 413, ""),
    ] {
        let answer = run.ask("POST /settings", &settings);
        assert!(answer.0 == status && answer.1.contains(words), "{answer:?}");
    }
    let state = run.state_when(|_| true);
    assert!(state["snr_db"] == 24.0 && state["report"]["changes"].is_null());
    for path in ["/", "/view.js", "/charts.js", "/controls.js", "/figures.js", "/page.js", "/view.css"] {
        let (status, head, body) =
            run.raw(&format!("GET {path}"), &format!("{own}Origin: http://localhost:{}\r\n", run.port), "");
        assert!(status == 200 && head.contains("default-src 'self'") && !body.contains("://"), "{path}");
    }
    folder.pairwave(&format!("run x-code --web --port {}", run.port)).assert_refused(&["--port", "0 for any"]);
}

#[test]
fn clients_that_stall_hold_up_nothing() {
    let folder = Folder::new();
    let run = Served::pairwave(folder.command("run ofdm-mimo"));
    let whole = "GET /state HTTP/1.1\r\nHost: localhost\r\n\r\n";
    let stalled = [whole.repeat(200), whole[..20].to_owned(), String::new()].map(|text| {
        let mut stream = run.connect();
        stream.write_all(text.as_bytes()).unwrap();
        stream
    });
    let bits = |state: &Value| state["report"]["bits"].as_u64().unwrap();
    let before = bits(&run.state_when(|_| true));
    assert!(bits(&run.state_when(|state| bits(state) > before + 10_000_000)) > before);
    drop(stalled);
}

#[test]
fn each_block_reports_its_items_and_its_time() {
    let folder = Folder::new();
    let figures = |line: &str| {
        let report = folder.pairwave(&format!("run {line} --bits 3072000 --blocks --json")).json();
        let blocks = report["blocks"].as_array().unwrap().clone();
        assert!(
            blocks.iter().all(|block| block["busy_seconds"].as_f64() > Some(0.0) && block["items"].as_u64() > Some(0)),
            "{report}"
        );
        move |name: &str| blocks.iter().find(|block| block["name"] == name).unwrap()["items"].as_u64().unwrap()
    };
    let items = figures("coded");
    assert_eq!(
        ["source", "ldpc_encoder", "mapper", "ofdm_mod", "detector", "sink"].map(items),
        [384_000, 512_000, 1_024_000, 1_280_000, 4_096_000, 384_000]
    );
    assert_eq!(figures("custom-wiring")("sum"), 384_000);
    let items = figures("radio");
    // The receiver may end the run while the silence after the last frame is still on its way.
    assert!(items("framer") - items("radio_sink") < 100_000 && items("deframer") > 1_000_000);
    let table = folder.pairwave("run x-code --bits 1e6 --blocks").stdout;
    assert!(
        table.contains("M items/s") && table.lines().any(|line| line.starts_with("planner") && line.ends_with('%')),
        "{table}"
    );
}

#[test]
fn a_link_that_is_down_says_so_in_its_state_and_its_metrics_and_comes_up_again() {
    let folder = Folder::new();
    let run = Served::pairwave(folder.command("run radio --set radio.sample_rate=2e6"));
    for (snr_db, is_up) in [(35, true), (-10, false), (35, true)] {
        assert_eq!(run.ask("POST /settings", &json!({"snr_db": snr_db})).0, 204);
        let state = run.state_when(|state| state["report"]["radio"]["link_up"] == is_up);
        assert_eq!(state["report"]["radio"]["last_heard_seconds"].as_f64().unwrap() > 1.0, !is_up);
        let metrics = run.ask("GET /metrics", &Value::Null).1;
        assert!(metrics.contains(&format!("\npairwave_link_up {}\n", u8::from(is_up))), "{metrics}");
        assert_eq!(metrics.contains("pairwave_snr_db"), is_up);
        for line in metrics.lines().filter(|line| !line.starts_with('#')) {
            let (name, value) = line.split_once(' ').unwrap();
            let kind = if name.ends_with("_total") { "counter" } else { "gauge" };
            assert!(name.starts_with("pairwave_") && metrics.contains(&format!("# TYPE {name} {kind}\n")), "{line}");
            assert!(value.parse::<f64>().unwrap().is_finite());
        }
    }
}

#[test]
fn the_points_and_the_subchannels_of_an_adaptive_link_are_of_one_plan() {
    let folder = Folder::new();
    let channel = "channel.model=tdl channel.profile=tdl-a channel.delay_spread_ns=50 channel.doppler_hz=5";
    let run =
        Served::pairwave(folder.command(&format!("run adaptive{}", sets(&format!("link.tx=2 link.rx=2 {channel}")))));
    let mut seconds = 0.0;
    for _ in 0..6 {
        let is_new = |state: &Value| state["report"]["seconds"].as_f64() > Some(seconds);
        let state = run.state_when(|state| is_new(state) && state["constellations"][3]["paired"] == true);
        seconds = state["report"]["seconds"].as_f64().unwrap();
        // The last panel shows the last pair of the points' own plan.
        let pairs = state["plan"]["pairs"].as_array().unwrap();
        assert_eq!(state["constellations"][3]["index"], pairs.len() - 1);
        let subchannels = pairs
            .iter()
            .flat_map(|pair| [&pair["strong"], &pair["weak"]])
            .chain(state["plan"]["singles"].as_array().unwrap());
        let power: f64 = subchannels.map(|subchannel| subchannel["power"].as_f64().unwrap()).sum();
        assert!((power / 52.0 - 1.0).abs() < 0.01, "{power}");
    }
}
