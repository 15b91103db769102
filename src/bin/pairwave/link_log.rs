//! Logs each change of a link's state once, with the time.

use std::time::SystemTime;

use pairwave::flowgraph::Report;
use pairwave::radio::RadioReport;

use crate::output::interject;

/// What has been logged last.
pub struct LinkLog {
    /// Absent until the link has first been up.
    is_up: Option<bool>,
    /// Whether the first time that it is up is worth a line.
    logs_start: bool,
    /// Since when the other end has been heard without an answer, and whether that has been logged.
    unanswered: Option<(f64, bool)>,
    has_outage: bool,
    reopenings: u64,
    peer_call_sign: Option<String>,
}

/// The seconds for which the other end may be heard before it must answer.
const ANSWER_WITHIN: f64 = 2.0;

fn log(report: &Report, what: &str) {
    interject(format_args!(
        "{} (after {:.1} s): {what}",
        humantime::format_rfc3339_seconds(SystemTime::now()),
        report.seconds
    ));
}

impl LinkLog {
    /// A simulated link is expected to be up from its start.
    pub fn new(is_simulated: bool) -> Self {
        Self {
            is_up: None,
            logs_start: !is_simulated,
            unanswered: None,
            has_outage: false,
            reopenings: 0,
            peer_call_sign: None,
        }
    }

    pub fn update(&mut self, report: &Report) {
        let Some(radio) = &report.radio else { return };
        self.changes(radio, report.seconds).iter().for_each(|change| log(report, change));
    }

    fn changes(&mut self, radio: &RadioReport, seconds: f64) -> Vec<String> {
        let mut changes = Vec::new();
        let reopenings = radio.reopenings.unwrap_or(0);
        if reopenings > self.reopenings {
            changes.push("the radio is open again".to_owned());
            self.reopenings = reopenings;
            self.has_outage = false;
        }
        if let Some(cause) = radio.outage.as_ref().filter(|_| !self.has_outage) {
            changes.push(format!("{cause}. This end goes on trying to open it"));
            self.has_outage = true;
        }
        if let Some(call_sign) = radio.peer_call_sign.as_ref().filter(|new| Some(*new) != self.peer_call_sign.as_ref())
        {
            changes.push(format!("the other end is {call_sign}"));
            self.peer_call_sign = Some(call_sign.clone());
        }
        let is_up = radio.link_up == Some(true);
        match (self.is_up, is_up) {
            (None, true) if self.logs_start => changes.push("the link is up".to_owned()),
            (Some(false), true) => changes.push("the link is up".to_owned()),
            (Some(true), false) => changes.push(format!(
                "the link is down, as the other end has not been heard for {:.1} s",
                radio.last_heard_seconds.unwrap_or(0.0)
            )),
            _ => {}
        }
        self.is_up = self.is_up.or(is_up.then_some(true)).map(|_| is_up);
        if is_up && radio.peer_answers == Some(false) {
            let (since, is_logged) = self.unanswered.get_or_insert((seconds, false));
            if seconds >= *since + ANSWER_WITHIN && !*is_logged {
                changes.push("the other end is heard, but it does not hear this end".to_owned());
                *is_logged = true;
            }
        } else if self.unanswered.take().is_some_and(|(_, is_logged)| is_logged && is_up) {
            changes.push("the other end hears this end again".to_owned());
        }
        changes
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_change_is_logged_once() {
        let mut log = LinkLog::new(false);
        let states = [(false, false), (true, false), (true, true), (false, false), (true, false), (true, true)];
        let mut lines = Vec::new();
        for (second, (is_up, answers)) in states.iter().flat_map(|state| [*state; 3]).enumerate() {
            let mut radio = RadioReport::default();
            radio.link_up = Some(is_up);
            radio.peer_answers = Some(answers || second < 6);
            lines.extend(log.changes(&radio, second as f64));
        }
        let expected = ["is up", "is down", "is up", "does not hear this end", "hears this end again"];
        assert!(lines.len() == 5 && lines.iter().zip(expected).all(|(line, words)| line.contains(words)), "{lines:?}");
    }
}
