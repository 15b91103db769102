//! The beacon, which names its sender's settings. It has one format on all links, so a receiver with other settings can read it.
//!
//! It goes just before a frame, whose preamble gives its timing and its carrier offset.
//!
//! ```text
//! │ training │ the text of the settings, and its CRC │ the frame's preamble │ …
//! ```

use super::signalling::CodedField;
use super::{FIELD_CRC_BYTES, Format, TRAINING_SYMBOLS};
use crate::{Link, Qam};

/// The bytes of the beacon's field, with its CRC, and the OFDM symbols that carry them.
const BYTES: usize = 64;
const FIELD_SYMBOLS: usize = 24;
/// The OFDM symbols and the samples of a whole beacon.
pub const SYMBOLS: usize = TRAINING_SYMBOLS + FIELD_SYMBOLS;
pub const SAMPLES: usize = SYMBOLS * 80;
/// What each word of the settings' text stands for.
const WORDS: [&str; 9] = [
    "link.scheme",
    "link.tx",
    "link.rx",
    "the size of an OFDM symbol in coded bits (link.modulation or link.bits_per_use)",
    "ofdm.subcarriers",
    "ofdm.cyclic_prefix",
    "ofdm.active",
    "link.fec",
    "link.fec_bits",
];
const BITS: usize = 3;
const ACTIVE: usize = 6;
const CODE: usize = 7;

/// The format of a beacon for a link's receiver: 802.11a's subcarriers, from one antenna.
pub fn format_for(link: &Link) -> Format {
    let builder = Link::builder("svd").antennas(1, link.rx()).modulation(Qam::QAM4).ofdm(64, 16).active_subcarriers(52);
    let format = builder
        .build()
        .and_then(|link| Format::new(&link))
        .expect("these settings are valid at any link.rx of a frame");
    Format { configuration_hash: 0, ..format }
}

pub fn field() -> CodedField {
    CodedField::new(BYTES, FIELD_SYMBOLS)
}

/// The bytes of the field that carries the text of these `settings`. `beacon` is the beacon's own format.
pub fn to_bytes(beacon: &Format, settings: &str) -> Vec<u8> {
    let mut bytes = settings.as_bytes().to_vec();
    bytes.resize(BYTES - FIELD_CRC_BYTES, 0);
    beacon.with_crc(&bytes)
}

/// The text in a field, unless it is damaged.
pub fn from_bytes<'a>(beacon: &Format, bytes: &'a [u8]) -> Option<&'a str> {
    let text = std::str::from_utf8(beacon.without_crc(bytes)?).ok()?.trim_end_matches('\0');
    text.chars().all(|character| character.is_ascii_graphic() || character == ' ').then_some(text)
}

/// What differs between two texts of settings, in the user's keys. `None` if they agree.
pub fn differences(own: &str, other: &str) -> Option<String> {
    let [own, other] = [own, other].map(|text| {
        let mut words = text.split(' ');
        WORDS.map(|_| words.next().unwrap_or("none"))
    });
    let rates = [own, other].map(|words| if words[CODE] == "adaptive" { "adaptive" } else { "fixed" });
    let name = |index: usize| if index == BITS && rates[0] == "adaptive" { "link.streams" } else { WORDS[index] };
    // A setting that differs only because another one does is left out.
    let is_implied = |index: usize| match index {
        BITS => rates[0] != rates[1] || own[ACTIVE] != other[ACTIVE],
        CODE => rates[0] != rates[1],
        _ => index > CODE && own[CODE] != other[CODE],
    };
    let words =
        (0..WORDS.len()).filter(|index| !is_implied(*index)).map(|index| (name(index), [own[index], other[index]]));
    let differing = words.chain([("link.rate", rates)]).filter(|(_, [own, other])| own != other);
    let phrases: Vec<_> =
        differing.map(|(key, [own, other])| format!("{key} is {other} there and {own} here")).collect();
    (!phrases.is_empty()).then(|| phrases.join(", and "))
}
