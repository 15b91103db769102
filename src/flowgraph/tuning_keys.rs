//! The keys of `[radio]` that set a real radio up.

use pairwave_core::internal::errors::refuse;
use pairwave_core::internal::link::HERTZ;
use pairwave_core::internal::names;
use pairwave_study::internal::settings::forms::*;
use toml::Value;

use crate::radio::hardware::gain::Gain;
use crate::radio::hardware::tuning::{Path, Tuning};

tables! {
    pub struct TuningKeys {
        /// The carrier frequency of both directions. A radio needs one.
        frequency: Option<f64> = quantity(Hertz).within(HERTZ).optional("none"),
        /// The carrier frequency to send on.
        tx_frequency: Option<f64> = quantity(Hertz).within(HERTZ).optional("`frequency`"),
        /// The carrier frequency to listen on.
        rx_frequency: Option<f64> = quantity(Hertz).within(HERTZ).optional("`frequency`"),
        /// The transmit gain in dB, on the driver's scale. A radio sends nothing without it.
        tx_gain: Option<f64> = quantity(Decibel).optional("none"),
        /// The receive gain in dB, or `auto` for pairwave's gain control. Giving it switches the radio's own gain control off.
        rx_gain: Option<Gain> = Form::new("a finite number or \"auto\"", gain).unit(Decibel).optional("the driver's"),
        /// The transmit port, or a list with one for each channel.
        tx_antenna: Option<Vec<String>> = ports().optional("the driver's"),
        /// The receive port, such as `"RX2"`, or a list with one for each channel.
        rx_antenna: Option<Vec<String>> = ports().optional("the driver's"),
        /// The radio's channel for each transmit antenna.
        tx_channels: Option<Vec<usize>> = channels().optional("the first"),
        /// The radio's channel for each receive antenna.
        rx_channels: Option<Vec<usize>> = channels().optional("the first"),
        /// The frequency reference, such as `"external"` or `"gpsdo"`. The run waits up to 3 s for the clock to lock.
        clock_source: Option<String> = text().optional("the driver's"),
        /// The time reference.
        time_source: Option<String> = text().optional("the driver's"),
        /// The distance in Hz between the local oscillator and the carrier, on a USRP.
        lo_offset: f64 = quantity(Hertz).or(0),
        /// The width of the analogue filter, in Hz.
        bandwidth: Option<f64> = quantity(Hertz).within(HERTZ).optional("the sample rate, plus twice `lo_offset`"),
    }
}

/// Channels that are not given are left empty.
impl From<TuningKeys> for Tuning {
    fn from(keys: TuningKeys) -> Self {
        let path = |frequency: Option<f64>, gain, antennas: Option<_>, channels: Option<_>| Path {
            frequency: frequency.or(keys.frequency),
            gain,
            antennas: antennas.unwrap_or_default(),
            channels: channels.unwrap_or_default(),
        };
        let rx_gain = if let Some(Gain::Fixed(db)) = keys.rx_gain { Some(db) } else { None };
        Self {
            tx: path(keys.tx_frequency, keys.tx_gain, keys.tx_antenna, keys.tx_channels),
            rx: path(keys.rx_frequency, rx_gain, keys.rx_antenna, keys.rx_channels),
            clock_source: keys.clock_source.map(|name| name.trim().to_owned()),
            time_source: keys.time_source.map(|name| name.trim().to_owned()),
            lo_offset: Some(keys.lo_offset).filter(|hz| *hz != 0.0),
            bandwidth: keys.bandwidth,
            has_agc: keys.rx_gain == Some(Gain::Auto),
            ..Self::default()
        }
    }
}

fn gain(value: &Value) -> Option<Gain> {
    let is_auto = value.as_str().is_some_and(|text| names::fold(text) == "auto");
    if is_auto { Some(Gain::Auto) } else { as_quantity(value, Decibel).map(Gain::Fixed) }
}

fn ports() -> Form<Vec<String>> {
    let port = |name: &Value| Some(name.as_str()?.trim().to_owned());
    let wanted = "a port's name in quotes, such as \"RX2\", or a list with one for each channel";
    Form::new(wanted, move |value| as_list(value, port).or_else(|| Some(vec![port(value)?])))
}

fn channels() -> Form<Vec<usize>> {
    Form::new("a list of channel numbers, such as [1] or [0, 1]", channel_numbers).then(|key, channels| {
        match (0..channels.len()).find(|index| channels[..*index].contains(&channels[*index])) {
            Some(twice) => refuse!("{key} names channel {} twice; give each antenna its own", channels[twice]),
            None => Ok(channels),
        }
    })
}

/// `1`, `[0, 1]` or `"0,1"`.
fn channel_numbers(value: &Value) -> Option<Vec<usize>> {
    let number = |value: &Value| usize::try_from(value.as_integer()?).ok();
    let numbers: Vec<usize> = match value {
        Value::String(text) => text.split(',').map(|number| number.trim().parse().ok()).collect::<Option<_>>()?,
        Value::Array(_) => as_list(value, number)?,
        other => vec![number(other)?],
    };
    (!numbers.is_empty()).then_some(numbers)
}
