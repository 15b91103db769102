//! A link's settings, sizes and variants.

use std::sync::Arc;

use crate::channel::background::ReadRecording;
use crate::channel::interferer::Interferer;
pub use crate::channel::limits::{
    AGE_MS, CORRELATION, DELAY_SPREAD_NS, DOPPLER_HZ, ESTIMATION_ERROR_DB, FEEDBACK_BITS, INTERFERER_DB, K_FACTOR_DB,
    RX_NOISE_DB,
};
pub use crate::closed_loop::schemes::information::Measure;
pub use crate::fec::ldpc::{BLOCK_BITS, DEFAULT_BLOCK_BITS, DEFAULT_ITERATIONS, ITERATIONS, STANDARD_BLOCK_BITS};
pub use crate::link::buffers::BufferSizes;
pub use crate::link::limits::{HERTZ, MAX_ANTENNAS, MAX_COHERENCE, MAX_SUBCARRIERS, MAX_TAPS, SNR_DB};
use crate::link::live::Live;
pub use crate::link::needs::Need;
pub use crate::link::scheme::Scheme;
pub use crate::link::sizes::Sizes;
use crate::math::isa::Isa;
use crate::modem::counter::ErrorCounter;
use crate::modem::pattern::Pattern;
pub use crate::open_loop::linear::SPREAD_SIZE;
pub use crate::open_loop::mds::MDS_SYMBOLS;
pub use crate::setting::{Setting, Table as SettingsTable};
use crate::{ChannelModel, Fec, Link, LinkBuilder, Pairing, Qam, Result};

/// Every constellation, from the smallest.
pub const MODULATIONS: [Qam; 4] = Qam::ALL;
/// The four named rates of the code, each with its name in `link.fec`.
pub const FECS: [(&str, Fec); 4] = Fec::NAMES;

crate::extension_trait! {
    /// What the other crates ask of a [`Link`].
    pub trait LinkExt for Link {
        /// The sizes of its words, draws and trials.
        fn sizes(&self) -> Sizes;
        /// How much each buffer of its flowgraph holds.
        fn buffers(&self) -> BufferSizes;
        /// The counted words that it takes to fill so many of the link's words. See [`Sizes::counted_bits`].
        fn counted_words(&self, words: u64) -> u64;
        /// The bytes that a source must send for so many information bits to arrive in whole words.
        fn source_bytes(&self, bits: u64) -> u64;

        /// Refuses a scheme that is only a bound, and so cannot send bits.
        fn check_runnable(&self) -> Result<()>;
        /// Refuses an adaptive rate, for uses that have no frames.
        fn check_fixed_rate(&self) -> Result<()>;
        /// Refuses the interferers and the channels that only the virtual radio can play.
        fn check_known_noise(&self) -> Result<()>;
        /// Refuses the link if it lacks what a block needs.
        fn require(&self, need: Need) -> Result<()>;

        /// Its channel model.
        fn channel(&self) -> &ChannelModel;
        /// The other transmitters that its receiver hears.
        fn interferers(&self) -> &[Interferer];
        /// The same link with the samples of its interferers' files. `read` gets each file's key and path.
        fn with_recordings(self, read: ReadRecording<'_>) -> Result<Self>;
        /// The draws after which its channel repeats, if it does.
        fn period(&self) -> Option<usize>;
        /// A digest of the values of its channel, if the channel repeats.
        fn channel_digest(&self) -> Option<u64>;
        /// The Doppler frequency, if the channel's draws follow from each other by one.
        fn doppler_hz(&self) -> Option<f64>;
        /// The pairings that it can be given. There are none if the pairing makes no difference.
        fn pairings(&self) -> Vec<Pairing>;
        /// Whether its detector is a sphere decoder, which counts the nodes that it visits.
        fn counts_nodes(&self) -> bool;
        /// Why its raw error rate may be high although nothing is wrong, if there is such a reason.
        fn raw_error_note(&self) -> Option<String>;
        /// All settings that decide its counts, as the tables of a flowgraph file.
        fn tables(&self) -> Vec<(&'static str, SettingsTable)>;
        /// The instruction set of its kernels.
        fn isa(&self) -> Isa;

        /// The test pattern of its seed.
        fn pattern(&self) -> Pattern;
        /// A counter of the errors in that pattern, by the link's words, frames and trials.
        fn error_counter(&self) -> ErrorCounter;

        /// The same link with a channel that is estimated on each subcarrier, and holds until further notice.
        fn with_estimates(&self) -> Self;
        /// The same link, with kernels that can be watched and steered through `live`.
        fn shared_with(&self, live: &Arc<Live>) -> Self;
        /// Takes the SNR and the pairing that were [announced](Live::announce) since the last call. It returns whether any were.
        fn follow(&mut self) -> bool;
    }
}

crate::extension_trait! {
    /// The setting of a [`LinkBuilder`] that only a study uses.
    pub trait LinkBuilderExt for LinkBuilder {
        /// Which mutual information `capacity` shows.
        fn measure(self, measure: Measure) -> Self;
    }
}
