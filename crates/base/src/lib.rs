#![doc = include_str!("../README.md")]

pub mod error;
#[cfg(feature = "files")]
pub mod figure;
#[cfg(feature = "files")]
pub mod files;
pub mod names;

pub use error::{Error, Result};
