//! An output that is written as a run goes.

use std::fs::File;
use std::io::{self, ErrorKind, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use pairwave_core::internal::errors::refuse;
use pairwave_core::internal::files::check_folder;
use pairwave_core::{Error, Result};

use super::{Awaited, STANDARD_STREAM, Waits, is_named_pipe};

/// A file or a pipe that is known to be writable, and is left as it is until there is something to write.
pub struct StreamedFile {
    /// Its key and its path, for messages.
    subject: String,
    path: PathBuf,
    /// Present for a named pipe, and for standard output.
    waits: Option<Waits>,
    file: Option<File>,
    position: u64,
}

/// Without the line buffer that `std::io::Stdout` has.
fn standard_output() -> io::Result<File> {
    #[cfg(unix)]
    return std::os::fd::AsFd::as_fd(&io::stdout()).try_clone_to_owned().map(File::from);
    #[cfg(windows)]
    return std::os::windows::io::AsHandle::as_handle(&io::stdout()).try_clone_to_owned().map(File::from);
}

impl StreamedFile {
    pub fn new(key: &str, path: &Path, waits: &Waits) -> Result<Self> {
        let subject = format!("{key} = {path:?}");
        let is_pipe = is_named_pipe(path) || path == Path::new(STANDARD_STREAM);
        let checked = match path.exists() {
            _ if is_pipe => Ok(()),
            true => File::options().write(true).open(path).map(drop),
            false => check_folder(path),
        };
        if let Err(error) = checked {
            refuse!("{subject} cannot be written ({error}); check its folder");
        }
        Ok(Self { subject, path: path.to_owned(), waits: is_pipe.then(|| waits.clone()), file: None, position: 0 })
    }

    /// The bytes up to where it is written next.
    pub fn position(&self) -> u64 {
        self.position
    }

    /// What the file holds before this run writes to it, if it is a regular one.
    pub fn earlier_content(&self) -> Option<File> {
        (self.waits.is_none() && self.path.is_file()).then(|| File::open(&self.path).ok()).flatten()
    }

    /// Keeps so many bytes of the [earlier content](Self::earlier_content), and writes on after them. It does nothing once the
    /// file has been written to.
    pub fn keep(&mut self, length: u64) -> io::Result<()> {
        if self.file.is_none() {
            self.file.insert(File::options().write(true).open(&self.path)?).set_len(length)?;
            self.go_to(length)?;
        }
        Ok(())
    }

    /// Makes the next write replace all that has been written. It returns false for a pipe that has got any bytes.
    pub fn rewind(&mut self) -> bool {
        if self.waits.is_none() {
            self.file = None;
            self.position = 0;
        }
        self.position == 0
    }

    /// Waits until the disk has all that has been written to a regular file, and opens what its path now names.
    pub fn read_back(&self) -> io::Result<Option<File>> {
        let is_regular = |file: &&File| self.waits.is_none() && file.metadata().is_ok_and(|found| found.is_file());
        let Some(file) = self.file.as_ref().filter(is_regular) else { return Ok(None) };
        file.sync_data()?;
        match File::open(&self.path) {
            // The user may have the right to write it only.
            Err(error) if error.kind() == ErrorKind::PermissionDenied => Ok(None),
            opened => opened.map(Some),
        }
    }

    /// The file, which the first call empties.
    fn begun(&mut self) -> io::Result<&mut File> {
        let file = match (self.file.take(), &self.waits) {
            (Some(file), _) => file,
            (None, _) if self.path == Path::new(STANDARD_STREAM) => standard_output()?,
            (None, Some(waits)) => waits.during(&self.subject, Awaited::Reader, || File::create(&self.path))?,
            (None, None) => File::create(&self.path)?,
        };
        Ok(self.file.insert(file))
    }

    /// Writes all the bytes. Even with none, the file's earlier content is gone.
    pub fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.begun()?;
        self.write_all(bytes)
    }

    /// Goes to another byte, and leaves zeros up to it. A pipe can only go forward.
    pub fn go_to(&mut self, position: u64) -> io::Result<()> {
        if position == self.position || self.waits.is_none() && self.begun()?.seek(SeekFrom::Start(position)).is_ok() {
            self.position = position;
            return Ok(());
        }
        let distance = position.checked_sub(self.position).ok_or(ErrorKind::NotSeekable)?;
        io::copy(&mut io::Read::take(io::repeat(0), distance), self).map(drop)
    }

    /// The error for a write that has failed.
    pub fn failure(&self, error: &io::Error) -> Error {
        let reason = if error.kind() == ErrorKind::BrokenPipe {
            "its reader has closed it".to_owned()
        } else {
            error.to_string()
        };
        Error::failure(format!("{} cannot be written from byte {} on ({reason})", self.subject, self.position))
    }
}

impl Write for StreamedFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.begun()?;
        let mut write = || self.file.as_mut().map_or(Ok(0), |file| file.write(bytes));
        let count = match &self.waits {
            Some(waits) => waits.during(&self.subject, Awaited::Room, write),
            None => write(),
        }?;
        self.position += count as u64;
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Drop for StreamedFile {
    /// A process that waits to read the pipe is told that nothing comes. Opening it both ways never waits.
    fn drop(&mut self) {
        if self.file.is_none() && is_named_pipe(&self.path) {
            File::options().read(true).write(true).open(&self.path).ok();
        }
    }
}
