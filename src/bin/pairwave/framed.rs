//! What `run` says about a link with a `[radio]` table, and about a file that it carried.

use pairwave::flowgraph::{Description, Report};
use pairwave::internal::DescriptionExt;
use pairwave::radio::{DirectionReport, Gap, RadioReport, RateReport, TransferReport};

use crate::interrupt;
use crate::output::{Failure, Outcome, grouped, warn};

/// Gaps that a message names.
const NAMED: usize = 8;

/// Rows for the summary.
pub fn rows(description: &Description, report: &Report) -> Vec<(&'static str, String)> {
    let Some(radio) = &report.radio else { return Vec::new() };
    let counts = [
        (report.frames_sent.filter(|_| description.transmits()), "sent"),
        (report.frames_received, "received"),
        (report.frames_failed, "failed"),
        (report.frames_lost, "lost"),
        (Some(radio.frames_planned), "by a plan"),
        (radio.frames_resent, "sent again"),
        (radio.frames_combined, "saved by combining"),
    ];
    let mut rows = vec![(if description.link().fec().is_some() { "blocks" } else { "frames" }, listed(&counts))];
    rows.extend(radio.link_up.map(|_| ("state", link_state(radio))));
    let is_acknowledged = radio.frames_resent.is_some();
    rows.extend(
        radio.sent_file.map(|file| ("sent", progress(&file, if is_acknowledged { "acknowledged" } else { "sent" }))),
    );
    rows.extend(radio.received_file.map(|file| ("arrived", progress(&file, "written"))));
    if let Some((goodput, rate)) = report.goodput_bits_per_sample.zip(description.sample_rate()) {
        let on_air = goodput * rate / 1e6;
        rows.push((
            "goodput",
            format!("{goodput:.3} bits for each sample, or {on_air:.2} Mbit/s at {} MS/s", rate / 1e6),
        ));
    }
    rows.extend(["forward", "reverse"].into_iter().zip(radio.directions.iter().flatten().map(direction)));
    rows.extend(radio.turnaround_ms.map(|ms| {
        let share = 100.0 * radio.air_share.unwrap_or(0.0);
        ("turns", format!("turnaround {ms:.1} ms; this end has sent for {share:.1}% of the time"))
    }));
    rows.extend(radio.peer_call_sign.clone().map(|call_sign| ("peer", call_sign)));
    if let Some(rate) = &radio.rate {
        let RateReport { scheme, streams, bits_per_use, code_rate, .. } = rate;
        let lanes = match (rate.planned, streams) {
            (true, 1) => "1 stream".to_owned(),
            (true, _) => format!("{streams} streams"),
            (false, _) => "no plan".to_owned(),
        };
        rows.push((
            "rate",
            format!("last {scheme} with {lanes}: {bits_per_use:.2} bits a use at code rate {code_rate:.2}"),
        ));
    }
    let packets =
        [(radio.packets_sent, "sent"), (radio.packets_dropped, "dropped"), (radio.packets_received, "received")];
    rows.extend(Some(listed(&packets)).filter(|counts| !counts.is_empty()).map(|counts| ("packets", counts)));
    if let (Some(hz), Some(snr), Some(evm), Some(level)) =
        (radio.cfo_hz, radio.measured_snr_db, radio.evm_db, radio.level_dbfs)
    {
        let age = radio.last_heard_seconds.filter(|_| radio.link_up == Some(false));
        let age = age.map(|seconds| format!("old, of {seconds:.1} s before the end: ")).unwrap_or_default();
        rows.push((
            "signal",
            format!("{age}level {level:.1} dBFS, SNR {snr:.1} dB, EVM {evm:.1} dB, offset {hz:.0} Hz"),
        ));
    }
    let gains = [("transmit", radio.tx_gain_db), ("receive", radio.rx_gain_db)];
    let gains: Vec<_> = gains.iter().filter_map(|(side, gain)| Some(format!("{side} {:.1} dB", (*gain)?))).collect();
    rows.extend((!gains.is_empty()).then(|| ("gains", gains.join(", "))));
    let mut troubles = Vec::new();
    if description.transmits() {
        troubles.push(format!("{} clips at the transmitter", radio.clips));
    }
    troubles.extend(radio.rx_clips.map(|clips| format!("{} clips at the receiver", grouped(clips))));
    if report.frames_received.is_some() {
        troubles.push(format!("{} overruns", count_or_unknown(radio.known_overruns())));
    }
    if description.transmits() {
        troubles.push(format!("{} underruns", count_or_unknown(radio.underruns)));
    }
    troubles.extend(radio.reopenings.filter(|count| *count > 0).map(|count| format!("{count} reopenings")));
    rows.push(("radio", troubles.join(", ")));
    rows
}

fn direction(report: &DirectionReport) -> String {
    let delay = report.delay_ms.zip(report.max_delay_ms);
    let delay = delay.map(|(mean, longest)| format!(", delay {mean:.1} ms in the mean and {longest:.1} ms at most"));
    format!(
        "{:.3} Mbit/s in {:.1}% of the air{}",
        report.goodput_mbit_per_s,
        100.0 * report.air_share,
        delay.unwrap_or_default()
    )
}

/// Whether it is the report of a transmitter with no receiver in its process, which counts no bits.
pub fn only_transmits(report: &Report) -> bool {
    report.radio.is_some() && report.frames_received.is_none()
}

/// `up`, or `down` and for how long.
pub fn link_state(radio: &RadioReport) -> String {
    match (radio.link_up, radio.last_heard_seconds) {
        (Some(true), _) if radio.peer_answers == Some(false) => "up, but the other end does not answer".to_owned(),
        (Some(true), _) => "up".to_owned(),
        (_, Some(seconds)) => format!("down, last heard {seconds:.1} s ago"),
        (_, None) => "down, nothing heard yet".to_owned(),
    }
}

/// How far a file has got. `done` says what has been done with its bytes.
pub fn progress(file: &TransferReport, done: &str) -> String {
    let length = file.length.map(|length| format!(" of {}", grouped(length))).unwrap_or_default();
    let resumed =
        (file.resumed_from > 0).then(|| format!(", of which the receiver already had {}", grouped(file.resumed_from)));
    let verified = if file.verified { "; the receiver has verified the whole file" } else { "" };
    format!("{}{length} bytes {done}{}{verified}", grouped(file.bytes), resumed.unwrap_or_default())
}

/// Ends the message of either end of a transfer that has stopped early.
const HOW_TO_RESUME: &str =
    "; the same commands carry on from there, except on the virtual radio, where a run begins at byte 0";

/// What a sender that has stopped early has left undelivered.
fn undelivered(radio: &RadioReport) -> Option<String> {
    let file = radio.sent_file.filter(|file| !file.complete)?;
    let (left, way_on) = match radio.frames_resent {
        Some(_) => ("undelivered", HOW_TO_RESUME),
        None => ("unsent", ""),
    };
    let rest = match file.length.map(|length| (length.saturating_sub(file.bytes), length)) {
        Some((0, _)) => "the receiver has not confirmed the end of source.file".to_owned(),
        Some((rest, length)) => {
            format!("{} of the {} bytes of source.file are {left}", grouped(rest), grouped(length))
        }
        None => format!("source.file is {left} from byte {} on", grouped(file.bytes)),
    };
    Some(format!("the sender has stopped early: {rest}{way_on}"))
}

/// Without retransmission, a sender's job is only to send until its limit. So what it leaves unsent is a warning.
pub fn warn_of_unsent(report: &Report) {
    report
        .radio
        .as_ref()
        .filter(|radio| radio.frames_resent.is_none())
        .and_then(undelivered)
        .into_iter()
        .for_each(warn);
}

/// Those of the counts that are known.
fn listed(counts: &[(Option<u64>, &str)]) -> String {
    counts
        .iter()
        .filter_map(|(count, what)| Some(format!("{} {what}", grouped((*count)?))))
        .collect::<Vec<_>>()
        .join(", ")
}

pub fn count_or_unknown(count: Option<u64>) -> String {
    count.map_or("unknown".to_owned(), grouped)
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

/// A failure if a radio or a recording failed, nothing arrived, a file has gaps, or a transfer was not verified.
pub fn verdict(report: &Report) -> Outcome {
    let radio = report.radio.clone().unwrap_or_default();
    // Frames that only keep a link going are not counted, but they are measured.
    let counts_none = (report.frames_received, report.frames_failed) == (Some(0), Some(0));
    let silent = report.radio.is_some() && counts_none && radio.measured_snr_db.is_none();
    let nothing = silent.then(|| match radio.frames_unreadable {
        0 if report.frames_sent == Some(0) && radio.packets_sent.is_some() && radio.frames_resent.is_none() => "no datagram came to source.udp".to_owned(),
        0 => "no frame arrived, and no preamble was seen; check the SNR, any interferer, the sample rate and the carrier offset, on a radio with `pairwave check`".to_owned(),
        seen => format!("no frame arrived, though {seen} preambles did; check that both ends have the same [link] and [ofdm], and then the SNR and the carrier offset"),
    });
    let gaps = match report.gaps[..] {
        [] => None,
        _ if silent => Some("sink.file is left as it was".to_owned()),
        [Gap { start: 0, end: None, .. }] if radio.frames_combined.is_some() => Some(
            "nothing of a file has come from the other end, so sink.file is left as it was, and is not verified; give that end a source.file, or start it again if it has sent its file before".to_owned(),
        ),
        [Gap { start, end: None, .. }] if radio.frames_combined.is_some() && radio.sent_file.is_none() => {
            Some(format!(
                "the transfer to sink.file has stopped after {} bytes, with the link {}{HOW_TO_RESUME}",
                grouped(start),
                link_state(&radio)
            ))
        }
        _ if report.radio.is_some() && radio.frames_combined.is_none() => {
            Some(format!("{}; raise the SNR, or on a link with feedback set radio.retransmit = true", describe(&report.gaps)))
        }
        _ => Some(describe(&report.gaps)),
    };
    let undelivered = undelivered(&radio).filter(|_| radio.frames_resent.is_some());
    let reasons: Vec<String> = radio.fault.or(nothing).into_iter().chain(gaps).chain(undelivered).collect();
    match (reasons.is_empty(), interrupt::requested()) {
        (true, _) => Ok(()),
        (_, true) => Err(Failure { status: interrupt::STATUS, message: reasons.join("; ") }),
        _ => Err(Failure::running(reasons.join("; "))),
    }
}
