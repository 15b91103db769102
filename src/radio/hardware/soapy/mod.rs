//! USRP, Lime, bladeRF, Pluto and others, through SoapySDR.
//!
//! SoapySDR's own logger is left in place, so a driver's warnings and errors appear on standard error.

mod error;
mod library;
mod streams;

use std::ffi::c_int;
use std::sync::Arc;

use library::{Arguments, Device};
use streams::{Receiving, Sending};

use super::address::{Address, Backend};
use super::driver::*;
use super::range::{Interval, Range};

/// `SOAPY_SDR_TX` and `SOAPY_SDR_RX`
const TX: c_int = 0;
const RX: c_int = 1;
/// SoapySDR's name for a device's main clock.
const MAIN_CLOCK: &str = "";
/// On one channel. With two it is half that.
const B200_HIGHEST_RATE: f64 = 61.44e6;
/// The samples in one USB transfer of a B200 or B210, and the most transfers that are asked for each way. Those take half
/// of the 16 MB that Linux allows for USB buffers.
const B200_FRAME_SAMPLES: usize = 2044;
const B200_MAX_FRAMES: usize = 512;
/// UHD cannot drop its transmit queue, so this is also how long it may send on after Ctrl-C.
const B200_QUEUE_SECONDS: f64 = 0.1;
/// SoapyPlutoSDR answers a write that fails with the log level `SOAPY_SDR_ERROR`, which looks like a count.
const PLUTO_FAILED_WRITE: usize = 3;
/// The USB transfers that libhackrf keeps in flight.
const LIBHACKRF_TRANSFERS: usize = 4;

pub struct Soapy {
    device: Arc<Device>,
    /// The name of its SoapySDR module.
    module: String,
}

/// A HackRF's receive gain of 0 to 116 dB, shared among its stages in steps that they have.
fn hackrf_stages(db: f64) -> [(&'static str, f64); 3] {
    let amp = if db > 51.0 { 14.0 } else { 0.0 };
    let lna = (((db - amp) / 12.0).floor() * 8.0).min(40.0);
    [("AMP", amp), ("LNA", lna), ("VGA", (((db - amp - lna) / 2.0).floor() * 2.0).min(62.0))]
}

/// The radios that match.
pub fn find(address: &Address) -> DriverResult<Vec<Address>> {
    let address_of = |arguments| Address { backend: Backend::Soapy, arguments };
    Ok(library::enumerate(&address.arguments)?.into_iter().map(address_of).collect())
}

/// `load` is the samples a second that it will transmit, summed over its channels.
pub fn open(address: &Address, load: f64) -> DriverResult<Soapy> {
    let module = match address.get("driver") {
        Some(module) => module.to_owned(),
        None => find(address)?.first().and_then(|found| found.get("driver")).unwrap_or_default().to_owned(),
    };
    let mut address = address.clone();
    if module == "uhd" && address.get("type").is_none_or(|kind| kind == "b200") && address.get("addr").is_none() {
        // By default a B210 queues 16 USB transfers each way, which at 2×2 and 5 MS/s is 3 ms.
        let sending = ((B200_QUEUE_SECONDS * load) as usize / B200_FRAME_SAMPLES).clamp(16, B200_MAX_FRAMES);
        for (key, frames) in [("num_recv_frames", B200_MAX_FRAMES), ("num_send_frames", sending)] {
            address.arguments.entry(key.to_owned()).or_insert(frames.to_string());
        }
    }
    Ok(Soapy { device: Device::open(&address.arguments)?, module })
}

impl Soapy {
    fn tune(&self, Channel { direction, index }: Channel, frequency: f64, lo_offset: Option<f64>) -> DriverResult<()> {
        let device = &self.device;
        let direction = soapy_direction(direction);
        let Some(offset) = lo_offset else {
            return Ok(device.set_frequency(direction, index, frequency, &Arguments::new())?);
        };
        // A radio without a digital mixer would be mistuned by the offset.
        let stages = device.list_frequencies(direction, index)?;
        if !stages.is_empty() && !stages.iter().any(|stage| stage == "BB") {
            return Err(DriverError::unsupported());
        }
        device.set_frequency(direction, index, frequency, &[("OFFSET".to_owned(), offset.to_string())].into())?;
        // A Lime has one, but ignores the offset.
        let oscillator = device.component_frequency(direction, index, "RF");
        match oscillator.is_ok_and(|oscillator| (oscillator - frequency).abs() < 0.1 * offset.abs()) {
            true => Err(DriverError::unsupported()),
            false => Ok(()),
        }
    }
}

fn soapy_direction(direction: Direction) -> c_int {
    match direction {
        Direction::Tx => TX,
        Direction::Rx => RX,
    }
}

impl Driver for Soapy {
    fn name(&self) -> String {
        format!("{}, by SoapySDR's module {}", self.device.hardware_key().unwrap_or_default(), self.module)
    }

    fn quirks(&self) -> Quirks {
        let module = self.module.to_lowercase();
        // A Lime and a bladeRF carry all channels in one packet. A Lime's clock stands still until it streams.
        let interleaves = ["lime", "limesuiteng", "bladerf"].contains(&module.as_str());
        Quirks {
            needs_timed_start: !interleaves && self.device.has_hardware_time(MAIN_CLOCK).unwrap_or(false),
            reports_overruns: ["uhd", "hackrf"].contains(&module.as_str()),
            acknowledges_bursts: module == "uhd",
            hides_underruns: module == "bladerf",
            drains_when_stopped: false,
            sends_only_full_buffers: ["hackrf", "bladerf"].contains(&module.as_str()),
            buffers_under_way: if module == "hackrf" { LIBHACKRF_TRANSFERS } else { 0 },
            lowest_advised_rate: if module == "hackrf" { HACKRF_LOWEST_ADVISED_RATE } else { 0.0 },
        }
    }

    fn is_full_duplex(&self) -> bool {
        self.device.full_duplex(RX, 0).unwrap_or(false)
    }

    fn channels(&self, direction: Direction) -> DriverResult<usize> {
        Ok(self.device.num_channels(soapy_direction(direction))?)
    }

    fn range(&self, Channel { direction, index }: Channel, quantity: Quantity) -> Range {
        let direction = soapy_direction(direction);
        let ranges = match quantity {
            // A B210 lists the rates of its present master clock, which UHD changes to suit the rate that is set.
            Quantity::SampleRate if self.device.driver_key().is_ok_and(|key| key == "b200") => {
                let listed = self.device.sample_rate_range(direction, index).unwrap_or_default();
                let min = listed.iter().map(|range| range.minimum).fold(B200_HIGHEST_RATE, f64::min);
                return Range(vec![Interval { min, max: B200_HIGHEST_RATE }]);
            }
            Quantity::SampleRate => self.device.sample_rate_range(direction, index),
            Quantity::Frequency { .. } => self.device.frequency_range(direction, index),
            Quantity::Bandwidth => self.device.bandwidth_range(direction, index),
            Quantity::Gain => self.device.gain_range(direction, index).map(|range| vec![range]),
        };
        let intervals = ranges.into_iter().flatten().map(|range| Interval { min: range.minimum, max: range.maximum });
        // SoapySDR answers 0 to 0 for a driver that does not say.
        Range(intervals.filter(|interval| interval.min != 0.0 || interval.max != 0.0).collect())
    }

    fn set(&self, channel: Channel, quantity: Quantity, value: f64) -> DriverResult<()> {
        let device = &self.device;
        let direction = soapy_direction(channel.direction);
        let index = channel.index;
        match quantity {
            Quantity::SampleRate => device.set_sample_rate(direction, index, value)?,
            Quantity::Frequency { lo_offset } => self.tune(channel, value, lo_offset)?,
            Quantity::Bandwidth => device.set_bandwidth(direction, index, value)?,
            Quantity::Gain => {
                if device.has_gain_mode(direction, index)? {
                    device.set_gain_mode(direction, index, false)?;
                }
                device.set_gain(direction, index, value)?;
            }
        }
        Ok(())
    }

    fn get(&self, Channel { direction, index }: Channel, quantity: Quantity) -> DriverResult<f64> {
        let direction = soapy_direction(direction);
        Ok(match quantity {
            Quantity::SampleRate => self.device.sample_rate(direction, index)?,
            Quantity::Frequency { .. } => self.device.frequency(direction, index)?,
            Quantity::Bandwidth => self.device.bandwidth(direction, index)?,
            Quantity::Gain => self.device.gain(direction, index)?,
        })
    }

    /// SoapyHackRF shares a receive gain out with no regard for the LNA's steps of 8 dB, so up to 7 dB of it can be missing.
    fn set_true_gain(&self, channel: Channel, db: f64) -> DriverResult<()> {
        if channel.direction == Direction::Tx || !self.module.eq_ignore_ascii_case("hackrf") {
            return self.set(channel, Quantity::Gain, db);
        }
        let set = |(name, db)| self.device.set_gain_element(RX, channel.index, name, db);
        Ok(hackrf_stages(db).into_iter().try_for_each(set)?)
    }

    fn antennas(&self, channel: Channel) -> Vec<String> {
        self.device.antennas(soapy_direction(channel.direction), channel.index).unwrap_or_default()
    }

    fn antenna(&self, channel: Channel) -> Option<String> {
        self.device.antenna(soapy_direction(channel.direction), channel.index).ok().filter(|name| !name.is_empty())
    }

    fn set_antenna(&self, channel: Channel, name: &str) -> DriverResult<()> {
        Ok(self.device.set_antenna(soapy_direction(channel.direction), channel.index, name)?)
    }

    fn better_antenna(&self, channel: Channel, frequency: f64) -> Option<&'static str> {
        // A LimeSDR-USB starts on the ports of its low band, whatever it is tuned to.
        (frequency > 1.5e9 && self.antenna(channel)? == "LNAL").then_some("LNAH")
    }

    fn sources(&self, reference: Reference) -> Vec<String> {
        match reference {
            Reference::Clock => self.device.list_clock_sources().unwrap_or_default(),
            Reference::Time => self.device.list_time_sources().unwrap_or_default(),
        }
    }

    fn set_source(&self, reference: Reference, name: &str) -> DriverResult<()> {
        match reference {
            Reference::Clock => Ok(self.device.set_clock_source(name)?),
            Reference::Time => Ok(self.device.set_time_source(name)?),
        }
    }

    fn is_locked(&self) -> Option<bool> {
        let sensor = self.device.list_sensors().ok()?.into_iter().find(|name| name == "ref_locked")?;
        Some(self.device.read_sensor(&sensor).ok()? == "true")
    }

    fn rx_stream(&self, channels: &[usize]) -> DriverResult<Box<dyn RxStream>> {
        Ok(Box::new(Receiving { stream: self.device.stream(RX, channels)?, time_ns: 0 }))
    }

    fn tx_stream(&self, channels: &[usize]) -> DriverResult<Box<dyn TxStream>> {
        let failed_write = (self.module == "plutosdr").then_some(PLUTO_FAILED_WRITE);
        Ok(Box::new(Sending { stream: self.device.stream(TX, channels)?, failed_write }))
    }
}
