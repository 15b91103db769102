//! Tells a file's format from its first bytes.

use std::io::{Read, Seek};
use std::path::Path;

use pairwave_core::internal::channel::NPY_MAGIC;
use pairwave_core::internal::files::open_plain;
use pairwave_core::{Error, Result};

use super::foreign;
use super::hdf5::{self, Hdf5};
use super::mat5::{self, Mat5};
use super::numpy::{Npy, Npz};
use super::variable::{Container, corrupt};

/// Enough for any of the formats, and for a few lines of a text.
const START_BYTES: u64 = 8192;

/// Lists a file's variables. An error says what is wrong, and the caller adds the file's name.
pub fn open(path: &Path) -> Result<Box<dyn Container>> {
    let (mut file, length) = open_plain(path)?;
    let mut start = Vec::new();
    (&file).take(START_BYTES).read_to_end(&mut start).and_then(|_| file.rewind()).map_err(corrupt)?;
    Ok(if start.starts_with(NPY_MAGIC) {
        Box::new(Npy::open(file, length)?)
    } else if start.starts_with(b"PK\x03\x04") || start.starts_with(b"PK\x05\x06") {
        Box::new(Npz::open(file)?)
    } else if hdf5::has_signature(&start) {
        Box::new(Hdf5::open(path, length, start.starts_with(b"MATLAB"))?)
    } else if let Some(big_endian) = mat5::is_big_endian(&start) {
        Box::new(Mat5::open(file, length, big_endian)?)
    } else {
        return Err(Error::input(foreign::describe(path, &start)));
    })
}
