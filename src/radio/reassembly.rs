//! Puts the frames that arrive in their places: it counts errors and losses, and writes the user's file.

use crate::files::StreamedFile;
use crate::{Link, Tally};
use pairwave_core::error::Result;
use pairwave_core::frame::format::Format;
use pairwave_core::frame::receiver::Frame;
use pairwave_core::modem::counter::ErrorCounter;
use pairwave_study::report::gaps::{Gap, Gaps};

pub struct Reassembly {
    link: Link,
    counter: ErrorCounter,
    capacity: u64,
    /// What a frame counts as: its code blocks, or 1.
    blocks: u64,
    /// Bits to count at most.
    limit: u64,
    /// With the bytes that are in place.
    file: Option<(StreamedFile, u64)>,
    /// The frame that should come next. Absent while a receiver waits to join a stream at any place.
    expected: Option<u64>,
    gaps: Gaps,
    pub tally: Tally,
    pub lost: u64,
    /// Whether the last frame has come.
    whole: bool,
}

impl Reassembly {
    /// `from_start` says that the frames before the first that arrives are lost ones.
    pub fn new(format: &Format, file: Option<StreamedFile>, bits: Option<u64>, from_start: bool) -> Self {
        let link = format.link.clone();
        Self {
            counter: ErrorCounter::new(link.isa, link.pattern(), link.counted_bits(), None, None),
            link,
            capacity: format.capacity as u64,
            blocks: format.blocks,
            limit: bits.unwrap_or(u64::MAX),
            expected: (from_start || file.is_some()).then_some(0),
            file: file.map(|file| (file, 0)),
            gaps: Gaps::default(),
            tally: Tally { fading: true, ..Tally::default() },
            lost: 0,
            whole: false,
        }
    }

    pub fn take(&mut self, frame: &Frame) -> Result<()> {
        let sequence = u64::from(frame.header.sequence);
        let start = sequence * self.capacity;
        let expected = self.expected.unwrap_or(sequence);
        // An earlier number means that the transmitter has begun again. A file takes each place only once.
        if sequence < expected && self.file.is_some() {
            return Ok(());
        }
        self.lost += self.blocks * sequence.saturating_sub(expected);
        self.expected = Some(sequence + 1);
        self.count(frame, start);
        self.whole = frame.header.last;
        let Some((file, position)) = &mut self.file else { return Ok(()) };
        let before = *position;
        let end = start + frame.data.len() as u64;
        file.go_to(start).and_then(|()| file.append(&frame.data)).map_err(|error| {
            self.whole = false;
            file.failure(&error)
        })?;
        *position = end;
        self.gaps.add(before, if frame.intact { start } else { end });
        Ok(())
    }

    /// Each frame is one trial. Only the test pattern shows which bits of a damaged frame are wrong.
    fn count(&mut self, frame: &Frame, start: u64) {
        let bits = (8 * frame.data.len() as u64).min(self.limit - self.tally.bits());
        let mut own = Tally { bits, words: bits.div_ceil(self.link.counted_bits()), ..Tally::default() };
        if !frame.intact && frame.header.pattern {
            self.counter.seek(start);
            self.counter.limit(8 * start + bits);
            self.counter.count(&frame.data);
            own.errors = self.counter.tally().errors;
            own.word_errors = self.counter.tally().word_errors.min(own.words);
        } else if !frame.intact {
            own = Tally::default();
        }
        let errors = own.errors;
        let frame_errors = frame.failed;
        let trials = u64::from(own.bits > 0);
        let bursts = u64::from(errors > 0);
        self.tally.add(&Tally {
            frames: self.blocks,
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
        self.whole || self.tally.bits() >= self.limit
    }

    /// Whether part of a file has arrived.
    pub fn is_under_way(&self) -> bool {
        self.file.is_some() && self.tally.frames > 0
    }

    /// Whether the last of the frames, or code blocks, that were `sent` has arrived.
    pub fn has_reached(&self, sent: u64) -> bool {
        self.expected.is_some_and(|frames| frames * self.blocks >= sent)
    }

    /// Counts the frames, or code blocks, that were `sent` after the last that arrived.
    pub fn close(&mut self, sent: u64) {
        self.lost += sent.saturating_sub(self.expected.map_or(sent, |frames| frames * self.blocks));
    }

    pub fn gaps(&self) -> Vec<Gap> {
        self.gaps.list(self.file.as_ref().filter(|_| !self.whole).map(|file| file.1))
    }
}
