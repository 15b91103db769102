//! The stream of bytes that a transmitter sends: the test pattern, a file, or a pipe.
//!
//! With retransmission, the receiver says what it already holds. The stream goes on after those bytes if they are its own first
//! bytes, and otherwise begins anew.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek};
use std::path::Path;
use std::time::{Duration, Instant, SystemTime};

use pairwave_core::internal::counting::Pattern;
use pairwave_core::internal::framed::mac::{Offer, Station};
use pairwave_core::internal::framed::phy::{Content, Prefix};
use pairwave_core::internal::link::LinkExt;
use pairwave_core::{Error, Result};
use pairwave_study::TransferReport;

use super::stream_hash::StreamHash;
use crate::Link;
use crate::files::{Pipe, STANDARD_STREAM, Waits, is_stream};

/// Bytes from a pipe wait so long for more to fill their frame.
const GATHERING: Duration = Duration::from_millis(5);

enum Bytes {
    /// With the offset of its next byte.
    Pattern(Pattern, u64),
    File(BufReader<File>),
    /// With the time since which it has held less than a frame.
    Pipe(Pipe, Option<Instant>, Box<Unacknowledged>),
}

/// A pipe cannot be read twice, so its bytes are kept until they are acknowledged.
#[derive(Default)]
struct Unacknowledged {
    /// The hash of all bytes before them.
    before: StreamHash,
    bytes: VecDeque<u8>,
}

impl Unacknowledged {
    /// The hash of the stream up to this offset, if that lies among the bytes.
    fn hash_up_to(&self, offset: u64) -> Option<StreamHash> {
        let count = usize::try_from(offset.checked_sub(self.before.length())?).ok()?;
        let (front, back) = self.bytes.as_slices();
        let from_front = count.min(front.len());
        let mut hash = self.before.clone();
        hash.add(&front[..from_front]);
        hash.add(back.get(..count - from_front)?);
        Some(hash)
    }

    /// Forgets the bytes before this offset.
    fn release(&mut self, offset: u64) {
        if let Some(hash) = self.hash_up_to(offset) {
            self.bytes.drain(..(offset - self.before.length()) as usize);
            self.before = hash;
        }
    }

    /// The offset from which a receiver that `holds` these bytes can be served, if there is one.
    fn resume(&mut self, holds: Prefix) -> Option<u64> {
        if self.hash_up_to(holds.length).is_some_and(|hash| hash.prefix() == holds) {
            self.release(holds.length);
            return Some(holds.length);
        }
        (self.before.length() == 0).then_some(0)
    }
}

/// A file's size, and when it was last written to.
#[derive(Clone, Copy, PartialEq)]
struct Stamp {
    length: u64,
    modified: Option<SystemTime>,
}

impl Stamp {
    fn of(bytes: &Bytes) -> Option<Self> {
        let Bytes::File(file) = bytes else { return None };
        file.get_ref()
            .metadata()
            .ok()
            .map(|metadata| Self { length: metadata.len(), modified: metadata.modified().ok() })
    }
}

pub struct StreamSource {
    bytes: Bytes,
    /// The hash of what has been queued of a file or a pipe.
    hash: StreamHash,
    /// The most bytes to send.
    limit: u64,
    /// That of a regular file when it was opened.
    stamp: Option<Stamp>,
    resumed_from: u64,
    /// Whether the stream's last byte has been queued.
    is_whole: bool,
}

fn open(path: &Path) -> Result<BufReader<File>> {
    let opened = File::open(path).map(BufReader::new).and_then(|mut file| file.fill_buf().map(drop).map(|()| file));
    opened.map_err(|error| Error::input(format!("source.file = {path:?} cannot be read ({error}); check the path")))
}

fn unreadable(error: io::Error) -> Error {
    Error::failure(format!("source.file cannot be read on ({error})"))
}

/// Goes to the end of what the receiver `holds` if the file begins with that, and else to the file's start. It gives the hash of
/// the bytes before that offset.
fn seek_after(file: &mut BufReader<File>, holds: Prefix) -> io::Result<StreamHash> {
    file.rewind()?;
    let hash = StreamHash::of(file.take(holds.length))?;
    if hash.prefix() == holds {
        return Ok(hash);
    }
    file.rewind().map(|()| StreamHash::default())
}

impl StreamSource {
    pub fn new(link: &Link, file: Option<&Path>, bits: Option<u64>, waits: &Waits) -> Result<Self> {
        let bytes = match file {
            None => Bytes::Pattern(link.pattern(), 0),
            Some(path) if is_stream(path) || path == Path::new(STANDARD_STREAM) => {
                Bytes::Pipe(Pipe::open(path, format!("source.file = {path:?}"), waits)?, None, Box::default())
            }
            Some(path) => Bytes::File(open(path)?),
        };
        Ok(Self {
            stamp: Stamp::of(&bytes),
            bytes,
            hash: StreamHash::default(),
            limit: bits.map_or(u64::MAX, |bits| bits.div_ceil(8)),
            resumed_from: 0,
            is_whole: false,
        })
    }

    pub fn content(&self) -> Content {
        if matches!(self.bytes, Bytes::Pattern(..)) { Content::Pattern } else { Content::Bytes }
    }

    /// How far a file or a pipe has got.
    pub fn progress(&self, station: &Station) -> Option<TransferReport> {
        let mut report = TransferReport::default();
        report.length = self.is_whole.then_some(self.hash.length()).or(self.stamp.map(|stamp| stamp.length));
        report.bytes = station.acknowledged().unwrap_or(self.hash.length().saturating_sub(station.queued().1 as u64));
        report.resumed_from = self.resumed_from;
        report.complete = self.is_whole && station.has_delivered_all();
        report.verified = station.is_verified();
        (self.content() == Content::Bytes).then_some(report)
    }

    /// Queues what the next frame has room for. If there is nothing to queue, it waits for at most `patience`.
    pub fn feed(&mut self, station: &mut Station, patience: Duration) -> Result<()> {
        if let Some(offer) = station.take_offer() {
            return self.resume(station, offer);
        }
        if let Bytes::Pipe(.., kept) = &mut self.bytes {
            kept.release(station.acknowledged().unwrap_or(self.hash.length()));
        }
        let room = station.capacity().saturating_sub(station.queued().1);
        if room == 0 || self.has_ended() {
            std::thread::sleep(patience);
        } else if let Some((bytes, is_last)) = self.next(room, patience)? {
            if is_last {
                self.check_unchanged()?;
            }
            self.is_whole = is_last;
            self.queue(station, bytes);
        }
        Ok(())
    }

    /// It fails if the file no longer begins with the bytes that have been read from it. A file may grow while it is sent.
    fn check_unchanged(&mut self) -> Result<()> {
        let (sent, is_touched) = (self.hash.prefix(), Stamp::of(&self.bytes) != self.stamp);
        if let (Bytes::File(file), true) = (&mut self.bytes, is_touched)
            && seek_after(file, sent).map_err(unreadable)?.prefix() != sent
        {
            return Err(Error::failure("source.file has changed while it was sent; send it again"));
        }
        Ok(())
    }

    /// A file that the limit cuts short has ended but is not whole, so that its receiver knows.
    fn has_ended(&self) -> bool {
        self.is_whole || self.hash.length() >= self.limit
    }

    fn queue(&self, station: &mut Station, bytes: Vec<u8>) {
        // The bytes of a stream are always taken.
        station.send(bytes).ok();
        match self.content() {
            Content::Bytes if self.is_whole => station.end_stream(self.hash.prefix()),
            _ => station.mark_end(self.is_whole),
        }
        if self.has_ended() {
            station.close();
        }
    }

    fn resume(&mut self, station: &mut Station, offer: Offer) -> Result<()> {
        let mut again = Vec::new();
        self.resumed_from = match &mut self.bytes {
            Bytes::Pattern(..) => return Ok(()),
            Bytes::File(file) => {
                self.hash = seek_after(file, offer.holds).map_err(unreadable)?;
                self.is_whole = false;
                self.hash.length()
            }
            Bytes::Pipe(.., kept) => {
                let offset = kept.resume(offer.holds).ok_or_else(|| Error::failure(
                    "source.file is a pipe, and the receiver has restarted without the bytes that it had; start both ends anew"
                ))?;
                again.extend(&kept.bytes);
                offset
            }
        };
        station.resume(offer, self.resumed_from);
        if !again.is_empty() || self.has_ended() {
            self.queue(station, again);
        }
        Ok(())
    }

    /// Up to `capacity` bytes, and whether the stream ends with them. It waits for a pipe for at most `patience`, and then gives
    /// `None`.
    fn next(&mut self, capacity: usize, patience: Duration) -> Result<Option<(Vec<u8>, bool)>> {
        let mut data = Vec::new();
        let is_last = match &mut self.bytes {
            Bytes::Pattern(pattern, position) => {
                data.resize((capacity as u64).min(self.limit - *position) as usize, 0);
                pattern.fill(*position, &mut data);
                *position += data.len() as u64;
                return Ok(Some((data, *position == self.limit)));
            }
            Bytes::File(file) => {
                file.take(capacity as u64).read_to_end(&mut data).map_err(unreadable)?;
                file.fill_buf().map_err(unreadable)?.is_empty()
            }
            Bytes::Pipe(pipe, since, kept) => {
                let has_any = pipe.wait(1, patience);
                let gathered = since.get_or_insert_with(Instant::now).elapsed();
                let is_full = has_any && pipe.wait(capacity, GATHERING.saturating_sub(gathered).min(patience));
                if !is_full && (!has_any || gathered < GATHERING) {
                    *since = since.filter(|_| has_any);
                    return Ok(None);
                }
                *since = None;
                let is_last = pipe.wait(capacity + 1, Duration::ZERO) && pipe.held() <= capacity;
                // Reading past the last byte brings out an error that followed it.
                let count = if is_last { u64::MAX } else { pipe.held().min(capacity) as u64 };
                pipe.take(count).read_to_end(&mut data).map_err(unreadable)?;
                kept.bytes.extend(&data);
                is_last
            }
        };
        self.hash.add(&data);
        Ok(Some((data, is_last)))
    }
}
