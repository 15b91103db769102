//! One station: both directions of the protocol, and the reports that join them.

use std::collections::VecDeque;

use super::Time;
use super::adaptation::{Decision, Due, LinkAdaptation, Outcome, PlanRequest, ReportPlanner};
use super::delivery::Delivery;
use super::duplex::Duplex;
use super::originator::{FrameOrder, Originator, TxCounts, TxOptions};
use super::queue::Refusal;
use super::recipient::{Holding, Recipient};
use super::report::{Offer, Report};
use super::turns::Turns;
use crate::phy::format::Format;
use crate::phy::format::control::Prefix;
use crate::phy::format::header::SESSION_BITS;
use crate::phy::vectors::{RxEvent, RxFrame, TxFrame};

/// When stations take turns, a block that fails holds the packets behind it up until the next turn. On a link where packets
/// should not wait, the MCS is therefore chosen for the chance that so many blocks in a row arrive.
const BLOCKS_IN_A_ROW: i32 = 32;

/// The settings of a [`Station`].
#[derive(Clone, Copy, Debug, Default)]
pub struct StationOptions {
    /// How it sends.
    pub tx: TxOptions,
    /// Whether reports ride in the frames of the other direction. Otherwise its user carries them.
    pub reports_by_air: bool,
    /// Whether it takes turns with its peer. That needs `reports_by_air`.
    pub duplex: Duplex,
}

/// What a [`Station`] tells its user.
pub enum Event {
    /// A frame has been received.
    Delivery(Box<Delivery>),
    /// A preamble has been found whose frame cannot be read.
    Unreadable,
    /// A frame of this link has been found in a version of the frame format that this release does not read.
    UnknownVersion(u8),
    /// A beacon has come from a sender with other settings. The text says what differs.
    OtherSettings(String),
    /// A report for the sender that the station hears. With `reports_by_air`, the station sends it by itself.
    Report(Report),
    /// A frame has carried a report, though the station has no `reports_by_air`. It is for whoever sends the other direction.
    CarriedReport(Report),
    /// A plan is due, and the planner has been [taken](Station::take_planner).
    PlanRequest(PlanRequest),
    /// All events of the samples before this time have been given. It comes only on request.
    Reached(Time),
}

/// A link on which nothing has been acknowledged for a while.
#[derive(Clone, Copy, Debug)]
pub struct Stall {
    /// For how long.
    pub samples: Time,
    /// Whether reports still come.
    pub is_answered: bool,
}

/// The whole protocol of one station. It does no I/O and reads no clock.
///
/// | it is given | by |
/// | --- | --- |
/// | the time | `advance_to` and `on_sent` |
/// | the user's data | [`send`](Self::send) |
/// | what the PHY has received | `on_rx` |
/// | reports that come by another way than the air | [`on_report`](Self::on_report) |
///
/// It gives frames by `poll_transmit`, and all else by `poll_event`.
pub struct Station {
    format: Format,
    reports_by_air: bool,
    originator: Originator,
    recipient: Recipient,
    adaptation: LinkAdaptation,
    planner: Option<ReportPlanner>,
    /// Present if it takes turns with its peer.
    pub(crate) turns: Option<Turns>,
    /// Present while the last frame of a turn is being sent: whether that frame is a poll.
    ending_turn: Option<bool>,
    events: VecDeque<Event>,
}

impl Station {
    pub(crate) fn new(format: &Format, options: StationOptions) -> Self {
        let tx = TxOptions { session: options.tx.session % (1 << SESSION_BITS), ..options.tx };
        let turns = match options.duplex {
            Duplex::Frequency => None,
            Duplex::Time { sample_rate } => Some(Turns::new(format, sample_rate, tx.session)),
        };
        let blocks_in_a_row = if turns.is_some() && tx.max_frame.is_some() { BLOCKS_IN_A_ROW } else { 1 };
        Self {
            format: format.clone(),
            reports_by_air: options.reports_by_air,
            originator: Originator::new(format, tx, options.duplex),
            recipient: Recipient::new(format),
            adaptation: LinkAdaptation::new(format, !options.reports_by_air),
            planner: Some(ReportPlanner::new(format, blocks_in_a_row)),
            turns,
            ending_turn: None,
            events: VecDeque::new(),
        }
    }

    /// Its session ID.
    pub fn session(&self) -> u32 {
        self.originator.options.session
    }

    /// Sets the station's clock, which must not go back.
    pub(crate) fn advance_to(&mut self, now: Time) {
        self.originator.advance_to(now);
    }

    /// Queues a packet, or the next bytes of a stream. What is queued leaves with the next frame, even if that is not full.
    pub fn send(&mut self, data: Vec<u8>) -> Result<(), (Refusal, Vec<u8>)> {
        self.originator.queue.push(data)
    }

    /// Says whether the stream ends with the bytes that are queued.
    pub fn mark_end(&mut self, ends_stream: bool) {
        self.originator.mark_end(ends_stream);
    }

    /// Says that the stream ends with the bytes that are queued, and what the receiver is to check it against.
    pub fn end_stream(&mut self, whole: Prefix) {
        self.originator.mark_end(true);
        self.originator.whole = Some(whole);
    }

    /// The receiver's offer, if one has come. A transfer goes on only once the offer is passed to [`resume`](Self::resume).
    pub fn take_offer(&mut self) -> Option<Offer> {
        self.originator.offer.take()
    }

    /// Drops all data that wait or are unacknowledged. The next bytes that are queued lie at `position` in the stream. That must be
    /// 0, or the length of what the receiver holds.
    pub fn resume(&mut self, offer: Offer, position: u64) {
        self.originator.resume(offer, position);
    }

    /// With ARQ: the bytes of the stream that have been acknowledged.
    pub fn acknowledged(&self) -> Option<u64> {
        self.originator.acknowledged()
    }

    /// With ARQ: whether the receiver has verified the whole stream.
    pub fn is_verified(&self) -> bool {
        self.originator.is_complete()
    }

    /// Says what the user holds of a transfer. Call it at the start and after each delivery, if reports can reach the sender.
    pub fn hold(&mut self, holding: Holding) {
        self.recipient.holding = Some(holding);
    }

    /// Says that no more data will be queued.
    pub fn close(&mut self) {
        self.originator.close();
    }

    /// Bounds the packets that wait to so many bytes, of which each packet takes 64 more than its own.
    pub fn limit_queue(&mut self, bytes: usize) {
        self.originator.queue.max_bytes = bytes;
    }

    /// The number of packets that wait, and the bytes of all data that wait.
    pub fn queued(&self) -> (usize, usize) {
        (self.originator.queue.len(), self.originator.queue.unsent_bytes())
    }

    /// The bytes that the next frame can take from the queue. It changes with the reports, and with ARQ it may be 0.
    pub fn capacity(&self) -> usize {
        self.originator.capacity()
    }

    /// Whether a frame is due even without new data.
    pub fn has_frame_due(&self) -> bool {
        self.originator.has_frame_due()
    }

    /// With ARQ: whether the station cannot rest until it gets a report.
    pub fn awaits_report(&self) -> bool {
        self.originator.awaits_report()
    }

    /// Whether the station has been closed, and all its data have been sent, and with ARQ acknowledged.
    pub fn has_delivered_all(&self) -> bool {
        self.originator.has_delivered_all()
    }

    /// The same, and the receiver has been told so.
    pub fn has_finished(&self) -> bool {
        self.originator.has_delivered_all() && !self.originator.is_closing()
    }

    /// With ARQ: how long the station has waited in vain for an acknowledgement.
    pub fn stall(&self) -> Stall {
        let supervision = &self.originator.supervision;
        Stall { samples: supervision.stalled_for(), is_answered: supervision.is_answered() }
    }

    /// The samples since the latest report came, if one has.
    pub fn since_report(&self) -> Option<Time> {
        self.originator.supervision.since_report()
    }

    /// Whether a beacon is to go before the frame that has just been made.
    pub(crate) fn poll_beacon(&mut self) -> bool {
        self.originator.take_turn_for_beacon()
    }

    /// Whether it takes turns with its peer.
    pub fn takes_turns(&self) -> bool {
        self.turns.is_some()
    }

    /// Whether it is in the middle of its turn, so that it has a next frame.
    pub fn is_in_turn(&self) -> bool {
        self.turns.as_ref().is_some_and(Turns::is_sending)
    }

    /// Whether it takes turns, and sends no data until its peer has answered.
    pub fn awaits_peer(&self) -> bool {
        self.turns.as_ref().is_some_and(|turns| turns.has_open_poll() || !self.originator.supervision.is_answered())
    }

    /// The mean samples from the end of one station's turn to the start of the other's, once that has been measured.
    pub fn turnaround(&self) -> Option<Time> {
        self.turns.as_ref()?.turnaround()
    }

    /// If it takes turns: the samples from the start of one of its turns to that of the next, while only it is busy.
    pub fn cycle(&self) -> Option<Time> {
        self.turns.as_ref().map(Turns::cycle)
    }

    /// Begins a turn if it has anything to send and may. It gives the earliest time at which the turn's first sample may leave.
    pub(crate) fn begin_turn(&mut self) -> Option<Time> {
        let turns = self.turns.as_mut().filter(|turns| !turns.is_sending() && turns.may_begin())?;
        let polls_again = turns.has_open_poll() && self.originator.supervision.is_answered();
        (polls_again || self.originator.has_frame()).then(|| turns.begin(self.originator.options.session))
    }

    /// The next frame to send, if there is one. `on_sent` must follow.
    pub(crate) fn poll_transmit(&mut self) -> Option<(TxFrame, TxCounts)> {
        let originator = &mut self.originator;
        let Some(turns) = &mut self.turns else {
            let order = FrameOrder { may_have_data: true, polls: false };
            return originator.has_frame().then(|| originator.next_frame(order));
        };
        if !turns.is_sending() {
            return None;
        }
        // A station that has no rate to follow gets one soonest by a short turn.
        let waits_for_rate = originator.lacks_rate() && turns.has_data();
        let may_have_data = turns.has_room_at(originator.supervision.now()) && !waits_for_rate;
        let is_only_call_sign = originator.must_identify();
        let (mut frame, counts) =
            originator.next_frame(FrameOrder { may_have_data, polls: turns.has_data() || turns.has_open_poll() });
        if !frame.data.is_empty() {
            turns.on_data();
        } else if !originator.is_closing() && !(is_only_call_sign && may_have_data && originator.has_frame()) {
            frame.control.turn_end = Some(turns.announcement());
            self.ending_turn = Some(frame.control.is_poll);
        }
        Some((frame, counts))
    }

    /// The latest frame's last sample leaves at the time `end`.
    pub(crate) fn on_sent(&mut self, end: Time) {
        self.originator.on_sent(end);
        if let Some((turns, is_poll)) = self.turns.as_mut().zip(self.ending_turn.take()) {
            turns.end(end, is_poll);
            self.originator.supervision.allow_silence(turns.patience());
        }
    }

    /// Follows a report from the next frame on. It returns false if the report is for another session.
    pub fn on_report(&mut self, report: Report) -> bool {
        self.originator.on_report(report)
    }

    /// Sends a report on the other direction with the next frame.
    pub fn carry(&mut self, report: Report) {
        self.originator.carry(report);
        self.originator.hurry_report();
    }

    /// Leaves the planning to the caller, who answers each [`Event::PlanRequest`] by [`on_decision`](Self::on_decision).
    pub fn take_planner(&mut self) -> Option<ReportPlanner> {
        self.planner.take()
    }

    /// Makes an adaptive link ask for the rate of an SNR that is lower by so many dB. That rate takes less time to decode.
    pub fn set_handicap(&mut self, decibels: f64) {
        self.adaptation.handicap_db = decibels;
    }

    /// Reports what the planner has decided.
    pub fn on_decision(&mut self, decision: Decision) {
        let report = self.adaptation.adopt(decision);
        self.report(report);
    }

    /// Takes what the PHY has found.
    pub(crate) fn on_rx(&mut self, event: RxEvent) {
        match (&event, &mut self.turns) {
            (RxEvent::Csi(_), Some(turns)) => turns.on_header(),
            (RxEvent::Frame(frame), Some(turns)) => turns.on_frame(frame),
            _ => {}
        }
        match event {
            RxEvent::Csi(csi) => match (self.adaptation.on_csi(&self.format, &csi), &mut self.planner) {
                (Some(Due::Plan(request)), Some(planner)) => {
                    planner.plan(&request).into_iter().for_each(|made| self.on_decision(made))
                }
                (Some(Due::Plan(request)), None) => self.events.push_back(Event::PlanRequest(request)),
                (Some(Due::Repeat(report)), _) => self.report(report),
                (None, _) => {}
            },
            RxEvent::Frame(frame) => self.on_frame(*frame),
            RxEvent::Reached(time) => self.events.push_back(Event::Reached(time)),
            RxEvent::Unreadable => self.events.push_back(Event::Unreadable),
            RxEvent::UnknownVersion(version) => self.events.push_back(Event::UnknownVersion(version)),
            RxEvent::OtherSettings(differences) => self.events.push_back(Event::OtherSettings(differences)),
        }
    }

    /// The next event.
    pub(crate) fn poll_event(&mut self) -> Option<Event> {
        self.events.pop_front()
    }

    fn on_frame(&mut self, frame: RxFrame) {
        self.adaptation.on_outcome(&Outcome::of(&frame)).into_iter().for_each(|report| self.report(report));
        match frame.report.as_ref().and_then(|bytes| Report::from_bytes(&self.format, bytes)) {
            Some(report) if self.reports_by_air => drop(self.on_report(report)),
            carried => self.events.extend(carried.map(Event::CarriedReport)),
        }
        if self.reports_by_air {
            self.originator.on_heard(frame.header, &frame.control);
        }
        let (delivery, report) = self.recipient.on_frame(frame);
        // The user gets the data before the sender is told that they have arrived.
        self.events.push_back(Event::Delivery(Box::new(delivery)));
        report.into_iter().for_each(|report| self.report(report));
    }

    fn report(&mut self, report: Report) {
        if self.reports_by_air {
            self.originator.carry(report.clone());
        }
        self.events.push_back(Event::Report(report));
    }
}
