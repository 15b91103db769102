//! `pairwave capacity`

use std::path::PathBuf;

use pairwave::study::{Capacity, CapacityPoint, SweepResults};

use crate::files::Files;
use crate::options::Grid;
use crate::output::{Failure, Outcome, print, print_json};
use pairwave_study::internal::sweeps::SweepResultsExt;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    grid: Grid,
    /// Find the SNR at which each curve reaches BITS for each channel use
    #[arg(long, value_name = "BITS", allow_negative_numbers = true)]
    target: Option<f64>,
    /// Print CSV instead of a table
    #[arg(long, conflicts_with = "json")]
    csv: bool,
    /// Write the points to a .json or .csv file
    #[arg(long, value_name = "F")]
    out: Option<PathBuf>,
    /// Draw the curves to a .svg or .png file
    #[arg(long, value_name = "F")]
    plot: Option<PathBuf>,
}

#[derive(serde::Serialize)]
struct Answer<'a> {
    #[serde(flatten)]
    shown: &'a Capacity,
    #[serde(skip_serializing_if = "Option::is_none")]
    targets: Option<&'a [CapacityPoint]>,
}

pub fn main(args: &Args, json: bool) -> Outcome {
    let (curves, snrs) = args.grid.load()?;
    if curves.descriptions().any(|description| description.link().is_adaptive()) {
        crate::output::warn(
            "link.rate = \"adaptive\" has no one constellation, so these figures are for its lowest; `pairwave sweep` gives such a link's capacity",
        );
    }
    let mut files = Files::of_flowgraphs(curves.descriptions())?;
    let out = files.out(args.out.as_deref(), &["json", "csv"])?;
    out.as_ref().map_or(Ok(()), SweepResults::check_none_in)?;
    let plot = files.plot(args.plot.as_deref())?;

    let reached = args.target.map(|bits| Capacity::to_reach(&curves, bits)).transpose()?;
    let shown = match &reached {
        Some(reached) if snrs.is_empty() => reached.clone(),
        _ => Capacity::at(&curves, &snrs)?,
    };
    let answer = Answer { shown: &shown, targets: reached.as_ref().map(|reached| &reached.points[..]) };
    if json {
        print_json(&answer)?;
    } else if args.csv {
        print(shown.to_csv().trim_end())?;
    } else {
        if shown.points.iter().all(|point| point.measure == "bits") {
            print("The sum of the bits' mutual informations, which is what a binary code gets")?;
        }
        if reached.is_none() || !snrs.is_empty() {
            print_points(&shown.points)?;
        }
        args.target.zip(answer.targets).map_or(Ok(()), |(bits, points)| print_targets(bits, points))?;
    }

    if let Some(out) = out {
        let text = if out.extension() == "csv" {
            shown.to_csv()
        } else {
            serde_json::to_string_pretty(&shown).map_err(Failure::running)? + "\n"
        };
        out.write(text.as_bytes())?;
    }
    if let Some(plot) = plot {
        let drawn = if snrs.is_empty() { Capacity::at(&curves, &around(&shown.points))? } else { shown };
        drawn.figure(args.target).save(&plot)?;
    }
    Ok(())
}

/// SNRs for a plot about some points.
fn around(points: &[CapacityPoint]) -> Vec<f64> {
    let middle =
        (points.iter().map(|point| point.snr_db).sum::<f64>() / points.len() as f64).round().clamp(-85.0, 185.0);
    (-15..=15).map(|step| middle + f64::from(step)).collect()
}

fn width(points: &[CapacityPoint]) -> usize {
    points.iter().map(|point| point.curve.chars().count()).fold(5, usize::max)
}

fn print_points(points: &[CapacityPoint]) -> Outcome {
    let width = width(points);
    print(format_args!("{:<width$} {:>8} {:>12}", "curve", "SNR dB", "bits a use"))?;
    points.iter().try_for_each(|point| {
        let error = if point.stderr > 0.0 { format!(" ± {:.4}", point.stderr) } else { String::new() };
        print(format_args!("{:<width$} {:>8.2} {:>12.4}{error}", point.curve, point.snr_db, point.mutual_information))
    })
}

fn print_targets(bits: f64, points: &[CapacityPoint]) -> Outcome {
    let width = width(points);
    let least = points.iter().map(|point| point.snr_db).fold(f64::INFINITY, f64::min);
    print(format_args!("\nSNR for {bits} bits a use\n{:<width$} {:>8} {:>16}", "curve", "SNR dB", "behind the best"))?;
    points.iter().try_for_each(|point| {
        print(format_args!("{:<width$} {:>8.2} {:>16.2}", point.curve, point.snr_db, point.snr_db - least))
    })
}
