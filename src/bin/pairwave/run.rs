//! `pairwave run`

use std::path::{Path, PathBuf};

use pairwave::flowgraph::{BlockFigures, Description, Report};
use pairwave::internal::DescriptionExt;

use crate::options::{Settings, duration, positive_count};
use crate::output::{Failure, Outcome, be_quiet, grouped, note, print, print_json, title};
use crate::watch::{watch, watch_in_parallel};
use crate::web::View;
use crate::{blocks, demonstration, framed, interrupt};

#[derive(clap::Args)]
pub struct Args {
    /// A flowgraph file, or the name of a built-in one
    file: Option<PathBuf>,
    /// Stop after exactly N bits, such as 1e9
    #[arg(long, value_name = "N", value_parser = positive_count, allow_negative_numbers = true)]
    bits: Option<u64>,
    /// Stop a framed link after N samples on the air, and the rest of that frame
    #[arg(long, value_name = "N", value_parser = positive_count, allow_negative_numbers = true, requires = "file")]
    samples: Option<u64>,
    /// Stop after S seconds; with no limit, run until Ctrl-C
    #[arg(long, value_name = "S", value_parser = duration, allow_negative_numbers = true)]
    seconds: Option<f64>,
    /// Serve a live view and /metrics on loopback, where the SNR, the pairing and the gains can be changed; with no FILE, of ofdm-hungarian
    #[arg(long)]
    web: bool,
    /// The port of the live view; 0 takes any free one [default: 8337, or any if that is taken]
    #[arg(long, value_name = "N", requires = "web")]
    port: Option<u16>,
    /// Also report each block's throughput and share of the time
    #[arg(long, requires = "file")]
    blocks: bool,
    /// Print no progress; warnings, changes of the link's state and the result remain
    #[arg(long, short)]
    quiet: bool,
    #[command(flatten)]
    settings: Settings,
}

pub fn main(args: &Args, json: bool) -> Outcome {
    let description = args.settings.load(args.file.as_deref().unwrap_or(Path::new(if args.web {
        "ofdm-hungarian"
    } else {
        "demo"
    })))?;
    let description = match args.samples {
        Some(samples) => description.ending_after(samples)?,
        None => description,
    };
    let is_piped = description.takes_standard_output();
    if is_piped && json {
        return Err(Failure::input("--json and sink.file = \"-\" both take standard output; leave one out"));
    }
    interrupt::listen()?;
    if args.quiet {
        be_quiet();
    }
    if args.file.is_none() && !args.web {
        return demonstration::main(&description, args.bits, args.seconds, json);
    }
    let view = args.web.then(|| View::open(args.port)).transpose()?;
    let (report, figures) = match view.is_none() && !args.blocks && description.splits_among_threads() {
        true => (watch_in_parallel(&description, args.bits, args.seconds)?, Vec::new()),
        false => watch(&description, args.bits, args.seconds, view)?,
    };
    framed::warn_of_unsent(&report);
    if json {
        #[derive(serde::Serialize)]
        struct Answer<'a> {
            #[serde(flatten)]
            report: &'a Report,
            #[serde(skip_serializing_if = "Option::is_none")]
            blocks: Option<Vec<BlockFigures>>,
        }
        print_json(&Answer { report: &report, blocks: args.blocks.then_some(figures) })?;
    } else {
        let table = args.blocks.then(|| blocks::table(&figures, report.seconds));
        for text in [summary(&description, &report)].into_iter().chain(table) {
            if is_piped { note(text) } else { print(text)? }
        }
    }
    framed::verdict(&report)
}

fn summary(description: &Description, report: &Report) -> String {
    let bit_rate =
        if framed::only_transmits(report) { String::new() } else { format!("{:.1} Mbit/s, ", report.mbit_per_s) };
    let given_draws = report.distinct_draws.zip(report.ber_low_given_draws.zip(report.ber_high_given_draws));
    let given_draws = given_draws.map(|(draws, (low, high))| {
        format!("{} in a loop; for exactly those, the interval is {low:.3e} to {high:.3e}", grouped(draws))
    });
    let rows = [
        ("link", title(description, description.link())),
        (
            "SNR",
            format!(
                "{} dB (Eb/N0 {:.2} dB), measured transmit power {:.4}",
                report.snr_db, report.ebn0_db, report.tx_power
            ),
        ),
        ("bits", grouped(report.bits)),
        ("errors", grouped(report.bit_errors)),
        ("BER", format!("{:.3e}, 95% interval {:.3e} to {:.3e}", report.ber, report.ber_low, report.ber_high)),
        ("draws", given_draws.clone().unwrap_or_default()),
        (
            "speed",
            format!("{bit_rate}{:.1} MS/s for each antenna, over {:.2} s", report.msamples_per_s, report.seconds),
        ),
        ("run", format!("seed {}, threads {}, {}", report.seed, description.threads(), report.simd)),
    ];
    let applies = |row: &(&str, String)| match row.0 {
        "draws" => given_draws.is_some(),
        "SNR" => description.simulates_channel(),
        "bits" | "errors" | "BER" => report.bits > 0 || report.radio.is_none(),
        _ => true,
    };
    let frames = if description.link().fec().is_some() { "code blocks" } else { "frames" };
    let due: u64 = [report.frames_received, report.frames_failed, report.frames_lost].into_iter().flatten().sum();
    let frames = report.fer.map(|fer| ("FER", format!("{fer:.3e}, of {} {frames}", grouped(due))));
    let nodes = report.visited_nodes.map(|nodes| ("nodes", format!("{nodes:.2} visited for each codeword")));
    rows.into_iter()
        .filter(applies)
        .chain(frames)
        .chain(nodes)
        .chain(report.changes.iter().map(|change| {
            ("changed", format!("{} at {:.1} s; the counts above mix the settings", change.setting, change.seconds))
        }))
        .chain(framed::rows(description, report))
        .map(|(label, value)| format!("\n{label:<7} {value}"))
        .collect()
}
