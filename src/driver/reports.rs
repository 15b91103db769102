//! The feedback paths outside the air: between two threads, or by UDP.
//!
//! On the virtual medium the threads go in *lockstep*. A report is then late by a fixed number of samples, so the counts of a
//! run follow from its seed, however its threads are scheduled.

use std::time::Duration;

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender, unbounded};
use pairwave_core::internal::framed::mac::Report;
use pairwave_core::internal::framed::phy::Format;
use pairwave_core::internal::math::Key;

use super::udp_reports::{UdpReportReceiver, UdpReportSender};
use crate::radio::virtual_medium::SLOT;

/// The samples by which reports are late in lockstep, unless the user says. They are what the two threads can work on side by side.
pub const DELAY_SAMPLES: u64 = 6 * SLOT;
/// A receiver keeps its plans for no longer than this.
pub const MAX_DELAY_SAMPLES: u64 = 1 << 23;
/// The longest report that fits a UDP packet, or a frame.
pub const MAX_REPORT_BYTES: usize = 65_000;

/// What a receiving station's thread tells a sending station's thread.
pub enum Message {
    Report(Report),
    /// The receiver has taken all samples up to this time.
    Reached(u64),
}

/// What the virtual medium does to reports.
#[derive(Clone, Copy)]
pub struct Lockstep {
    /// In samples.
    pub delay: u64,
    /// The share of the reports that are lost, and the random stream that picks them.
    pub loss: f64,
    pub key: Key,
}

/// The receiving station's end.
pub enum ReportSender {
    /// `delay` is present in lockstep.
    Thread {
        messages: Sender<Message>,
        delay: Option<u64>,
        reached: u64,
    },
    Udp(UdpReportSender),
}

/// The sending station's end.
pub enum ReportReceiver {
    Thread { messages: Receiver<Message>, lockstep: Option<Lockstep>, reached: u64, count: u64 },
    Udp(UdpReportReceiver),
}

/// Both ends of a feedback path between two threads.
pub fn between_threads(lockstep: Option<Lockstep>) -> (ReportSender, ReportReceiver) {
    let (sender, messages) = unbounded();
    (
        ReportSender::Thread { messages: sender, delay: lockstep.map(|lockstep| lockstep.delay), reached: 0 },
        ReportReceiver::Thread { messages, lockstep, reached: 0, count: 0 },
    )
}

impl ReportSender {
    /// A report that cannot be sent is a lost one, which the link bears.
    pub fn send(&mut self, format: &Format, report: Report) {
        match self {
            Self::Thread { messages, .. } => drop(messages.send(Message::Report(report))),
            Self::Udp(sender) => sender.send(format, &report),
        }
    }

    pub fn is_in_lockstep(&self) -> bool {
        matches!(self, Self::Thread { delay: Some(_), .. })
    }

    /// Whether the sender may be waiting for reports before it sends the slot that follows `time`. The receiver must then
    /// finish its older frames before it waits for that slot.
    pub fn holds_sender_up(&self, time: u64) -> bool {
        let Self::Thread { delay: Some(delay), reached, .. } = self else { return false };
        reached / SLOT < (time + SLOT - 1).saturating_sub(*delay) / SLOT
    }

    /// Says that all reports on the samples before `time` have been sent.
    pub fn reach(&mut self, time: u64) {
        if let Self::Thread { messages, reached, .. } = self
            && time / SLOT > *reached / SLOT
        {
            *reached = time;
            messages.send(Message::Reached(time)).ok();
        }
    }
}

impl ReportReceiver {
    /// Appends the reports that have come for `session` once the sender has reached `time`.
    ///
    /// In lockstep it waits for the receiver for at most `patience`, and returns false if that has not got far enough.
    pub fn receive(
        &mut self,
        format: &Format,
        session: u32,
        time: u64,
        patience: Duration,
        reports: &mut Vec<Report>,
    ) -> bool {
        match self {
            Self::Udp(receiver) => reports.extend(receiver.receive(format, session)),
            Self::Thread { messages, lockstep: None, .. } => {
                let report = |message| if let Message::Report(report) = message { Some(report) } else { None };
                reports.extend(messages.try_iter().filter_map(report));
            }
            Self::Thread { messages, lockstep: Some(lockstep), reached, count } => {
                while *reached < time.saturating_sub(lockstep.delay) / SLOT * SLOT {
                    match messages.recv_timeout(patience) {
                        Ok(Message::Reached(time)) => *reached = time,
                        Ok(Message::Report(report)) => {
                            *count += 1;
                            let is_lost = (lockstep.key.word(*count) as f64) < lockstep.loss * 2f64.powi(64);
                            reports.extend((!is_lost).then_some(report));
                        }
                        Err(RecvTimeoutError::Timeout) => return false,
                        Err(RecvTimeoutError::Disconnected) => break,
                    }
                }
            }
        }
        true
    }
}
