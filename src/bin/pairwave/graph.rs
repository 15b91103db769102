//! `pairwave graph`

use std::path::PathBuf;

use crate::options::Settings;
use crate::output::{Failure, Outcome, print, print_json};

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
    if json {
        let tables: serde_json::Value = serde_json::from_str(&description.to_json()?).map_err(Failure::running)?;
        return print_json(&tables);
    }
    let text = if args.dot { description.to_dot() } else { description.to_toml()? };
    print(text.trim_end())
}
