//! What a flowgraph file's `deframer` does with the frames of its `PacketReceiver`: it counts them, fills the file's sink, and
//! feeds plans back to the transmitter.

use std::f64::consts::TAU;

use pairwave_core::error::Result;
use pairwave_core::frame::arrival::Frame;
use pairwave_core::frame::format::Format;
use pairwave_core::frame::header::Content;
use pairwave_core::frame::receiver::{Event, Receiver};

use super::background_planner::BackgroundPlanner;
use super::datagrams::DatagramSink;
use super::feedback::FeedbackSender;
use super::reassembly::Reassembly;
use super::spectrum::decibels;
use super::status::Status;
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
}

impl Deframer {
    fn deliver(&mut self, frame: &Frame, packets: &[Vec<u8>]) -> Result<()> {
        self.progress.quiet = 0;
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
            status.receiver.get_or_insert_default().planned += frame.blocks * u64::from(frame.header.plan > 0);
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
        while let Some(plan) = self.planner.as_ref().and_then(BackgroundPlanner::poll) {
            receiver.remember(plan.clone());
            self.feedback.iter_mut().for_each(|feedback| feedback.send(&self.format, plan.clone()));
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
            (Event::Feedback(plan), Some(feedback)) => feedback.send(&self.format, plan),
            (Event::Csi(channel), Some(_)) => {
                self.planner.iter().zip([channel]).for_each(|(planner, csi)| planner.request(csi))
            }
            (Event::Feedback(_) | Event::Csi(_), None) => {}
            (Event::Unreadable, _) => self.status.update(|status| status.report.frames_unreadable += 1),
        }
        !self.progress.has_failed && !self.reassembly.is_complete()
    }

    fn end_turn(&mut self, input_ended: bool) -> bool {
        self.status.update(|status| {
            let sender =
                status.transmitter.filter(|transmitter| transmitter.ended && status.hears_itself && !status.stopping);
            let all_came =
                sender.is_some_and(|sender| status.finishing && self.reassembly.has_reached(sender.next_number));
            // While this process's own transmitter runs, silence is a pause of its source.
            let awaited = if status.hears_itself { sender.is_some() } else { self.reassembly.is_under_way() };
            let given_up = awaited && self.progress.quiet as f64 > PATIENCE * self.sample_rate;
            let has_enough = self.progress.samples >= self.most_samples;
            let ends = input_ended
                || has_enough
                || self.progress.has_failed
                || given_up
                || all_came
                || self.reassembly.is_complete();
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
