//! The sending side of a flowgraph file's host: it feeds the station from `[source]` or `network.tun`, and counts what is sent.

use std::ops::Range;
use std::time::Duration;

use crossbeam_channel::Sender;
use pairwave_core::internal::framed::Sent;
use pairwave_core::internal::framed::mac::Station;
use pairwave_core::internal::framed::phy::Content;
use pairwave_core::{Error, Result};

use super::datagrams::DatagramSource;
use super::statistics::Log;
use super::stream_source::StreamSource;
use crate::driver::sending::PIPE_CLOCK_RATE;
use crate::radio::open::Pacing;
use crate::radio::recorder::Annotation;

/// A link on which nothing is acknowledged for so many seconds is dead. On the virtual medium, that is so many samples.
pub const DEAD_AFTER: f64 = 10.0;
const DEAD_AFTER_SAMPLES: u64 = 40_000_000;
const NO_ANSWER: &str = "the other end does not answer; check that it runs with the same [link] and [ofdm], and check the gains, the frequencies, radio.feedback and radio.feedback_key";

/// What there is to send.
pub enum UserData {
    Stream(StreamSource),
    Packets {
        source: DatagramSource,
        /// The bytes that may still be taken.
        budget: u64,
    },
}

impl UserData {
    pub fn content(&self) -> Content {
        match self {
            Self::Stream(source) => source.content(),
            Self::Packets { .. } => Content::Packets,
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
}

impl Source {
    /// Queues what the next frame has room for. It waits for data for at most `patience`.
    pub fn supply(&mut self, station: &mut Station, patience: Duration) -> Result<()> {
        match self.check_link(station) {
            Err(fault) if self.outlasts_its_peer => {
                self.log.write(|all| all.warn(format!("{fault}. This end goes on waiting")))
            }
            checked => checked?,
        }
        let capacity = station.capacity();
        let (entries, held_bytes) = station.queued();
        let patience = if entries > 0 && capacity > 0 { Duration::ZERO } else { patience };
        match &mut self.data {
            UserData::Stream(source) if !source.has_ended() && capacity > held_bytes => {
                if let Some((bytes, is_last)) = source.next(capacity - held_bytes, patience)? {
                    station.mark_end(is_last);
                    station.send(bytes).ok();
                }
                if source.has_ended() {
                    station.close();
                }
            }
            UserData::Packets { source, budget } if *budget > 0 => {
                let mut dropped = source.take_dropped();
                if capacity == 0 {
                    std::thread::sleep(patience);
                }
                let mut packets = source.take(if capacity == 0 { Duration::ZERO } else { patience });
                // Packets count as more than their bytes, so it takes more than the capacity to fill a frame.
                while *budget > 0
                    && !(source.can_wait && station.queued().1 > 2 * capacity)
                    && let Some(packet) = packets.next()
                {
                    *budget = budget.saturating_sub(packet.len() as u64);
                    dropped += u64::from(station.send(packet).is_err());
                }
                self.log.write(|all| all.count_packets(0, dropped));
                if *budget == 0 {
                    station.close();
                }
            }
            _ => std::thread::sleep(patience),
        }
        Ok(())
    }

    /// It fails while the link is dead.
    fn check_link(&self, station: &Station) -> Result<()> {
        let stall = station.stall();
        let limit = match self.pacing {
            Pacing::RealTime => (DEAD_AFTER * self.sample_rate) as u64,
            Pacing::Simulated { .. } => DEAD_AFTER_SAMPLES,
            Pacing::OnDemand => (DEAD_AFTER * PIPE_CLOCK_RATE) as u64,
        };
        if stall.samples <= limit {
            return Ok(());
        }
        let (span, no_answer) = match self.pacing {
            Pacing::RealTime => (format!("{DEAD_AFTER} s"), NO_ANSWER),
            Pacing::Simulated { .. } => {
                (format!("{limit} samples"), "no feedback comes; raise channel.snr_db, or lower radio.feedback_loss")
            }
            Pacing::OnDemand => (format!("about {DEAD_AFTER} s or {limit} samples"), NO_ANSWER),
        };
        let cause = match stall.is_answered {
            true => {
                "the receiver answers, but cannot decode the data; raise the SNR, lower the rate, or set link.rate = \"adaptive\""
            }
            false => no_answer,
        };
        Err(Error::failure(format!(
            "radio.retransmit: the link is dead, as nothing has been acknowledged for {span}: {cause}"
        )))
    }

    pub fn on_sent(&mut self, sent: &Sent, samples: Range<u64>, power: f64) {
        let Sent { header, rate, counts } = *sent;
        self.sent = SentInAll { frames: counts.number + 1, blocks: self.sent.blocks + counts.blocks };
        self.data_end = if counts.blocks > 0 { samples.end } else { self.data_end };
        self.annotations.try_send(Annotation { samples, number: counts.number }).ok();
        self.log.write(|all| {
            all.tx_power = power;
            all.sent_blocks = Some(self.sent.blocks);
            all.radio.frames_resent = all.radio.frames_resent.map(|resent| resent + counts.resent);
            if header.content == Content::Packets {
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
        self.log.write(|all| all.needed_samples = Some(if is_satisfied { needed } else { u64::MAX }));
        self.to_own_receiver.try_send(self.sent).ok();
    }
}
