//! Real radios: finding, tuning and streaming, with what their drivers ask of a client.
//!
//! Each stream has a thread of its own, with a queue towards the flowgraph, because the air does not wait. Those queues are the standard
//! library's channels. Crossbeam's yield the processor several times before they sleep, which on a busy host takes tens of milliseconds.

// A build without any driver makes none of the things that drivers give.
#![cfg_attr(not(feature = "soapy"), allow(dead_code))]

pub mod address;
pub mod agc;
mod backlog;
mod buffering;
mod burst;
pub mod discovery;
pub mod driver;
pub mod gain;
#[cfg(feature = "hackrf")]
mod hackrf;
mod lead;
pub mod range;
pub mod receiver;
pub mod reopening;
#[cfg(feature = "soapy")]
mod soapy;
pub mod streams;
pub mod switch;
#[cfg(test)]
mod tests;
mod tr_switch;
pub mod transmitter;
pub mod tuning;
