//! Puts the frames that arrive at their offsets: it counts errors and losses, and writes the user's file.

use crate::Link;
use crate::files::StreamedFile;
use pairwave_core::Result;
use pairwave_core::internal::counting::{Counts, ErrorCounter};
use pairwave_core::internal::framed::mac::Delivery;
use pairwave_core::internal::framed::phy::{Content, Format};
use pairwave_core::internal::link::LinkExt;
use pairwave_study::Gap;
use pairwave_study::internal::reports::Gaps;

pub struct Reassembly {
    link: Link,
    counter: ErrorCounter,
    /// The user's bytes in a code block, if there is a code.
    block_bytes: Option<u64>,
    /// Bits to count at most.
    limit: u64,
    /// With the bytes that are in place.
    file: Option<(StreamedFile, u64)>,
    /// The frame that should come next, and its offset in the stream. Absent while a receiver waits to join a stream at any offset.
    expected: Option<(u64, u64)>,
    gaps: Gaps,
    pub tally: Counts,
    /// Those of the counted bits that are known to be right.
    pub intact_bits: u64,
    pub lost: u64,
    /// Whether the last frame has come.
    whole: bool,
    /// Packets have no offset in a stream, so a file of them has no gaps and no end.
    has_packets: bool,
}

impl Reassembly {
    /// `from_start` says that the frames before the first that arrives are lost ones.
    pub fn new(link: &Link, format: &Format, file: Option<StreamedFile>, bits: Option<u64>, from_start: bool) -> Self {
        let link = link.with_estimates();
        Self {
            counter: ErrorCounter::new(link.isa(), link.pattern(), link.sizes().counted_bits, None, None),
            block_bytes: link.fec().map(|_| format.block_bytes() as u64),
            link,
            limit: bits.unwrap_or(u64::MAX),
            expected: (from_start || file.is_some()).then_some((0, 0)),
            file: file.map(|file| (file, 0)),
            gaps: Gaps::default(),
            tally: Counts { fading: true, ..Counts::default() },
            intact_bits: 0,
            lost: 0,
            whole: false,
            has_packets: false,
        }
    }

    /// Takes what a frame has brought.
    pub fn take(&mut self, frame: &Delivery) -> Result<()> {
        let sequence = frame.number;
        let (expected, expected_position) = self.expected.unwrap_or((sequence, frame.position));
        self.has_packets = frame.header.content == Content::Packets;
        let lost_frames = sequence.saturating_sub(expected);
        // With retransmission, a frame that brings no block into order says nothing about offsets in the stream.
        if frame.arq.is_some() && frame.data.is_empty() && !frame.ends_stream() {
            self.lost += lost_frames * frame.blocks;
            self.expected = self.expected.map(|(_, position)| (sequence + 1, position));
            self.count(frame);
            return Ok(());
        }
        // An earlier offset means that the transmitter has begun again. A file takes each offset only once.
        let is_stream_file = self.file.is_some() && !self.has_packets;
        let known = if is_stream_file { expected_position.saturating_sub(frame.position) } else { 0 };
        if known > 0 && known >= frame.data.len() as u64 {
            return Ok(());
        }
        // A frame of format 1 has one CRC for all its blocks.
        let has_offsets = !self.has_packets && frame.arq.is_none() && frame.parts.len() as u64 == frame.blocks;
        self.lost += match self.block_bytes {
            Some(bytes) if has_offsets => {
                frame.position.saturating_sub(expected_position).div_ceil(bytes).max(lost_frames)
            }
            // Their length is not known, and is taken to be this one's.
            _ => lost_frames * frame.blocks,
        };
        self.expected = Some((sequence + 1, frame.position + frame.data.len() as u64));
        self.count(frame);
        self.whole = frame.ends_stream();
        let Some((file, position)) = &mut self.file else { return Ok(()) };
        if self.has_packets {
            return frame
                .packets
                .iter()
                .try_for_each(|packet| file.append(packet).map_err(|error| file.failure(&error)));
        }
        let first = frame.position + known;
        file.go_to(first).and_then(|()| file.append(&frame.data[known as usize..])).map_err(|error| {
            self.whole = false;
            file.failure(&error)
        })?;
        self.gaps.add(*position, first);
        *position = first;
        let mut part_end = frame.position;
        for (bytes, intact) in frame.each_part() {
            part_end += bytes.len() as u64;
            let start = std::mem::replace(position, part_end.max(first));
            self.gaps.add(start, if intact { start } else { *position });
        }
        Ok(())
    }

    /// Each frame is one trial. Only the test pattern shows which bits of a damaged block are wrong, so of other data only the
    /// intact blocks count.
    fn count(&mut self, frame: &Delivery) {
        let intact_bytes: usize = match frame.header.content {
            Content::Packets => frame.packets.iter().map(Vec::len).sum(),
            _ => frame.each_part().filter(|(_, intact)| *intact).map(|(bytes, _)| bytes.len()).sum(),
        };
        let bytes = if frame.header.content == Content::Pattern { frame.data.len() } else { intact_bytes };
        let bits = (8 * bytes as u64).min(self.limit - self.tally.bits);
        self.intact_bits = match frame.arq {
            Some(arq) if !self.has_packets => self.limit.min(self.intact_bits + 8 * arq.new_bytes as u64),
            _ => self.intact_bits + bits.min(8 * intact_bytes as u64),
        };
        let mut own = Counts { bits, words: bits.div_ceil(self.link.sizes().counted_bits), ..Counts::default() };
        if intact_bytes < bytes {
            self.counter.seek(frame.position);
            self.counter.limit(8 * frame.position + bits);
            self.counter.count(&frame.data);
            own.errors = self.counter.counts().errors;
            own.word_errors = self.counter.counts().word_errors.min(own.words);
        }
        let errors = own.errors;
        let frame_errors = frame.failed;
        let trials = u64::from(own.bits > 0);
        let bursts = u64::from(errors > 0);
        self.tally.add(&Counts {
            frames: frame.blocks,
            frame_errors,
            trials,
            bursts,
            squares: errors * errors,
            largest: errors,
            fading: true,
            ..own
        });
    }

    /// Whether the last frame has come, or all the bits that were asked for.
    pub fn is_complete(&self) -> bool {
        self.whole || self.tally.bits >= self.limit
    }

    /// Whether the stream has arrived up to its end.
    pub fn is_whole(&self) -> bool {
        self.whole
    }

    /// Whether part of a file has arrived.
    pub fn is_under_way(&self) -> bool {
        self.file.is_some() && self.tally.frames > 0 && !self.has_packets
    }

    /// Whether the last of the frames before this number has arrived.
    pub fn has_reached(&self, number: u64) -> bool {
        self.expected.is_some_and(|(expected, _)| expected >= number)
    }

    /// Counts as lost all frames, or code blocks, that were `sent` and have not arrived.
    pub fn close(&mut self, sent: u64) {
        self.lost = sent.saturating_sub(self.tally.frames);
    }

    pub fn gaps(&self) -> Vec<Gap> {
        self.gaps.list(self.file.as_ref().filter(|_| !self.whole && !self.has_packets).map(|file| file.1))
    }
}
