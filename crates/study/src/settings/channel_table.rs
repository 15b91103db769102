//! The `[channel]` table's model.

use toml::Value;

use super::file_keys;
use super::section::{Section, complex, list, real};
use pairwave_core::ChannelModel;
use pairwave_core::channel::measured::Array;
use pairwave_core::error::{Result, refuse};
use pairwave_core::names;

pub const KEYS: &[&str] = &[
    "model",
    "snr_db",
    "ebn0_db",
    "coherence",
    "gains",
    "taps",
    "file",
    "variable",
    "axes",
    "order",
    "snapshots",
    "subcarriers",
    "rx_antennas",
    "tx_antennas",
    "keep_empty",
    "align_phases",
    "profile",
    "delay_spread_ns",
    "doppler_hz",
    "tx_correlation",
    "rx_correlation",
    "estimation_error_db",
    "age",
    "age_ms",
    "cfo_hz",
    "clock_ppm",
    "dc_offset",
    "adc_bits",
    "phase_noise_hz",
    "iq_image_db",
];

/// The last of them, which only the virtual radio takes.
pub const IMPAIRMENT_KEYS: &[&str] = KEYS.split_at(KEYS.len() - 6).1;
/// Those that an ideal link takes.
pub const IDEAL_KEYS: &[&str] = KEYS.split_at(KEYS.len() - IMPAIRMENT_KEYS.len()).0;

/// A value of `channel.model`.
pub struct Model {
    pub name: &'static str,
    pub summary: &'static str,
    /// The keys that not every model takes.
    keys: &'static [&'static str],
    read: fn(&Section<'_>) -> Result<ChannelModel>,
}

pub const MODELS: &[Model] = &[
    Model { name: "awgn", summary: "noise only", keys: &[], read: |_| Ok(ChannelModel::awgn()) },
    Model {
        name: "rayleigh",
        summary: "independent Gaussian entries, redrawn every `coherence` words",
        keys: &["doppler_hz", "tx_correlation", "rx_correlation"],
        read: |channel| scattered(channel, ChannelModel::rayleigh()),
    },
    Model {
        name: "diagonal",
        summary: "parallel subchannels with the amplitudes `gains`",
        keys: &["gains"],
        read: diagonal,
    },
    Model { name: "taps", summary: "the impulse response `taps`, for OFDM", keys: &["taps"], read: taps },
    Model {
        name: "tdl",
        summary: "a 3GPP delay `profile`, with Doppler and antenna correlation, for OFDM",
        keys: &["profile", "delay_spread_ns", "doppler_hz", "tx_correlation", "rx_correlation"],
        read: |channel| {
            scattered(
                channel,
                ChannelModel::tdl(
                    channel.need("profile", "\"tdl-a\"", Section::text)?,
                    channel.real("delay_spread_ns")?,
                )?,
            )
        },
    },
    Model {
        name: "measured",
        summary: "the matrices of a NumPy, MATLAB or HDF5 `file`, played in order",
        keys: file_keys::KEYS,
        read: |channel| file_keys::read(channel)?.read(),
    },
];

fn named(typed: &str) -> Result<&'static Model> {
    names::choose("channel.model", typed, MODELS.iter().map(|model| (model.name, model)))
}

/// The keys that belong to other models than this one.
pub fn foreign_keys(model: &str) -> Vec<&'static str> {
    let own = named(model).map_or(KEYS, |model| model.keys);
    MODELS.iter().flat_map(|model| model.keys).copied().filter(|key| !own.contains(key)).collect()
}

/// An `array` stands in for the file of the model `measured`.
pub fn read(channel: &Section<'_>, array: Option<Array>) -> Result<ChannelModel> {
    let model =
        named(if array.is_some() { "measured" } else { channel.need("model", "\"rayleigh\"", Section::text)? })?;
    for key in channel.keys().filter(|key| !model.keys.contains(key)) {
        if let Some(owner) = MODELS.iter().find(|other| other.keys.contains(&key)) {
            refuse!(
                "channel.{key} has no effect on model \"{}\"; remove it, or set channel.model = \"{}\"",
                model.name,
                owner.name
            );
        }
    }
    let mut model = match array {
        Some(array) => ChannelModel::arranged(array, file_keys::reading(channel)?, "the channel array".to_owned())?,
        None => (model.read)(channel)?,
    };
    if let Some(db) = channel.real("estimation_error_db")? {
        model = model.estimation_error_db(db);
    }
    match (channel.count("age")?, channel.real("age_ms")?) {
        (Some(_), Some(_)) => refuse!("channel.age and channel.age_ms both give the age; keep one of the two keys"),
        (_, Some(ms)) => Ok(model.age_ms(ms)),
        (draws, _) => Ok(model.age(draws.unwrap_or(0))),
    }
}

fn scattered(channel: &Section<'_>, mut model: ChannelModel) -> Result<ChannelModel> {
    if let Some(hz) = channel.real("doppler_hz")? {
        model = model.doppler_hz(hz);
    }
    Ok(model
        .correlation(channel.real("tx_correlation")?.unwrap_or(0.0), channel.real("rx_correlation")?.unwrap_or(0.0)))
}

fn diagonal(channel: &Section<'_>) -> Result<ChannelModel> {
    let gains = channel.need("gains", "[0.8, 0.4]", |channel, key| {
        channel.get(key, "a list of finite amplitudes, such as [0.8, 0.4]", |value| {
            list(value, |gain| Some(real(gain)? as f32))
        })
    })?;
    Ok(ChannelModel::diagonal(&gains))
}

fn taps(channel: &Section<'_>) -> Result<ChannelModel> {
    let matrices = |value: &Value| {
        let taps = list(value, |matrix| list(matrix, |row| list(row, |tap| tap.is_array().then(|| complex(tap))?)))?;
        let (rx, tx) = (taps.first()?.len(), taps.first()?.first()?.len());
        let even = tx > 0 && taps.iter().all(|matrix| matrix.len() == rx && matrix.iter().all(|row| row.len() == tx));
        even.then(|| ChannelModel::matrix_taps(tx, rx, &taps.concat().concat()))
    };
    let wanted = "a finite [re, im] for each sample of delay, or an [rx][tx] matrix of them for each";
    channel.need("taps", "[[0.9, 0.1], [-0.2, 0.3]]", |channel, key| {
        channel.get(key, wanted, |value| {
            list(value, complex).map(|taps| ChannelModel::taps(&taps)).or_else(|| matrices(value))
        })
    })
}
