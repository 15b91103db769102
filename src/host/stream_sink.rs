//! The stream of bytes that a receiver gets: it writes `sink.file`, keeps one sender's bytes from another's, and checks the hash.

use pairwave_core::internal::framed::mac::{Delivery, Holding};
use pairwave_core::internal::framed::phy::{Content, Prefix};
use pairwave_core::{Error, Result};
use pairwave_study::internal::reports::Gaps;
use pairwave_study::{Gap, TransferReport};

use super::stream_hash::StreamHash;
use crate::files::StreamedFile;

#[derive(Default)]
pub struct StreamSink {
    /// Without a file, the stream is only checked.
    file: Option<StreamedFile>,
    /// The hash of the bytes from the stream's start up to its first gap.
    hash: StreamHash,
    /// The offset after the last byte that is in place, and the damaged ranges before it.
    end: u64,
    gaps: Gaps,
    /// The session ID of the sender whose bytes it holds. It is absent until that sender's first bytes come.
    session: Option<u32>,
    /// The length and the hash that a sender has named for its whole stream, with its session ID.
    named: Option<(u32, Prefix)>,
    resumed_from: u64,
    /// What the latest frame of a stream had in it, if any has come, and whether the sender sends packets instead.
    heard: Option<Content>,
    has_packets: bool,
    is_whole: bool,
    is_verified: bool,
    /// Whether bytes that it had got in this run were dropped for those of a sender that began anew.
    pub has_begun_anew: bool,
}

impl StreamSink {
    /// If it `resumes`, a sender with retransmission may go on after what the file already holds.
    pub fn new(file: Option<StreamedFile>, resumes: bool) -> Self {
        let content = file.as_ref().filter(|_| resumes).and_then(StreamedFile::earlier_content);
        // A file that cannot be read is replaced like any other.
        let hash = content.and_then(|content| StreamHash::of(content).ok()).unwrap_or_default();
        Self { file, end: hash.length(), hash, ..Self::default() }
    }

    pub fn has_file(&self) -> bool {
        self.file.is_some()
    }

    /// What it can tell a sender that it holds.
    pub fn holding(&self) -> Holding {
        Holding { prefix: self.hash.prefix(), verified_session: self.session.filter(|_| self.is_verified) }
    }

    /// Whether the stream has arrived up to its end.
    pub fn is_whole(&self) -> bool {
        self.is_whole
    }

    /// Whether it has matched its sender's length and hash.
    pub fn is_verified(&self) -> bool {
        self.is_verified
    }

    /// Whether it has heard the sender of its file.
    pub fn is_under_way(&self) -> bool {
        self.has_file() && self.heard.is_some() && !self.has_packets
    }

    /// Whether it has heard the sender of a file, even if it does not keep that file.
    pub fn hears_a_file(&self) -> bool {
        self.heard == Some(Content::Bytes)
    }

    /// The offset up to which this run has got.
    fn reached(&self) -> u64 {
        if self.session.is_some() { self.end } else { 0 }
    }

    /// The damaged and missing ranges of the file. A file of packets has no gaps and no end.
    pub fn gaps(&self) -> Vec<Gap> {
        let missing = (!self.is_whole).then_some(self.reached());
        if self.has_file() && !self.has_packets { self.gaps.list(missing) } else { Vec::new() }
    }

    /// How far its file has got.
    pub fn progress(&self) -> Option<TransferReport> {
        let mut report = TransferReport::default();
        report.length = self.is_whole.then_some(self.end);
        report.bytes = self.reached();
        report.resumed_from = self.resumed_from;
        report.complete = self.is_whole;
        report.verified = self.is_verified;
        (self.has_file() && !self.has_packets).then_some(report)
    }

    /// Takes what a frame has brought.
    pub fn take(&mut self, frame: &Delivery) -> Result<()> {
        let session = frame.header.session;
        if frame.header.content == Content::Packets {
            // A station that has nothing to send keeps its link alive with empty frames of packets.
            self.has_packets |= frame.arq.is_none() || !frame.packets.is_empty() || frame.ends_stream();
            self.is_whole = frame.ends_stream();
            return frame.packets.iter().try_for_each(|packet| self.with_file(|file| file.append(packet)));
        }
        self.has_packets = false;
        self.heard = Some(frame.header.content);
        self.named = frame.whole.map(|whole| (session, whole)).or(self.named);
        // With retransmission, a frame that brings no block into order says nothing about offsets in the stream.
        if frame.arq.is_some() && frame.data.is_empty() && !frame.ends_stream() {
            return Ok(());
        }
        // Some senders have the same session ID in every run. Only an earlier offset shows that such a one has restarted.
        if self.session != Some(session) || frame.arq.is_none() && frame.position < self.end {
            self.begin(frame)?;
        }
        self.write(frame)?;
        if frame.ends_stream() && !self.is_whole {
            self.verify(session)?;
            self.is_whole = true;
        }
        Ok(())
    }

    fn with_file(&mut self, call: impl FnOnce(&mut StreamedFile) -> std::io::Result<()>) -> Result<()> {
        self.file.as_mut().map_or(Ok(()), |file| call(file).map_err(|error| file.failure(&error)))
    }

    /// Follows the sender of this frame. Unless that sender has agreed to go on after them, the bytes so far are dropped.
    fn begin(&mut self, frame: &Delivery) -> Result<()> {
        let had_bytes = self.reached() > 0;
        if frame.arq.is_some_and(|arq| arq.is_transfer) && (1..=self.end).contains(&frame.position) {
            let end = self.end;
            self.with_file(|file| file.keep(end))?;
            self.resumed_from = if had_bytes { self.resumed_from } else { end };
        } else if self.file.as_mut().is_none_or(StreamedFile::rewind) {
            self.has_begun_anew |= had_bytes && self.has_file();
            self.hash = StreamHash::default();
            self.gaps = Gaps::default();
            self.end = 0;
            self.resumed_from = 0;
        } else {
            self.is_whole = false;
            return Err(Error::failure(format!(
                "the sender has begun anew, but sink.file is a pipe that has got {} bytes of the earlier file; start both ends anew",
                self.end
            )));
        }
        self.session = Some(frame.header.session);
        self.is_whole = false;
        self.is_verified = false;
        Ok(())
    }

    /// Puts the frame's bytes in place, as far as they lie after those that it has.
    fn write(&mut self, frame: &Delivery) -> Result<()> {
        let first = frame.position.max(self.end);
        let new = frame.data.get((first - frame.position) as usize..).unwrap_or_default();
        self.with_file(|file| file.go_to(first).and_then(|()| file.append(new)))?;
        if !self.has_file() && frame.header.content == Content::Pattern {
            return Ok(());
        }
        self.gaps.add(self.end, first);
        self.end = first;
        let mut part_start = frame.position;
        for (bytes, is_intact) in frame.each_part() {
            let new = bytes.get((self.end - part_start).try_into().unwrap_or(usize::MAX)..).unwrap_or_default();
            part_start += bytes.len() as u64;
            if !is_intact {
                self.gaps.add(self.end, self.end + new.len() as u64);
            } else if self.hash.length() == self.end {
                self.hash.add(new);
            }
            self.end += new.len() as u64;
        }
        Ok(())
    }

    /// Checks a stream with no gap, and its file, against what its sender has named. The library's blocks and the old formats name nothing.
    fn verify(&mut self, session: u32) -> Result<()> {
        let has_gaps = self.hash.length() < self.end;
        let Some((_, whole)) = self.named.filter(|(sender, _)| *sender == session && !has_gaps) else { return Ok(()) };
        if self.hash.prefix() != whole {
            return Err(Error::failure(format!(
                "the {} bytes that arrived are not the sender's file of {} bytes, as their hashes differ; send it again",
                self.end, whole.length
            )));
        }
        let stored = self.file.as_ref().map_or(Ok(None), |file| file.read_back()?.map(StreamHash::of).transpose());
        let stored = stored
            .map_err(|error| Error::failure(format!("sink.file cannot be read back ({error}); send it again")))?;
        if stored.is_some_and(|stored| stored.prefix() != whole) {
            return Err(Error::failure(
                "sink.file has been changed by another program while it arrived; send it again",
            ));
        }
        self.is_verified = true;
        Ok(())
    }
}
