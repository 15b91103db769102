//! The receiving side of a flowgraph file's host: it fills `[sink]` or `network.tun`, counts what arrives, and says when to give up.

use std::f64::consts::TAU;

use crossbeam_channel::Receiver;
use pairwave_core::Result;
use pairwave_core::internal::framed::mac::{Delivery, Event, Station};
use pairwave_core::internal::framed::phy::Content;

use super::counting::FrameCounter;
use super::datagrams::DatagramSink;
use super::link_state::LinkState;
use super::source::{DEAD_AFTER, SentInAll};
use super::statistics::Log;
use super::stream_sink::StreamSink;
use super::traffic::{self, MediumClock};
use crate::driver::stop::Stop;
use crate::radio::spectrum::decibels;

/// A stream of bytes goes to `sink.udp` in datagrams that fit an Ethernet frame.
const DATAGRAM_BYTES: usize = 1472;
/// Seconds of samples without a frame after which the rest of a file, or of what this process sent, is given up.
const PATIENCE: f64 = 2.0;

pub struct Sink {
    pub sample_rate: f64,
    /// The samples after which it ends.
    pub max_samples: u64,
    pub counter: FrameCounter,
    pub stream: StreamSink,
    /// Whether its station's reports can reach the sender.
    pub answers: bool,
    pub link: LinkState,
    pub datagrams: Option<DatagramSink>,
    /// Present if its packets are a simulated station's traffic, whose delay it then measures.
    pub medium_clock: Option<MediumClock>,
    /// Present if it hears this process's own transmitter.
    pub from_own_sender: Option<Receiver<SentInAll>>,
    /// The samples that may still be on their way to the air when that transmitter has ended.
    pub queued_samples: u64,
    pub log: Log,
    pub progress: Progress,
}

#[derive(Default)]
pub struct Progress {
    samples: u64,
    /// The sample from which the silence counts.
    quiet_from: u64,
    /// The samples that had come when the latest frame did.
    latest_frame: Option<u64>,
    /// Whether the sender retransmits, and has not yet said that it knows of the stream's arrival.
    is_sender_waiting: bool,
    /// Present once this process's own transmitter has ended.
    sent_in_all: Option<SentInAll>,
    has_ended: bool,
}

impl Sink {
    pub fn is_loopback(&self) -> bool {
        self.from_own_sender.is_some()
    }

    /// Whether it has all that it waits for. A sender in another process may still need an acknowledgement of the end.
    pub fn has_received_all(&self) -> bool {
        let owes_ack = !self.is_loopback() && self.stream.is_whole() && self.progress.is_sender_waiting;
        self.progress.has_ended || self.is_complete() && !owes_ack
    }

    /// Whether the last frame has come, or all the bits that were asked for.
    fn is_complete(&self) -> bool {
        self.stream.is_whole() || self.counter.is_full()
    }

    /// Tells the station what it holds of a transfer, so that the station can tell the sender.
    pub fn inform(&self, station: &mut Station) {
        if self.answers {
            station.hold(self.stream.holding());
        }
    }

    fn note_silence(&mut self) {
        let silence = self.progress.latest_frame.map(|latest| self.progress.samples - latest);
        self.link.note(silence.map(|samples| samples as f64 / self.sample_rate));
    }

    /// It returns false if these are the last samples that it wants.
    pub fn on_samples(&mut self, count: u64) -> bool {
        self.progress.samples += count;
        if count > 0 {
            self.note_silence();
        }
        self.progress.samples < self.max_samples
    }

    pub fn on_event(&mut self, event: Event, is_aborted: bool) -> Result<()> {
        match event {
            // A transmitter that is switched off at once cuts its last frame short, which is no fault of the link.
            Event::Delivery(frame) if frame.is_intact() || !is_aborted => return self.deliver(&frame),
            Event::Unreadable => self.log.write(|all| all.radio.frames_unreadable += 1),
            Event::UnknownVersion(version) => self.log.write(|all| {
                all.radio.frames_of_unknown_version += 1;
                all.warn(format!(
                    "frames of format {version} arrive, and this release reads formats 1 to 3; use the sender's release of pairwave"
                ));
            }),
            Event::OtherSettings(differences) => self.log.write(|all| {
                all.warn(format!("a sender with other settings is heard: {differences}; give both ends the same [link] and [ofdm]"));
            }),
            _ => {}
        }
        Ok(())
    }

    fn deliver(&mut self, frame: &Delivery) -> Result<()> {
        let Delivery { header, signal, packets, .. } = frame;
        self.progress.quiet_from = self.progress.quiet_from.max(self.progress.samples);
        self.progress.latest_frame = Some(self.progress.samples);
        self.note_silence();
        self.progress.is_sender_waiting = frame.arq.is_some() && !header.is_last;
        let is_misdirected = self.is_modem() && header.content != Content::Packets;
        let has_bytes = header.content == Content::Bytes && !is_misdirected;
        let stream = frame.each_part().filter(|(_, is_intact)| *is_intact && has_bytes);
        let datagrams =
            packets.iter().map(Vec::as_slice).chain(stream.flat_map(|(bytes, _)| bytes.chunks(DATAGRAM_BYTES)));
        let unsent =
            self.datagrams.as_ref().and_then(|sink| datagrams.filter_map(|packet| sink.send(packet).err()).last());
        let mismatch = self.mismatch(frame).map(str::to_owned);
        self.log.write(|all| {
            all.note_frame(header.length, frame.rate, frame.blocks);
            if let Some(arq) = frame.arq {
                *all.radio.frames_combined.get_or_insert(0) += arq.combined;
            }
            all.radio.cfo_hz = Some(signal.cfo / TAU * self.sample_rate);
            all.radio.measured_snr_db = Some(decibels(signal.snr));
            all.radio.evm_db = Some(decibels(signal.evm));
            all.radio.level_dbfs = Some(decibels(signal.power));
            if let Some(now) = self.medium_clock.as_ref().map(MediumClock::get) {
                packets
                    .iter()
                    .filter_map(|packet| traffic::delay_of(packet, now))
                    .for_each(|delay| all.delays.add(delay));
            }
            if let Some(call_sign) = frame.call_sign {
                all.radio.peer_call_sign = Some(call_sign.to_string());
            }
            if header.content == Content::Packets
                && (!packets.is_empty() || self.datagrams.is_some() || frame.arq.is_none())
            {
                *all.radio.packets_received.get_or_insert(0) += packets.len() as u64;
            }
            unsent.into_iter().chain(mismatch).for_each(|warning| all.warn(warning));
        });
        self.counter.take(frame);
        // A stream that a modem does not take is never verified, so its sender does not report success.
        if is_misdirected { Ok(()) } else { self.stream.take(frame) }
    }

    fn is_modem(&self) -> bool {
        matches!(self.datagrams, Some(DatagramSink::Tunnel(_)))
    }

    /// A warning if only one end of a link with retransmission has been given its file.
    fn mismatch(&self, frame: &Delivery) -> Option<&'static str> {
        match (frame.header.content, self.stream.has_file()) {
            (Content::Bytes | Content::Pattern, _) if self.is_modem() => {
                Some("the other end sends a file or the test pattern, which a modem drops; give both ends network.tun")
            }
            _ if frame.arq.is_none() || self.is_loopback() || self.datagrams.is_some() => None,
            (Content::Bytes, false) => Some("a file arrives, and it is checked but not kept; set sink.file to keep it"),
            (Content::Pattern, true) => Some("the sender has no source.file, so its test pattern replaces sink.file"),
            _ => None,
        }
    }

    /// Whether frames that should come have been missing for too long.
    fn has_waited_in_vain(&self) -> bool {
        let is_whole = self.stream.is_whole();
        // While this process's own transmitter runs, silence is a pause of its source.
        let (awaits_frames, seconds) = match self.is_loopback() {
            true => (self.progress.sent_in_all.is_some(), PATIENCE),
            false if self.progress.is_sender_waiting && !is_whole => (self.stream.is_under_way(), DEAD_AFTER),
            false => (self.stream.is_under_way() || is_whole, PATIENCE.max(self.link.down_after)),
        };
        awaits_frames
            && self.progress.samples.saturating_sub(self.progress.quiet_from) as f64 > seconds * self.sample_rate
    }

    /// Writes its counts out. It returns false if it has ended, as it does if this turn `is_last`.
    pub fn end_turn(&mut self, is_last: bool, stop: &Stop) -> bool {
        if let Some(sent) = self.from_own_sender.as_ref().and_then(|sender| sender.try_recv().ok()) {
            self.progress.sent_in_all = Some(sent);
            self.progress.quiet_from = self.progress.samples + self.queued_samples;
        }
        let sent = self.progress.sent_in_all.filter(|_| !stop.is_aborted());
        let has_last_frame = sent.is_some_and(|sent| self.counter.has_reached(sent.frames));
        let is_finished = stop.is_finishing() && (has_last_frame || !self.is_loopback());
        self.progress.has_ended = is_last || is_finished || self.has_waited_in_vain();
        if let Some(sent) = sent.filter(|_| self.progress.has_ended && !self.is_complete()) {
            self.counter.close(sent.blocks);
        }
        if self.progress.has_ended {
            self.link.end();
        }
        self.log.write(|all| {
            all.received_samples = Some(self.progress.samples);
            all.tally = self.counter.tally;
            all.intact_bits = self.counter.intact_bits;
            all.lost = self.counter.lost;
            all.gaps = self.stream.gaps();
            all.link = Some(self.link);
            all.radio.received_file = self.stream.progress();
            all.is_stream_verified = self.stream.is_verified();
            if self.stream.has_begun_anew {
                all.warn(
                    "the sender has begun anew, so sink.file has too, and what had arrived before is dropped"
                        .to_owned(),
                );
            }
        });
        !self.progress.has_ended
    }
}
