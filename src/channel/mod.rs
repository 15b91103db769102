//! Channel models, their draws, and what they do to a signal.

mod convolution;
pub mod fading;
pub mod model;
pub mod npy;
pub mod propagation;
mod spectral;
