//! The stream of bytes that a transmitter sends: the test pattern, a file, or a pipe.

use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::Path;
use std::time::{Duration, Instant};

use pairwave_core::internal::counting::Pattern;
use pairwave_core::internal::framed::phy::Content;
use pairwave_core::internal::link::LinkExt;
use pairwave_core::{Error, Result};

use crate::Link;
use crate::files::{Pipe, STANDARD_STREAM, Waits, is_stream};

/// Bytes from a pipe wait so long for more to fill their frame.
const GATHERING: Duration = Duration::from_millis(5);

enum Bytes {
    Pattern(Pattern),
    File(BufReader<File>),
    /// With the time since which it has held less than a frame.
    Pipe(Pipe, Option<Instant>),
}

pub struct StreamSource {
    bytes: Bytes,
    /// Bytes that have been sent, and that are to be at most.
    position: u64,
    limit: u64,
    ended: bool,
}

fn open(path: &Path) -> Result<BufReader<File>> {
    let opened = File::open(path).map(BufReader::new).and_then(|mut file| file.fill_buf().map(drop).map(|()| file));
    opened.map_err(|error| Error::input(format!("source.file = {path:?} cannot be read ({error}); check the path")))
}

impl StreamSource {
    pub fn new(link: &Link, file: Option<&Path>, bits: Option<u64>, waits: &Waits) -> Result<Self> {
        let bytes = match file {
            None => Bytes::Pattern(link.pattern()),
            Some(path) if is_stream(path) || path == Path::new(STANDARD_STREAM) => {
                Bytes::Pipe(Pipe::open(path, format!("source.file = {path:?}"), waits)?, None)
            }
            Some(path) => Bytes::File(open(path)?),
        };
        Ok(Self { bytes, position: 0, limit: bits.map_or(u64::MAX, |bits| bits.div_ceil(8)), ended: false })
    }

    pub fn content(&self) -> Content {
        if matches!(self.bytes, Bytes::Pattern(_)) { Content::Pattern } else { Content::Bytes }
    }

    /// Whether it has given all that it has.
    pub fn has_ended(&self) -> bool {
        self.ended
    }

    /// Up to `capacity` bytes for the next frame, and whether the stream ends with them. It waits for a pipe for at most
    /// `patience`, and then gives `None`.
    pub fn next(&mut self, capacity: usize, patience: Duration) -> Result<Option<(Vec<u8>, bool)>> {
        let unreadable = |error| Error::failure(format!("source.file cannot be read on ({error})"));
        let mut data = Vec::new();
        // A file that the limit cuts short has no last frame, so that its receiver knows.
        let last = match &mut self.bytes {
            Bytes::Pattern(pattern) => {
                data.resize((capacity as u64).min(self.limit - self.position) as usize, 0);
                pattern.fill(self.position, &mut data);
                self.position + data.len() as u64 == self.limit
            }
            Bytes::File(file) => {
                file.take(capacity as u64).read_to_end(&mut data).map_err(unreadable)?;
                file.fill_buf().map_err(unreadable)?.is_empty()
            }
            Bytes::Pipe(pipe, since) => {
                let has_any = pipe.wait(1, patience);
                let gathered = since.get_or_insert_with(Instant::now).elapsed();
                let is_full = has_any && pipe.wait(capacity, GATHERING.saturating_sub(gathered).min(patience));
                if !is_full && (!has_any || gathered < GATHERING) {
                    *since = since.filter(|_| has_any);
                    return Ok(None);
                }
                *since = None;
                let last = pipe.wait(capacity + 1, Duration::ZERO) && pipe.held() <= capacity;
                // Reading past the last byte brings out an error that followed it.
                let count = if last { u64::MAX } else { pipe.held().min(capacity) as u64 };
                pipe.take(count).read_to_end(&mut data).map_err(unreadable)?;
                last
            }
        };
        self.position += data.len() as u64;
        self.ended = last || self.position >= self.limit;
        Ok(Some((data, last)))
    }
}
