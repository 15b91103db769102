//! What the command needs of this crate, beyond its released API.
//!
//! This module serves the `pairwave` command, which is built from the exact same version. The promise that released items keep
//! working does not cover it: anything here may change in any release.
//!
//! A trait named `…Ext` lends the private methods of a released type. Import it to call them.

use std::path::{Path, PathBuf};

use pairwave_core::internal::extension_trait;
use pairwave_core::internal::files::Uses;

use crate::Result;
pub use crate::flowgraph::standalone::channel_file;
pub use crate::flowgraph::telemetry::Telemetry;
use crate::flowgraph::{Description, Run};
use crate::radio::Recording;
pub use crate::radio::hardware::gain::{Gain, GainState};

extension_trait! {
    /// What the command asks of a [`Description`] before it runs it.
    pub trait DescriptionExt for Description {
        /// The same framed link, ending after so many samples on the air.
        fn ending_after(self, samples: u64) -> Result<Self>;
        /// The files that it reads and writes.
        fn uses(&self) -> &Uses;
        /// Whether its data go to standard output.
        fn takes_standard_output(&self) -> bool;
        /// The sample rate, if it is a framed link.
        fn sample_rate(&self) -> Option<f64>;
        /// Whether it has a transmitter. A framed link may be a receiver alone.
        fn transmits(&self) -> bool;
        /// Whether it is the sender alone of a framed link, with `source.file`.
        fn sends_only_a_file(&self) -> bool;
        /// The tables that decide its counts, with the seed written out.
        fn settings_as_json(&self) -> serde_json::Value;
        /// Refuses a framed link whose goodput cannot be swept.
        fn check_goodput_sweepable(&self) -> Result<()>;
        /// Whether it has several threads, and each of them could run the whole link on a part of the stream.
        fn splits_among_threads(&self) -> bool;
    }
}

extension_trait! {
    /// What the command shows of a [`Run`] while it lasts.
    pub trait RunExt for Run {
        /// What its radios, recordings and pipes show at present that is probably not meant.
        fn warnings(&self) -> Vec<String>;
        /// The latest plan, received points and spectra, for the live view.
        fn look(&mut self) -> &Telemetry;
        /// Whether the interferers are on. It is `None` unless the link has some, on the virtual radio.
        fn are_interferers_on(&self) -> Option<bool>;
        /// Switches them all on or off, if they can be switched.
        fn switch_interferers(&mut self, on: bool);
        /// The transmit gain and the receive gain. Only a real radio's have a range.
        fn gains(&self) -> [GainState; 2];
        /// Refuses a transmit gain or a receive gain that cannot be set.
        fn check_gains(&self, gains: [Option<Gain>; 2]) -> Result<()>;
        /// Changes those of the two gains that are given. They must have been checked.
        fn set_gains(&mut self, gains: [Option<Gain>; 2]);
    }
}

extension_trait! {
    /// The files of a [`Recording`].
    pub trait RecordingExt for Recording {
        /// The files that [`Recording::open`] would read.
        fn files(path: &Path) -> Vec<PathBuf>;
    }
}
