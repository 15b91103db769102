//! Counts the frames that arrive: their bits, their errors, and the frames that are missing between them.

use pairwave_core::internal::counting::{Counts, ErrorCounter};
use pairwave_core::internal::framed::mac::Delivery;
use pairwave_core::internal::framed::phy::{Content, Format};
use pairwave_core::internal::link::LinkExt;

use crate::Link;

pub struct FrameCounter {
    link: Link,
    counter: ErrorCounter,
    /// The user's bytes in a code block, if there is a code.
    block_bytes: Option<u64>,
    /// Bits to count at most.
    limit: u64,
    /// The frame that should come next, and its offset in the stream. Absent until the first frame comes.
    expected: Option<(u64, u64)>,
    /// Whether the frames before the first that arrives are lost ones.
    is_from_start: bool,
    pub tally: Counts,
    /// Those of the counted bits that are known to be right.
    pub intact_bits: u64,
    pub lost: u64,
}

impl FrameCounter {
    /// `is_from_start` says that the frames before the first that arrives are lost ones.
    pub fn new(link: &Link, format: &Format, bits: Option<u64>, is_from_start: bool) -> Self {
        let link = link.with_estimates();
        Self {
            counter: ErrorCounter::new(link.isa(), link.pattern(), link.sizes().counted_bits, None, None),
            block_bytes: link.fec().map(|_| format.block_bytes() as u64),
            link,
            limit: bits.unwrap_or(u64::MAX),
            expected: None,
            is_from_start,
            tally: Counts { fading: true, ..Counts::default() },
            intact_bits: 0,
            lost: 0,
        }
    }

    /// Counts a frame, and those that are missing before it.
    pub fn take(&mut self, frame: &Delivery) {
        let first = if self.is_from_start { (0, 0) } else { (frame.number, frame.position) };
        let (expected, expected_position) = self.expected.unwrap_or(first);
        let lost_frames = frame.number.saturating_sub(expected);
        // A frame of format 1 has one CRC for all its blocks.
        let has_offsets =
            frame.header.content != Content::Packets && frame.arq.is_none() && frame.parts.len() as u64 == frame.blocks;
        self.lost += match self.block_bytes {
            Some(bytes) if has_offsets => {
                frame.position.saturating_sub(expected_position).div_ceil(bytes).max(lost_frames)
            }
            // Their length is not known, and is taken to be this one's.
            _ => lost_frames * frame.blocks,
        };
        self.expected = Some((frame.number + 1, frame.position + frame.data.len() as u64));
        self.count(frame);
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
            Some(arq) if frame.header.content != Content::Packets => {
                self.limit.min(self.intact_bits + 8 * arq.new_bytes as u64)
            }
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

    /// Whether all the bits that were asked for have come.
    pub fn is_full(&self) -> bool {
        self.tally.bits >= self.limit
    }

    /// Whether the last of the frames before this number has arrived.
    pub fn has_reached(&self, number: u64) -> bool {
        self.expected.is_some_and(|(expected, _)| expected >= number)
    }

    /// Counts as lost all frames, or code blocks, that were `sent` and have not arrived.
    pub fn close(&mut self, sent: u64) {
        self.lost = sent.saturating_sub(self.tally.frames);
    }
}
