//! From the `[link]`, `[channel]` and `[ofdm]` tables to a checked link.

use toml::Value;

use super::channel_table;
use super::section::{Section, list};
use pairwave_core::channel::measured::Array;
use pairwave_core::error::{Result, refuse, within};
use pairwave_core::frame::format::default_active;
use pairwave_core::link::limits::SNR_DB;
use pairwave_core::link::scheme::Scheme;
use pairwave_core::{Fec, Link, LinkBuilder, Qam, names};

pub const LINK_KEYS: &[&str] = &[
    "scheme",
    "tx",
    "rx",
    "rate",
    "bits_per_use",
    "modulation",
    "streams",
    "pairing",
    "power",
    "detector",
    "sphere_levels",
    "fec",
    "fec_bits",
    "fec_iterations",
    "llr",
    "measure",
];
pub const SPREAD_KEYS: &[&str] = &["size", "rotated"];
pub const MDS_KEYS: &[&str] = &["m", "n", "d", "matrix"];
pub const OFDM_KEYS: &[&str] = &["subcarriers", "cyclic_prefix", "active", "sample_rate"];

/// The values of `link.rate`, and whether each is adaptive.
const RATES: [(&str, bool); 2] = [("fixed", false), ("adaptive", true)];
/// Of the virtual radio and of recordings.
const SAMPLE_RATE: f64 = 20e6;

/// The sample rate, if there is a `[radio]` table.
pub fn sample_rate(top: &Section<'_>) -> Result<Option<f64>> {
    let radio = top.section("radio")?;
    let rates = (radio.real("sample_rate")?, top.section("ofdm")?.real("sample_rate")?);
    if let (Some(own), Some(ofdm)) = rates
        && own != ofdm
    {
        refuse!("radio.sample_rate = {own} differs from ofdm.sample_rate = {ofdm}; keep one of the two keys");
    }
    let rate = rates.0.or(rates.1).unwrap_or(SAMPLE_RATE);
    radio.is_present().then(|| within("radio.sample_rate", rate, 1.0..=1e12)).transpose()
}

/// What a caller has that tables cannot hold.
#[derive(Default)]
pub struct Supplied {
    /// In place of `link.scheme`.
    pub scheme: Option<LinkBuilder>,
    /// In place of `channel.model` and `channel.file`.
    pub channel: Option<Array>,
}

pub fn read(top: &Section<'_>, seed: Option<u64>) -> Result<Link> {
    read_with(top, seed, Supplied::default())
}

pub fn read_with(top: &Section<'_>, seed: Option<u64>, supplied: Supplied) -> Result<Link> {
    let link = top.section("link")?;
    let channel = top.section("channel")?;
    let ofdm = top.section("ofdm")?;
    let (builder, scheme) = match supplied.scheme {
        Some(builder) => (builder, None),
        None => {
            let scheme = Scheme::named(link.need("scheme", "\"x-precoder\"", Section::text)?)?;
            (Link::builder(scheme.name()), Some(scheme))
        }
    };
    let mut builder = read_code(top, builder)?;

    let modulation = link.get("modulation", "a name such as \"16qam\"", |value| match value {
        Value::Integer(points) => Some(points.to_string()),
        other => other.as_str().map(str::to_owned),
    })?;
    if let Some(modulation) = &modulation {
        builder = builder.modulation(modulation.parse::<Qam>()?);
    }
    let is_adaptive =
        link.text("rate")?.map(|typed| names::choose("link.rate", typed, RATES)).transpose()? == Some(true);
    if is_adaptive {
        builder = builder.adaptive_rate();
    }
    match link.size("bits_per_use")? {
        Some(bits) => builder = builder.bits_per_use(bits),
        None if modulation.is_none() && !is_adaptive && !scheme.is_some_and(|scheme| scheme.has_own_rate()) => {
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
    if let Some(detector) = link.text("detector")? {
        builder = builder.detector(detector.parse()?);
    }
    if let Some(levels) = link.size("sphere_levels")? {
        builder = builder.sphere_levels(levels);
    }

    builder = read_fec(&link, builder)?;
    if ofdm.is_present() {
        builder = builder
            .ofdm(ofdm.need("subcarriers", "64", Section::size)?, ofdm.need("cyclic_prefix", "16", Section::size)?);
    }
    let model = channel_table::read(&channel, supplied.channel)?;
    let radio_rate = sample_rate(top)?;
    let framed = ofdm.size("subcarriers")?.filter(|_| radio_rate.is_some() && model.subcarriers().is_none());
    if let Some(active) = ofdm.size("active")?.or(framed.map(|subcarriers| default_active(subcarriers).max(1))) {
        builder = builder.active_subcarriers(active);
    }
    if let Some(rate) = ofdm.real("sample_rate")?.or(radio_rate) {
        builder = builder.sample_rate(rate);
    }

    let (tx, rx) = (link.size("tx")?, link.size("rx")?);
    if let Some(given) = tx.or(rx) {
        let own_tx = scheme.filter(|_| tx.is_none()).and_then(|scheme| scheme.transmit_antennas());
        let implied = model.antennas().unwrap_or((own_tx.unwrap_or(given), given));
        builder = builder.antennas(tx.unwrap_or(implied.0), rx.unwrap_or(implied.1));
    }
    if let Some(coherence) = channel.count("coherence")? {
        builder = builder.coherence(coherence);
    }
    if let Some(seed) = seed {
        builder = builder.seed(seed);
    }
    build_at_snr(builder.channel(model), &channel)
}

/// Eb/N0 gives the SNR only once the link's rate is known.
fn build_at_snr(builder: LinkBuilder, channel: &Section<'_>) -> Result<Link> {
    let Some(ebn0_db) = channel.real("ebn0_db")? else {
        return builder.snr_db(channel.need("snr_db", "20", Section::real)?).build_for_capacity();
    };
    if channel.real("snr_db")?.is_some() {
        refuse!("channel.snr_db and channel.ebn0_db both give the noise; keep one of the two keys");
    }
    let link = builder.snr_db(0.0).build_for_capacity()?;
    if link.is_adaptive() {
        refuse!("channel.ebn0_db needs a fixed rate, and link.rate is adaptive; give channel.snr_db");
    }
    let rate_db = -link.ebn0_db();
    let allowed = (SNR_DB.start() - rate_db).ceil()..=(SNR_DB.end() - rate_db).floor();
    link.with_snr_db(within("channel.ebn0_db", ebn0_db, allowed)? + rate_db)
}

/// The keys of the error-correcting code. Its sizes may stand beside `fec = "none"`, so that a sweep can vary that.
fn read_fec(link: &Section<'_>, mut builder: LinkBuilder) -> Result<LinkBuilder> {
    let choices = Fec::NAMES.map(|(name, fec)| (name, Some(fec))).into_iter().chain([("none", None)]);
    if let Some(fec) = link.text("fec")?.map(|typed| names::choose("link.fec", typed, choices)).transpose()?.flatten() {
        builder = builder.fec(fec);
    }
    if let Some(bits) = link.size("fec_bits")? {
        builder = builder.fec_bits(bits);
    }
    if let Some(iterations) = link.size("fec_iterations")? {
        builder = builder.fec_iterations(iterations);
    }
    if let Some(rule) = link.text("llr")? {
        builder = builder.llr(rule.parse()?);
    }
    if let Some(measure) = link.text("measure")? {
        builder = builder.measure(measure.parse()?);
    }
    Ok(builder)
}

/// The `[spread]` and `[mds]` tables.
fn read_code(top: &Section<'_>, mut builder: LinkBuilder) -> Result<LinkBuilder> {
    let spread = top.section("spread")?;
    let mds = top.section("mds")?;
    if spread.is_present() {
        builder = builder.spread(
            spread.size("size")?.unwrap_or(4),
            spread.get("rotated", "true or false", Value::as_bool)?.unwrap_or(false),
        );
    }
    if mds.is_present() {
        builder = builder.mds(
            mds.need("m", "4", Section::size)?,
            mds.need("n", "8", Section::size)?,
            mds.need("d", "3", Section::size)?,
        );
    }
    let bit = |digit: i64| (0..=1).contains(&digit).then_some(digit == 1);
    let row = |row: &Value| match row.as_str() {
        Some(digits) => digits.chars().filter(|c| !c.is_whitespace()).map(|c| bit(c.to_digit(2)?.into())).collect(),
        None => list(row, |digit| bit(digit.as_integer()?)),
    };
    Ok(match mds.get("matrix", "a list of rows, each like \"0110\" or [0, 1, 1, 0]", |rows| list(rows, row))? {
        Some(rows) => builder.mds_matrix(rows),
        None => builder,
    })
}
