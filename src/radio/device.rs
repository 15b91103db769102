//! Finds, opens and tunes radios through Seify.

use seify::{Args, Direction, Driver, DynDevice};

use super::settings::Settings;
use crate::error::{Error, Result, refuse};

/// The Cargo features for radios that this build has.
pub fn drivers() -> Vec<&'static str> {
    let features = [("hackrf", cfg!(feature = "hackrf")), ("soapy", cfg!(feature = "soapy"))];
    features.into_iter().filter(|feature| feature.1).map(|feature| feature.0).collect()
}

/// The radios that are plugged in, each as `radio.transmit` and `radio.receive` take it, and what each driver that could
/// not search has to say.
pub fn devices() -> (Vec<String>, Vec<String>) {
    let (mut found, mut troubles) = (Vec::new(), Vec::new());
    // Each is asked on its own and with no arguments: SoapySDR would take `driver=soapy` for the name of a module.
    let searches: [(&str, Result<Vec<Args>, seify::Error>); _] = [
        #[cfg(feature = "hackrf")]
        ("hackrf", seify::impls::HackRf::probe(&Args::new())),
        #[cfg(feature = "soapy")]
        ("soapy", seify::impls::Soapy::probe(&Args::new())),
    ];
    for (driver, search) in searches {
        match search {
            Ok(devices) => found.extend(devices.iter().map(|device| {
                let mut pairs: Vec<_> = device.iter().filter(|pair| !pair.1.contains([' ', ','])).collect();
                pairs.sort_by_key(|pair| (pair.0 != "driver", pair.0 != "soapy_driver", pair.0));
                pairs.iter().map(|(key, value)| format!("{key}={value}")).collect::<Vec<_>>().join(",")
            })),
            Err(error) => troubles.push(format!("{driver} cannot search ({error})")),
        }
    }
    (found, troubles)
}

/// Refuses arguments that name no driver of this build.
pub(crate) fn check(key: &str, typed: &str) -> Result<()> {
    let feature = match Args::from(typed).and_then(|args| args.get::<Driver>("driver")) {
        Ok(Driver::HackRf) => "hackrf",
        Ok(Driver::Soapy) => "soapy",
        _ => refuse!(
            "{key} = {typed:?} is no radio; use \"virtual\", \"file:PATH\", \"driver=hackrf\" or one like \"driver=soapy,soapy_driver=uhd\""
        ),
    };
    if !drivers().contains(&feature) {
        refuse!("{key} = {typed:?} needs a driver that is not built in; build pairwave with `--features {feature}`");
    }
    Ok(())
}

pub(super) fn open(key: &str, typed: &str) -> Result<DynDevice> {
    DynDevice::from_args(typed).map_err(|error| {
        Error::failure(format!("{key} = {typed:?} cannot be opened ({error}); plug it in, and see `pairwave devices`"))
    })
}

/// Sets up one direction of so many antennas, and reads the sample rate back.
pub(super) fn tune(device: &DynDevice, direction: Direction, antennas: usize, settings: &Settings) -> Result<()> {
    let (side, gain) = if direction == Direction::Tx { ("tx", settings.tx_gain) } else { ("rx", settings.rx_gain) };
    let (radio, channels) = (device.as_backend(), device.num_channels(direction).map_err(Error::failure)?);
    if channels < antennas {
        refuse!("link.{side} = {antennas}, but the radio has {channels} such channels; use fewer antennas");
    }
    let refused = |key: &str, value: f64, error: seify::Error| {
        Error::input(format!("radio.{key} = {value} is refused by the radio ({error}); use a value in its range"))
    };
    let Some(clock) = radio.sample_rate_control() else {
        refuse!("the radio's sample rate cannot be set; use another")
    };
    for channel in 0..antennas {
        let wanted = settings.sample_rate;
        let set =
            clock.set_sample_rate(direction, channel, wanted).and_then(|()| clock.sample_rate(direction, channel));
        let rate = set.map_err(|error| refused("sample_rate", wanted, error))?;
        if (rate / wanted - 1.0).abs() > 1e-6 {
            refuse!("radio.sample_rate = {wanted}, but the radio runs at {rate}; use a rate that it has, at both ends");
        }
        if let Some(filter) = radio.bandwidth_control() {
            // A radio that has no such filter keeps its own choice.
            filter.set_bandwidth(direction, channel, wanted).ok();
        }
        if let Some((tuner, frequency)) = radio.frequency_control().zip(settings.frequency) {
            let set = tuner.set_frequency(direction, channel, frequency, Args::new());
            let tuned = set
                .and_then(|()| tuner.frequency(direction, channel))
                .map_err(|error| refused("frequency", frequency, error))?;
            // Some drivers go to the end of their range without a word.
            if (tuned - frequency).abs() > 1e-3 * wanted {
                refuse!("radio.frequency = {frequency}, but the radio tunes to {tuned}; use a frequency in its range");
            }
        }
        if let Some((amplifier, gain)) = radio.gain_control().zip(gain) {
            amplifier
                .set_gain(direction, channel, gain)
                .map_err(|error| refused(&format!("{side}_gain"), gain, error))?;
        }
    }
    Ok(())
}
