//! The blocks that a receiver holds until those before them have arrived.

use std::collections::VecDeque;
use std::ops::Range;

use super::window_blocks;
use crate::frame::blocks::FailedTries;
use crate::frame::control::Oldest;
use crate::frame::feedback::{Acknowledgement, MOST_STRETCHES};
use crate::frame::format::Format;

/// The blocks whose failed tries are kept, at about 100 kB each at most.
const MOST_FAILED: usize = 256;

#[derive(Default)]
struct Entry {
    bytes: Option<Vec<u8>>,
    tries: Option<FailedTries>,
}

pub struct ReceiveWindow {
    most_blocks: usize,
    /// From the first block that is missing on.
    entries: VecDeque<Entry>,
    next: Oldest,
    /// The entries that have tries.
    failed: usize,
    /// The number after that of the stream's last block, once that is known.
    pub end: Option<u16>,
}

impl ReceiveWindow {
    pub fn joining_at(format: &Format, next: Oldest) -> Self {
        Self { most_blocks: window_blocks(format), entries: VecDeque::new(), next, failed: 0, end: None }
    }

    /// Whether a transmitter whose oldest block is this one can be the one that it has been following.
    pub fn follows(&self, oldest: Oldest) -> bool {
        oldest.position <= self.next.position
            && usize::from(self.next.number.wrapping_sub(oldest.number)) <= self.most_blocks
    }

    /// The place in the stream of the next byte that it gives out.
    pub fn position(&self) -> u64 {
        self.next.position
    }

    /// Gives a block that is still missing to `decode`, with its failed tries, and keeps what comes of it. It returns the number of
    /// bytes that have newly arrived, or `None` if the block is still missing.
    pub fn receive(
        &mut self,
        number: u16,
        decode: impl FnOnce(&mut Option<FailedTries>) -> Option<Vec<u8>>,
    ) -> Option<usize> {
        let offset = usize::from(number.wrapping_sub(self.next.number));
        if offset >= self.most_blocks {
            return Some(0);
        }
        self.entries.resize_with(self.entries.len().max(offset + 1), Entry::default);
        let entry = &mut self.entries[offset];
        if entry.bytes.is_some() {
            return Some(0);
        }
        self.failed -= usize::from(entry.tries.is_some());
        entry.bytes = decode(&mut entry.tries);
        entry.tries.take_if(|_| entry.bytes.is_some() || self.failed == MOST_FAILED);
        self.failed += usize::from(entry.tries.is_some());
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

    /// What it has, after the frame of this number.
    pub fn acknowledgement(&self, frame: u32) -> Acknowledgement {
        let mut held: Vec<Range<u16>> = Vec::new();
        for (offset, _) in (0..).zip(&self.entries).filter(|(_, entry)| entry.bytes.is_some()) {
            match held.last_mut() {
                Some(stretch) if stretch.end == offset => stretch.end += 1,
                _ => held.push(offset..offset + 1),
            }
        }
        let is_cut = held.len() > MOST_STRETCHES;
        held.truncate(MOST_STRETCHES);
        Acknowledgement { frame, next: self.next.number, held, is_cut, is_complete: self.is_complete() }
    }
}
