//! What recordings and radios have in common.

use std::time::Duration;

use num_complex::Complex32;
pub use pairwave_core::frame::BACK_OFF;

use pairwave_core::{Error, Result};

/// The longest that one call waits.
pub const WAIT: Duration = Duration::from_millis(50);
/// A radio that has moved no sample for this long has stalled.
pub const STALL: Duration = Duration::from_secs(2);

/// Takes the samples of each antenna.
pub trait Outlet: Send {
    /// How many it took. It returns soon, if need be with none. `None` once nobody listens any more.
    fn write(&mut self, antennas: &[&[Complex32]]) -> Result<Option<usize>>;

    /// Says that no more samples will come. It returns soon, and is called until it says that the air has them all.
    fn drain(&mut self) -> Result<bool> {
        Ok(true)
    }

    /// Switches off. A radio drops what has not been drained.
    fn close(&mut self) -> Result<()>;

    /// Whether [`switch_off`](super::switch_off) has cut it short.
    fn is_switched_off(&self) -> bool {
        false
    }

    /// The times that it ran out of samples, if it can tell.
    fn underruns(&self) -> Option<u64> {
        Some(0)
    }
}

pub enum Arrival {
    /// The radio does not run yet.
    Starting,
    /// So many, which may be none.
    Samples(usize),
    End,
}

/// Gives the samples of each antenna.
pub trait Inlet: Send {
    fn read(&mut self, antennas: &mut [&mut [Complex32]]) -> Result<Arrival>;

    /// The times that it lost samples, if it can tell.
    fn overruns(&self) -> Option<u64> {
        Some(0)
    }

    /// What its samples have shown so far that is probably not meant.
    fn warnings(&self) -> Vec<String> {
        Vec::new()
    }
}

/// The failure of a stream that has moved nothing for [`STALL`], with the driver's latest error if it gave one.
pub fn stalled(key: &str, driver_error: Option<&str>) -> Error {
    let cause = driver_error.map_or(format!("it stalled for {} s", STALL.as_secs()), str::to_owned);
    Error::failure(format!("{key}: the radio has stopped ({cause}); check its cable and its power"))
}
