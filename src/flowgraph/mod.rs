//! Flowgraph files: from text, to a checked [`Description`], to a [`Run`] on FutureSDR.
//!
//! ```
//! use pairwave::flowgraph::{Description, Run};
//!
//! let description = Description::load("x-code", &["channel.snr_db=20"])?;
//! let report = Run::start(&description, Some(1_000_000))?.finish()?;
//! assert_eq!(report.bits, 1_000_000);
//! # Ok::<(), pairwave::Error>(())
//! ```

mod assembly;
mod block_keys;
mod block_table;
mod block_type;
mod built_in;
mod catalog;
mod connect;
mod description;
mod draft;
mod duplex_keys;
mod erased;
mod figures;
mod file_ends;
mod framed;
mod keys;
mod monitor;
mod open_radio;
mod overrides;
mod own_blocks;
mod plumbing;
mod radio_blocks;
mod radio_table;
mod registry;
mod run;
mod scheduler;
pub(crate) mod standalone;
mod station_pair;
pub(crate) mod telemetry;
mod text;
mod tuning_keys;
mod units;
mod uses;
mod warnings;
mod wiring;

pub use catalog::{Catalog, Entry, catalog};
pub use description::Description;
pub(crate) use draft::Draft;
pub use figures::BlockFigures;
pub use pairwave_study::internal::settings::parse_count;
pub use pairwave_study::{Change, Report};
pub use run::Run;
pub use standalone::radio_check;
