//! `pairwave sweep`

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use pairwave::internal::DescriptionExt;
use pairwave::study::{Curves, Progress, Shard, StopRule, Sweep, SweepResults};
use pairwave_core::internal::counting::Counts;
use pairwave_core::internal::link::LinkExt;
use pairwave_study::internal::sweeps::{few_draws_warning, loop_note, unequal_scales_warning};

use crate::files::Files;
use crate::goodput::Study;
use crate::interrupt;
use crate::live::Status;
use crate::options::{Grid, count, duration, positive_count};
use crate::output::{Failure, Outcome, note, print, remark, warn};
use crate::table::{Presentation, Table};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    grid: Grid,
    /// Stop a point once it has N bit errors and its draws [default: 1000]
    #[arg(long, value_name = "N", value_parser = positive_count)]
    min_errors: Option<u64>,
    /// Independent channel draws that a point needs as well [default: 1000]
    #[arg(long, value_name = "N", value_parser = count)]
    min_draws: Option<u64>,
    /// Stop a point after N bits in any case [default: 1e9]
    #[arg(long, value_name = "N", value_parser = positive_count)]
    max_bits: Option<u64>,
    /// Count exactly N bits at every point
    #[arg(long, value_name = "N", value_parser = positive_count, conflicts_with_all = ["min_errors", "min_draws", "max_bits"])]
    bits: Option<u64>,
    /// Run each point of a framed link for N samples on the air [default: 4e6, unless --bits is given]
    #[arg(long, value_name = "N", value_parser = positive_count, conflicts_with_all = ["min_errors", "min_draws", "max_bits"])]
    samples: Option<u64>,
    /// Stop after S seconds, with the points unfinished; with --out, the same command carries on
    #[arg(long, value_name = "S", value_parser = duration, allow_negative_numbers = true)]
    seconds: Option<f64>,
    /// Keep the results in a .json or .csv file as the sweep goes; the same command carries on from it
    #[arg(long, value_name = "F")]
    out: Option<PathBuf>,
    /// Count only part I of N, from 1. `auto` asks MPI or Slurm, and puts I-of-N in the file names
    #[arg(long, value_name = "I/N")]
    shard: Option<String>,
    #[command(flatten)]
    presentation: Presentation,
}

impl Args {
    fn rule(&self) -> StopRule {
        let mut rule = self.bits.map_or_else(StopRule::default, StopRule::exactly);
        rule.min_errors = self.min_errors.or(rule.min_errors);
        rule.min_draws = self.min_draws.unwrap_or(rule.min_draws);
        rule.max_bits = self.max_bits.unwrap_or(rule.max_bits);
        rule
    }

    /// All ranks get the same command line, so each must make the file name its own.
    fn file(&self, path: &Path, shard: Shard) -> PathBuf {
        if !self.shard.as_ref().is_some_and(|typed| typed.eq_ignore_ascii_case("auto")) {
            return path.to_owned();
        }
        path.with_extension(format!(
            "{}-of-{}.{}",
            shard.index(),
            shard.count(),
            path.extension().unwrap_or_default().to_string_lossy()
        ))
    }
}

pub fn main(args: &Args, json: bool) -> Outcome {
    let begun = Instant::now();
    let shard = args.shard.as_deref().map_or(Ok(Shard::WHOLE), str::parse)?;
    if shard.count() > 1 && args.out.is_none() && !json {
        return Err(Failure::input("--shard needs --out, so that `pairwave merge` has a file to add up"));
    }
    let (curves, snrs) = args.grid.load()?;
    if curves.descriptions().any(|description| description.sample_rate().is_some()) {
        return framed(args, &curves, &snrs, begun, json);
    } else if args.samples.is_some() {
        return Err(Failure::input("--samples needs a framed link, which has a [radio] table; use --bits"));
    }
    let mut sweep = Sweep::new(&curves, &snrs, args.rule(), shard)?;
    let mut files = Files::of_flowgraphs(curves.descriptions())?;
    let own = |path: &Option<PathBuf>| path.as_ref().map(|path| args.file(path, shard));
    let out = files.out(own(&args.out).as_deref(), SweepResults::FORMATS)?;
    let plot = files.plot(own(&args.presentation.plot).as_deref())?;
    if let Some(out) = out {
        let name = out.path().display().to_string();
        sweep.keep_in(out)?;
        match sweep.results().points.iter().map(|point| point.report.bits).sum::<u64>() {
            0 => {}
            bits => note(format_args!("resuming from {name}, which holds {bits} bits")),
        }
    }
    curves.descriptions().filter_map(|description| description.link().raw_error_note()).for_each(remark);

    interrupt::listen()?;
    let mut table = Table::default();
    let mut status = Status::new();
    let mut printed = Ok(());
    let mut show = |row: String| {
        if json {
            note(row)
        } else if printed.is_ok() {
            printed = print(row)
        }
    };
    let outcome = sweep.run(|progress| {
        if progress.point.done {
            status.clear();
            show(table.row(progress.point));
        } else {
            status.show(&describe(&progress));
        }
        let is_late = args.seconds.is_some_and(|seconds| begun.elapsed().as_secs_f64() >= seconds);
        if is_late || interrupt::requested() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    status.clear();
    // What was counted is shown even if the file could not be written.
    sweep.results().points.iter().filter(|point| !point.done).for_each(|point| show(table.row(point)));
    for (description, points) in curves.descriptions().zip(sweep.results().curves()).filter(|_| shard.count() == 1) {
        let bits = points.iter().map(|point| point.report.bits).min().unwrap_or(0);
        few_draws_warning(description.link(), bits)
            .inspect(|warning| warn(format_args!("{}: {warning}", description.name())));
    }
    loop_note(sweep.results().points.iter().map(|point| &point.report)).into_iter().for_each(crate::output::remark);
    unequal_scales_warning(curves.descriptions().map(|description| description.link())).into_iter().for_each(warn);
    printed.and(args.presentation.style.conclude(sweep.results(), json)).and(outcome.map_err(Failure::from))?;
    args.presentation.style.draw(sweep.results(), plot.as_ref())
}

fn framed(args: &Args, curves: &Curves, snrs: &[f64], begun: Instant, json: bool) -> Outcome {
    let flags = [
        ("--min-errors", args.min_errors.is_some()),
        ("--min-draws", args.min_draws.is_some()),
        ("--shard", args.shard.is_some()),
    ];
    if let Some((flag, _)) = flags.iter().find(|flag| flag.1) {
        return Err(Failure::input(format!(
            "{flag} is for ideal links; with [radio], each point is one run of --samples or --bits"
        )));
    }
    let mut files = Files::of_flowgraphs(curves.descriptions())?;
    let study = Study {
        curves,
        snrs,
        samples: args.samples,
        bits: args.bits.or(args.max_bits),
        deadline: args.seconds.and_then(|seconds| begun.checked_add(Duration::try_from_secs_f64(seconds).ok()?)),
        out: files.out(args.out.as_deref(), SweepResults::FORMATS)?,
        plot: files.plot(args.presentation.plot.as_deref())?,
    };
    study.main(json)
}

fn describe(progress: &Progress<'_>) -> String {
    let report = &progress.point.report;
    let seconds = progress.seconds_left.map(|seconds| seconds.ceil() as u64);
    let left = seconds.map_or(String::new(), |seconds| {
        format!(", up to {}:{:02}:{:02} left", seconds / 3600, seconds / 60 % 60, seconds % 60)
    });
    let counts = Counts::of(progress.point.tally());
    let draws = if counts.fading { format!(", {} draws", counts.trials) } else { String::new() };
    format!(
        "point {} of {}, {} dB: {:.2e} bits, {} errors{draws}{left}",
        progress.index + 1,
        progress.count,
        report.snr_db,
        report.bits as f64,
        report.bit_errors
    )
}
