//! Sets a radio up, and reads each setting back. Drivers round, clip or ignore values without a word.

use std::time::{Duration, Instant};

use super::agc::Pauses;
use super::driver::{Cause, Channel, Direction, Driver, DriverError, Quantity, Reference};
use pairwave_core::internal::errors::refuse;
use pairwave_core::internal::names::either;
use pairwave_core::{Error, Result};

/// How long a radio may take to lock to an external reference.
const LOCKING: Duration = Duration::from_secs(3);
/// A gain that reads back further off than this is refused. The coarsest steps are 2 dB.
const GAIN_TOLERANCE_DB: f64 = 2.0;

/// The settings of one direction.
#[derive(Clone, Debug, Default)]
pub struct Path {
    pub frequency: Option<f64>,
    pub gain: Option<f64>,
    /// The radio's channel for each of the link's antennas.
    pub channels: Vec<usize>,
    /// The ports: none for the driver's choice, one for all channels, or one for each.
    pub antennas: Vec<String>,
}

/// The settings of a radio, besides its sample rate.
#[derive(Clone, Debug, Default)]
pub struct Tuning {
    pub tx: Path,
    pub rx: Path,
    pub clock_source: Option<String>,
    pub time_source: Option<String>,
    pub lo_offset: Option<f64>,
    pub bandwidth: Option<f64>,
    /// Whether its queues are kept short.
    pub is_prompt: bool,
    /// Whether it sends in bursts, and receives between them on the same frequency.
    pub takes_turns: bool,
    /// Whether the receive gain is left to our own AGC, and the most samples that an idle sender stays silent for.
    pub has_agc: bool,
    pub max_silence: u64,
    pub pauses: Pauses,
}

impl Tuning {
    /// For a link of so many antennas. Where no channels are given, it takes the first.
    pub fn for_antennas(mut self, tx: usize, rx: usize) -> Result<Self> {
        for (side, path, count) in [("tx", &mut self.tx, tx), ("rx", &mut self.rx, rx)] {
            if path.channels.is_empty() {
                path.channels.extend(0..count);
            } else if path.channels.len() != count {
                refuse!(
                    "radio.{side}_channels = {:?}, but link.{side} = {count}; give one channel for each antenna",
                    path.channels
                );
            }
            if path.antennas.len() > 1 && path.antennas.len() != count {
                refuse!(
                    "radio.{side}_antenna = {:?}, but link.{side} = {count}; give one port for all, or one for each",
                    path.antennas
                );
            }
        }
        Ok(self)
    }

    pub fn path(&self, direction: Direction) -> &Path {
        match direction {
            Direction::Tx => &self.tx,
            Direction::Rx => &self.rx,
        }
    }
}

/// One direction of one radio, with what is asked of it.
pub struct Tuner<'a> {
    pub radio: &'a dyn Driver,
    pub direction: Direction,
    pub tuning: &'a Tuning,
    pub sample_rate: f64,
}

fn refused(key: &str, value: impl std::fmt::Display, error: &DriverError) -> Error {
    let way_out =
        if error.cause == Cause::Unsupported { "remove it" } else { "see `pairwave check` for what it takes" };
    Error::input(format!("radio.{key} = {value} is refused by the radio ({error}); {way_out}"))
}

/// The driver's spelling of a name that it offers.
fn offered<'a>(key: &str, typed: &str, names: &'a [String]) -> Result<&'a str> {
    match names.iter().find(|name| name.eq_ignore_ascii_case(typed)) {
        Some(name) => Ok(name),
        None if names.is_empty() => refuse!("radio.{key} = {typed:?}, but the radio offers no choice there; remove it"),
        None => refuse!("radio.{key} = {typed:?} is not one that the radio has; use {}", either(names)),
    }
}

/// Selects the clock and time sources, and waits for an external clock to lock.
pub fn select_references(radio: &dyn Driver, tuning: &Tuning) -> Result<()> {
    let clock = (Reference::Clock, "clock_source", &tuning.clock_source);
    for (reference, key, typed) in [clock, (Reference::Time, "time_source", &tuning.time_source)] {
        if let Some(typed) = typed {
            let names = radio.sources(reference);
            radio.set_source(reference, offered(key, typed, &names)?).map_err(|error| refused(key, typed, &error))?;
        }
    }
    let Some(source) = tuning.clock_source.as_ref().filter(|name| !name.eq_ignore_ascii_case("internal")) else {
        return Ok(());
    };
    let begun = Instant::now();
    while radio.is_locked() == Some(false) {
        if begun.elapsed() > LOCKING {
            return Err(Error::failure(format!(
                "radio.clock_source = {source:?}, but the radio does not lock to it; check the reference and its cable"
            )));
        }
        std::thread::sleep(Duration::from_millis(50));
    }
    Ok(())
}

impl Tuner<'_> {
    fn path(&self) -> &Path {
        self.tuning.path(self.direction)
    }

    fn channels(&self) -> impl Iterator<Item = Channel> {
        self.path().channels.iter().map(|index| Channel { direction: self.direction, index: *index })
    }

    /// The key of this direction, such as `tx_gain`.
    fn key(&self, name: &str) -> String {
        format!("{}_{name}", self.direction.prefix())
    }

    fn frequency_key(&self) -> String {
        if self.tuning.tx.frequency == self.tuning.rx.frequency {
            "frequency".to_owned()
        } else {
            self.key("frequency")
        }
    }

    fn carrier(&self) -> Quantity {
        Quantity::Frequency { lo_offset: self.tuning.lo_offset }
    }

    fn set(&self, channel: Channel, quantity: Quantity, key: &str, value: f64) -> Result<()> {
        let range = self.radio.range(channel, quantity);
        if range.excludes(value) {
            let value = if value.abs() < 1e15 { value.to_string() } else { format!("{value:e}") };
            refuse!("radio.{key} = {value} is out of the radio's range; use {range}");
        }
        self.radio.set(channel, quantity, value).map_err(|error| match (quantity, error.cause) {
            (Quantity::Frequency { lo_offset: Some(offset) }, Cause::Unsupported) => {
                refused("lo_offset", offset, &error)
            }
            _ => refused(key, value, &error),
        })
    }

    fn get(&self, channel: Channel, quantity: Quantity, key: &str) -> Result<f64> {
        let value = self.radio.get(channel, quantity);
        value.map_err(|error| Error::failure(format!("radio.{key} cannot be read back from the radio ({error})")))
    }

    /// Refuses channels that the radio lacks, and sets the sample rate, on which filters and mixers depend.
    pub fn set_sample_rate(&self) -> Result<()> {
        let side = self.direction.prefix();
        let available = self.radio.channels(self.direction).map_err(Error::failure)?;
        let wanted = &self.path().channels;
        if wanted.len() > available {
            refuse!("link.{side} = {}, but the radio has {available} such channels; use fewer antennas", wanted.len());
        } else if wanted.iter().any(|index| *index >= available) {
            refuse!(
                "radio.{side}_channels = {wanted:?}, but the radio has {available} such channels; they count from 0"
            );
        }
        self.channels().try_for_each(|channel| self.set(channel, Quantity::SampleRate, "sample_rate", self.sample_rate))
    }

    /// Sets all else. The port follows the frequency, in case tuning picks one of its own.
    pub fn set_front_end(&self) -> Result<()> {
        let path = self.path();
        for (place, channel) in self.channels().enumerate() {
            if let Some(frequency) = path.frequency {
                self.set(channel, self.carrier(), &self.frequency_key(), frequency)?;
            }
            self.set_bandwidth(channel)?;
            if let Some(typed) = path.antennas.get(place).or(path.antennas.first()) {
                let key = self.key("antenna");
                let names = self.radio.antennas(channel);
                let name = offered(&key, typed, &names)?;
                self.radio.set_antenna(channel, name).map_err(|error| refused(&key, typed, &error))?;
            }
            if let Some(gain) = path.gain {
                self.set(channel, Quantity::Gain, &self.key("gain"), gain)?;
            }
        }
        Ok(())
    }

    fn set_bandwidth(&self, channel: Channel) -> Result<()> {
        if let Some(bandwidth) = self.tuning.bandwidth {
            return self.set(channel, Quantity::Bandwidth, "bandwidth", bandwidth);
        }
        // The analogue filter is centred on the local oscillator. A radio that has no such filter keeps its own choice.
        let needed = self.sample_rate + 2.0 * self.tuning.lo_offset.unwrap_or(0.0).abs();
        self.radio.set(channel, Quantity::Bandwidth, self.radio.range(channel, Quantity::Bandwidth).limit(needed)).ok();
        Ok(())
    }

    /// Reads the settings back, and gives the gain. Call it last: on a B210, opening a stream can change the rate.
    pub fn verify(&self, warnings: &mut Vec<String>) -> Result<Option<f64>> {
        let wanted = self.sample_rate;
        let mut gain = None;
        for channel in self.channels() {
            let rate = self.get(channel, Quantity::SampleRate, "sample_rate")?;
            // A Pluto keeps whole hertz.
            if (rate - wanted).abs() > 1.0 + 1e-6 * wanted {
                refuse!(
                    "radio.sample_rate = {wanted}, but the radio runs at {rate}; use a rate that it has, at both ends"
                );
            }
            if let Some(frequency) = self.path().frequency {
                let key = self.frequency_key();
                let tuned = self.get(channel, self.carrier(), &key)?;
                if (tuned - frequency).abs() > 1e-3 * wanted {
                    let way_out = match self.tuning.lo_offset {
                        Some(offset) => {
                            format!("its mixer may not reach radio.lo_offset = {offset}, so use a smaller one")
                        }
                        None => "use a frequency in its range".to_owned(),
                    };
                    refuse!("radio.{key} = {frequency}, but the radio tunes to {tuned}; {way_out}");
                }
                if let Some(port) = self.radio.better_antenna(channel, frequency) {
                    let key = self.key("antenna");
                    warnings.push(format!(
                        "the port in use hears little at this frequency; cable {port}, and set radio.{key} = {port:?}"
                    ));
                }
            }
            gain = self.verify_gain(channel, warnings)?;
        }
        let advised = self.radio.quirks().lowest_advised_rate;
        if wanted < advised {
            warnings.push(format!(
                "radio.sample_rate = {wanted} is below the {advised} that this radio's maker advises: its filter lets neighbouring signals in, and a carrier offset is more subcarriers"
            ));
        }
        if let Some(bandwidth) = self.tuning.bandwidth.filter(|bandwidth| *bandwidth < 0.83 * wanted) {
            warnings.push(format!(
                "radio.bandwidth = {bandwidth} cuts into the signal, which takes 83% of the sample rate"
            ));
        }
        Ok(gain)
    }

    fn verify_gain(&self, channel: Channel, warnings: &mut Vec<String>) -> Result<Option<f64>> {
        let key = self.key("gain");
        let Some(wanted) = self.path().gain else { return Ok(self.radio.get(channel, Quantity::Gain).ok()) };
        if self.radio.range(channel, Quantity::Gain).span().is_none() {
            warnings.push(format!("radio.{key} cannot be checked, as the driver lists no gains"));
            return Ok(None);
        }
        let gain = self.get(channel, Quantity::Gain, &key)?;
        if gain.is_nan() || (gain - wanted).abs() > GAIN_TOLERANCE_DB {
            refuse!(
                "radio.{key} = {wanted}, but the radio reads back {gain} dB, so nothing is sent; use a gain that it has"
            );
        }
        Ok(Some(gain))
    }
}
