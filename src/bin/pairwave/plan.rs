//! `pairwave plan`

use std::path::PathBuf;

use pairwave::{CodeOutline, Link, PlannedSubchannel};

use crate::files::Files;
use crate::options::Settings;
use crate::output::{Failure, Outcome, print, print_json};

#[derive(clap::Args)]
pub struct Args {
    /// A flowgraph file, or the name of a built-in one. A channel that fades shows its first draw
    file: PathBuf,
    /// Draw the gains, the pairs and the powers to a .svg or .png file
    #[arg(long, value_name = "F")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    settings: Settings,
}

fn columns(subchannel: &PlannedSubchannel) -> String {
    let PlannedSubchannel { subcarrier, mode, gain, power, bits, .. } = subchannel;
    let bits = bits.map_or(String::new(), |bits| format!(" {bits:>2} bits"));
    let carrier = subcarrier.map_or("-".to_owned(), |subcarrier| subcarrier.to_string());
    format!("{carrier:>7} {mode:>4} {gain:>8.4} {power:>7.4}{bits}")
}

fn print_codebook(link: &Link, codebook: &CodeOutline) -> Outcome {
    print(format_args!(
        "{link}\n\nIt needs no plan. A codeword carries {} bits in {} channel uses.",
        codebook.bits, codebook.uses
    ))?;
    let figures = [
        ("PAPR in dB", Some(codebook.papr_db)),
        ("coding gain", codebook.coding_gain),
        ("diversity", codebook.diversity.map(|order| order as f64)),
        ("product distance", codebook.product_distance),
        ("squared distance", codebook.squared_distance),
    ];
    figures
        .into_iter()
        .try_for_each(|(name, value)| value.map_or(Ok(()), |value| print(format_args!("{name:<17} {value:.4}"))))?;
    codebook.matrix.as_ref().map_or(Ok(()), |rows| print(format_args!("matrix = {rows:?}")))
}

pub fn main(args: &Args, json: bool) -> Outcome {
    let description = args.settings.load(&args.file)?;
    let plot = Files::of_flowgraphs([&description])?.plot(args.plot.as_deref())?;
    if let Some(codebook) = description.link().codebook().filter(|_| plot.is_none()) {
        return if json { print_json(&codebook) } else { print_codebook(description.link(), &codebook) };
    }
    let link = description.link();
    let plan = description.link().plan().map_err(|error| Failure::from(error).within(description.name()))?;
    if let Some(plot) = plot {
        plan.figure().save(&plot)?;
    }
    if json {
        return print_json(&plan);
    }
    print(format_args!("{link}, SNR {} dB", link.snr_db()))?;
    let heading = format!("{:>7} {:>4} {:>8} {:>7}", "carrier", "mode", "gain", "power");
    if !plan.pairs.is_empty() {
        let (width, more) = if plan.pairs[0].strong.bits.is_some() { (37, " ".repeat(8)) } else { (29, String::new()) };
        print(format_args!(
            "\n{:6}{:^width$} | {:^width$} |\npair  {heading}{more} | {heading}{more} | code  angle",
            "", "strong", "weak"
        ))?;
    }
    for (index, pair) in plan.pairs.iter().enumerate() {
        let angle = pair.angle_deg.map_or("-".to_owned(), |angle| format!("{angle:.2}°"));
        let phase =
            pair.phase_deg.filter(|phase| *phase != 0.0).map_or(String::new(), |phase| format!(", phase {phase:.2}°"));
        let strong = columns(&pair.strong);
        let weak = columns(&pair.weak);
        let code = pair.codebook.to_uppercase();
        print(format_args!("{index:>4}  {strong} | {weak} | {code:>4} {angle:>6}{phase}"))?;
    }
    if !plan.singles.is_empty() {
        print(format_args!("\nalone {heading}"))?;
    }
    plan.singles
        .iter()
        .enumerate()
        .try_for_each(|(index, single)| print(format_args!("{index:>4}  {}", columns(single))))
}
