//! The keys of `[radio]` that set a real radio up.

use toml::{Table, Value};

use super::keys::TUNING_KEYS;
use super::overrides;
use crate::radio::check::Check;
use crate::radio::hardware::tuning::{Path, Tuning};
use pairwave_core::error::{Result, refuse, within};
use pairwave_study::settings::section::{Section, list};

/// Channels that are not given are left empty.
pub fn read(radio: &Section<'_>) -> Result<Tuning> {
    let name = |key: &str| radio.text(key).map(|name| name.map(|name| name.trim().to_owned()));
    Ok(Tuning {
        tx: path(radio, "tx")?,
        rx: path(radio, "rx")?,
        clock_source: name("clock_source")?,
        time_source: name("time_source")?,
        lo_offset: radio.real("lo_offset")?.filter(|hz| *hz != 0.0),
        bandwidth: hertz(radio, "bandwidth")?,
        is_prompt: false,
    })
}

/// A check of `device`, and of a second radio if that is to receive. `settings` are like `radio.frequency=2.4e9`.
pub fn radio_check(device: &str, receiver: Option<&str>, settings: &[impl AsRef<str>]) -> Result<Check> {
    let mut tables = Table::new();
    overrides::apply(&mut tables, settings)?;
    let top = Section::top(&tables);
    top.allow(&["radio"], &[])?;
    let radio = top.section("radio")?;
    radio.allow(TUNING_KEYS, &[])?;
    Check::new(device, receiver, read(&radio)?, hertz(&radio, "sample_rate")?)
}

fn hertz(radio: &Section<'_>, key: &str) -> Result<Option<f64>> {
    radio.real(key)?.map(|hz| within(&radio.name(key), hz, 1.0..=1e12)).transpose()
}

fn path(radio: &Section<'_>, side: &str) -> Result<Path> {
    let channels_key = format!("{side}_channels");
    let channels = radio.get(&channels_key, "a list of channel numbers, such as [1] or [0, 1]", channel_numbers)?;
    let channels = channels.unwrap_or_default();
    if let Some(twice) = (0..channels.len()).find(|index| channels[..*index].contains(&channels[*index])) {
        refuse!("{} names channel {} twice; give each antenna its own", radio.name(&channels_key), channels[twice]);
    }
    let names = |value: &Value| match value.as_str() {
        Some(name) => Some(vec![name.trim().to_owned()]),
        None => list(value, |name| Some(name.as_str()?.trim().to_owned())),
    };
    let wanted = "a port's name in quotes, such as \"RX2\", or a list with one for each channel";
    Ok(Path {
        frequency: hertz(radio, &format!("{side}_frequency"))?.or(hertz(radio, "frequency")?),
        gain: radio.real(&format!("{side}_gain"))?,
        antennas: radio.get(&format!("{side}_antenna"), wanted, names)?.unwrap_or_default(),
        channels,
    })
}

/// `1`, `[0, 1]` or `"0,1"`.
fn channel_numbers(value: &Value) -> Option<Vec<usize>> {
    let number = |value: &Value| usize::try_from(value.as_integer()?).ok();
    let numbers: Vec<usize> = match value {
        Value::String(text) => text.split(',').map(|number| number.trim().parse().ok()).collect::<Option<_>>()?,
        Value::Array(_) => list(value, number)?,
        other => vec![number(other)?],
    };
    (!numbers.is_empty()).then_some(numbers)
}
