//! `pairwave completions`

use clap_complete::Shell;

use crate::output::{Outcome, print, print_json};

#[derive(clap::Args)]
pub struct Args {
    /// The shell
    shell: Shell,
}

pub fn main(args: &Args, mut command: clap::Command, json: bool) -> Outcome {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut command, "pairwave", &mut script);
    let script = String::from_utf8_lossy(&script);
    if json { print_json(&serde_json::json!({ "script": script })) } else { print(script.trim_end()) }
}
