//! What pairwave's other crates need of this one, beyond its released API.
//!
//! This module serves the study, the blocks, the command, the Python module and this crate's benchmarks, all of which depend on
//! the exact same version. The promise that released items keep working does not cover it: anything here may change in any release.
//!
//! A trait named `…Ext` lends the private methods of a released type. Import it to call them.
//!
//! To read these pages, run `RUSTDOCFLAGS="-Zunstable-options --document-hidden-items" cargo doc`.

pub mod framed;
pub mod link;
pub mod stages;
pub mod tools;

pub use crate::extension_trait;

/// Refusing bad input.
pub mod errors {
    pub use crate::error::{refuse, within};
}

/// Names as people type them, and suggestions for a slip.
pub mod names {
    pub use crate::names::{choose, either, fold, name_of, nearest, way_out};
}

/// Result files that are replaced whole, and the files that a command reads and writes.
#[cfg(feature = "files")]
pub mod files {
    pub use crate::files::{Claim, Destination, Spool, Uses, check_folder, open_plain};
}

/// Plots of curves.
#[cfg(feature = "files")]
pub mod figure {
    pub use crate::figure::Figure;
    pub use crate::figure::chart::{Chart, Mark, Series};
}

/// The test pattern, and counting the errors in it.
pub mod counting {
    pub use crate::link::chain::{ALIGNMENT, Chain, Counted};
    pub use crate::modem::counter::{Edges, ErrorCounter};
    pub use crate::modem::draw_loop::{GROUPS, LoopCounts};
    pub use crate::modem::pattern::Pattern;
    pub use crate::modem::tally::Counts;
}

/// Watching and steering a link while it runs.
pub mod live {
    pub use crate::link::live::Live;
    pub use crate::link::outline::Outliner;
    pub use crate::stream::{Constellation, Tap};

    /// What a transceiver's link shares with whoever watches it, while it runs in a flowgraph.
    pub fn live_of(transceiver: &crate::transceiver::Transceiver) -> Option<&Live> {
        transceiver.format().link.live()
    }
}

/// What a link achieves, worked out without sending bits.
pub mod analysis {
    pub use crate::closed_loop::schemes::y_error::word_error as y_word_error;
    pub use crate::link::analysis::distances::{euclidean_distance_spectrum, product_distance_spectrum};
    pub use crate::link::analysis::ensemble::{Ensemble, Mean};
    pub use crate::link::analysis::error_rates::{ErrorAverage, diversity_order};
    pub use crate::link::analysis::information::{pair, pair_by_monte_carlo, subchannel};
    pub use crate::link::analysis::waterfilling::waterfilling_capacity;
    pub use crate::modem::qam::Pam;
}

/// Channel models, and the way from the numbers in a file to a measured channel.
pub mod channel {
    pub use crate::channel::front_end::Impairments;
    pub use crate::channel::interferer::{Hops, Interferer, Waveform};
    pub use crate::channel::matrices::Matrices;
    pub use crate::channel::measured::capture::Capture;
    pub use crate::channel::measured::npy::{Element as NpyElement, Header as NpyHeader, MAGIC as NPY_MAGIC};
    pub use crate::channel::measured::{
        Arrangement, Array, Axis, Indices, MAX_BYTES, MAX_VALUES, Number, NumberKind, PART_NAMES, Part, Reading,
        SubcarrierOrder, check_size, read_bytes,
    };
    pub use crate::channel::propagation::Traffic;
    pub use crate::channel::supplied::{BatchSeed, DrawFunction};
    use crate::{ChannelModel, Result};

    /// The axes of channel matrices, in the order of [`Reading::selection`].
    pub const MATRIX_AXES: [Axis; 4] = Axis::OF_MATRICES;

    crate::extension_trait! {
        /// What the other crates ask of a [`ChannelModel`].
        pub trait ChannelModelExt for ChannelModel {
            /// A measured channel from an array, read as `reading` says. `origin` names the array in messages.
            fn arranged(array: Array, reading: Reading, origin: String) -> Result<Self>;
            /// The draws of a function, used as given. Each has the sizes `[subcarriers, rx, tx]`.
            fn supplied(function: DrawFunction, sizes: [usize; 3]) -> Result<Self>;
            /// Whether its draws come from such a function.
            fn is_supplied(&self) -> bool;
            /// Gives the failure of that function, if there has been one since the last call. What was counted since then is void.
            fn take_failure(&self) -> Result<()>;
            /// The gain in dB by which its array has been scaled, if it has been.
            fn scaled_db(&self) -> Option<f64>;
            /// Adds other transmitters that the receiver hears.
            fn interferers(self, interferers: Vec<Interferer>) -> Self;
            /// Makes each receive antenna so many dB noisier than the SNR says.
            fn rx_noise_db(self, levels: Vec<f64>) -> Self;
            /// The matrices of a channel that was read from a file, and how the file was read.
            fn measurement(&self) -> Option<(&Matrices, &Arrangement)>;
            /// A sentence on how its file was read, if it has one.
            fn reading_note(&self) -> Option<String>;
            /// What looked wrong in its file.
            fn file_warnings(&self) -> Vec<String>;
            /// The transmit and receive antennas that the model fixes or suggests.
            fn antennas(&self) -> Option<(usize, usize)>;
            /// The active subcarriers that the model fixes.
            fn subcarriers(&self) -> Option<usize>;
        }
    }

    crate::extension_trait! {
        /// The name of an [`Axis`] in a flowgraph file.
        pub trait AxisExt for Axis {
            /// The key of `[channel]` that selects indices along this axis.
            fn key(self) -> &'static str;
        }
    }

    crate::extension_trait! {
        /// Makes a [`Traffic`].
        pub trait TrafficExt for Traffic {
            /// So many samples on each antenna, at this mean transmit power.
            fn new(samples: u64, tx_power: f64) -> Self;
        }
    }
}

/// A link and its code on arrays as NumPy holds them, for the Python module.
pub mod arrays {
    pub use crate::link::arrays::{ArrayCode, ArrayEnds, ArrayLink, ArrayPlanner, Fragment, PlanArrays};
}

/// Seeded random numbers, searches along one variable, and the FFT.
pub mod math {
    pub use crate::math::isa::Isa;
    pub use crate::math::noise::Noise;
    pub use crate::math::precision::{narrow, widen};
    pub use crate::math::search::{crossing, minimise};
    pub use crate::math::seed::{Key, Purpose, digest};
    pub use crate::ofdm::{Grid, Transform};
}
