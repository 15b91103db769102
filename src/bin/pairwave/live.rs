//! Progress, on standard error: one changing row on a terminal, a line a second elsewhere.

use std::io::Write;
use std::time::Instant;

use pairwave::flowgraph::Report;
use pairwave::radio::RadioReport;

use crate::output::{note, on_terminal};

/// Draws over the terminal's current line. Wrapping is off meanwhile, so that a narrow one does not fill with old rows.
fn redraw(row: &str, end: &str) {
    write!(std::io::stderr(), "\r\x1b[?7l{row}\x1b[K\x1b[?7h{end}").ok();
}

/// A line of progress between other output.
pub struct Status {
    terminal: bool,
    shown: Instant,
}

impl Status {
    pub fn new() -> Self {
        Self { terminal: on_terminal(), shown: Instant::now() }
    }

    pub fn show(&mut self, line: &str) {
        if self.terminal {
            redraw(line, "");
        } else if self.shown.elapsed().as_secs() >= 2 {
            note(line);
            self.shown = Instant::now();
        }
    }

    pub fn clear(&mut self) {
        if self.terminal {
            redraw("", "");
        }
    }
}

pub struct Live {
    terminal: bool,
    /// When the next plain line is due, in seconds.
    due: f64,
}

impl Live {
    /// `first` shows which kind of link it is.
    pub fn start(title: impl std::fmt::Display, first: &Report) -> Self {
        let terminal = on_terminal();
        note(title);
        if terminal {
            note(if first.radio.is_some() { radio_heading() } else { heading() });
        }
        Self { terminal, due: 1.0 }
    }

    pub fn update(&mut self, report: &Report) {
        if self.terminal || report.seconds >= self.due {
            self.due = report.seconds.floor() + 1.0;
            self.show(report, "");
        }
    }

    pub fn finish(self, report: &Report) {
        if self.terminal || self.due == 1.0 || report.seconds > self.due - 0.9 {
            self.show(report, "\n");
        }
    }

    fn show(&self, report: &Report, end: &str) {
        match (self.terminal, &report.radio) {
            (true, Some(radio)) => redraw(&radio_row(report, radio), end),
            (true, None) => redraw(&row(report), end),
            (false, _) => note(plain_line(report)),
        }
    }
}

/// In at most eight characters.
fn short(count: u64) -> String {
    if count < 1_000_000 { count.to_string() } else { format!("{:.3e}", count as f64) }
}

fn heading() -> String {
    format!(
        "{:>7} {:>9} {:>9} {:>9}  {:^20} {:>9} {:>8}",
        "time", "bits", "errors", "BER", "95% interval", "Mbit/s", "MS/s"
    )
}

fn row(report: &Report) -> String {
    let Report { seconds, ber, ber_low, ber_high, mbit_per_s, msamples_per_s, .. } = *report;
    let bits = short(report.bits);
    let errors = short(report.bit_errors);
    format!(
        "{seconds:>5.1} s {bits:>9} {errors:>9} {ber:>9.3e}  {ber_low:>8.2e} to {ber_high:<8.2e} {mbit_per_s:>9.1} {msamples_per_s:>8.1}"
    )
}

/// The columns of a framed link, with their widths. They fit 80 characters.
const RADIO_COLUMNS: [(&str, usize); 9] = [
    ("time", 8),
    ("frames", 8),
    ("FER", 8),
    ("BER", 8),
    ("SNR dB", 7),
    ("Mbit/s", 7),
    ("MS/s", 6),
    ("overruns", 9),
    ("underruns", 10),
];

fn radio_columns(cells: [String; 9]) -> String {
    let cells = cells.iter().zip(RADIO_COLUMNS).map(|(cell, (_, width))| format!("{cell:>width$}"));
    cells.collect::<Vec<_>>().join(" ")
}

fn radio_heading() -> String {
    radio_columns(RADIO_COLUMNS.map(|(name, _)| name.to_owned()))
}

/// A dash stands for what has not been measured, and a question mark for what the driver cannot tell.
fn radio_row(report: &Report, radio: &RadioReport) -> String {
    let measured = |figure: Option<String>| figure.unwrap_or("-".to_owned());
    let counted = |count: Option<u64>| count.map_or("?".to_owned(), short);
    radio_columns([
        format!("{:.*} s", usize::from(report.seconds < 9999.0), report.seconds),
        measured(report.frames_received.or(report.frames_sent).map(short)),
        measured(report.fer.map(|fer| format!("{fer:.1e}"))),
        measured((report.bits > 0).then(|| format!("{:.1e}", report.ber))),
        measured(radio.measured_snr_db.map(|db| format!("{db:.1}"))),
        format!("{:.2}", report.mbit_per_s),
        format!("{:.2}", report.msamples_per_s),
        counted(radio.known_overruns()),
        counted(radio.underruns),
    ])
}

fn plain_line(report: &Report) -> String {
    let Report { seconds, bits, bit_errors, ber, ber_low, ber_high, mbit_per_s, msamples_per_s, .. } = *report;
    let fer = report.fer.map(|fer| format!("  FER {fer:.3e}")).unwrap_or_default();
    format!(
        "{seconds:.1} s  bits {bits}  errors {bit_errors}  BER {ber:.3e} [{ber_low:.3e}, {ber_high:.3e}]{fer}  {mbit_per_s:.1} Mbit/s  {msamples_per_s:.1} MS/s"
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_radios_row_shows_the_frame_error_rate_within_80_columns_after_a_long_run() {
        let mut radio = RadioReport::default();
        radio.measured_snr_db = Some(-10.5);
        radio.overruns = 123_456_789;
        let mut report = Report::default();
        report.seconds = 99_999.9;
        report.frames_received = Some(98_765_432_100);
        report.fer = Some(1.5e-10);
        report.bits = 1;
        report.ber = 1e-12;
        report.mbit_per_s = 1234.5;
        report.msamples_per_s = 123.4;
        let row = radio_row(&report, &radio);
        assert!(row.len() < 80 && row.len() == radio_heading().len(), "{row}");
        assert!(row.contains("1.5e-10") && row.ends_with('?'), "{row}");
    }
}
