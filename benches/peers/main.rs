//! `pairwave` beside IT++, Sionna, GNU Radio and liquid-dsp, in one run: `cargo bench --bench peers [FILTER]`.
//!
//! The programs take turns, and each figure is the median of its rounds. docs/performance.md has the set-up.

mod earlier;
mod framed;
mod growth;
mod measure;
mod open_loop;
mod peers;
mod sweep;
mod web;

use measure::{Result, median, pairwave};
use peers::Peers;

const ROUNDS: usize = 3;
const SECONDS: f64 = 2.0;

/// What the peers do for a workload.
enum Work {
    /// The X-Code on flat Rayleigh fading.
    Link { antennas: usize, coherence: usize },
    /// With the mode of GNU Radio's program.
    Ofdm(&'static str),
    /// No peer runs the whole coded link.
    Coded,
}

/// Each flowgraph, the peers' equivalent, and the ratio aimed at.
const WORKLOADS: [(&str, Work, &str); 7] = [
    ("bench-fading-2x2", Work::Link { antennas: 2, coherence: 1 }, "100×"),
    ("bench-fading-4x4", Work::Link { antennas: 4, coherence: 1 }, "30×"),
    ("bench-stream-2x2", Work::Link { antennas: 2, coherence: 1024 }, "15×"),
    ("bench-ofdm", Work::Ofdm("ideal"), "4×"),
    ("bench-framed", Work::Ofdm("framed"), "10×"),
    ("bench-coded", Work::Coded, "none"),
    ("bench-modem", Work::Coded, "none"),
];

fn main() -> Result<()> {
    let filter = std::env::args().skip(1).find(|argument| !argument.starts_with('-')).unwrap_or_default();
    let peers = Peers::find()?;
    println!("| workload | pairwave | peers | ratio to the faster | target | peak MB | ten times as long |");
    println!("| --- | --- | --- | --- | --- | --- | --- |");
    for (name, work, target) in WORKLOADS.iter().filter(|workload| workload.0.contains(&filter)) {
        let (rivals, field, unit) = match *work {
            Work::Link { antennas, coherence } => (peers.link(antennas, coherence, SECONDS), "mbit_per_s", "Mbit/s"),
            Work::Coded => (Vec::new(), "mbit_per_s", "Mbit/s"),
            Work::Ofdm(mode) => (peers.ofdm(mode, SECONDS), "msamples_per_s", "MS/s"),
        };
        let run = |seconds: f64| pairwave(&["run", name, "--seconds", &seconds.to_string()]);
        let mut ours = Vec::new();
        let mut theirs = vec![Vec::new(); rivals.len()];
        let mut peak = 0.0f64;
        for _ in 0..ROUNDS {
            let measured = run(SECONDS)?;
            ours.push(measured.number(field)?);
            peak = peak.max(measured.peak_mb);
            for (rival, rates) in rivals.iter().zip(&mut theirs) {
                rates.push(measure::run(&rival.command)?.number(field)?);
            }
        }
        let ours: f64 = median(ours);
        let theirs: Vec<f64> = theirs.into_iter().map(median).collect();
        let named: Vec<String> =
            rivals.iter().zip(&theirs).map(|(rival, rate)| format!("{} {rate:.2}", rival.name)).collect();
        let ratio =
            theirs.into_iter().reduce(f64::max).map_or("no peer".to_owned(), |best| format!("{:.1}×", ours / best));
        let longer = run(10.0 * SECONDS)?.peak_mb;
        println!(
            "| `{name}` | {ours:.0} {unit} | {} | {ratio} | {target} | {peak:.1} | {longer:.1} |",
            named.join(", ")
        );
    }
    if "framed-links".contains(&filter) {
        framed::compare(&peers)?;
    }
    if "earlier".contains(&filter) {
        earlier::compare()?;
    }
    if "sweep".contains(&filter) {
        sweep::compare(&peers)?;
    }
    if "threads".contains(&filter) {
        sweep::run_on_two_threads()?;
    }
    if "open-loop".contains(&filter) {
        open_loop::compare(&peers)?;
    }
    if "growth".contains(&filter) {
        growth::compare()?;
    }
    if "web".contains(&filter) {
        web::compare()?;
    }
    Ok(())
}
