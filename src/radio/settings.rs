//! What a flowgraph says about its radios.

use std::net::SocketAddr;
use std::path::PathBuf;

use num_complex::Complex32;

/// Where one end's samples go, or come from.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum End {
    Virtual,
    File(PathBuf),
    /// Seify's arguments.
    Device(String),
}

/// What the virtual radio does to the signal besides the channel. All zero is a perfect radio.
#[derive(Clone, Copy, Debug, Default)]
pub struct Impairments {
    pub cfo_hz: f64,
    pub clock_ppm: f64,
    /// As a part of full scale.
    pub dc_offset: Complex32,
    pub adc_bits: Option<u64>,
    /// Samples between overruns.
    pub overrun_every: Option<u64>,
    /// Samples after which no more come.
    pub stall_after: Option<u64>,
}

/// Where a transmitter listens for plans, and the key that they are signed with.
#[derive(Clone)]
pub struct Socket {
    pub address: SocketAddr,
    pub key: String,
}

impl std::fmt::Debug for Socket {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.address.fmt(f)
    }
}

/// Checked settings.
#[derive(Clone, Debug)]
pub struct Settings {
    pub transmit: Option<End>,
    pub receive: Option<End>,
    pub sample_rate: f64,
    pub frequency: Option<f64>,
    pub tx_gain: Option<f64>,
    pub rx_gain: Option<f64>,
    /// The datatype of a file.
    pub format: Option<String>,
    pub feedback: Option<Socket>,
    pub impairments: Impairments,
    /// The user's bytes, in place of the test pattern.
    pub source: Option<PathBuf>,
    pub sink: Option<PathBuf>,
}
