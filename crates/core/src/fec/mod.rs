//! Forward error correction.

pub mod convolutional;
pub mod ldpc;
