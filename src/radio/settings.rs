//! What a flowgraph says about its radios.

use std::net::SocketAddr;
use std::path::{Path, PathBuf};

use pairwave_core::Result;
use pairwave_core::internal::channel::Impairments;
use pairwave_core::internal::errors::refuse;
use pairwave_core::internal::framed::mac::Duplex;
use pairwave_core::internal::framed::phy::CallSign;
use pairwave_core::internal::names;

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

/// Where a transmitter listens for feedback, and the key that it is signed with.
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

/// How feedback reaches the transmitter.
#[derive(Clone, Debug)]
pub enum FeedbackPath {
    /// Within this process if it hears itself, and else not at all.
    Local,
    Udp(Socket),
    /// In the frames of the other direction.
    Air,
}

/// What a run of two stations on the virtual medium simulates.
#[derive(Clone, Copy, Debug)]
pub struct PairSettings {
    /// The samples that a radio takes to change its direction. Absent if the radios are full duplex.
    pub turnaround: Option<u64>,
    /// The share of the frames that are erased.
    pub frame_loss: f64,
    /// The bits a second that each station is offered. Infinity is as many as the link takes.
    pub loads: [f64; 2],
    pub packet_bytes: usize,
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
    pub feedback: FeedbackPath,
    pub retransmit: bool,
    pub call_sign: Option<CallSign>,
    /// Present if this process runs both stations of a two-way link, on the virtual medium.
    pub pair: Option<PairSettings>,
    /// In samples, if the user gives it.
    pub feedback_delay: Option<u64>,
    /// The share of the feedback that is lost, if the user gives it.
    pub feedback_loss: Option<f64>,
    /// The samples on the air after which the run ends.
    pub max_samples: u64,
    pub impairments: Impairments,
    pub faults: Faults,
    /// The user's bytes, in place of the test pattern.
    pub source: Option<PathBuf>,
    pub sink: Option<PathBuf>,
    /// Where packets are listened for, and where they are sent.
    pub source_udp: Option<SocketAddr>,
    pub sink_udp: Option<SocketAddr>,
    /// The name of the network interface that is both their source and their sink.
    pub tun: Option<String>,
}

impl Settings {
    /// Refuses ends that do not go together, and a real radio that has no frequency or no transmit gain.
    pub fn check_ends(&self) -> Result<()> {
        let Self { transmit, receive, tuning, .. } = self;
        let [sends, hears] = [transmit, receive].map(|end| end.as_ref().is_some_and(End::is_on_air));
        if transmit.is_none() && receive.is_none() {
            refuse!(
                "[radio] names no end; set radio.transmit, radio.receive or both, to \"virtual\", \"file:PATH\" or a radio"
            );
        } else if (transmit == &Some(End::Virtual)) != (receive == &Some(End::Virtual)) {
            refuse!(
                "a virtual radio hears only itself; set radio.transmit and radio.receive both to \"virtual\", or the unused end to \"none\""
            );
        } else if sends && tuning.tx.frequency.is_none() || hears && tuning.rx.frequency.is_none() {
            refuse!("radio.frequency is missing; a radio needs one, in Hz, and to transmit one that you may use");
        } else if sends && tuning.tx.gain.is_none() {
            refuse!("radio.tx_gain is missing, and nothing is sent without it; add it, in dB, and begin low");
        }
        Ok(())
    }

    /// Whether the link runs on the virtual medium, whose counts follow from the seed.
    pub fn is_virtual(&self) -> bool {
        self.transmit == Some(End::Virtual)
    }

    /// Whether either end is a real radio.
    pub fn has_device(&self) -> bool {
        self.transmit.iter().chain(&self.receive).any(End::is_on_air)
    }

    /// Whether this process receives what it sends. On two frequencies, its ends belong to two directions of a link.
    pub fn is_loopback(&self) -> bool {
        let apart = self.has_two_frequencies() || self.has_air_feedback();
        self.pair.is_none() && (self.is_virtual() || self.transmit.is_some() && self.receive.is_some() && !apart)
    }

    /// Whether `radio.transmit` and `radio.receive` are the same string, and name a radio that is known to be half duplex.
    pub fn has_one_half_duplex_radio(&self) -> bool {
        self.transmit == self.receive && self.transmit.as_ref().and_then(End::device).is_some_and(Address::is_hackrf)
    }

    pub fn duplex(&self) -> Duplex {
        if self.tuning.takes_turns { Duplex::Time { sample_rate: self.sample_rate } } else { Duplex::Frequency }
    }

    pub fn has_two_frequencies(&self) -> bool {
        let frequencies = self.tuning.tx.frequency.zip(self.tuning.rx.frequency);
        frequencies.is_some_and(|(tx, rx)| (tx - rx).abs() > self.sample_rate / 2.0)
    }

    pub fn has_air_feedback(&self) -> bool {
        matches!(self.feedback, FeedbackPath::Air)
    }

    /// Whether this process is one of two stations that each send and receive, and need each other's frames for their feedback.
    pub fn is_two_way(&self) -> bool {
        self.has_air_feedback() && !self.is_loopback()
    }

    /// Whether it is one of two stations that carry packets. Such a one outlasts its peer and its radio.
    pub fn is_modem(&self) -> bool {
        self.is_two_way() && (self.tun.is_some() || self.source_udp.is_some())
    }

    /// Whether its transmitter can get any feedback.
    pub fn has_feedback(&self) -> bool {
        self.is_loopback() || !matches!(self.feedback, FeedbackPath::Local)
    }
}

impl End {
    /// The end that a user typed as the value of `key`, or `None` for an end that is not used.
    pub fn parse(key: &str, typed: String) -> Result<Option<Self>> {
        let typed = typed.trim();
        Ok(match (names::fold(typed).as_str(), typed.strip_prefix("file:")) {
            ("" | "none", _) => None,
            ("virtual", _) => Some(Self::Virtual),
            (_, Some(path)) => Some(Self::File(path.into())),
            _ => Some(Self::Device(Address::parse(key, typed)?)),
        })
    }

    /// Whether this is a real radio, which needs a frequency, and a gain before it may send.
    pub fn is_on_air(&self) -> bool {
        match self {
            Self::Device(_) => true,
            Self::Virtual | Self::File(_) => false,
        }
    }

    /// The recording that this end writes or reads, if it has one.
    pub fn file(&self) -> Option<&Path> {
        match self {
            Self::File(path) => Some(path),
            Self::Virtual | Self::Device(_) => None,
        }
    }

    pub fn device(&self) -> Option<&Address> {
        if let Self::Device(address) = self { Some(address) } else { None }
    }
}
