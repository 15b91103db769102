//! Recordings of real signals, and the channels that they show.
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

mod datatype;
mod recording;
mod sigmf;
mod sounding;

pub use recording::Recording;
pub use sounding::{SoundReport, SoundedFrame, Sounding};
