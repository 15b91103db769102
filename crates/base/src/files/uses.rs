//! Finds an output that is also an input or another output, under whatever name.

use std::fs::Metadata;
use std::path::{Path, PathBuf};

use super::target;
use crate::error::{Result, refuse};

/// The same for all names of one file, hard links included.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Identity {
    #[cfg(unix)]
    Inode { device: u64, number: u64 },
    /// The full path, for a file that does not exist yet.
    Path(PathBuf),
}

impl Identity {
    #[cfg(unix)]
    pub fn of_metadata(found: &Metadata) -> Option<Self> {
        use std::os::unix::fs::MetadataExt;
        Some(Self::Inode { device: found.dev(), number: found.ino() })
    }

    #[cfg(not(unix))]
    pub fn of_metadata(_: &Metadata) -> Option<Self> {
        None
    }

    fn of(path: &Path) -> Self {
        path.metadata().ok().and_then(|found| Self::of_metadata(&found)).unwrap_or_else(|| {
            let path = target(path);
            let folder = path.parent().and_then(|folder| Path::new(".").join(folder).canonicalize().ok());
            Self::Path(folder.map_or(path.clone(), |folder| folder.join(path.file_name().unwrap_or_default())))
        })
    }
}

/// Whether it is a device such as `/dev/null`, which holds nothing that could be lost.
fn is_character_device(path: &Path) -> bool {
    #[cfg(unix)]
    return path.metadata().is_ok_and(|found| std::os::unix::fs::FileTypeExt::is_char_device(&found.file_type()));
    #[cfg(not(unix))]
    return path.as_os_str().eq_ignore_ascii_case("nul");
}

#[derive(Clone, Debug)]
struct Use {
    key: String,
    path: PathBuf,
    identity: Identity,
    writes: bool,
}

/// The files that one command reads and writes, each with the key or flag that names it.
#[derive(Clone, Debug, Default)]
pub struct Uses(Vec<Use>);

impl Uses {
    /// Adds an input, unless it is an output already.
    pub fn read(&mut self, key: &str, path: &Path) -> Result<()> {
        self.add(key, path, false)
    }

    /// Adds an output, unless it is in use already.
    pub fn write(&mut self, key: &str, path: &Path) -> Result<()> {
        self.add(key, path, true)
    }

    fn add(&mut self, key: &str, path: &Path, writes: bool) -> Result<()> {
        if is_character_device(path) {
            return Ok(());
        }
        let identity = Identity::of(path);
        if let Some(other) = self.0.iter().find(|other| other.identity == identity && (writes || other.writes)) {
            let names = if other.path == path { format!("{path:?}") } else { format!("{:?} is {path:?}", other.path) };
            refuse!(
                "{} and {key} name the same file ({names}), which would be overwritten; give each its own",
                other.key
            );
        }
        self.0.push(Use { key: key.to_owned(), path: path.to_owned(), identity, writes });
        Ok(())
    }

    /// Adds the inputs of another list.
    pub fn read_all(&mut self, other: &Self) -> Result<()> {
        other.0.iter().filter(|other| !other.writes).try_for_each(|other| self.read(&other.key, &other.path))
    }

    /// The key and the path of each output.
    pub fn outputs(&self) -> impl Iterator<Item = (&str, &Path)> {
        self.0.iter().filter(|file| file.writes).map(|file| (file.key.as_str(), file.path.as_path()))
    }
}
