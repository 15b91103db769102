//! What recordings and radios have in common.

use num_complex::Complex32;

use crate::error::Result;

/// Samples leave at this part of their amplitude, 12 dB under full scale, which OFDM's peaks then seldom reach.
pub const BACK_OFF: f32 = 0.25;

/// Takes the samples of each antenna.
pub trait Outlet: Send {
    /// How many it took. It returns soon, if need be with none. `None` once nobody listens any more.
    fn write(&mut self, antennas: &[&[Complex32]]) -> Result<Option<usize>>;

    /// Sends what is left, and switches off.
    fn close(&mut self) -> Result<()>;
}

pub enum Arrival {
    /// So many, which may be none.
    Samples(usize),
    /// Some were lost.
    Overrun,
    End,
}

/// Gives the samples of each antenna.
pub trait Inlet: Send {
    fn read(&mut self, antennas: &mut [&mut [Complex32]]) -> Result<Arrival>;
}
