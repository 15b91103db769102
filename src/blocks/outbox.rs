//! Items that a block has made all at once, on their way into its buffers.

use futuresdr::runtime::dev::prelude::*;

use crate::meter;

pub struct Outbox<T> {
    /// As many items for each output.
    streams: Vec<Vec<T>>,
    sent: usize,
    /// They go on the next item of each output.
    pub tags: Vec<Tag>,
}

impl<T: CpuSample + Copy> Outbox<T> {
    pub fn new(streams: Vec<Vec<T>>) -> Self {
        Self { streams, sent: 0, tags: Vec::new() }
    }

    /// Items that are not out yet.
    pub fn left(&self) -> usize {
        self.streams[0].len() - self.sent
    }

    /// The room for the next items, which replace any that are left.
    pub fn refill(&mut self) -> &mut Vec<Vec<T>> {
        self.sent = 0;
        &mut self.streams
    }

    /// Writes as many as fit, and says whether there is room for more.
    pub fn pour<O: CpuBufferWriter<Item = T>>(&mut self, outputs: &mut [O]) -> bool {
        let room = outputs.iter_mut().map(|output| output.slice().len()).min().unwrap_or(0);
        let count = room.min(self.left());
        let tags = if count > 0 { std::mem::take(&mut self.tags) } else { Vec::new() };
        for (output, items) in outputs.iter_mut().zip(&self.streams) {
            let (room, mut added) = output.slice_with_tags();
            room[..count].copy_from_slice(&items[self.sent..][..count]);
            tags.iter().for_each(|tag| added.add_tag(0, tag.clone()));
            output.produce(count);
        }
        self.sent += count;
        meter::moved(0, count);
        room > count
    }
}
