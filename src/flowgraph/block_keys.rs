//! The keys of a `[blocks.NAME]` table. Each type of block says which of them it takes.

use num_complex::Complex32;
use pairwave_core::internal::link::{HERTZ, MAX_TAPS};
use pairwave_core::internal::names;
use pairwave_study::internal::settings::forms::*;
use pairwave_study::internal::settings::{Key, Table};
use toml::Value;

use super::assembly::Item;

tables! {
    pub struct TypeKey {
        /// The kind of block. `pairwave list` has the names.
        pub r#type: Needed<String> = text().needed("\"mapper\""),
    }

    pub struct BlockKeys {
        /// The stream's type: `complex32`, `u8`, `f32`, `draws` or `plans`.
        pub item: Item = text().then(item).or("complex32"),
        /// A plain file of raw items.
        pub file: Needed<String> = verbatim().needed("\"samples.cf32\""),
        /// Whether the file is played in a loop.
        pub repeat: bool = flag().or(false),
        /// Items a second.
        pub rate: Needed<f64> = quantity(Hertz).within(1.0..=1e9).needed("1e5"),
        /// The frequency of the tone or of the shift.
        pub frequency: Needed<f64> = quantity(Hertz).range("±`sample_rate` / 2").needed("0.01"),
        /// Samples a second. At 1, `frequency` is in cycles a sample.
        pub sample_rate: f64 = quantity(Hertz).within(HERTZ).or(1),
        /// The amplitude of the tone.
        pub amplitude: f64 = real().or(1),
        /// What each sample is multiplied by.
        pub factor: Needed<Complex32> = complex().needed("0.5"),
        /// The filter's impulse response.
        pub taps: Needed<Vec<Complex32>> = Form::new("1 to 8192 finite numbers or [re, im]", taps).needed("[0.5, 0.5]"),
    }

    pub struct HeadKey {
        /// The items that `head` passes on.
        pub count: Needed<u64> = count().unit(Count).needed("1000"),
    }

    pub struct DelayKey {
        /// The zeros that `delay` inserts. If it is negative, so many items are dropped.
        pub count: Needed<i64> = Form::new("a whole number", Value::as_integer).unit(Count).needed("4"),
    }
}

pub fn all() -> Vec<Key> {
    [TypeKey::keys, BlockKeys::keys, HeadKey::keys, DelayKey::keys].map(|keys| keys("blocks.NAME")).concat()
}

fn item(key: &str, typed: String) -> crate::Result<Item> {
    let aliases = [("complex", Item::Complex), ("cf32", Item::Complex), ("c32", Item::Complex), ("bytes", Item::Bytes)];
    names::choose("", &typed, aliases).or_else(|_| names::choose(key, &typed, Item::NAMES))
}

fn taps(value: &Value) -> Option<Vec<Complex32>> {
    as_list(value, as_complex).filter(|taps| (1..=MAX_TAPS).contains(&taps.len()))
}
