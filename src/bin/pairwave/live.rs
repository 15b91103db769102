//! Progress, on standard error: one changing row on a terminal, a line a second elsewhere.

use std::io::{IsTerminal, Write};
use std::time::Instant;

use pairwave::flowgraph::Report;

use crate::output::note;

fn on_terminal() -> bool {
    std::io::stderr().is_terminal() && std::env::var_os("TERM").is_none_or(|kind| kind != "dumb")
}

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
    pub fn start(title: impl std::fmt::Display) -> Self {
        let terminal = on_terminal();
        note(title);
        if terminal {
            note(format_args!(
                "{:>7} {:>9} {:>9} {:>9}  {:^20} {:>9} {:>8}",
                "time", "bits", "errors", "BER", "95% interval", "Mbit/s", "MS/s"
            ));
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
        let Report { seconds, bits, bit_errors, ber, ber_low, ber_high, mbit_per_s, msamples_per_s, .. } = *report;
        if self.terminal {
            let short =
                |count: u64| if count < 1_000_000 { count.to_string() } else { format!("{:.3e}", count as f64) };
            let (bits, errors) = (short(bits), short(bit_errors));
            let row = format!(
                "{seconds:>5.1} s {bits:>9} {errors:>9} {ber:>9.3e}  {ber_low:>8.2e} to {ber_high:<8.2e} {mbit_per_s:>9.1} {msamples_per_s:>8.1}"
            );
            redraw(&row, end);
        } else {
            note(format_args!(
                "{seconds:.1} s  bits {bits}  errors {bit_errors}  BER {ber:.3e} [{ber_low:.3e}, {ber_high:.3e}]  {mbit_per_s:.1} Mbit/s  {msamples_per_s:.1} MS/s"
            ));
        }
    }
}
