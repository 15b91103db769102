//! A block's stream ports as a radio's streamers, so that the driver loop runs on them with any blocks between it and the radio.

use futuresdr::runtime::dev::prelude::*;

use super::tags::{self, RX_TIME};
use crate::meter;
use crate::radio::streamer::{Arrival, BACKLOG_SLACK, Read, RxStreamer, TxStreamer};

/// What a block keeps of its streams from turn to turn.
#[derive(Default)]
pub struct StreamClocks {
    /// The times of the next input sample and of the next output sample.
    rx: u64,
    tx: u64,
    /// The most room that the outputs have had.
    tx_capacity: usize,
}

pub struct InputStreamer<'a> {
    inputs: &'a mut [DefaultCpuReader<Complex32>],
    time: &'a mut u64,
}

pub struct OutputStreamer<'a> {
    outputs: &'a mut [DefaultCpuWriter<Complex32>],
    time: &'a mut u64,
    capacity: &'a mut usize,
}

impl StreamClocks {
    pub fn streamers<'a>(
        &'a mut self,
        inputs: &'a mut [DefaultCpuReader<Complex32>],
        outputs: &'a mut [DefaultCpuWriter<Complex32>],
    ) -> (InputStreamer<'a>, OutputStreamer<'a>) {
        (
            InputStreamer { inputs, time: &mut self.rx },
            OutputStreamer { outputs, time: &mut self.tx, capacity: &mut self.tx_capacity },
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
        for tag in self.inputs[0].slice_with_tags().1 {
            match tags::number(&tag.tag, RX_TIME) {
                Some(time) if tag.index == 0 => follows_gap = std::mem::replace(self.time, time as u64) < time as u64,
                Some(_) => count = count.min(tag.index),
                None => {}
            }
        }
        let antennas = self.inputs.iter_mut().map(|input| &input.slice()[..count]).collect();
        Ok(Arrival::Samples(Read { antennas, time: *self.time, gain_db: None, follows_gap }))
    }

    fn consume(&mut self, count: usize) {
        self.inputs.iter_mut().for_each(|input| input.consume(count));
        *self.time += count as u64;
        meter::moved(count, 0);
    }
}

impl OutputStreamer<'_> {
    fn room(&mut self) -> usize {
        let room = self.outputs.iter_mut().map(|output| output.slice().len()).min().unwrap_or(0);
        *self.capacity = room.max(*self.capacity);
        room
    }
}

impl TxStreamer for OutputStreamer<'_> {
    fn time(&self) -> u64 {
        *self.time
    }

    fn write(&mut self, antennas: &[&[Complex32]], _: bool) -> crate::Result<bool> {
        let count = self.room().min(antennas[0].len());
        for (output, samples) in self.outputs.iter_mut().zip(antennas) {
            output.slice()[..count].copy_from_slice(&samples[..count]);
            output.produce(count);
        }
        *self.time += count as u64;
        meter::moved(0, count);
        Ok(true)
    }

    fn has_backlog(&mut self) -> bool {
        self.room() + BACKLOG_SLACK < *self.capacity
    }
}
