//! Hopeless links get a warning, advice is legal, and numbers take their units.

use serde_json::{Value, json};

use crate::common::*;

fn warnings(flowgraph: &str, settings: &str) -> String {
    load(flowgraph, &settings.split_whitespace().collect::<Vec<_>>()).warnings().join("\n")
}

const MOVING: &str = "channel.model=tdl channel.profile=tdl-a channel.delay_spread_ns=50 channel.snr_db=60";

#[test]
fn hopeless_links_get_a_warning_and_their_mended_forms_none() {
    for (flowgraph, hopeless, word, mend) in [
        ("radio", format!("{MOVING} channel.doppler_hz=5k"), "holds an estimate", "channel.doppler_hz=5"),
        ("radio", format!("{MOVING} channel.doppler_hz=30 link.tx=2 link.rx=2"), "plan", "link.scheme=multiplex"),
        ("radio", "channel.model=rayleigh link.tx=2 link.rx=2".to_owned(), "channel.coherence", "channel.coherence=5k"),
        ("x-code", "link.scheme=golden link.detector=mmse link.rx=1".to_owned(), "link.rx = 2", "link.rx=2"),
        ("x-code", "link.scheme=multiplex channel.model=awgn link.rx=1".to_owned(), "transmit antenna 1", "link.rx=2"),
        (
            "x-code",
            "channel.model=diagonal channel.gains=[1,0]".to_owned(),
            "link.streams = 1",
            "channel.gains=[1,0.5]",
        ),
    ] {
        assert!(warnings(flowgraph, &hopeless).contains(word), "{hopeless}");
        assert_eq!(warnings(flowgraph, &format!("{hopeless} {mend}")), "");
    }
}

#[test]
fn no_built_in_flowgraph_has_a_warning() {
    for entry in pairwave::flowgraph::catalog().flowgraphs.iter().filter(|entry| entry.name != "measured") {
        let loaded = pairwave::flowgraph::Description::load(entry.name, &[""; 0]);
        assert!(loaded.is_err() || loaded.unwrap().warnings().is_empty(), "{}", entry.name);
    }
}

#[test]
fn the_advice_for_a_channel_longer_than_the_transform_is_legal() {
    let long = "channel.delay_spread_ns=10us ofdm.subcarriers=64 ofdm.cyclic_prefix=16 ofdm.active=52";
    let warning = warnings("tdl", long);
    let after = |words: &str| warning.split(words).nth(1).unwrap().split(' ').next().unwrap().to_owned();
    let advice =
        format!("ofdm.cyclic_prefix={} ofdm.subcarriers={}", after("a prefix of "), after("ofdm.subcarriers = "));
    assert_eq!(warnings("tdl", &format!("{long} {advice}")), "");
}

#[test]
fn every_commands_json_has_the_warnings_that_it_printed() {
    let folder = Folder::new();
    let link = "x-code --set channel.model=diagonal --set channel.gains=[1,0]";
    for line in [
        "run LINK --bits 1e3",
        "graph LINK",
        "plan LINK",
        "capacity LINK",
        "sweep LINK --bits 1e3 --out r.json",
        "plot r.json",
        "list",
    ] {
        let output = folder.pairwave(&format!("{} --json", line.replace("LINK", link)));
        let printed: Vec<&str> = output.stderr.lines().filter_map(|line| line.strip_prefix("warning: ")).collect();
        assert!(
            output.json()["warnings"] == json!(printed) && printed.len() == usize::from(line.contains("LINK")),
            "{line}"
        );
    }
    let few = folder.pairwave("run x-code --set channel.coherence=1e9 --bits 1e5 --json").json();
    assert!(few["warnings"][0].as_str().unwrap().contains("only 1 independent draw"));
}

#[test]
fn numbers_take_units_in_files_and_flags() {
    let folder = Folder::new();
    let text = include_str!("../../flowgraphs/radio.toml")
        .replace("\n[radio]", "\n[radio]\nfrequency = 2.412 GHz  # channel 1\nlo_offset = \"-1.5M\"");
    folder.write("mine.toml", text);
    let settings = sets("radio.sample_rate=10MS/s channel.cfo_hz=100k channel.snr_db=-3dB channel.coherence=2k");
    let Value::Object(tables) = folder.pairwave(&format!("graph mine.toml --json{settings}")).json() else { panic!() };
    let number = |table: &str, key: &str| tables[table][key].as_f64().unwrap();
    assert_eq!(["frequency", "lo_offset", "sample_rate"].map(|key| number("radio", key)), [2.412e9, -1.5e6, 1e7]);
    assert_eq!(["cfo_hz", "snr_db", "coherence"].map(|key| number("channel", key)), [1e5, -3.0, 2e3]);
    assert_eq!(folder.pairwave("run x-code --bits 1.5k --seconds 1min --json").json()["bits"], 1500);
    folder.pairwave("graph radio --set channel.cfo_hz=3dB").assert_refused(&["channel.cfo_hz"]);
}

#[test]
fn eb_n0_stands_in_for_the_snr() {
    let folder = Folder::new();
    for line in ["run x-code --bits 1e5", "run coded --bits 1e5"] {
        let by_bit = folder.pairwave(&format!("{line} --json --set channel.ebn0_db=7")).json();
        assert!((by_bit["ebn0_db"].as_f64().unwrap() - 7.0).abs() < 1e-9);
        let by_snr = folder.pairwave(&format!("{line} --json --set channel.snr_db={}", by_bit["snr_db"])).json();
        assert!(by_bit["bit_errors"] == by_snr["bit_errors"] && by_bit["bit_errors"] != 0);
    }
    let swept = "sweep x-code --set channel.ebn0_db=7 --snr 10,14 --bits 1e4 --out r.json --plot r.svg --theory --json";
    assert_eq!(folder.pairwave(swept).json()["points"][1]["flowgraph"]["channel"]["snr_db"], 14.0);
    folder.pairwave("graph x-code --set channel.ebn0_db=7 --set channel.snr_db=7").assert_refused(&["keep one"]);
}
