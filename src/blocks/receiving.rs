//! What the two blocks that receive frames share.

use std::collections::HashMap;
use std::f64::consts::TAU;

use futuresdr::runtime::dev::prelude::*;
use pairwave_core::frame::arrival::Frame;
use pairwave_core::frame::format::Format;
use pairwave_core::frame::header::Content;
use pairwave_core::frame::packets::PacketAssembler;
use pairwave_core::frame::receiver::{Event, Receiver};
use pairwave_core::internal::link::LinkExt;

use super::pump::reader;
use super::sending::ROOM;
use super::{Probe, meter};
use crate::Link;

/// What a [`FrameReceiver`](super::FrameReceiver) or a [`PacketReceiver`](super::PacketReceiver) has heard.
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

pub struct Receiving {
    pub receiver: Receiver,
    pub format: Format,
    assembler: PacketAssembler,
    /// The samples of each antenna so far.
    pub samples: u64,
    /// The number of the latest frame.
    latest: Option<u32>,
    pub probe: Probe<Reception>,
}

impl Receiving {
    pub fn new(link: &Link) -> crate::Result<Self> {
        link.check_runnable()?;
        let format = Format::new(link)?;
        let receiver = Receiver::new(&format);
        let assembler = PacketAssembler::default();
        Ok(Self { receiver, format, assembler, samples: 0, latest: None, probe: Probe::default() })
    }

    /// A port for each antenna.
    pub fn inputs<I: CpuBufferReader>(&self) -> Vec<I> {
        (0..self.format.link.rx()).map(|_| reader(1, ROOM)).collect()
    }

    /// The samples to take next: those that all antennas have, or with a `step` just so many or the last. It gives their
    /// number, and whether they are the last.
    pub fn offered<I: CpuBufferReader>(inputs: &mut [I], step: Option<usize>) -> (usize, bool) {
        let look = |input: &mut I| (!input.finished(), input.slice().len());
        let (ready, open) = inputs.iter_mut().map(look).map(|(open, count)| (count, open)).min().unwrap_or((0, false));
        match step {
            Some(step) if ready >= step => (step, !open && ready == step),
            Some(_) if open => (0, false),
            _ => (ready, !open),
        }
    }

    pub fn take<I: CpuBufferReader<Item = Complex32>>(&mut self, inputs: &mut [I], count: usize) {
        self.receiver.push(&inputs.iter_mut().map(|input| &input.slice()[..count]).collect::<Vec<_>>());
        inputs.iter_mut().for_each(|input| input.consume(count));
        self.samples += count as u64;
        meter::moved(count, 0);
    }

    /// The next event, with the packets that end in it.
    pub fn poll(&mut self) -> Option<(Event, Vec<Vec<u8>>)> {
        let event = self.receiver.poll()?;
        let Event::Frame(frame) = &event else { return Some((event, Vec::new())) };
        let packets = if frame.header.content == Content::Packets { self.assembler.take(frame) } else { Vec::new() };
        let number = frame.header.sequence;
        let skipped = self.latest.replace(number).map_or(0, |latest| number.saturating_sub(latest).saturating_sub(1));
        self.probe.update(|heard| {
            *if frame.is_intact() { &mut heard.received } else { &mut heard.failed } += 1;
            heard.planned += u64::from(frame.is_intact() && frame.header.is_planned());
            heard.lost += u64::from(skipped);
            heard.offset = frame.offset / TAU;
            heard.snr_db = 10.0 * frame.snr.log10();
            heard.packets += packets.len() as u64;
        });
        Some((event, packets))
    }
}

/// A frame's results as a message. It takes the channel and the symbols out of the frame.
pub fn results(frame: &mut Frame) -> Pmt {
    let fields = [
        ("number", Pmt::U32(frame.header.sequence)),
        ("sample", Pmt::U64(frame.samples.start)),
        ("samples", Pmt::U64(frame.samples.end - frame.samples.start)),
        ("snr_db", Pmt::F64(10.0 * frame.snr.log10())),
        ("evm_db", Pmt::F64(10.0 * frame.evm.log10())),
        ("offset", Pmt::F64(frame.offset / TAU)),
        ("crc_ok", Pmt::Bool(frame.is_intact())),
        ("planned", Pmt::Bool(frame.header.is_planned())),
        ("bits_per_use", Pmt::F64(frame.rate.coded_bits)),
        ("code_rate", Pmt::F64(frame.rate.code_rate)),
        ("bytes", Pmt::Usize(frame.data.len())),
    ];
    let details = [("channel", frame.channel.take()), ("symbols", frame.symbols.take())];
    let details = details.into_iter().filter_map(|(name, values)| Some((name, Pmt::VecCF32(values?))));
    Pmt::MapStrPmt(
        fields.into_iter().chain(details).map(|(name, value)| (name.to_owned(), value)).collect::<HashMap<_, _>>(),
    )
}
