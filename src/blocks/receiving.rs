//! What the blocks that receive frames share.

use std::collections::HashMap;
use std::f64::consts::TAU;

use futuresdr::runtime::dev::prelude::*;
use pairwave_core::internal::framed::Transceiver;
use pairwave_core::internal::framed::mac::{Delivery, StationOptions};
use pairwave_core::internal::framed::phy::Content;

use super::Probe;
use super::pump::reader;
use super::sending::ROOM;
use crate::{Link, meter};

/// What a [`FrameReceiver`](super::FrameReceiver), a [`PacketReceiver`](super::PacketReceiver) or a [`Station`](super::Station) has
/// received.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Reception {
    /// Frames that passed their CRC.
    pub received: u64,
    /// Those of them that followed a plan.
    pub planned: u64,
    /// Frames that failed it.
    pub failed: u64,
    /// Frames that are missing between those.
    pub lost: u64,
    /// The latest frame's carrier offset, in cycles for each sample.
    pub offset: f64,
    /// Its SNR in dB at one receive antenna, without the gain of precoding.
    pub snr_db: f64,
    /// Packets that have arrived whole.
    pub packets: u64,
}

/// The receiving end of a one-way link, and a port for each of its antennas.
pub fn one_way<I: CpuBufferReader>(link: &Link) -> crate::Result<(Transceiver, Vec<I>)> {
    Ok((Transceiver::new(link, StationOptions::default())?, (0..link.rx()).map(|_| reader(1, ROOM)).collect()))
}

/// Moves so many samples from the inputs to the receiver.
pub fn take<I: CpuBufferReader<Item = Complex32>>(transceiver: &mut Transceiver, inputs: &mut [I], count: usize) {
    transceiver.receive(&inputs.iter_mut().map(|input| &input.slice()[..count]).collect::<Vec<_>>());
    inputs.iter_mut().for_each(|input| input.consume(count));
    meter::moved(count, 0);
}

/// Counts the frames that arrive, and posts their results. A block that has ended needs no more messages, so posting cannot fail.
#[derive(Default)]
pub struct Listener {
    /// The number of the latest frame.
    latest: Option<u64>,
    pub probe: Probe<Reception>,
}

impl Listener {
    /// Counts a frame, and posts its results on `frames`. It takes the channel and the symbols out of the frame.
    pub async fn post_results(&mut self, frame: &mut Delivery, messages: &mut MessageOutputs) {
        let skipped = self.latest.replace(frame.number).map_or(0, |latest| frame.number.saturating_sub(latest + 1));
        self.probe.update(|counts| {
            *if frame.is_intact() { &mut counts.received } else { &mut counts.failed } += 1;
            counts.planned += u64::from(frame.is_intact() && frame.rate.is_planned);
            counts.lost += skipped;
            counts.offset = frame.signal.cfo / TAU;
            counts.snr_db = 10.0 * frame.signal.snr.log10();
            counts.packets += frame.packets.len() as u64;
        });
        messages.post("frames", results(frame)).await.ok();
    }

    /// The same, and then posts its packets on `rx`. An intact frame of a stream counts as one packet.
    pub async fn post(&mut self, mut frame: Delivery, messages: &mut MessageOutputs) {
        self.post_results(&mut frame, messages).await;
        let is_packet = frame.header.content != Content::Packets && frame.is_intact() && !frame.data.is_empty();
        for packet in frame.packets.into_iter().chain(is_packet.then_some(frame.data)) {
            messages.post("rx", Pmt::Blob(packet)).await.ok();
        }
    }
}

fn results(frame: &mut Delivery) -> Pmt {
    let signal = &frame.signal;
    let fields = [
        ("number", Pmt::U32(frame.number as u32)),
        ("sample", Pmt::U64(signal.samples.start)),
        ("samples", Pmt::U64(signal.samples.end - signal.samples.start)),
        ("snr_db", Pmt::F64(10.0 * signal.snr.log10())),
        ("evm_db", Pmt::F64(10.0 * signal.evm.log10())),
        ("offset", Pmt::F64(signal.cfo / TAU)),
        ("crc_ok", Pmt::Bool(frame.is_intact())),
        ("planned", Pmt::Bool(frame.rate.is_planned)),
        ("bits_per_use", Pmt::F64(frame.rate.coded_bits)),
        ("code_rate", Pmt::F64(frame.rate.code_rate)),
        ("bytes", Pmt::Usize(frame.header.length)),
    ];
    let details = [("channel", frame.signal.channel.take()), ("symbols", frame.signal.symbols.take())];
    let details = details.into_iter().filter_map(|(name, values)| Some((name, Pmt::VecCF32(values?))));
    Pmt::MapStrPmt(
        fields.into_iter().chain(details).map(|(name, value)| (name.to_owned(), value)).collect::<HashMap<_, _>>(),
    )
}
