//! Standard output for results, standard error for everything else, and the ways in which a command fails.

use std::fmt::Display;
use std::io::{ErrorKind, IsTerminal, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};

/// The warnings and the remarks that have been printed, for the JSON.
static WARNINGS: Mutex<Vec<String>> = Mutex::new(Vec::new());
static REMARKS: Mutex<Vec<String>> = Mutex::new(Vec::new());

static IS_QUIET: AtomicBool = AtomicBool::new(false);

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

/// The text with each control code written out as `\u001b`, which is also its spelling in JSON and TOML. Line feeds and tabs stay.
///
/// All text goes through this, since any of it may quote a file or a file's name.
pub fn escaped(text: impl Display) -> String {
    let mut escaped = String::new();
    for character in text.to_string().chars() {
        // These also turn the direction of the text that follows them.
        let is_bidi_control = matches!(character, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        match character.is_control() && !"\n\t".contains(character) || is_bidi_control {
            true => escaped += &format!("\\u{:04x}", u32::from(character)),
            false => escaped.push(character),
        }
    }
    escaped
}

/// Prints a line of the result. A reader that has seen enough, such as `head`, is no failure.
pub fn print(line: impl Display) -> Outcome {
    match writeln!(std::io::stdout(), "{}", escaped(line)) {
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
        interject(format_args!("{label}: {text}"));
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

/// Prints a line on standard error.
pub fn note(line: impl Display) {
    writeln!(std::io::stderr(), "{}", escaped(line)).ok();
}

/// The same, where a row of progress may stand unfinished on the terminal's line.
pub fn interject(line: impl Display) {
    if on_terminal() {
        write!(std::io::stderr(), "\r\x1b[K").ok();
    }
    note(line);
}

/// Leaves out all progress from now on.
pub fn be_quiet() {
    IS_QUIET.store(true, Ordering::Relaxed);
}

pub fn is_quiet() -> bool {
    IS_QUIET.load(Ordering::Relaxed)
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
