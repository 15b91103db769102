//! How files are opened, so that none is lost.
//!
//! Before any work begins, a command lists its inputs and outputs in [`Uses`], which refuses an output that is one of the
//! others. It then takes a [`Claim`] on each output, which keeps other commands from it. A [`Destination`] is replaced whole
//! or not at all.

mod claim;
mod destination;
mod uses;

use std::fs::File;
use std::path::{Path, PathBuf};

pub use claim::Claim;
pub use destination::{Destination, Spool, check_folder};
pub use uses::Uses;

use crate::error::{Result, refuse};

/// Opens a file that can be read at any offset, and gives its length. The caller adds the file's name to an error.
pub fn open_plain(path: &Path) -> Result<(File, u64)> {
    // Opening a named pipe would wait for its other end, so the kind is looked at first.
    match path.metadata().and_then(|found| found.is_file().then(|| Ok((File::open(path)?, found.len()))).transpose()) {
        Ok(Some(opened)) => Ok(opened),
        Ok(None) => refuse!("cannot be read, as it is no plain file; name one"),
        Err(error) => refuse!("cannot be read ({error}); check the path"),
    }
}

/// Where writing to `path` ends up: through its symbolic links, also if the last leads to no file yet.
fn target(path: &Path) -> PathBuf {
    /// Linux follows no more than so many.
    const MAX_LINKS: usize = 40;
    let follow = |link: &PathBuf| Some(link.parent()?.join(link.read_link().ok()?));
    std::iter::successors(Some(path.to_owned()), follow).take(MAX_LINKS).last().unwrap_or_default()
}

/// A hidden file next to `path`.
fn beside(path: &Path, suffix: &str) -> PathBuf {
    path.with_file_name(format!(".{}.{suffix}", path.file_name().unwrap_or_default().to_string_lossy()))
}
