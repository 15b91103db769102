//! `pairwave inspect`

use std::path::PathBuf;

use pairwave::internal::channel_file;
use pairwave_core::internal::channel::Indices;
use pairwave_study::internal::inspection::{ByAxis, Channel, Inspection, PairingGain, Spread, pairing_gains};

use crate::files::Files;
use crate::output::{Failure, Outcome, print, print_json, warn};

/// Variables that the text lists, and bands that it averages the subcarriers into.
const LISTED: usize = 40;
const BANDS: usize = 10;
/// That of the flowgraph `measured`.
const MEASURED_FFT_SIZE: usize = 64;

#[derive(clap::Args)]
pub struct Args {
    /// A .npy, .npz, MATLAB or HDF5 file
    file: PathBuf,
    /// The array to read, such as Hf or scene/chan [default: the only one that can be a channel]
    #[arg(long, value_name = "NAME")]
    variable: Option<String>,
    /// Its axes in order, such as rx,tx,subcarrier,snapshot [default: snapshot,subcarrier,rx,tx]
    #[arg(long, value_name = "A,B,…")]
    axes: Option<String>,
    /// The order of its subcarriers: centered or fft [default: from the empty ones]
    #[arg(long)]
    order: Option<String>,
    /// Another key of [channel], such as channel.subcarriers=1-26,38-63; may be repeated
    #[arg(long, value_name = "channel.KEY=VALUE")]
    set: Vec<String>,
    /// Draw the gains and the condition numbers to a .svg or .png file
    #[arg(long, value_name = "F")]
    plot: Option<PathBuf>,
}

impl Args {
    fn settings(&self) -> Vec<String> {
        let flags = [("variable", &self.variable), ("axes", &self.axes), ("order", &self.order)];
        let flags = flags.into_iter().filter_map(|(key, value)| Some(format!("channel.{key}={}", value.as_ref()?)));
        self.set.iter().cloned().chain(flags).collect()
    }

    fn run_command(&self, channel: &Channel) -> String {
        let fft_size = channel.sizes.subcarriers.next_power_of_two();
        let larger = (fft_size > MEASURED_FFT_SIZE).then(|| format!("ofdm.subcarriers={fft_size}"));
        let settings =
            [format!("channel.file={}", self.file.display())].into_iter().chain(self.settings()).chain(larger);
        let is_plain = |setting: &str| setting.chars().all(|c| c.is_alphanumeric() || "=.,:/_-".contains(c));
        let quoted = |setting: String| {
            if is_plain(&setting) { setting } else { format!("'{}'", setting.replace('\'', "'\\''")) }
        };
        settings
            .fold("pairwave run measured --bits 1e8".to_owned(), |line, setting| line + " --set " + &quoted(setting))
    }
}

pub fn main(args: &Args, json: bool) -> Outcome {
    let file = channel_file(&args.file, &args.settings())?;
    let plot = Files::of_inputs("the channel file", [&args.file])?.plot(args.plot.as_deref())?;
    let inspection = Inspection::of(&file)?;
    match (&plot, &inspection.channel) {
        (Some(plot), Some(channel)) => channel.gains.figure().save(plot)?,
        (Some(_), None) => return Err(Failure::input(inspection.warnings.concat())),
        (None, _) => {}
    }
    inspection.warnings.iter().for_each(warn);
    if !json {
        let of_channel = |channel| channel_rows(channel).into_iter().chain([("to play it", args.run_command(channel))]);
        print_rows(variable_rows(&inspection).into_iter().chain(inspection.channel.iter().flat_map(of_channel)))?;
    }
    // This takes some seconds, so all else is printed first.
    let threads = std::thread::available_parallelism().map_or(1, usize::from);
    let pairing = inspection.channel.as_ref().map(|channel| pairing_gains(&channel.model, threads)).transpose()?;
    if json {
        #[derive(serde::Serialize)]
        struct Answer<'a> {
            #[serde(flatten)]
            inspection: &'a Inspection,
            #[serde(skip_serializing_if = "Option::is_none")]
            pairing: Option<Vec<PairingGain>>,
        }
        return print_json(&Answer { inspection: &inspection, pairing });
    }
    pairing.map_or(Ok(()), |gains| print_pairing(&gains))
}

type Row = (&'static str, String);

/// A label that repeats is printed once.
fn print_rows(rows: impl Iterator<Item = Row>) -> Outcome {
    let mut before = "";
    for (label, value) in rows {
        print(format_args!("{:<12} {value}", if label == before { "" } else { label }))?;
        before = label;
    }
    Ok(())
}

fn variable_rows(inspection: &Inspection) -> Vec<Row> {
    let mut rows = vec![("format", inspection.format.to_owned())];
    let variables = &inspection.variables;
    let width = variables.iter().take(LISTED).map(|variable| variable.name.chars().count()).max().unwrap_or(0);
    for variable in variables.iter().take(LISTED) {
        let row = format!("{:<width$}  {:?}, {}", variable.name, variable.shape, variable.content);
        rows.push(("variables", row.trim_start().to_owned()));
    }
    if variables.len() > LISTED {
        rows.push(("variables", format!("and {} more, which --json lists", variables.len() - LISTED)));
    }
    rows
}

/// One decimal, and no sign on a zero.
fn rounded(db: f64) -> String {
    format!("{:.1}", (10.0 * db).round() / 10.0 + 0.0)
}

fn spread(Spread { p10, median, p90 }: &Spread) -> String {
    format!("{median:.1} dB at the median; {p10:.1} to {p90:.1} dB from 10% to 90%")
}

fn channel_rows(channel: &Channel) -> Vec<Row> {
    let axes: Vec<String> =
        channel.shape.iter().zip(&channel.axes).map(|(size, axis)| format!("{axis} ({size})")).collect();
    let name = if channel.variable.is_empty() { String::new() } else { format!("{}: ", channel.variable) };
    let ByAxis { snapshots, subcarriers, rx_antennas, tx_antennas } = &channel.dropped;
    let named = [("snapshots", snapshots), ("subcarriers", subcarriers), ("rx", rx_antennas), ("tx", tx_antennas)];
    let dropped: Vec<String> = named
        .iter()
        .filter(|(_, indices)| !indices.is_empty())
        .map(|(name, indices)| format!("{name} {}", indices.iter().copied().collect::<Indices>()))
        .collect();
    let ByAxis { snapshots, subcarriers, rx_antennas, tx_antennas } = channel.sizes;
    let mut rows = vec![
        ("read as", format!("{name}{}; order {}", axes.join(", "), channel.order)),
        ("dropped", if dropped.is_empty() { "nothing".to_owned() } else { dropped.join("; ") }),
        ("channel", format!("snapshots {snapshots}, subcarriers {subcarriers}, rx {rx_antennas}, tx {tx_antennas}")),
    ];

    let gains = &channel.gains;
    let by_subcarrier = || gains.subcarrier_gains_db.iter().zip(&gains.subcarrier_indices);
    let lowest = by_subcarrier().min_by(|a, b| a.0.total_cmp(b.0));
    let highest = by_subcarrier().max_by(|a, b| a.0.total_cmp(b.0));
    if let Some(((low, at_low), (high, at_high))) = lowest.zip(highest).filter(|_| subcarriers > 1) {
        let mean = |band: &[f64]| rounded(band.iter().sum::<f64>() / band.len() as f64);
        let bands: Vec<String> = gains.subcarrier_gains_db.chunks(subcarriers.div_ceil(BANDS)).map(mean).collect();
        rows.push((
            "gain",
            format!("{low:.1} dB on subcarrier {at_low} to {high:.1} dB on {at_high}, about a mean of 0 dB"),
        ));
        rows.push(("gain", format!("{} dB, by rising frequency", bands.join(" "))));
    }
    let modes = gains.eigenmode_gains_db.iter().enumerate().take(BANDS);
    rows.extend(modes.map(|(mode, gain)| ("eigenmodes", format!("{}: {}", mode + 1, spread(gain)))));
    rows.extend(gains.condition_number_db.map(|condition| ("condition", spread(&condition))));
    rows
}

fn print_pairing(gains: &[PairingGain]) -> Outcome {
    if gains.is_empty() {
        return print("\nPairing gains nothing here, as a snapshot has only one subchannel.");
    }
    print("\nWhat pairing gains at 16-QAM: the SNR that each scheme needs, in dB")?;
    print(format_args!("{:<9} {:<9} {:<18} {:<18} {:>5}", "code", "target", "without pairs", "with pairs", "gain"))?;
    let decibels = |db: Option<f64>, otherwise: &str| db.map_or(otherwise.to_owned(), rounded);
    gains.iter().try_for_each(|gain| {
        print(format_args!(
            "{:<9} {:<9} {:<11} {:>5}  {:<11} {:>5}  {:>5}",
            gain.fec,
            format!("{} {:e}", gain.measure, gain.target),
            gain.baseline,
            decibels(gain.baseline_snr_db, "> 70"),
            gain.paired,
            decibels(gain.paired_snr_db, "> 70"),
            decibels(gain.gain_db, "-")
        ))
    })
}
