//! From the `[link]`, `[channel]` and `[ofdm]` tables to a checked link.

use toml::Value;

use super::channel_table;
use super::section::Section;
use crate::error::{Result, refuse};
use crate::{Link, Qam, names};

pub const LINK_KEYS: &[&str] =
    &["scheme", "tx", "rx", "bits_per_use", "modulation", "streams", "pairing", "power", "detector"];
pub const OFDM_KEYS: &[&str] = &["subcarriers", "cyclic_prefix", "active", "sample_rate"];

pub fn read(top: &Section<'_>, seed: Option<u64>) -> Result<Link> {
    let (link, channel, ofdm) = (top.section("link")?, top.section("channel")?, top.section("ofdm")?);
    let mut builder = Link::builder(link.need("scheme", "\"x-precoder\"", Section::text)?);

    let modulation = link.get("modulation", "a name such as \"16qam\"", |value| match value {
        Value::Integer(points) => Some(points.to_string()),
        other => other.as_str().map(str::to_owned),
    })?;
    if let Some(modulation) = &modulation {
        builder = builder.modulation(modulation.parse::<Qam>()?);
    }
    match link.size("bits_per_use")? {
        Some(bits) => builder = builder.bits_per_use(bits),
        None if modulation.is_none() => {
            refuse!("link.bits_per_use is missing; add it, or a line like `modulation = \"16qam\"`")
        }
        None => {}
    }
    if let Some(streams) = link.size("streams")? {
        builder = builder.streams(streams);
    }
    if let Some(pairing) = link.text("pairing")? {
        builder = builder.pairing(pairing.parse()?);
    }
    if let Some(power) = link.text("power")? {
        builder = builder.power(power.parse()?);
    }
    names::choose("link.detector", link.text("detector")?.unwrap_or("ml"), [("ml", ())])?;

    if ofdm.is_present() {
        builder = builder
            .ofdm(ofdm.need("subcarriers", "64", Section::size)?, ofdm.need("cyclic_prefix", "16", Section::size)?);
    }
    if let Some(active) = ofdm.size("active")? {
        builder = builder.active_subcarriers(active);
    }

    if let Some(rate) = ofdm.real("sample_rate")? {
        builder = builder.sample_rate(rate);
    }

    let model = channel_table::read(&channel)?;
    let (tx, rx) = (link.size("tx")?, link.size("rx")?);
    if let Some(given) = tx.or(rx) {
        let implied = model.antennas().unwrap_or((given, given));
        builder = builder.antennas(tx.unwrap_or(implied.0), rx.unwrap_or(implied.1));
    }
    if let Some(coherence) = channel.count("coherence")? {
        builder = builder.coherence(coherence);
    }
    if let Some(seed) = seed {
        builder = builder.seed(seed);
    }
    builder.channel(model).snr_db(channel.need("snr_db", "20", Section::real)?).build_for_study()
}
