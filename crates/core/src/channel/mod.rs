//! Channel models, their draws, and what they do to a signal.

pub mod clock;
pub mod convolution;
pub mod fading;
mod fit;
pub mod front_end;
mod knots;
pub mod limits;
pub mod matrices;
pub mod measured;
pub mod model;
mod profile;
pub mod propagation;
mod scattering;
pub mod spectral;
mod table;
#[cfg(test)]
mod tests;
mod warnings;
