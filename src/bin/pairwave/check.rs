//! `pairwave check`

use pairwave::flowgraph::radio_check;
use pairwave::radio::check::{Busy, ChannelOutline, CheckReport, Loopback, NoiseFloor, Outline, Range, Spur};

use crate::framed::count_or_unknown;
use crate::interrupt;
use crate::output::{Failure, Outcome, note, print, print_json, warn};

#[derive(clap::Args)]
pub struct Args {
    /// A line of `pairwave devices`
    device: String,
    /// Such as 2.45G [default: it listens at 1 GHz, and sends nothing]
    #[arg(long, value_name = "HZ", allow_negative_numbers = true)]
    frequency: Option<String>,
    /// Send a test signal with this gain. Cable the transmitter to the receiver through an attenuator first
    #[arg(long, value_name = "DB", allow_hyphen_values = true)]
    tx_gain: Option<String>,
    /// [default: the middle of its range]
    #[arg(long, value_name = "DB", allow_hyphen_values = true)]
    rx_gain: Option<String>,
    /// For the noise floor and the test signal [default: 5e6, or on a HackRF 8e6]
    #[arg(long, value_name = "HZ", allow_negative_numbers = true)]
    sample_rate: Option<String>,
    /// A second radio that receives, for one that cannot do both at once
    #[arg(long, value_name = "DEVICE")]
    receive: Option<String>,
    /// Another key of [radio], such as radio.rx_antenna=RX2; may be repeated
    #[arg(long, value_name = "radio.KEY=VALUE")]
    set: Vec<String>,
}

impl Args {
    fn settings(&self) -> Vec<String> {
        let flags = [
            ("frequency", &self.frequency),
            ("tx_gain", &self.tx_gain),
            ("rx_gain", &self.rx_gain),
            ("sample_rate", &self.sample_rate),
        ];
        let flags = flags.into_iter().filter_map(|(key, value)| Some(format!("radio.{key}={}", value.as_ref()?)));
        self.set.iter().cloned().chain(flags).collect()
    }
}

pub fn main(args: &Args, json: bool) -> Outcome {
    let check = radio_check(&args.device, args.receive.as_deref(), &args.settings())?;
    interrupt::listen()?;
    note("checking the radio, which takes some seconds");
    let mut report = CheckReport::default();
    let outcome = check.run(&mut report, &interrupt::requested);
    report.warnings.iter().for_each(warn);
    // What was found before a failure belongs in a bug report too.
    let refused = outcome.as_ref().is_err_and(pairwave::Error::is_bad_input);
    match (report.device.is_some() && !refused, json) {
        (true, true) => print_json(&report)?,
        (true, false) => {
            rows(&report).iter().try_for_each(|(label, value)| print(format_args!("{label:<10} {value}")))?
        }
        (false, _) => {}
    }
    outcome?;
    match report.loopback {
        Some(loopback) if loopback.frames_received == 0 && !interrupt::requested() => {
            Err(Failure::running("no frame of the test signal came back whole"))
        }
        _ => Ok(()),
    }
}

type Row = (String, String);

fn row(label: impl Into<String>, value: impl Into<String>) -> Row {
    (label.into(), value.into())
}

fn rows(report: &CheckReport) -> Vec<Row> {
    let version = format!("{} on {} {}", crate::VERSION, std::env::consts::OS, std::env::consts::ARCH);
    let mut rows = vec![row("pairwave", version)];
    rows.extend(report.device.iter().flat_map(|outline| outline_rows("device", outline)));
    rows.extend(report.receiver.iter().flat_map(|outline| outline_rows("receiver", outline)));
    if let Some(first) = report.rates.first() {
        let highest = report.highest_rate.map_or("none".to_owned(), |rate| format!("{} MS/s", millions(rate)));
        let channels =
            if first.channels == 1 { "one channel".to_owned() } else { format!("{} channels", first.channels) };
        rows.push(row("rate", format!("{highest} is the highest tried without loss, receiving on {channels}")));
    }
    for trial in report.rates.iter().filter(|trial| !trial.lossless).take(1) {
        let why = trial.refusal.as_deref().unwrap_or("samples are lost");
        rows.push(row("", format!("at {} MS/s: {why}", millions(trial.sample_rate))));
    }
    rows.extend(report.noise.iter().flat_map(noise_rows));
    rows.extend(report.loopback.iter().flat_map(loopback_rows));
    rows.extend(report.advice.iter().map(|advice| row("advice", advice)));
    rows
}

fn millions(value: f64) -> f64 {
    (value / 1e3).round() / 1e3
}

fn in_millions(range: &Range, unit: &str) -> String {
    range.span().map_or("unknown".to_owned(), |span| format!("{} to {} {unit}", millions(span.min), millions(span.max)))
}

fn listed(names: &[String]) -> String {
    if names.is_empty() { "no choice".to_owned() } else { names.join(", ") }
}

fn outline_rows(label: &str, outline: &Outline) -> Vec<Row> {
    let duplex = if outline.full_duplex { "full" } else { "half" };
    let mut rows = vec![
        row(label, &outline.address),
        row("", format!("{}; {duplex} duplex", outline.name)),
        row("sources", format!("clock: {}; time: {}", listed(&outline.clock_sources), listed(&outline.time_sources))),
    ];
    for (side, channels) in [("tx", &outline.tx_channels), ("rx", &outline.rx_channels)] {
        for (index, ChannelOutline { antennas, gain, frequency, sample_rate, bandwidth, .. }) in
            channels.iter().enumerate()
        {
            rows.push(row(format!("{side} {index}"), format!("antennas {}; gain {gain} dB", listed(antennas))));
            let frequency = in_millions(frequency, "MHz");
            let rate = in_millions(sample_rate, "MS/s");
            rows.push(row("", format!("{frequency}; {rate}; bandwidth {}", in_millions(bandwidth, "MHz"))));
        }
    }
    rows
}

/// With one decimal, and its unit.
fn figure(value: Option<f64>, unit: &str) -> String {
    value.map_or("unknown".to_owned(), |value| format!("{value:.1} {unit}"))
}

fn noise_rows(noise: &NoiseFloor) -> Vec<Row> {
    let frequency = figure(noise.frequency.map(millions), "MHz");
    let setting =
        format!("{frequency}, {} MS/s, receive gain {}", millions(noise.sample_rate), figure(noise.rx_gain_db, "dB"));
    let channels = noise.channels.iter().zip(&noise.antennas).map(|(levels, antenna)| {
        let port = antenna.as_ref().map(|name| format!(", on {name}")).unwrap_or_default();
        row("noise", format!("floor {:.1} dBFS, DC {:.1} dBFS{port}", levels.level_dbfs, levels.dc_dbfs))
    });
    let mut rows: Vec<Row> = std::iter::once(row("listening", setting)).chain(channels).collect();
    rows.extend(noise.spurs.iter().map(spur_row));
    rows.extend(noise.spurs.is_empty().then(|| row("spurs", "none")));
    rows.extend(noise.busy.iter().map(busy_row));
    rows.extend(noise.busy.is_empty().then(|| row("busy", format!("never in {:.2} s", noise.seconds))));
    rows
}

fn spur_row(spur: &Spur) -> Row {
    let Spur { channel, offset_hz, level_dbfs, over_noise_db, .. } = spur;
    let offset = offset_hz / 1e3;
    row(
        "spur",
        format!("rx {channel}: {offset:+.1} kHz, {level_dbfs:.1} dBFS, {over_noise_db:+.1} dB against the noise"),
    )
}

fn busy_row(busy: &Busy) -> Row {
    let Busy { channel, share, stretches, median_ms, longest_ms, over_noise_db, .. } = busy;
    let lengths = format!("{stretches} × about {median_ms:.3} ms, the longest {longest_ms:.3} ms");
    row(
        "busy",
        format!("rx {channel}: {:.2}% of the time, {over_noise_db:+.1} dB against the noise; {lengths}", 100.0 * share),
    )
}

fn loopback_rows(loopback: &Loopback) -> Vec<Row> {
    let Loopback { frames_received, frames_sent, peak_dbfs, .. } = loopback;
    let overruns = count_or_unknown(loopback.overruns);
    let underruns = count_or_unknown(loopback.underruns);
    let gain = figure(loopback.tx_gain_db, "dB");
    vec![
        row("sending", format!("transmit gain {gain}; {frames_received} of {frames_sent} frames came back whole")),
        row("level", format!("{}, peak {peak_dbfs:.1} dBFS", figure(loopback.level_dbfs, "dBFS"))),
        row("quality", format!("SNR {}, EVM {}", figure(loopback.snr_db, "dB"), figure(loopback.evm_db, "dB"))),
        row("carrier", format!("offset {}", figure(loopback.cfo_hz, "Hz"))),
        row(
            "skew",
            loopback.skew_samples.map_or("unknown".to_owned(), |skew| format!("{skew} samples between channels")),
        ),
        row("losses", format!("overruns {overruns}, underruns {underruns}")),
    ]
}
