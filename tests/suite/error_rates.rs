//! What the error rates must show, where no reference row says it.

use pairwave::flowgraph::Description;

use crate::common::*;

fn with(base: &str, settings: &str) -> Description {
    load(base, &settings.split_whitespace().collect::<Vec<_>>())
}

#[test]
fn the_y_code_reaches_one_error_in_a_thousand_within_its_margin() {
    for (antennas, bits, snr_db) in [(2, 4, 14.3), (2, 8, 23.4), (4, 8, 12.6), (4, 16, 21.8)] {
        let link = format!("link.scheme=y-code link.tx={antennas} link.rx={antennas} link.bits_per_use={bits}");
        let report = run(&with("demo", &format!("{link} channel.snr_db={}", snr_db + 0.15)), 30_000_000);
        assert!(report.ber_high < 1e-3, "{report:?}");
    }
}

#[test]
fn qpsk_on_awgn_and_rayleigh_matches_the_textbook() {
    let link = "link.scheme=svd link.tx=1 link.rx=1 link.bits_per_use=2 channel.snr_db=7";
    let snr = 10f64.powf(0.7);
    let (awgn, rayleigh) = (0.5 * libm::erfc((snr / 2.0).sqrt()), 0.5 * (1.0 - (snr / (2.0 + snr)).sqrt()));
    for (model, expected) in [("awgn", awgn), ("rayleigh", rayleigh)] {
        for ofdm in ["", "ofdm.subcarriers=16 ofdm.cyclic_prefix=4 ofdm.active=11"] {
            let report = run(&with("demo", &format!("{link} channel.model={model} {ofdm}")), 4_000_000);
            assert!(
                (report.ber - expected).abs() < 4.0 * stderr(&report),
                "{model} {ofdm}: {} for {expected}",
                report.ber
            );
        }
    }
}

#[test]
fn hungarian_is_never_worse_than_x_or_conjectured() {
    let flat = "link.tx=6 link.rx=6 channel.coherence=8";
    let links = [
        ("ofdm-hungarian", "", 4, 4),
        ("ofdm-hungarian", "", 4, 14),
        ("ofdm-hungarian", "", 4, 20),
        ("ofdm-mimo", "", 12, 24),
        ("demo", flat, 12, 9),
    ];
    for scheme in ["x-code", "x-precoder", "y-code", "y-precoder"] {
        for (base, more, bits, snr_db) in links {
            let settings = format!("{more} link.scheme={scheme} link.bits_per_use={bits} channel.snr_db={snr_db}");
            let report = |pairing| run(&with(base, &format!("{settings} link.pairing={pairing}")), 3_000_000);
            let hungarian = report("hungarian");
            for other in ["x", "conjectured"].map(report) {
                let margin = 3.0 * stderr(&hungarian).hypot(stderr(&other));
                assert!(hungarian.ber <= other.ber + margin, "{settings}: {} against {}", hungarian.ber, other.ber);
            }
        }
    }
}

#[test]
fn the_interval_covers_the_truth_also_when_errors_come_in_bursts() {
    // The model's rate for this link; see tests/reference/pairs.jsonl.
    let truth = 0.004871;
    for (coherence, bits) in [(1, 100_000), (1024, 2_000_000)] {
        let link = with("x-code", &format!("channel.snr_db=22 channel.coherence={coherence} run.threads=1"));
        let reports: Vec<_> =
            (0..200).map(|seed| run(&link.with(&[format!("run.seed={seed}")]).unwrap(), bits)).collect();
        let covered = reports.iter().filter(|report| (report.ber_low..=report.ber_high).contains(&truth)).count();
        assert!((183..=198).contains(&covered), "{covered} of 200 at coherence {coherence}");
    }
}

#[test]
fn the_counts_depend_on_the_seed_and_not_on_the_threads() {
    for (base, more) in [
        ("x-code", ""),
        ("bench-fading-4x4", "link.pairing=random channel.coherence=5"),
        ("ofdm-hungarian", "channel.snr_db=15"),
        ("ofdm-mimo", "channel.model=rayleigh"),
    ] {
        let counts = |settings: &str| {
            let report = run(&with(base, &format!("{more} {settings}")), 3_000_001);
            (report.bits, report.bit_errors, report.ber_high, report.tx_power)
        };
        let one = counts("run.threads=1");
        assert_eq!((one.0, one.1 > 100), (3_000_001, true));
        assert_eq!([one, one], [counts("run.threads=2"), counts("run.threads=5")]);
        assert_ne!(one, counts("run.seed=2"));
    }
}

#[test]
fn taps_longer_than_the_prefix_warn_and_interfere() {
    let at = |prefix| with("ofdm-hungarian", &format!("channel.snr_db=60 ofdm.cyclic_prefix={prefix}"));
    assert!(at(4).link().warnings().is_empty() && run(&at(4), 1_000_000).bit_errors == 0);
    assert!(at(1).link().warnings()[0].contains("cyclic_prefix") && run(&at(1), 1_000_000).ber > 1e-4);
}

#[test]
fn the_largest_links_run() {
    for settings in [
        "link.tx=64 link.rx=64 link.streams=63 link.modulation=256qam",
        "link.tx=1 link.rx=64 link.modulation=64qam",
        "link.tx=4 link.rx=3 link.modulation=4qam ofdm.subcarriers=8192 ofdm.cyclic_prefix=512",
    ] {
        let report = run(&with("demo", &format!("{settings} channel.snr_db=90")), 100_000);
        assert_eq!((report.bits, report.bit_errors), (100_000, 0), "{settings}");
    }
}
