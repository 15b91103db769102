//! The running hash of a stream, by which the two ends tell whether they hold the same bytes.

use std::io::{self, Read, Write};

use pairwave_core::internal::framed::phy::Prefix;
use sha2::{Digest, Sha256};

/// The SHA-256 of a stream's first bytes.
#[derive(Clone, Default)]
pub struct StreamHash {
    hasher: Sha256,
    length: u64,
}

impl StreamHash {
    /// Of all that `reader` gives.
    pub fn of(reader: impl Read) -> io::Result<Self> {
        let mut hash = Self::default();
        io::copy(&mut io::BufReader::with_capacity(1 << 16, reader), &mut hash)?;
        Ok(hash)
    }

    /// Takes the stream's next bytes.
    pub fn add(&mut self, bytes: &[u8]) {
        self.hasher.update(bytes);
        self.length += bytes.len() as u64;
    }

    pub fn length(&self) -> u64 {
        self.length
    }

    /// The name of the bytes so far.
    pub fn prefix(&self) -> Prefix {
        let digest = self.hasher.clone().finalize();
        Prefix { length: self.length, digest: std::array::from_fn(|index| digest[index]) }
    }
}

impl Write for StreamHash {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.add(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
