//! Sweeps: their counts, their files, and their shards.

use std::ops::ControlFlow;
use std::process::{Command, Stdio};

use pairwave::study::{Destination, Shard, StopRule, Sweep, SweepResults};
use serde_json::Value;

use crate::common::*;

const STUDY: &str = "sweep x-code --snr 14,20 --vary link.scheme=svd,y-precoder --set channel.coherence=3";

/// All of each point that does not depend on time.
fn counts(result: &Value) -> Vec<Value> {
    let timeless = |point: &Value| {
        let mut point = point.clone();
        point
            .as_object_mut()
            .unwrap()
            .retain(|key, _| !["seconds", "mbit_per_s", "msamples_per_s"].contains(&key.as_str()));
        point
    };
    result["points"].as_array().unwrap().iter().map(timeless).collect()
}

#[test]
fn a_sweep_counts_exactly_what_a_run_does() {
    let folder = Folder::new();
    folder.write("h.npy", npy("7, 3, 1, 1", &(0..42).map(|k| (k as f32).sin()).collect::<Vec<_>>()));
    let measured = format!("channel.file={} channel.age=2 channel.coherence=3", folder.path("h.npy").display());
    for (base, settings) in [
        ("x-code", ""),
        ("x-code", "channel.coherence=1000 link.scheme=bit-loading link.bits_per_use=10"),
        ("x-code", "channel.coherence=7 link.tx=3 link.rx=3 link.modulation=64qam channel.estimation_error_db=-20"),
        ("y-precoder", "channel.snr_db=20"),
        ("ofdm-hungarian", "ofdm.cyclic_prefix=1 ofdm.active=51 link.modulation=4qam channel.snr_db=8"),
        ("tdl", "link.scheme=thp"),
        ("tdl", "channel.delay_spread_ns=200"),
        ("measured", &measured),
        ("space-time", "link.detector=sphere channel.coherence=3"),
        ("space-time", "link.scheme=sezginer-sari-3/4 link.modulation=64qam ofdm.subcarriers=19 ofdm.cyclic_prefix=2"),
        ("mds", "channel.coherence=5"),
        ("mds", "channel.model=awgn channel.snr_db=8"),
        ("ofdm-hungarian", "link.scheme=vandermonde channel.snr_db=18 ofdm.cyclic_prefix=2"),
    ] {
        let curves = curves(base, settings, "");
        let (swept, ran) = (
            sweep(&curves, &[], StopRule::exactly(2_500_001)).points.remove(0).report,
            run(curves.descriptions().next().unwrap(), 2_500_001),
        );
        assert_eq!(
            (swept.bits, swept.bit_errors, swept.wer, swept.ber_high),
            (ran.bits, ran.bit_errors, ran.wer, ran.ber_high),
            "{base} {settings}"
        );
        assert_eq!((swept.fer, swept.visited_nodes), (ran.fer, ran.visited_nodes), "{base} {settings}");
        // The last byte of a run may begin one more word.
        assert!(ran.bit_errors > 100 && (swept.tx_power - ran.tx_power).abs() < 2e-4, "{base} {settings}");
    }
}

/// The SNR at which `svd` errs once in a thousand. Only the weakest mode errs there, and its power gain is exponential
/// with a mean of 1/n. At 4×4 and 16 bits this is 38.94 dB, too near the edge of the table's 38.8 for a simulation to decide.
fn svd_in_closed_form(antennas: u32, bits: u32) -> f64 {
    let ber = |snr_db: f64| {
        let tail = |scale: f64| {
            0.5 - 0.5 / (1.0 + f64::from(antennas * antennas) / (scale * 10f64.powf(snr_db / 10.0))).sqrt()
        };
        (if bits == 2 * antennas { tail(0.5) } else { 0.75 * tail(0.1) + 0.5 * tail(0.9) - 0.25 * tail(2.5) })
            / f64::from(antennas)
    };
    (0..50_000).map(|step| f64::from(step) / 1000.0).find(|snr_db| ber(*snr_db) < 1e-3).unwrap()
}

#[test]
fn every_scheme_needs_the_snr_of_the_models_table() {
    let schemes = ["svd", "x-code", "x-precoder", "y-code", "y-precoder", "arith-mber", "e-dmin", "bit-loading"];
    let mut rule = StopRule::default();
    rule.min_errors = Some(12_000);
    for (antennas, bits, snrs) in [
        (2, 4, [30.1, 15.6, 15.5, 14.3, 14.2, 14.3, 14.2, 14.0]),
        (2, 8, [36.1, 25.1, 24.1, 23.4, 23.4, 25.8, 0.0, 23.0]),
        (4, 8, [32.9, 13.3, 13.2, 12.6, 12.8, 12.4, 11.7, 12.0]),
        (4, 16, [38.8, 23.3, 22.5, 21.8, 21.7, 24.2, 0.0, 20.4]),
    ] {
        for (scheme, snr_db) in schemes.into_iter().zip(snrs).filter(|entry| entry.1 > 0.0) {
            let streams = if scheme == "arith-mber" { antennas / 2 } else { antennas };
            let link = format!(
                "link.scheme={scheme} link.tx={antennas} link.rx={antennas} link.streams={streams} link.bits_per_use={bits}"
            );
            let expected = if scheme == "svd" { svd_in_closed_form(antennas, bits) } else { snr_db };
            assert!((expected - snr_db).abs() <= 0.15, "{link}: {expected} for {snr_db}");
            // The curve of `svd` is shallow, so its crossing takes more errors.
            let rule = if scheme == "svd" { StopRule::exactly(60_000_000) } else { rule };
            let found =
                sweep(&curves("demo", &link, ""), &[expected - 0.3, expected + 0.3], rule).crossings(1e-3)[0].snr_db;
            assert!(found.is_some_and(|found| (found - expected).abs() <= 0.15), "{link}: {found:?} for {expected}");
        }
    }
}

#[test]
fn points_stop_on_errors_and_draws_or_on_the_budget_whatever_the_threads() {
    let (folder, study) =
        (Folder::new(), "sweep x-code --snr 0,26,60 --set channel.coherence=256 --max-bits 2e7 --json");
    let result = folder.pairwave(&format!("{study} --threads 1")).json();
    assert_eq!(counts(&result), counts(&folder.pairwave(&format!("{study} --threads 3")).json()));
    let number = |point: usize, field: &str| result["points"][point][field].as_f64().unwrap();
    assert!(
        (1000.0..1300.0).contains(&number(0, "trials")) && number(1, "bit_errors") >= 1000.0 && number(1, "bits") < 2e7
    );
    assert!(
        number(2, "bits") == 2e7
            && number(2, "ber") == 0.0
            && number(2, "ber_high") > 1e-7
            && result["points"][2]["upper_bound"] == true
    );
}

#[test]
fn the_gain_of_pairing_ends_where_the_transmitter_knows_too_little() {
    let curves = curves("demo", "", "channel.estimation_error_db=-80,-20,0 link.scheme=svd,y-precoder");
    let rates: Vec<f64> =
        sweep(&curves, &[], StopRule::exactly(8_000_000)).points.iter().map(|point| point.report.ber).collect();
    let known = sweep(&crate::common::curves("demo", "", "link.scheme=svd"), &[], StopRule::exactly(8_000_000)).points
        [0]
    .report
    .ber;
    assert!(
        (rates[0] / known - 1.0).abs() < 0.01
            && rates[0] > 50.0 * rates[1]
            && rates[1] < rates[3]
            && rates[4] < rates[5],
        "{rates:?}"
    );
}

#[test]
fn a_killed_sweep_carries_on_to_the_counts_of_an_unbroken_one() {
    let (folder, study) = (Folder::new(), format!("{STUDY} --bits 6e7 --json"));
    let unbroken = counts(&folder.pairwave(&study).json());
    for file in ["r.json", "r.csv"] {
        let line = format!("{study} --out {file} --threads 1");
        let mut child = folder.command(&line).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
        while !folder.path(file).exists() {
            assert!(child.try_wait().unwrap().is_none() || folder.path(file).exists());
            std::thread::sleep(std::time::Duration::from_millis(2));
        }
        child.kill().unwrap();
        child.wait().unwrap();
        assert!(!SweepResults::load(folder.path(file)).unwrap().is_complete());
        assert_eq!(counts(&folder.pairwave(&line).json()), unbroken);
        assert!(SweepResults::load(folder.path(file)).unwrap().is_complete());
    }
}

#[test]
fn merged_shards_equal_the_single_run() {
    let (folder, study) = (Folder::new(), format!("{STUDY} --bits 2000003 --json"));
    for shard in [
        "1/3 --out a.json",
        "2/3 --out b.csv",
        "3/3 --out c.json",
        "1/2 --out half.json",
        "3/3 --seed 2 --out other.json",
    ] {
        folder.pairwave(&format!("{study} --shard {shard}")).json();
    }
    let merged = folder.pairwave("merge c.json a.json b.csv --out all.json --json").json();
    assert_eq!(counts(&merged), counts(&folder.pairwave(&study).json()));
    assert_eq!(folder.pairwave("merge a.json c.json --partial --json").json()["complete"], false);
    for (files, words) in [
        ("a.json c.json", &["missing shard 2/3"][..]),
        ("a.json b.csv a.json", &["duplicate", "1/3"]),
        ("a.json b.csv other.json", &["other.json", "foreign"]),
        ("a.json half.json", &["half.json", "foreign"]),
        ("a.json b.csv c.json --out a.json", &["a.json", "another --out"]),
    ] {
        folder.pairwave(&format!("merge {files}")).assert_refused(words);
    }
}

#[test]
#[ignore = "needs mpirun"]
fn shards_take_their_rank_from_a_real_mpirun() {
    let (folder, study) = (Folder::new(), format!("{STUDY} --bits 3e6 --json"));
    let mut mpirun = Command::new("mpirun");
    mpirun.args([
        "--allow-run-as-root",
        "--oversubscribe",
        "--host",
        "localhost:3",
        "-n",
        "3",
        env!("CARGO_BIN_EXE_pairwave"),
    ]);
    // Nothing is to be started over a remote shell, and none need be installed.
    mpirun.env("OMPI_MCA_plm", "isolated").current_dir(folder.path(""));
    let output = Output::of(mpirun.args(format!("{study} --shard auto --out r.json").split(' ')));
    assert_eq!(output.status, 0, "{}", output.stderr);
    let merged = folder.pairwave("merge r.1-of-3.json r.2-of-3.json r.3-of-3.json --json").json();
    assert_eq!(counts(&merged), counts(&folder.pairwave(&study).json()));
}

#[test]
#[cfg(unix)]
fn the_sbatch_script_runs_with_the_variables_of_a_slurm_array() {
    let folder = Folder::new();
    for task in ["1", "2"] {
        let mut script = Command::new("bash");
        script.arg(concat!(env!("CARGO_MANIFEST_DIR"), "/scripts/sweep.sbatch")).current_dir(folder.path(""));
        script.envs([("PAIRWAVE", env!("CARGO_BIN_EXE_pairwave")), ("BITS", "6e5"), ("SLURM_ARRAY_TASK_ID", task)]);
        assert_eq!(Output::of(script.envs([("SLURM_ARRAY_TASK_MIN", "1"), ("SLURM_ARRAY_TASK_COUNT", "2")])).status, 0);
    }
    assert_eq!(
        folder.pairwave("merge study.1-of-2.json study.2-of-2.json --json").json()["points"][38]["bits"],
        600_000
    );
}

#[test]
fn bad_requests_are_refused_and_leave_files_alone() {
    let folder = Folder::new();
    folder.pairwave("sweep x-code --bits 1e4 --out good.json --json").json();
    let good = String::from_utf8(folder.read("good.json")).unwrap();
    folder.write("cut.json", &good[..good.len() / 2]);
    folder.write("edited.json", good.replace("\"bits\": 10000", "\"bits\": 10001"));
    folder.write("future.json", good.replacen("\"version\": 1", "\"version\": 2", 1));
    folder.write("notes.csv", "a,b\n1,2\n");
    for (more, words) in [
        ("--snr 30:2:10", &["--snr", "backward"][..]),
        ("--snr ,", &["--snr"]),
        ("--out no/r.json", &["--out", "cannot be written"]),
        ("--out cut.json", &["cut.json", "corrupt"]),
        ("--out edited.json", &["edited.json", "fails its check"]),
        ("--out future.json", &["newer"]),
        ("--out notes.csv", &["notes.csv", "corrupt"]),
        ("--out good.json --seed 2", &["different study"]),
        ("--out good.json --set link.scheme=svd", &["different study"]),
        ("--out good.json --shard 1/2", &["shard 1/1"]),
        ("--shard 0/2", &["count from 1"]),
        ("--shard auto", &["mpirun"]),
        ("--vary link.scheme=svd,nope", &["nope"]),
        ("--set channel.model=tdl --set channel.profile=epa", &["ofdm.sample_rate"]),
        ("--set channel.age_ms=1", &["doppler_hz"]),
        ("--set link.scheme=thp --set link.rx=3", &["link.rx = 2"]),
    ] {
        folder.pairwave(&format!("sweep x-code --bits 1e4 {more}")).assert_refused(words);
    }
    folder.pairwave("sweep custom-wiring").assert_refused(&["standard graph"]);
    assert_eq!((folder.read("good.json"), std::fs::read_dir(folder.path("")).unwrap().count()), (good.into_bytes(), 5));
}

#[test]
#[cfg(unix)]
fn a_full_disk_leaves_the_last_good_file() {
    let folder = Folder::new();
    // Past 4 blocks, writes fail as they do on a full disk. The first point fits, and all of them do not.
    let line = format!(
        "trap '' XFSZ; ulimit -f 4; exec {} sweep x-code --snr 0:1:30 --bits 1e4 --out r.json",
        env!("CARGO_BIN_EXE_pairwave")
    );
    let output = Output::of(Command::new("sh").args(["-c", &line]).current_dir(folder.path("")));
    assert!(
        output.status == 1 && output.stderr.contains("is intact") && output.stdout.contains("Eb/N0"),
        "{}",
        output.stderr
    );
    assert!(!SweepResults::load(folder.path("r.json")).unwrap().is_complete());
}

#[test]
fn saved_results_are_plotted_again_and_users_text_stays_text() {
    let (folder, name) = (Folder::new(), "=<b>&.npy");
    folder.write(name, npy("2, 2, 2", &(0..16).map(|k| (k as f32 * 1.7).cos()).collect::<Vec<_>>()));
    let study = format!(
        "sweep measured --vary channel.file={name} --snr 5:10:45 --bits 1e5 --out r.csv --plot first.svg --theory --json"
    );
    folder.pairwave(&study).json();
    assert_eq!(folder.pairwave("plot r.csv --theory").status, 0);
    let svg = String::from_utf8(folder.read("r.svg")).unwrap();
    assert!(svg.contains("file==&lt;b&gt;&amp;.npy, union bound") && svg.as_bytes() == folder.read("first.svg"));
    assert!(String::from_utf8(folder.read("r.csv")).unwrap().contains(",'=<b>&.npy,"));
    assert_eq!(folder.pairwave("plot r.csv --wer --ebn0 --out r.png").status, 0);
}

#[test]
fn results_of_format_version_1_open_and_resume() {
    for file in ["v1.json", "v1.csv"] {
        let folder = Folder::new();
        folder.write(file, std::fs::read(format!("{}/tests/formats/{file}", env!("CARGO_MANIFEST_DIR"))).unwrap());
        let stored = SweepResults::load(folder.path(file)).unwrap();
        let output = folder.pairwave(&format!("{STUDY} --bits 1e5 --out {file} --json"));
        assert!(stored.points.len() == 4 && output.stderr.contains("resuming"));
        assert_eq!(output.json()["points"], serde_json::to_value(&stored.points).unwrap());
    }
}

#[test]
fn long_draws_are_counted_in_pieces_that_add_up_to_the_run_also_across_a_break() {
    for (flowgraph, settings, bits) in [
        ("x-code", "channel.coherence=1500001 channel.snr_db=21", 40_000_000),
        ("x-code", "channel.coherence=1e9 channel.snr_db=12", 20_000_001),
        ("coded", "channel.model=rayleigh channel.coherence=50001 channel.snr_db=13", 12_000_000),
    ] {
        let (folder, curves) = (Folder::new(), curves(flowgraph, settings, ""));
        let mut breaks = 0;
        let results = loop {
            let mut sweep = Sweep::new(&curves, &[], StopRule::exactly(bits), Shard::WHOLE).unwrap();
            sweep.keep_in(Destination::new(folder.path("r.csv"), SweepResults::FORMATS).unwrap()).unwrap();
            let before = sweep.results().points.first().map_or(0, |point| point.report.bits);
            let go_on = |bits: u64| if bits > before { ControlFlow::Break(()) } else { ControlFlow::Continue(()) };
            sweep.run(|progress| go_on(progress.point.report.bits)).unwrap();
            if sweep.results().is_complete() {
                break sweep.results().clone();
            }
            breaks += 1;
        };
        let (swept, ran) = (&results.points[0].report, run(curves.descriptions().next().unwrap(), bits));
        assert!(ran.bit_errors > 0, "{settings}");
        let counts = |report: &pairwave::flowgraph::Report| {
            (report.bits, report.bit_errors, report.wer, report.ber_low, report.ber_high)
        };
        assert_eq!(counts(swept), counts(&ran), "{settings}, with {breaks} breaks");
    }
}

#[test]
fn a_sweep_of_one_endless_draw_keeps_its_time_limit_and_its_progress() {
    let folder = Folder::new();
    let line = "sweep x-code --set channel.coherence=1e12 --max-bits 1e15 --seconds 0.3 --out r.json --json";
    let mut bits = vec![0];
    while bits.len() < 3 {
        let answer = folder.pairwave(line).json();
        let counted = answer["points"][0]["bits"].as_u64().unwrap();
        assert!(answer["complete"] == false && counted >= bits[bits.len() - 1]);
        bits.push(counted);
        bits.dedup();
    }
}
