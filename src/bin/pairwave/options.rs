//! The flags that several commands share.

use std::path::{Path, PathBuf};

use pairwave::flowgraph::{Description, parse_count};
use pairwave::study::{Curves, parse_snrs};
use pairwave_core::internal::channel::ChannelModelExt;
use pairwave_core::internal::link::LinkExt;
use pairwave_study::internal::settings::Unit;

use crate::output::{Outcome, remark, warn};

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
    fn all(&self) -> Vec<String> {
        let flags = [("seed", self.seed), ("threads", self.threads)]
            .into_iter()
            .filter_map(|(key, value)| Some(format!("run.{key}={}", value?)));
        self.set.iter().cloned().chain(flags).collect()
    }

    /// Reads a flowgraph with these settings, and prints its warnings.
    pub fn load(&self, file: &Path) -> Outcome<Description> {
        let description = Description::load(file, &self.all())?;
        comment_on(&description);
        Ok(description)
    }
}

/// The points of a study.
#[derive(clap::Args)]
pub struct Grid {
    /// A flowgraph file, or the name of a built-in one
    file: PathBuf,
    /// SNRs in dB: 10:2:30 (first:step:last), one value, or a list [default: the file's]
    #[arg(long, value_name = "DB", allow_hyphen_values = true)]
    snr: Option<String>,
    /// One curve for each value, such as link.scheme=svd,x-code; repeat it for every combination
    #[arg(long, value_name = "TABLE.KEY=A,B")]
    vary: Vec<String>,
    #[command(flatten)]
    settings: Settings,
}

impl Grid {
    /// The curves and the SNRs. It prints the flowgraphs' warnings.
    pub fn load(&self) -> Outcome<(Curves, Vec<f64>)> {
        let snrs = self.snr.as_deref().map_or(Ok(Vec::new()), parse_snrs)?;
        let curves = Curves::load(&self.file, &self.settings.all(), &self.vary)?;
        curves.descriptions().for_each(comment_on);
        Ok((curves, snrs))
    }
}

/// Says how a flowgraph's channel file was read, and what is probably not meant.
fn comment_on(description: &Description) {
    description
        .link()
        .channel()
        .reading_note()
        .filter(|_| description.simulates_channel())
        .into_iter()
        .for_each(remark);
    description.warnings().iter().for_each(|warning| warn(format_args!("{}: {warning}", description.name())));
}

pub fn duration(typed: &str) -> Result<f64, String> {
    let seconds = Unit::Seconds.parse(typed).filter(|seconds| *seconds > 0.0);
    seconds.ok_or_else(|| "give a number of seconds above 0, such as 10, 0.5 or 2min".to_owned())
}

pub fn hertz(typed: &str) -> Result<f64, String> {
    Unit::Hertz.parse(typed).ok_or_else(|| "give a frequency or a sample rate, such as 20e6, 20M or 100kHz".to_owned())
}

pub fn count(typed: &str) -> Result<u64, String> {
    parse_count(typed).ok_or_else(|| "give a whole number that is not negative, such as 1000, 1e9 or 10M".to_owned())
}

pub fn positive_count(typed: &str) -> Result<u64, String> {
    parse_count(typed)
        .filter(|count| *count > 0)
        .ok_or_else(|| "give a whole number above 0, such as 2, 1e9 or 10M".to_owned())
}
