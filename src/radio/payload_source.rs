//! The bytes that a transmitter sends: the test pattern, a file, or a pipe.

use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::{Path, PathBuf};
use std::time::Duration;

use crossbeam_channel::{Receiver, RecvTimeoutError, bounded};
use pairwave_core::error::{Error, Result};
use pairwave_core::frame::header::Header;
use pairwave_core::modem::pattern::Pattern;

use crate::Link;
use crate::files::{Awaited, Waits, is_named_pipe};

/// Frames that are read ahead from a pipe.
const READ_AHEAD: usize = 64;

/// What comes next.
pub enum Next {
    Frame(Header),
    /// The pipe has not yet given a whole frame.
    Pause,
    End,
}

enum Bytes {
    Pattern(Pattern),
    File(BufReader<File>),
    /// Each frame's bytes, and whether they are the last. A thread reads them, since a pipe may keep its reader waiting.
    Pipe(Receiver<Result<(Vec<u8>, bool)>>),
}

pub struct PayloadSource {
    bytes: Bytes,
    capacity: u64,
    /// Bytes to send at most.
    limit: u64,
    /// Absent after the last frame.
    sequence: Option<u32>,
}

fn open(path: &Path) -> Result<BufReader<File>> {
    let opened = File::open(path).map(BufReader::new).and_then(|mut file| file.fill_buf().map(drop).map(|()| file));
    opened.map_err(|error| Error::input(format!("source.file = {path:?} cannot be read ({error}); check the path")))
}

/// Reads one frame's bytes, and says whether they are the last.
fn read_frame(file: &mut BufReader<File>, capacity: u64, data: &mut Vec<u8>) -> Result<bool> {
    data.clear();
    let ended = file.take(capacity).read_to_end(data).and_then(|_| file.fill_buf().map(<[u8]>::is_empty));
    let ended = ended.map_err(|error| Error::failure(format!("source.file cannot be read on ({error})")))?;
    Ok(ended || data.len() as u64 != capacity)
}

fn read_pipe(path: PathBuf, capacity: u64, waits: Waits) -> Result<Bytes> {
    let (sender, frames) = bounded(READ_AHEAD);
    let read_all = move || {
        let mut pipe = waits.during(&format!("source.file = {path:?}"), Awaited::Writer, || open(&path));
        loop {
            let mut data = Vec::new();
            let last =
                pipe.as_mut().map_err(|error| error.clone()).and_then(|pipe| read_frame(pipe, capacity, &mut data));
            let goes_on = matches!(last, Ok(false));
            if sender.send(last.map(|last| (data, last))).is_err() || !goes_on {
                return;
            }
        }
    };
    std::thread::Builder::new().name("source".to_owned()).spawn(read_all).map_err(Error::failure)?;
    Ok(Bytes::Pipe(frames))
}

impl PayloadSource {
    pub fn new(link: &Link, file: Option<&Path>, capacity: usize, bits: Option<u64>, waits: &Waits) -> Result<Self> {
        let capacity = capacity as u64;
        let bytes = match file {
            None => Bytes::Pattern(link.pattern()),
            Some(path) if is_named_pipe(path) => read_pipe(path.to_owned(), capacity, waits.clone())?,
            Some(path) => Bytes::File(open(path)?),
        };
        Ok(Self { bytes, capacity, limit: bits.map_or(u64::MAX, |bits| bits.div_ceil(8)), sequence: Some(0) })
    }

    /// Puts the next frame's bytes into `data`. It waits for a pipe for at most `patience`.
    pub fn next(&mut self, data: &mut Vec<u8>, patience: Duration) -> Result<Next> {
        let Some(sequence) = self.sequence else { return Ok(Next::End) };
        let start = u64::from(sequence) * self.capacity;
        let at_limit = start + self.capacity >= self.limit || sequence == u32::MAX;
        // A file that the limit cuts short has no last frame, so that its receiver knows.
        let last = match &mut self.bytes {
            Bytes::Pattern(pattern) => {
                data.resize(self.capacity.min(self.limit - start) as usize, 0);
                pattern.fill(start, data);
                at_limit
            }
            Bytes::File(file) => read_frame(file, self.capacity, data)?,
            Bytes::Pipe(frames) => match frames.recv_timeout(patience) {
                Ok(frame) => {
                    let (bytes, last) = frame?;
                    *data = bytes;
                    last
                }
                Err(RecvTimeoutError::Timeout) => return Ok(Next::Pause),
                Err(RecvTimeoutError::Disconnected) => return Err(Error::failure("source.file cannot be read on")),
            },
        };
        self.sequence = (!last && !at_limit).then(|| sequence + 1);
        Ok(Next::Frame(Header {
            sequence,
            last,
            pattern: matches!(self.bytes, Bytes::Pattern(_)),
            ..Header::default()
        }))
    }
}
