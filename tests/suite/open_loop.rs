//! The schemes that need no feedback.

use pairwave::study::StopRule;
use pairwave::{Link, Qam};

use crate::common::*;

fn crossing(settings: &str, near: f64, ber: f64, errors: u64) -> f64 {
    let mut rule = StopRule::default();
    rule.min_errors = Some(errors);
    let found = sweep(&curves("space-time", settings, ""), &[near - 0.5, near + 0.5], rule).crossings(ber)[0].snr_db;
    found.unwrap_or_else(|| panic!("{settings} does not cross near {near}"))
}

#[test]
fn the_space_time_codes_need_the_snrs_of_the_model() {
    for (scheme, snrs) in
        [("alamouti", &[10.1, 16.6, 22.5][..]), ("multiplex", &[18.5, 26.4]), ("sezginer-sari-3/4", &[13.9, 21.8])]
    {
        for (modulation, snr_db) in ["qpsk", "16qam", "64qam"].into_iter().zip(snrs) {
            let found = crossing(&format!("link.scheme={scheme} link.modulation={modulation}"), *snr_db, 1e-3, 30_000);
            assert!((found - snr_db).abs() <= 0.15, "{scheme} {modulation}: {found}");
        }
    }
}

#[test]
fn tcjm_leads_the_rotation_as_in_the_model() {
    let one = "link.tx=1 link.rx=1 link.bits_per_use=4 link.scheme";
    let lead = crossing(&format!("{one}=rotation"), 34.3, 5e-5, 10_000)
        - crossing(&format!("{one}=tcjm-beta link.detector=dcs-1"), 33.0, 5e-5, 10_000);
    assert!((lead - 1.3).abs() <= 0.15, "{lead}");
}

#[test]
fn coding_gains_and_paprs_follow_from_the_codebooks() {
    let codebook = |scheme, qam| Link::builder(scheme).modulation(qam).build().unwrap().codebook().unwrap();
    for (scheme, gain, paprs) in [
        ("sezginer-sari", 2.0, &[2.8136, 5.3663, 6.4934][..]),
        ("silver", 16.0 / 7.0, &[4.0866, 6.6393, 7.7663]),
        ("golden", 3.2, &[]),
    ] {
        for (k, qam) in [Qam::QAM4, Qam::QAM16, Qam::QAM64].into_iter().enumerate() {
            let found = codebook(scheme, qam);
            assert!(
                (found.coding_gain.unwrap() - gain).abs() < 1e-9
                    && paprs.get(k).is_none_or(|papr| (found.papr_db - papr).abs() < 1e-4),
                "{found:?}"
            );
        }
    }
}

#[test]
fn distances_and_diversity_follow_from_the_codebooks() {
    for (scheme, expected) in [
        ("tcjm-alpha", (2, 1.0, 2.0)),
        ("tcjm-beta", (2, 2.0, 4.0)),
        ("tcjm-gamma", (2, 2.0, 3.0)),
        ("qcjm", (3, 2.0, 5.0)),
    ] {
        let found = Link::builder(scheme).build().unwrap().codebook().unwrap();
        assert_eq!(
            (found.diversity.unwrap(), found.product_distance.unwrap(), found.squared_distance.unwrap()),
            expected
        );
    }
    for (scheme, rotated, diversity) in [
        ("rotation", false, 2),
        ("vandermonde", false, 3),
        ("hadamard", false, 1),
        ("fourier", false, 1),
        ("fourier", true, 4),
        ("hadamard", true, 4),
    ] {
        let link = Link::builder(scheme).modulation(Qam::QAM4).spread(4, rotated).build().unwrap();
        assert_eq!(link.codebook().unwrap().diversity, Some(diversity), "{scheme} {rotated}");
    }
}

#[test]
fn every_bit_arrives_at_every_size_flat_and_in_ofdm() {
    let taps = "ofdm.subcarriers=37 ofdm.cyclic_prefix=4 ofdm.sample_rate=1e6 channel.model=tdl channel.profile=eva channel.coherence=3";
    let space_time = "link.scheme=alamouti,multiplex,sezginer-sari,sezginer-sari-3/4,golden,silver link.modulation=qpsk,64qam,256qam link.rx=2,3";
    for ofdm in ["", taps] {
        for (base, settings, vary) in [
            ("space-time", "", space_time),
            ("space-time", "link.rx=1", "link.scheme=alamouti,golden"),
            ("space-time", "link.tx=4 link.rx=4 link.scheme=multiplex", "link.detector=ml,zf,mmse,zf-dfe"),
            ("space-time", "link.tx=1", "link.scheme=rotation,vandermonde,hadamard,fourier link.rx=1,2"),
            ("mds", "", "link.scheme=mds,qcjm,tcjm-gamma link.rx=1,3 link.detector=ml,dcs-2"),
        ] {
            for description in curves(base, &format!("{settings} {ofdm} channel.snr_db=110"), vary).descriptions() {
                let report = run(description, 60_001);
                assert!(
                    (report.bits, report.bit_errors) == (60_001, 0) && (report.tx_power - 1.0).abs() < 0.04,
                    "{}: {report:?}",
                    description.link()
                );
            }
        }
    }
}

#[test]
fn a_spread_in_ofdm_gains_from_subcarriers_that_are_far_apart() {
    let channel = "channel.model=tdl channel.profile=etu ofdm.sample_rate=3e6 link.bits_per_use=4 channel.snr_db=28";
    let points = sweep(
        &curves("ofdm-hungarian", channel, "link.scheme=svd,rotation,tcjm-beta"),
        &[],
        StopRule::exactly(4_000_000),
    )
    .points;
    assert!(points[1..].iter().all(|point| point.report.ber < 0.4 * points[0].report.ber), "{points:?}");
}

#[test]
fn a_frame_is_twelve_channels() {
    let report = run(&load("mds", &["link.scheme=tcjm-beta", "channel.snr_db=22"]), 4_800_000);
    assert_eq!(report.frames_sent, Some(100_000));
    assert!((report.fer.unwrap() / (1.0 - (1.0 - report.wer).powi(4)) - 1.0).abs() < 0.02);
}

#[test]
fn the_reduced_sphere_decoder_visits_fewer_nodes_for_the_same_errors() {
    let points =
        sweep(&curves("space-time", "", "link.detector=sphere,reduced-sphere,ml"), &[], StopRule::exactly(1_000_000))
            .points;
    assert!(
        points[1].report.visited_nodes.unwrap() < 0.6 * points[0].report.visited_nodes.unwrap()
            && points[2].report.visited_nodes.is_none()
    );
    assert!(points.iter().all(|point| point.report.bit_errors.abs_diff(points[0].report.bit_errors) <= 8));
}

#[test]
fn a_searched_matrix_can_be_given_back_and_bad_codes_are_refused() {
    let folder = Folder::new();
    let matrix = folder.pairwave("plan mds --json").json()["matrix"].to_string();
    let errors =
        |more: &str| folder.pairwave(&format!("run mds --bits 1e6 --json {more}")).json()["bit_errors"].clone();
    assert_eq!(errors(&format!("--set mds.matrix={matrix}")), errors(""));
    for (base, settings, words) in [
        ("mds", "mds.m=7 mds.n=10 mds.d=3", &["impossible", "only 9 such rows"][..]),
        (
            "mds",
            "mds.m=4 mds.n=4 mds.matrix=['1010','0101','1010','0101']",
            &["not MDS", "rows [1, 2] and columns [1, 2]"],
        ),
        ("mds", "mds.matrix=['10']", &["12 rows of 8 bits"]),
        ("mds", "link.detector=zf", &["dcs-1"]),
        ("mds", "link.scheme=qcjm link.bits_per_use=4", &["sends 2"]),
        ("space-time", "link.tx=3", &["link.tx = 2"]),
        ("space-time", "link.bits_per_use=6", &["4, 8, 12 or 16"]),
        ("space-time", "link.rx=1 link.detector=zf", &["link.rx = 2"]),
        ("space-time", "link.modulation=256qam link.detector=exhaustive", &["2^32"]),
        ("space-time", "link.scheme=svd link.detector=mmse", &["does not apply"]),
        ("custom-wiring", "link.scheme=golden", &["diversity-encoder"]),
    ] {
        folder
            .pairwave(&format!("run {base} --bits 100 --set {}", settings.replace(' ', " --set ")))
            .assert_refused(words);
    }
}
