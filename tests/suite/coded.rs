//! Links with an error-correcting code, and the scheme `auto`.

use pairwave::study::{Capacity, StopRule};

use crate::common::*;

fn settings(text: &str) -> Vec<&str> {
    text.split_whitespace().collect()
}

fn snrs_for_fer(base: &str, set: &str, vary: &str, snrs: &[f64], fer: f64) -> Vec<f64> {
    let mut rule = StopRule::default();
    (rule.min_draws, rule.max_bits) = (100, 6_000_000);
    let crossings = sweep(&curves(base, set, vary), snrs, rule).frame_crossings(fer);
    crossings.iter().map(|crossing| crossing.snr_db.expect(&crossing.curve)).collect()
}

#[test]
fn pairs_made_for_the_code_lead_mercury_and_svd() {
    let snrs: Vec<f64> = (0..19).map(|step| 13.2 + 0.15 * f64::from(step)).collect();
    let needed = snrs_for_fer("coded", "", "link.scheme=x-capacity,mercury,svd", &snrs, 1e-2);
    assert!(needed[1] - needed[0] > 0.5 && needed[2] - needed[0] > 1.1, "{needed:?}");
}

#[test]
fn the_sum_of_the_bits_informations_is_the_models() {
    let needed = |set: &str| Capacity::to_reach(&curves("coded", set, ""), 3.0).unwrap().points.remove(0);
    for (set, expected) in [
        ("link.scheme=svd", 14.1),
        ("link.scheme=mercury", 13.4),
        ("link.fec=none link.measure=bits", 13.6),
        ("", 12.5),
    ] {
        let point = needed(set);
        assert!((point.snr_db - expected).abs() < 0.1 && point.measure == "bits", "{set}: {point:?}");
    }
    for scheme in ["auto", "e-dmin", "bit-loading", "y-precoder"] {
        let both =
            curves("capacity-2x2", &format!("link.scheme={scheme} channel.snr_db=9"), "link.measure=bits,symbols");
        let points = Capacity::at(&both, &[]).unwrap().points;
        let lead = points[1].mutual_information - points[0].mutual_information;
        assert!((-0.01..0.5).contains(&lead) && points[0].mutual_information > 1.5, "{points:?}");
    }
}

/// The rows were made by `benches/peers/sionna_ldpc.py`. Its 20 flooding iterations do the work of about 11 layered ones.
#[test]
fn the_curves_on_awgn_are_within_a_fifth_of_a_db_of_sionna() {
    let text = include_str!("../reference/sionna-ldpc.jsonl");
    let rows = text.lines().map(|line| serde_json::from_str::<serde_json::Value>(line).unwrap());
    let rows: Vec<_> = rows.collect();
    assert!(rows.len() >= 8);
    for row in rows {
        let parts = (row["n"].as_f64().unwrap() / (row["n"].as_f64().unwrap() - row["k"].as_f64().unwrap())).round();
        let set = format!(
            "link.scheme=svd link.tx=1 link.rx=1 link.bits_per_use=2 channel.model=awgn link.fec=ldpc-{}/{parts}",
            parts - 1.0
        );
        let set = set + if row["schedule"] == "flooding" { " link.fec_iterations=11" } else { "" };
        for point in row["points"].as_array().unwrap() {
            let [snr_db, failed, blocks] = ["snr_db", "failed", "blocks"].map(|field| point[field].as_f64().unwrap());
            let ours =
                sweep(&curves("x-code", &set, ""), &[snr_db - 0.2, snr_db + 0.2], StopRule::exactly(2_000_000)).points;
            assert!(
                ours[0].report.fer > Some(failed / blocks) && ours[1].report.fer < Some(failed / blocks),
                "{set} {point}"
            );
        }
    }
}

#[test]
fn a_run_and_a_sweep_count_the_same_information_bits_and_blocks() {
    for (base, set) in [
        ("coded", "channel.snr_db=13.2"),
        ("coded", "channel.snr_db=15 link.fec=ldpc-5/6 link.llr=max-log ofdm.active=31 link.fec_bits=1000"),
        ("coded", "channel.snr_db=13.1 ofdm.subcarriers=4096 link.pairing=x"),
        (
            "x-code",
            "link.fec=ldpc-2/3 link.tx=3 link.rx=3 link.bits_per_use=18 channel.coherence=77 channel.snr_db=17.5",
        ),
        ("x-code", "link.fec=ldpc-1/2 link.scheme=auto link.bits_per_use=6 channel.snr_db=5"),
        ("x-code", "link.fec=ldpc-1/2 link.scheme=thp channel.snr_db=10"),
        ("space-time", "link.fec=ldpc-3/4 link.scheme=silver link.bits_per_use=4 channel.snr_db=7"),
        ("mds", "link.fec=ldpc-1/2 link.scheme=qcjm channel.snr_db=4"),
    ] {
        let (description, bits) = (load(base, &settings(set)), 700_001);
        let (ran, swept) =
            (run(&description, bits), &sweep(&curves(base, set, ""), &[], StopRule::exactly(bits)).points[0].report);
        let block = description.link().fec().unwrap();
        assert_eq!((ran.bits, ran.frames_sent), (bits, Some(bits.div_ceil(block.data_bits as u64))), "{set}");
        assert_eq!(
            (ran.bits, ran.bit_errors, ran.frames_failed),
            (swept.bits, swept.bit_errors, swept.frames_failed),
            "{set}"
        );
        assert!(ran.bit_errors > 0 && ran.ber < 0.3, "{set}: {}", ran.ber);
        let information = description.link().bits_per_use() * block.fec.rate();
        assert!((ran.snr_db - ran.ebn0_db - 10.0 * information.log10()).abs() < 1e-9);
    }
}

#[test]
fn a_file_arrives_whole_where_it_would_not_without_the_code() {
    let (folder, data): (_, Vec<u8>) = (Folder::new(), (0..200_003u32).map(|k| (k / 300) as u8).collect());
    folder.write("in", &data);
    for link in [
        "coded --set channel.snr_db=15",
        "radio --set channel.snr_db=19",
        "radio --set channel.snr_db=19 --set link.scheme=auto",
        "radio --set channel.snr_db=7 --set link.modulation=4qam --set link.scheme=x-capacity",
        "radio --set channel.snr_db=14 --set link.scheme=alamouti --set link.tx=2 --set link.rx=2 --set channel.model=awgn",
    ] {
        let line = format!("run {link} --json --set source.file=in --set sink.file=out --set link.fec=");
        let report =
            folder.pairwave(&format!("{line}ldpc-{}", if link.contains("4qam") { "1/2" } else { "3/4" })).json();
        assert!(folder.read("out") == data && report["fer"] == 0.0, "{link}: {report}");
        assert!((521..540).contains(&report["frames_sent"].as_u64().unwrap()), "{link}: {report}");
        assert_eq!(folder.pairwave(&format!("{line}none")).status, 1, "{link}");
    }
}

#[test]
fn a_framed_link_counts_the_blocks_that_fail() {
    let report =
        run(&load("radio", &settings("link.fec=ldpc-3/4 link.scheme=x-capacity channel.snr_db=12.5")), 3_000_000);
    let [sent, received, failed, lost] =
        [report.frames_sent, report.frames_received, report.frames_failed, report.frames_lost].map(Option::unwrap);
    assert!(
        sent == received + failed + lost && (970..1000).contains(&sent) && failed > 10 && received > 10,
        "{report:?}"
    );
    assert!((failed as f64 / sent as f64 - report.wer).abs() < 0.05, "{report:?}");
}

#[test]
fn llrs_go_to_a_file_for_another_decoder() {
    let folder = Folder::new();
    let graph = folder.pairwave("graph x-code").stdout.replace("\"detector\"", "\"soft-detector\"");
    folder.write("soft.toml", graph.replace("\"ber-sink\"", "\"file-sink\"\nitem = \"f32\"\nfile = \"llrs\""));
    folder.pairwave("run soft.toml --bits 8000 --json").json();
    let llrs: Vec<f32> = folder.read("llrs").as_chunks().0.iter().map(|bytes| f32::from_ne_bytes(*bytes)).collect();
    assert!(llrs.len() == 8000 && llrs.iter().filter(|llr| llr.abs() > 4.0).count() > 7500);
}

#[test]
fn what_cannot_be_coded_is_refused() {
    let folder = Folder::new();
    for (line, words) in [
        ("graph coded --set link.fec=turbo", &["link.fec", "ldpc-5/6", "none"][..]),
        ("graph coded --set link.fec_bits=100", &["link.fec_bits", "704"]),
        ("graph coded --set link.fec_iterations=0", &["link.fec_iterations"]),
        ("graph coded --set link.llr=hard", &["link.llr", "max-log"]),
        ("graph mds --set link.fec=ldpc-1/2 --set link.detector=dcs-1", &["dcs-1", "LLRs"]),
        (
            "graph space-time --set link.fec=ldpc-1/2 --set link.scheme=golden --set link.modulation=256qam",
            &["2^16", "mmse"],
        ),
        ("graph custom-wiring --set blocks.mapper.type=ldpc-encoder", &["blocks.mapper.type", "fec ="]),
    ] {
        folder.pairwave(line).assert_refused(words);
    }
}

/// With the same draws and noise, a lead of 0.2 dB is a lower error rate at 0.2 dB less.
#[test]
fn auto_leads_the_best_other_scheme_in_the_four_rayleigh_rows() {
    for (antennas, bits, snr_db, rival) in
        [(2, 4, 14.0, "bit-loading"), (2, 8, 23.0, "bit-loading"), (4, 8, 11.7, "e-dmin"), (4, 16, 20.4, "bit-loading")]
    {
        let ber = |scheme: &str, snr_db: f64| {
            let set = format!("link.scheme={scheme} link.tx={antennas} link.rx={antennas} link.bits_per_use={bits}");
            sweep(&curves("auto", &set, ""), &[snr_db], StopRule::exactly(6_000_000)).points[0].report.ber
        };
        let (ours, theirs) = (ber("auto", snr_db - 0.2), ber(rival, snr_db));
        assert!(ours < theirs && (8e-4..1.2e-3).contains(&theirs), "{antennas}, {bits}: {ours} for {theirs}");
    }
}

#[test]
fn plan_shows_what_auto_chose() {
    let plan = Folder::new()
        .pairwave("plan coded --set link.scheme=auto --set link.bits_per_use=6 --set channel.snr_db=23 --json")
        .json();
    let (pairs, singles) = (plan["pairs"].as_array().unwrap(), plan["singles"].as_array().unwrap());
    let all: Vec<_> = pairs.iter().flat_map(|pair| [&pair["strong"], &pair["weak"]]).chain(singles).collect();
    let sum = |field: &str| all.iter().map(|one| one[field].as_f64().unwrap()).sum::<f64>();
    assert!(all.len() == 32 && sum("bits") == 192.0 && (sum("power") - 32.0).abs() < 1e-6);
    assert!(pairs.iter().any(|pair| pair["codebook"] == "x" && pair["strong"]["bits"] != pair["weak"]["bits"]));
}
