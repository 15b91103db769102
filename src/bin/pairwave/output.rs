//! Standard output for results, standard error for everything else, and the ways in which a command fails.

use std::fmt::Display;
use std::io::{ErrorKind, IsTerminal, Write};
use std::sync::{Mutex, PoisonError};

/// The warnings and the remarks that have been printed, for the JSON.
static WARNINGS: Mutex<Vec<String>> = Mutex::new(Vec::new());
static REMARKS: Mutex<Vec<String>> = Mutex::new(Vec::new());

/// Why a command ends early.
pub struct Failure {
    pub status: u8,
    pub message: String,
}

pub type Outcome<T = ()> = Result<T, Failure>;

impl Failure {
    pub fn input(message: impl Display) -> Self {
        Self { status: 2, message: message.to_string() }
    }

    pub fn within(self, place: impl Display) -> Self {
        Self { message: format!("{place}: {}", self.message), ..self }
    }

    pub fn running(message: impl Display) -> Self {
        Self { status: 1, message: message.to_string() }
    }
}

impl From<pairwave::Error> for Failure {
    fn from(error: pairwave::Error) -> Self {
        Self { status: if error.is_bad_input() { 2 } else { 1 }, message: error.to_string() }
    }
}

/// Prints a line of the result. A reader that has seen enough, such as `head`, is no failure.
pub fn print(line: impl Display) -> Outcome {
    match writeln!(std::io::stdout(), "{line}") {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Failure::running(format!("cannot write the result: {error}")))
        }
        _ => Ok(()),
    }
}

/// Prints the one JSON object, with the `warnings` and the `notes` so far.
pub fn print_json(value: &impl serde::Serialize) -> Outcome {
    #[derive(serde::Serialize)]
    struct Answer<'a, T> {
        #[serde(flatten)]
        value: &'a T,
        warnings: Vec<String>,
        #[serde(skip_serializing_if = "Vec::is_empty")]
        notes: Vec<String>,
    }
    let [warnings, notes] =
        [&WARNINGS, &REMARKS].map(|list| list.lock().unwrap_or_else(PoisonError::into_inner).clone());
    print(serde_json::to_string(&Answer { value, warnings, notes }).map_err(Failure::running)?)
}

fn print_once(printed: &Mutex<Vec<String>>, label: &str, text: String) {
    let mut printed = printed.lock().unwrap_or_else(PoisonError::into_inner);
    if !printed.contains(&text) {
        // On a terminal, a row of progress may stand unfinished on this line.
        let clearing = if on_terminal() { "\r\x1b[K" } else { "" };
        note(format_args!("{clearing}{label}: {text}"));
        printed.push(text);
    }
}

/// Says what is probably not meant, unless that has been said.
pub fn warn(warning: impl Display) {
    print_once(&WARNINGS, "warning", warning.to_string());
}

/// Says what is worth knowing although nothing is wrong, unless that has been said.
pub fn remark(remark: impl Display) {
    print_once(&REMARKS, "note", remark.to_string());
}

/// Whether standard error can redraw its line.
pub fn on_terminal() -> bool {
    std::io::stderr().is_terminal() && std::env::var_os("TERM").is_none_or(|kind| kind != "dumb")
}

/// Prints a line of progress.
pub fn note(line: impl Display) {
    writeln!(std::io::stderr(), "{line}").ok();
}

/// `1,234,567`
pub fn grouped(count: u64) -> String {
    let digits = count.to_string();
    let groups: Vec<_> = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect();
    groups.join(",")
}

/// The link in one line. Its channel is named only if that is simulated.
pub fn title(description: &pairwave::flowgraph::Description, link: &pairwave::Link) -> String {
    if description.simulates_channel() { link.to_string() } else { format!("{link:#}") }
}
