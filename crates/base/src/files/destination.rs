//! Writes result files whole or not at all.

use std::fs::File;
use std::io::{ErrorKind, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::{Claim, beside, target};
use crate::error::{Error, Result, refuse};
use crate::names;

/// A hidden file that no other has, beside a destination. It is removed unless it has been put in place.
struct Temporary {
    file: File,
    path: Option<PathBuf>,
}

impl Temporary {
    fn create(destination: &Path) -> std::io::Result<Self> {
        let mut attempt = 0_u32;
        loop {
            let path = beside(destination, &format!("{}-{attempt}.part", std::process::id()));
            match File::options().read(true).write(true).create_new(true).open(&path) {
                Err(error) if error.kind() == ErrorKind::AlreadyExists => attempt += 1,
                opened => return Ok(Self { file: opened?, path: Some(path) }),
            }
        }
    }

    fn replace(&mut self, destination: &Path) -> std::io::Result<()> {
        if let Ok(old) = destination.metadata() {
            self.file.set_permissions(old.permissions()).ok();
        }
        self.file.sync_all()?;
        self.path.as_ref().map_or(Ok(()), |path| std::fs::rename(path, destination))?;
        self.path = None;
        Ok(())
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        self.path.iter().for_each(|path| drop(std::fs::remove_file(path)));
    }
}

/// Checks that a file can be made at `path`, and that its disk is not full. It leaves nothing behind.
pub fn check_folder(path: &Path) -> std::io::Result<()> {
    Temporary::create(&target(path))?.file.write_all(b" ")
}

/// A file that is known to be writable. Each write replaces it in one step, so a crash or a full disk leaves the last
/// good content.
#[derive(Clone, Debug)]
pub struct Destination {
    path: PathBuf,
    extension: &'static str,
    claim: Option<Arc<Claim>>,
}

impl Destination {
    /// Checks that `path` can be written and ends in one of `extensions`. It leaves nothing behind.
    pub fn new(path: impl AsRef<Path>, extensions: &[&'static str]) -> Result<Self> {
        let path = path.as_ref();
        let typed = path.extension().unwrap_or_default();
        let Some(extension) = extensions.iter().find(|extension| typed.eq_ignore_ascii_case(extension)) else {
            refuse!(
                "{path:?} does not name a format; end it in {}",
                names::either(&extensions.iter().map(|end| format!(".{end}")).collect::<Vec<_>>())
            );
        };
        if path.metadata().is_ok_and(|metadata| !metadata.is_file() || metadata.permissions().readonly()) {
            refuse!("{path:?} cannot be written: it is read-only or no plain file; choose another");
        } else if let Err(error) = check_folder(path) {
            refuse!("{path:?} cannot be written ({error}); check its folder");
        }
        // A link is written through, not replaced.
        Ok(Self { path: target(path), extension, claim: None })
    }

    /// The same, with other commands kept from it until its last copy is dropped.
    #[doc(hidden)]
    pub fn claimed(self) -> Result<Self> {
        let claim = self.claim.map_or_else(|| Claim::take(&self.path).map(Arc::new), Ok)?;
        Ok(Self { claim: Some(claim), ..self })
    }

    /// Its path.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The one of the extensions that it ends in.
    pub fn extension(&self) -> &'static str {
        self.extension
    }

    /// Replaces its content.
    pub fn write(&self, content: &[u8]) -> Result<()> {
        self.spool()?.complete(content)
    }

    /// Begins a new content that is too large to hold.
    #[doc(hidden)]
    pub fn spool(&self) -> Result<Spool> {
        let temporary = Temporary::create(&self.path).map_err(|error| self.failure(&error))?;
        Ok(Spool { destination: self.clone(), temporary })
    }

    fn failure(&self, error: &std::io::Error) -> Error {
        Error::failure(format!("{:?} cannot be written ({error}); what it held before is intact", self.path))
    }
}

/// A destination's next content, in a hidden file until it is complete.
pub struct Spool {
    destination: Destination,
    temporary: Temporary,
}

impl Spool {
    /// Adds bytes at its end.
    pub fn append(&mut self, bytes: &[u8]) -> Result<()> {
        self.temporary.file.write_all(bytes).map_err(|error| self.destination.failure(&error))
    }

    /// Keeps only some of the records of `length` bytes that follow the first `start` bytes. `kept` are their rising numbers.
    pub fn retain(&mut self, start: usize, length: usize, kept: &[usize]) -> Result<()> {
        let file = &mut self.temporary.file;
        let place = |record: usize| start as u64 + record as u64 * length as u64;
        let mut record = vec![0; length];
        let moved = kept.iter().enumerate().filter(|(to, from)| to != *from).try_for_each(|(to, from)| {
            file.seek(SeekFrom::Start(place(*from)))?;
            file.read_exact(&mut record)?;
            file.seek(SeekFrom::Start(place(to)))?;
            file.write_all(&record)
        });
        moved.and_then(|()| file.set_len(place(kept.len()))).map_err(|error| self.destination.failure(&error))
    }

    /// Writes `start` over its first bytes, and puts it in place.
    pub fn complete(mut self, start: &[u8]) -> Result<()> {
        let file = &mut self.temporary.file;
        let written = file.rewind().and_then(|()| file.write_all(start));
        written
            .and_then(|()| self.temporary.replace(&self.destination.path))
            .map_err(|error| self.destination.failure(&error))
    }
}
