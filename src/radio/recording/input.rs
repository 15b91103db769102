//! From the name that a user types to a recording's bytes and its SigMF metadata.

use std::fs::File;
use std::io::{self, Cursor, IsTerminal, Read, Seek, Take};
use std::path::{Path, PathBuf};
use std::time::Duration;

use pairwave_core::internal::errors::refuse;
use pairwave_core::{Error, Result};

use super::archive::Archive;
use super::sigmf::Metadata;
use crate::files::{Pipe, STANDARD_STREAM, Waits, is_stream};

const METADATA_BYTES: u64 = 64 << 20;

pub enum Bytes {
    /// Limited to its length, or to that of a member of an archive.
    File(Take<File>),
    Pipe(Pipe),
    /// The samples of an array, as `cf32_le`.
    Loaded(Cursor<Vec<u8>>),
}

impl Bytes {
    /// Waits until so many can be read at once, or they have ended. False if that takes more than `timeout`.
    pub fn wait(&mut self, count: usize, timeout: Duration) -> bool {
        match self {
            Self::File(_) | Self::Loaded(_) => true,
            Self::Pipe(pipe) => pipe.wait(count, timeout),
        }
    }

    /// Those that can be read without waiting.
    pub fn ready(&self) -> u64 {
        match self {
            Self::File(file) => file.limit(),
            Self::Pipe(pipe) => pipe.held() as u64,
            Self::Loaded(bytes) => bytes.get_ref().len() as u64 - bytes.position(),
        }
    }

    /// The next few, which are left to be read.
    pub fn peek(&mut self, count: usize) -> io::Result<Vec<u8>> {
        match self {
            Self::Pipe(pipe) => Ok(pipe.peek(count)),
            Self::Loaded(bytes) => {
                Ok(bytes.get_ref().iter().skip(bytes.position() as usize).take(count).copied().collect())
            }
            Self::File(file) => {
                let mut start = Vec::new();
                file.get_ref().take(file.limit().min(count as u64)).read_to_end(&mut start)?;
                file.get_mut().seek_relative(-(start.len() as i64))?;
                Ok(start)
            }
        }
    }
}

impl Read for Bytes {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        match self {
            Self::File(file) => file.read(bytes),
            Self::Pipe(pipe) => pipe.read(bytes),
            Self::Loaded(loaded) => loaded.read(bytes),
        }
    }
}

/// A recording that has been found, and of which no sample has been read.
pub struct Input {
    /// As it was typed.
    pub name: String,
    /// The file of the samples.
    pub path: PathBuf,
    pub bytes: Bytes,
    /// Absent if there is none, and an error if it cannot be read.
    pub metadata: Option<Result<Metadata>>,
}

fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    path.extension().is_some_and(|found| extensions.iter().any(|extension| found.eq_ignore_ascii_case(extension)))
}

/// The archive that `typed` names, and the name of the recording in it, if that is given.
fn archive_of(typed: &Path) -> Option<(&Path, Option<&str>)> {
    let is_archive = |path: &&Path| has_extension(path, &["sigmf", "tar"]) && path.is_file();
    let whole = Some(typed).filter(is_archive).map(|path| (path, None));
    whole.or_else(|| Some((typed.parent().filter(is_archive)?, typed.file_name()?.to_str())))
}

/// The file of the metadata that belongs to `typed`, if there is one.
fn metadata_of(typed: &Path) -> Option<PathBuf> {
    let beside = match typed.exists() {
        _ if has_extension(typed, &["sigmf-meta", "sigmf-data"]) => typed.with_extension("sigmf-meta"),
        true => return None,
        false if has_extension(typed, &["sigmf"]) => typed.with_extension("sigmf-meta"),
        false => typed.with_added_extension("sigmf-meta"),
    };
    beside.exists().then_some(beside)
}

fn read_metadata(file: Take<File>) -> Result<Metadata> {
    if file.limit() > METADATA_BYTES {
        refuse!("has metadata of more than {} MiB", METADATA_BYTES >> 20);
    }
    let mut text = Vec::new();
    { file }
        .read_to_end(&mut text)
        .map_err(|error| Error::input(format!("has metadata that cannot be read ({error})")))?;
    Metadata::parse(&text)
}

fn open_file(path: &Path) -> Result<Take<File>> {
    if path.is_dir() {
        refuse!("cannot be read (a folder); name a recording");
    }
    pairwave_core::internal::files::open_plain(path).map(|(file, length)| file.take(length))
}

/// The file of the samples that belong to the metadata in the file `beside`.
fn samples_of(beside: &Path, metadata: &Result<Metadata>) -> PathBuf {
    let named = metadata.as_ref().ok().and_then(|metadata| metadata.global.dataset.as_ref());
    named.map_or_else(|| beside.with_extension("sigmf-data"), |name| beside.with_file_name(name))
}

/// The metadata of a recording outside an archive, and the file of its samples.
fn locate(typed: &Path) -> (Option<Result<Metadata>>, PathBuf) {
    let Some(beside) = metadata_of(typed) else { return (None, typed.to_owned()) };
    let metadata = open_file(&beside).and_then(read_metadata);
    let samples = samples_of(&beside, &metadata);
    (Some(metadata), samples)
}

/// All files that reading `typed` would open.
pub fn files(typed: &Path) -> Vec<PathBuf> {
    match archive_of(typed) {
        Some((archive, _)) => vec![archive.to_owned()],
        None if typed == Path::new(STANDARD_STREAM) => vec!["/dev/stdin".into()],
        None => metadata_of(typed).into_iter().chain([locate(typed).1]).collect(),
    }
}

impl Input {
    /// It does not wait for a pipe. `key` names the pipe in `waits`.
    pub fn open(typed: &Path, key: &str, waits: &Waits) -> Result<Self> {
        let is_standard_input = typed == Path::new(STANDARD_STREAM);
        let name = if is_standard_input { "standard input".to_owned() } else { typed.display().to_string() };
        let pipe = |path: &Path| Pipe::open(path, format!("{key} = {path:?}"), waits).map(Bytes::Pipe);
        let open = || {
            if is_standard_input && io::stdin().is_terminal() {
                refuse!("is a terminal; pipe the samples in, or name a recording");
            } else if is_standard_input {
                return Ok((None, typed.to_owned(), pipe(typed)?));
            } else if let Some((path, recording)) = archive_of(typed) {
                let archive = Archive::list(open_file(path)?.get_ref())?;
                let member = |member: &Path| archive.open(open_file(path)?.into_inner(), member);
                let beside = archive.recording(recording)?;
                let metadata = read_metadata(member(beside)?);
                let samples = samples_of(beside, &metadata);
                let bytes = Bytes::File(member(&samples)?);
                return Ok((Some(metadata), samples, bytes));
            }
            let (metadata, path) = locate(typed);
            let bytes = if is_stream(&path) { pipe(&path) } else { open_file(&path).map(Bytes::File) };
            match (bytes, metadata) {
                (Ok(bytes), metadata) => Ok((metadata, path, bytes)),
                (Err(_), Some(Err(unreadable))) => refuse!("{unreadable}; restore it"),
                (Err(error), _) if path == typed => Err(error),
                (Err(error), _) => Err(error.about(format_args!("its samples, {},", path.display()))),
            }
        };
        let (metadata, path, bytes) = open().map_err(|error| error.within(&name))?;
        Ok(Self { name, path, bytes, metadata })
    }
}
