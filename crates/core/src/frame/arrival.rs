//! A frame as it has arrived.

use num_complex::Complex32;

use super::header::Header;

pub struct Frame {
    pub header: Header,
    pub data: Vec<u8>,
    /// The place of its first byte in the stream, unless it has packets.
    pub position: u64,
    /// Whether the CRC holds of each `checked_bytes` of the data.
    pub checks: Vec<bool>,
    pub checked_bytes: usize,
    /// What it counts as: its code blocks, or else 1.
    pub blocks: u64,
    /// Those of them that are wrong.
    pub failed: u64,
    /// Its samples in the stream, from the preamble's first.
    pub samples: std::ops::Range<u64>,
    /// The carrier offset, in radians a sample.
    pub offset: f64,
    /// The received power of a subcarrier, as if all antennas sent unprecoded, over the noise.
    pub snr: f64,
    /// The mean power of the samples that carry its header, at the strongest antenna.
    pub power: f64,
    /// The header's error vector magnitude, as a ratio of powers.
    pub evm: f64,
    /// The sounding's estimate as `[subcarrier][rx][tx]`, if that was asked for.
    pub channel: Option<Vec<Complex32>>,
    /// The equalised data as `[symbol][subcarrier][stream]`, if those were asked for.
    pub symbols: Option<Vec<Complex32>>,
}

impl Frame {
    pub fn is_intact(&self) -> bool {
        self.failed == 0
    }

    /// Its data in the parts that have a CRC each, and whether that holds.
    pub fn parts(&self) -> impl Iterator<Item = (&[u8], bool)> {
        self.data.chunks(self.checked_bytes).zip(self.checks.iter().copied())
    }
}
