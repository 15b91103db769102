//! Packets in frames, with their boundaries kept.
//!
//! Each block of a payload holds pieces of packets. A piece has two bytes before it: whether it begins a packet, whether it
//! ends one, and its length in 14 bits. No piece crosses from one block to the next, so a damaged block costs only its own
//! packets.

use std::collections::VecDeque;

use super::arrival::{Delivery, Frame};
use super::format::Format;

pub const LONGEST_PACKET: usize = 1 << 16;
const TAG_BYTES: usize = 2;
const BEGINS: u16 = 1 << 15;
const ENDS: u16 = 1 << 14;
const LONGEST_PIECE: usize = ENDS as usize - 1;
/// What a packet counts as in the queue besides its bytes, so that tiny ones are bounded too.
const OVERHEAD_BYTES: usize = 64;

/// Why a packet is not taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refusal {
    /// It is empty, or longer than [`LONGEST_PACKET`].
    Size,
    QueueFull,
}

/// The packets that wait for a frame.
pub struct PacketQueue {
    packets: VecDeque<Vec<u8>>,
    /// The bytes of the first that have been sent.
    sent: usize,
    held_bytes: usize,
    /// An empty queue takes any packet, whatever this is.
    pub most_bytes: usize,
}

impl PacketQueue {
    pub fn new(most_bytes: usize) -> Self {
        Self { packets: VecDeque::new(), sent: 0, held_bytes: 0, most_bytes }
    }

    /// The packets that are not yet sent whole.
    pub fn len(&self) -> usize {
        self.packets.len()
    }

    pub fn is_empty(&self) -> bool {
        self.packets.is_empty()
    }

    /// What its packets count as against [`most_bytes`](Self::most_bytes).
    pub fn held_bytes(&self) -> usize {
        self.held_bytes
    }

    /// Adds a packet at the end, or gives it back.
    pub fn push(&mut self, packet: Vec<u8>) -> Result<(), (Refusal, Vec<u8>)> {
        let held_bytes = self.held_bytes + packet.len() + OVERHEAD_BYTES;
        if !(1..=LONGEST_PACKET).contains(&packet.len()) {
            return Err((Refusal::Size, packet));
        } else if held_bytes > self.most_bytes && !self.is_empty() {
            return Err((Refusal::QueueFull, packet));
        }
        self.held_bytes = held_bytes;
        self.packets.push_back(packet);
        Ok(())
    }

    /// Replaces `payload` with up to `capacity` bytes, which are whole blocks, and returns the number of packets that end in it.
    pub fn fill(&mut self, format: &Format, capacity: usize, payload: &mut Vec<u8>) -> u64 {
        payload.clear();
        let mut ended = 0;
        while let Some(packet) = self.packets.front().filter(|_| payload.len() + TAG_BYTES < capacity) {
            let block_end = (payload.len() + 1).next_multiple_of(format.block_bytes);
            let room = (block_end - payload.len()).saturating_sub(TAG_BYTES);
            if room == 0 {
                payload.resize(block_end, 0);
                continue;
            }
            let piece = &packet[self.sent..packet.len().min(self.sent + room.min(LONGEST_PIECE))];
            let ends = self.sent + piece.len() == packet.len();
            let tag = if self.sent == 0 { BEGINS } else { 0 } | if ends { ENDS } else { 0 } | piece.len() as u16;
            payload.extend(tag.to_be_bytes());
            payload.extend(piece);
            self.sent += piece.len();
            if ends {
                self.held_bytes -= std::mem::take(&mut self.sent) + OVERHEAD_BYTES;
                self.packets.pop_front();
                ended += 1;
            }
        }
        ended
    }
}

/// Joins the pieces in frames. A packet that lacks one is dropped.
#[derive(Default)]
pub struct PacketAssembler {
    /// The start of a packet whose pieces have all come so far.
    partial: Option<Vec<u8>>,
    next_frame: u32,
}

impl PacketAssembler {
    /// The packets that end in a frame of packets.
    pub fn take(&mut self, frame: &Frame) -> Vec<Vec<u8>> {
        let expected = std::mem::replace(&mut self.next_frame, frame.header.sequence.wrapping_add(1));
        let has_gap = match frame.delivery {
            Delivery::AsSent => expected != frame.header.sequence,
            Delivery::InOrder { restarts, .. } => restarts,
        };
        self.partial.take_if(|_| has_gap);
        let mut packets = Vec::new();
        for (block, intact) in frame.parts() {
            if !intact || self.take_block(block, &mut packets).is_none() {
                self.partial = None;
            }
        }
        packets
    }

    /// `None` if a piece is longer than its block.
    fn take_block(&mut self, mut block: &[u8], packets: &mut Vec<Vec<u8>>) -> Option<()> {
        while let Some((tag, rest)) = block.split_first_chunk().filter(|(tag, _)| **tag != [0; TAG_BYTES]) {
            let tag = u16::from_be_bytes(*tag);
            let piece;
            (piece, block) = rest.split_at_checked(usize::from(tag) & LONGEST_PIECE)?;
            let begun = if tag & BEGINS > 0 { Some(Vec::new()) } else { self.partial.take() };
            self.partial = begun.filter(|packet| packet.len() + piece.len() <= LONGEST_PACKET);
            self.partial.iter_mut().for_each(|packet| packet.extend(piece));
            packets.extend(self.partial.take_if(|_| tag & ENDS > 0));
        }
        Some(())
    }
}
