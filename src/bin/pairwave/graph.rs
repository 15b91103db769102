//! `pairwave graph`

use std::path::PathBuf;

use crate::options::Settings;
use crate::output::{Outcome, print};

#[derive(clap::Args)]
pub struct Args {
    /// A flowgraph file, or the name of a built-in one
    file: PathBuf,
    /// Print the graph for Graphviz instead
    #[arg(long, conflicts_with = "json")]
    dot: bool,
    #[command(flatten)]
    settings: Settings,
}

pub fn main(args: &Args, json: bool) -> Outcome {
    let description = args.settings.load(&args.file)?;
    let text = match (json, args.dot) {
        (true, _) => description.to_json()?,
        (_, true) => description.to_dot(),
        _ => description.to_toml()?,
    };
    print(text.trim_end())
}
