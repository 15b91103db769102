//! The data that wait for a frame, and the fragmentation of packets.
//!
//! Each block of a payload holds fragments of packets. A fragment has two bytes before it: whether it begins a packet, whether it
//! ends one, and its length in 14 bits. No fragment crosses from one block to the next, so a damaged block costs only its own
//! packets. A stream's bytes need no such headers.

use std::collections::VecDeque;

use crate::phy::format::header::Content;

/// The most bytes in a packet.
pub const MAX_PACKET_BYTES: usize = 1 << 16;
/// The bytes that may wait, unless the user says otherwise.
const QUEUE_BYTES: usize = 4 << 20;
const FRAGMENT_HEADER_BYTES: usize = 2;
const BEGINS: u16 = 1 << 15;
const ENDS: u16 = 1 << 14;
const MAX_FRAGMENT_BYTES: usize = ENDS as usize - 1;
/// What a packet counts as in the queue besides its bytes, so that tiny ones are bounded too.
const PACKET_OVERHEAD_BYTES: usize = 64;

/// Why a packet is not taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refusal {
    /// It is empty, or longer than [`MAX_PACKET_BYTES`].
    Size,
    /// The queue has no room for it.
    QueueFull,
}

/// The packets, or the parts of a stream, that wait for a frame.
pub struct Queue {
    pub content: Content,
    entries: VecDeque<Vec<u8>>,
    /// The bytes of the first entry that have been sent.
    sent: usize,
    /// What the entries count as against `max_bytes`.
    held_bytes: usize,
    /// An empty queue takes any packet, whatever this is.
    pub max_bytes: usize,
}

impl Queue {
    pub fn new(content: Content) -> Self {
        Self { content, entries: VecDeque::new(), sent: 0, held_bytes: 0, max_bytes: QUEUE_BYTES }
    }

    /// The entries that are not yet sent whole.
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    /// The bytes that are still to be sent, without the fragments' headers.
    pub fn unsent_bytes(&self) -> usize {
        self.held_bytes - self.len() * self.overhead() - self.sent
    }

    pub fn clear(&mut self) {
        *self = Self { max_bytes: self.max_bytes, ..Self::new(self.content) };
    }

    fn overhead(&self) -> usize {
        if self.content == Content::Packets { PACKET_OVERHEAD_BYTES } else { 0 }
    }

    /// Adds an entry at the end, or gives it back. The part of a stream is always taken.
    pub fn push(&mut self, bytes: Vec<u8>) -> Result<(), (Refusal, Vec<u8>)> {
        let held_bytes = self.held_bytes + bytes.len() + self.overhead();
        if self.content == Content::Packets {
            if !(1..=MAX_PACKET_BYTES).contains(&bytes.len()) {
                return Err((Refusal::Size, bytes));
            } else if held_bytes > self.max_bytes && !self.is_empty() {
                return Err((Refusal::QueueFull, bytes));
            }
        }
        self.held_bytes = held_bytes;
        self.entries.push_back(bytes);
        Ok(())
    }

    /// Takes a payload of up to `capacity` bytes, which are whole blocks. It also gives the number of entries that end in it.
    pub fn take(&mut self, block_bytes: usize, capacity: usize) -> (Vec<u8>, u64) {
        let has_headers = self.content == Content::Packets;
        let mut payload = Vec::new();
        let mut ended = 0;
        while let Some(entry) = self.entries.front().filter(|_| payload.len() < capacity) {
            let block_end = (payload.len() + 1).next_multiple_of(block_bytes);
            let room = match has_headers {
                true => (block_end - payload.len()).saturating_sub(FRAGMENT_HEADER_BYTES).min(MAX_FRAGMENT_BYTES),
                false => capacity - payload.len(),
            };
            if room == 0 {
                payload.resize(block_end, 0);
                continue;
            }
            let fragment = &entry[self.sent..entry.len().min(self.sent + room)];
            let ends = self.sent + fragment.len() == entry.len();
            if has_headers {
                let flags = if self.sent == 0 { BEGINS } else { 0 } | if ends { ENDS } else { 0 };
                payload.extend((flags | fragment.len() as u16).to_be_bytes());
            }
            payload.extend(fragment);
            self.sent += fragment.len();
            if ends {
                self.held_bytes -= std::mem::take(&mut self.sent) + self.overhead();
                self.entries.pop_front();
                ended += 1;
            }
        }
        (payload, ended)
    }
}

/// Joins fragments into packets. A packet that lacks a fragment is dropped.
#[derive(Default)]
pub struct Reassembler {
    /// The start of a packet whose fragments have all come so far.
    partial: Option<Vec<u8>>,
}

impl Reassembler {
    /// Says that blocks are missing before the next one.
    pub fn skip(&mut self) {
        self.partial = None;
    }

    /// Takes the next intact block, and appends the packets that end in it.
    pub fn take(&mut self, mut block: &[u8], packets: &mut Vec<Vec<u8>>) {
        while let Some((header, rest)) =
            block.split_first_chunk().filter(|(header, _)| **header != [0; FRAGMENT_HEADER_BYTES])
        {
            let header = u16::from_be_bytes(*header);
            let Some((fragment, rest)) = rest.split_at_checked(usize::from(header) & MAX_FRAGMENT_BYTES) else {
                return self.skip();
            };
            block = rest;
            let begun = if header & BEGINS > 0 { Some(Vec::new()) } else { self.partial.take() };
            self.partial = begun.filter(|packet| packet.len() + fragment.len() <= MAX_PACKET_BYTES);
            self.partial.iter_mut().for_each(|packet| packet.extend(fragment));
            packets.extend(self.partial.take_if(|_| header & ENDS > 0));
        }
    }
}
