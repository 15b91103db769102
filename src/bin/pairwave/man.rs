//! `pairwave man`, which writes the man pages for a release's archive.

use std::path::PathBuf;

use crate::output::Outcome;

#[derive(clap::Args)]
pub struct Args {
    /// An existing folder, which gets pairwave.1 and a page for each command
    folder: PathBuf,
}

pub fn main(args: &Args, command: clap::Command) -> Outcome {
    let failure = |error| pairwave::Error::failure(format!("cannot write into {}: {error}", args.folder.display()));
    Ok(clap_mangen::generate_to(command.name("pairwave"), &args.folder).map_err(failure)?)
}
