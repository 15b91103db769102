//! What the PHY and the MAC tell each other about a frame. IEEE 802.11 calls these the TXVECTOR and the RXVECTOR.

use std::ops::Range;

use num_complex::Complex32;

use super::coding::SoftBlock;
use super::format::allocation::Allocation;
use super::format::control::Control;
use super::format::header::Header;
use super::format::mcs::Mcs;
use super::format::mode::Mode;
use super::rx::Tracking;
use super::rx::noise::Whitening;

/// A frame to send.
#[derive(Clone, Debug)]
pub struct TxFrame {
    /// Its header.
    pub header: Header,
    /// The MAC's records of the control field.
    pub control: Control,
    /// The plan that modulates the payload. It is present if the header's MCS is planned.
    pub plan: Option<Allocation>,
    /// Whether the frame also describes that plan, for a receiver that does not know it.
    pub describes_plan: bool,
    /// A report for the other direction, of `control.report_bytes` bytes.
    pub report: Vec<u8>,
    /// The user's data, of `header.length` bytes.
    pub data: Vec<u8>,
}

/// How a frame's payload was modulated and coded.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct RateInUse {
    /// The name of the scheme.
    pub scheme: &'static str,
    /// Whether the payload followed a plan.
    pub is_planned: bool,
    /// The streams of that plan, or else the transmit antennas in use.
    pub streams: usize,
    /// Coded bits on each subcarrier of an OFDM symbol.
    pub coded_bits: f64,
    /// Information bits for each coded bit. It is 1 without a code.
    pub code_rate: f64,
}

impl RateInUse {
    pub(crate) fn new(mode: &Mode, mcs: Mcs) -> Self {
        Self {
            scheme: mode.link.scheme(),
            is_planned: mcs.is_planned(),
            streams: mode.streams,
            coded_bits: mode.link.bits_per_use(),
            code_rate: mode.code_rate(mcs),
        }
    }
}

/// Channel state information (CSI): what the training field and the header of one frame have shown.
#[derive(Clone, Debug, Default)]
pub struct Csi {
    /// The channel as `[subcarrier][rx][tx]`, after the `whitening`. Under white noise, that is as it was received.
    pub channel: Vec<Complex32>,
    /// What makes the noise of the latest frames white.
    pub whitening: Whitening,
    /// The noise variance of one subcarrier after the whitening.
    pub noise_variance: f64,
    /// The variance of the noise in an entry of `channel`.
    pub estimate_variance: f64,
    /// The index of the first sample of the frame's long training symbols.
    pub sample: u64,
    /// The session ID of the frame's sender.
    pub session: u32,
    /// Whether the noise has stepped, so that earlier CSI no longer applies.
    pub has_noise_stepped: bool,
    /// Whether a burst has hit the frame's opening, so that `channel` is much noisier than `estimate_variance` says.
    pub is_disturbed: bool,
}

/// What a [`Signal`] has only on request.
#[derive(Clone, Copy, Debug, Default)]
pub struct Details {
    /// The channel estimate, and the noise on each subcarrier.
    pub channel: bool,
    /// The equalised symbols.
    pub symbols: bool,
}

/// What the receiver has measured on a frame.
#[derive(Clone, Debug, Default)]
pub struct Signal {
    /// The frame's samples in the stream, from the preamble's first.
    pub samples: Range<u64>,
    /// The carrier frequency offset (CFO), in radians for each sample.
    pub cfo: f64,
    /// The received power of a subcarrier, as if all antennas sent unprecoded, over the mean noise and interference.
    pub snr: f64,
    /// The mean power of the samples that carry the header, at the strongest antenna.
    pub power: f64,
    /// The error vector magnitude of the training field and the header, as a ratio of powers.
    pub evm: f64,
    /// The channel estimate as `[subcarrier][rx][tx]`, if that was asked for.
    pub channel: Option<Vec<Complex32>>,
    /// With the channel estimate: the variance of the noise and interference on each subcarrier, at the estimate's scale and in
    /// the mean over the receive antennas.
    pub noise: Option<Vec<f32>>,
    /// The equalised data as `[symbol][subcarrier][stream]`, if those were asked for.
    pub symbols: Option<Vec<Complex32>>,
}

/// One of the user's blocks in a received frame.
#[derive(Clone, Debug)]
pub struct RxBlock {
    /// The number of its bytes in the frame's data.
    pub length: usize,
    /// Whether its CRC holds.
    pub is_intact: bool,
    /// The LLRs of a numbered code block that has failed, for hybrid ARQ.
    pub soft: Option<SoftBlock>,
    /// The share of its information that bursts, clicks and hopping interferers have erased.
    pub erased: f32,
}

/// A frame that has been received.
#[derive(Clone, Debug, Default)]
pub struct RxFrame {
    /// Its header.
    pub header: Header,
    /// The MAC's records of its control field.
    pub control: Control,
    /// How its payload was sent.
    pub rate: RateInUse,
    /// What was measured on it.
    pub signal: Signal,
    /// What its pilots have shown. A frame without a payload has none.
    pub tracking: Option<Tracking>,
    /// The bytes of all its blocks, the damaged ones too.
    pub data: Vec<u8>,
    /// The parts of `data` that have a CRC each.
    pub blocks: Vec<RxBlock>,
    /// What it counts as in the results: its code blocks, or without a code 1. A frame that only keeps a link alive counts as 0.
    pub counted: u64,
    /// Those of the counted blocks that did not decode.
    pub failed: u64,
    /// The report that it carried for the other direction, if that is intact.
    pub report: Option<Vec<u8>>,
}

impl RxFrame {
    /// Whether no samples were lost in it. After a loss, the next frame begins before this one seems to end.
    pub fn is_whole(&self) -> bool {
        self.failed == 0 && !self.tracking.is_some_and(|tracking| tracking.is_broken || tracking.ends_in_burst)
    }
}

/// What a receiver finds in its samples.
#[derive(Clone, Debug)]
pub enum RxEvent {
    /// The CSI of a frame. It comes as soon as the header has been read, before the frame.
    Csi(Csi),
    /// A frame.
    Frame(Box<RxFrame>),
    /// A preamble whose header or control field cannot be read, or whose plan is not known.
    Unreadable,
    /// A header of this link with a version of the frame format that this release does not read.
    UnknownVersion(u8),
    /// A beacon of a sender with other settings. The text says what differs.
    OtherSettings(String),
    /// All that lay in the samples before this time has been given. It comes only on request.
    Reached(u64),
}
