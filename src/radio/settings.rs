//! What a flowgraph says about its radios.

use std::net::SocketAddr;
use std::path::PathBuf;

use pairwave_core::channel::front_end::Impairments;

use super::hardware::address::Address;
use super::hardware::tuning::Tuning;

/// Where one end's samples go, or come from.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum End {
    Virtual,
    File(PathBuf),
    Device(Address),
}

/// How the virtual radio loses samples.
#[derive(Clone, Copy, Debug)]
pub struct Faults {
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
    pub tuning: Tuning,
    /// The datatype of a file.
    pub format: Option<String>,
    pub feedback: Option<Socket>,
    /// In samples, if the user gives it.
    pub feedback_delay: Option<u64>,
    /// The samples on the air after which the run ends.
    pub most_samples: u64,
    pub impairments: Impairments,
    pub faults: Faults,
    /// The user's bytes, in place of the test pattern.
    pub source: Option<PathBuf>,
    pub sink: Option<PathBuf>,
    /// Where packets are listened for, and where they are sent.
    pub source_udp: Option<SocketAddr>,
    pub sink_udp: Option<SocketAddr>,
}

impl Settings {
    /// Whether either end is a real radio.
    pub fn has_device(&self) -> bool {
        self.transmit.iter().chain(&self.receive).any(|end| end.device().is_some())
    }

    /// Whether this process receives what it sends. On two frequencies, its ends belong to two directions of a link.
    pub fn hears_itself(&self) -> bool {
        let frequencies = self.tuning.tx.frequency.zip(self.tuning.rx.frequency);
        let apart = frequencies.is_some_and(|(tx, rx)| (tx - rx).abs() > self.sample_rate / 2.0);
        self.transmit == Some(End::Virtual) || self.transmit.is_some() && self.receive.is_some() && !apart
    }
}

impl End {
    pub fn device(&self) -> Option<&Address> {
        if let Self::Device(address) = self { Some(address) } else { None }
    }
}
