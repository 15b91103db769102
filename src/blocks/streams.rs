//! A block's stream ports as a radio's streamers, so that the driver loop runs on them with any blocks between it and the radio.

use futuresdr::runtime::dev::prelude::*;

use super::tags::{self, RX_BACKLOG, RX_RECOVERY, RX_TIME, TX_EOB, TX_TIME};
use crate::meter;
use crate::radio::streamer::{Arrival, BACKLOG_SLACK, Read, RxStreamer, TxStreamer};

/// What a block keeps of its streams from turn to turn.
#[derive(Default)]
pub struct StreamClocks {
    /// The time of the next input sample.
    rx: u64,
    /// What the latest tag has said of the radio's backlog.
    backlog: u64,
    tx: OutputState,
}

#[derive(Default)]
struct OutputState {
    time: u64,
    /// The most room that the outputs have had.
    capacity: usize,
    /// The earliest time of a burst whose first sample has yet to be written.
    burst: Option<u64>,
}

pub struct InputStreamer<'a> {
    inputs: &'a mut [DefaultCpuReader<Complex32>],
    time: &'a mut u64,
    backlog: &'a mut u64,
}

pub struct OutputStreamer<'a> {
    outputs: &'a mut [DefaultCpuWriter<Complex32>],
    state: &'a mut OutputState,
}

impl StreamClocks {
    pub fn streamers<'a>(
        &'a mut self,
        inputs: &'a mut [DefaultCpuReader<Complex32>],
        outputs: &'a mut [DefaultCpuWriter<Complex32>],
    ) -> (InputStreamer<'a>, OutputStreamer<'a>) {
        (
            InputStreamer { inputs, time: &mut self.rx, backlog: &mut self.backlog },
            OutputStreamer { outputs, state: &mut self.tx },
        )
    }
}

/// The samples that all inputs have, and whether they are the last.
pub fn available<I: CpuBufferReader>(inputs: &mut [I]) -> (usize, bool) {
    // The end is asked for first, as samples may come just before it.
    let look = |input: &mut I| (!input.finished(), input.slice().len());
    let (count, is_open) =
        inputs.iter_mut().map(look).map(|(is_open, count)| (count, is_open)).min().unwrap_or((0, false));
    (count, !is_open)
}

impl RxStreamer for InputStreamer<'_> {
    fn read(&mut self) -> crate::Result<Arrival<'_>> {
        let (mut count, is_last) = available(self.inputs);
        if count == 0 && is_last {
            return Ok(Arrival::End);
        }
        let mut follows_gap = false;
        let mut recovery = None;
        for tag in self.inputs[0].slice_with_tags().1 {
            recovery = tags::number(&tag.tag, RX_RECOVERY)
                .filter(|_| tag.index == 0)
                .map(|samples| samples as u64)
                .or(recovery);
            tags::number(&tag.tag, RX_BACKLOG).into_iter().for_each(|samples| *self.backlog = samples as u64);
            match tags::number(&tag.tag, RX_TIME) {
                Some(time) if tag.index == 0 => follows_gap = std::mem::replace(self.time, time as u64) < time as u64,
                Some(_) => count = count.min(tag.index),
                None => {}
            }
        }
        let antennas = self.inputs.iter_mut().map(|input| &input.slice()[..count]).collect();
        Ok(Arrival::Samples(Read { antennas, time: *self.time, gain_db: None, follows_gap, recovery }))
    }

    fn consume(&mut self, count: usize) {
        self.inputs.iter_mut().for_each(|input| input.consume(count));
        *self.time += count as u64;
        meter::moved(count, 0);
    }

    fn backlog(&self) -> u64 {
        *self.backlog
    }
}

impl OutputStreamer<'_> {
    fn room(&mut self) -> usize {
        let room = self.outputs.iter_mut().map(|output| output.slice().len()).min().unwrap_or(0);
        self.state.capacity = room.max(self.state.capacity);
        room
    }
}

impl TxStreamer for OutputStreamer<'_> {
    fn time(&self) -> u64 {
        self.state.time
    }

    fn begin_burst(&mut self, earliest: u64) {
        self.state.burst = Some(earliest);
    }

    fn write(&mut self, antennas: &[&[Complex32]], ends_burst: bool) -> crate::Result<bool> {
        let count = self.room().min(antennas[0].len());
        if let Some(earliest) = self.state.burst.take_if(|_| count > 0) {
            self.outputs[0].slice_with_tags().1.add_tag(0, tags::numbered(TX_TIME, earliest));
        }
        if ends_burst && count > 0 && count == antennas[0].len() {
            self.outputs[0].slice_with_tags().1.add_tag(count - 1, tags::numbered(TX_EOB, 1));
        }
        for (output, samples) in self.outputs.iter_mut().zip(antennas) {
            output.slice()[..count].copy_from_slice(&samples[..count]);
            output.produce(count);
        }
        self.state.time += count as u64;
        meter::moved(0, count);
        Ok(true)
    }

    fn has_backlog(&mut self) -> bool {
        self.room() + BACKLOG_SLACK < self.state.capacity
    }
}
