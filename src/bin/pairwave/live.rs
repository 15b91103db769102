//! Progress, on standard error: one changing row on a terminal, a line a second elsewhere.

use std::collections::VecDeque;
use std::io::Write;
use std::time::Instant;

use pairwave::flowgraph::{Description, Report};
use pairwave::internal::DescriptionExt;
use pairwave::radio::RadioReport;

use crate::output::{escaped, is_quiet, note, on_terminal};
use crate::progress_bar::ProgressBar;

/// Draws over the terminal's current line. Wrapping is off meanwhile, so that a narrow one does not fill with old rows.
fn redraw(row: &str, end: &str) {
    write!(std::io::stderr(), "\r\x1b[?7l{}\x1b[K\x1b[?7h{end}", escaped(row)).ok();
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
        if is_quiet() {
            return;
        }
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

/// The columns that suit a link.
#[derive(Clone, Copy)]
enum Columns {
    Ideal,
    Framed,
    Adaptive {
        sample_rate: f64,
    },
    /// A sender alone with a file has a progress bar.
    Bar,
}

pub struct Live {
    terminal: bool,
    columns: Columns,
    /// When the next plain line is due, in seconds.
    due: f64,
    goodput: RecentGoodput,
    bar: ProgressBar,
}

impl Live {
    pub fn start(title: impl std::fmt::Display, description: &Description) -> Self {
        let terminal = on_terminal();
        let columns = match description.sample_rate() {
            Some(_) if description.sends_only_a_file() => Columns::Bar,
            Some(sample_rate) if description.link().is_adaptive() => Columns::Adaptive { sample_rate },
            Some(_) => Columns::Framed,
            None => Columns::Ideal,
        };
        let heading = match columns {
            Columns::Ideal => Some(heading()),
            Columns::Framed => Some(radio_heading(&RADIO_COLUMNS)),
            Columns::Adaptive { .. } => Some(radio_heading(&ADAPTIVE_COLUMNS)),
            Columns::Bar => None,
        };
        if !is_quiet() {
            note(title);
            heading.filter(|_| terminal).into_iter().for_each(note);
        }
        Self { terminal, columns, due: 1.0, goodput: RecentGoodput::default(), bar: ProgressBar::default() }
    }

    pub fn update(&mut self, report: &Report) {
        if self.terminal || report.seconds >= self.due {
            self.due = report.seconds.floor() + 1.0;
            self.show(report, "");
        }
    }

    pub fn finish(mut self, report: &Report) {
        if self.terminal || self.due == 1.0 || report.seconds > self.due - 0.9 {
            self.show(report, "\n");
        }
    }

    fn show(&mut self, report: &Report, end: &str) {
        if is_quiet() {
            return;
        }
        let goodput = self.goodput.up_to(report);
        let radio = report.radio.as_ref();
        let bar = radio.and_then(|radio| {
            Some(self.bar.row(report.seconds, radio.sent_file.as_ref()?, radio.frames_resent.is_some()))
        });
        let down = radio.and_then(link_down);
        let line = match (self.terminal, radio, self.columns) {
            (.., Columns::Bar) => [Some(time(report)), bar, down].into_iter().flatten().collect::<Vec<_>>().join("  "),
            (true, ..) if down.is_some() => format!("{:>8}  {}", time(report), down.unwrap_or_default()),
            (true, Some(radio), Columns::Adaptive { sample_rate }) => adaptive_row(report, radio, goodput, sample_rate),
            (true, Some(radio), _) => radio_row(report, radio),
            (true, None, _) => row(report),
            (false, ..) => plain_line(report, goodput, down),
        };
        if self.terminal { redraw(&line, end) } else { note(line) }
    }
}

/// What stands in place of the latest frame's figures while the link is down.
fn link_down(radio: &RadioReport) -> Option<String> {
    (radio.link_up == Some(false)).then(|| format!("link {}", crate::framed::link_state(radio)))
}

/// The goodput over about the last second.
#[derive(Default)]
struct RecentGoodput {
    /// The seconds, the intact bits and the samples of each report since then.
    counts: VecDeque<[f64; 3]>,
}

impl RecentGoodput {
    /// In bits for each sample.
    fn up_to(&mut self, report: &Report) -> Option<f64> {
        let samples = report.radio.as_ref()?.air_samples? as f64;
        let bits = report.goodput_bits_per_sample? * samples;
        while self.counts.get(1).is_some_and(|counts| report.seconds - counts[0] >= 0.9) {
            self.counts.pop_front();
        }
        let [_, earlier_bits, earlier_samples] = self.counts.front().copied().unwrap_or_default();
        self.counts.push_back([report.seconds, bits, samples]);
        (samples > earlier_samples).then(|| ((bits - earlier_bits) / (samples - earlier_samples)).max(0.0))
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

/// Those of an adaptive one. The rate is in information bits a use, and the goodput in bits a sample and in Mbit/s on the air.
const ADAPTIVE_COLUMNS: [(&str, usize); 9] = [
    ("time", 8),
    ("FER", 7),
    ("SNR dB", 7),
    ("scheme", 11),
    ("rate", 6),
    ("goodput", 7),
    ("Mbit/s", 7),
    ("overruns", 9),
    ("underruns", 9),
];

fn radio_columns(columns: &[(&str, usize); 9], cells: [String; 9]) -> String {
    let cells = cells.iter().zip(columns).map(|(cell, (_, width))| format!("{cell:>width$}"));
    cells.collect::<Vec<_>>().join(" ")
}

fn radio_heading(columns: &[(&str, usize); 9]) -> String {
    radio_columns(columns, columns.map(|(name, _)| name.to_owned()))
}

/// A dash stands for what has not been measured.
fn measured(figure: Option<String>) -> String {
    figure.unwrap_or("-".to_owned())
}

/// A question mark stands for what the driver cannot tell.
fn counted(count: Option<u64>) -> String {
    count.map_or("?".to_owned(), short)
}

fn time(report: &Report) -> String {
    format!("{:.*} s", usize::from(report.seconds < 9999.0), report.seconds)
}

fn radio_row(report: &Report, radio: &RadioReport) -> String {
    let cells = [
        time(report),
        measured(report.frames_received.or(report.frames_sent).map(short)),
        measured(report.fer.map(|fer| format!("{fer:.1e}"))),
        measured((report.bits > 0).then(|| format!("{:.1e}", report.ber))),
        measured(radio.measured_snr_db.map(|db| format!("{db:.1}"))),
        format!("{:.2}", report.mbit_per_s),
        format!("{:.2}", report.msamples_per_s),
        counted(radio.known_overruns()),
        counted(radio.underruns),
    ];
    radio_columns(&RADIO_COLUMNS, cells)
}

fn adaptive_row(report: &Report, radio: &RadioReport, goodput: Option<f64>, sample_rate: f64) -> String {
    let cells = [
        time(report),
        measured(report.fer.map(|fer| format!("{fer:.1e}"))),
        measured(radio.measured_snr_db.map(|db| format!("{db:.1}"))),
        measured(radio.rate.as_ref().map(|rate| format!("{:.11}", rate.scheme))),
        measured(radio.rate.as_ref().map(|rate| format!("{:.2}", rate.bits_per_use * rate.code_rate))),
        measured(goodput.map(|goodput| format!("{goodput:.2}"))),
        measured(goodput.map(|goodput| format!("{:.2}", goodput * sample_rate / 1e6))),
        counted(radio.known_overruns()),
        counted(radio.underruns),
    ];
    radio_columns(&ADAPTIVE_COLUMNS, cells)
}

fn plain_line(report: &Report, goodput: Option<f64>, down: Option<String>) -> String {
    let Report { seconds, bits, bit_errors, ber, ber_low, ber_high, mbit_per_s, msamples_per_s, .. } = *report;
    let fer = report.fer.map(|fer| format!("  FER {fer:.3e}")).unwrap_or_default();
    let rate = report.radio.as_ref().and_then(|radio| radio.rate.as_ref());
    let rate = rate.map(|rate| format!("{} at rate {:.2}", rate.scheme, rate.bits_per_use * rate.code_rate));
    let rate = down.or(rate).map(|state| format!("  {state}")).unwrap_or_default();
    let goodput = goodput.map(|goodput| format!("  goodput {goodput:.3}")).unwrap_or_default();
    if let Some(sent) = report.frames_sent.filter(|_| crate::framed::only_transmits(report)) {
        return format!("{seconds:.1} s  frames sent {sent}  {msamples_per_s:.1} MS/s{rate}");
    }
    let acknowledged = report.radio.as_ref().filter(|radio| radio.frames_resent.is_some() && bits == 0);
    if let Some(file) = acknowledged.and_then(|radio| radio.sent_file).filter(|file| file.bytes > 0) {
        return format!("{seconds:.1} s  {}  {msamples_per_s:.1} MS/s", crate::framed::progress(&file, "acknowledged"));
    }
    format!(
        "{seconds:.1} s  bits {bits}  errors {bit_errors}  BER {ber:.3e} [{ber_low:.3e}, {ber_high:.3e}]{fer}  {mbit_per_s:.1} Mbit/s  {msamples_per_s:.1} MS/s{rate}{goodput}"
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
        assert!(row.len() < 80 && row.len() == radio_heading(&RADIO_COLUMNS).len(), "{row}");
        let adaptive = adaptive_row(&report, &radio, Some(12.345), 61.44e6);
        assert!(adaptive.len() < 80 && adaptive.len() == radio_heading(&ADAPTIVE_COLUMNS).len(), "{adaptive}");
        assert!(row.contains("1.5e-10") && row.ends_with('?'), "{row}");
    }
}
