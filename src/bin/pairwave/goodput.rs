//! `pairwave sweep` and `pairwave plot` on framed links, whose points are whole runs.

use std::time::{Duration, Instant};

use pairwave::flowgraph::{Description, Report, Run};
use pairwave::internal::DescriptionExt;
use pairwave::study::{Curves, Destination};
use pairwave_study::internal::goodput::{GoodputPoint, GoodputResults, Setup, capacity_bits_per_sample, files_digest};
use pairwave_study::internal::sweeps::ComparisonExt;

use crate::interrupt;
use crate::live::Status;
use crate::output::{Failure, Outcome, note, print, print_json, warn};

/// Of each point, unless the user gives a limit.
const SAMPLES: u64 = 4_000_000;

pub struct Study<'a> {
    pub curves: &'a Curves,
    pub snrs: &'a [f64],
    pub samples: Option<u64>,
    pub bits: Option<u64>,
    /// The point at hand is dropped then.
    pub deadline: Option<Instant>,
    pub out: Option<Destination>,
    pub plot: Option<Destination>,
}

impl Study<'_> {
    /// Each point's flowgraph, and what its result must say of it.
    fn points(&self) -> Outcome<(Vec<Description>, Vec<Setup>)> {
        let descriptions: Vec<&Description> = self.curves.descriptions().collect();
        descriptions.iter().try_for_each(|description| description.check_goodput_sweepable())?;
        let links = self.curves.points(self.snrs)?;
        let max_samples = self.samples.or(self.bits.is_none().then_some(SAMPLES));
        let point = |(index, link): &(usize, pairwave::Link)| {
            let description = descriptions[*index].with(&[format!("channel.snr_db={:?}", link.snr_db())])?;
            let curve = &self.curves.curves()[*index];
            let flowgraph = description.settings_as_json();
            let setup = Setup {
                curve: curve.label.clone(),
                settings: curve.settings.clone(),
                files_digest: files_digest(description.link(), !flowgraph["channel"]["file"].is_null()),
                flowgraph,
                max_samples,
                max_bits: self.bits,
                points_in_study: links.len(),
            };
            Ok((description.ending_after(max_samples.unwrap_or(u64::MAX))?, setup))
        };
        links.iter().map(point).collect()
    }

    /// `None` if it is cut short.
    fn run(&self, description: &Description, place: &str, status: &mut Status) -> Outcome<Option<Report>> {
        let mut run = Run::start(description, self.bits)?;
        while !run.wait(Duration::from_millis(100))? {
            if interrupt::requested() || self.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
                return Ok(None);
            }
            let report = run.report();
            status.show(&format!("{place}, {} dB: {:.2e} samples", report.snr_db, air_samples(&report) as f64));
        }
        Ok(Some(run.report()))
    }

    pub fn main(&self, json: bool) -> Outcome {
        let (descriptions, setups) = self.points()?;
        let resumed = self.out.as_ref().map(|out| GoodputResults::resumed(out, &setups)).transpose()?;
        let mut results = resumed.unwrap_or_default();
        if let Some(out) = self.out.as_ref().filter(|_| !results.points.is_empty()) {
            note(format_args!("resuming from {}, which holds {} points", out.path().display(), results.points.len()));
            if results.points[0].setup.files_digest.is_none() && setups[0].files_digest.is_some() {
                warn(
                    "that file is from a release which kept no digest of the channel's file, so a change of that would go unseen",
                );
            }
        }
        interrupt::listen()?;
        let mut status = Status::new();
        let mut outcome = Ok(());
        for (index, (description, setup)) in descriptions.iter().zip(setups).enumerate() {
            if index == results.points.len() {
                let report =
                    self.run(description, &format!("point {} of {}", index + 1, descriptions.len()), &mut status);
                status.clear();
                let Some(report) = report? else { break };
                let capacity_bits_per_sample = capacity_bits_per_sample(description.link(), air_samples(&report))?;
                results.points.push(GoodputPoint { setup, report, capacity_bits_per_sample });
                outcome = self.out.as_ref().map_or(Ok(()), |out| results.save(out));
            }
            // What was counted is shown even if the file could not be written.
            if json {
                note(row(&results, index))
            } else {
                print(row(&results, index))?
            }
            if outcome.is_err() {
                break;
            }
        }
        conclude(&results, self.plot.as_ref(), json).and(outcome.map_err(Failure::from))
    }
}

fn air_samples(report: &Report) -> u64 {
    report.radio.as_ref().and_then(|radio| radio.air_samples).unwrap_or(0)
}

/// With a heading if it begins a curve.
pub fn row(results: &GoodputResults, index: usize) -> String {
    let GoodputPoint { setup, report, capacity_bits_per_sample: capacity } = &results.points[index];
    let begins = index == 0 || results.points[index - 1].setup.curve != setup.curve;
    let heading = format!(
        "\n{}\n{:>6} {:>8} {:>9} {:>6} {:>10} {:>8}\n",
        setup.curve, "SNR", "goodput", "capacity", "share", "FER", "planned"
    );
    let goodput = report.goodput_bits_per_sample.unwrap_or(0.0);
    let heard = report.frames_received.unwrap_or(0) + report.frames_failed.unwrap_or(0);
    let planned = report.radio.as_ref().map_or(0, |radio| radio.frames_planned) as f64 / heard.max(1) as f64;
    format!(
        "{}{:>6.2} {goodput:>8.3} {capacity:>9.3} {:>5.1}% {:>10.3e} {:>7.0}%",
        if begins { &heading } else { "" },
        report.snr_db,
        100.0 * goodput / capacity.max(f64::MIN_POSITIVE),
        report.fer.unwrap_or(1.0),
        100.0 * planned
    )
}

/// What follows the table: the one JSON object, and the figure.
pub fn conclude(results: &GoodputResults, plot: Option<&Destination>, json: bool) -> Outcome {
    #[derive(serde::Serialize)]
    struct Answer<'a> {
        #[serde(flatten)]
        results: &'a GoodputResults,
        complete: bool,
    }
    if json {
        print_json(&Answer { results, complete: results.is_complete() })?;
    } else if results.is_complete() {
        print("\ngoodput and capacity are in bits for each sample")?;
    } else {
        print(format_args!(
            "\nunfinished after {} points; with --out, the same command carries on",
            results.points.len()
        ))?;
    }
    plot.map_or(Ok(()), |plot| Ok(results.figure().save(plot)?))
}
