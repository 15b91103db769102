//! Radios and recordings. A flowgraph with a `[radio]` table runs a link over them, and a [`Sounding`] measures the channel
//! in a recording.
//!
//! ```no_run
//! use pairwave::radio::{Recording, Sounding};
//!
//! let mut sounding = Sounding::new(Recording::open("capture.sigmf-meta", None, None)?, None)?;
//! while sounding.advance()? {}
//! for frame in sounding.finish()?.frames {
//!     println!("{} {:.0} Hz", frame.ltf_start, frame.cfo_hz);
//! }
//! # Ok::<(), pairwave::Error>(())
//! ```

pub mod check;
pub(crate) mod clipping;
pub(crate) mod datatype;
pub(crate) mod hardware;
mod interferer_file;
pub(crate) mod open;
mod player;
pub(crate) mod recorder;
mod recording;
pub(crate) mod settings;
mod sounding;
pub(crate) mod spectrum;
pub(crate) mod stepped_medium;
pub(crate) mod streamer;
pub(crate) mod virtual_medium;

pub(crate) use self::recording::unlikely_rate;
pub use hardware::discovery::{devices, drivers};
pub use hardware::switch::switch_off;
pub use pairwave_study::sounding::{Attempt, Sender, SenderChoice, SoundOptions, SoundReport, SoundedFrame};
pub use pairwave_study::{DirectionReport, Gap, RadioReport, RateReport, TransferReport};
pub use recording::Recording;
pub use sounding::Sounding;
