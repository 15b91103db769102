//! Channels in the files that users' tools save: NumPy, MATLAB and HDF5.
//!
//! A file is first listed, which reads no values. One variable is then chosen, and only that one is read.

pub mod capture;
mod conversion;
mod foreign;
mod format;
mod hdf5;
mod mat5;
mod numpy;
mod split_parts;
mod unpacking;
mod variable;

use std::path::PathBuf;

use pairwave_core::internal::channel::{Axis, ChannelModelExt, MAX_VALUES, Reading, SubcarrierOrder};
use pairwave_core::{ChannelModel, Result};

pub(crate) use self::variable::{Container, Variable};

/// A measured or simulated channel in a `.npy`, `.npz`, MATLAB (v5 to v7.3) or HDF5 file, and how to read it.
///
/// The methods are the `channel.` keys of a flowgraph file. [`ChannelModel::measured`] says how the channel is played.
///
/// ```no_run
/// use pairwave_study::{Axis, ChannelFile, Link};
///
/// let file = ChannelFile::new("quadriga.mat").variable("Hf").axes(&[Axis::Rx, Axis::Tx, Axis::Subcarrier, Axis::Snapshot]);
/// let link = Link::builder("x-precoder").ofdm(64, 16).channel(file.select(Axis::Snapshot, 0..100).read()?).build()?;
/// link.warnings().iter().for_each(|warning| eprintln!("{warning}"));
/// # Ok::<(), pairwave_core::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct ChannelFile {
    pub(crate) path: PathBuf,
    pub(crate) variable: Option<String>,
    pub(crate) reading: Reading,
}

impl ChannelFile {
    /// The format is found from the file's first bytes, whatever its name.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self { path: path.into(), variable: None, reading: Reading::default() }
    }

    /// The array to read, such as `"Hf"` or `"scene/chan"`. It is not needed if only one can be a channel.
    #[must_use]
    pub fn variable(self, name: impl Into<String>) -> Self {
        Self { variable: Some(name.into()), ..self }
    }

    /// The array's axes in order; for MATLAB, that of `size()`. Axes of one name are merged, and a missing one has length 1.
    #[must_use]
    pub fn axes(mut self, axes: &[Axis]) -> Self {
        self.reading.axes = Some(axes.to_vec());
        self
    }

    /// The order of the subcarriers. By default it is found from the empty ones.
    #[must_use]
    pub fn order(mut self, order: SubcarrierOrder) -> Self {
        self.reading.order = Some(order);
        self
    }

    /// Keeps only these of the file's indices along an axis, counted from 0. It has no effect on [`Axis::ReIm`].
    #[must_use]
    pub fn select(mut self, axis: Axis, indices: impl IntoIterator<Item = usize>) -> Self {
        if let Some(selection) = self.reading.selection.get_mut(axis as usize) {
            // No axis is longer, so an endless range is refused like any other that is too long.
            *selection = Some(indices.into_iter().take(2 * MAX_VALUES as usize + 1).collect());
        }
        self
    }

    /// Keeps the antennas, subcarriers and snapshots that are zero throughout. By default they are dropped, with a warning.
    #[must_use]
    pub fn keep_empty(mut self, keep: bool) -> Self {
        self.reading.keep_empty = keep;
        self
    }

    /// Removes the phase and the delay that each snapshot of a Wi-Fi card's log has of its own.
    #[must_use]
    pub fn align_phases(mut self, align: bool) -> Self {
        self.reading.align_phases = align;
        self
    }

    /// Reads the file. What looks wrong in it comes with [`Link::warnings`](crate::Link::warnings).
    pub fn read(&self) -> Result<ChannelModel> {
        let mut container = self.open()?;
        let index = self.choose(&*container)?;
        self.read_variable(&mut *container, index)
    }

    fn subject(&self) -> String {
        format!("channel.file = {:?}", self.path)
    }

    pub(crate) fn open(&self) -> Result<Box<dyn Container>> {
        let file = format::open(&self.path).map_err(|error| error.about(self.subject()))?;
        Ok(Box::new(split_parts::Joined::new(file)))
    }

    /// The index of the variable to read.
    pub(crate) fn choose(&self, container: &dyn Container) -> Result<usize> {
        variable::choose(container.variables(), self.variable.as_deref()).map_err(|error| error.about(self.subject()))
    }

    /// Whether the user has yet to choose among several channels.
    pub(crate) fn is_ambiguous(&self, container: &dyn Container) -> bool {
        self.variable.is_none() && variable::candidates(container.variables()).len() > 1
    }

    pub(crate) fn read_variable(&self, container: &mut dyn Container, index: usize) -> Result<ChannelModel> {
        let variable = &container.variables()[index];
        let origin = match variable.name.as_str() {
            "" => self.subject(),
            name => format!("{} (variable {name})", self.subject()),
        };
        let numeric = conversion::check_numeric(&self.path, variable);
        let array = numeric.and_then(|()| container.read(index)).map_err(|error| error.about(&origin))?;
        ChannelModel::arranged(array, self.reading.clone(), origin)
    }
}
