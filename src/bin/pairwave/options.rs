//! The flags that several commands share.

use std::path::Path;

use pairwave::flowgraph::{Description, parse_count};

use crate::output::{Outcome, note};

#[derive(clap::Args)]
pub struct Settings {
    /// Override a key of the flowgraph, such as channel.snr_db=20; may be repeated
    #[arg(long, value_name = "TABLE.KEY=VALUE")]
    set: Vec<String>,
    /// Seed of the data, the fading and the noise [default: 1]
    #[arg(long, value_name = "N", value_parser = count, allow_negative_numbers = true)]
    seed: Option<u64>,
    /// Threads to work on [default: the file's run.threads, or one for each core]
    #[arg(long, value_name = "N", value_parser = positive_count, allow_negative_numbers = true)]
    threads: Option<u64>,
}

impl Settings {
    /// Reads a flowgraph with these settings, and prints its warnings.
    pub fn load(&self, file: &Path) -> Outcome<Description> {
        let flags = [("seed", self.seed), ("threads", self.threads)]
            .into_iter()
            .filter_map(|(key, value)| Some(format!("run.{key}={}", value?)));
        let description = Description::load(file, &self.set.iter().cloned().chain(flags).collect::<Vec<_>>())?;
        for warning in description.link().warnings() {
            note(format_args!("warning: {}: {warning}", description.name()));
        }
        Ok(description)
    }
}

fn count(typed: &str) -> Result<u64, String> {
    parse_count(typed).ok_or_else(|| "give a whole number that is not negative, such as 1000 or 1e9".to_owned())
}

pub fn positive_count(typed: &str) -> Result<u64, String> {
    parse_count(typed)
        .filter(|count| *count > 0)
        .ok_or_else(|| "give a whole number above 0, such as 2 or 1e9".to_owned())
}
