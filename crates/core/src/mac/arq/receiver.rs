//! The blocks that a receiver holds until those before them have arrived.

use std::collections::VecDeque;
use std::ops::Range;

use super::window_blocks;
use crate::mac::report::{Ack, MAX_RANGES};
use crate::phy::coding::HarqBuffer;
use crate::phy::format::Format;
use crate::phy::format::control::Oldest;

/// The most HARQ buffers that are kept. Each takes up to about 100 kB.
const MAX_BUFFERS: usize = 256;

#[derive(Default)]
struct Entry {
    bytes: Option<Vec<u8>>,
    buffer: Option<HarqBuffer>,
}

pub struct ArqReceiver {
    max_blocks: usize,
    /// From the first block that is missing on.
    entries: VecDeque<Entry>,
    next: Oldest,
    /// The number of entries that have a HARQ buffer.
    buffers: usize,
    /// The number after that of the stream's last block, once that is known.
    pub end: Option<u16>,
}

impl ArqReceiver {
    pub fn joining_at(format: &Format, next: Oldest) -> Self {
        Self { max_blocks: window_blocks(format), entries: VecDeque::new(), next, buffers: 0, end: None }
    }

    /// Whether a sender whose oldest block is this one can be the one that it has been following.
    pub fn follows(&self, oldest: Oldest) -> bool {
        oldest.position <= self.next.position
            && usize::from(self.next.number.wrapping_sub(oldest.number)) <= self.max_blocks
    }

    /// Gives up the missing blocks before a sender's `oldest`, which another receiver has acknowledged. That happens to whoever
    /// plays a recording. The blocks that lead up to `oldest` without a gap are kept. It returns false, and changes nothing, if
    /// `oldest` is not within the blocks that it has heard of.
    pub fn skip_to(&mut self, oldest: Oldest) -> bool {
        let offset = usize::from(oldest.number.wrapping_sub(self.next.number));
        if offset > self.entries.len() || oldest.position <= self.next.position {
            return false;
        }
        let leading = self.entries.range(..offset).rev().map_while(|entry| entry.bytes.as_ref());
        let (blocks, bytes) = leading.fold((0, 0), |(blocks, bytes), block| (blocks + 1, bytes + block.len() as u64));
        self.buffers -= self.entries.drain(..offset - blocks).filter(|entry| entry.buffer.is_some()).count();
        self.next = Oldest {
            number: oldest.number.wrapping_sub(blocks as u16),
            position: oldest.position.saturating_sub(bytes),
        };
        true
    }

    /// The offset in the stream of the next byte that it gives out.
    pub fn position(&self) -> u64 {
        self.next.position
    }

    /// Gives a block that is still missing to `decode`, with its HARQ buffer, and keeps what comes of it. It returns the number of
    /// bytes that have newly arrived, or `None` if the block is still missing.
    pub fn receive(
        &mut self,
        number: u16,
        decode: impl FnOnce(&mut Option<HarqBuffer>) -> Option<Vec<u8>>,
    ) -> Option<usize> {
        let offset = usize::from(number.wrapping_sub(self.next.number));
        if offset >= self.max_blocks {
            return Some(0);
        }
        self.entries.resize_with(self.entries.len().max(offset + 1), Entry::default);
        let entry = &mut self.entries[offset];
        if entry.bytes.is_some() {
            return Some(0);
        }
        self.buffers -= usize::from(entry.buffer.is_some());
        entry.bytes = decode(&mut entry.buffer);
        entry.buffer.take_if(|_| entry.bytes.is_some() || self.buffers == MAX_BUFFERS);
        self.buffers += usize::from(entry.buffer.is_some());
        entry.bytes.as_ref().map(Vec::len)
    }

    /// The next block in order, if it has arrived.
    pub fn release(&mut self) -> Option<Vec<u8>> {
        let bytes = self.entries.pop_front_if(|entry| entry.bytes.is_some())?.bytes?;
        self.next =
            Oldest { number: self.next.number.wrapping_add(1), position: self.next.position + bytes.len() as u64 };
        Some(bytes)
    }

    /// Whether it has given out the stream's last block.
    pub fn is_complete(&self) -> bool {
        self.end == Some(self.next.number)
    }

    /// What it has, after the frame of this sequence number.
    pub fn ack(&self, sequence: u32) -> Ack {
        let mut held: Vec<Range<u16>> = Vec::new();
        for (offset, _) in (0..).zip(&self.entries).filter(|(_, entry)| entry.bytes.is_some()) {
            match held.last_mut() {
                Some(range) if range.end == offset => range.end += 1,
                _ => held.push(offset..offset + 1),
            }
        }
        let is_truncated = held.len() > MAX_RANGES;
        held.truncate(MAX_RANGES);
        Ack { sequence, next: self.next.number, held, is_truncated, is_complete: self.is_complete() }
    }
}
