//! Mutual information: against the model, against the running link, and through the command.

use num_complex::Complex32;
use pairwave::Qam;
use pairwave::study::Capacity;

use crate::common::*;

fn needed(base: &str, settings: &str, vary: &str, bits: f64) -> Vec<f64> {
    Capacity::to_reach(&curves(base, settings, vary), bits).unwrap().points.iter().map(|point| point.snr_db).collect()
}

fn bits(base: &str, settings: &str, vary: &str) -> Vec<f64> {
    Capacity::at(&curves(base, settings, vary), &[])
        .unwrap()
        .points
        .iter()
        .map(|point| point.mutual_information)
        .collect()
}

#[track_caller]
fn assert_gaps(snrs: &[f64], gaps: &[f64]) {
    assert!(snrs[1..].iter().zip(gaps).all(|(snr, gap)| (snr - snrs[0] - gap).abs() <= 0.15), "{snrs:?} for {gaps:?}");
}

#[test]
fn mutual_information_agrees_with_the_model() {
    let folder = Folder::new();
    assert_eq!(reference("capacity").len(), 32);
    for (toml, row) in reference("capacity") {
        folder.write("row.toml", toml);
        let found =
            folder.pairwave("capacity row.toml --json").json()["points"][0]["mutual_information"].as_f64().unwrap();
        let subchannels = row["flowgraph"]["link"]["tx"].as_f64().unwrap();
        assert!(
            (found - row["mutual_information"].as_f64().unwrap()).abs() <= 0.005 * subchannels,
            "{found} for {row}"
        );
    }
}

#[test]
fn the_gaps_to_gaussian_inputs_are_the_models() {
    let schemes = "link.scheme=gaussian,x-capacity,mercury,waterfilling";
    assert_gaps(&needed("capacity-2x2", "", schemes, 3.0), &[0.7, 1.7, 2.7]);
    // The model's 3.0 and 4.3 dB for the unpaired schemes come from 200 draws. A separate NumPy computation on 100,000
    // draws gives 4.13 dB for waterfilling.
    assert_gaps(&needed("bench-fading-4x4", "link.power=waterfilling run.threads=2", schemes, 12.0), &[0.9, 3.0, 4.13]);
    let ofdm = needed("capacity-ofdm", "link.power=waterfilling", schemes, 3.0);
    assert_gaps(&ofdm[..2], &[0.8]);
    assert_gaps(&ofdm[1..3], &[1.7]);
    for (bits, behind) in [(3.0, 0.3), (3.5, 0.8)] {
        assert_gaps(
            &needed("capacity-ofdm", "link.power=waterfilling", "link.pairing=hungarian,conjectured,x", bits),
            &[behind, 0.0],
        );
    }
}

#[test]
fn better_searches_and_powers_carry_more() {
    for snr_db in [0, 8, 16] {
        let snr = format!("channel.snr_db={snr_db}");
        let pairings = bits("capacity-ofdm", &snr, "link.pairing=best,hungarian,random");
        assert!(pairings[0] >= pairings[1] && pairings[1] > pairings[2], "{pairings:?}");
        let powers = bits("capacity-ofdm", &snr, "link.power=optimal,waterfilling,equal");
        assert!(powers[0] > powers[1] - 1e-4 && powers[0] > powers[2], "{powers:?}");
    }
}

#[test]
fn the_full_precoder_lies_between_pairing_and_capacity() {
    let settings = "link.tx=4 link.rx=4 channel.gains=[0.8,0.4,0.4,0.2] channel.snr_db=16";
    let found = bits("capacity-2x2", settings, "link.scheme=x-capacity,full-precoder,gaussian");
    assert!(found[1] > found[0] + 0.02 && found[1] < found[2], "{found:?}");
}

#[test]
fn the_mean_over_rayleigh_fading_is_the_textbooks() {
    // log₂(e)·e^(1/snr)·E₁(1/snr) at 10 dB.
    for ofdm in ["", "ofdm.subcarriers=64 ofdm.cyclic_prefix=0"] {
        let found = bits("demo", &format!("link.tx=1 link.rx=1 channel.snr_db=10 {ofdm}"), "link.scheme=gaussian");
        assert!((found[0] - 2.9065).abs() < 0.008, "{found:?}");
    }
}

#[test]
fn a_running_link_receives_the_information_that_is_predicted() {
    let folder = Folder::new();
    let taps = "connect = [\n\"mapper > sent\", \"combiner > received\",";
    let sinks = "[blocks.sent]\ntype='file-sink'\nfile='sent'\n[blocks.received]\ntype='file-sink'\nfile='received'";
    folder.write(
        "tapped.toml",
        folder.pairwave("graph capacity-ofdm --set channel.snr_db=10").stdout.replace("connect = [", taps) + sinks,
    );
    let run = folder.pairwave("run tapped.toml --bits 512000 --json");
    assert!(
        run.json()["ber"].as_f64().unwrap() > 0.05 && run.stderr.contains("without a code the raw BER can be high")
    );

    let [sent, received] =
        ["sent", "received"].map(|name| bytemuck::pod_collect_to_vec::<u8, Complex32>(&folder.read(name)));
    let plan = folder.pairwave("plan tapped.toml --json").json();
    let levels = [0, 1, 2, 3].map(|label| f64::from(Qam::QAM16.point(label).im));
    let mut doubt = 0.0;
    for (k, (sent, received)) in sent.chunks(2).zip(received.chunks(2)).enumerate() {
        let pair = &plan["pairs"][k % 16];
        let [strong, weak] = ["strong", "weak"]
            .map(|side| pair[side]["gain"].as_f64().unwrap() * pair[side]["power"].as_f64().unwrap().sqrt());
        let (sin, cos) = pair["angle_deg"].as_f64().unwrap().to_radians().sin_cos();
        for part in [|z: Complex32| f64::from(z.re), |z: Complex32| f64::from(z.im)] {
            let likelihood = |u: f64, v: f64| {
                let distance = (part(received[0]) - strong * (cos * u + sin * v)).powi(2)
                    + (part(received[1]) - weak * (cos * v - sin * u)).powi(2);
                (-distance / 0.1).exp()
            };
            doubt += (levels.iter().flat_map(|u| levels.map(|v| likelihood(*u, v))).sum::<f64>()
                / likelihood(part(sent[0]), part(sent[1])))
            .log2();
        }
    }
    let predicted =
        folder.pairwave("capacity tapped.toml --json").json()["points"][0]["mutual_information"].as_f64().unwrap();
    assert!(
        (4.0 - doubt / sent.len() as f64 - predicted).abs() < 0.012,
        "{} for {predicted}",
        4.0 - doubt / sent.len() as f64
    );
}

#[test]
fn results_are_written_as_csv_json_and_plots() {
    let folder = Folder::new();
    let study = "capacity capacity-2x2 --snr -4:4:12 --vary link.scheme=svd,y-code --vary channel.gains=[1,1],[1,0.1]";
    let printed = folder.pairwave(&format!("{study} --target 2 --out c.csv --plot c.svg --json")).json();
    assert_eq!((printed["points"].as_array().unwrap().len(), printed["targets"].as_array().unwrap().len()), (20, 4));
    assert_eq!(printed["points"][19]["settings"]["channel.gains"], serde_json::json!([1, 0.1]));
    let csv = String::from_utf8(folder.read("c.csv")).unwrap();
    assert!(csv.starts_with("snr_db,mutual_information,") && csv.lines().count() == 21);
    assert!(String::from_utf8(folder.read("c.svg")).unwrap().contains("y-code gains=[1,0.1]"));
    assert_eq!(folder.pairwave("plan capacity-ofdm --plot p.png").status, 0);
    assert!(folder.read("p.png").starts_with(b"\x89PNG"));
}

#[test]
fn what_cannot_be_computed_is_refused_with_what_can() {
    let folder = Folder::new();
    for (line, words) in [
        ("capacity capacity-2x2 --target 4", &["less than 4 bits", "link.modulation=16qam"][..]),
        ("capacity capacity-2x2 --target -1", &["--target -1"]),
        ("capacity capacity-2x2 --target 3 --set link.scheme=mercury --set channel.gains=[1,0]", &["at most 2.000"]),
        ("capacity capacity-ofdm --set link.scheme=full-precoder", &["4 subchannels of 4qam", "x-capacity"]),
        ("capacity capacity-2x2 --set link.modulation=256qam", &["64qam", "mercury"]),
        ("capacity capacity-2x2 --snr 9:1:3", &["backward"]),
        ("capacity capacity-2x2 --vary link.scheme", &["table.key=a,b"]),
        ("capacity capacity-2x2 --plot c.pdf", &["--plot", ".svg or .png"]),
        ("capacity capacity-2x2 --out no/c.csv", &["--out", "cannot be written"]),
        ("run capacity-2x2 --set link.scheme=gaussian", &["`pairwave capacity` only", "x-capacity"]),
    ] {
        folder.pairwave(line).assert_refused(words);
    }
}
