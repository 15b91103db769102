//! `pairwave plot`

use std::path::PathBuf;

use pairwave::study::{Figure, SweepResults};

use crate::files::Files;
use crate::output::Outcome;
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
    let results = SweepResults::load(&args.result)?;
    let path = args.out.clone().unwrap_or_else(|| args.result.with_extension("svg"));
    let out = Files::of_inputs("the result", [&args.result])?.output("--out", &path, Figure::FORMATS)?;
    args.style.draw(&results, Some(&out))?;
    args.style.conclude(&results, json)
}
