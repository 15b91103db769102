//! `pairwave reproduce`

use std::path::PathBuf;
use std::time::Instant;

use pairwave::study::Figure;
use pairwave::study::reproduce::{Exhibit, Reproduction, Verdict};

use crate::files::Files;
use crate::output::{Failure, Outcome, note, print, print_json};

#[derive(clap::Args)]
pub struct Args {
    /// Papers (xy, x, pairing, stc, mds) or figures (xy-9, stc-table) [default: all]
    #[arg(value_name = "NAME")]
    names: Vec<String>,
    /// Fewer points and errors: under a minute for everything
    #[arg(long)]
    quick: bool,
    /// The folder for the plots, README.md and claims.json
    #[arg(long, value_name = "DIR", default_value = "reproduced")]
    out: PathBuf,
    /// The format of the plots
    #[arg(long, default_value = "svg", value_parser = Figure::FORMATS.to_vec(), ignore_case = true)]
    format: String,
    /// The seed of all random numbers
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Worker threads [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
}

#[derive(serde::Serialize)]
struct Answer<'a> {
    version: u32,
    quick: bool,
    seed: u64,
    seconds: f64,
    exhibits: &'a [Exhibit],
}

pub fn main(args: &Args, json: bool) -> Outcome {
    let names = Reproduction::select(&args.names)?;
    let start = Instant::now();
    let format = args.format.to_lowercase();
    std::fs::create_dir_all(&args.out).map_err(|error| {
        Failure::input(format_args!("--out {:?} cannot be made a folder ({error}); choose another", args.out))
    })?;
    let mut files = Files::default();
    let page = files.output("--out", &args.out.join("README.md"), &["md"])?;
    let claims = files.output("--out", &args.out.join("claims.json"), &["json"])?;
    if std::fs::read(page.path()).is_ok_and(|text| !text.starts_with(Reproduction::HEADING.as_bytes())) {
        return Err(Failure::input(format_args!("--out {:?} has a README.md of its own; choose another", args.out)));
    }
    let mut reproduction = Reproduction::new(args.quick, args.seed, args.threads);
    let mut exhibits = Vec::new();
    for (index, name) in names.iter().enumerate() {
        let exhibit = reproduction.make(name)?;
        for (file, figure) in &exhibit.figures {
            figure.save(&files.output("--out", &args.out.join(format!("{file}.{format}")), Figure::FORMATS)?)?;
        }
        exhibits.push(exhibit);
        // The files are whole after each exhibit, so Ctrl-C loses only the one at hand.
        let seconds = start.elapsed().as_secs_f64();
        let answer = Answer { version: 1, quick: args.quick, seed: args.seed, seconds, exhibits: &exhibits };
        claims.write((serde_json::to_string_pretty(&answer).map_err(Failure::running)? + "\n").as_bytes())?;
        page.write(reproduction.page(&exhibits, &format).as_bytes())?;
        if !json {
            print_claims(&exhibits[index], index == 0)?;
        } else if index + 1 == names.len() {
            print_json(&answer)?;
        }
    }
    let all = || exhibits.iter().flat_map(|exhibit| &exhibit.claims);
    let [holding, inconclusive, differing] = [Verdict::Holds, Verdict::Inconclusive, Verdict::Differs]
        .map(|verdict| all().filter(|claim| claim.verdict == verdict).count());
    note(format_args!(
        "{holding} of {} claims hold ({inconclusive} inconclusive, {differing} contradicted), in {:.0} s; see {}",
        all().count(),
        start.elapsed().as_secs_f64(),
        page.path().display()
    ));
    Ok(())
}

fn print_claims(exhibit: &Exhibit, heading: bool) -> Outcome {
    let row = |[name, paper, ours, method, verdict, claim]: [&str; 6]| {
        print(format_args!("{name:<10} {paper:>13} {ours:>9}  {method:<9}  {verdict:<12}  {}", claim.replace('`', "")))
    };
    if heading {
        row(["figure", "paper", "ours", "method", "verdict", "claim"])?;
    }
    exhibit.claims.iter().try_for_each(|claim| {
        let ours = claim.measured_text();
        row([exhibit.name, &claim.paper, &ours, &claim.method.to_string(), &claim.verdict.to_string(), &claim.claim])
    })
}
