//! Error rates against an independent model, through the flowgraph.

use pairwave::flowgraph::Description;

use crate::common::*;

/// Within four combined standard errors plus 1%.
#[track_caller]
pub fn assert_agrees(ber: f64, error: f64, row: &serde_json::Value) {
    let (expected, its_error) = (row["ber"].as_f64().unwrap(), row["stderr"].as_f64().unwrap());
    assert!(error < 0.02 * expected, "too few bits for {row}");
    assert!((ber - expected).abs() <= 4.0 * error.hypot(its_error) + 0.01 * expected, "{ber} for {row}");
}

fn check(name: &str, rows: usize) {
    assert_eq!(reference(name).len(), rows);
    for (toml, row) in reference(name) {
        let report = run(&Description::parse(name, &toml).unwrap(), 12_000_000);
        assert_agrees(report.ber, stderr(&report), &row);
        assert!((report.tx_power - 1.0).abs() < 0.005 || report.scheme == "thp");
    }
}

#[test]
fn flat_links_agree_with_the_model() {
    check("pairs", 28);
}

#[test]
fn ofdm_links_agree_with_the_model() {
    check("ofdm", 7);
}

#[test]
fn the_rival_precoders_agree_with_the_model() {
    check("rivals", 23);
}

#[test]
fn gmd_and_ucd_agree_with_the_model_as_far_as_their_decompositions_are_unique() {
    assert_eq!(reference("decompositions").len(), 6);
    for (toml, row) in reference("decompositions") {
        let report = run(&Description::parse("decompositions", &toml).unwrap(), 30_000_000);
        assert!((report.ber / row["ber"].as_f64().unwrap() - 1.0).abs() < 0.1, "{} for {row}", report.ber);
        assert!((report.tx_power - 1.0).abs() < 0.005);
    }
}

#[test]
fn the_open_loop_schemes_agree_with_the_model() {
    check("open-loop", 16);
}

#[test]
#[ignore = "needs the measured channels in PAIRWAVE_TEST_DATA"]
fn measured_channels_agree_with_the_model() {
    check("measured", 8);
}

#[test]
fn every_vector_path_agrees_with_the_model() {
    let (folder, rows) = (Folder::new(), [reference("pairs"), reference("ofdm"), reference("open-loop")].concat());
    for path in pairwave_core::internal::math::Isa::available() {
        for (toml, row) in [4, 6, 7, 13, 18, 31, 36, 39, 46].map(|index| &rows[index]) {
            folder.write("row.toml", toml);
            let report =
                Output::of(folder.command("run row.toml --bits 8e6 --json").env("PAIRWAVE_SIMD", path.name())).json();
            let number = |field: &str| report[field].as_f64().unwrap();
            assert_eq!(report["simd"], path.name());
            assert_agrees(number("ber"), (number("ber_high") - number("ber_low")) / 3.92, row);
        }
    }
}
