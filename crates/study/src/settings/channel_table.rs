//! The `[channel]` table, and its models.

use std::collections::HashMap;

use pairwave_core::internal::channel::{Array, ChannelModelExt, Interferer};
use pairwave_core::internal::errors::{refuse, within};
use pairwave_core::internal::link::{
    AGE_MS, CORRELATION, DELAY_SPREAD_NS, DOPPLER_HZ, ESTIMATION_ERROR_DB, FEEDBACK_BITS, K_FACTOR_DB, MAX_COHERENCE,
    RX_NOISE_DB, SNR_DB,
};
use pairwave_core::internal::names;
use pairwave_core::{ChannelModel, Result};
use toml::Value;

use super::declaration::Table;
use super::file_keys::FileKeys;
use super::forms::*;
use super::interferer_table::interferers;

const FADING: &[&str] = &["rayleigh", "rician", "tdl"];

tables! {
    /// The keys of `[channel]` that an ideal link takes.
    pub struct ChannelTable {
        /// The kind of channel. `pairwave list` has the names.
        model: Needed<String> = text().needed("\"rayleigh\""),
        /// The SNR: the mean transmit power in a channel use, summed over antennas, over the noise variance at one receive antenna.
        pub snr_db: Needed<f64> = quantity(Decibel).within(SNR_DB).needed("20"),
        /// Eb/N0, in place of `snr_db`.
        pub ebn0_db: Option<f64> = quantity(Decibel).range("as `snr_db`, less the rate in dB").optional("none"),
        /// How long a draw lasts: in channel uses, in OFDM symbols with `[ofdm]`, or in codewords on a flat open-loop link.
        /// `block` gives each code block one draw.
        pub coherence: Coherence = coherence().or(1),
        /// The power of the line of sight over that of the scattered paths.
        k_factor_db: Needed<f64> = quantity(Decibel).within(K_FACTOR_DB).needed("6").only_for(&["rician"]),
        /// The amplitude with which antenna k reaches antenna k.
        gains: Needed<Vec<f64>> =
            real().list("a list of finite amplitudes, such as [0.8, 0.4]").needed("[0.8, 0.4]").only_for(&["diagonal"]),
        /// The impulse response: `[re, im]` for each sample of delay, or an `[rx][tx]` matrix of them.
        taps: Needed<ChannelModel> = taps().needed("[[0.9, 0.1], [-0.2, 0.3]]").only_for(&["taps"]),
        pub measured: FileKeys = group().only_for(&["measured"]),
        /// Whether the file is scaled as a whole to a mean |h|² of 1.
        normalize: bool = flag().or(true).only_for(&["measured"]),
        /// The 3GPP delay profile, such as `tdl-a` or `epa`.
        profile: Needed<String> = text().needed("\"tdl-a\"").only_for(&["tdl"]),
        /// The RMS delay spread. The TDL profiles need it.
        delay_spread_ns: Option<f64> =
            quantity(Nanoseconds).within(DELAY_SPREAD_NS).optional("the profile's own").only_for(&["tdl"]),
        /// The greatest Doppler shift of Clarke's model.
        doppler_hz: Option<f64> = quantity(Hertz).within(DOPPLER_HZ).optional("independent draws").only_for(FADING),
        /// The correlation of neighbouring transmit antennas.
        tx_correlation: f64 = real().within(CORRELATION).or(0).only_for(FADING),
        /// The correlation of neighbouring receive antennas.
        rx_correlation: f64 = real().within(CORRELATION).or(0).only_for(FADING),
        /// The variance of a Gaussian error on each entry of the transmitter's CSI.
        estimation_error_db: Option<f64> = quantity(Decibel).within(ESTIMATION_ERROR_DB).optional("no error"),
        /// The variance of a Gaussian error on each entry of the receiver's CSI.
        rx_estimation_error_db: Option<f64> = quantity(Decibel).within(ESTIMATION_ERROR_DB).optional("no error"),
        /// The bits of each Givens angle φ and ψ, by which the right singular vectors reach the transmitter.
        feedback_bits: Option<[u32; 2]> = feedback_bits().optional("not quantised"),
        /// The age of the transmitter's CSI, in draws.
        age: Option<u64> = count().unit(Count).optional("0"),
        /// The age of the transmitter's CSI as a time, in place of `age`. It needs `doppler_hz`.
        age_ms: Option<f64> = quantity(Milliseconds).within(AGE_MS).optional("0"),
        /// Other transmitters that the receiver hears.
        interferers: Option<Vec<Interferer>> = interferers().optional("none"),
        /// How much noisier each receive antenna is than `snr_db` says.
        rx_noise_db: Option<Vec<f64>> =
            quantity(Decibel).within(RX_NOISE_DB).list("a level for each receive antenna, such as [0, 10]").optional("0 for each"),
        given: Vec<String> = given_keys(),
    }
}

/// A value of `channel.coherence`.
#[derive(Clone, Copy)]
pub enum Coherence {
    Words(u64),
    Block,
}

fn coherence() -> Form<Coherence> {
    let read = |value: &Value| match value.as_str().map(names::fold).as_deref() {
        Some("block") => Some(Coherence::Block),
        _ => as_count(value).map(Coherence::Words),
    };
    let form =
        Form::new("a whole number, or \"block\"", read).unit(Count).range(format!("1 to {MAX_COHERENCE}, or `block`"));
    form.then(|key, coherence| match coherence {
        Coherence::Words(words) => within(key, words, 1..=MAX_COHERENCE).map(Coherence::Words),
        block => Ok(block),
    })
}

fn feedback_bits() -> Form<[u32; 2]> {
    let read = |value: &Value| as_list(value, |bits| u32::try_from(as_count(bits)?).ok())?.try_into().ok();
    Form::new("the bits of φ and of ψ, such as [6, 4]", read).range(format!("{} each", span(&FEEDBACK_BITS)))
}

/// A channel that tables cannot hold. It stands in for `channel.model`.
pub enum SuppliedChannel {
    /// In place of the file of the model `measured`.
    Array(Array),
    /// A model that has no keys of its own.
    Model(ChannelModel),
}

/// A value of `channel.model`.
pub struct Model {
    /// As it is typed.
    pub name: &'static str,
    /// One line about it.
    pub summary: &'static str,
    build: fn(&ChannelTable) -> Result<ChannelModel>,
}

/// Every value of `channel.model`.
pub const MODELS: &[Model] = &[
    Model { name: "awgn", summary: "noise only", build: |_| Ok(ChannelModel::awgn()) },
    Model {
        name: "rayleigh",
        summary: "independent Gaussian entries, redrawn every `coherence` words",
        build: |keys| Ok(keys.fading(ChannelModel::rayleigh())),
    },
    Model {
        name: "rician",
        summary: "the same beside a line of sight, which is `k_factor_db` stronger",
        build: |keys| Ok(keys.fading(ChannelModel::rician(keys.k_factor_db.clone()?))),
    },
    Model {
        name: "diagonal",
        summary: "parallel subchannels with the amplitudes `gains`",
        build: |keys| Ok(ChannelModel::diagonal(&Vec::from_iter(keys.gains.clone()?.iter().map(|gain| *gain as f32)))),
    },
    Model { name: "taps", summary: "the impulse response `taps`, for OFDM", build: |keys| keys.taps.clone() },
    Model {
        name: "tdl",
        summary: "a 3GPP delay `profile`, with Doppler and antenna correlation, for OFDM",
        build: |keys| Ok(keys.fading(ChannelModel::tdl(&keys.profile.clone()?, keys.delay_spread_ns)?)),
    },
    Model {
        name: "measured",
        summary: "the matrices of a NumPy, MATLAB or HDF5 `file`, played in order",
        build: |keys| keys.measured.channel_file()?.read(),
    },
];

fn named(typed: &str) -> Result<&'static Model> {
    names::choose("channel.model", typed, MODELS.iter().map(|model| (model.name, model)))
}

/// The keys of `[channel]` that only other models than this one take, each with such a model.
pub fn foreign_keys(model: &str) -> HashMap<&'static str, &'static str> {
    named(model).map(|model| keys_of_other_models(model.name)).unwrap_or_default()
}

fn keys_of_other_models(name: &str) -> HashMap<&'static str, &'static str> {
    let keys = ChannelTable::keys("channel").into_iter().filter(|key| !key.models.contains(&name));
    keys.filter_map(|key| Some((key.name, *key.models.first()?))).collect()
}

impl ChannelTable {
    pub fn build(&self, supplied: Option<SuppliedChannel>) -> Result<ChannelModel> {
        let name = match supplied {
            Some(SuppliedChannel::Array(_)) => "measured",
            Some(SuppliedChannel::Model(_)) => "function",
            None => named(&self.model.clone()?)?.name,
        };
        let foreign = keys_of_other_models(name);
        if let Some((key, owner)) = self.given.iter().find_map(|key| foreign.get_key_value(key.as_str())) {
            refuse!("channel.{key} has no effect on model \"{name}\"; remove it, or set channel.model = \"{owner}\"");
        }
        let mut model = match supplied {
            Some(SuppliedChannel::Array(array)) => {
                ChannelModel::arranged(array, self.measured.reading(), "the channel array".to_owned())?
            }
            Some(SuppliedChannel::Model(model)) => model,
            None => (named(name)?.build)(self)?,
        }
        .normalize(self.normalize);
        if let Some(db) = self.rx_estimation_error_db {
            model = model.rx_estimation_error_db(db);
        }
        if let Some([phi, psi]) = self.feedback_bits {
            model = model.feedback_bits(phi, psi);
        }
        if let Some(db) = self.estimation_error_db {
            model = model.estimation_error_db(db);
        }
        if let Some(interferers) = &self.interferers {
            model = model.interferers(interferers.clone());
        }
        if let Some(levels) = &self.rx_noise_db {
            model = model.rx_noise_db(levels.clone());
        }
        match (self.age, self.age_ms) {
            (Some(_), Some(_)) => refuse!("channel.age and channel.age_ms both give the age; keep one of the two keys"),
            (_, Some(ms)) => Ok(model.age_ms(ms)),
            (draws, _) => Ok(model.age(draws.unwrap_or(0))),
        }
    }

    fn fading(&self, mut model: ChannelModel) -> ChannelModel {
        if let Some(hz) = self.doppler_hz {
            model = model.doppler_hz(hz);
        }
        model.correlation(self.tx_correlation, self.rx_correlation)
    }
}

fn taps() -> Form<ChannelModel> {
    let wanted = "a finite [re, im] for each sample of delay, or an [rx][tx] matrix of them for each";
    Form::new(wanted, |value| as_list(value, as_complex).map(|taps| ChannelModel::taps(&taps)).or(matrix_taps(value)))
}

fn matrix_taps(value: &Value) -> Option<ChannelModel> {
    let row = |row: &Value| as_list(row, |tap| tap.is_array().then(|| as_complex(tap))?);
    let taps = as_list(value, |matrix| as_list(matrix, row))?;
    let (rx, tx) = (taps.first()?.len(), taps.first()?.first()?.len());
    let even = tx > 0 && taps.iter().all(|matrix| matrix.len() == rx && matrix.iter().all(|row| row.len() == tx));
    even.then(|| ChannelModel::matrix_taps(tx, rx, &taps.concat().concat()))
}
