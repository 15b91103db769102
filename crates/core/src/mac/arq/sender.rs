//! The blocks that a sender may have to send again.

use std::collections::VecDeque;

use super::{is_no_later, window_blocks};
use crate::mac::report::Ack;
use crate::phy::format::Format;
use crate::phy::format::control::{MAX_RANGE_LENGTH, MAX_RANGES, Oldest};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    New,
    /// In the frame of this number.
    Sent(u32),
    Missing,
    /// The receiver holds it. It is kept until all before it have arrived too, in case that receiver is restarted.
    Arrived,
}

struct Entry {
    bytes: Vec<u8>,
    state: State,
}

impl Entry {
    fn is_due(&self) -> bool {
        matches!(self.state, State::New | State::Missing)
    }
}

/// The blocks of one frame.
#[derive(Default)]
pub struct Selection {
    pub numbers: Vec<u16>,
    /// Theirs, one after the other. Only the last block may be short.
    pub bytes: Vec<u8>,
    /// Those of them that have been sent before.
    pub resent: u64,
}

pub struct ArqSender {
    block_bytes: usize,
    max_blocks: usize,
    entries: VecDeque<Entry>,
    pub oldest: Oldest,
    /// Whether the stream's last block has been taken, and whether the receiver has said that it has them all.
    has_ended: bool,
    pub is_complete: bool,
    /// The frame that the newest acknowledgement named.
    acknowledged_frame: Option<u32>,
}

impl ArqSender {
    pub fn new(format: &Format) -> Self {
        Self {
            block_bytes: format.block_bytes,
            max_blocks: window_blocks(format),
            entries: VecDeque::new(),
            oldest: Oldest::default(),
            has_ended: false,
            is_complete: false,
            acknowledged_frame: None,
        }
    }

    /// Whether any acknowledgement has come, which shows that a receiver follows.
    pub fn is_followed(&self) -> bool {
        self.acknowledged_frame.is_some()
    }

    /// The new blocks that a frame of so many has room for.
    pub fn room(&self, frame_blocks: usize) -> usize {
        let due = self.entries.iter().filter(|entry| entry.is_due()).take(frame_blocks).count();
        (frame_blocks - due).min(self.max_blocks.saturating_sub(self.entries.len()))
    }

    /// Takes the next bytes of the stream.
    pub fn push(&mut self, bytes: &[u8], last: bool) {
        let blocks = bytes.chunks(self.block_bytes);
        self.entries.extend(blocks.map(|bytes| Entry { bytes: bytes.to_vec(), state: State::New }));
        self.has_ended |= last;
    }

    pub fn has_due_blocks(&self) -> bool {
        self.entries.iter().any(Entry::is_due)
    }

    /// Whether anything that it has taken is still to be acknowledged.
    pub fn has_unacknowledged(&self) -> bool {
        !self.entries.is_empty() || self.has_ended && !self.is_complete
    }

    /// The number after that of the stream's last block, once that is known.
    pub fn end(&self) -> Option<u16> {
        self.has_ended.then(|| self.oldest.number.wrapping_add(self.entries.len() as u16))
    }

    /// Up to `limit` of the blocks that are due, the oldest first, for the frame of this number.
    pub fn select(&mut self, limit: usize, frame: u32) -> Selection {
        let due = || self.entries.iter().enumerate().filter(|(_, entry)| entry.is_due());
        let is_full = |(_, entry): &(usize, &Entry)| entry.bytes.len() == self.block_bytes;
        let short = due().take(limit).find(|block| !is_full(block)).map(|(offset, _)| offset);
        let full: Vec<usize> =
            due().filter(is_full).take(limit - usize::from(short.is_some())).map(|(offset, _)| offset).collect();
        let ranges = full.chunk_by(|a, b| a + 1 == *b).flat_map(|run| run.chunks(MAX_RANGE_LENGTH));

        let mut selection = Selection::default();
        for offset in ranges.take(MAX_RANGES - 1).flatten().copied().chain(short) {
            let entry = &mut self.entries[offset];
            selection.numbers.push(self.oldest.number.wrapping_add(offset as u16));
            selection.bytes.extend(&entry.bytes);
            selection.resent += u64::from(entry.state == State::Missing);
            entry.state = State::Sent(frame);
        }
        selection
    }

    /// Frees the blocks that `ack` covers, and queues those that it reports missing. It says whether the window has moved.
    ///
    /// An `ack` that is older than the last one, or that names a block which was never taken, changes nothing.
    pub fn on_ack(&mut self, ack: &Ack) -> bool {
        let Ack { sequence: frame, next, ref held, is_truncated, is_complete } = *ack;
        let arrived = usize::from(next.wrapping_sub(self.oldest.number));
        if arrived > self.entries.len() || self.acknowledged_frame.is_some_and(|newest| !is_no_later(newest, frame)) {
            return false;
        }
        self.acknowledged_frame = Some(frame);
        let bytes: usize = self.entries.drain(..arrived).map(|entry| entry.bytes.len()).sum();
        self.oldest = Oldest { number: next, position: self.oldest.position + bytes as u64 };
        self.is_complete |= is_complete && self.has_ended && self.entries.is_empty();

        let listed = held.last().filter(|_| is_truncated).map_or(u16::MAX, |range| range.end);
        let mut held = held.iter().peekable();
        for (offset, entry) in (0..listed).zip(&mut self.entries) {
            while held.next_if(|range| range.end <= offset).is_some() {}
            entry.state = match entry.state {
                _ if held.peek().is_some_and(|range| range.contains(&offset)) => State::Arrived,
                State::Sent(sent) if is_no_later(sent, frame) => State::Missing,
                State::Arrived => State::Missing,
                unchanged => unchanged,
            };
        }
        arrived > 0
    }
}
