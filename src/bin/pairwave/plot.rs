//! `pairwave plot`

use std::path::PathBuf;

use pairwave::study::{Figure, SweepResults};
use pairwave_study::internal::goodput::GoodputResults;

use crate::files::Files;
use crate::goodput;
use crate::output::{Outcome, print};
use crate::table::Style;

#[derive(clap::Args)]
pub struct Args {
    /// A result file of `sweep` or `merge`
    result: PathBuf,
    /// The .svg or .png file to draw to [default: the result's name with .svg]
    #[arg(long, value_name = "F", alias = "plot")]
    out: Option<PathBuf>,
    #[command(flatten)]
    style: Style,
}

pub fn main(args: &Args, json: bool) -> Outcome {
    let path = args.out.clone().unwrap_or_else(|| args.result.with_extension("svg"));
    let out = || Files::of_inputs("the result", [&args.result])?.output("--out", &path, Figure::FORMATS);
    if let Some(results) = GoodputResults::load(&args.result)? {
        let out = out()?;
        (0..results.points.len()).filter(|_| !json).try_for_each(|index| print(goodput::row(&results, index)))?;
        return goodput::conclude(&results, Some(&out), json);
    }
    let results = SweepResults::load(&args.result)?;
    let out = out()?;
    args.style.draw(&results, Some(&out))?;
    args.style.conclude(&results, json)
}
