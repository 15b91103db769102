//! The HackRF, through Seify's driver in pure Rust.

use std::time::Duration;

use num_complex::Complex32;
use seify::impls::HackRf;
use seify::{
    AntennaControl, Args, FrequencyControl, GainControl, RangeItem, RxDevice, RxStreamer, SampleRateControl, TxDevice,
    TxStreamer,
};

use super::address::{Address, Backend};
use super::driver::*;
use super::range::{Interval, Range};

/// Whether `typed` names this serial number: whole in decimal, as Seify writes it, or its end in hexadecimal, as
/// `hackrf_info` prints it and `hackrf_transfer` takes it.
fn is_named(serial: u128, typed: &str) -> bool {
    typed == serial.to_string() || format!("{serial:032x}").ends_with(typed.to_lowercase().trim_start_matches("0x"))
}

/// The serial numbers of the radios that match.
fn serials(address: &Address) -> DriverResult<Vec<u128>> {
    let mut selection = Args::new();
    if let Some(index) = address.get("index") {
        selection.set("index", index);
    }
    let found = HackRf::probe(&selection)?.into_iter().filter_map(|radio| radio.get("serial").ok());
    Ok(found.filter(|serial| address.get("serial").is_none_or(|typed| is_named(*serial, typed))).collect())
}

/// The radios that match.
pub fn find(address: &Address) -> DriverResult<Vec<Address>> {
    let address_of = |serial: u128| Address {
        backend: Backend::HackRf,
        arguments: [("serial".to_owned(), format!("{serial:032x}"))].into(),
    };
    Ok(serials(address)?.into_iter().map(address_of).collect())
}

pub fn open(address: &Address) -> DriverResult<HackRf> {
    let serial = match serials(address)?[..] {
        [] => return Err(seify::Error::DeviceNotFound.into()),
        [_, _, ..] if address.get("serial").is_some() => {
            let message = "several serial numbers end so; give more digits".to_owned();
            return Err(DriverError { cause: Cause::Other, message });
        }
        [first, ..] => first,
    };
    Ok(HackRf::open(format!("serial={serial}"))?)
}

impl From<seify::Error> for DriverError {
    fn from(error: seify::Error) -> Self {
        let cause = match error {
            seify::Error::Timeout => Cause::Timeout,
            seify::Error::Overrun => Cause::SamplesLost,
            seify::Error::Underrun => Cause::Underflow,
            _ => Cause::Other,
        };
        Self { cause, message: error.to_string() }
    }
}

fn seify_direction(channel: Channel) -> seify::Direction {
    match channel.direction {
        Direction::Tx => seify::Direction::Tx,
        Direction::Rx => seify::Direction::Rx,
    }
}

impl Driver for HackRf {
    fn name(&self) -> String {
        "HackRF, by the built-in driver".to_owned()
    }

    fn quirks(&self) -> Quirks {
        Quirks { drains_when_stopped: true, lowest_advised_rate: HACKRF_LOWEST_ADVISED_RATE, ..Quirks::default() }
    }

    fn is_full_duplex(&self) -> bool {
        false
    }

    fn channels(&self, _: Direction) -> DriverResult<usize> {
        Ok(1)
    }

    fn range(&self, channel: Channel, quantity: Quantity) -> Range {
        let range = match quantity {
            Quantity::SampleRate => self.get_sample_rate_range(seify_direction(channel), channel.index),
            Quantity::Frequency { .. } => self.frequency_range(seify_direction(channel), channel.index),
            Quantity::Gain => self.gain_range(seify_direction(channel), channel.index),
            Quantity::Bandwidth => return Range::default(),
        };
        let interval = |item| match item {
            RangeItem::Interval(min, max) | RangeItem::Step(min, max, _) => Interval { min, max },
            RangeItem::Value(value) => Interval { min: value, max: value },
        };
        Range(range.into_iter().flat_map(|range| range.items).map(interval).collect())
    }

    fn set(&self, channel: Channel, quantity: Quantity, value: f64) -> DriverResult<()> {
        let direction = seify_direction(channel);
        let index = channel.index;
        // Seify refuses a value that lies between two steps.
        let gain_step = if channel.direction == Direction::Rx { 2.0 } else { 1.0 };
        match quantity {
            Quantity::SampleRate => Ok(self.set_sample_rate(direction, index, value.round())?),
            Quantity::Frequency { lo_offset: None } => {
                Ok(self.set_frequency(direction, index, value.round(), Args::new())?)
            }
            Quantity::Gain => Ok(self.set_gain(direction, index, (value / gain_step).floor() * gain_step)?),
            Quantity::Frequency { .. } | Quantity::Bandwidth => Err(DriverError::unsupported()),
        }
    }

    fn get(&self, channel: Channel, quantity: Quantity) -> DriverResult<f64> {
        let direction = seify_direction(channel);
        let index = channel.index;
        match quantity {
            Quantity::SampleRate => Ok(self.sample_rate(direction, index)?),
            Quantity::Frequency { .. } => Ok(self.frequency(direction, index)?),
            Quantity::Gain => self.gain(direction, index)?.ok_or_else(DriverError::unsupported),
            Quantity::Bandwidth => Err(DriverError::unsupported()),
        }
    }

    fn antennas(&self, channel: Channel) -> Vec<String> {
        AntennaControl::antennas(self, seify_direction(channel), channel.index).unwrap_or_default()
    }

    fn antenna(&self, channel: Channel) -> Option<String> {
        AntennaControl::antenna(self, seify_direction(channel), channel.index).ok()
    }

    fn set_antenna(&self, channel: Channel, name: &str) -> DriverResult<()> {
        Ok(AntennaControl::set_antenna(self, seify_direction(channel), channel.index, name)?)
    }

    fn rx_stream(&self, channels: &[usize]) -> DriverResult<Box<dyn RxStream>> {
        let mtu = self.rx_streamer(channels, Args::new())?.mtu()?;
        Ok(Box::new(Receiver { radio: self.clone(), mtu, streamer: None }))
    }

    fn tx_stream(&self, channels: &[usize]) -> DriverResult<Box<dyn TxStream>> {
        Ok(Box::new(self.tx_streamer(channels, Args::new())?))
    }
}

/// The receive stream. Each start makes a new one of hackrf-nusb's, since that crate cannot start a stream again after a failed
/// read, and after a stop gives the samples from before it first.
struct Receiver {
    radio: HackRf,
    mtu: usize,
    /// Present while it runs.
    streamer: Option<seify::impls::hackrf::RxStreamer>,
}

impl RxStream for Receiver {
    fn mtu(&self) -> usize {
        self.mtu
    }

    fn start(&mut self, _: Option<Duration>) -> DriverResult<()> {
        self.streamer = None;
        Ok(self.streamer.insert(self.radio.rx_streamer(&[0], Args::new())?).activate()?)
    }

    fn read(&mut self, channels: &mut [&mut [Complex32]], timeout: Duration) -> DriverResult<Received> {
        let streamer = self.streamer.as_mut().ok_or(seify::Error::StreamInactive)?;
        Ok(Received { count: streamer.read(channels, timeout.as_micros() as i64)?, time_ns: None })
    }

    fn stop(&mut self) -> DriverResult<()> {
        self.streamer.take().map_or(Ok(()), |mut streamer| Ok(streamer.deactivate()?))
    }
}

impl TxStream for seify::impls::hackrf::TxStreamer {
    fn mtu(&self) -> usize {
        TxStreamer::mtu(self).unwrap_or(0)
    }

    fn start(&mut self) -> DriverResult<()> {
        Ok(self.activate()?)
    }

    fn write(&mut self, channels: &[&[Complex32]], framing: Framing, timeout: Duration) -> DriverResult<usize> {
        Ok(TxStreamer::write(self, channels, framing.time_ns, framing.ends_burst, timeout.as_micros() as i64)?)
    }

    fn stop(&mut self) -> DriverResult<()> {
        Ok(self.deactivate()?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_serial_number_is_taken_in_hexadecimal_by_its_end_or_in_decimal() {
        let serial = 0xa060_63c8_234e_925f;
        for typed in ["0000000000000000a06063c8234e925f", "0xA06063C8234E925F", "234e925f", &serial.to_string()] {
            assert!(is_named(serial, typed), "{typed}");
        }
        assert!(!is_named(serial, "a06063c8") && !is_named(serial + 1, &serial.to_string()));
    }
}
