//! Reads a pipe on a thread of its own, so that its reader can stop waiting.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::path::Path;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender, bounded};
use pairwave_core::{Error, Result};

use super::{Awaited, STANDARD_STREAM, Waits};

const FRAGMENT_BYTES: usize = 1 << 16;
const FRAGMENTS_AHEAD: usize = 64;

/// A named pipe, a device, or standard input.
pub struct Pipe {
    fragments: Receiver<io::Result<Vec<u8>>>,
    held: VecDeque<u8>,
    /// What follows the bytes that are held.
    failure: Option<String>,
    ended: bool,
}

/// The next bytes. There are none at the end.
fn next_fragment(input: &mut dyn Read) -> io::Result<Vec<u8>> {
    let mut fragment = vec![0; FRAGMENT_BYTES];
    loop {
        match input.read(&mut fragment) {
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            count => {
                fragment.truncate(count?);
                return Ok(fragment);
            }
        }
    }
}

fn forward(path: &Path, subject: &str, waits: &Waits, fragments: &Sender<io::Result<Vec<u8>>>) -> io::Result<()> {
    let (mut input, mut fragment) = waits.during(subject, Awaited::Writer, || {
        let mut input: Box<dyn Read> =
            if path == Path::new(STANDARD_STREAM) { Box::new(io::stdin()) } else { Box::new(File::open(path)?) };
        next_fragment(&mut input).map(|first| (input, first))
    })?;
    while !fragment.is_empty() && fragments.send(Ok(fragment)).is_ok() {
        fragment = next_fragment(&mut input)?;
    }
    Ok(())
}

impl Pipe {
    /// It returns at once. `subject` names the pipe in `waits` until its first bytes come.
    pub fn open(path: &Path, subject: String, waits: &Waits) -> Result<Self> {
        let (sender, fragments) = bounded(FRAGMENTS_AHEAD);
        let (path, waits) = (path.to_owned(), waits.clone());
        let read_all = move || forward(&path, &subject, &waits, &sender).or_else(|error| sender.send(Err(error))).ok();
        std::thread::Builder::new().name("pipe".to_owned()).spawn(read_all).map_err(Error::failure)?;
        Ok(Self { fragments, held: VecDeque::new(), failure: None, ended: false })
    }

    /// Waits until so many bytes can be read at once, or the pipe has ended. False if that takes more than `timeout`.
    pub fn wait(&mut self, bytes: usize, timeout: Duration) -> bool {
        let deadline = Instant::now().checked_add(timeout);
        while self.held.len() < bytes && !self.ended {
            let next = match deadline {
                Some(deadline) => self.fragments.recv_deadline(deadline),
                None => self.fragments.recv().map_err(|_| RecvTimeoutError::Disconnected),
            };
            match next {
                Ok(Ok(fragment)) => self.held.extend(&fragment),
                Ok(Err(error)) => self.failure = Some(error.to_string()),
                Err(RecvTimeoutError::Timeout) => return false,
                Err(RecvTimeoutError::Disconnected) => self.ended = true,
            }
        }
        true
    }

    /// The bytes that can be read without waiting.
    pub fn held(&self) -> usize {
        self.held.len()
    }

    /// Waits for the next bytes, and leaves them to be read.
    pub fn peek(&mut self, bytes: usize) -> Vec<u8> {
        self.wait(bytes, Duration::MAX);
        self.held.iter().take(bytes).copied().collect()
    }
}

impl Read for Pipe {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        self.wait(bytes.len().min(1), Duration::MAX);
        self.failure
            .take_if(|_| self.held.is_empty())
            .map_or_else(|| self.held.read(bytes), |failure| Err(io::Error::other(failure)))
    }
}
