//! What the blocks that send frames share.

use futuresdr::runtime::dev::prelude::*;
use pairwave_core::internal::framed::mac::{Refusal, Report, Station, StationOptions, TxOptions};
use pairwave_core::internal::framed::phy::Content;
use pairwave_core::internal::framed::{Sent, Transceiver, seeded_session};

use super::Probe;
use super::pump::writer;
use crate::Link;

/// Samples in each buffer of a framed link, at least.
pub const ROOM: usize = 1 << 15;

/// What a [`PacketSender`](super::PacketSender) or a [`Station`](super::Station) has sent.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Dispatch {
    /// Packets that have been put into frames.
    pub sent: u64,
    /// Packets that wait for one.
    pub queued: u64,
    /// Packets that found the queue full, or had no bytes or too many.
    pub dropped: u64,
    /// Frames.
    pub frames: u64,
    /// Blocks that a station has sent again.
    pub resent: u64,
}

/// The sending end of a one-way link, and a port for each of its antennas.
pub fn one_way<O: CpuBufferWriter>(link: &Link, content: Content) -> crate::Result<(Transceiver, Vec<O>)> {
    let tx = TxOptions { session: seeded_session(link), content, ..TxOptions::default() };
    let transceiver = Transceiver::new(link, StationOptions { tx, ..StationOptions::default() })?;
    // A radio's sink waits for a whole burst, so each buffer holds the longest.
    let room = ROOM.max(transceiver.format().max_burst());
    Ok((transceiver, (0..link.tx()).map(|_| writer(1, room)).collect()))
}

/// Answers a message with a report, which `take` is given. `take` says whether it could use the report.
pub fn on_report(transceiver: &mut Transceiver, message: &Pmt, take: fn(&mut Station, Report) -> bool) -> Pmt {
    let Pmt::Blob(bytes) = message else { return Pmt::InvalidValue };
    let is_taken =
        Report::from_bytes(transceiver.format(), bytes).is_some_and(|report| take(&mut transceiver.station, report));
    if is_taken { Pmt::Ok } else { Pmt::InvalidValue }
}

/// Answers a message with a packet. One that the station does not take is posted on `dropped`.
pub async fn enqueue(
    station: &mut Station,
    probe: &Probe<Dispatch>,
    message: Pmt,
    messages: &mut MessageOutputs,
) -> Pmt {
    let refused = match message {
        Pmt::Blob(packet) => station.send(packet).err(),
        Pmt::Finished => None,
        _ => return Pmt::InvalidValue,
    };
    let dropped = probe.update(|counts| {
        counts.queued = station.queued().0 as u64;
        counts.dropped += u64::from(refused.is_some());
        counts.dropped
    });
    let Some((refusal, packet)) = refused else { return Pmt::Ok };
    let reason = if refusal == Refusal::QueueFull { "queue full" } else { "size" };
    if dropped.is_power_of_two() {
        warn!("pairwave: a sender has dropped {dropped} packets; the latest for: {reason}");
    }
    let fields = [("packet".to_owned(), Pmt::Blob(packet)), ("reason".to_owned(), Pmt::String(reason.to_owned()))];
    // A listener that has ended needs no word of it.
    messages.post("dropped", Pmt::MapStrPmt(fields.into())).await.ok();
    Pmt::InvalidValue
}

/// Counts a frame, after which so many packets still wait.
pub fn count_sent(probe: &Probe<Dispatch>, sent: &Sent, queued: usize) {
    probe.update(|counts| {
        counts.sent += sent.counts.packets;
        counts.queued = queued as u64;
        counts.frames += 1;
        counts.resent += sent.counts.resent;
    });
}
