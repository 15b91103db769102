//! This build beside an earlier one, which `PAIRWAVE_EARLIER` names. The two take turns on the same work.

use crate::framed::{LINKS, MOVING, record};
use crate::measure::{OURS, Result, arguments, build, median, spread};

const ROUNDS: usize = 5;

/// Each sweep's link, and its bits.
const SWEEPS: [(&str, &str); 12] = [
    ("coded link.scheme=auto channel.snr_db=12.9", "4e7"),
    ("bench-coded", "4e7"),
    ("bench-fading-2x2", "2e8"),
    ("bench-fading-4x4", "6e7"),
    ("bench-stream-2x2", "3e8"),
    ("bench-ofdm", "2e8"),
    ("auto", "1e7"),
    ("auto link.scheme=bit-loading", "1e7"),
    ("x-code link.modulation=16qam link.tx=8 link.rx=8", "1e7"),
    ("x-code link.scheme=y-precoder link.modulation=64qam", "2e8"),
    ("space-time", "4e7"),
    ("space-time link.scheme=golden", "3e7"),
];

/// Prints the speeds that `speed` gives for the earlier build, number 0, and for ours, number 1.
fn row(name: &str, speed: impl Fn(usize) -> Result<f64>) -> Result<()> {
    let rounds = (0..ROUNDS).map(|_| Ok([speed(0)?, speed(1)?])).collect::<Result<Vec<_>>>()?;
    let [earlier, ours] = [0, 1].map(|side| median(rounds.iter().map(|round| round[side]).collect()));
    println!(
        "| {name} | {earlier:.1} | {ours:.1} | {} |",
        spread(rounds.iter().map(|[earlier, ours]| ours / earlier).collect())
    );
    Ok(())
}

pub fn compare() -> Result<()> {
    let Ok(earlier) = std::env::var("PAIRWAVE_EARLIER") else {
        println!("\nPAIRWAVE_EARLIER names no earlier build of the command, so none is compared.");
        return Ok(());
    };
    let programs = [earlier.as_str(), OURS];
    println!("\n| workload, in MS/s or Mbit/s | earlier | now | ratio |\n| --- | --- | --- | --- |");
    let sample_rate = |side: usize, link: &str, flags: &[&str]| {
        build(programs[side], &arguments("run", link, flags))?.number("msamples_per_s")
    };
    for (name, link) in LINKS {
        row(name, |side| sample_rate(side, link, &["--seconds", "1.5"]))?;
    }

    // Each build plays what its own receiver has heard, and makes its reports as it does on the air.
    let folders =
        [tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR"))?, tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR"))?];
    let recordings = [record(programs[0], MOVING, folders[0].path())?, record(programs[1], MOVING, folders[1].path())?];
    row("the receiver alone of the adaptive 2×2 link", |side| {
        sample_rate(side, MOVING, &["--set", "radio.transmit=none", "--set", &recordings[side]])
    })?;

    row("`run bench-fading-4x4`", |side| {
        build(programs[side], &["run", "bench-fading-4x4", "--threads", "1", "--seconds", "1"])?.number("mbit_per_s")
    })?;
    for (link, bits) in SWEEPS {
        row(&format!("`sweep {link}`"), |side| {
            let mut measured = build(programs[side], &arguments("sweep", link, &["--threads", "1", "--bits", bits]))?;
            measured.json = measured.json["points"][0].take();
            measured.number("mbit_per_s")
        })?;
    }
    Ok(())
}
