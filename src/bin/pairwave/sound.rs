//! `pairwave sound`

use std::path::PathBuf;

use pairwave::internal::RecordingExt;
use pairwave::radio::{Attempt, Recording, SenderChoice, SoundOptions, SoundReport, Sounding};

use crate::files::Files;
use crate::interrupt;
use crate::options::hertz;
use crate::output::{Failure, Outcome, grouped, print, print_json, remark, warn};

#[derive(clap::Args)]
pub struct Args {
    /// A SigMF recording or archive, a WAV file, a .npy or .mat array, or a file of samples alone; `-` is standard input
    recording: PathBuf,
    /// The samples' datatype, such as cf32, ci16_le, ci8 or cu8 [default: from the metadata or the extension]
    #[arg(long, value_name = "TYPE")]
    format: Option<String>,
    /// Samples a second, such as 20M [default: from the metadata]
    #[arg(long, value_name = "R", value_parser = hertz, allow_negative_numbers = true)]
    sample_rate: Option<f64>,
    /// The signal lies so far above the recording's centre, such as 5M or -250k
    #[arg(long, value_name = "HZ", value_parser = hertz, allow_hyphen_values = true, default_value = "0")]
    offset: f64,
    /// The signal's own sample rate [default: the recording's is tried, and 20M, 10M and 5M]
    #[arg(long, value_name = "R", value_parser = hertz, allow_negative_numbers = true)]
    signal_rate: Option<f64>,
    /// Write the channels to a .npy file, which `model = "measured"` plays
    #[arg(long, value_name = "F")]
    out: Option<PathBuf>,
    /// The sender whose channels are written, from 0, or `all` [default: the one with the most frames]
    #[arg(long, value_name = "N", value_parser = sender, requires = "out")]
    sender: Option<SenderChoice>,
}

fn sender(typed: &str) -> Result<SenderChoice, String> {
    let all = typed.eq_ignore_ascii_case("all").then_some(SenderChoice::All);
    all.or(typed.parse().ok().map(SenderChoice::Index))
        .ok_or_else(|| "give a sender's number, from 0, or all".to_owned())
}

pub fn main(args: &Args, json: bool) -> Outcome {
    let out =
        Files::of_inputs("the recording", Recording::files(&args.recording))?.out(args.out.as_deref(), &["npy"])?;
    interrupt::listen()?;
    let recording = interrupt::while_starting("waiting for the first samples", || {
        Recording::open(&args.recording, args.format.as_deref(), args.sample_rate)
    })?;
    let mut options = SoundOptions::default();
    options.offset_hz = args.offset;
    options.signal_rate = args.signal_rate;
    options.sender = args.sender.unwrap_or_default();
    let mut sounding = Sounding::with_options(recording, out.as_ref(), options)?;
    let mut going = Ok(true);
    while matches!(going, Ok(true)) && !interrupt::requested() {
        going = sounding.advance();
    }
    // What was found before a read failed is still given.
    let report = sounding.finish()?;
    comment_on(&report);
    if json { print_json(&report) } else { print_frames(&report) }?;
    going?;
    match (&report.damage, out) {
        (Some(damage), _) => Err(Failure::input(format_args!("{damage}; what could be read is given"))),
        (None, Some(out)) if report.frames.is_empty() && !interrupt::requested() => {
            Err(Failure::running(format_args!("{} was not written, as no preamble was found", out.path().display())))
        }
        _ => Ok(()),
    }
}

fn comment_on(report: &SoundReport) {
    report.warnings.iter().for_each(warn);
    let cut = report.frames.iter().filter(|frame| frame.long_symbols_only).count();
    if report.frames.is_empty() {
        let tried: Vec<String> = report.tried.iter().map(describe).collect();
        warn(format_args!(
            "no preamble was found; tried with and without the short training field: {}. Check --format and --sample-rate, and give --offset if the signal lies more than 5 subcarriers off centre",
            tried.join("; ")
        ));
    } else if report.signal_rate != report.sample_rate {
        remark(format_args!(
            "the signal is at {} MS/s, so the recording was resampled to that",
            report.signal_rate / 1e6
        ));
    }
    if cut > 0 {
        remark(format_args!("{cut} of the frames have no short training field, and were found by their long symbols"));
    }
}

fn describe(attempt: &Attempt) -> String {
    let offset =
        if attempt.offset_hz == 0.0 { String::new() } else { format!(" at {:+} MHz", attempt.offset_hz / 1e6) };
    format!(
        "{} MS/s{offset}{}",
        attempt.signal_rate / 1e6,
        if attempt.iq_swapped { " with I and Q swapped" } else { "" }
    )
}

fn print_frames(report: &SoundReport) -> Outcome {
    if !report.frames.is_empty() {
        print(format_args!("{:>14} {:>10} {:>7} {:>7} {:>7}", "first sample", "CFO Hz", "SNR dB", "dBFS", "sender"))?;
    }
    for frame in &report.frames {
        print(format_args!(
            "{:>14} {:>10.0} {:>7.1} {:>7.1} {:>7}",
            frame.ltf_start, frame.cfo_hz, frame.snr_db, frame.level_dbfs, frame.sender
        ))?;
    }
    for (index, sender) in report.senders.iter().enumerate().filter(|_| report.senders.len() > 1) {
        print(format_args!(
            "sender {index}: {} frames, {:.0} Hz, {:.1} dBFS",
            sender.frames, sender.cfo_hz, sender.level_dbfs
        ))?;
    }
    let frames = grouped(report.frames.len() as u64);
    let samples = grouped(report.samples);
    print(format_args!("{frames} frames in {samples} samples at {} MS/s", report.sample_rate / 1e6))
}
