//! The `pairwave` command.

mod capacity;
mod devices;
mod framed;
mod graph;
mod interrupt;
mod list;
mod live;
mod merge;
mod options;
mod output;
mod plan;
mod plot;
mod reproduce;
mod run;
mod sound;
mod sweep;
mod table;

use std::process::ExitCode;

use clap::{Parser, Subcommand};
use output::{Failure, Outcome};

/// MIMO and OFDM links that code a strong and a weak subchannel together.
///
/// FILE is a flowgraph file, or the name of a built-in one (see `pairwave list`).
#[derive(Parser)]
#[command(
    version,
    after_help = "Examples:
  pairwave run                                  what pairing buys, in a few seconds
  pairwave run ofdm-hungarian --seconds 10
  pairwave run x-code --set channel.snr_db=20 --bits 1e9 --json
  pairwave sweep x-code --snr 10:2:30 --vary link.scheme=svd,y-precoder --out r.json --plot r.png
  pairwave capacity capacity-ofdm --target 3 --vary link.scheme=mercury,x-capacity
  pairwave graph ofdm-mimo > mine.toml          a file to edit and rewire

Exit status: 0 done, 2 bad input, 1 a failure while running, 130 Ctrl-C."
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Print exactly one JSON object on standard output
    #[arg(long, global = true)]
    json: bool,
}

#[derive(Subcommand)]
enum Command {
    /// Run a flowgraph and count its bit errors; with no FILE, a short demonstration
    Run(run::Args),
    /// Check a flowgraph and print its blocks and connections
    Graph(graph::Args),
    /// Show the pairs, powers and angles chosen for the channel
    Plan(plan::Args),
    /// Count error-rate curves over SNR and any other keys
    Sweep(sweep::Args),
    /// Add up the results of a sweep's shards
    Merge(merge::Args),
    /// Draw a saved result again
    Plot(plot::Args),
    /// Compute the mutual information, or the SNR that a rate needs
    Capacity(capacity::Args),
    /// Find the 802.11a preambles in a recording, and measure the channel
    Sound(sound::Args),
    /// Compute the figures and claims of the five papers afresh
    Reproduce(reproduce::Args),
    /// List the radios that are plugged in
    Devices,
    /// List the schemes, channels, blocks and built-in flowgraphs
    List,
}

fn main() -> ExitCode {
    // A panic in a block would leave FutureSDR's runtime waiting for ever.
    std::panic::set_hook(Box::new(|panic| {
        output::note(format_args!("error: {panic}"));
        pairwave::radio::switch_off();
        std::process::exit(1);
    }));
    // Without a subscriber of ours, FutureSDR would log to standard output.
    let silent = tracing_subscriber::filter::LevelFilter::OFF.into();
    let filter = tracing_subscriber::EnvFilter::builder()
        .with_default_directive(silent)
        .with_env_var("FUTURESDR_LOG")
        .from_env_lossy();
    tracing_subscriber::fmt().with_env_filter(filter).with_writer(std::io::stderr).init();

    let Cli { command, json } = Cli::parse();
    let outcome: Outcome = match command {
        Command::Run(args) => run::main(&args, json),
        Command::Graph(args) => graph::main(&args, json),
        Command::Plan(args) => plan::main(&args, json),
        Command::Capacity(args) => capacity::main(&args, json),
        Command::Sweep(args) => sweep::main(&args, json),
        Command::Merge(args) => merge::main(&args, json),
        Command::Plot(args) => plot::main(&args, json),
        Command::Reproduce(args) => reproduce::main(&args, json),
        Command::Sound(args) => sound::main(&args, json),
        Command::Devices => devices::main(json),
        Command::List => list::main(json),
    };
    pairwave::radio::switch_off();
    match outcome {
        Err(Failure { status, message }) => {
            output::note(format_args!("error: {message}"));
            ExitCode::from(status)
        }
        Ok(()) if interrupt::requested() => ExitCode::from(interrupt::STATUS),
        Ok(()) => ExitCode::SUCCESS,
    }
}
