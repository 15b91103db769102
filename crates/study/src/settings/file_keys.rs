//! The keys of `[channel]` that say how to read a file.

use pairwave_core::Result;
use pairwave_core::internal::channel::{Axis, Indices, Reading, SubcarrierOrder};
use toml::Value;

use super::forms::*;
use crate::ChannelFile;

tables! {
    /// The keys of the channel model `measured`.
    pub struct FileKeys {
        /// A NumPy, MATLAB or HDF5 file of channel matrices.
        pub(super) file: Needed<String> = verbatim().needed("\"walk.npy\""),
        /// The name of the array, such as `"Hf"` or `"scene/chan"`.
        variable: Option<String> = verbatim().optional("the only array that can be a channel"),
        /// The array's axes in order, from `snapshot`, `subcarrier`, `rx`, `tx` and `re-im`.
        axes: Option<Vec<Axis>> = axes().optional("by the number of axes"),
        /// The order of the subcarriers: `centered` is by rising frequency, and `fft` begins at the carrier.
        order: Option<SubcarrierOrder> = name().optional("by where the empty bins lie"),
        /// The indices of the snapshots to keep.
        snapshots: Option<Indices> = selection(),
        /// The indices of the subcarriers to keep.
        subcarriers: Option<Indices> = selection(),
        /// The indices of the receive antennas to keep.
        rx_antennas: Option<Indices> = selection(),
        /// The indices of the transmit antennas to keep.
        tx_antennas: Option<Indices> = selection(),
        /// Keeps antennas, subcarriers and snapshots that are zero throughout.
        keep_empty: bool = flag().or(false),
        /// Turns each snapshot by the one phase and delay that bring it nearest to the one before.
        align_phases: bool = flag().or(false),
    }
}

impl FileKeys {
    /// The file, not yet opened.
    pub fn channel_file(&self) -> Result<ChannelFile> {
        Ok(ChannelFile { path: self.file.clone()?.into(), variable: self.variable.clone(), reading: self.reading() })
    }

    /// The keys that hold for any array, wherever it comes from.
    pub(super) fn reading(&self) -> Reading {
        let selection = [&self.snapshots, &self.subcarriers, &self.rx_antennas, &self.tx_antennas].map(Clone::clone);
        let Self { order, keep_empty, align_phases, .. } = *self;
        Reading { axes: self.axes.clone(), order, selection, keep_empty, align_phases, ..Reading::default() }
    }
}

/// A list of names, or one text with commas or spaces between them. A shell may have taken the quotes out of a list.
fn axes() -> Form<Vec<Axis>> {
    let separates = |c: char| c.is_whitespace() || ",;[]()'\"".contains(c);
    let names = move |value: &Value| match value.as_str() {
        Some(text) => Some(text.split(separates).filter(|name| !name.is_empty()).map(str::parse).collect()),
        None => as_list(value, |name| name.as_str().map(str::parse)).map(Result::from_iter),
    };
    Form::new("a list such as [\"snapshot\", \"rx\", \"tx\", \"subcarrier\"]", names).then(|_, axes| axes)
}

fn selection() -> Declaration<Option<Indices>> {
    Form::new("indices from 0, such as [0, 1] or \"1-26,38-63\"", indices).optional("all")
}

fn indices(value: &Value) -> Option<Indices> {
    match value {
        Value::Integer(index) => usize::try_from(*index).ok().map(|index| Indices::from_iter([index])),
        Value::String(text) => Indices::parse(text),
        other => as_list(other, indices).map(Indices::union),
    }
}
