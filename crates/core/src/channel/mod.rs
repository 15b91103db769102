//! Channel models, their draws, and what they do to a signal.

pub mod background;
pub mod clock;
pub mod convolution;
pub mod fading;
mod fit;
pub mod front_end;
pub mod interferer;
pub mod knots;
pub mod limits;
pub mod matrices;
pub mod measured;
pub mod model;
mod profile;
pub mod propagation;
mod scattering;
mod signal_power;
pub mod spectral;
pub mod supplied;
mod table;
#[cfg(test)]
mod tests;
pub mod tx_front_end;
mod warnings;
pub mod whitening;
