//! One station: both directions of the protocol, and the reports that join them.

use std::collections::VecDeque;

use super::Time;
use super::adaptation::{Decision, LinkAdaptation, Outcome, PlanRequest, ReportPlanner};
use super::delivery::Delivery;
use super::originator::{Originator, TxCounts, TxOptions};
use super::queue::Refusal;
use super::recipient::{Holding, Recipient};
use super::report::{Offer, Report};
use crate::phy::format::Format;
use crate::phy::format::control::Prefix;
use crate::phy::format::header::SESSION_BITS;
use crate::phy::vectors::{RxEvent, RxFrame, TxFrame};

/// The settings of a [`Station`].
#[derive(Clone, Copy, Debug, Default)]
pub struct StationOptions {
    /// How it sends.
    pub tx: TxOptions,
    /// Whether reports ride in the frames of the other direction. Otherwise its user carries them.
    pub reports_by_air: bool,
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
    events: VecDeque<Event>,
}

impl Station {
    pub(crate) fn new(format: &Format, options: StationOptions) -> Self {
        let tx = TxOptions { session: options.tx.session % (1 << SESSION_BITS), ..options.tx };
        Self {
            format: format.clone(),
            reports_by_air: options.reports_by_air,
            originator: Originator::new(format, tx),
            recipient: Recipient::new(format),
            adaptation: LinkAdaptation::new(format),
            planner: Some(ReportPlanner::new(format)),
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

    /// The next frame to send, if there is one. `on_sent` must follow.
    pub(crate) fn poll_transmit(&mut self) -> Option<(TxFrame, TxCounts)> {
        self.originator.next_frame()
    }

    /// The latest frame's last sample leaves at the time `end`.
    pub(crate) fn on_sent(&mut self, end: Time) {
        self.originator.on_sent(end);
    }

    /// Follows a report from the next frame on. It returns false if the report is for another session.
    pub fn on_report(&mut self, report: Report) -> bool {
        self.originator.on_report(report)
    }

    /// Sends a report on the other direction with the next frame.
    pub fn carry(&mut self, report: Report) {
        self.originator.carry(report);
    }

    /// Leaves the planning to the caller, who answers each [`Event::PlanRequest`] by [`on_decision`](Self::on_decision).
    pub fn take_planner(&mut self) -> Option<ReportPlanner> {
        self.planner.take()
    }

    /// Reports what the planner has decided.
    pub fn on_decision(&mut self, decision: Decision) {
        let report = self.adaptation.adopt(decision);
        self.report(report);
    }

    /// Takes what the PHY has found.
    pub(crate) fn on_rx(&mut self, event: RxEvent) {
        match event {
            RxEvent::Csi(csi) => match (self.adaptation.on_csi(&self.format, &csi), &mut self.planner) {
                (Some(request), Some(planner)) => {
                    planner.plan(&request).into_iter().for_each(|made| self.on_decision(made))
                }
                (request, _) => self.events.extend(request.map(Event::PlanRequest)),
            },
            RxEvent::Frame(frame) => self.on_frame(*frame),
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
        self.adaptation.on_outcome(&Outcome::of(&frame));
        match frame.report.as_ref().and_then(|bytes| Report::from_bytes(&self.format, bytes)) {
            Some(report) if self.reports_by_air => drop(self.on_report(report)),
            carried => self.events.extend(carried.map(Event::CarriedReport)),
        }
        let (delivery, report) = self.recipient.on_frame(frame);
        // The user gets the data before the sender is told that they have arrived.
        self.events.push_back(Event::Delivery(Box::new(delivery)));
        report.into_iter().for_each(|report| self.report(report));
    }

    fn report(&mut self, report: Report) {
        if self.reports_by_air {
            self.carry(report.clone());
        }
        self.events.push_back(Event::Report(report));
    }
}
