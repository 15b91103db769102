//! What a flowgraph file's `deframer` does with the frames of its `PacketReceiver`: it counts them, fills the file's sink, and
//! answers the transmitter.

use std::f64::consts::TAU;

use crossbeam_channel::Sender;
use pairwave_core::Result;
use pairwave_core::frame::arrival::{Delivery, Frame};
use pairwave_core::frame::feedback::Feedback;
use pairwave_core::frame::format::Format;
use pairwave_core::frame::header::Content;
use pairwave_core::frame::receiver::{Event, Receiver};

use super::background_planner::BackgroundPlanner;
use super::datagrams::DatagramSink;
use super::feedback::FeedbackSender;
use super::reassembly::Reassembly;
use super::spectrum::decibels;
use super::status::Status;
use super::upkeep::DEAD_AFTER;
use crate::blocks::Probe;
use crate::blocks::packet_receiver::Listener;

/// A stream of bytes goes to `sink.udp` in datagrams that fit an Ethernet frame.
const DATAGRAM_BYTES: usize = 1472;
/// Seconds of samples without a frame after which the rest of a file, or of what this process sent, is given up.
const PATIENCE: f64 = 2.0;

pub struct Deframer {
    pub format: Format,
    pub sample_rate: f64,
    /// The samples after which it ends.
    pub most_samples: u64,
    pub reassembly: Reassembly,
    pub datagrams: Option<DatagramSink>,
    pub feedback: Option<FeedbackSender>,
    /// Present with feedback on the air: where that for this station's own transmitter goes.
    pub carried: Option<Sender<Feedback>>,
    /// Whether it is a station's, which goes on while its own transmitter needs feedback.
    pub is_station: bool,
    /// Present on a real radio, so that it keeps up with the air however long a plan takes.
    pub planner: Option<BackgroundPlanner>,
    pub status: Probe<Status>,
    pub progress: Progress,
}

#[derive(Default)]
pub struct Progress {
    samples: u64,
    /// Samples since the latest frame.
    quiet: u64,
    has_failed: bool,
    /// Whether the transmitter retransmits, and has not yet said that it knows of the stream's arrival.
    is_asking: bool,
}

impl Deframer {
    fn deliver(&mut self, frame: &Frame, packets: &[Vec<u8>]) -> Result<()> {
        self.progress.quiet = 0;
        self.progress.is_asking = frame.delivery != Delivery::AsSent && !frame.header.last;
        // A transmitter that is switched off at once cuts its last frame short, which is no fault of the link.
        if !frame.is_intact() && self.status.update(|status| status.stopping) {
            return Ok(());
        }
        let has_packets = frame.header.content == Content::Packets;
        let stream = frame.parts().filter(|(_, intact)| *intact && frame.header.content == Content::Bytes);
        let datagrams =
            packets.iter().map(Vec::as_slice).chain(stream.flat_map(|(bytes, _)| bytes.chunks(DATAGRAM_BYTES)));
        let unsent =
            self.datagrams.as_ref().and_then(|sink| datagrams.filter_map(|packet| sink.send(packet).err()).last());
        self.status.update(|status| {
            status.receiver.get_or_insert_default().planned += frame.blocks * u64::from(frame.header.is_planned());
            status.note_rate(frame.header, frame.rate);
            if frame.delivery != Delivery::AsSent {
                *status.report.frames_combined.get_or_insert(0) += frame.combined;
            }
            status.report.cfo_hz = Some(frame.offset / TAU * self.sample_rate);
            status.report.measured_snr_db = Some(decibels(frame.snr));
            status.report.evm_db = Some(decibels(frame.evm));
            status.report.level_dbfs = Some(decibels(frame.power));
            if has_packets {
                *status.report.packets_received.get_or_insert(0) += packets.len() as u64;
            }
            unsent.into_iter().for_each(|warning| status.warn(warning));
        });
        self.reassembly.take(frame, packets)
    }

    /// Whether it has all that it waits for. A transmitter in another process may still need an acknowledgement of the end.
    fn has_all(&self, hears_itself: bool) -> bool {
        self.reassembly.is_complete() && (hears_itself || !(self.reassembly.is_whole() && self.progress.is_asking))
    }
}

impl Listener for Deframer {
    fn step(&self) -> Option<usize> {
        self.feedback.as_ref().and_then(FeedbackSender::step)
    }

    fn end_step(&mut self) {
        self.feedback.iter_mut().for_each(FeedbackSender::end_step);
    }

    fn begin_samples(&mut self, count: usize, receiver: &mut Receiver) {
        self.progress.samples += count as u64;
        self.progress.quiet += count as u64;
        while let Some(decision) = self.planner.as_ref().and_then(BackgroundPlanner::poll) {
            receiver.advise(decision);
        }
    }

    fn take(&mut self, event: Event, packets: Vec<Vec<u8>>) -> bool {
        match (event, &mut self.feedback) {
            (Event::Frame(frame), _) => {
                if let Err(fault) = self.deliver(&frame, &packets) {
                    self.status.update(|status| status.fail(&fault));
                    self.progress.has_failed = true;
                }
            }
            (Event::Feedback(feedback), Some(sender)) => sender.send(&self.format, feedback),
            (Event::Carried(feedback), _) => {
                self.carried.as_ref().and_then(|carried| carried.try_send(feedback).ok());
            }
            (Event::Csi(channel), Some(_)) => {
                self.planner.iter().zip([channel]).for_each(|(planner, csi)| planner.request(csi))
            }
            (Event::Feedback(_) | Event::Csi(_), None) => {}
            (Event::Unreadable, _) => self.status.update(|status| status.report.frames_unreadable += 1),
        }
        let has_all = self.reassembly.is_complete() && self.has_all(self.status.update(|status| status.hears_itself));
        !self.progress.has_failed && (self.is_station || !has_all)
    }

    fn has_enough_samples(&self) -> bool {
        self.progress.samples >= self.most_samples
    }

    fn end_turn(&mut self, input_ended: bool) -> bool {
        self.status.clone().update(|status| {
            let sender =
                status.transmitter.filter(|transmitter| transmitter.ended && status.hears_itself && !status.stopping);
            let all_came =
                sender.is_some_and(|sender| status.finishing && self.reassembly.has_reached(sender.next_number));
            // While this process's own transmitter runs, silence is a pause of its source.
            let awaited = if status.hears_itself {
                sender.is_some()
            } else {
                self.reassembly.is_under_way() || self.reassembly.is_whole()
            };
            let waits_for_repeats = self.progress.is_asking && !status.hears_itself && !self.reassembly.is_whole();
            let patience = if waits_for_repeats { DEAD_AFTER.as_secs_f64() } else { PATIENCE };
            let given_up = awaited && self.progress.quiet as f64 > patience * self.sample_rate;
            status.received_all = self.has_all(status.hears_itself);
            let ends = input_ended
                || self.has_enough_samples()
                || self.progress.has_failed
                || given_up
                || all_came
                || status.received_all && !self.is_station;
            if let Some(sender) = sender.filter(|_| ends && !self.reassembly.is_complete()) {
                self.reassembly.close(sender.frames);
            }
            let side = status.receiver.get_or_insert_default();
            side.samples = self.progress.samples;
            side.frames = self.reassembly.tally.frames;
            side.ended = ends;
            status.tally = self.reassembly.tally;
            status.intact_bits = self.reassembly.intact_bits;
            status.lost = self.reassembly.lost;
            status.gaps = self.reassembly.gaps();
            ends
        })
    }
}
