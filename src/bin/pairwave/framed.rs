//! What `run` says about a link with a `[radio]` table, and about a file that it carried.

use pairwave::Link;
use pairwave::flowgraph::Report;
use pairwave::radio::Gap;

use crate::interrupt;
use crate::output::{Failure, Outcome, grouped};

/// Gaps that a message names.
const NAMED: usize = 8;

/// Rows for the summary.
pub fn rows(link: &Link, report: &Report) -> Vec<(&'static str, String)> {
    let Some(radio) = &report.radio else { return Vec::new() };
    let counts = [
        (report.frames_sent, "sent"),
        (report.frames_received, "received"),
        (report.frames_failed, "failed"),
        (report.frames_lost, "lost"),
        (Some(radio.frames_planned), "by a plan"),
    ];
    let frames: Vec<_> =
        counts.iter().filter_map(|(count, what)| Some(format!("{} {what}", grouped((*count)?)))).collect();
    let measured =
        radio.cfo_hz.zip(radio.measured_snr_db).map(|(hz, db)| format!("offset {hz:.0} Hz, SNR {db:.1} dB, "));
    let faults = format!("{}{} clips, {} overruns", measured.unwrap_or_default(), radio.clips, radio.overruns);
    vec![(if link.fec().is_some() { "blocks" } else { "frames" }, frames.join(", ")), ("radio", faults)]
}

fn describe(gaps: &[Gap]) -> String {
    let place =
        |gap: &Gap| gap.end.map_or(format!("{} to the end", gap.start), |end| format!("{} to {}", gap.start, end - 1));
    let more = if gaps.len() > NAMED {
        format!(" and {} more, which --json lists", gaps.len() - NAMED)
    } else {
        String::new()
    };
    format!("sink.file has gaps, at bytes {}{more}", gaps.iter().take(NAMED).map(place).collect::<Vec<_>>().join(", "))
}

/// A failure if a radio or a recording failed, nothing arrived, or a file has gaps.
pub fn verdict(report: &Report) -> Outcome {
    let radio = report.radio.clone().unwrap_or_default();
    let silent = report.radio.is_some()
        && (report.frames_received, report.frames_failed) == (Some(0), Some(0))
        && !interrupt::requested();
    let nothing = silent.then(|| match radio.frames_unreadable {
        0 => "no frame arrived, and no preamble was seen; check the SNR, the sample rate and the carrier offset".to_owned(),
        seen => format!("no frame arrived, though {seen} preambles did; check the SNR, the carrier offset, and that both ends have the same [link] and [ofdm]"),
    });
    let gaps = (!report.gaps.is_empty()).then(|| describe(&report.gaps));
    let reasons: Vec<String> = radio.fault.or(nothing).into_iter().chain(gaps).collect();
    match (reasons.is_empty(), interrupt::requested()) {
        (true, _) => Ok(()),
        (_, true) => Err(Failure { status: interrupt::STATUS, message: reasons.join("; ") }),
        _ => Err(Failure::running(reasons.join("; "))),
    }
}
