//! Finds a recording within a SigMF archive, which is a tar file.

use std::fs::File;
use std::io::{self, Read};
use std::ops::Range;
use std::path::{Path, PathBuf};

use pairwave_core::internal::errors::refuse;
use pairwave_core::internal::names;
use pairwave_core::{Error, Result};

const MAX_ENTRIES: usize = 100_000;

/// Where each plain file of an archive lies in it.
pub struct Archive(Vec<(PathBuf, Range<u64>)>);

impl Archive {
    pub fn list(file: &File) -> Result<Self> {
        let mut members = Vec::new();
        let mut list = || -> io::Result<()> {
            for entry in tar::Archive::new(file).entries_with_seek()?.take(MAX_ENTRIES) {
                let entry = entry?;
                let start = entry.raw_file_position();
                let path = entry.path()?.into_owned();
                // macOS adds a `._NAME` for each file.
                let is_hidden = path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"._"));
                if entry.header().entry_type().is_file() && !is_hidden {
                    members.push((path, start..start.saturating_add(entry.size())));
                }
            }
            Ok(())
        };
        // The tar reader's message may quote the file's bytes, so it is not passed on.
        list().map_err(|_| Error::input("is a truncated or corrupt tar file; copy it again"))?;
        Ok(Self(members))
    }

    /// The path of the metadata of the only recording, or of the one with this name.
    pub fn recording(&self, name: Option<&str>) -> Result<&Path> {
        let all: Vec<&Path> = self
            .0
            .iter()
            .map(|member| member.0.as_path())
            .filter(|path| path.extension() == Some("sigmf-meta".as_ref()))
            .collect();
        let stem = |path: &Path| path.file_stem().unwrap_or_default().to_string_lossy().escape_debug().to_string();
        match all.iter().filter(|path| name.is_none_or(|name| stem(path) == name)).collect::<Vec<_>>()[..] {
            [only] => Ok(only),
            _ if all.is_empty() => {
                refuse!("is truncated, or a tar file with no .sigmf-meta in it; name a SigMF archive")
            }
            _ => refuse!(
                "holds the recordings {}; name one as if the archive were a folder: ARCHIVE.sigmf/{}",
                names::either(&all.iter().take(12).map(|path| stem(path)).collect::<Vec<_>>()).replace(" or ", " and "),
                stem(all[0])
            ),
        }
    }

    /// A member, as a stream of its own.
    pub fn open(&self, mut file: File, path: &Path) -> Result<io::Take<File>> {
        let Some((_, extent)) = self.0.iter().find(|member| member.0 == path) else {
            refuse!("is truncated or incomplete: it has no {path:?}; copy it again")
        };
        let unreadable = |error| Error::input(format!("cannot be read ({error})"));
        if extent.end > file.metadata().map_err(unreadable)?.len() {
            refuse!("is truncated within {path:?}; copy it again");
        }
        io::Seek::seek(&mut file, io::SeekFrom::Start(extent.start)).map_err(unreadable)?;
        Ok(file.take(extent.end - extent.start))
    }
}
