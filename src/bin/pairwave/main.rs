//! The `pairwave` command.

mod blocks;
mod capacity;
mod check;
mod completions;
mod demonstration;
mod devices;
mod files;
mod framed;
mod goodput;
mod graph;
mod inspect;
mod interrupt;
mod link_log;
mod list;
mod live;
mod man;
mod merge;
mod options;
mod output;
mod plan;
mod plot;
mod progress_bar;
mod reproduce;
mod run;
mod sound;
mod sweep;
mod table;
mod watch;
mod web;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};
use output::{Failure, Outcome};

/// The version, and the commit that it was built from.
const VERSION: &str = concat!(env!("CARGO_PKG_VERSION"), " (", env!("PAIRWAVE_BUILD"), ")");

/// MIMO and OFDM links that code a strong and a weak subchannel together.
///
/// FILE is a flowgraph file, or the name of a built-in one (see `pairwave list`).
#[derive(Parser)]
#[command(
    version = VERSION,
    after_help = "Examples:
  pairwave run                                  what pairing buys, in a few seconds
  pairwave run --web                            a live view in the browser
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
    #[command(after_help = "Examples:
  pairwave run
  pairwave run ofdm-hungarian --web
  pairwave run coded --set link.fec=ldpc-5/6 --set channel.snr_db=16 --seconds 2 --blocks
  pairwave run radio --bits 1e8 --json")]
    Run(run::Args),
    /// Check a flowgraph and print its blocks and connections
    #[command(after_help = "Examples:
  pairwave graph ofdm-mimo > mine.toml
  pairwave graph coded --dot")]
    Graph(graph::Args),
    /// Show the pairs, powers and angles chosen for the channel
    #[command(after_help = "Examples:
  pairwave plan ofdm-hungarian --plot plan.png
  pairwave plan auto --seed 7")]
    Plan(plan::Args),
    /// Count error-rate curves over SNR and any other keys
    #[command(after_help = "Examples:
  pairwave sweep x-code --snr 10:2:30 --vary link.scheme=svd,y-precoder --out study.json --plot study.png
  pairwave sweep coded --snr 13:0.25:15 --vary link.scheme=mercury,x-capacity --max-bits 2e7 --target-fer 1e-2
  pairwave sweep adaptive --snr 8:6:32 --vary link.scheme=svd,auto --plot goodput.png
  pairwave sweep x-code --snr 20,24 --bits 1e8 --shard 1/2 --out a.json
  pairwave sweep x-code --snr 20,24 --bits 1e8 --shard 2/2 --out b.json")]
    Sweep(sweep::Args),
    /// Add up the results of a sweep's shards
    #[command(after_help = "Examples:
  pairwave merge a.json b.json --out all.json --plot all.png")]
    Merge(merge::Args),
    /// Draw a saved result again
    #[command(after_help = "Examples:
  pairwave plot study.json --theory --out theory.svg")]
    Plot(plot::Args),
    /// Compute the mutual information, or the SNR that a rate needs
    #[command(after_help = "Examples:
  pairwave capacity capacity-ofdm --target 3 --vary link.scheme=gaussian,x-capacity,mercury
  pairwave capacity capacity-ofdm --snr 0:2:24 --vary link.measure=symbols,bits --plot capacity.png

With link.fec, or link.measure=bits, it shows the sum of the bits' mutual informations.")]
    Capacity(capacity::Args),
    /// Show how a channel file is read, and what pairing would gain on it
    #[command(after_help = "Examples:
  pairwave inspect channel.npy --plot channel.png
  pairwave inspect quadriga.mat --variable Hf --axes rx,tx,subcarrier,snapshot")]
    Inspect(inspect::Args),
    /// Find the 802.11a preambles in a recording, and measure the channel
    #[command(after_help = "Examples:
  pairwave sound capture.sigmf-meta --out channel.npy
  pairwave sound capture.ci16 --format ci16_le --sample-rate 40M --offset -5M")]
    Sound(sound::Args),
    /// Compute the figures and claims of the five papers afresh
    #[command(after_help = "Examples:
  pairwave reproduce --quick
  pairwave reproduce xy-9 --format png")]
    Reproduce(reproduce::Args),
    /// List the radios that are plugged in
    #[command(after_help = "Examples:
  pairwave devices
  pairwave devices driver=soapy,soapy_driver=uhd")]
    Devices(devices::Args),
    /// Test a radio before its first link, and print what a bug report needs
    #[command(after_help = "Examples:
  pairwave check driver=hackrf
  pairwave check driver=soapy,soapy_driver=uhd --frequency 2.45e9 --tx-gain 40 --rx-gain 30

It sends nothing unless both --frequency and --tx-gain are given.")]
    Check(check::Args),
    /// List the schemes, channels, blocks and built-in flowgraphs
    List,
    /// Print the script with which a shell completes commands and flags
    #[command(after_help = "Examples:
  pairwave completions bash > pairwave.bash              then `source pairwave.bash`, as from .bashrc
  pairwave completions zsh > _pairwave                   into a folder of your fpath
  pairwave completions fish > pairwave.fish              into fish's completions folder")]
    Completions(completions::Args),
    /// Write the man pages
    #[command(hide = true)]
    Man(man::Args),
}

/// The arguments. An error may quote one, which must not bring its control codes to the terminal.
fn parse() -> Cli {
    let is_plain = |argument: std::ffi::OsString| output::escaped(argument.display()) == argument.to_string_lossy();
    Cli::try_parse().unwrap_or_else(|error| {
        if !error.use_stderr() || std::env::args_os().all(is_plain) {
            error.exit();
        }
        output::note(error.to_string().trim_end());
        std::process::exit(error.exit_code())
    })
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

    let Cli { command, json } = parse();
    let outcome: Outcome = match command {
        Command::Run(args) => run::main(&args, json),
        Command::Graph(args) => graph::main(&args, json),
        Command::Plan(args) => plan::main(&args, json),
        Command::Capacity(args) => capacity::main(&args, json),
        Command::Sweep(args) => sweep::main(&args, json),
        Command::Merge(args) => merge::main(&args, json),
        Command::Plot(args) => plot::main(&args, json),
        Command::Reproduce(args) => reproduce::main(&args, json),
        Command::Inspect(args) => inspect::main(&args, json),
        Command::Sound(args) => sound::main(&args, json),
        Command::Devices(args) => devices::main(&args, json),
        Command::Check(args) => check::main(&args, json),
        Command::List => list::main(json),
        Command::Completions(args) => completions::main(&args, Cli::command(), json),
        Command::Man(args) => man::main(&args, Cli::command()),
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
