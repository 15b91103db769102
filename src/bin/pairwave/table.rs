//! What `sweep` and `merge` print and draw.

use std::path::PathBuf;

use pairwave::study::{Crossing, Destination, PlotOptions, SweepPoint, SweepResults};

use crate::output::{Outcome, print, print_json};

#[derive(clap::Args)]
pub struct Presentation {
    /// Draw the curves to a .svg or .png file
    #[arg(long, value_name = "F")]
    pub plot: Option<PathBuf>,
    #[command(flatten)]
    pub style: Style,
}

#[derive(clap::Args)]
pub struct Style {
    /// The bit error rate at which the curves' SNRs are compared
    #[arg(long, value_name = "BER", default_value = "1e-3", alias = "target", value_parser = rate)]
    target_ber: f64,
    /// Compare and plot the curves by their share of failed code blocks or frames instead, such as 1e-2
    #[arg(long, value_name = "FER", value_parser = rate, conflicts_with_all = ["target_ber", "wer"])]
    target_fer: Option<f64>,
    /// Plot the word error rate
    #[arg(long)]
    wer: bool,
    /// Plot the share of failed code blocks, or of failed frames where a scheme has them
    #[arg(long, conflicts_with = "wer")]
    fer: bool,
    /// Plot against Eb/N0
    #[arg(long)]
    ebn0: bool,
    /// Plot the union bound, or with --wer the Y-Code's exact error probability, and the diversity slope
    #[arg(long)]
    theory: bool,
}

fn rate(typed: &str) -> Result<f64, String> {
    typed
        .parse()
        .ok()
        .filter(|rate| *rate > 0.0 && *rate < 1.0)
        .ok_or_else(|| "give an error rate between 0 and 1, such as 1e-3".to_owned())
}

impl Style {
    pub fn draw(&self, results: &SweepResults, plot: Option<&Destination>) -> Outcome {
        let mut options = PlotOptions::default();
        options.word_errors = self.wer;
        options.ebn0 = self.ebn0;
        options.theory = self.theory;
        options.frame_errors = self.fer || self.target_fer.is_some();
        options.level = self.target_fer.or((!self.wer && !self.fer).then_some(self.target_ber));
        plot.map_or(Ok(()), |plot| Ok(results.figure(options)?.save(plot)?))
    }

    /// What follows the table: the crossings, or the one JSON object.
    pub fn conclude(&self, results: &SweepResults, json: bool) -> Outcome {
        let (name, level, crossings) = match self.target_fer {
            Some(fer) => ("FER", fer, results.frame_crossings(fer)),
            None => ("BER", self.target_ber, results.crossings(self.target_ber)),
        };
        if json {
            #[derive(serde::Serialize)]
            struct Answer<'a> {
                #[serde(flatten)]
                results: &'a SweepResults,
                complete: bool,
                crossings: &'a [Crossing],
            }
            return print_json(&Answer { results, complete: results.is_complete(), crossings: &crossings });
        }
        let width = crossings.iter().map(|crossing| crossing.curve.chars().count()).max().unwrap_or(0);
        print(format_args!("\nSNR for {name} {level:e}"))?;
        crossings.iter().enumerate().try_for_each(|(index, crossing)| {
            let Crossing { curve, snr_db, reason, .. } = crossing;
            let Some(snr_db) = snr_db else {
                return print(format_args!("  {curve:<width$}  not found: {}", reason.as_deref().unwrap_or_default()));
            };
            let gain = crossing.gain_db.filter(|_| index > 0);
            let gain = gain
                .map(|db| format!("   gain {db:+.2} dB {}", interval(crossing.gain_db_interval)))
                .unwrap_or_default();
            print(format_args!("  {curve:<width$} {snr_db:>7.2} dB {}{gain}", interval(crossing.snr_db_interval)))
        })
    }
}

fn interval(ends: Option<[f64; 2]>) -> String {
    ends.map_or("(too few errors or draws for an interval)".to_owned(), |[low, high]| {
        format!("({low:.2} to {high:.2})")
    })
}

/// Makes the rows of a table, with a heading for each new curve.
#[derive(Default)]
pub struct Table {
    curve: Option<String>,
}

impl Table {
    pub fn row(&mut self, point: &SweepPoint) -> String {
        let mut text = String::new();
        if self.curve.replace(point.curve.clone()).as_ref() != Some(&point.curve) {
            text = format!(
                "\n{}\n{:>6} {:>6} {:>13} {:>10} {:>10} {:>9}  {:^20} {:>7}\n",
                point.curve, "SNR", "Eb/N0", "bits", "errors", "BER", "WER", "95% interval", "Mbit/s"
            );
        }
        let report = &point.report;
        let ber = if point.upper_bound { format!("< {:.2e}", report.ber_high) } else { format!("{:.3e}", report.ber) };
        let fer = report.fer.zip(point.tally().fer_interval());
        let fer = fer.map_or(String::new(), |(fer, (low, high))| format!("  FER {fer:.3e} ({low:.2e} to {high:.2e})"));
        let nodes = report.visited_nodes.map_or(String::new(), |nodes| format!("  {nodes:.1} nodes"));
        text + &format!(
            "{:>6.2} {:>6.2} {:>13} {:>10} {ber:>10} {:>9.3e}  {:>8.2e} to {:<8.2e} {:>7.1}{fer}{nodes}{}",
            report.snr_db,
            report.ebn0_db,
            report.bits,
            report.bit_errors,
            report.wer,
            report.ber_low,
            report.ber_high,
            report.mbit_per_s,
            if point.done { "" } else { "  unfinished" }
        )
    }
}
