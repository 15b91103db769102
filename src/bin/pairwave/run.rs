//! `pairwave run`

use std::path::{Path, PathBuf};
use std::time::Duration;

use pairwave::flowgraph::{Description, Report, Run};

use crate::live::Live;
use crate::options::{Settings, positive_count};
use crate::output::{Outcome, grouped, note, print, print_json};
use crate::{framed, interrupt};

/// The bits of each half of the demonstration, and the time that a slow machine gets for them.
const DEMONSTRATION: (u64, f64) = (600_000_000, 4.0);

#[derive(clap::Args)]
pub struct Args {
    /// A flowgraph file, or the name of a built-in one
    file: Option<PathBuf>,
    /// Stop after exactly N bits, such as 1e9
    #[arg(long, value_name = "N", value_parser = positive_count, allow_negative_numbers = true)]
    bits: Option<u64>,
    /// Stop after S seconds; with neither limit, run until Ctrl-C
    #[arg(long, value_name = "S", value_parser = duration, allow_negative_numbers = true)]
    seconds: Option<f64>,
    #[command(flatten)]
    settings: Settings,
}

fn duration(typed: &str) -> Result<f64, String> {
    let seconds = typed.parse().ok().filter(|seconds: &f64| *seconds > 0.0 && seconds.is_finite());
    seconds.ok_or_else(|| "give a number of seconds above 0, such as 10 or 0.5".to_owned())
}

pub fn main(args: &Args, json: bool) -> Outcome {
    let description = args.settings.load(args.file.as_deref().unwrap_or(Path::new("demo")))?;
    interrupt::listen()?;
    if args.file.is_none() {
        return demonstrate(&description, args, json);
    }
    let report = watch(&description, args.bits, args.seconds)?;
    if json { print_json(&report) } else { print(summary(&description, &report)) }?;
    framed::verdict(&report)
}

/// Runs a graph to its end or its limit, with its counts on show.
fn watch(description: &Description, bits: Option<u64>, seconds: Option<f64>) -> Outcome<Report> {
    let mut run = Run::start(description, bits)?;
    let link = description.link();
    link.raw_error_note().inspect(|reason| note(format_args!("note: {reason}")));
    let snr = description.simulates_channel().then(|| format!(", SNR {} dB", link.snr_db()));
    let mut live = Live::start(title(description) + &snr.unwrap_or_default());
    loop {
        let report = run.report();
        let left = seconds.map_or(f64::INFINITY, |seconds| seconds - report.seconds);
        if left <= 0.0 || interrupt::requested() {
            break;
        }
        live.update(&report);
        match run.wait(Duration::from_secs_f64(left.min(0.1))) {
            Ok(false) => {}
            Ok(true) => break,
            Err(error) => {
                live.finish(&run.report());
                return Err(error.into());
            }
        }
    }
    let report = run.stop()?;
    live.finish(&report);
    Ok(report)
}

fn title(description: &Description) -> String {
    if description.simulates_channel() { description.link().to_string() } else { format!("{:#}", description.link()) }
}

fn summary(description: &Description, report: &Report) -> String {
    let rows = [
        ("link", title(description)),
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
        (
            "speed",
            format!(
                "{:.1} Mbit/s, {:.1} MS/s for each antenna, over {:.2} s",
                report.mbit_per_s, report.msamples_per_s, report.seconds
            ),
        ),
        ("run", format!("seed {}, threads {}, {}", report.seed, description.threads(), report.simd)),
    ];
    let applies = |row: &(&str, String)| match row.0 {
        "SNR" => description.simulates_channel(),
        "bits" | "errors" | "BER" => report.bits > 0 || report.radio.is_none(),
        _ => true,
    };
    let frames = if description.link().fec().is_some() { "code blocks" } else { "frames" };
    let frames = report
        .fer
        .zip(report.frames_sent)
        .map(|(fer, sent)| ("FER", format!("{fer:.3e}, of {} {frames}", grouped(sent))));
    let nodes = report.visited_nodes.map(|nodes| ("nodes", format!("{nodes:.2} visited for each codeword")));
    rows.into_iter()
        .filter(applies)
        .chain(frames)
        .chain(nodes)
        .chain(framed::rows(description.link(), report))
        .map(|(label, value)| format!("\n{label:<7} {value}"))
        .collect()
}

/// Plain SVD, then the paired scheme, on the same bits, draws and noise.
fn demonstrate(paired: &Description, args: &Args, json: bool) -> Outcome {
    let limited = args.bits.is_some() || args.seconds.is_some();
    let (bits, seconds) = match limited {
        true => (args.bits, args.seconds.map(|seconds| seconds / 2.0)),
        false => (Some(DEMONSTRATION.0), Some(DEMONSTRATION.1)),
    };
    let mut reports = vec![watch(&paired.with(&["link.scheme=svd"])?, bits, seconds)?];
    if !interrupt::requested() {
        reports.push(watch(paired, bits, seconds)?);
    }
    if json {
        #[derive(serde::Serialize)]
        struct Both<'a> {
            #[serde(flatten)]
            last: &'a Report,
            baseline: &'a Report,
        }
        return print_json(&Both { last: &reports[reports.len() - 1], baseline: &reports[0] });
    }
    print(format_args!(
        "\n{:<12} {:>13} {:>11} {:>9}  {:^20} {:>7} {:>6}",
        "scheme", "bits", "errors", "BER", "95% interval", "Mbit/s", "MS/s"
    ))?;
    for Report { scheme, bits, bit_errors, ber, ber_low, ber_high, mbit_per_s, msamples_per_s, .. } in &reports {
        let (bits, errors) = (grouped(*bits), grouped(*bit_errors));
        print(format_args!(
            "{scheme:<12} {bits:>13} {errors:>11} {ber:>9.3e}  {ber_low:>8.2e} to {ber_high:<8.2e} {mbit_per_s:>7.0} {msamples_per_s:>6.1}"
        ))?;
    }
    if let [plain, paired] = &reports[..]
        && plain.ber_low > paired.ber_high
    {
        let (bound, ber) = if paired.bit_errors == 0 { ("at least ", paired.ber_high) } else { ("", paired.ber) };
        print(format_args!(
            "\nOn the same channel, at the same rate and power, pairing gives {bound}{:.1} times fewer errors.",
            plain.ber / ber
        ))?;
    }
    print("Next: `pairwave list`, or `pairwave run ofdm-hungarian --seconds 10`.")
}
