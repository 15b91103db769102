//! The receiving half of a driver: samples to the station, and its events to the host, the planner and the feedback path.

use pairwave_core::Result;
use pairwave_core::internal::framed::Transceiver;
use pairwave_core::internal::framed::mac::{Event, Station};
use pairwave_core::internal::framed::phy::Details;
use pairwave_core::internal::live::live_of;

use super::host::{Host, Turn};
use super::overload::Overload;
use super::planner_thread::PlannerThread;
use super::reports::ReportSender;
use crate::radio::open::Pacing;
use crate::radio::streamer::{Arrival, RxStreamer, read_ahead};

/// A read ends at a multiple of so many samples of the radio's time. A slot of the virtual medium does too.
const READ_SAMPLES: u64 = 1 << 12;
/// The most reads in one turn, so that the transmitter gets its turn as well.
const MAX_READS: usize = 8;

pub struct Receiving {
    reports: Option<ReportSender>,
    /// Present on a device, so that the receiver keeps up with the air however long a plan takes.
    planner: Option<PlannerThread>,
    /// Present once it has started.
    overload: Option<Overload>,
    /// The samples that it has taken. If the station takes turns, those that the radio has left out count too.
    pub samples: u64,
}

impl Receiving {
    pub fn new(station: &mut Station, pacing: Pacing, reports: Option<ReportSender>) -> Result<Self> {
        let planner = (pacing == Pacing::RealTime).then(|| station.take_planner()).flatten();
        Ok(Self { reports, planner: planner.map(PlannerThread::start).transpose()?, overload: None, samples: 0 })
    }

    /// Begins on a radio with this sample rate.
    pub fn start(&mut self, sample_rate: f64) {
        self.overload = Some(Overload::new(read_ahead(sample_rate)));
    }

    /// Takes the samples that have come.
    pub fn turn(
        &mut self,
        transceiver: &mut Transceiver,
        rx: &mut dyn RxStreamer,
        host: &mut dyn Host,
    ) -> Result<Turn> {
        if live_of(transceiver).is_some_and(|live| live.estimates.is_wanted()) {
            transceiver.add_details(Details { channel: true, ..Details::default() });
        }
        let mut turn = Turn::Blocked;
        let mut is_last = false;
        for _ in 0..MAX_READS {
            let (mut missing, mut has_stream_ended) = (0, false);
            let (count, time) = match rx.read()? {
                Arrival::Samples(read) if read.count() > 0 => {
                    let count = read.count().min((READ_SAMPLES - read.time % READ_SAMPLES) as usize);
                    missing = transceiver.resume_at(read.time, read.recovery);
                    transceiver.receive(&read.antennas.iter().map(|samples| &samples[..count]).collect::<Vec<_>>());
                    (count, read.time + count as u64)
                }
                arrival => {
                    has_stream_ended = matches!(arrival, Arrival::End);
                    (0, 0)
                }
            };
            rx.consume(count);
            if let Some(overload) = &mut self.overload {
                transceiver.station.set_handicap(overload.on_samples(count as u64, rx.backlog()));
            }
            self.samples += missing + count as u64;
            is_last = !host.on_samples(missing + count as u64) || has_stream_ended;
            turn = if count > 0 { Turn::Busy } else { turn };
            // Frames may stay with the payload threads only while samples keep coming.
            let is_paused = is_last || turn == Turn::Blocked;
            let mut is_wanted = self.hand_out_events(transceiver, host, |_| is_paused);
            while is_wanted && has_stream_ended && transceiver.end_reception() {
                is_wanted = self.hand_out_events(transceiver, host, |_| true);
            }
            if is_wanted && count > 0 && self.reports.as_ref().is_some_and(ReportSender::is_in_lockstep) {
                transceiver.mark(time);
                is_wanted = self.hand_out_events(transceiver, host, |reports| {
                    reports.is_some_and(|reports| reports.holds_sender_up(time))
                });
            }
            is_last |= !is_wanted;
            if is_last || count == 0 {
                break;
            }
        }
        Ok(if host.keeps_receiving(is_last) { turn } else { Turn::Ended })
    }

    /// Routes all events in the samples so far. It waits for the payload threads while `must_wait` says so of the feedback
    /// path. It returns false if the host wants no more.
    fn hand_out_events(
        &mut self,
        transceiver: &mut Transceiver,
        host: &mut dyn Host,
        must_wait: impl Fn(Option<&ReportSender>) -> bool,
    ) -> bool {
        while let Some(decision) = self.planner.as_ref().and_then(PlannerThread::poll) {
            transceiver.station.on_decision(decision);
        }
        loop {
            match transceiver.poll() {
                Some(Event::Report(report)) => {
                    if let Some(reports) = &mut self.reports {
                        reports.send(transceiver.format(), report);
                    }
                }
                Some(Event::Reached(time)) => self.reports.iter_mut().for_each(|reports| reports.reach(time)),
                Some(Event::PlanRequest(request)) => {
                    if let Some(planner) = &self.planner {
                        planner.request(request);
                    }
                }
                Some(event) => {
                    show_estimates(transceiver, &event);
                    if !host.on_event(event, &mut transceiver.station) {
                        return false;
                    }
                }
                None if must_wait(self.reports.as_ref()) && transceiver.wait_for_worker() => {}
                None => return true,
            }
        }
    }
}

/// Gives a frame's channel and noise to the live view, if that has asked.
fn show_estimates(transceiver: &Transceiver, event: &Event) {
    if let (Event::Delivery(frame), Some(live)) = (event, live_of(transceiver))
        && let (Some(channel), Some(noise)) = (&frame.signal.channel, &frame.signal.noise)
    {
        live.estimates.offer(|held| {
            *held = (channel.clone(), noise.clone());
            true
        });
    }
}
