//! A sender's progress through its file: a bar, the bytes that have been delivered, and the time left.

use std::collections::VecDeque;

use pairwave::radio::TransferReport;

/// The time left goes by the rate over so many seconds.
const WINDOW: f64 = 5.0;
const BAR_WIDTH: usize = 16;

#[derive(Default)]
pub struct ProgressBar {
    /// The seconds and the bytes of the reports within the window.
    recent: VecDeque<(f64, u64)>,
    resumed_from: u64,
}

/// `1.25 MB`
fn size(bytes: f64) -> String {
    let thousands = ((1.0005 * bytes).max(1.0).log10() as usize / 3).min(4);
    let value = bytes / 1000f64.powi(thousands as i32);
    let decimals = if thousands == 0 { 0 } else { 2 - (value.max(1.0).log10() as usize).min(2) };
    format!("{value:.decimals$} {}B", ["", "k", "M", "G", "T"][thousands])
}

/// `3:07`, or `2:03:07`
fn clock(seconds: f64) -> String {
    let whole = seconds.ceil() as u64;
    let [hours, minutes, seconds] = [whole / 3600, whole / 60 % 60, whole % 60];
    if hours > 0 { format!("{hours}:{minutes:02}:{seconds:02}") } else { format!("{minutes}:{seconds:02}") }
}

impl ProgressBar {
    /// The row for the time `seconds`. Without retransmission, bytes count once they are sent.
    pub fn row(&mut self, seconds: f64, file: &TransferReport, is_acknowledged: bool) -> String {
        if file.resumed_from != self.resumed_from || self.recent.back().is_some_and(|(_, bytes)| file.bytes < *bytes) {
            self.resumed_from = file.resumed_from;
            self.recent.clear();
        }
        self.recent.push_back((seconds, file.bytes));
        while self.recent.get(1).is_some_and(|(time, _)| seconds - time >= WINDOW) {
            self.recent.pop_front();
        }
        let (since, bytes_then) = self.recent[0];
        let rate = Some((file.bytes - bytes_then) as f64 / (seconds - since)).filter(|rate| rate.is_normal());
        let done = size(file.bytes as f64);
        let verb = if is_acknowledged { "acknowledged" } else { "sent" };
        let speed = rate.map(|rate| format!(", {}/s", size(rate))).unwrap_or_default();
        let Some(length) = file.length else { return format!("{done} {verb}{speed}") };
        let share = if length > 0 { (file.bytes as f64 / length as f64).min(1.0) } else { f64::from(file.complete) };
        let bar = "#".repeat((share * BAR_WIDTH as f64) as usize);
        let left =
            rate.filter(|_| share < 1.0).map(|rate| format!(", {} left", clock((length - file.bytes) as f64 / rate)));
        let percent = (100.0 * share).floor();
        format!(
            "[{bar:-<BAR_WIDTH$}] {percent:>3}% {done} of {} {verb}{speed}{}",
            size(length as f64),
            left.unwrap_or_default()
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_time_left_leaves_out_what_the_receiver_already_had() {
        let mut bar = ProgressBar::default();
        let mut file = TransferReport::default();
        file.length = Some(10_000_000);
        assert_eq!(bar.row(0.0, &file, true), "[----------------]   0% 0 B of 10.0 MB acknowledged");
        file.resumed_from = 4_000_000;
        file.bytes = 4_000_000;
        bar.row(1.0, &file, true);
        file.bytes = 4_100_000;
        assert_eq!(
            bar.row(3.0, &file, true),
            "[######----------]  41% 4.10 MB of 10.0 MB acknowledged, 50.0 kB/s, 1:58 left"
        );
    }
}
