//! A flowgraph's tables before they are checked.

use std::path::{Path, PathBuf};

use toml::Table;

use super::{built_in, overrides, text};
use pairwave_core::Result;

/// Tables, and the name that stands for them in errors.
#[derive(Clone, Debug)]
pub(crate) struct Draft {
    pub(super) name: String,
    /// The file that they come from, if any.
    pub(super) file: Option<PathBuf>,
    pub(super) tables: Table,
}

impl Draft {
    /// A file, or else the built-in flowgraph of that name.
    pub fn load(path: &Path) -> Result<Self> {
        let name = path.display().to_string();
        if !path.exists() || (path.is_dir() && built_in::find(&name).is_ok()) {
            return Self::parse(&name, built_in::find(&name).map_err(|error| error.within(&name))?);
        }
        let mut draft = Self::parse(&name, &text::read(path).map_err(|error| error.within(&name))?)?;
        overrides::anchor_files(&mut draft.tables, path.parent().unwrap_or(Path::new("")));
        Ok(Self { file: Some(path.to_owned()), ..draft })
    }

    pub fn parse(name: &str, toml: &str) -> Result<Self> {
        Ok(Self { name: name.to_owned(), file: None, tables: text::parse(toml).map_err(|error| error.within(name))? })
    }

    /// With `table.key=value` settings applied.
    pub fn with(mut self, settings: &[impl AsRef<str>]) -> Result<Self> {
        overrides::apply(&mut self.tables, settings).map_err(|error| error.within(&self.name))?;
        Ok(self)
    }
}
