//! The files and pipes that a run reads and writes as it goes.

mod pipe;
mod streamed;
mod waits;

use std::path::Path;

pub use pipe::Pipe;
pub use streamed::StreamedFile;
pub use waits::{Awaited, Waits};

/// The name that stands for standard input, or for standard output.
pub const STANDARD_STREAM: &str = "-";

/// Whether it is a pipe or a device: something that is read or written once, from start to end.
pub fn is_stream(path: &Path) -> bool {
    path.metadata().is_ok_and(|found| !found.is_file() && !found.is_dir())
}

/// Whether opening it waits for another process.
pub fn is_named_pipe(path: &Path) -> bool {
    #[cfg(unix)]
    return path.metadata().is_ok_and(|found| std::os::unix::fs::FileTypeExt::is_fifo(&found.file_type()));
    #[cfg(not(unix))]
    return false;
}
