//! `pairwave merge`

use std::path::PathBuf;

use pairwave::study::SweepResults;

use crate::files::Files;
use crate::output::{Outcome, print};
use crate::table::{Presentation, Table};
use pairwave_study::internal::sweeps::SweepResultsExt;

#[derive(clap::Args)]
pub struct Args {
    /// The result files of a sweep's shards
    #[arg(required = true, value_name = "F")]
    files: Vec<PathBuf>,
    /// Write the sum to a .json or .csv file
    #[arg(long, value_name = "F")]
    out: Option<PathBuf>,
    /// Add up what there is, although shards are missing or unfinished
    #[arg(long)]
    partial: bool,
    #[command(flatten)]
    presentation: Presentation,
}

pub fn main(args: &Args, json: bool) -> Outcome {
    // An earlier sum may be both read and replaced, which is checked by its content below.
    let mut files = Files::of_inputs("a shard", args.files.iter().filter(|file| Some(*file) != args.out.as_ref()))?;
    let out = files.out(args.out.as_deref(), SweepResults::FORMATS)?;
    let plot = files.plot(args.presentation.plot.as_deref())?;
    let results = SweepResults::merge(&args.files, args.partial)?;
    if let Some(out) = out {
        results.check_may_replace(&out)?;
        results.save(&out)?;
    }
    let mut table = Table::default();
    results.points.iter().filter(|_| !json).try_for_each(|point| print(table.row(point)))?;
    args.presentation.style.conclude(&results, json)?;
    args.presentation.style.draw(&results, plot.as_ref())
}
