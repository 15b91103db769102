//! What a radio says of itself.

use serde::Serialize;

use crate::radio::hardware::address::Address;
use crate::radio::hardware::driver::{Channel, Direction, Driver, Quantity, Reference};
use crate::radio::hardware::range::Range;
use pairwave_core::{Error, Result};

/// A radio's channels and references.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Outline {
    /// Its device string.
    pub address: String,
    /// The hardware and the driver.
    pub name: String,
    /// Whether it can receive while it transmits.
    pub full_duplex: bool,
    /// What `radio.clock_source` takes.
    pub clock_sources: Vec<String>,
    /// What `radio.time_source` takes.
    pub time_sources: Vec<String>,
    /// Its transmit channels.
    pub tx_channels: Vec<ChannelOutline>,
    /// Its receive channels.
    pub rx_channels: Vec<ChannelOutline>,
}

/// One channel's ports and ranges. A range is empty where the driver does not say.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ChannelOutline {
    /// Its ports.
    pub antennas: Vec<String>,
    /// In dB.
    pub gain: Range,
    /// In Hz.
    pub frequency: Range,
    /// In samples a second.
    pub sample_rate: Range,
    /// Of its analogue filter, in Hz.
    pub bandwidth: Range,
}

impl Outline {
    pub(super) fn of(address: &Address, radio: &dyn Driver) -> Result<Self> {
        let outline = |channel| ChannelOutline {
            antennas: radio.antennas(channel),
            gain: radio.range(channel, Quantity::Gain),
            frequency: radio.range(channel, Quantity::Frequency { lo_offset: None }),
            sample_rate: radio.range(channel, Quantity::SampleRate),
            bandwidth: radio.range(channel, Quantity::Bandwidth),
        };
        let channels = |direction| -> Result<Vec<_>> {
            let count = radio.channels(direction).map_err(Error::failure)?;
            Ok((0..count).map(|index| outline(Channel { direction, index })).collect())
        };
        Ok(Self {
            address: address.to_string(),
            name: radio.name(),
            full_duplex: radio.is_full_duplex(),
            clock_sources: radio.sources(Reference::Clock),
            time_sources: radio.sources(Reference::Time),
            tx_channels: channels(Direction::Tx)?,
            rx_channels: channels(Direction::Rx)?,
        })
    }
}
