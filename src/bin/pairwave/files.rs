//! The one way in which a command opens the files that it writes whole.

use std::path::Path;

use pairwave::flowgraph::Description;
use pairwave::internal::DescriptionExt;
use pairwave::study::{Destination, Figure};
use pairwave_core::internal::files::Uses;

use crate::output::{Failure, Outcome};

/// A command's inputs and outputs so far.
#[derive(Default)]
pub struct Files(Uses);

impl Files {
    /// With all that these flowgraphs read.
    pub fn of_flowgraphs<'a>(descriptions: impl IntoIterator<Item = &'a Description>) -> Outcome<Self> {
        let mut uses = Uses::default();
        descriptions.into_iter().try_for_each(|description| uses.read_all(description.uses()))?;
        Ok(Self(uses))
    }

    /// With these inputs, which messages call `what`.
    pub fn of_inputs(what: &str, paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Outcome<Self> {
        let mut uses = Uses::default();
        paths.into_iter().try_for_each(|path| uses.read(what, path.as_ref()))?;
        Ok(Self(uses))
    }

    /// The file that `flag` names. It can be written, is none of the others, and no other command has it.
    pub fn output(&mut self, flag: &str, path: &Path, formats: &[&'static str]) -> Outcome<Destination> {
        self.0.write(flag, path)?;
        Destination::new(path, formats)
            .and_then(Destination::claimed)
            .map_err(|error| Failure::from(error).within(flag))
    }

    /// The same for `--out`, if that is given.
    pub fn out(&mut self, path: Option<&Path>, formats: &[&'static str]) -> Outcome<Option<Destination>> {
        path.map(|path| self.output("--out", path, formats)).transpose()
    }

    /// The same for `--plot`, if that is given.
    pub fn plot(&mut self, path: Option<&Path>) -> Outcome<Option<Destination>> {
        path.map(|path| self.output("--plot", path, Figure::FORMATS)).transpose()
    }
}
