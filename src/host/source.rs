//! The sending side of a flowgraph file's host: it feeds the station from `[source]` or `network.tun`, and counts what is sent.

use std::ops::Range;
use std::time::Duration;

use crossbeam_channel::Sender;
use pairwave_core::internal::framed::Sent;
use pairwave_core::internal::framed::mac::{Stall, Station};
use pairwave_core::internal::framed::phy::Content;
use pairwave_core::{Error, Result};

use super::link_state::LinkState;
use super::packet_source::PacketSource;
use super::statistics::{DeadLink, Log};
use super::stream_source::StreamSource;
use super::traffic::TrafficSource;
use crate::driver::sending::PIPE_CLOCK_RATE;
use crate::radio::open::Pacing;
use crate::radio::recorder::Annotation;

/// A link on which nothing is acknowledged for so many seconds is dead. On the virtual medium, that is so many samples.
pub const DEAD_AFTER: f64 = 10.0;
const DEAD_AFTER_SAMPLES: u64 = 40_000_000;
const NO_ANSWER: &str = "the other end does not answer; check that it runs with the same [link] and [ofdm], and check the gains, the frequencies, radio.duplex, radio.feedback and radio.feedback_key";

/// What there is to send.
pub enum UserData {
    Stream(StreamSource),
    Packets(PacketSource),
    Traffic(TrafficSource),
}

impl UserData {
    pub fn content(&self) -> Content {
        match self {
            Self::Stream(source) => source.content(),
            Self::Packets(_) | Self::Traffic(_) => Content::Packets,
        }
    }
}

/// What a sender has sent in all. It tells a receiver in the same process so when it ends.
#[derive(Clone, Copy, Debug, Default)]
pub struct SentInAll {
    pub frames: u64,
    /// As the results count them.
    pub blocks: u64,
}

pub struct Source {
    pub data: UserData,
    pub pacing: Pacing,
    pub sample_rate: f64,
    /// The samples after which it sends no further frame.
    pub max_samples: u64,
    /// Whether it goes on waiting on a dead link, as a modem does.
    pub outlasts_its_peer: bool,
    /// Only a recorder listens to the annotations.
    pub annotations: Sender<Annotation>,
    pub to_own_receiver: Sender<SentInAll>,
    pub log: Log,
    pub sent: SentInAll,
    /// The sample at which the latest frame with data ends.
    pub data_end: u64,
    /// The samples of all frames and beacons so far.
    pub air_time: u64,
}

impl Source {
    /// Queues what the next frame has room for. It waits for data for at most `patience`.
    pub fn supply(&mut self, station: &mut Station, patience: Duration) -> Result<()> {
        self.check_link(station)?;
        let has_data = station.queued().0 > 0 && station.capacity() > 0;
        let patience = if has_data { Duration::ZERO } else { patience };
        match &mut self.data {
            UserData::Stream(source) => source.feed(station, patience),
            UserData::Packets(source) => source.feed(station, patience, &self.log),
            UserData::Traffic(source) => {
                source.feed(station, &self.log);
                Ok(())
            }
        }
    }

    /// The samples a second by which the station's clock runs.
    fn clock_rate(&self) -> f64 {
        if self.pacing == Pacing::OnDemand { PIPE_CLOCK_RATE } else { self.sample_rate }
    }

    /// The seconds since the receiver's latest report.
    pub fn since_report(&self, station: &Station) -> Option<f64> {
        station.since_report().map(|samples| samples as f64 / self.clock_rate())
    }

    /// Writes out how far its file has got by this `time`, and whether the receiver answers.
    pub fn note_state(&self, station: &Station, time: u64) {
        let since_report = self.since_report(station);
        self.log.write(|all| {
            all.radio.sent_file =
                if let UserData::Stream(source) = &self.data { source.progress(station) } else { None };
            all.radio.air_share = (time > 0).then(|| (self.air_time as f64 / time as f64).min(1.0));
            all.radio.turnaround_ms = station.turnaround().map(|samples| 1e3 * samples as f64 / self.sample_rate);
            let Some(link) = &mut all.link else { return };
            if all.received_samples.is_none() {
                link.note(since_report);
            } else if let Some(answers) = &mut all.radio.peer_answers {
                *answers = since_report.is_some_and(|seconds| seconds <= link.down_after);
            }
        });
    }

    /// It fails once the link is dead, unless it outlasts its peer.
    fn check_link(&self, station: &Station) -> Result<()> {
        let Stall { samples, is_answered } = station.stall();
        let limit = match self.pacing {
            Pacing::Simulated { .. } => DEAD_AFTER_SAMPLES,
            Pacing::RealTime | Pacing::OnDemand => (DEAD_AFTER * self.clock_rate()) as u64,
        };
        // A station on a radio that only has a sink waits for its sender to start, as a one-way receiver does.
        let only_listens = matches!(self.data, UserData::Traffic(_)) && self.pacing == Pacing::RealTime;
        if samples <= limit || only_listens && station.since_report().is_none() {
            return Ok(());
        }
        let (span, no_answer) = match self.pacing {
            Pacing::RealTime => (format!("{DEAD_AFTER} s"), NO_ANSWER),
            Pacing::Simulated { .. } => (
                format!("{limit} samples"),
                "no feedback comes; raise channel.snr_db, or lower radio.feedback_loss or radio.frame_loss",
            ),
            Pacing::OnDemand => (format!("about {DEAD_AFTER} s or {limit} samples"), NO_ANSWER),
        };
        let cause = if is_answered { "the receiver answers, but cannot decode the data" } else { no_answer };
        let key = if station.acknowledged().is_some() { "radio.retransmit" } else { "radio.duplex" };
        let message = format!("{key}: the link is dead, as nothing has been acknowledged for {span}: {cause}");
        let fault = Error::failure(&message);
        self.log
            .write(|all| all.dead_link = Some(DeadLink { message, is_answered, is_outlasted: self.outlasts_its_peer }));
        if self.outlasts_its_peer { Ok(()) } else { Err(fault) }
    }

    pub fn on_sent(&mut self, sent: &Sent, samples: Range<u64>, power: f64) {
        let Sent { header, rate, counts, .. } = *sent;
        self.sent = SentInAll { frames: counts.number + 1, blocks: self.sent.blocks + counts.blocks };
        self.air_time += sent.beacon_samples + samples.end - samples.start;
        self.data_end = if counts.blocks > 0 { samples.end } else { self.data_end };
        self.annotations.try_send(Annotation { samples, number: counts.number }).ok();
        self.log.write(|all| {
            all.tx_power = power;
            all.sent_blocks = Some(self.sent.blocks);
            all.radio.frames_resent = all.radio.frames_resent.map(|resent| resent + counts.resent);
            if header.content == Content::Packets && (counts.packets > 0 || matches!(self.data, UserData::Packets(_))) {
                all.count_packets(counts.packets, 0);
            }
            if all.received_samples.is_none() {
                all.note_frame(header.length, rate, counts.blocks);
            }
        });
    }

    /// No further frame is sent. `is_satisfied` says that none is owed either.
    pub fn end(&mut self, is_satisfied: bool) {
        let needed = if self.outlasts_its_peer { 0 } else { self.data_end };
        self.log.write(|all| {
            all.needed_samples = Some(if is_satisfied { needed } else { u64::MAX });
            all.link.as_mut().filter(|_| all.received_samples.is_none()).into_iter().for_each(LinkState::end);
        });
        self.to_own_receiver.try_send(self.sent).ok();
    }
}
